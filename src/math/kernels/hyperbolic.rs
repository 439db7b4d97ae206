//! Hyperbolic functions. The odd ones are built on `n = e^x - 1`, so that nothing cancels near 0.

use super::exp::{
    EXP_M1_LIMIT, Exponential, ORDINARY, exp_m1, exp_m1_single, exp_single, scaled_exp,
};
use crate::math::lanes::Lanes;
use crate::math::real::Real;
use crate::math::wide::Wide;

/// From here on `tanh` rounds to 1. An `n` past `EXP_M1_LIMIT` does no harm, as its error cancels.
const TANH_SATURATED: f64 = 20.0;

/// `sinh(x) = (n + n / (n + 1)) / 2`.
#[inline(always)]
pub(in crate::math) fn sinh<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    let n = exp_m1(size);
    let quotient = n.over(add(n, 1.0));
    let twice = Wide::sum(n.high, quotient.high).plus(n.low + quotient.low).round();
    with_extremes(size, EXP_M1_LIMIT, twice * 0.5).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn cosh<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    let (rising, falling) = (Exponential::of(size), Exponential::of(-size));
    let scales = Wide::sum(rising.scale, falling.scale);
    let low =
        rising.scale.mul_add(rising.excess, falling.scale.mul_add(falling.excess, scales.low));
    with_extremes(size, ORDINARY, (scales.high + low) * 0.5)
}

/// `tanh(x / 2) = n / (n + 2)`.
#[inline(always)]
pub(in crate::math) fn tanh<L: Lanes>(x: Real<L>) -> Real<L> {
    let n = exp_m1(x.abs().at_most(TANH_SATURATED) * 2.0);
    n.over(add(n, 2.0)).round().flip_sign(x.bits())
}

/// The sum of two numbers that are not negative, whichever is the larger.
#[inline(always)]
fn add<L: Lanes>(n: Wide<L>, term: f64) -> Wide<L> {
    Wide::sum(n.high.at_least(term), n.high.at_most(term)).plus(n.low)
}

/// Far out `sinh` and `cosh` are `e^x / 2`, which is still finite a little after `e^x` overflows.
#[inline(always)]
fn with_extremes<L: Lanes>(size: Real<L>, limit: f64, value: Real<L>) -> Real<L> {
    let extreme = size.above(limit);
    if extreme.any_rare() { extreme.select(scaled_exp(size, 0.5), value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn sinh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let n = exp_m1_single(x.abs());
    ((n + n / (n + 1.0)) * 0.5).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn cosh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let rising = exp_single(x);
    rising.mul_add(0.5, 0.5 / rising)
}

#[inline(always)]
pub(in crate::math) fn tanh_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let n = exp_m1_single(x.abs() * 2.0);
    (n / (n + 2.0)).flip_sign(x.bits())
}
