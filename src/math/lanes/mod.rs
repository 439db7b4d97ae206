//! The few operations that the kernels need from a CPU, and their implementations.
//!
//! Each operation is exactly specified, by IEEE 754 or as integer arithmetic. That is why a kernel
//! gives the same bits at every width, and why there are no reciprocal estimates here.

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
mod pair;
mod scalar;
pub(super) mod trace;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::Level;
use super::entry::{Element, Entries, Kernel};

/// A kernel compiled for a level, or for the baseline if this CPU lacks that level.
pub(super) fn entries<K: Kernel, T: Element>(level: Level) -> Entries<T> {
    let vector = match level {
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        Level::Neon => Some(neon::entries::<K, T>()),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => x86::entries::<K, T>(level),
        _ => None,
    };
    vector.unwrap_or_else(scalar::entries::<K, T>)
}

/// The number of lanes of every implementation divides this.
pub(super) const MAX_LANES: usize = 16;

/// Some `f64` values that are worked on side by side. Kernels use it through `Real`.
pub(super) trait Lanes: Copy {
    const COUNT: usize;
    /// A truth value for each lane.
    type Mask: Copy;

    fn splat(value: f64) -> Self;
    /// Reads the first `COUNT` values, and panics if there are fewer. The next three do likewise.
    fn load(from: &[f64]) -> Self;
    fn load_f32(from: &[f32]) -> Self;
    fn store(self, to: &mut [f64]);
    fn store_f32(self, to: &mut [f32]);

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `if self < other { self } else { other }`, also for NaN and zeros.
    fn min(self, other: Self) -> Self;
    /// `if self > other { self } else { other }`, also for NaN and zeros.
    fn max(self, other: Self) -> Self;

    // These treat a lane as a `u64`, and wrap.
    fn and_bits(self, other: Self) -> Self;
    fn xor_bits(self, other: Self) -> Self;
    fn add_bits(self, other: Self) -> Self;
    fn sub_bits(self, other: Self) -> Self;
    fn shift_left(self, count: u8) -> Self;
    fn shift_right(self, count: u8) -> Self;
    /// The row that the lowest four bits of each lane name.
    fn look_up(self, table: &Table) -> (Self, Self);

    fn less(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn any(mask: Self::Mask) -> bool;
    /// Like `any`, for a mask that ordinary arguments leave clear.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any_rare(mask: Self::Mask) -> bool {
        Self::any(mask)
    }
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
}

/// Sixteen pairs of numbers: few enough for AVX-512 to keep a column in two registers.
#[repr(C, align(64))]
pub(super) struct Table {
    rows: [[f64; 2]; 16],
    #[cfg(target_arch = "x86_64")]
    columns: [[f64; 16]; 2],
}

impl Table {
    pub(super) const fn new(rows: [[f64; 2]; 16]) -> Self {
        Self {
            rows,
            #[cfg(target_arch = "x86_64")]
            columns: {
                let mut columns = [[0.0; 16]; 2];
                let mut row = 0;
                while row < 16 {
                    [columns[0][row], columns[1][row]] = rows[row];
                    row += 1;
                }
                columns
            },
        }
    }

    #[inline(always)]
    fn row(&self, index: u64) -> &[f64; 2] {
        &self.rows[(index % 16) as usize]
    }
}

/// Inlines each method into the entry point, which alone has the target features to inline an
/// intrinsic. A debug build keeps the calls, since it gives every temporary its own stack slot.
macro_rules! inlined {
    ($($method:item)*) => {
        $(#[cfg_attr(not(debug_assertions), inline(always))] $method)*
    };
}
use inlined;

/// Like `inlined`, for methods whose bodies are vector intrinsics.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
macro_rules! intrinsics {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {
        $crate::math::lanes::inlined! {$(
            fn $name $parameters $(-> $result)? {
                // SAFETY: A vector type is private to its module, which uses it only in entry
                // points that it hands out after checking the CPU. Each pointer comes from a slice
                // or an array of the length that is accessed, and need not be aligned.
                unsafe { $body }
            }
        )*}
    };
}
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
use intrinsics;
