//! Exact decimal numbers, as the host sees them.

use std::fmt;
use std::str::FromStr;

use super::Type;
use crate::error::{Error, ErrorKind};

/// An exact decimal number with at most 32 digits on each side of the point.
///
/// It only carries digits to and from a formula, through [`FromStr`] and [`Display`](fmt::Display).
/// Equal numbers compare equal, however they were written.
///
/// ```
/// let price: exprlift::Decimal = "019.90".parse()?;
/// assert_eq!(price.to_string(), "19.9");
/// # Ok::<(), exprlift::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal(Box<str>);

impl Decimal {
    /// The shortest spelling: an optional `-`, the whole digits, and any fraction after a point.
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// The number that has so many units of the place `scale` after the point.
    pub(crate) fn from_units(units: i128, scale: u8) -> Decimal {
        let digits = format!("{:0width$}", units.unsigned_abs(), width = usize::from(scale) + 1);
        let (whole, fraction) = digits.split_at(digits.len() - usize::from(scale));
        Decimal::from_parts(units < 0, whole, fraction.trim_end_matches('0'))
    }

    /// How many units of the place `scale` after the point it has, if that is a whole `i128`.
    pub(crate) fn units(&self, scale: u8) -> Option<i128> {
        let zeros = 10i128.checked_pow(scale.checked_sub(self.digits().1)?.into())?;
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        let mut digits = self.0.bytes().filter(u8::is_ascii_digit);
        let append = |n: i128, digit: u8| n.checked_mul(10)?.checked_add((digit - b'0').into());
        digits.try_fold(0, append)?.checked_mul(sign * zeros)
    }

    fn from_parts(is_negative: bool, whole: &str, fraction: &str) -> Decimal {
        let sign = if is_negative { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        Decimal([sign, whole, point, fraction].concat().into())
    }

    /// How many digits it needs before and after the point.
    fn digits(&self) -> (u8, u8) {
        let magnitude = self.0.trim_start_matches(['-', '0']);
        let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
        (whole.len() as u8, fraction.len() as u8)
    }

    /// The narrowest type that holds it.
    pub(super) fn ty(&self) -> Type {
        let (whole, scale) = self.digits();
        Type::Decimal { precision: (whole + scale).max(1), scale }
    }

    pub(super) fn fits(&self, precision: u8, scale: u8) -> bool {
        let (whole, fraction) = self.digits();
        fraction <= scale && whole <= precision.saturating_sub(scale)
    }
}

impl Default for Decimal {
    fn default() -> Decimal {
        Decimal("0".into())
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Decimal, Error> {
        let magnitude = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
        let all_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !all_digits || whole.len() + fraction.len() == 0 {
            return Err(ErrorKind::Type.error(format!("`{text}` is not a decimal number")));
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        if whole.len() > 32 || fraction.len() > 32 {
            let message = format!("`{text}` has more than 32 digits on one side of the point");
            return Err(ErrorKind::Overflow.error(message));
        }
        let is_zero = whole.is_empty() && fraction.is_empty();
        let whole = if whole.is_empty() { "0" } else { whole };
        Ok(Decimal::from_parts(text.starts_with('-') && !is_zero, whole, fraction))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}
