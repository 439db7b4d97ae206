//! Elementary functions that give the same bits on every CPU, for one value or a block.
//!
//! Each algorithm in `kernels` is written once, in the notation of `real` and `wide`, over the
//! exactly specified operations of `lanes`. `entry` makes callable functions of it, and `level`
//! picks among them. Nothing here calls the platform's C library. `docs/accuracy.md` lists the
//! errors.

mod constants;
mod entry;
mod kernels;
mod lanes;
mod level;
mod pieces;
mod real;
#[cfg(test)]
mod tests;
mod wide;

use std::sync::LazyLock;

use entry::{Element, Entries, Kernel};
use kernels::{
    erf, exp, gamma, hyperbolic, hypot, inverse_hyperbolic, inverse_trig, log, pow, trig,
};
use lanes::Lanes;
pub(crate) use lanes::trace::{Operation, Trace};
pub(crate) use level::{Level, level};
use real::Real;

/// Declares `Function` from rows of variant, name, arity, and kernels for `f64` and `f32`.
macro_rules! functions {
    ($($variant:ident $name:literal $arity:tt $double:path, $single:path;)*) => {
        /// An elementary function, with the special cases of C99. `Atan2` takes `(y, x)`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function {
            $($variant),*
        }

        impl Function {
            #[cfg(test)]
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),*
                }
            }

            pub(crate) fn arity(self) -> usize {
                match self {
                    $(Self::$variant => $arity),*
                }
            }

            fn entries<T: Element>(self, level: Level) -> Entries<T> {
                match self {
                    $(Self::$variant => kernel!($arity, $double, $single, This => lanes::entries::<This, T>(level))),*
                }
            }

            /// What it does with ordinary arguments, if that is one straight line.
            pub(crate) fn trace(self, is_double: bool) -> Option<&'static Trace> {
                match self {
                    $(Self::$variant => kernel!($arity, $double, $single, This => {
                        static TRACES: LazyLock<[Option<Trace>; 2]> = LazyLock::new(lanes::trace::traces::<This>);
                        TRACES[usize::from(is_double)].as_ref()
                    })),*
                }
            }
        }
    };
}

/// Evaluates an expression in which `$This` is a pair of kernels, for `f64` and for `f32`.
macro_rules! kernel {
    ($arity:tt, $double:path, $single:path, $This:ident => $value:expr) => {{
        struct $This;
        impl Kernel for $This {
            #[inline(always)]
            fn double<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
                call!($arity, $double, a, b)
            }

            #[inline(always)]
            fn single<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
                call!($arity, $single, a, b)
            }
        }
        $value
    }};
}

/// Passes a function as many of two arguments as it takes.
macro_rules! call {
    (1, $function:path, $a:expr, $b:expr) => {{
        let _ = $b;
        $function($a)
    }};
    (2, $function:path, $a:expr, $b:expr) => {
        $function($a, $b)
    };
}

functions! {
    Exp "exp" 1 exp::exp, exp::exp_single;
    Exp2 "exp2" 1 exp::exp2, exp::exp2_single;
    Expm1 "expm1" 1 exp::expm1, exp::expm1_single;
    Log "log" 1 log::log, log::log_single;
    Log2 "log2" 1 log::log2, log::log2_single;
    Log10 "log10" 1 log::log10, log::log10_single;
    Log1p "log1p" 1 log::log1p, log::log1p_single;
    Sin "sin" 1 trig::sin, trig::sin_single;
    Cos "cos" 1 trig::cos, trig::cos_single;
    Tan "tan" 1 trig::tan, trig::tan_single;
    Asin "asin" 1 inverse_trig::asin, inverse_trig::asin_single;
    Acos "acos" 1 inverse_trig::acos, inverse_trig::acos_single;
    Atan "atan" 1 inverse_trig::atan, inverse_trig::atan_single;
    Sinh "sinh" 1 hyperbolic::sinh, hyperbolic::sinh_single;
    Cosh "cosh" 1 hyperbolic::cosh, hyperbolic::cosh_single;
    Tanh "tanh" 1 hyperbolic::tanh, hyperbolic::tanh_single;
    Asinh "asinh" 1 inverse_hyperbolic::asinh, inverse_hyperbolic::asinh_single;
    Acosh "acosh" 1 inverse_hyperbolic::acosh, inverse_hyperbolic::acosh_single;
    Atanh "atanh" 1 inverse_hyperbolic::atanh, inverse_hyperbolic::atanh_single;
    Erf "erf" 1 erf::erf, erf::erf_single;
    Erfc "erfc" 1 erf::erfc, erf::erfc_single;
    Gamma "gamma" 1 gamma::gamma, gamma::gamma;
    LogGamma "log_gamma" 1 gamma::log_gamma, gamma::log_gamma;
    Cbrt "cbrt" 1 pow::cbrt, pow::cbrt_single;
    Pow "pow" 2 pow::pow, pow::pow_single;
    Atan2 "atan2" 2 inverse_trig::atan2, inverse_trig::atan2_single;
    Hypot "hypot" 2 hypot::hypot, hypot::hypot_single;

    ExpResidual "exp_residual" 1 exp::exp_residual, zero;
    Expm1Residual "expm1_residual" 1 exp::expm1_residual, zero;
    LogResidual "log_residual" 1 log::log_residual, zero;
    SinResidual "sin_residual" 1 trig::sin_residual, zero;
    CosResidual "cos_residual" 1 trig::cos_residual, zero;
    AsinhResidual "asinh_residual" 1 inverse_hyperbolic::asinh_residual, zero;
    Atan2Residual "atan2_residual" 2 inverse_trig::atan2_residual, zero_of_two;
}

/// A single needs no residual: a recipe gets more digits by widening it.
#[inline(always)]
fn zero<L: Lanes>(_: Real<L>) -> Real<L> {
    Real::splat(0.0)
}

#[inline(always)]
fn zero_of_two<L: Lanes>(a: Real<L>, _: Real<L>) -> Real<L> {
    zero(a)
}

impl Function {
    /// The function that gives the true value less this one's rounded `f64`, where there is one.
    /// With it a recipe can carry extra digits. It is meaningless where this one is not finite, and
    /// its derivative counts as zero.
    pub(crate) fn residual(self) -> Option<Self> {
        Some(match self {
            Self::Exp => Self::ExpResidual,
            Self::Expm1 => Self::Expm1Residual,
            Self::Log => Self::LogResidual,
            Self::Sin => Self::SinResidual,
            Self::Cos => Self::CosResidual,
            Self::Asinh => Self::AsinhResidual,
            Self::Atan2 => Self::Atan2Residual,
            _ => return None,
        })
    }

    /// The best one-lane variant for this CPU, which generated code calls by address. A function
    /// of one argument ignores the second.
    pub(crate) fn scalar_f64(self) -> extern "C" fn(f64, f64) -> f64 {
        self.entries(level()).scalar
    }

    /// Like `scalar_f64`.
    pub(crate) fn scalar_f32(self) -> extern "C" fn(f32, f32) -> f32 {
        self.entries(level()).scalar
    }

    /// Evaluates slices of any one length. A function of one argument ignores `b`.
    pub(crate) fn block_f64(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        self.block(level(), a, b, out);
    }

    /// Like `block_f64`.
    pub(crate) fn block_f32(self, a: &[f32], b: &[f32], out: &mut [f32]) {
        self.block(level(), a, b, out);
    }

    fn block<T: Element>(self, level: Level, a: &[T], b: &[T], out: &mut [T]) {
        self.entries(level).block(a, if self.arity() == 2 { b } else { a }, out);
    }
}
