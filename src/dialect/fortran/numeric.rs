//! Recipes for the intrinsics on integers and reals. Operands have one type, unless stated.

use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Span};
use crate::ir::{Binary, Sign, Ty, Unary, Val};

pub(super) const TOO_LARGE: &str = "the number does not fit its integer type";

/// The number of bits in an integer.
pub(super) fn width(ty: Ty) -> u32 {
    8 * ty.bytes() as u32
}

/// The largest float of type `ty` that is below `x`.
fn below(ty: Ty, x: f64) -> f64 {
    if ty == Ty::F32 { (x as f32).next_down().into() } else { x.next_down() }
}

/// A float as an integer of type `to`, without its fraction. It fails if that does not fit.
pub(super) fn truncate(ir: &mut Builder, x: Val, to: Ty, span: Span) -> Val {
    let (from, end) = (ir.ty(x), (1u64 << (width(to) - 1)) as f64);
    // Only here can a float lie between the least integer and the one before it.
    let has_room = (from, to) == (Ty::F64, Ty::I32);
    let least = if has_room { -below(from, end + 1.0) } else { -end };
    let fits = ir.is_within(x, least, below(from, end));
    ir.fail_unless(fits, ErrorKind::Overflow, TOO_LARGE, span);
    ir.convert(Sign::Signed, x, to)
}

/// Moves `x` away from zero so that truncating rounds it. A whole half would carry 0.49999997 to 1.
pub(super) fn add_half(ir: &mut Builder, x: Val) -> Val {
    let half = ir.real(ir.ty(x), below(ir.ty(x), 0.5));
    let step = ir.binary(Binary::CopySign, half, x);
    ir.add(x, step)
}

pub(super) fn round(ir: &mut Builder, x: Val) -> Val {
    let moved = add_half(ir, x);
    ir.unary(Unary::Trunc, moved)
}

fn is_negative(ir: &mut Builder, x: Val) -> Val {
    ir.compare_with(Relation::Lt, x, 0.0)
}

/// `MOD`.
pub(super) fn remainder(ir: &mut Builder, a: Val, p: Val, span: Span) -> Val {
    if ir.ty(a).is_float() {
        return ir.binary(Binary::Mod, a, p);
    }
    ir.check_divisor(p, span);
    ir.binary(Binary::Remainder(Sign::Signed), a, p)
}

pub(super) fn modulo(ir: &mut Builder, a: Val, p: Val, span: Span) -> Val {
    let rest = remainder(ir, a, p, span);
    let (is_below, is_above) = (is_negative(ir, rest), ir.compare_with(Relation::Gt, rest, 0.0));
    let counts_down = is_negative(ir, p);
    let is_astray = ir.select(counts_down, is_above, is_below);
    let moved = ir.add(rest, p);
    // This signs a zero. If `p` is a NaN then so is `rest`, and no sign shows.
    let kept = if ir.ty(a).is_float() { ir.binary(Binary::CopySign, rest, p) } else { rest };
    ir.select(is_astray, moved, kept)
}

pub(super) fn sign(ir: &mut Builder, a: Val, b: Val) -> Val {
    if ir.ty(a).is_float() {
        return ir.with_sign_of(a, b);
    }
    let magnitude = ir.abs(a);
    let (negated, wants_minus) = (ir.neg(magnitude), is_negative(ir, b));
    ir.select(wants_minus, negated, magnitude)
}

/// `DIM`.
pub(super) fn excess(ir: &mut Builder, a: Val, b: Val) -> Val {
    let (difference, zero) = (ir.sub(a, b), ir.zero(ir.ty(a)));
    let exceeds = ir.compare(Relation::Gt, a, b);
    ir.select(exceeds, difference, zero)
}

/// `b` if it stands in `relation` to `a`, and otherwise `a`.
pub(super) fn extreme(ir: &mut Builder, relation: Relation, a: Val, b: Val) -> Val {
    let is_beyond = ir.compare(relation, b, a);
    ir.select(is_beyond, b, a)
}

// Bits. The first operand is the word, and the others are positions or counts of either kind.

/// `count` in the type of `word`. It fails unless it is from `least` to `most`.
fn bit_count(ir: &mut Builder, word: Val, count: Val, [least, most]: [f64; 2], span: Span) -> Val {
    let fits = ir.is_within(count, least, most);
    ir.fail_unless(fits, ErrorKind::Domain, "the integer has no such bits", span);
    ir.convert(Sign::Signed, count, ir.ty(word))
}

/// `word` shifted by `count`, where a count of the whole width leaves nothing.
fn shifted(ir: &mut Builder, direction: Binary, word: Val, count: Val) -> Val {
    let (moved, zero) = (ir.binary(direction, word, count), ir.zero(ir.ty(word)));
    let is_partial = ir.compare_with(Relation::Lt, count, width(ir.ty(word)).into());
    ir.select(is_partial, moved, zero)
}

/// `ISHFT`.
pub(super) fn shift(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let bits = f64::from(width(ir.ty(x[0])));
    let count = bit_count(ir, x[0], x[1], [-bits, bits], span);
    let (distance, goes_right) = (ir.abs(count), is_negative(ir, count));
    let left = shifted(ir, Binary::Shl, x[0], distance);
    let right = shifted(ir, Binary::Shr(Sign::Unsigned), x[0], distance);
    ir.select(goes_right, right, left)
}

fn single_bit(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let ty = ir.ty(x[0]);
    let position = bit_count(ir, x[0], x[1], [0.0, f64::from(width(ty) - 1)], span);
    let one = ir.int(ty, 1);
    ir.binary(Binary::Shl, one, position)
}

pub(super) fn test_bit(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let bit = single_bit(ir, x, span);
    let masked = ir.and(x[0], bit);
    ir.is_nonzero(masked)
}

pub(super) fn set_bit(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let bit = single_bit(ir, x, span);
    ir.or(x[0], bit)
}

pub(super) fn clear_bit(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let bit = single_bit(ir, x, span);
    let others = ir.not(bit);
    ir.and(x[0], others)
}

/// `IBITS`.
pub(super) fn bit_field(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let range = [0.0, f64::from(width(ir.ty(x[0])))];
    let [start, len] = [x[1], x[2]].map(|count| bit_count(ir, x[0], count, range, span));
    let end = ir.add(start, len);
    bit_count(ir, x[0], end, range, span);

    let ones = ir.int(ir.ty(x[0]), -1);
    let beyond = shifted(ir, Binary::Shl, ones, len);
    let (field, mask) = (ir.binary(Binary::Shr(Sign::Unsigned), x[0], start), ir.not(beyond));
    ir.and(field, mask)
}
