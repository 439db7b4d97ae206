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
mod real;
#[cfg(test)]
mod tests;
mod wide;

use entry::{Element, Entries, Kernel};
use kernels::{exp, hyperbolic, inverse_trig, log, pow, trig};
use lanes::Lanes;
pub(crate) use level::{Level, level};
use real::Real;

/// Declares `Function` from rows of variant, name, arity and implementation.
macro_rules! functions {
    ($($variant:ident $name:literal $arity:tt $source:ident!($($path:path),+);)*) => {
        /// An elementary function, with the special cases of C99. `Atan2` takes `(y, x)`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function {
            $($variant),*
        }

        impl Function {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$variant),*];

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
                    $(Self::$variant => $source!(level, $arity, $($path),+)),*
                }
            }
        }
    };
}

/// The entry points of a pair of kernels, for `f64` and for `f32`.
macro_rules! kernel {
    ($level:ident, $arity:tt, $double:path, $single:path) => {{
        struct This;
        impl Kernel for This {
            #[inline(always)]
            fn double<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
                call!($arity, $double, a, b)
            }

            #[inline(always)]
            fn single<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
                call!($arity, $single, a, b)
            }
        }
        lanes::entries::<This, T>($level)
    }};
}

/// The entry points of a plain `f64` function, which serves `f32` and every level too.
macro_rules! one_lane {
    ($level:ident, $arity:tt, $function:path) => {{
        extern "C" fn scalar<T: Element>(a: T, b: T) -> T {
            let (a, b): (f64, f64) = (a.into(), b.into());
            T::round_from(call!($arity, $function, a, b))
        }
        Entries { scalar: scalar::<T>, groups: None }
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
    Exp "exp" 1 kernel!(exp::exp, exp::exp_single);
    Log "log" 1 kernel!(log::log, log::log_single);
    Log10 "log10" 1 kernel!(log::log10, log::log10_single);
    Sin "sin" 1 kernel!(trig::sin, trig::sin_single);
    Cos "cos" 1 kernel!(trig::cos, trig::cos_single);
    Tan "tan" 1 kernel!(trig::tan, trig::tan_single);
    Asin "asin" 1 kernel!(inverse_trig::asin, inverse_trig::asin_single);
    Acos "acos" 1 kernel!(inverse_trig::acos, inverse_trig::acos_single);
    Atan "atan" 1 kernel!(inverse_trig::atan, inverse_trig::atan_single);
    Sinh "sinh" 1 kernel!(hyperbolic::sinh, hyperbolic::sinh_single);
    Cosh "cosh" 1 kernel!(hyperbolic::cosh, hyperbolic::cosh_single);
    Tanh "tanh" 1 kernel!(hyperbolic::tanh, hyperbolic::tanh_single);
    Asinh "asinh" 1 one_lane!(libm::asinh);
    Acosh "acosh" 1 one_lane!(acosh);
    Atanh "atanh" 1 one_lane!(libm::atanh);
    Erf "erf" 1 one_lane!(libm::erf);
    Erfc "erfc" 1 one_lane!(libm::erfc);
    Gamma "gamma" 1 one_lane!(libm::tgamma);
    LogGamma "log_gamma" 1 one_lane!(libm::lgamma);
    Pow "pow" 2 kernel!(pow::pow, pow::pow_single);
    Atan2 "atan2" 2 kernel!(inverse_trig::atan2, inverse_trig::atan2_single);
    Hypot "hypot" 2 one_lane!(libm::hypot);
}

/// `libm::acosh` alone turns some large negative arguments into numbers.
fn acosh(x: f64) -> f64 {
    if x < 1.0 { f64::NAN } else { libm::acosh(x) }
}

impl Function {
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
