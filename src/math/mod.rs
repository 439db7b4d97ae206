//! Elementary functions that give the same bits on every CPU, one lane or many.

mod level;

pub(crate) use level::{Level, level};

macro_rules! functions {
    ($($variant:ident $name:literal $arity:literal |$a:ident, $b:pat_param| $body:expr;)*) => {
        /// An elementary function.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function { $($variant),* }

        impl Function {
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub(crate) fn arity(self) -> usize {
                match self { $(Self::$variant => $arity),* }
            }

            pub(crate) fn scalar_f64(self) -> extern "C" fn(f64, f64) -> f64 {
                match self {$(Self::$variant => {
                    extern "C" fn entry($a: f64, $b: f64) -> f64 { $body }
                    entry
                })*}
            }

            pub(crate) fn scalar_f32(self) -> extern "C" fn(f32, f32) -> f32 {
                match self {$(Self::$variant => {
                    extern "C" fn entry(a: f32, b: f32) -> f32 {
                        Function::$variant.scalar_f64()(a.into(), b.into()) as f32
                    }
                    entry
                })*}
            }
        }
    };
}

functions! {
    Exp "exp" 1 |a, _| libm::exp(a);
    Log "log" 1 |a, _| libm::log(a);
    Log10 "log10" 1 |a, _| libm::log10(a);
    Sin "sin" 1 |a, _| libm::sin(a);
    Cos "cos" 1 |a, _| libm::cos(a);
    Tan "tan" 1 |a, _| libm::tan(a);
    Asin "asin" 1 |a, _| libm::asin(a);
    Acos "acos" 1 |a, _| libm::acos(a);
    Atan "atan" 1 |a, _| libm::atan(a);
    Sinh "sinh" 1 |a, _| libm::sinh(a);
    Cosh "cosh" 1 |a, _| libm::cosh(a);
    Tanh "tanh" 1 |a, _| libm::tanh(a);
    Asinh "asinh" 1 |a, _| libm::asinh(a);
    Acosh "acosh" 1 |a, _| libm::acosh(a);
    Atanh "atanh" 1 |a, _| libm::atanh(a);
    Erf "erf" 1 |a, _| libm::erf(a);
    Erfc "erfc" 1 |a, _| libm::erfc(a);
    Gamma "gamma" 1 |a, _| libm::tgamma(a);
    LogGamma "log_gamma" 1 |a, _| libm::lgamma(a);
    Pow "pow" 2 |a, b| libm::pow(a, b);
    Atan2 "atan2" 2 |a, b| libm::atan2(a, b);
    Hypot "hypot" 2 |a, b| libm::hypot(a, b);
}

impl Function {
    pub(crate) fn block_f64(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        let (b, scalar) = (if self.arity() == 2 { b } else { a }, self.scalar_f64());
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = scalar(a, b);
        }
    }

    pub(crate) fn block_f32(self, a: &[f32], b: &[f32], out: &mut [f32]) {
        let (b, scalar) = (if self.arity() == 2 { b } else { a }, self.scalar_f32());
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = scalar(a, b);
        }
    }
}
