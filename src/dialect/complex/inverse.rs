//! The square root, the logarithms, and the inverse trigonometric and hyperbolic functions.
//!
//! On a branch cut, the sign of a zero tells the side. The inverse sine and cosine use Kahan's
//! formulas, from the roots of `1 - z` and `1 + z`, in which nothing cancels.

use std::f64::consts;

use super::Pair;
use super::extended::{Extended, Functions, Range, SCALE_EXPONENT, power_of_two};
use crate::builder::Relation;
use crate::ir::Val;
use crate::math::Function;

pub(super) const LN_2: [f64; 2] = [consts::LN_2, 2.319_046_813_846_299_6e-17];
const LOG2_E: [f64; 2] = [consts::LOG2_E, 2.035_527_374_093_103_3e-17];
const LOG10_E: [f64; 2] = [consts::LOG10_E, 1.098_319_650_216_765e-17];

pub(in crate::dialect) fn sqrt(f: &mut Functions, z: Pair) -> Pair<Extended> {
    f.root(z.map(Extended::from))
}

pub(in crate::dialect) fn log(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let minus_one = f.real(-1.0);
    let excess = f.norm_plus(z, minus_one);
    f.logarithm(z.map(Extended::from), excess)
}

pub(in crate::dialect) fn log1p(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let (twice, one) = (f.ir.add(z.re, z.re), f.real(1.0));
    let (re, excess) = (f.add(one, z.re), f.norm_plus(z, twice));
    f.logarithm(Pair { re, im: z.im.into() }, excess)
}

pub(in crate::dialect) fn log2(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let factor = f.constant(LOG2_E);
    log(f, z).map(|part| f.mul(part, factor))
}

pub(in crate::dialect) fn log10(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let factor = f.constant(LOG10_E);
    log(f, z).map(|part| f.mul(part, factor))
}

pub(in crate::dialect) fn asin(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let Roots { x, below, above, height } = f.roots_beside_one(z);
    let products = below.zip(above, |a, b| f.mul(a, b));
    let re = f.sub(products.re, products.im);
    Pair { re: f.angle(Pair { re, im: x.into() }), im: height }
}

pub(in crate::dialect) fn acos(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let Roots { below, above, height, .. } = f.roots_beside_one(z);
    let half = f.angle(Pair { re: above.re, im: below.re });
    Pair { re: f.scale_by(half, 2.0), im: f.neg(height) }
}

pub(in crate::dialect) fn atan(f: &mut Functions, z: Pair) -> Pair<Extended> {
    atanh(f, z.swapped()).swapped()
}

pub(in crate::dialect) fn asinh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    asin(f, z.swapped()).swapped()
}

pub(in crate::dialect) fn acosh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let (Pair { re, im }, (_, side)) = (acos(f, z), f.split_sign(z.im));
    Pair { re: f.split_sign(im).0, im: f.scale(re, side) }
}

/// `ln(1 + 4x / |1 - z|²) / 4 + i arg(1 - |z|² + 2iy) / 2`, for a positive `x`.
pub(in crate::dialect) fn atanh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let (z, is_infinite) = f.made_finite(z);
    let ((x, sign), one) = (f.split_sign(z.re), f.real(1.0));
    let (below, above) = (f.sub(one, x), f.add(one, x));
    let (from_pole, Range { is_huge, is_tiny }) = f.scaled(Pair { re: below, im: z.im.into() });
    let down = f.real(power_of_two(-SCALE_EXPONENT));
    let down = f.ir.select(is_huge, down, one);
    let [x, y, below, above] = [x, z.im.into(), below, above].map(|part| f.scale(part, down));

    let (norm, four_x) = (f.norm(from_pole), f.scale_by(x, 4.0));
    let ratio = f.div(four_x, norm);
    let ratio = f.scale(ratio, down);
    // Next to the pole the ratio overflows, and its logarithm is that of `(2 / y)²`.
    let (sum, (distance, _)) = (f.add(one, ratio), f.split_sign(y));
    let argument = f.select(is_tiny, distance, sum);
    let (log, ln_2) = (f.log_near_one(argument, ratio), f.constant(LN_2));
    let (usual, near_pole) = (f.scale_by(log, 0.5), f.sub(ln_2, log));
    let (twice, zero) = (f.select(is_tiny, near_pole, usual), f.real(0.0));
    let twice = f.select(is_infinite, zero, twice);

    let (product, square, height) = (f.mul(below, above), f.mul(y, y), f.scale(y, down));
    let point = Pair { re: f.sub(product, square), im: f.scale_by(height, 2.0) };
    Pair { re: f.scale(twice, sign), im: f.angle(point) }.map(|part| f.scale_by(part, 0.5))
}

/// What the inverse sine and cosine of `z` share.
struct Roots {
    /// The real part of `z`, which may have been moved toward the origin.
    x: Val,
    /// `sqrt(1 - z)`.
    below: Pair<Extended>,
    /// `sqrt(1 + z)`.
    above: Pair<Extended>,
    /// The imaginary part of `asin(z)`.
    height: Extended,
}

impl Functions<'_> {
    fn root(&mut self, z: Pair<Extended>) -> Pair<Extended> {
        let ((x, _), (y, side)) = (self.split_sign(z.re), self.split_sign(z.im));
        let (scaled, range) = self.scaled(Pair { re: x, im: y });
        let restore =
            self.by_range(range, [SCALE_EXPONENT / 2, -SCALE_EXPONENT / 2, 0].map(power_of_two));
        let norm = self.norm(scaled);
        let modulus = self.sqrt(norm);

        // The larger part of the root comes from a sum, and the smaller from it, so nothing cancels.
        let sum = self.add(modulus, scaled.re);
        let mean = self.scale_by(sum, 0.5);
        let root = self.sqrt(mean);
        let (large, twice) = (self.scale(root, restore), self.scale_by(root, 2.0));
        // A tiny `y` is divided while it is scaled, so that the remainder does not underflow.
        let (lifted, one) = (self.select(range.is_tiny, scaled.im, y), self.real(1.0));
        let (small, lowered) = (self.div(lifted, twice), self.ir.reciprocal(restore));
        let factor = self.ir.select(range.is_huge, lowered, one);
        let factor = self.ir.select(range.is_tiny, restore, factor);
        let parts = Pair { re: large, im: self.scale(small, factor) };

        let is_zero = self.ir.is_zero(large.high);
        let is_infinite = self.ir.compare_with(Relation::Eq, y.high, f64::INFINITY);
        let is_degenerate = self.ir.or(is_zero, is_infinite);
        let parts = parts.map(|part| self.select(is_degenerate, y, part));
        let is_left = self.ir.compare_with(Relation::Lt, z.re.high, 0.0);
        let Pair { re, im } =
            parts.swapped().zip(parts, |left, right| self.select(is_left, left, right));
        Pair { re, im: self.scale(im, side) }
    }

    /// The logarithm of a point whose norm is `1 + excess`.
    fn logarithm(&mut self, z: Pair<Extended>, excess: Extended) -> Pair<Extended> {
        let (scaled, range) = self.scaled(z);
        let norm = self.norm(scaled);
        let twice = self.log_near_one(norm, excess);
        let binades = self.by_range(range, [SCALE_EXPONENT, -SCALE_EXPONENT, 0].map(f64::from));
        let (half, ln_2) = (self.scale_by(twice, 0.5), self.constant(LN_2));
        let offset = self.mul(binades, ln_2);
        Pair { re: self.add(half, offset), im: self.angle(z) }
    }

    /// `ln(x)`. If `x` is very near 1 then `excess`, which is `x - 1`, has more of its digits.
    fn log_near_one(&mut self, x: Extended, excess: Extended) -> Extended {
        let (log, rounded) = (self.math(Function::Log, x), self.round(excess));
        // Within this of 0, two terms of the series are enough.
        let reach = if self.is_double { 1e-10 } else { 1e-5 };
        let (square, is_near) =
            (self.ir.mul(rounded, rounded), self.ir.is_within(rounded, -reach, reach));
        let second = self.scale_by(square, 0.5);
        let series = self.sub(excess, second);
        self.select(is_near, series, log)
    }

    fn roots_beside_one(&mut self, z: Pair) -> Roots {
        let ((z, is_infinite), one) = (self.made_finite(z), self.real(1.0));
        // Far out the height is `ln |2z|`, so a point whose modulus might overflow can be halved.
        let is_vast = z.map(|part| {
            let size = self.ir.abs(part);
            self.ir.compare_with(Relation::Gt, size, f64::MAX / 2.0)
        });
        let is_vast = self.ir.or(is_vast.re, is_vast.im);
        let (is_vast, half) = (self.for_doubles(is_vast), self.real(0.5));
        let factor = self.ir.select(is_vast, half, one);
        let z = z.map(|part| self.ir.mul(part, factor));

        let below = Pair { re: self.sub(one, z.re), im: self.ir.neg(z.im).into() };
        let above = Pair { re: self.add(one, z.re), im: z.im.into() };
        let [below, above] = [below, above].map(|point| self.root(point));
        let products = below.zip(above.swapped(), |a, b| self.mul(a, b));
        let sinh = self.sub(products.re, products.im);
        let (height, (_, side)) = (self.math(Function::Asinh, sinh), self.split_sign(z.im));
        let (ln_2, infinity) = (self.constant(LN_2), self.real(f64::INFINITY));
        let lost = self.select(is_infinite, infinity, ln_2);
        let lost = self.scale(lost, side);
        let (restored, was_moved) = (self.add(height, lost), self.ir.or(is_vast, is_infinite));
        Roots { x: z.re, below, above, height: self.select(was_moved, restored, height) }
    }

    /// Moves an infinite point to a far one in the same direction, and says whether it was.
    fn made_finite(&mut self, z: Pair) -> (Pair, Val) {
        let (far, zero) = (self.real(power_of_two(400)), self.real(0.0));
        let ir = &mut *self.ir;
        let is_infinite = z.map(|part| {
            let size = ir.abs(part);
            ir.compare_with(Relation::Eq, size, f64::INFINITY)
        });
        let either = ir.or(is_infinite.re, is_infinite.im);
        let moved = z.zip(is_infinite, |part, is_infinite| {
            let (far, near) = (ir.with_sign_of(far, part), ir.mul(part, zero));
            let moved = ir.select(is_infinite, far, near);
            ir.select(either, moved, part)
        });
        (moved, either)
    }
}
