//! One lane. This is the definition that the vector implementations follow.

use std::marker::PhantomData;

use super::{Lanes, Table, inlined};
use crate::math::entry::{Element, Entries, Kernel, apply_to_one};

/// Entry points that run on any CPU.
pub(super) fn entries<K: Kernel, T: Element>() -> Entries<T> {
    extern "C" fn scalar<K: Kernel, T: Element>(a: T, b: T) -> T {
        apply_to_one::<K, T, Scalar<PortableFma>>(a, b)
    }
    Entries { scalar: scalar::<K, T>, groups: None }
}

/// A way to multiply and add with one rounding.
pub(super) trait Fma: Copy {
    fn fma(a: f64, b: f64, c: f64) -> f64;
}

/// Exact on any CPU: `libm` falls back on integer arithmetic where there is no instruction.
#[derive(Clone, Copy)]
struct PortableFma;

impl Fma for PortableFma {
    #[inline]
    fn fma(a: f64, b: f64, c: f64) -> f64 {
        libm::fma(a, b, c)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scalar<F>(f64, PhantomData<F>);

impl<F: Fma> Scalar<F> {
    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        Self::splat(f64::from_bits(bits))
    }
}

impl<F: Fma> Lanes for Scalar<F> {
    const COUNT: usize = 1;
    type Mask = bool;

    inlined! {
        fn splat(value: f64) -> Self { Self(value, PhantomData) }
        fn load(from: &[f64]) -> Self { Self::splat(from[0]) }
        fn load_f32(from: &[f32]) -> Self { Self::splat(from[0].into()) }
        fn store(self, to: &mut [f64]) { to[0] = self.0 }
        fn store_f32(self, to: &mut [f32]) { to[0] = self.0 as f32 }

        fn add(self, other: Self) -> Self { Self::splat(self.0 + other.0) }
        fn sub(self, other: Self) -> Self { Self::splat(self.0 - other.0) }
        fn mul(self, other: Self) -> Self { Self::splat(self.0 * other.0) }
        fn div(self, other: Self) -> Self { Self::splat(self.0 / other.0) }
        fn sqrt(self) -> Self { Self::splat(self.0.sqrt()) }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self::splat(F::fma(self.0, factor.0, term.0))
        }
        fn min(self, other: Self) -> Self { if self.0 < other.0 { self } else { other } }
        fn max(self, other: Self) -> Self { if self.0 > other.0 { self } else { other } }

        fn and_bits(self, other: Self) -> Self {
            Self::from_bits(self.0.to_bits() & other.0.to_bits())
        }
        fn xor_bits(self, other: Self) -> Self {
            Self::from_bits(self.0.to_bits() ^ other.0.to_bits())
        }
        fn add_bits(self, other: Self) -> Self {
            Self::from_bits(self.0.to_bits().wrapping_add(other.0.to_bits()))
        }
        fn sub_bits(self, other: Self) -> Self {
            Self::from_bits(self.0.to_bits().wrapping_sub(other.0.to_bits()))
        }
        fn shift_left(self, count: u8) -> Self { Self::from_bits(self.0.to_bits() << count) }
        fn shift_right(self, count: u8) -> Self { Self::from_bits(self.0.to_bits() >> count) }
        fn look_up(self, table: &Table) -> (Self, Self) {
            let &[first, second] = table.row(self.0.to_bits());
            (Self::splat(first), Self::splat(second))
        }

        fn less(self, other: Self) -> bool { self.0 < other.0 }
        fn equal(self, other: Self) -> bool { self.0 == other.0 }
        fn both(a: bool, b: bool) -> bool { a & b }
        fn either(a: bool, b: bool) -> bool { a | b }
        fn any(mask: bool) -> bool { mask }
        fn select(mask: bool, yes: Self, no: Self) -> Self { if mask { yes } else { no } }
    }
}
