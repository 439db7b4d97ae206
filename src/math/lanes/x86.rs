//! AVX2 and AVX-512, and one lane with the FMA instruction.

use std::arch::x86_64::*;
use std::mem::transmute;

use bytemuck::cast;

use super::pair::Pair;
use super::scalar::{Fma, Scalar};
use super::{Lanes, Table, intrinsics};
use crate::math::Level;
use crate::math::entry::{Element, Entries, Groups, Kernel, apply_to_block, apply_to_one};

/// The entry points of a level, if it is one of x86-64 and this CPU has it.
pub(super) fn entries<K: Kernel, T: Element>(level: Level) -> Option<Entries<T>> {
    let scalar: unsafe extern "C" fn(T, T) -> T = scalar::<K, T>;
    let groups: unsafe fn(&[T], &[T], &mut [T]) = match level {
        Level::Avx2 => groups_avx2::<K, T>,
        Level::Avx512 => groups_avx512::<K, T>,
        Level::Baseline | Level::Neon => return None,
    };
    // SAFETY: The functions need only their target features, which an available level includes.
    level.is_available().then(|| unsafe {
        Entries {
            scalar: transmute::<unsafe extern "C" fn(T, T) -> T, extern "C" fn(T, T) -> T>(scalar),
            groups: Some(transmute::<unsafe fn(&[T], &[T], &mut [T]), Groups<T>>(groups)),
        }
    })
}

#[target_feature(enable = "avx2,fma")]
extern "C" fn scalar<K: Kernel, T: Element>(a: T, b: T) -> T {
    apply_to_one::<K, T, Scalar<Fma3>>(a, b)
}

#[target_feature(enable = "avx2,fma")]
fn groups_avx2<K: Kernel, T: Element>(a: &[T], b: &[T], out: &mut [T]) {
    apply_to_block::<K, T, Pair<Avx2>>(a, b, out);
}

#[target_feature(enable = "avx512f,avx512dq")]
fn groups_avx512<K: Kernel, T: Element>(a: &[T], b: &[T], out: &mut [T]) {
    apply_to_block::<K, T, Pair<Avx512>>(a, b, out);
}

#[derive(Clone, Copy)]
struct Fma3;

impl Fma for Fma3 {
    intrinsics! {
        fn fma(a: f64, b: f64, c: f64) -> f64 {
            _mm_cvtsd_f64(_mm_fmadd_sd(_mm_set_sd(a), _mm_set_sd(b), _mm_set_sd(c)))
        }
    }
}

#[derive(Clone, Copy)]
struct Avx2(__m256d);

impl Avx2 {
    intrinsics! {
        fn bits(self) -> __m256i { _mm256_castpd_si256(self.0) }
        fn from_bits(bits: __m256i) -> Self { Self(_mm256_castsi256_pd(bits)) }
    }
}

impl Lanes for Avx2 {
    const COUNT: usize = 4;
    type Mask = __m256d;

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm256_set1_pd(value)) }
        fn load(from: &[f64]) -> Self { Self(_mm256_loadu_pd(from[..4].as_ptr())) }
        fn load_f32(from: &[f32]) -> Self {
            Self(_mm256_cvtps_pd(_mm_loadu_ps(from[..4].as_ptr())))
        }
        fn store(self, to: &mut [f64]) { _mm256_storeu_pd(to[..4].as_mut_ptr(), self.0) }
        fn store_f32(self, to: &mut [f32]) {
            _mm_storeu_ps(to[..4].as_mut_ptr(), _mm256_cvtpd_ps(self.0))
        }

        fn add(self, other: Self) -> Self { Self(_mm256_add_pd(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm256_sub_pd(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm256_mul_pd(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(_mm256_div_pd(self.0, other.0)) }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_pd(self.0)) }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(_mm256_fmadd_pd(self.0, factor.0, term.0))
        }
        fn min(self, other: Self) -> Self { Self(_mm256_min_pd(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_pd(self.0, other.0)) }

        fn and_bits(self, other: Self) -> Self { Self(_mm256_and_pd(self.0, other.0)) }
        fn xor_bits(self, other: Self) -> Self { Self(_mm256_xor_pd(self.0, other.0)) }
        fn add_bits(self, other: Self) -> Self {
            Self::from_bits(_mm256_add_epi64(self.bits(), other.bits()))
        }
        fn sub_bits(self, other: Self) -> Self {
            Self::from_bits(_mm256_sub_epi64(self.bits(), other.bits()))
        }
        fn shift_left(self, count: u8) -> Self {
            Self::from_bits(_mm256_sllv_epi64(self.bits(), _mm256_set1_epi64x(count.into())))
        }
        fn shift_right(self, count: u8) -> Self {
            Self::from_bits(_mm256_srlv_epi64(self.bits(), _mm256_set1_epi64x(count.into())))
        }
        // Four loads of a whole row beat two gathers, by far on AMD.
        fn look_up(self, table: &Table) -> (Self, Self) {
            let [a, b, c, d]: [u64; 4] = cast(self.0);
            let even = _mm256_loadu2_m128d(table.row(c).as_ptr(), table.row(a).as_ptr());
            let odd = _mm256_loadu2_m128d(table.row(d).as_ptr(), table.row(b).as_ptr());
            (Self(_mm256_unpacklo_pd(even, odd)), Self(_mm256_unpackhi_pd(even, odd)))
        }

        fn less(self, other: Self) -> __m256d { _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0) }
        fn equal(self, other: Self) -> __m256d { _mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, other.0) }
        fn both(a: __m256d, b: __m256d) -> __m256d { _mm256_and_pd(a, b) }
        fn either(a: __m256d, b: __m256d) -> __m256d { _mm256_or_pd(a, b) }
        fn any(mask: __m256d) -> bool { _mm256_movemask_pd(mask) != 0 }
        fn select(mask: __m256d, yes: Self, no: Self) -> Self {
            Self(_mm256_blendv_pd(no.0, yes.0, mask))
        }
    }
}

#[derive(Clone, Copy)]
struct Avx512(__m512d);

impl Avx512 {
    intrinsics! {
        fn bits(self) -> __m512i { _mm512_castpd_si512(self.0) }
        fn from_bits(bits: __m512i) -> Self { Self(_mm512_castsi512_pd(bits)) }
        fn pick_from(self, column: &[f64; 16]) -> Self {
            let (low, high) = (Self::load(column), Self::load(&column[8..]));
            Self(_mm512_permutex2var_pd(low.0, self.bits(), high.0))
        }
    }
}

impl Lanes for Avx512 {
    const COUNT: usize = 8;
    type Mask = __mmask8;

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm512_set1_pd(value)) }
        fn load(from: &[f64]) -> Self { Self(_mm512_loadu_pd(from[..8].as_ptr())) }
        fn load_f32(from: &[f32]) -> Self {
            Self(_mm512_cvtps_pd(_mm256_loadu_ps(from[..8].as_ptr())))
        }
        fn store(self, to: &mut [f64]) { _mm512_storeu_pd(to[..8].as_mut_ptr(), self.0) }
        fn store_f32(self, to: &mut [f32]) {
            _mm256_storeu_ps(to[..8].as_mut_ptr(), _mm512_cvtpd_ps(self.0))
        }

        fn add(self, other: Self) -> Self { Self(_mm512_add_pd(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm512_sub_pd(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm512_mul_pd(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(_mm512_div_pd(self.0, other.0)) }
        fn sqrt(self) -> Self { Self(_mm512_sqrt_pd(self.0)) }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(_mm512_fmadd_pd(self.0, factor.0, term.0))
        }
        fn min(self, other: Self) -> Self { Self(_mm512_min_pd(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_pd(self.0, other.0)) }

        fn and_bits(self, other: Self) -> Self { Self(_mm512_and_pd(self.0, other.0)) }
        fn xor_bits(self, other: Self) -> Self { Self(_mm512_xor_pd(self.0, other.0)) }
        fn add_bits(self, other: Self) -> Self {
            Self::from_bits(_mm512_add_epi64(self.bits(), other.bits()))
        }
        fn sub_bits(self, other: Self) -> Self {
            Self::from_bits(_mm512_sub_epi64(self.bits(), other.bits()))
        }
        fn shift_left(self, count: u8) -> Self {
            Self::from_bits(_mm512_sllv_epi64(self.bits(), _mm512_set1_epi64(count.into())))
        }
        fn shift_right(self, count: u8) -> Self {
            Self::from_bits(_mm512_srlv_epi64(self.bits(), _mm512_set1_epi64(count.into())))
        }

        fn less(self, other: Self) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0) }
        fn equal(self, other: Self) -> __mmask8 {
            _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, other.0)
        }
        fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
            Self(_mm512_mask_blend_pd(mask, no.0, yes.0))
        }
    }

    super::inlined! {
        fn look_up(self, table: &Table) -> (Self, Self) {
            (self.pick_from(&table.columns[0]), self.pick_from(&table.columns[1]))
        }
        fn both(a: __mmask8, b: __mmask8) -> __mmask8 { a & b }
        fn either(a: __mmask8, b: __mmask8) -> __mmask8 { a | b }
        fn any(mask: __mmask8) -> bool { mask != 0 }
    }
}
