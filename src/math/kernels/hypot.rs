//! The hypotenuse: the root of an exact sum of squares, corrected by one step of Newton's method.

use crate::math::lanes::Lanes;
use crate::math::real::{Real, two_to};
use crate::math::wide::Wide;

#[inline(always)]
pub(in crate::math) fn hypot<L: Lanes>(x: Real<L>, y: Real<L>) -> Real<L> {
    let (x, y) = (x.abs(), y.abs());
    let (is_huge, is_tiny) =
        (x.above(two_to(500)) | y.above(two_to(500)), (x + y).below(two_to(-450)));
    if !(is_huge | is_tiny).any_rare() {
        return of_moderate(x, y);
    }
    let scale = is_huge.select(two_to(-600), is_tiny.select(two_to(600), 1.0));
    with_infinities(x, y, of_moderate(x * scale, y * scale) / scale)
}

#[inline(always)]
pub(in crate::math) fn hypot_single<L: Lanes>(x: Real<L>, y: Real<L>) -> Real<L> {
    with_infinities(x.abs(), y.abs(), x.mul_add(x, y * y).sqrt())
}

#[inline(always)]
fn of_moderate<L: Lanes>(x: Real<L>, y: Real<L>) -> Real<L> {
    let norm = Wide::product(x, x).add(Wide::product(y, y));
    let root = norm.high.sqrt();
    let remainder = (-root).mul_add(root, norm.high) + norm.low;
    remainder.mul_add((root + root).rough_reciprocal(), root)
}

/// An infinite side gives an infinity even beside a NaN.
#[inline(always)]
fn with_infinities<L: Lanes>(x: Real<L>, y: Real<L>, value: Real<L>) -> Real<L> {
    (x.above(f64::MAX) | y.above(f64::MAX)).select(f64::INFINITY, value)
}
