//! Values as Python prints them.

use std::fmt::{Display, LowerExp};

use crate::value::{Complex, Value};

pub(super) fn format(value: &Value) -> String {
    match *value {
        Value::Bool(truth) => if truth { "True" } else { "False" }.into(),
        Value::F32(x) => real(x, ".0"),
        Value::F64(x) => real(x, ".0"),
        Value::Complex64(z) => complex(z),
        Value::Complex128(z) => complex(z),
        _ => value.to_string(),
    }
}

/// The fewest digits that read back to the same bits. A whole number ends with `whole_suffix`.
fn real<T: Copy + Display + LowerExp + Into<f64>>(x: T, whole_suffix: &str) -> String {
    let scientific = format!("{x:e}");
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return scientific.to_lowercase();
    };
    match exponent.parse().unwrap_or(0) {
        -4..16 if x.into().fract() == 0.0 => format!("{x}{whole_suffix}"),
        -4..16 => x.to_string(),
        exponent => format!("{mantissa}e{exponent:+03}"),
    }
}

fn complex<T: Copy + Display + LowerExp + Into<f64>>(Complex { re, im }: Complex<T>) -> String {
    match (real(re, ""), real(im, "")) {
        (re, im) if re == "0" => format!("{im}j"),
        (re, im) if im.starts_with('-') => format!("({re}{im}j)"),
        (re, im) => format!("({re}+{im}j)"),
    }
}
