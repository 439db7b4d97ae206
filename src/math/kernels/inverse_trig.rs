//! Inverse trigonometric functions. Each is a known angle plus or minus a small one.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::math::constants::{
    ASIN, ASIN_SINGLE, ATAN, ATAN_FOR_POW, ATAN_SINGLE, ATAN_TABLE, FIFTH, HALF_TURN, THIRD,
};
use crate::math::lanes::Lanes;
use crate::math::real::{Bits, Mask, Real, two_to};
use crate::math::wide::Wide;

#[inline(always)]
pub(in crate::math) fn asin<L: Lanes>(x: Real<L>) -> Real<L> {
    let sine = SmallSine::new(x);
    let (base, factor) = sine.terms_of_asin();
    offset(right_angles(base), factor, sine.angle()).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn acos<L: Lanes>(x: Real<L>) -> Real<L> {
    let sine = SmallSine::new(x);
    let (base, factor) = sine.terms_of_acos(x);
    offset(right_angles(base), factor, sine.angle())
}

#[inline(always)]
pub(in crate::math) fn asin_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let sine = SmallSine::new(x);
    let (base, factor) = sine.terms_of_asin();
    factor.mul_add(sine.angle_single(), base).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn acos_single<L: Lanes>(x: Real<L>) -> Real<L> {
    let sine = SmallSine::new(x);
    let (base, factor) = sine.terms_of_acos(x);
    factor.mul_add(sine.angle_single(), base)
}

/// A sine of at most 1/2: `|x|` itself, or else that of half the angle whose cosine is `|x|`.
struct SmallSine<L: Lanes> {
    halved: Mask<L>,
    value: Real<L>,
    square: Real<L>,
}

impl<L: Lanes> SmallSine<L> {
    #[inline(always)]
    fn new(x: Real<L>) -> Self {
        let size = x.abs();
        let (halved, haversine) = (size.above(0.5), size.mul_add(-0.5, 0.5));
        let value = halved.select(haversine.sqrt(), size);
        Self { halved, value, square: haversine.at_most(size * size) }
    }

    /// `asin(|x|)` as a base and a factor of this sine's angle.
    #[inline(always)]
    fn terms_of_asin(&self) -> (Real<L>, Real<L>) {
        (self.halved.select(FRAC_PI_2, 0.0), self.halved.select(-2.0, 1.0))
    }

    /// `acos(x)` as a base and a factor of this sine's angle.
    #[inline(always)]
    fn terms_of_acos(&self, x: Real<L>) -> (Real<L>, Real<L>) {
        let base = self.halved.select(x.below(0.0).select(PI, 0.0), FRAC_PI_2);
        (base, self.halved.select(2.0, -1.0).flip_sign(x.bits()))
    }

    #[inline(always)]
    fn angle(&self) -> Wide<L> {
        let Self { halved, value, square } = *self;
        let root_error = (-value).mul_add(value, square) * (value + value).rough_reciprocal();
        let low =
            (value * square).mul_add(square.polynomial(&ASIN), halved.select(root_error, 0.0));
        Wide { high: value, low }
    }

    #[inline(always)]
    fn angle_single(&self) -> Real<L> {
        (self.value * self.square).mul_add(self.square.polynomial(&ASIN_SINGLE), self.value)
    }
}

/// The angle that 0, `FRAC_PI_2` or `PI` stands for.
#[inline(always)]
fn right_angles<L: Lanes>(rounded: Real<L>) -> Wide<L> {
    Wide { high: rounded, low: rounded * (HALF_TURN[1] / HALF_TURN[0]) }
}

/// `base + factor * angle`, where the factor is ±1 or ±2.
#[inline(always)]
fn offset<L: Lanes>(base: Wide<L>, factor: Real<L>, angle: Wide<L>) -> Real<L> {
    let sum = Wide::mul_add(factor, angle.high, base.high);
    sum.high + factor.mul_add(angle.low, sum.low + base.low)
}

#[inline(always)]
pub(in crate::math) fn atan<L: Lanes>(x: Real<L>) -> Real<L> {
    let one = Real::splat(1.0);
    Octant::new(x.abs().at_most(two_to(100)), one).angle(one.bits()).flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn atan2<L: Lanes>(y: Real<L>, x: Real<L>) -> Real<L> {
    Octant::new(y.abs(), x.abs()).rescale().angle(x.bits()).flip_sign(y.bits())
}

#[inline(always)]
pub(in crate::math) fn atan2_residual<L: Lanes>(y: Real<L>, x: Real<L>) -> Real<L> {
    let angle = Octant::new(y.abs(), x.abs()).rescale().wide_angle(x.bits());
    angle.flip_sign(y.bits()).above(atan2(y, x))
}

#[inline(always)]
pub(in crate::math) fn atan_single<L: Lanes>(x: Real<L>) -> Real<L> {
    Octant::new(x.abs(), Real::splat(1.0)).angle_single().flip_sign(x.bits())
}

#[inline(always)]
pub(in crate::math) fn atan2_single<L: Lanes>(y: Real<L>, x: Real<L>) -> Real<L> {
    // Numbers far outside the range of `f32` stand in for infinity, and for the divisor of 0 / 0.
    let run = x.abs().at_most(two_to(400)).at_least(two_to(-400));
    let angle = Octant::new(y.abs().at_most(two_to(400)), run).angle_single();
    let base = FRAC_PI_2 - Real::splat(FRAC_PI_2).flip_sign(x.bits());
    (base + angle.flip_sign(x.bits())).flip_sign(y.bits())
}

/// A point of the first quadrant, mirrored if need be so that `rise <= run`.
struct Octant<L: Lanes> {
    mirrored: Mask<L>,
    rise: Real<L>,
    run: Real<L>,
}

impl<L: Lanes> Octant<L> {
    #[inline(always)]
    fn new(y: Real<L>, x: Real<L>) -> Self {
        // A NaN in `y` goes to `rise`, and one in `x` to `run`.
        Self { mirrored: y.above(x), rise: y.at_most(x), run: x.at_least(y) }
    }

    /// Moves the point along its ray, away from zero, underflow, overflow and infinity.
    #[inline(always)]
    fn rescale(self) -> Self {
        let Self { mirrored, rise, run } = self;
        let (tiny, huge) = (run.below(two_to(-900)), run.above(two_to(900)));
        if !(tiny | huge).any_rare() {
            return self;
        }
        let scale = tiny.select(two_to(200), huge.select(two_to(-200), 1.0));
        let infinite = run.above(f64::MAX);
        let rise = infinite.select(rise.above(f64::MAX).select(1.0, rise * 0.0), rise * scale);
        Self { mirrored, rise, run: (infinite | run.equals(0.0)).select(1.0, run * scale) }
    }

    /// The angle of the original point, taken from π where the highest bit of `leftward` is set.
    #[inline(always)]
    fn angle(self, leftward: Bits<L>) -> Real<L> {
        let Tangent { base, factor, t, remainder, denominator } = self.reduce(leftward);
        let (square, t_error) = (t * t, remainder * denominator.rough_reciprocal());
        let low = square.mul_add(t.mul_add(square.polynomial(&ATAN), -t_error), t_error);
        offset(base, factor, Wide { high: t, low })
    }

    /// The same to about 68 bits, as a complex power needs.
    #[inline(always)]
    fn wide_angle(self, leftward: Bits<L>) -> Wide<L> {
        let Tangent { base, factor, t, remainder, denominator } = self.reduce(leftward);
        let t = Wide { high: t, low: remainder / denominator };
        let square = t.times(t);
        let rest = square.high * square.high.polynomial(&ATAN_FOR_POW);
        let series = Wide::splat(FIFTH).add(Wide::exact(rest)).times(square);
        let series = series.add(-Wide::splat(THIRD)).times(square).times(t).add(t);
        base.add(series.flip_sign(factor.bits()))
    }

    /// `atan(q) = atan(c) + atan(t)`, where `t = (q - c) / (1 + q c)`. With `c` one of 0, 1/2 and
    /// 1, the numerator is exact and `|t| <= 1/4`.
    #[inline(always)]
    fn reduce(self, leftward: Bits<L>) -> Tangent<L> {
        let Self { mirrored, rise, run } = self;
        let c = rise.above(run * 0.75).select(1.0, rise.above(run * 0.25).select(0.5, 0.0));
        let (numerator, denominator) = ((-c).mul_add(run, rise), Wide::mul_add(c, rise, run));
        let t = numerator / denominator.high;
        // The last place of this sum is 1/2, so its low bits are `2c`, plus 4 if mirrored.
        let row = (c + mirrored.select(two_to(51) + 2.0, two_to(51))).bits();
        Tangent {
            base: Wide::look_up(row + ((leftward >> 63) << 3), &ATAN_TABLE),
            factor: mirrored.select(-1.0, 1.0).flip_sign(leftward),
            t,
            remainder: (-t).mul_add(denominator.low, (-t).mul_add(denominator.high, numerator)),
            denominator: denominator.high,
        }
    }

    #[inline(always)]
    fn angle_single(self) -> Real<L> {
        let t = self.rise / self.run;
        let square = t * t;
        let angle = (t * square).mul_add(square.polynomial(&ATAN_SINGLE), t);
        self.mirrored.select(FRAC_PI_2 - angle, angle)
    }
}

/// An angle as `base + factor * atan(t + remainder / denominator)`.
struct Tangent<L> {
    base: Wide<L>,
    factor: Real<L>,
    t: Real<L>,
    remainder: Real<L>,
    denominator: Real<L>,
}
