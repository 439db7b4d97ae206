//! Numbers with more than 53 bits, so that a kernel rounds only once at full weight.

use std::ops::Neg;

use super::lanes::{Lanes, Table};
use super::real::{Bits, Mask, Operand, Real};

/// The unrounded sum `high + low`. `low` is small beside `high`, but may be far above its last bit.
#[derive(Clone, Copy)]
pub(super) struct Wide<L> {
    pub(super) high: Real<L>,
    pub(super) low: Real<L>,
}

impl<L: Lanes> Wide<L> {
    #[inline(always)]
    pub(super) fn look_up(row: Bits<L>, table: &Table) -> Self {
        let (high, low) = row.look_up(table);
        Self { high, low }
    }

    #[inline(always)]
    pub(super) fn exact(high: Real<L>) -> Self {
        Self { high, low: Real::splat(0.0) }
    }

    #[inline(always)]
    pub(super) fn splat([high, low]: [f64; 2]) -> Self {
        Self { high: Real::splat(high), low: Real::splat(low) }
    }

    #[inline(always)]
    pub(super) fn select(mask: Mask<L>, yes: Self, no: Self) -> Self {
        Self { high: mask.select(yes.high, no.high), low: mask.select(yes.low, no.low) }
    }

    /// The exact sum, whichever is the larger.
    #[inline(always)]
    pub(super) fn any_sum(a: Real<L>, b: Real<L>) -> Self {
        let high = a + b;
        let taken = high - a;
        Self { high, low: (a - (high - taken)) + (b - taken) }
    }

    /// The exact sum, if `large` is 0 or a multiple of the last place of `small`.
    #[inline(always)]
    pub(super) fn sum(large: Real<L>, small: Real<L>) -> Self {
        let high = large + small;
        Self { high, low: (large - high) + small }
    }

    /// The exact product, barring underflow.
    #[inline(always)]
    pub(super) fn product(a: Real<L>, b: Real<L>) -> Self {
        let high = a * b;
        Self { high, low: a.mul_add(b, -high) }
    }

    /// `a * b + large`, if `large` is 0 or about twice the product or more.
    #[inline(always)]
    pub(super) fn mul_add(a: Real<L>, b: impl Operand<Real<L>>, large: Real<L>) -> Self {
        let high = a.mul_add(b, large);
        Self { high, low: a.mul_add(b, large - high) }
    }

    /// Adds a correction to the low part.
    #[inline(always)]
    pub(super) fn plus(self, correction: Real<L>) -> Self {
        Self { high: self.high, low: self.low + correction }
    }

    #[inline(always)]
    pub(super) fn add(self, other: Self) -> Self {
        Self::any_sum(self.high, other.high).plus(self.low + other.low)
    }

    /// The product, without that of the low parts.
    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        let Self { high, low } = Self::product(self.high, other.high);
        Self { high, low: self.low.mul_add(other.high, self.high.mul_add(other.low, low)) }
    }

    /// The square root, if `low` is below `2^-27` of `high`.
    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        let high = self.high.sqrt();
        let remainder = (-high).mul_add(high, self.high) + self.low;
        Self { high, low: remainder / (high + high).at_least(f64::MIN_POSITIVE) }
    }

    /// Negates the lanes in which the highest bit of `signs` is set.
    #[inline(always)]
    pub(super) fn flip_sign(self, signs: Bits<L>) -> Self {
        Self { high: self.high.flip_sign(signs), low: self.low.flip_sign(signs) }
    }

    /// The same number, with a low part below the last bit of the high one.
    #[inline(always)]
    pub(super) fn normalized(self) -> Self {
        Self::sum(self.high, self.low)
    }

    /// How far this lies above a number that is near it.
    #[inline(always)]
    pub(super) fn above(self, near: Real<L>) -> Real<L> {
        (self.high - near) + self.low
    }

    /// The quotient, with one division.
    #[inline(always)]
    pub(super) fn over(self, divisor: Self) -> Self {
        let reciprocal = 1.0 / divisor.round();
        let high = self.round() * reciprocal;
        let remainder =
            (-high).mul_add(divisor.high, self.high) + (-high).mul_add(divisor.low, self.low);
        Self { high, low: remainder * reciprocal }
    }

    #[inline(always)]
    pub(super) fn round(self) -> Real<L> {
        self.high + self.low
    }
}

impl<L: Lanes> Neg for Wide<L> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}
