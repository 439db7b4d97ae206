//! The error function, and its complement as `e^(-x²)` times a factor that changes slowly.

use super::exp::{Exponential, exp_single};
use crate::math::lanes::Lanes;
use crate::math::pieces::{ERF, ERF_STEP, SCALED_ERFC};
use crate::math::real::{Bits, ROUNDER, Real, two_to};
use crate::math::wide::Wide;

/// From here on `erf` rounds to 1.
const ERF_SATURATED: f64 = 6.0;
/// From here on `erfc` rounds to 0.
const ERFC_SATURATED: f64 = 27.5;

#[inline(always)]
pub(in crate::math) fn erf<L: Lanes>(x: Real<L>) -> Real<L> {
    let (row, t) = even_interval(x.abs());
    ERF.at(row, t).round().flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn erf_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let (row, t) = even_interval(x.abs());
    ERF.at_single(row, t).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn erfc<L: Lanes>(x: Real<L>) -> Real<L> {
    // The product is formed this many times too large, so that only the last step can underflow.
    const LIFT: f64 = two_to(200);
    let size = x.abs().at_most(ERFC_SATURATED);
    let (row, t) = growing_interval(size);
    let factor = SCALED_ERFC.at(row, t);
    let Exponential { scale, excess } = Exponential::of_wide(-Wide::product(size, size));
    let scale = (scale.bits() + (LIFT.to_bits() - 1.0_f64.to_bits())).real();
    let tail = Wide::product(scale, factor.high);
    let tail = tail.plus(scale * factor.high.mul_add(excess, factor.low));

    let from_two = Wide::sum(Real::splat(2.0 * LIFT), -tail.high).plus(-tail.low);
    Wide::select(x.below(0.0), from_two, tail).round() * (1.0 / LIFT)
}

#[inline(always)]
pub(in crate::math) fn erfc_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs().at_most(12.0);
    let (row, t) = growing_interval(size);
    let tail = SCALED_ERFC.at_single(row, t) * exp_single(-(size * size));
    x.below(0.0).select(2.0 - tail, tail)
}

/// The row of `ERF`, and the distance from its centre.
#[inline(always)]
fn even_interval<L: Lanes>(size: Real<L>) -> (Bits<L>, Real<L>) {
    let size = size.at_most(ERF_SATURATED);
    let rounded = size.mul_add(1.0 / ERF_STEP, ROUNDER);
    (rounded.bits(), (rounded - ROUNDER).mul_add(-ERF_STEP, size))
}

/// The row of `SCALED_ERFC`, which is two bits of the exponent and two of the fraction of
/// `size + 2`, and the distance from its centre.
#[inline(always)]
fn growing_interval<L: Lanes>(size: Real<L>) -> (Bits<L>, Real<L>) {
    let row = (size + 2.0).bits() >> 50;
    let centre = ((row << 50) + (1 << 49)).real() - 2.0;
    (row, size - centre)
}
