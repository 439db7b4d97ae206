//! Inverse hyperbolic functions. Each is `ln(1 + w)`, with a `w` in which nothing has cancelled.

use super::log::{log_of_one_plus, log1p_single};
use crate::math::lanes::Lanes;
use crate::math::real::{Real, two_to};
use crate::math::wide::Wide;

/// From here on `asinh(x)` and `acosh(x)` are `ln(2x)`, and `x²` need not be formed.
const FAR: f64 = two_to(30);

#[inline(always)]
pub(in crate::math) fn asinh<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    size.above(f64::MAX).select(size, wide_asinh(size).round()).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn asinh_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    wide_asinh(x.abs()).normalized().low.flip_sign(x.bits())
}

/// `w = x + (sqrt(x² + 1) - 1)`.
#[inline(always)]
fn wide_asinh<L: Lanes>(x: Real<L>) -> Wide<L> {
    let square = Wide::product(x, x);
    let root = Wide::any_sum(square.high, Real::splat(1.0)).plus(square.low).sqrt();
    log_unless_far(x, Wide::sum(x, root.high - 1.0).plus(root.low))
}

/// `w = sqrt(x² - 1) + (x - 1)`.
#[inline(always)]
pub(in crate::math) fn acosh<L: Lanes>(x: Real<L>) -> Real<L> {
    let square = Wide::product(x, x);
    let root = Wide::sum(square.high - 1.0, square.low).sqrt();
    let value = log_unless_far(x, Wide::sum(root.high, x - 1.0).plus(root.low)).round();
    x.below(1.0).select(f64::NAN, x.above(f64::MAX).select(x, value))
}

/// `w = 2x / (1 - x)`, and the logarithm is halved.
#[inline(always)]
pub(in crate::math) fn atanh<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    let w = Wide::exact(size + size).over(Wide::sum(Real::splat(1.0), -size));
    let value = log_of_one_plus(w, Real::splat(0.0)).round() * 0.5;
    size.below(1.0)
        .select(value, size.equals(1.0).select(f64::INFINITY, f64::NAN))
        .flip_sign(x.bits())
}

#[inline(always)]
fn log_unless_far<L: Lanes>(x: Real<L>, w: Wide<L>) -> Wide<L> {
    let is_far = x.above(FAR);
    let w = Wide::select(is_far, Wide { high: x, low: Real::splat(-1.0) }, w);
    log_of_one_plus(w, is_far.select(1.0, 0.0))
}

#[inline(always)]
pub(in crate::math) fn asinh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    // Where the difference would have lost too many digits, the series has only one more term.
    let excess =
        size.below(two_to(-12)).select(size * size * 0.5, size.mul_add(size, 1.0).sqrt() - 1.0);
    log1p_single(size + excess).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn acosh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    x.below(1.0).select(f64::NAN, log1p_single(x - 1.0 + x.mul_add(x, -1.0).sqrt()))
}

#[inline(always)]
pub(in crate::math) fn atanh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    (log1p_single((size + size) / (1.0 - size)) * 0.5).flip_sign(x.bits())
}
