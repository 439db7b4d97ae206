//! Numbers with more than 53 bits, so that a kernel rounds only once at full weight.

use super::lanes::{Lanes, Table};
use super::real::{Bits, Operand, Real};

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
