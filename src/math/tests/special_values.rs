//! The special cases of C99, and results that can be represented exactly.

use super::{Float, Function, awkward_cases, evaluate, same, ulp};

/// The `libm` crate follows C99, and shares no code with the kernels.
fn by_libm(function: Function, a: f64, b: f64) -> Option<f64> {
    Some(match function {
        Function::Exp => libm::exp(a),
        Function::Log => libm::log(a),
        Function::Log10 => libm::log10(a),
        Function::Sin => libm::sin(a),
        Function::Cos => libm::cos(a),
        Function::Tan => libm::tan(a),
        Function::Asin => libm::asin(a),
        Function::Acos => libm::acos(a),
        Function::Atan => libm::atan(a),
        Function::Sinh => libm::sinh(a),
        Function::Cosh => libm::cosh(a),
        Function::Tanh => libm::tanh(a),
        Function::Pow => libm::pow(a, b),
        Function::Atan2 => libm::atan2(a, b),
        Function::Exp2 => libm::exp2(a),
        Function::Expm1 => libm::expm1(a),
        Function::Log2 => libm::log2(a),
        Function::Log1p => libm::log1p(a),
        Function::Asinh => libm::asinh(a),
        // It turns some large negative arguments into numbers.
        Function::Acosh => {
            if a < 1.0 {
                f64::NAN
            } else {
                libm::acosh(a)
            }
        }
        Function::Atanh => libm::atanh(a),
        Function::Erf => libm::erf(a),
        Function::Erfc => libm::erfc(a),
        Function::Gamma => libm::tgamma(a),
        Function::LogGamma => libm::lgamma(a),
        Function::Cbrt => libm::cbrt(a),
        Function::Hypot => libm::hypot(a, b),
        _ => return None,
    })
}

fn check_awkward<T: Float>(function: Function) {
    let is_special = |x: f64| x == 0.0 || !x.is_finite();
    let cases = awkward_cases::<T>(function);
    for (&(a, b), got) in cases.iter().zip(evaluate(function, &cases)) {
        let (a, b, got): (f64, f64, f64) = (a.into(), b.into(), got.into());
        let Some(expected) = by_libm(function, a, b) else { return };
        let expected: f64 = T::round_from(expected).into();
        let strict =
            is_special(a) || is_special(expected) || (function.arity() == 2 && is_special(b));
        // The crate's own error in these is several ulps.
        let is_rough = matches!(function, Function::Erfc | Function::Gamma | Function::LogGamma);
        let tolerance = ulp::<T>(expected) * if is_rough { 4.0 } else { 1.0 };
        assert!(
            same(got, expected) || (!strict && (got - expected).abs() <= tolerance),
            "{function:?}({a:?}, {b:?}) in {} is {got:?}, not {expected:?}",
            T::NAME
        );
    }
}

#[test]
fn special_cases_follow_c99() {
    for &function in Function::ALL {
        check_awkward::<f64>(function);
        check_awkward::<f32>(function);
    }
}

#[test]
fn arguments_outside_the_domain_give_nan() {
    let beyond_minus_one: Vec<_> =
        (1..1000).map(|n| (-libm::exp(f64::from(n) / 40.0), 0.0)).collect();
    for function in [
        Function::Log,
        Function::Log1p,
        Function::Asin,
        Function::Acos,
        Function::Acosh,
        Function::Atanh,
    ] {
        assert!(evaluate(function, &beyond_minus_one).iter().all(|x| x.is_nan()), "{function:?}");
    }
}

/// Checks each `[a, b, result]` in every type that can hold all three.
fn check_exact(function: Function, rows: &[[f64; 3]]) {
    fn check<T: Float>(function: Function, rows: &[[f64; 3]]) {
        let fits = |row: &&[f64; 3]| row.iter().all(|&x| T::round_from(x).into() == x);
        let rows: Vec<[T; 3]> =
            rows.iter().filter(fits).map(|row| row.map(T::round_from)).collect();
        let cases: Vec<(T, T)> = rows.iter().map(|&[a, b, _]| (a, b)).collect();
        for (row, got) in rows.iter().zip(evaluate(function, &cases)) {
            assert!(same(got, row[2]), "{function:?} in {} gives {got:?} for {row:?}", T::NAME);
        }
    }
    check::<f64>(function, rows);
    check::<f32>(function, rows);
}

#[test]
fn powers_of_integers_are_exact() {
    let mut rows = Vec::new();
    for base in 2..100_i64 {
        let powers = (1..).map(|n| (n, base.pow(n))).take_while(|&(_, power)| power < 1 << 53);
        for (n, power) in powers {
            let (base, power, exponent) = (base as f64, power as f64, f64::from(n));
            rows.push([base, exponent, power]);
            rows.push([-base, exponent, if n % 2 == 0 { power } else { -power }]);
            rows.push([base * base, exponent / 2.0, power]);
            if n.is_power_of_two() {
                rows.push([power, 1.0 / exponent, base]);
            }
        }
    }
    check_exact(Function::Pow, &rows);
}

#[test]
fn powers_of_two_are_exact() {
    let rows = (-1074..1024).flat_map(|n| {
        let (power, odd) = (libm::scalbn(1.0, n), libm::scalbn(1.75, n));
        [[2.0, n.into(), power], [0.25, f64::from(n) / -2.0, power], [odd, 1.0, odd]]
    });
    check_exact(Function::Pow, &rows.collect::<Vec<_>>());
}

#[test]
fn powers_of_ten_are_exact() {
    let ten_to = |n: i32| format!("1e{n}").parse::<f64>().unwrap();
    let powers: Vec<_> = (0..=22).map(|n| [10.0, n.into(), ten_to(n)]).collect();
    check_exact(Function::Pow, &powers);
    // Even the nearest number to a power of ten has a whole logarithm, once that is rounded.
    let logs: Vec<_> = (-307..=308).map(|n| [ten_to(n), 0.0, n.into()]).collect();
    check_exact(Function::Log10, &logs);
}

#[test]
fn whole_roots_logarithms_and_factorials_are_exact() {
    let each = |range: std::ops::Range<i32>, row: fn(f64) -> [f64; 3]| {
        range.map(|n| row(n.into())).collect::<Vec<_>>()
    };
    check_exact(Function::Cbrt, &each(-1000..1000, |n| [n * n * n, 0.0, n]));
    check_exact(Function::Hypot, &each(1..1000, |n| [n * n - 1.0, 2.0 * n, n * n + 1.0]));
    check_exact(Function::Exp2, &each(-1074..1024, |n| [n, 0.0, libm::scalbn(1.0, n as i32)]));
    check_exact(Function::Log2, &each(-1074..1024, |n| [libm::scalbn(1.0, n as i32), 0.0, n]));
    check_exact(
        Function::Gamma,
        &each(1..24, |n| [n, 0.0, (1..n as i32).map(f64::from).product()]),
    );
    check_exact(Function::LogGamma, &each(1..3, |n| [n, 0.0, 0.0]));
}

#[test]
fn familiar_values_are_correctly_rounded() {
    use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_4, LN_2, LN_10, PI, SQRT_2};

    check_exact(Function::Exp, &[[0.0, 0.0, 1.0], [1.0, 0.0, E], [LN_2, 0.0, 2.0]]);
    check_exact(Function::Log, &[[1.0, 0.0, 0.0], [E, 0.0, 1.0], [10.0, 0.0, LN_10]]);
    check_exact(Function::Sin, &[[FRAC_PI_2, 0.0, 1.0]]);
    check_exact(Function::Cos, &[[0.0, 0.0, 1.0], [PI, 0.0, -1.0]]);
    check_exact(Function::Asin, &[[1.0, 0.0, FRAC_PI_2]]);
    check_exact(Function::Acos, &[[1.0, 0.0, 0.0], [-1.0, 0.0, PI]]);
    check_exact(Function::Atan, &[[1.0, 0.0, FRAC_PI_4]]);
    check_exact(Function::Pow, &[[2.0, 0.5, SQRT_2], [10.0, -1.0, 0.1], [10.0, -2.0, 0.01]]);
}
