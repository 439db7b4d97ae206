//! Values as `PRINT *` shows them, without the blanks around a number.

use crate::runtime::number;
use crate::value::{Complex, Value};

/// How one kind of real is laid out.
#[derive(Clone, Copy)]
struct Layout {
    digits: usize,
    exponent_digits: usize,
}

const SINGLE: Layout = Layout { digits: 9, exponent_digits: 2 };
const DOUBLE: Layout = Layout { digits: 17, exponent_digits: 3 };

pub(super) fn format(value: &Value) -> String {
    match *value {
        Value::Bool(truth) => if truth { "T" } else { "F" }.into(),
        Value::F32(x) => SINGLE.real(x.into()),
        Value::F64(x) => DOUBLE.real(x),
        Value::Complex64(Complex { re, im }) => SINGLE.complex(re.into(), im.into()),
        Value::Complex128(Complex { re, im }) => DOUBLE.complex(re, im),
        _ => value.to_string(),
    }
}

impl Layout {
    fn real(self, x: f64) -> String {
        self.number(x, self.digits - 1, "Infinity")
    }

    /// gfortran gives a part one more digit where it needs an exponent, and shortens `Infinity`.
    fn complex(self, re: f64, im: f64) -> String {
        let [re, im] = [re, im].map(|part| self.number(part, self.digits, "Inf"));
        format!("({re},{im})")
    }

    /// `places` follow the point if there is an exponent.
    fn number(self, x: f64, places: usize, infinity: &str) -> String {
        if x.is_nan() {
            return "NaN".into();
        }
        if x.is_infinite() {
            return format!("{}{infinity}", if x < 0.0 { "-" } else { "" });
        }
        let (_, exponent) = number::mantissa_and_exponent(x, self.digits - 1);
        match self.digits as i32 - 1 - exponent {
            0 => number::fixed(x, 0) + ".",
            decimals @ 1.. if exponent >= -1 => number::fixed(x, decimals as usize),
            _ => {
                let (mantissa, exponent) = number::mantissa_and_exponent(x, places);
                format!("{mantissa}E{exponent:+0width$}", width = self.exponent_digits + 1)
            }
        }
    }
}
