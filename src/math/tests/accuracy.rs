//! Errors against the true values that `tests/math/reference.py` writes.

use std::collections::HashMap;

use super::{Float, Function, evaluate, rounded_functions, ulp};

/// The sample in the repository, or the file that `EXPRLIFT_MATH_REFERENCE` names.
fn reference() -> String {
    match std::env::var_os("EXPRLIFT_MATH_REFERENCE") {
        Some(path) => std::fs::read_to_string(path).unwrap(),
        None => include_str!("../../../tests/math/reference.txt").to_owned(),
    }
}

/// The lines under each heading, such as `exp f64`.
fn sections(text: &str) -> HashMap<&str, Vec<&str>> {
    let is_heading = |line: &str| line.ends_with(" f64") || line.ends_with(" f32");
    let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with('#')).collect();
    let groups = lines.chunk_by(|_, next| !is_heading(next));
    groups.map(|group| (group[0], group[1..].to_vec())).collect()
}

/// The true result, as the nearest number and the distance from that in ulps.
struct Truth {
    nearest: f64,
    distance: f64,
}

impl Truth {
    fn ulp<T: Float>(&self) -> f64 {
        // Just below a power of two, the spacing is that of the lower binade.
        let is_inward = self.distance * self.nearest.signum() < 0.0;
        ulp::<T>(if is_inward { self.nearest.abs().next_down() } else { self.nearest })
    }

    fn error_of<T: Float>(&self, got: T) -> f64 {
        ((got.into() - self.nearest) / self.ulp::<T>() - self.distance).abs()
    }
}

fn parse<T: Float>(line: &str) -> ((T, T), Truth) {
    let number = |hex: &str| T::with_bits(u64::from_str_radix(hex, 16).unwrap());
    let fields: Vec<&str> = line.split(' ').collect();
    let ([a @ b, nearest, distance] | [a, b, nearest, distance]) = fields[..] else {
        panic!("malformed reference line: {line}");
    };
    let truth = Truth { nearest: number(nearest).into(), distance: distance.parse().unwrap() };
    ((number(a), number(b)), truth)
}

fn largest_error<T: Float>(function: Function, sections: &HashMap<&str, Vec<&str>>) -> f64 {
    let lines = &sections[format!("{} {}", function.name(), T::NAME).as_str()];
    let (cases, truths): (Vec<_>, Vec<_>) = lines.iter().map(|line| parse::<T>(line)).unzip();
    let mut largest = 0.0;
    for ((case, truth), got) in cases.iter().zip(&truths).zip(evaluate(function, &cases)) {
        let error = truth.error_of(got);
        assert!(error <= bound::<T>(function), "{function:?}{case:?} = {got:?} is {error} ulp off");
        largest = error.max(largest);
    }
    largest
}

/// In ulps.
fn bound<T: Float>(function: Function) -> f64 {
    match function {
        _ if T::NAME == "f32" => 0.52,
        Function::Atan2 | Function::Erf | Function::Erfc | Function::Hypot | Function::LogGamma => {
            1.0
        }
        _ => 0.7,
    }
}

/// With `--nocapture` this prints the rows of the table in `docs/accuracy.md`.
#[test]
fn errors_are_within_bounds() {
    let text = reference();
    let sections = sections(&text);
    let round_up = |error: f64| (error * 100.0).ceil() / 100.0;
    for function in rounded_functions() {
        let double = round_up(largest_error::<f64>(function, &sections));
        let single = round_up(largest_error::<f32>(function, &sections));
        println!("| `{}` | {double:.2} | {single:.2} |", function.name());
    }
}

#[test]
fn a_residual_adds_digits() {
    let text = reference();
    let sections = sections(&text);
    for function in rounded_functions() {
        let Some(residual) = function.residual() else { continue };
        let lines = &sections[format!("{} f64", function.name()).as_str()];
        let (cases, truths): (Vec<_>, Vec<_>) = lines.iter().map(|line| parse::<f64>(line)).unzip();
        let results = evaluate(function, &cases).into_iter().zip(evaluate(residual, &cases));
        for ((case, truth), (got, lost)) in cases.iter().zip(truths).zip(results) {
            let distance = truth.distance - lost / truth.ulp::<f64>();
            let error = (got - truth.nearest) / truth.ulp::<f64>() - distance;
            let is_extreme = !(1e-280..1e300).contains(&got.abs());
            assert!(is_extreme || error.abs() < 0.1, "{residual:?}{case:?} is {error} ulp off");
        }
    }
}
