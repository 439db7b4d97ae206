//! Sine, cosine and tangent: `sin(kπ/16 + r) = sin(kπ/16) cos(r) + cos(kπ/16) sin(r)`, where
//! `|r| <= π/32` and tables cover half a turn.

use std::f64::consts::FRAC_1_PI;

use super::huge_angle::{self, HUGE};
use crate::math::constants::{COS, COS_TABLE, HALF_TURN, SIN, SIN_SINGLE, SIN_TABLE, TRIG_STEP};
use crate::math::lanes::{Lanes, MAX_LANES};
use crate::math::real::{Bits, ROUNDER, Real, two_to};
use crate::math::wide::Wide;

/// Up to here two parts of π reduce an `f32` well enough.
const HUGE_SINGLE: f64 = two_to(40);

#[inline(always)]
pub(in crate::math) fn sin<L: Lanes>(x: Real<L>) -> Real<L> {
    let Reduced { steps, r } = Reduced::new(x.abs());
    sine(steps, r).high.flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn cos<L: Lanes>(x: Real<L>) -> Real<L> {
    let Reduced { steps, r } = Reduced::new(x.abs());
    cosine(steps, r).high
}

#[inline(always)]
pub(in crate::math) fn sin_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    let Reduced { steps, r } = Reduced::new(x.abs());
    sine(steps, r).low.flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn cos_residual<L: Lanes>(x: Real<L>) -> Real<L> {
    let Reduced { steps, r } = Reduced::new(x.abs());
    cosine(steps, r).low
}

/// `sin(πx)` for `x` from 0 to 1/2.
#[inline(always)]
pub(super) fn sin_of_half_turns<L: Lanes>(x: Real<L>) -> Wide<L> {
    let rounded = x.mul_add(16.0, ROUNDER);
    let rest = (rounded - ROUNDER).mul_add(-1.0 / 16.0, x);
    sine(rounded.bits(), Wide::exact(rest).times(Wide::splat(HALF_TURN)))
}

#[inline(always)]
pub(in crate::math) fn tan<L: Lanes>(x: Real<L>) -> Real<L> {
    let Reduced { steps, r } = Reduced::new(x.abs());
    let (sin, cos) = (Wide::look_up(steps, &SIN_TABLE), Wide::look_up(steps, &COS_TABLE));
    advance(sin, cos, r).over(advance(cos, -sin, r)).round().flip_sign(x.bits())
}

/// `sin(steps π/16 + r)`, whose high part is its rounded value.
#[inline(always)]
fn sine<L: Lanes>(steps: Bits<L>, r: Wide<L>) -> Wide<L> {
    let (sin, cos) = (Wide::look_up(steps, &SIN_TABLE), Wide::look_up(steps, &COS_TABLE));
    // Bit 4 counts half turns.
    advance(sin, cos, r).normalized().flip_sign(steps << 59)
}

/// Likewise. It reads the same rows, so that a loop with both functions can share them.
#[inline(always)]
fn cosine<L: Lanes>(steps: Bits<L>, r: Wide<L>) -> Wide<L> {
    let (sin, cos) = (Wide::look_up(steps, &SIN_TABLE), Wide::look_up(steps, &COS_TABLE));
    advance(cos, -sin, r).normalized().flip_sign(steps << 59)
}

/// A sinusoid at the distance `r` from where it has this value and slope.
#[inline(always)]
fn advance<L: Lanes>(value: Wide<L>, slope: Wide<L>, r: Wide<L>) -> Wide<L> {
    let square = r.high * r.high;
    let linear = Wide::mul_add(slope.high, r.high, value.high);
    let errors = slope.high.mul_add(r.low, slope.low.mul_add(r.high, value.low)) + linear.low;
    let odd = slope.high * r.high * square.polynomial(&SIN);
    let curve = value.high.mul_add(square.polynomial(&COS), odd);
    Wide { high: linear.high, low: square.mul_add(curve, errors) }
}

/// An angle as `steps π/16 + r`. Only the lowest five bits of `steps` count.
struct Reduced<L> {
    steps: Bits<L>,
    r: Wide<L>,
}

impl<L: Lanes> Reduced<L> {
    /// For an angle that is not negative.
    #[inline(always)]
    fn new(angle: Real<L>) -> Self {
        let is_huge = angle.above(HUGE);
        if !is_huge.any_rare() {
            return Self::of_moderate(angle);
        }
        // In this order little is live across the calls, which keeps spills off the fast path.
        let (huge, moderate) = (Self::of_huge_lanes(angle), Self::of_moderate(angle));
        Self {
            steps: is_huge.select(huge.steps.real(), moderate.steps.real()).bits(),
            r: Wide::select(is_huge, huge.r, moderate.r),
        }
    }

    #[inline(always)]
    fn of_moderate(angle: Real<L>) -> Self {
        let rounded = angle.mul_add(16.0 * FRAC_1_PI, ROUNDER);
        let count = rounded - ROUNDER;
        // The first subtraction is exact, and so is the product in the second.
        let r = Wide::mul_add(count, -TRIG_STEP[1], count.mul_add(-TRIG_STEP[0], angle));
        let r = Wide { high: r.high, low: count.mul_add(-TRIG_STEP[2], r.low) };
        Self { steps: rounded.bits(), r }
    }

    /// Leaves zeros in the other lanes.
    #[inline(always)]
    fn of_huge_lanes(angle: Real<L>) -> Self {
        let [mut angles, mut steps, mut high, mut low] = [[0.0; MAX_LANES]; 4];
        angle.0.store(&mut angles);
        for lane in 0..L::COUNT {
            if angles[lane] > HUGE {
                let (count, r) = huge_angle::reduce(angles[lane]);
                (steps[lane], [high[lane], low[lane]]) = (ROUNDER + f64::from(count), r);
            }
        }
        let r = Wide { high: Real(L::load(&high)), low: Real(L::load(&low)) };
        Self { steps: Real(L::load(&steps)).bits(), r }
    }
}

#[inline(always)]
pub(in crate::math) fn sin_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let (value, huge) = (moderate_sin_single(x), x.abs().above(HUGE_SINGLE));
    if huge.any_rare() { huge.select(sin(x), value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn cos_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let (value, huge) = (moderate_cos_single(x), x.abs().above(HUGE_SINGLE));
    if huge.any_rare() { huge.select(cos(x), value) } else { value }
}

#[inline(always)]
pub(in crate::math) fn tan_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let value = moderate_sin_single(x) / moderate_cos_single(x);
    let huge = x.abs().above(HUGE_SINGLE);
    if huge.any_rare() { huge.select(tan(x), value) } else { value }
}

/// `sin(x) = ±sin(x - kπ)`.
#[inline(always)]
fn moderate_sin_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let rounded = x.mul_add(FRAC_1_PI, ROUNDER);
    sine_past(rounded - ROUNDER, x).flip_sign(rounded.bits() << 63)
}

/// `cos(x) = ±sin(x - (k - 1/2)π)`.
#[inline(always)]
fn moderate_cos_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let rounded = x.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
    sine_past(rounded - ROUNDER - 0.5, x).flip_sign(rounded.bits() << 63)
}

/// `sin(x - half_turns π)`, where that angle is at most `π/2`.
#[inline(always)]
fn sine_past<L: Lanes>(half_turns: Real<L>, x: Real<L>) -> Real<L> {
    let r = half_turns.mul_add(-HALF_TURN[1], half_turns.mul_add(-HALF_TURN[0], x));
    let square = r * r;
    // A product keeps the sign of zero, where `r + ...` would not.
    r * square.mul_add(square.polynomial(&SIN_SINGLE), 1.0)
}
