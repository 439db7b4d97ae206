//! The exponential: `e^x = 2^(k/16) e^r`, where `|r| <= ln(2)/32` and a table has `2^(j/16)`.

use std::f64::consts::{LN_2, LOG2_E};

use crate::math::constants::{EXP, EXP_M1, EXP_M1_SINGLE, EXP_STEP, EXP_TABLE};
use crate::math::lanes::Lanes;
use crate::math::real::{ROUNDER, Real, two_to};
use crate::math::wide::Wide;

/// Up to here `e^x` and `e^-x` are normal numbers, with room to spare.
pub(super) const ORDINARY: f64 = 700.0;
/// Up to here subtracting 1 from a number near `e^x` is exact.
pub(super) const EXP_M1_LIMIT: f64 = 36.0;
/// From here on the result is 0 or infinite.
const SATURATED: f64 = 800.0;
const SATURATED_SINGLE: f64 = 150.0;

#[inline(always)]
pub(in crate::math) fn exp<L: Lanes>(x: Real<L>) -> Real<L> {
    if x.abs().above(ORDINARY).any_rare() {
        return scaled_exp(x, 1.0);
    }
    Exponential::of(x).round()
}

#[inline(always)]
pub(in crate::math) fn exp_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    let power = Exponential::of(x);
    let residual = Wide::mul_add(power.scale, power.excess, power.scale).low;
    x.abs().above(ORDINARY).select(0.0, residual)
}

#[inline(always)]
pub(in crate::math) fn exp2<L: Lanes>(x: Real<L>) -> Real<L> {
    let product = Wide::product(x, Real::splat(LN_2));
    exp_of_wide(Wide { high: product.high, low: x.mul_add(16.0 * EXP_STEP[1], product.low) })
}

#[inline(always)]
pub(in crate::math) fn expm1<L: Lanes>(x: Real<L>) -> Real<L> {
    let (value, is_huge) = (signed_exp_m1(x).round().abs().flip_sign(x.bits()), x.above(ORDINARY));
    if is_huge.any_rare() { is_huge.select(scaled_exp(x, 1.0), value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn expm1_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    x.above(ORDINARY).select(0.0, signed_exp_m1(x).normalized().low)
}

/// `e^x` times a small power of two, for any `x`.
#[inline(always)]
pub(super) fn scaled_exp<L: Lanes>(x: Real<L>, factor: f64) -> Real<L> {
    Exponential::of(x.at_most(SATURATED).at_least(-SATURATED)).round_extreme(x, factor)
}

/// `e^x` for any `x` whose low part is below `2^-16` of it. An infinite `x` may have a NaN there.
#[inline(always)]
pub(super) fn exp_of_wide<L: Lanes>(x: Wide<L>) -> Real<L> {
    if x.high.abs().above(ORDINARY).any_rare() {
        let high = x.high.at_most(SATURATED).at_least(-SATURATED);
        let low = high.equals(x.high).select(x.low, 0.0);
        return Exponential::of_wide(Wide { high, low }).round_extreme(high, 1.0);
    }
    Exponential::of_wide(x).round()
}

/// `e^x - 1` for `x` from 0 to `EXP_M1_LIMIT`.
#[inline(always)]
pub(super) fn exp_m1<L: Lanes>(x: Real<L>) -> Wide<L> {
    let reduced = Reduced::new(x);
    reduced.rise_from(reduced.scale - 1.0)
}

/// `e^x - 1` for any `x` up to `ORDINARY`.
#[inline(always)]
fn signed_exp_m1<L: Lanes>(x: Real<L>) -> Wide<L> {
    let reduced = Reduced::new(x.at_least(-ORDINARY));
    let start = Wide::any_sum(reduced.scale, Real::splat(-1.0));
    reduced.rise_from(start.high).plus(start.low)
}

/// `x = steps * EXP_STEP[0] + r` exactly, and `2^(steps/16) = scale (1 + scale_error)`.
struct Reduced<L> {
    steps: Real<L>,
    r: Real<L>,
    scale: Real<L>,
    scale_error: Real<L>,
}

impl<L: Lanes> Reduced<L> {
    #[inline(always)]
    fn new(x: Real<L>) -> Self {
        let rounded = x.mul_add(16.0 * LOG2_E, ROUNDER);
        let steps = rounded - ROUNDER;
        let (fraction, scale_error) = rounded.bits().look_up(&EXP_TABLE);
        // The whole binades land in the exponent, and the table makes up for the four bits below.
        let scale = (fraction.bits() + (rounded.bits() << 48)).real();
        Self { steps, r: steps.mul_add(-EXP_STEP[0], x), scale, scale_error }
    }

    /// `start + e^x - scale`, where `start` is near `scale - 1`.
    #[inline(always)]
    fn rise_from(&self, start: Real<L>) -> Wide<L> {
        let Self { steps, r, scale, scale_error } = *self;
        let error = steps.mul_add(-EXP_STEP[1], scale_error);
        // `(1 + error) e^r - 1 - r`.
        let rest = r.mul_add(r.polynomial(&EXP_M1), error).mul_add(r, error);
        let linear = Wide::mul_add(scale, r, start);
        Wide { high: linear.high, low: scale.mul_add(rest, linear.low) }
    }
}

/// `e^x = scale (1 + excess)`. Beyond `ORDINARY` the exponent of `scale` may have wrapped around.
pub(super) struct Exponential<L> {
    pub(super) scale: Real<L>,
    pub(super) excess: Real<L>,
}

impl<L: Lanes> Exponential<L> {
    #[inline(always)]
    pub(super) fn of(x: Real<L>) -> Self {
        let Reduced { steps, r, scale, scale_error } = Reduced::new(x);
        let r = steps.mul_add(-EXP_STEP[1], r);
        Self { scale, excess: (r * r).mul_add(r.polynomial(&EXP), r + scale_error) }
    }

    #[inline(always)]
    pub(super) fn of_wide(x: Wide<L>) -> Self {
        let Reduced { steps, r, scale, scale_error } = Reduced::new(x.high);
        let r = r + steps.mul_add(-EXP_STEP[1], x.low);
        Self { scale, excess: r + (r * r).mul_add(r.polynomial(&EXP), scale_error) }
    }

    #[inline(always)]
    fn round(self) -> Real<L> {
        self.scale.mul_add(self.excess, self.scale)
    }

    /// Rounds 512 binades closer to 1, and leaves overflow and underflow to a last product.
    #[inline(always)]
    fn round_extreme(self, x: Real<L>, factor: f64) -> Real<L> {
        let small = x.below(0.0);
        let shift = small.select(two_to(-512), two_to(512));
        let scale = (self.scale.bits() - shift.bits() + 1.0_f64.to_bits()).real();
        let shifted = Self { scale, ..self }.round();

        // A subnormal would round again in that product. Beside `LEAST_NORMAL` it rounds just once.
        const LEAST_NORMAL: f64 = f64::MIN_POSITIVE * two_to(512);
        let padded = Wide::sum(Real::splat(LEAST_NORMAL), scale);
        let subnormal = padded.high + scale.mul_add(self.excess, padded.low) - LEAST_NORMAL;
        (small & shifted.below(LEAST_NORMAL)).select(subnormal, shifted) * (shift * factor)
    }
}

#[inline(always)]
pub(in crate::math) fn exp_single<L: Lanes>(x: Real<L>) -> Real<L> {
    if x.abs().above(SATURATED_SINGLE).any_rare() {
        let clamped = x.at_most(SATURATED_SINGLE).at_least(-SATURATED_SINGLE);
        return Exponential::of_single(clamped).round();
    }
    Exponential::of_single(x).round()
}

#[inline(always)]
pub(in crate::math) fn exp2_single<L: Lanes>(x: Real<L>) -> Real<L> {
    exp_single(x * LN_2)
}

#[inline(always)]
pub(in crate::math) fn expm1_single<L: Lanes>(x: Real<L>) -> Real<L> {
    exp_m1_single(x.at_least(-SATURATED_SINGLE)).abs().flip_sign(x.bits())
}

/// `e^x - 1` for `x` above `-SATURATED_SINGLE`.
#[inline(always)]
pub(super) fn exp_m1_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let Exponential { scale, excess } = Exponential::of_single(x.at_most(SATURATED_SINGLE));
    scale.mul_add(excess, scale - 1.0)
}

impl<L: Lanes> Exponential<L> {
    /// At this precision, steps of a whole binade are cheaper than the table.
    #[inline(always)]
    fn of_single(x: Real<L>) -> Self {
        const BIASED_ROUNDER: f64 = ROUNDER + 1023.0;
        let rounded = x.mul_add(LOG2_E, BIASED_ROUNDER);
        let r = (rounded - BIASED_ROUNDER).mul_add(-LN_2, x);
        let excess = (r * r).mul_add(r.polynomial(&EXP_M1_SINGLE), r);
        Self { scale: (rounded.bits() << 52).real(), excess }
    }
}
