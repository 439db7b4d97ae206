//! Powers and the cube root: `x^y = e^(y ln(x))`, with the logarithm and the product in extended precision.
//!
//! The error before the last rounding is far below half a unit, so a power that can be represented
//! comes out exact.

use super::exp::{exp_of_wide, exp_single};
use super::log::{Reduced, is_unusual, log_single, with_limits};
use crate::math::constants::THIRD;
use crate::math::lanes::Lanes;
use crate::math::real::{Mask, Real};
use crate::math::wide::Wide;

#[inline(always)]
pub(in crate::math) fn pow<L: Lanes>(x: Real<L>, y: Real<L>) -> Real<L> {
    if is_unusual(x).any_rare() {
        let size = x.abs();
        let log = Reduced::of_any(size).log_for_pow();
        let log = Wide { high: with_limits(size, log.high), ..log };
        return with_sign(x, y, with_ones(size, y, exp_of_product(y, log)));
    }
    with_ones(x, y, exp_of_product(y, Reduced::of_normal(x).log_for_pow()))
}

#[inline(always)]
pub(in crate::math) fn pow_single<L: Lanes>(x: Real<L>, y: Real<L>) -> Real<L> {
    if is_unusual(x).any_rare() {
        let size = x.abs();
        let log = with_limits(size, Reduced::of_normal(size).log_single());
        return with_sign(x, y, with_ones(size, y, exp_single(y * log)));
    }
    with_ones(x, y, exp_single(y * Reduced::of_normal(x).log_single()))
}

#[inline(always)]
pub(in crate::math) fn cbrt<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = x.abs();
    let log = if is_unusual(size).any_rare() {
        let log = Reduced::of_any(size).log();
        Wide { high: with_limits(size, log.high), ..log }
    } else {
        Reduced::of_normal(size).log()
    };
    exp_of_wide(log.times(Wide::splat(THIRD))).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn cbrt_single<L: Lanes>(x: Real<L>) -> Real<L> {
    exp_single(log_single(x.abs()) * THIRD[0]).flip_sign(x.bits())
}

#[inline(always)]
fn exp_of_product<L: Lanes>(y: Real<L>, log: Wide<L>) -> Real<L> {
    let product = Wide::product(y, log.high);
    exp_of_wide(Wide { high: product.high, low: y.mul_add(log.low, product.low) })
}

/// `1^y` and `x^0` are 1, even if the other operand is infinite or NaN.
#[inline(always)]
fn with_ones<L: Lanes>(x: Real<L>, y: Real<L>, power: Real<L>) -> Real<L> {
    (x.equals(1.0) | y.equals(0.0)).select(1.0, power)
}

/// `x^y` from `|x|^y`.
#[inline(always)]
fn with_sign<L: Lanes>(x: Real<L>, y: Real<L>, power: Real<L>) -> Real<L> {
    let for_integer = is_integer(y * 0.5).select(power, power.flip_sign(x.bits()));
    let for_fraction = (x.below(0.0) & x.above(f64::NEG_INFINITY)).select(f64::NAN, power);
    is_integer(y).select(for_integer, for_fraction)
}

/// True of the infinities too, which `pow` treats as even.
#[inline(always)]
pub(super) fn is_integer<L: Lanes>(y: Real<L>) -> Mask<L> {
    y.abs().nearest_integer().equals(y.abs())
}
