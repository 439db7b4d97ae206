//! The gamma function, as the exponential of its logarithm in extended precision.
//!
//! | `x` | `ln |Γ(x)|` |
//! |---|---|
//! | from 7.5 on | Stirling's series |
//! | from 1/2 on | a polynomial in pieces, two of which are centred on the zeros at 1 and 2 |
//! | from -1/2 on | `ln Γ(1 + x) - ln |x|` |
//! | below that | `ln π - ln |x sin(πx)| - ln Γ(-x)` |

use super::exp::exp_of_wide;
use super::log::Reduced;
use super::pow::is_integer;
use super::trig::sin_of_half_turns;
use crate::math::constants::{LOG_OF_PI, STIRLING, STIRLING_OFFSET};
use crate::math::lanes::Lanes;
use crate::math::pieces::LOG_GAMMA;
use crate::math::real::{Real, two_to};
use crate::math::wide::Wide;

const STIRLING_START: f64 = 7.5;
/// Well before this the logarithm overflows.
const HUGE: f64 = two_to(1020);

#[inline(always)]
pub(in crate::math) fn gamma<L: Lanes>(x: Real<L>) -> Real<L> {
    let size = exp_of_wide(wide_log_gamma(x.at_most(200.0).at_least(-200.5)).normalized());
    if !x.below(f64::MIN_POSITIVE).any() {
        return size;
    }
    // Left of 0 it is negative where `x / 2` is in the upper half of a unit interval.
    let half = x.abs() * 0.5;
    let signed = size.flip_sign((half.nearest_integer() - half).bits());
    let left = is_integer(x).select(f64::NAN, signed);
    x.abs().below(f64::MIN_POSITIVE).select(1.0 / x, x.below(0.0).select(left, size))
}

#[inline(always)]
pub(in crate::math) fn log_gamma<L: Lanes>(x: Real<L>) -> Real<L> {
    let log = wide_log_gamma(x.at_most(HUGE));
    let is_pole = x.below(0.5) & is_integer(x);
    // Where a product has overflowed the parts of the sum are NaN, though `x` is not.
    let is_finite = log.round().below(f64::INFINITY);
    let value = is_finite.select(log.round(), x.above(0.0).select(f64::INFINITY, x));
    is_pole.select(f64::INFINITY, value)
}

/// `ln |Γ(x)|`, away from the poles.
#[inline(always)]
fn wide_log_gamma<L: Lanes>(x: Real<L>) -> Wide<L> {
    let size = x.abs();
    let (is_small, is_large) = (size.below(0.5), size.above(STIRLING_START.next_down()));
    // Rounding to three bits gives the centre, and the row is four bits of that from 1/2 on.
    let row = (is_small.select(x + 1.0, size).bits() + (1 << 49)) >> 50;
    let centre = (row << 50).real();
    let t = is_small.select(x - (centre - 1.0), size - centre);
    let mut log = LOG_GAMMA.at(row - (0.5_f64.to_bits() >> 50), t);

    if (is_small | is_large).any() {
        let of_size = Reduced::of_any(size).log_for_pow();
        log = Wide::select(is_small, log.add(-of_size), log);
        log = Wide::select(is_large, stirling(size, of_size), log);
    }
    let is_reflected = x.below((-0.5_f64).next_up());
    if is_reflected.any_rare() {
        let sine = sin_of_half_turns((size - size.nearest_integer()).abs());
        let product = sine.times(Wide::exact(size));
        let of_product =
            Reduced::of_normal(product.high).log_for_pow().plus(product.low / product.high);
        log = Wide::select(is_reflected, Wide::splat(LOG_OF_PI).add(-of_product).add(-log), log);
    }
    log
}

/// `(x - 1/2) (ln x - 1)`, a constant, and a series in `1 / x`.
#[inline(always)]
fn stirling<L: Lanes>(x: Real<L>, log: Wide<L>) -> Wide<L> {
    let excess = Wide::sum(log.high - 1.0, log.low);
    let leading = Wide::sum(x, Real::splat(-0.5)).times(excess);
    let reciprocal = 1.0 / x;
    let series = reciprocal * (reciprocal * reciprocal).polynomial(&STIRLING);
    let rest = Wide::sum(Real::splat(STIRLING_OFFSET[0]), series);
    Wide::sum(leading.high, rest.high).plus(leading.low + (rest.low + STIRLING_OFFSET[1]))
}
