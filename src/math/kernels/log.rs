//! Logarithms: `ln(2^k m) = k ln(2) - ln(c) + ln(1 + r)`, where `r = m c - 1` is exact and small.
//!
//! The mantissa `m` is taken from about 0.7 to 1.4, and `c` is 1 around 1, so that nothing cancels
//! when the result is small.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use crate::math::constants::{
    LOG, LOG_FOR_POW, LOG_OF_TWO, LOG_RECIPROCALS, LOG_SINGLE, LOG_START, LOG_TABLE, LOG2_OF_E,
    LOG10_OF_E, THIRD,
};
use crate::math::lanes::Lanes;
use crate::math::real::{Bits, Mask, Real, two_to};
use crate::math::wide::Wide;

#[inline(always)]
pub(in crate::math) fn log<L: Lanes>(x: Real<L>) -> Real<L> {
    if is_unusual(x).any_rare() {
        return with_limits(x, Reduced::of_any(x).log().round());
    }
    Reduced::of_normal(x).log().round()
}

/// It is good to about 68 bits, as a complex power needs.
#[inline(always)]
pub(in crate::math) fn log_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    Reduced::of_any(x).log_for_pow().above(log(x))
}

#[inline(always)]
pub(in crate::math) fn log10<L: Lanes>(x: Real<L>) -> Real<L> {
    scaled_log(x, LOG10_OF_E)
}

#[inline(always)]
pub(in crate::math) fn log2<L: Lanes>(x: Real<L>) -> Real<L> {
    scaled_log(x, LOG2_OF_E)
}

#[inline(always)]
fn scaled_log<L: Lanes>(x: Real<L>, factor: [f64; 2]) -> Real<L> {
    if is_unusual(x).any_rare() {
        return with_limits(x, Reduced::of_any(x).log_times(factor));
    }
    Reduced::of_normal(x).log_times(factor)
}

#[inline(always)]
pub(in crate::math) fn log1p<L: Lanes>(x: Real<L>) -> Real<L> {
    let value = log_of_one_plus(Wide::exact(x), Real::splat(0.0)).round();
    finish_log1p(x, value)
}

/// `ln(2^doublings (1 + x))`, for a finite `x` above -1.
#[inline(always)]
pub(super) fn log_of_one_plus<L: Lanes>(x: Wide<L>, doublings: Real<L>) -> Wide<L> {
    let sum = Wide::any_sum(Real::splat(1.0), x.high);
    let Reduced { exponent, row, r } = Reduced::of_normal(sum.high);
    // Near 1 the tables add nothing, so `x` can stand for `r` without having been rounded.
    let is_small = x.high.abs().below(1.0 / 64.0);
    let reduced = Reduced { exponent: exponent + doublings, row, r: is_small.select(x.high, r) };
    reduced.log().plus((is_small.select(0.0, sum.low) + x.low) / sum.high)
}

/// Gives a zero its sign, and sets the ends of the domain.
#[inline(always)]
fn finish_log1p<L: Lanes>(x: Real<L>, value: Real<L>) -> Real<L> {
    let (value, sum) = (value.abs().flip_sign(x.bits()), x + 1.0);
    if is_unusual(sum).any_rare() { with_limits(sum, value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn log_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let value = Reduced::of_normal(x).log_single();
    if is_unusual(x).any_rare() { with_limits(x, value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn log10_single<L: Lanes>(x: Real<L>) -> Real<L> {
    log_single(x) * LOG10_E
}

#[inline(always)]
pub(in crate::math) fn log2_single<L: Lanes>(x: Real<L>) -> Real<L> {
    log_single(x) * LOG2_E
}

#[inline(always)]
pub(in crate::math) fn log1p_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let reduced = Reduced::of_normal(x + 1.0);
    let r = x.abs().below(1.0 / 64.0).select(x, reduced.r);
    finish_log1p(x, Reduced { r, ..reduced }.log_single())
}

/// Negative, zero, subnormal or infinite.
#[inline(always)]
pub(super) fn is_unusual<L: Lanes>(x: Real<L>) -> Mask<L> {
    x.below(f64::MIN_POSITIVE) | x.above(f64::MAX)
}

/// Corrects the logarithm of `x` where `x` is negative, zero or infinite.
#[inline(always)]
pub(super) fn with_limits<L: Lanes>(x: Real<L>, log: Real<L>) -> Real<L> {
    let log = x.above(f64::MAX).select(x, log);
    x.below(0.0).select(f64::NAN, x.equals(0.0).select(f64::NEG_INFINITY, log))
}

/// `x = 2^exponent (1 + r) / c`, where `row` names `c` in the tables.
pub(super) struct Reduced<L> {
    exponent: Real<L>,
    row: Bits<L>,
    r: Real<L>,
}

impl<L: Lanes> Reduced<L> {
    /// For a positive normal `x`, or NaN.
    #[inline(always)]
    pub(super) fn of_normal(x: Real<L>) -> Self {
        const FRACTION: u64 = (1 << 52) - 1;
        const INTEGERS: f64 = two_to(52);

        // The exponent field now steps up at `LOG_START`, not at 1.
        let moved = x.bits() + (1.0_f64.to_bits() - LOG_START.to_bits());
        let exponent = ((moved >> 52) ^ INTEGERS.to_bits()).real() - (INTEGERS + 1023.0);
        let mantissa = ((moved & FRACTION) + LOG_START.to_bits()).real();
        let row = moved >> 48;
        let (c, _) = row.look_up(&LOG_RECIPROCALS);
        let minus_one_or_nan = x.mul_add(0.0, -1.0);
        Self { exponent, row, r: mantissa.mul_add(c, minus_one_or_nan) }
    }

    /// Takes subnormals too.
    #[inline(always)]
    pub(super) fn of_any(x: Real<L>) -> Self {
        let subnormal = x.below(f64::MIN_POSITIVE);
        let scaled = Self::of_normal(x * subnormal.select(two_to(52), 1.0));
        Self { exponent: scaled.exponent - subnormal.select(52.0, 0.0), ..scaled }
    }

    /// `exponent ln(2) - ln(c) + r`.
    #[inline(always)]
    fn linear_part(&self) -> Wide<L> {
        let (high, low) = self.row.look_up(&LOG_TABLE);
        let exact = self.exponent.mul_add(LOG_OF_TWO[0], high);
        Wide::sum(exact, self.r).plus(self.exponent.mul_add(LOG_OF_TWO[1], low))
    }

    #[inline(always)]
    pub(super) fn log(self) -> Wide<L> {
        let (r, linear) = (self.r, self.linear_part());
        Wide { high: linear.high, low: (r * r).mul_add(r.polynomial(&LOG), linear.low) }
    }

    #[inline(always)]
    fn log_times(self, factor: [f64; 2]) -> Real<L> {
        let Wide { high, low } = self.log();
        high.mul_add(factor[0], low.mul_add(factor[0], high * factor[1]))
    }

    /// The logarithm to about 68 bits, since `pow` magnifies its error up to 745 times.
    #[inline(always)]
    pub(super) fn log_for_pow(self) -> Wide<L> {
        let (r, linear) = (self.r, self.linear_part());
        let square = Wide::product(r, r);
        // `ln(1 + r) = r + r² (factor.high + rest)`.
        let factor = Wide::mul_add(r, THIRD[0], Real::splat(-0.5));
        let rest = square.high.mul_add(r.polynomial(&LOG_FOR_POW), r.mul_add(THIRD[1], factor.low));
        let cubic = Wide::mul_add(square.high, factor.high, linear.high);
        let low = square.low.mul_add(factor.high, linear.low) + cubic.low;
        Wide { high: cubic.high, low: square.high.mul_add(rest, low) }
    }

    #[inline(always)]
    pub(super) fn log_single(self) -> Real<L> {
        let (r, (_, minus_log_c)) = (self.r, self.row.look_up(&LOG_RECIPROCALS));
        let linear = self.exponent.mul_add(LN_2, minus_log_c) + r;
        (r * r).mul_add(r.polynomial(&LOG_SINGLE), linear)
    }
}
