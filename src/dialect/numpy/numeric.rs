//! NumPy's loops on integers and floats, as recipes. Operands have the one dtype that is given.

use super::types::{Dtype, Kind};
use crate::builder::{Builder, Relation};
use crate::error::Span;
use crate::ir::{Binary, Sign, Ty, Unary, Val};
use crate::math::Function;
use crate::runtime::text;

/// An answer that does not depend on the value of `operand`, but is null where that is.
pub(super) fn settled(ir: &mut Builder, answer: Val, operand: Val) -> Val {
    let number = match ir.ty(operand) {
        Ty::Text => ir.call(&text::LENGTH, &[operand], Span::default()),
        Ty::Bool => ir.bool_as(operand, Ty::I32, 1.0),
        _ => operand,
    };
    let either = ir.is_zero(number);
    ir.select(either, answer, answer)
}

/// Brings a result back to a dtype that is narrower than its word.
pub(super) fn narrow(ir: &mut Builder, dtype: Dtype, x: Val) -> Val {
    match dtype {
        Dtype::Float16 => round_to_half(ir, x),
        Dtype::UInt8 | Dtype::UInt16 => {
            let mask = ir.int(Ty::I32, *dtype.range().end() as i64);
            ir.and(x, mask)
        }
        Dtype::Int8 | Dtype::Int16 => {
            let spare = ir.int(Ty::I32, (32 - dtype.bits()).into());
            let raised = ir.binary(Binary::Shl, x, spare);
            ir.binary(Binary::Shr(Sign::Signed), raised, spare)
        }
        _ => x,
    }
}

/// Rounds a float to the nearest `float16`, by adding a number whose last place is that of the result.
pub(super) fn round_to_half(ir: &mut Builder, x: Val) -> Val {
    const LEAST_NORMAL: f64 = 1.0 / 16384.0;
    const OVERFLOWS: f64 = 65520.0;
    let ty = ir.ty(x);
    let digits = if ty == Ty::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    let [least, spare, infinity] =
        [LEAST_NORMAL, (1u64 << (digits - 11)) as f64, f64::INFINITY].map(|x| ir.real(ty, x));
    let size = ir.abs(x);
    let floored = extreme(ir, Sign::Signed, Relation::Gt, size, least);
    let [bits, exponent_mask] = [floored, infinity].map(|x| ir.reinterpret(x, bits_of(ty)));
    let exponent = ir.and(bits, exponent_mask);
    let binade = ir.reinterpret(exponent, ty);
    let rounder = ir.mul(binade, spare);
    let sum = ir.add(size, rounder);
    let (rounded, overflows) =
        (ir.sub(sum, rounder), ir.compare_with(Relation::Ge, size, OVERFLOWS));
    let magnitude = ir.select(overflows, infinity, rounded);
    ir.binary(Binary::CopySign, magnitude, x)
}

fn bits_of(float: Ty) -> Ty {
    if float == Ty::F32 { Ty::I32 } else { Ty::I64 }
}

/// `a` if it stands in `relation` to `b`, and otherwise `b`.
pub(super) fn extreme(ir: &mut Builder, sign: Sign, relation: Relation, a: Val, b: Val) -> Val {
    let is_beyond = ir.compare_as(sign, relation, a, b);
    ir.select(is_beyond, a, b)
}

pub(super) fn is_nan(ir: &mut Builder, x: Val) -> Val {
    ir.compare(Relation::Ne, x, x)
}

pub(super) fn is_infinite(ir: &mut Builder, x: Val) -> Val {
    let size = ir.abs(x);
    ir.compare_with(Relation::Eq, size, f64::INFINITY)
}

pub(super) fn is_not_finite(ir: &mut Builder, x: Val) -> Val {
    let residue = ir.sub(x, x);
    is_nan(ir, residue)
}

pub(super) fn has_sign_bit(ir: &mut Builder, x: Val) -> Val {
    let one = ir.real(ir.ty(x), 1.0);
    let unit = ir.with_sign_of(one, x);
    ir.compare_with(Relation::Lt, unit, 0.0)
}

/// -1, 0 or 1. A NaN stays.
pub(super) fn sign(ir: &mut Builder, dtype: Dtype, x: Val) -> Val {
    let [minus_one, zero, one] = [-1.0, 0.0, 1.0].map(|n| ir.number(dtype.word(), n));
    let [is_above, is_below] =
        [Relation::Gt, Relation::Lt].map(|way| ir.compare_as(dtype.sign(), way, x, zero));
    // Adding takes the sign from a zero.
    let rest = ir.add(x, zero);
    let rest = ir.select(is_below, minus_one, rest);
    ir.select(is_above, one, rest)
}

/// The remainder of a division toward zero.
pub(super) fn fmod(ir: &mut Builder, dtype: Dtype, a: Val, b: Val) -> Val {
    let op =
        if dtype.kind() == Kind::Float { Binary::Mod } else { Binary::Remainder(dtype.sign()) };
    ir.binary(op, a, b)
}

/// Whether a remainder and its divisor have opposite signs, so that truncating has not rounded down.
fn is_astray(ir: &mut Builder, rest: Val, divisor: Val) -> Val {
    let [is_below, is_above] =
        [Relation::Lt, Relation::Gt].map(|way| ir.compare_with(way, rest, 0.0));
    let counts_down = ir.compare_with(Relation::Lt, divisor, 0.0);
    ir.select(counts_down, is_above, is_below)
}

/// The exponent of an integer constant that is a power of two above 1.
fn known_log2(ir: &Builder, dtype: Dtype, n: Val) -> Option<i64> {
    let n = dtype.word().signed(ir.known(n).filter(|_| dtype.kind() == Kind::Integer)?);
    (n > 1 && n.count_ones() == 1).then(|| n.ilog2().into())
}

/// `%`, which has the sign of the divisor.
pub(super) fn remainder(ir: &mut Builder, dtype: Dtype, a: Val, b: Val) -> Val {
    if let Some(log2) = known_log2(ir, dtype, b) {
        let mask = ir.int(dtype.word(), (1 << log2) - 1);
        return ir.and(a, mask);
    }
    let rest = fmod(ir, dtype, a, b);
    if dtype.sign() == Sign::Unsigned {
        return rest;
    }
    let (is_astray, moved) = (is_astray(ir, rest, b), ir.add(rest, b));
    let kept =
        if dtype.kind() == Kind::Float { ir.binary(Binary::CopySign, rest, b) } else { rest };
    ir.select(is_astray, moved, kept)
}

/// `//`.
pub(super) fn floor_divide(ir: &mut Builder, dtype: Dtype, a: Val, b: Val) -> Val {
    let ty = dtype.word();
    if let Some(log2) = known_log2(ir, dtype, b) {
        let count = ir.int(ty, log2);
        return ir.binary(Binary::Shr(dtype.sign()), a, count);
    }
    if dtype.sign() == Sign::Unsigned {
        return ir.binary(Binary::Quotient(Sign::Unsigned), a, b);
    }
    let (truncated, rest) = if ty.is_int() {
        // Where the divisor is 0 so is the quotient, and the remainder has to be too.
        let quotient = ir.binary(Binary::Quotient(Sign::Signed), a, b);
        let (multiple, divides) = (ir.mul(quotient, b), ir.is_nonzero(b));
        let rest = ir.sub(a, multiple);
        (quotient, ir.select(divides, rest, b))
    } else {
        let rest = ir.binary(Binary::Mod, a, b);
        let multiple = ir.sub(a, rest);
        (ir.div(multiple, b), rest)
    };
    let is_astray = is_astray(ir, rest, b);
    let step = ir.bool_as(is_astray, ty, 1.0);
    let floored = ir.sub(truncated, step);
    if ty.is_int() {
        return floored;
    }
    // The division was of a rounded multiple, so take the nearest whole number, a half going down.
    let below = ir.unary(Unary::Floor, floored);
    let excess = ir.sub(floored, below);
    let rounds_up = ir.compare_with(Relation::Gt, excess, 0.5);
    let step = ir.bool_as(rounds_up, ty, 1.0);
    let (whole, quotient) = (ir.add(below, step), ir.div(a, b));
    let (signed, by_zero) = (ir.binary(Binary::CopySign, whole, quotient), ir.is_zero(b));
    ir.select(by_zero, quotient, signed)
}

/// A count that is negative, or the width or more, shifts everything out.
pub(super) fn shift(ir: &mut Builder, dtype: Dtype, direction: Binary, x: Val, count: Val) -> Val {
    let last = ir.int(dtype.word(), (dtype.bits() - 1).into());
    if direction == Binary::Shr(Sign::Signed) {
        let count = extreme(ir, Sign::Unsigned, Relation::Lt, count, last);
        return ir.binary(direction, x, count);
    }
    let is_partial = ir.compare_as(Sign::Unsigned, Relation::Le, count, last);
    let (shifted, zero) = (ir.binary(direction, x, count), ir.zero(dtype.word()));
    match ir.known(is_partial) {
        Some(false) => settled(ir, zero, x),
        _ => ir.select(is_partial, shifted, zero),
    }
}

/// A float rounded to some decimal places, by way of a power of ten that is itself rounded.
pub(super) fn round(ir: &mut Builder, dtype: Dtype, x: Val, decimals: i64) -> Val {
    let power = (0..decimals.unsigned_abs().min(400)).fold(1.0, |power, _| power * 10.0);
    let power = ir.real(dtype.word(), power);
    let power = narrow(ir, dtype, power);
    let [there, back] =
        if decimals < 0 { [Binary::Div, Binary::Mul] } else { [Binary::Mul, Binary::Div] };
    let scaled = ir.binary(there, x, power);
    let scaled = narrow(ir, dtype, scaled);
    let whole = ir.unary(Unary::Nearest, scaled);
    let rounded = ir.binary(back, whole, power);
    narrow(ir, dtype, rounded)
}

/// `x * numerator / denominator`, where the ratio is worked out first and at the precision of `x`.
pub(super) fn scale(ir: &mut Builder, x: Val, numerator: f64, denominator: f64) -> Val {
    let [numerator, denominator] = [numerator, denominator].map(|n| ir.real(ir.ty(x), n));
    let ratio = ir.div(numerator, denominator);
    ir.mul(x, ratio)
}

pub(super) fn heaviside(ir: &mut Builder, x: Val, at_zero: Val) -> Val {
    let (is_above, is_zero, is_nan) =
        (ir.compare_with(Relation::Gt, x, 0.0), ir.is_zero(x), is_nan(ir, x));
    let step = ir.bool_as(is_above, ir.ty(x), 1.0);
    let step = ir.select(is_zero, at_zero, step);
    ir.select(is_nan, x, step)
}

/// `log(exp(a) + exp(b))`, without overflow.
pub(super) fn log_add_exp(ir: &mut Builder, a: Val, b: Val) -> Val {
    let (difference, zero) = (ir.sub(a, b), ir.zero(ir.ty(a)));
    // Two equal infinities have no difference.
    let (are_equal, distance) = (ir.compare(Relation::Eq, a, b), ir.abs(difference));
    let drop = ir.neg(distance);
    let drop = ir.select(are_equal, zero, drop);
    let share = ir.math(Function::Exp, &[drop]);
    let (larger, excess) =
        (extreme(ir, Sign::Signed, Relation::Gt, a, b), ir.math(Function::Log1p, &[share]));
    ir.add(larger, excess)
}

/// The float next to `x` in the direction of `target`.
pub(super) fn next_after(ir: &mut Builder, x: Val, target: Val) -> Val {
    let (ty, int) = (ir.ty(x), bits_of(ir.ty(x)));
    let [rises, falls] = [Relation::Lt, Relation::Gt].map(|way| ir.compare(way, x, target));
    let (is_zero, is_negative) = (ir.is_zero(x), ir.compare_with(Relation::Lt, x, 0.0));
    let grows = ir.select(is_negative, falls, rises);
    let [one, minus_one] = [1, -1].map(|n| ir.int(int, n));
    let (bits, step) = (ir.reinterpret(x, int), ir.select(grows, one, minus_one));
    let moved = ir.add(bits, step);
    let [moved, least] = [moved, one].map(|bits| ir.reinterpret(bits, ty));
    let first = ir.binary(Binary::CopySign, least, target);
    let next = ir.select(is_zero, first, moved);
    // What is left is an equal target, or a NaN on either side.
    let (differ, is_nan) = (ir.or(rises, falls), is_nan(ir, x));
    let stopped = ir.select(is_nan, x, target);
    ir.select(differ, next, stopped)
}
