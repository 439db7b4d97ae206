//! The notation that kernels are written in: operators over any `Lanes`.
//!
//! A debug build does not inline these, as it would give every temporary its own stack slot.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Shl, Shr, Sub};

use super::lanes::{Lanes, Table};

/// Adding this rounds a number below `2^51` to an integer, which the low bits of the sum then hold.
pub(super) const ROUNDER: f64 = 1.5 * two_to(52);

const SIGN: u64 = 1 << 63;

pub(super) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// An `f64` in each lane.
#[derive(Clone, Copy)]
pub(super) struct Real<L>(pub(super) L);

/// A wrapping `u64` in each lane.
#[derive(Clone, Copy)]
pub(super) struct Bits<L>(L);

/// A `bool` in each lane. Every comparison with NaN is false.
#[derive(Clone, Copy)]
pub(super) struct Mask<L: Lanes>(L::Mask);

/// A `V`, or a constant that stands for the same value in each lane.
pub(super) trait Operand<V>: Copy {
    fn spread(self) -> V;
}

macro_rules! operators {
    ($vector:ident of $constant:ident: $($trait:ident $method:ident $operation:ident),*) => {
        impl<L: Lanes> Operand<Self> for $vector<L> {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn spread(self) -> Self {
                self
            }
        }

        impl<L: Lanes> Operand<$vector<L>> for $constant {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn spread(self) -> $vector<L> {
                $vector(L::splat(bytemuck::cast(self)))
            }
        }

        $(
            impl<L: Lanes, Other: Operand<Self>> $trait<Other> for $vector<L> {
                type Output = Self;

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn $method(self, other: Other) -> Self {
                    Self(self.0.$operation(other.spread().0))
                }
            }

            impl<L: Lanes> $trait<$vector<L>> for $constant {
                type Output = $vector<L>;

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn $method(self, other: $vector<L>) -> $vector<L> {
                    $vector(L::splat(bytemuck::cast(self)).$operation(other.0))
                }
            }
        )*
    };
}

operators!(Real of f64: Add add add, Sub sub sub, Mul mul mul, Div div div);
operators!(Bits of u64:
    Add add add_bits, Sub sub sub_bits, BitAnd bitand and_bits, BitXor bitxor xor_bits);

impl<L: Lanes> Real<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn splat(value: f64) -> Self {
        Self(L::splat(value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn bits(self) -> Bits<L> {
        Bits(self.0)
    }

    /// `self * factor + term`, rounded once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn mul_add(self, factor: impl Operand<Self>, term: impl Operand<Self>) -> Self {
        Self(self.0.mul_add(factor.spread().0, term.spread().0))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn abs(self) -> Self {
        (self.bits() & !SIGN).real()
    }

    /// Negates the lanes in which the highest bit of `signs` is set.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn flip_sign(self, signs: Bits<L>) -> Self {
        (self.bits() ^ (signs & SIGN)).real()
    }

    /// The nearest integer, for a number that is not negative.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn nearest_integer(self) -> Self {
        const ALL_INTEGERS: f64 = two_to(52);
        self.below(ALL_INTEGERS).select(self + ALL_INTEGERS - ALL_INTEGERS, self)
    }

    /// A NaN in `self` stays.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn at_most(self, limit: impl Operand<Self>) -> Self {
        Self(limit.spread().0.min(self.0))
    }

    /// A NaN in `self` stays.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn at_least(self, limit: impl Operand<Self>) -> Self {
        Self(limit.spread().0.max(self.0))
    }

    /// Within 5.1% of `1 / self` from `2^-1022` to `2^1020`, and finite at 0. That is enough to
    /// scale a rounding error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn rough_reciprocal(self) -> Self {
        // Negating the bits gives a chord of the hyperbola in each binade, up to 12.5% too high.
        // Starting from 1.8989 in place of 2 centres that error.
        (1.8989_f64.to_bits() + 0.5_f64.to_bits() - self.bits()).real()
    }

    /// The polynomial with these coefficients, the constant term first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        // Horner's rule on the even and the odd terms apart has half the latency.
        let square = self * self;
        let mut halves = [Self::splat(coefficients[N - 1]), Self::splat(coefficients[N - 2])];
        for &coefficient in coefficients[..N - 2].iter().rev() {
            halves = [halves[1], halves[0].mul_add(square, coefficient)];
        }
        let [odd, even] = halves;
        odd.mul_add(self, even)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn below(self, other: impl Operand<Self>) -> Mask<L> {
        Mask(self.0.less(other.spread().0))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn above(self, other: impl Operand<Self>) -> Mask<L> {
        Mask(other.spread().0.less(self.0))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn equals(self, other: impl Operand<Self>) -> Mask<L> {
        Mask(self.0.equal(other.spread().0))
    }
}

impl<L: Lanes> Neg for Real<L> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        (self.bits() ^ SIGN).real()
    }
}

impl<L: Lanes> Bits<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn real(self) -> Real<L> {
        Real(self.0)
    }

    /// The row that the lowest four bits name.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn look_up(self, table: &Table) -> (Real<L>, Real<L>) {
        let (first, second) = self.0.look_up(table);
        (Real(first), Real(second))
    }
}

impl<L: Lanes> Shl<u8> for Bits<L> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shl(self, count: u8) -> Self {
        Self(self.0.shift_left(count))
    }
}

impl<L: Lanes> Shr<u8> for Bits<L> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shr(self, count: u8) -> Self {
        Self(self.0.shift_right(count))
    }
}

impl<L: Lanes> Mask<L> {
    /// Whether a lane needs a path that the others can do without.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn any(self) -> bool {
        L::any(self.0)
    }

    /// Whether a lane needs a slow path. That path must leave the other lanes' results as they are.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn any_rare(self) -> bool {
        let any = L::any_rare(self.0);
        if any {
            std::hint::cold_path();
        }
        any
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn select(self, yes: impl Operand<Real<L>>, no: impl Operand<Real<L>>) -> Real<L> {
        Real(L::select(self.0, yes.spread().0, no.spread().0))
    }
}

impl<L: Lanes> BitAnd for Mask<L> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bitand(self, other: Self) -> Self {
        Self(L::both(self.0, other.0))
    }
}

impl<L: Lanes> BitOr for Mask<L> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bitor(self, other: Self) -> Self {
        Self(L::either(self.0, other.0))
    }
}
