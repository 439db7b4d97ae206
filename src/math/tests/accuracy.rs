//! Errors against the true values that `scripts/reference.py` writes.

use std::collections::HashMap;

use super::{Float, Function, evaluate, ulp};

/// The sample in the repository, or the file that `EXPRLIFT_MATH_REFERENCE` names.
fn reference() -> String {
    match std::env::var_os("EXPRLIFT_MATH_REFERENCE") {
        Some(path) => std::fs::read_to_string(path).unwrap(),
        None => include_str!("reference.txt").to_owned(),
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
    fn error_of<T: Float>(&self, got: T) -> f64 {
        // Just below a power of two, the spacing is that of the lower binade.
        let is_inward = self.distance * self.nearest.signum() < 0.0;
        let size = if is_inward { self.nearest.abs().next_down() } else { self.nearest };
        ((got.into() - self.nearest) / ulp::<T>(size) - self.distance).abs()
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

/// In ulps. The loose bound is for the functions that come from the `libm` crate.
fn bound<T: Float>(function: Function) -> f64 {
    use Function::{Acosh, Asinh, Atanh, Erf, Erfc, Gamma, Hypot, LogGamma};
    match function {
        _ if T::NAME == "f32" => 0.52,
        Asinh | Acosh | Atanh | Erf | Erfc | Gamma | LogGamma | Hypot => 10.0,
        Function::Atan2 => 1.0,
        _ => 0.7,
    }
}

/// With `--nocapture` this prints the rows of the table in `docs/accuracy.md`.
#[test]
fn errors_are_within_bounds() {
    let text = reference();
    let sections = sections(&text);
    let round_up = |error: f64| (error * 100.0).ceil() / 100.0;
    for &function in Function::ALL {
        let double = round_up(largest_error::<f64>(function, &sections));
        let single = round_up(largest_error::<f32>(function, &sections));
        println!("| `{}` | {double:.2} | {single:.2} |", function.name());
    }
}
