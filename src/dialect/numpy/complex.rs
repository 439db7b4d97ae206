//! The complex arithmetic in which NumPy rounds at steps of its own.

use super::numeric::{is_infinite, is_nan, settled};
use crate::builder::{Builder, Relation};
use crate::dialect::complex::{self, Pair, Quotient, is_zero};
use crate::ir::Val;
use crate::math::Function;

/// Below this, a whole exponent is multiplied out.
const MULTIPLIED_POWERS: f64 = 100.0;

/// NumPy's vector loops fuse the first product of each part with the sum.
pub(super) fn multiply(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
    let (bd, bc) = (ir.mul(x.im, y.im), ir.mul(x.im, y.re));
    let minus_bd = ir.neg(bd);
    Pair { re: ir.mul_add(x.re, y.re, minus_bd), im: ir.mul_add(x.re, y.im, bc) }
}

pub(super) fn divide(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
    let Quotient { dividend, divisor } = Quotient::new(ir, x, y);
    let (scale, by_zero) = (ir.reciprocal(divisor), is_zero(ir, y));
    let infinity = ir.real(ir.ty(scale), f64::INFINITY);
    let scale = ir.select(by_zero, infinity, scale);
    complex::select(ir, by_zero, x, dividend).map(|part| ir.mul(part, scale))
}

pub(super) fn reciprocal(ir: &mut Builder, z: Pair) -> Pair {
    let size = z.map(|part| ir.abs(part));
    let is_flat = ir.compare(Relation::Le, size.im, size.re);
    let Pair { re: large, im: small } = complex::select(ir, is_flat, z, z.swapped());
    let (one, ratio) = (ir.real(ir.ty(z.re), 1.0), ir.div(small, large));
    let share = ir.mul(small, ratio);
    let (divisor, flat) = (ir.add(large, share), Pair { re: one, im: ratio });
    let Pair { re, im } = complex::select(ir, is_flat, flat, flat.swapped());
    Pair { re, im: ir.neg(im) }.map(|part| ir.div(part, divisor))
}

pub(super) fn power(ir: &mut Builder, z: Pair, w: Pair) -> Pair {
    let ty = ir.ty(z.re);
    let [zero, one, nan] = [0.0, 1.0, f64::NAN].map(|x| ir.real(ty, x));
    let one = Pair { re: one, im: zero };
    let power = match (ir.known_real(w.re), ir.known_real(w.im)) {
        (Some(n), Some(0.0)) if n.fract() == 0.0 && n.abs() < MULTIPLIED_POWERS => {
            whole_power(ir, z, n as i32, one)
        }
        _ => complex::power(ir, z, w),
    };
    let (no_base, no_exponent) = (is_zero(ir, z), is_zero(ir, w));
    let vanishes = ir.compare_with(Relation::Gt, w.re, 0.0);
    let of_zero = ir.select(vanishes, zero, nan);
    let power = power.map(|part| ir.select(no_base, of_zero, part));
    let flat = one.zip(power, |one, part| settled(ir, one, part));
    complex::select(ir, no_exponent, flat, power)
}

fn whole_power(ir: &mut Builder, z: Pair, n: i32, one: Pair) -> Pair {
    let mut square = complex::multiply(ir, z, z);
    match n {
        0 | 1 => return z,
        2 => return square,
        3 => return complex::multiply(ir, z, square),
        _ => {}
    }
    let count = n.unsigned_abs();
    let mut power = if count % 2 == 1 { complex::multiply(ir, one, z) } else { one };
    for bit in 1..=count.ilog2() {
        if count >> bit & 1 == 1 {
            power = complex::multiply(ir, power, square);
        }
        square = complex::multiply(ir, square, square);
    }
    if n < 0 { divide(ir, one, power) } else { power }
}

/// `z / abs(z)`. One infinite part gives its own axis.
pub(super) fn sign(ir: &mut Builder, z: Pair) -> Pair {
    let [zero, one, nan] = [0.0, 1.0, f64::NAN].map(|x| ir.real(ir.ty(z.re), x));
    let (size, is_zero) = (ir.math(Function::Hypot, &[z.re, z.im]), is_zero(ir, z));
    let is_infinite = z.map(|part| is_infinite(ir, part));
    let is_along = is_infinite.zip(is_infinite.swapped(), |own, other| ir.xor(own, other)).re;
    let has_no_axis = ir.and(is_infinite.re, is_infinite.im);
    z.zip(is_infinite, |part, is_infinite| {
        let (ratio, unit) = (ir.div(part, size), ir.with_sign_of(one, part));
        let (axis, ratio) = (ir.select(is_infinite, unit, zero), ir.select(is_zero, zero, ratio));
        let finite = ir.select(has_no_axis, nan, ratio);
        ir.select(is_along, axis, finite)
    })
}

/// Orders by the real parts, and then by the imaginary ones. A NaN anywhere is unordered.
pub(super) fn compare(ir: &mut Builder, relation: Relation, x: Pair, y: Pair) -> Val {
    let strict = match relation {
        Relation::Eq => return complex::equal(ir, x, y),
        Relation::Ne => {
            let are_equal = complex::equal(ir, x, y);
            return ir.not(are_equal);
        }
        Relation::Lt | Relation::Le => Relation::Lt,
        Relation::Gt | Relation::Ge => Relation::Gt,
    };
    let (is_tied, by_real) = (ir.compare(Relation::Eq, x.re, y.re), ir.compare(strict, x.re, y.re));
    let [left_nan, right_nan] = [x.im, y.im].map(|part| is_nan(ir, part));
    let has_nan = ir.or(left_nan, right_nan);
    let is_ordered = ir.not(has_nan);
    let (by_real, by_imaginary) = (ir.and(by_real, is_ordered), ir.compare(relation, x.im, y.im));
    ir.select(is_tied, by_imaginary, by_real)
}
