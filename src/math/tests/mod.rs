//! Tests of the module, and what they share.

mod accuracy;
mod agreement;
mod special_values;

use std::fmt::Debug;

use super::entry::Element;
use super::{Function, Level};

trait Float: Element + Debug + Into<f64> {
    const NAME: &str;
    const PRECISION: i32;
    const LEAST: f64;
    fn round_from(value: f64) -> Self;
    /// Takes as many of the lowest bits as fit.
    fn with_bits(bits: u64) -> Self;
}

impl Float for f64 {
    const NAME: &str = "f64";
    const PRECISION: i32 = 53;
    const LEAST: f64 = f64::from_bits(1);

    fn round_from(value: f64) -> Self {
        value
    }

    fn with_bits(bits: u64) -> Self {
        Self::from_bits(bits)
    }
}

impl Float for f32 {
    const NAME: &str = "f32";
    const PRECISION: i32 = 24;
    const LEAST: f64 = f32::from_bits(1) as f64;

    fn round_from(value: f64) -> Self {
        value as f32
    }

    fn with_bits(bits: u64) -> Self {
        Self::from_bits(bits as u32)
    }
}

/// Equal bits, except that any NaN equals any NaN.
fn same<T: Float>(a: T, b: T) -> bool {
    let (a, b): (f64, f64) = (a.into(), b.into());
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

/// The spacing of `T` just above the magnitude of a finite value.
fn ulp<T: Float>(value: f64) -> f64 {
    let binade = f64::from_bits(value.to_bits() & f64::INFINITY.to_bits());
    libm::scalbn(binade, 1 - T::PRECISION).max(T::LEAST)
}

/// The function's results, once every level, one lane at a time and by blocks, has given the same.
fn evaluate<T: Float>(function: Function, cases: &[(T, T)]) -> Vec<T> {
    let one_by_one = |level| {
        let scalar = function.entries::<T>(level).scalar;
        cases.iter().map(|&(a, b)| scalar(a, b)).collect::<Vec<_>>()
    };
    let expected = one_by_one(Level::Baseline);
    let (a, b): (Vec<T>, Vec<T>) = cases.iter().copied().unzip();
    for level in Level::available() {
        let mut block = a.clone();
        function.block(level, &a, &b, &mut block);
        for (way, results) in [("block", block), ("scalar", one_by_one(level))] {
            for ((case, &got), &expected) in cases.iter().zip(&results).zip(&expected) {
                assert!(
                    same(got, expected),
                    "{function:?}{case:?}: {level:?} {way} gives {got:?}, the baseline {expected:?}"
                );
            }
        }
    }
    expected
}

/// Every pair of zeros, infinities, NaN, ends of ranges and integers odd and even.
fn awkward_cases<T: Float>(function: Function) -> Vec<(T, T)> {
    let small = [0.0, T::LEAST, f64::MIN_POSITIVE, 1e-300, f32::MIN_POSITIVE.into(), 1e-20, 0.25];
    let moderate = [0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 20.0, 89.0, 104.0, 709.0, 710.0, 711.0, 746.0];
    let integers = [8388607.5, 16777215.0, 4503599627370495.5, 9007199254740991.0, 1e16];
    let large = [f32::MAX.into(), 1e300, f64::MAX, f64::INFINITY, f64::NAN];
    let sizes = [&small[..], &moderate, &integers, &large].concat();
    let values: Vec<T> = sizes.iter().flat_map(|&x| [x, -x]).map(T::round_from).collect();
    let seconds = &values[..if function.arity() == 2 { values.len() } else { 1 }];
    values.iter().flat_map(|&a| seconds.iter().map(move |&b| (a, b))).collect()
}

/// Every function but the residuals.
fn rounded_functions() -> impl Iterator<Item = Function> {
    let is_residual = |function| Function::ALL.iter().any(|own| own.residual() == Some(function));
    Function::ALL.iter().copied().filter(move |&function| !is_residual(function))
}
