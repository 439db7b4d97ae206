//! Powers with an integer exponent, by repeated squaring as gfortran's library does it.

use super::complex::{self, Pair};
use crate::builder::{Builder, Relation};
use crate::dialect::integer_power::{has_bits, magnitude_bits, multiply_out, wrapping};
use crate::error::{ErrorKind, Span};
use crate::ir::{Sign, Ty, Val};

/// Any single squared this often is 0, 1, infinite or NaN, which further squaring leaves alone.
const SINGLE_SQUARINGS: u32 = 31;

/// An integer and its exponent have one type. The power wraps.
pub(super) fn of_integer(ir: &mut Builder, x: Val, n: Val, span: Span) -> Val {
    let ty = ir.ty(x);
    let (is_zero, is_negative) = (ir.is_zero(x), ir.compare_with(Relation::Lt, n, 0.0));
    let divides = ir.and(is_zero, is_negative);
    ir.fail_if(divides, ErrorKind::DivisionByZero, "zero has no negative power", span);

    // Read as unsigned, a negative exponent has the right parity, which is all that 1 and -1 need.
    let power = wrapping(ir, x, n);
    let is_unit = ir.is_within(x, -1.0, 1.0);
    let zero = ir.zero(ty);
    let fraction = ir.select(is_unit, power, zero);
    ir.select(is_negative, fraction, power)
}

/// A negative `I32` exponent takes the reciprocal last, and an `I64` one takes it first.
pub(super) fn of_real(ir: &mut Builder, x: Val, n: Val) -> Val {
    let is_negative = ir.compare_with(Relation::Lt, n, 0.0);
    let inverted = |ir: &mut Builder, x| {
        let reciprocal = ir.reciprocal(x);
        ir.select(is_negative, reciprocal, x)
    };
    let most = if ir.ty(x) == Ty::F32 { SINGLE_SQUARINGS + 1 } else { u64::BITS };
    let (bits, count) = (magnitude_bits(ir, n).min(most), magnitude(ir, n, ir.ty(x)));
    if ir.ty(n) == Ty::I32 {
        let power = multiply_out(ir, x, count, bits);
        inverted(ir, power)
    } else {
        let base = inverted(ir, x);
        multiply_out(ir, base, count, bits)
    }
}

pub(super) fn of_complex(ir: &mut Builder, z: Pair, n: Val) -> Pair {
    let ty = ir.ty(z.re);
    let mut power = Pair { re: ir.real(ty, 1.0), im: ir.zero(ty) };
    let is_negative = ir.compare_with(Relation::Lt, n, 0.0);
    let reciprocal = complex::divide(ir, power, z);
    let mut square = complex::select(ir, is_negative, reciprocal, z);
    let count = magnitude(ir, n, ty);
    for bit in 0..magnitude_bits(ir, n) {
        let is_set = has_bits(ir, count, 1 << bit);
        let product = complex::multiply(ir, power, square);
        power = complex::select(ir, is_set, product, power);
        square = complex::multiply(ir, square, square);
    }
    power
}

/// `|n|`, unsigned. Beside doubles it is as wide as they are, so that its masks fit their lanes.
fn magnitude(ir: &mut Builder, n: Val, beside: Ty) -> Val {
    let magnitude = ir.abs(n);
    if beside == Ty::F64 { ir.convert(Sign::Unsigned, magnitude, Ty::I64) } else { magnitude }
}
