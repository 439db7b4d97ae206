//! NEON, and one lane with the fused multiply-add that comes with it.

use std::arch::aarch64::*;

use super::pair::Pair;
use super::scalar::{Fma, Scalar};
use super::{Lanes, Table, intrinsics};
use crate::math::entry::{Element, Entries, Kernel, apply_to_block, apply_to_one};

/// These need no check of the CPU: the module is compiled only for targets that have NEON.
pub(super) fn entries<K: Kernel, T: Element>() -> Entries<T> {
    extern "C" fn scalar<K: Kernel, T: Element>(a: T, b: T) -> T {
        apply_to_one::<K, T, Scalar<Fmadd>>(a, b)
    }
    Entries { scalar: scalar::<K, T>, groups: Some(apply_to_block::<K, T, Pair<Neon>>) }
}

#[derive(Clone, Copy)]
struct Fmadd;

impl Fma for Fmadd {
    #[inline(always)]
    fn fma(a: f64, b: f64, c: f64) -> f64 {
        a.mul_add(b, c)
    }
}

#[derive(Clone, Copy)]
struct Neon(float64x2_t);

impl Neon {
    intrinsics! {
        fn bits(self) -> uint64x2_t { vreinterpretq_u64_f64(self.0) }
        fn from_bits(bits: uint64x2_t) -> Self { Self(vreinterpretq_f64_u64(bits)) }
    }
}

impl Lanes for Neon {
    const COUNT: usize = 2;
    type Mask = uint64x2_t;

    intrinsics! {
        fn splat(value: f64) -> Self { Self(vdupq_n_f64(value)) }
        fn load(from: &[f64]) -> Self { Self(vld1q_f64(from[..2].as_ptr())) }
        fn load_f32(from: &[f32]) -> Self { Self(vcvt_f64_f32(vld1_f32(from[..2].as_ptr()))) }
        fn store(self, to: &mut [f64]) { vst1q_f64(to[..2].as_mut_ptr(), self.0) }
        fn store_f32(self, to: &mut [f32]) { vst1_f32(to[..2].as_mut_ptr(), vcvt_f32_f64(self.0)) }

        fn add(self, other: Self) -> Self { Self(vaddq_f64(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(vsubq_f64(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(vmulq_f64(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(vdivq_f64(self.0, other.0)) }
        fn sqrt(self) -> Self { Self(vsqrtq_f64(self.0)) }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(vfmaq_f64(term.0, self.0, factor.0))
        }
        // The `fmin` and `fmax` instructions have other rules for NaN and zeros.
        fn min(self, other: Self) -> Self { Self::select(vcltq_f64(self.0, other.0), self, other) }
        fn max(self, other: Self) -> Self { Self::select(vcgtq_f64(self.0, other.0), self, other) }

        fn and_bits(self, other: Self) -> Self {
            Self::from_bits(vandq_u64(self.bits(), other.bits()))
        }
        fn xor_bits(self, other: Self) -> Self {
            Self::from_bits(veorq_u64(self.bits(), other.bits()))
        }
        fn add_bits(self, other: Self) -> Self {
            Self::from_bits(vaddq_u64(self.bits(), other.bits()))
        }
        fn sub_bits(self, other: Self) -> Self {
            Self::from_bits(vsubq_u64(self.bits(), other.bits()))
        }
        fn shift_left(self, count: u8) -> Self {
            Self::from_bits(vshlq_u64(self.bits(), vdupq_n_s64(count.into())))
        }
        fn shift_right(self, count: u8) -> Self {
            Self::from_bits(vshlq_u64(self.bits(), vdupq_n_s64(-i64::from(count))))
        }
        fn look_up(self, table: &Table) -> (Self, Self) {
            let low = vld1q_f64(table.row(vgetq_lane_u64::<0>(self.bits())).as_ptr());
            let high = vld1q_f64(table.row(vgetq_lane_u64::<1>(self.bits())).as_ptr());
            (Self(vzip1q_f64(low, high)), Self(vzip2q_f64(low, high)))
        }

        fn less(self, other: Self) -> uint64x2_t { vcltq_f64(self.0, other.0) }
        fn equal(self, other: Self) -> uint64x2_t { vceqq_f64(self.0, other.0) }
        fn both(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t { vandq_u64(a, b) }
        fn either(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t { vorrq_u64(a, b) }
        fn any(mask: uint64x2_t) -> bool { vmaxvq_u32(vreinterpretq_u32_u64(mask)) != 0 }
        fn select(mask: uint64x2_t, yes: Self, no: Self) -> Self {
            Self(vbslq_f64(mask, yes.0, no.0))
        }
    }
}
