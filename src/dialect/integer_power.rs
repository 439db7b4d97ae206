//! Powers with an integer exponent, by repeated squaring.
//!
//! The loop over the exponent's bits is unrolled, with a select for each. It stops as early as is
//! known to give the same bits, and a constant exponent leaves only the multiplications.

use crate::builder::Builder;
use crate::ir::{Binary, Op, Sign, Ty, Val, Word};

/// An integer to the power of an unsigned one of the same type. The power wraps.
pub(super) fn wrapping(ir: &mut Builder, x: Val, n: Val) -> Val {
    let ty = ir.ty(x);
    let bits = magnitude_bits(ir, n);
    let looped = width(ty).div_ceil(3) - 2;
    if bits <= looped || ir.known::<Word>(n).is_some() || ir.known::<Word>(x).is_some_and(settles) {
        multiply_out(ir, x, n, bits)
    } else {
        let (mut power, mut square) = (ir.int(ty, 1), x);
        for bit in 0..looped {
            let is_set = has_bits(ir, n, 1 << bit);
            power = multiply_if(ir, is_set, power, square);
            square = ir.mul(square, square);
        }
        let count = ir.int(ty, looped.into());
        let rest = ir.binary(Binary::Shr(Sign::Unsigned), n, count);
        let factor = binomial_power(ir, square, rest);
        ir.mul(power, factor)
    }
}

/// Whether the squares of a constant integer soon come to 0 or 1.
fn settles(x: Word) -> bool {
    x.is_multiple_of(2) || [1, Ty::I32.mask(), Word::MAX].contains(&x)
}

/// `x ** m`, where `x` has been squared so often that it is 0, or else `1 + e` with `e ** 3` wrapping
/// to 0. The binomial series then ends at `m * (m - 1) / 2 * e ** 2`.
fn binomial_power(ir: &mut Builder, x: Val, m: Val) -> Val {
    let one = ir.int(ir.ty(x), 1);
    let (e, fewer) = (ir.sub(x, one), ir.sub(m, one));
    let half = ir.binary(Binary::Shr(Sign::Unsigned), e, one);
    let (first, ratio) = (ir.mul(m, e), ir.mul(fewer, half));
    let second = ir.mul(first, ratio);
    let terms = ir.add(first, second);
    let series = ir.add(terms, one);

    let (is_zero, has_factors) = (ir.is_zero(x), ir.is_nonzero(m));
    let vanishes = ir.and(is_zero, has_factors);
    ir.select(vanishes, x, series)
}

/// An integer or a real to the power of the unsigned `n`. The last of the `bits` steps stands for all
/// the higher bits too, so these must be clear or make no difference.
pub(super) fn multiply_out(ir: &mut Builder, x: Val, n: Val, bits: u32) -> Val {
    let (mut power, mut square) = (ir.number(ir.ty(x), 1.0), x);
    for bit in 0..bits {
        let next = ir.mul(square, square);
        let is_last = bit + 1 == bits || next == square;
        let is_set = has_bits(ir, n, if is_last { Word::MAX << bit } else { 1 << bit });
        power = multiply_if(ir, is_set, power, square);
        if is_last {
            break;
        }
        square = next;
    }
    power
}

/// Selecting the factor, and not the product, keeps the select off the chain of multiplications.
fn multiply_if(ir: &mut Builder, condition: Val, power: Val, factor: Val) -> Val {
    let one = ir.number(ir.ty(factor), 1.0);
    let factor = if factor == one { one } else { ir.select(condition, factor, one) };
    ir.mul(power, factor)
}

pub(super) fn has_bits(ir: &mut Builder, n: Val, mask: Word) -> Val {
    let mask = ir.constant(ir.ty(n), mask);
    let masked = ir.and(n, mask);
    ir.is_nonzero(masked)
}

/// How many bits `|n|` can have, judging by the operation that made it.
pub(super) fn magnitude_bits(ir: &Builder, n: Val) -> u32 {
    let inst = &ir.body()[n];
    let known = |index: usize| known_integer(ir, inst.args[index]);
    let bound = match inst.op {
        Op::Binary(Binary::Remainder(Sign::Signed)) => known(1).map(i64::unsigned_abs),
        Op::Binary(Binary::And) => known(1).and_then(|mask| u64::try_from(mask).ok()),
        Op::Convert(_) if ir.ty(inst.args[0]) == Ty::I32 => Some(u32::MAX.into()),
        _ => known_integer(ir, n).map(i64::unsigned_abs),
    };
    bound.map_or(width(inst.ty), |bound| u64::BITS - bound.leading_zeros())
}

fn known_integer(ir: &Builder, n: Val) -> Option<i64> {
    ir.known(n).map(|word| ir.ty(n).signed(word))
}

fn width(ty: Ty) -> u32 {
    8 * ty.bytes() as u32
}
