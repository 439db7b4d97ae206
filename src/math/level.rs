//! Which vector instructions to use.

use std::sync::LazyLock;

/// A set of vector instructions. The level decides the speed, never the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// One lane, and no fused multiply-add is assumed.
    Baseline,
    /// The 128-bit vectors of aarch64.
    Neon,
    /// AVX2 with FMA.
    Avx2,
    /// AVX-512 F, BW, DQ and VL, on top of `Avx2`.
    Avx512,
}

/// The best level of this CPU that `EXPRLIFT_SIMD=baseline|avx2|avx512` allows, detected once.
#[inline]
pub(crate) fn level() -> Level {
    static LEVEL: LazyLock<Level> = LazyLock::new(|| {
        let cap = match std::env::var("EXPRLIFT_SIMD").as_deref() {
            Ok("baseline") => Level::Baseline,
            Ok("avx2") => Level::Avx2,
            _ => Level::Avx512,
        };
        Level::available().filter(|&level| level <= cap).max().unwrap_or(Level::Baseline)
    });
    *LEVEL
}

impl Level {
    /// Every level that this CPU can run.
    pub(super) fn available() -> impl Iterator<Item = Self> {
        [Self::Baseline, Self::Neon, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|level| level.is_available())
    }

    pub(super) fn is_available(self) -> bool {
        match self {
            Self::Baseline => true,
            Self::Neon => cfg!(all(target_arch = "aarch64", target_feature = "neon")),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_available()
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
            }
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Avx512 => false,
        }
    }
}
