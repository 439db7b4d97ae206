//! Values as text, in one notation for all languages and locales.

use std::fmt;
use std::num::IntErrorKind;
use std::str::FromStr;

use super::{Complex, Object, Type, Value};
use crate::error::{ErrorKind, Result};

impl Value {
    /// Reads a value of type `ty`, written as `Display` writes it: `-7`, `0.1`, `inf`, `nan`,
    /// `true`, `(1.5,-2.0)`, and for an object its handle or `nothing`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Type`] if the text is no such value, and [`ErrorKind::Overflow`] if it is a
    /// number that the type cannot hold.
    pub fn parse(text: &str, ty: Type) -> Result<Value> {
        let word = text.trim();
        let malformed = || ErrorKind::Type.error(format!("`{word}` is not a value of type {ty}"));
        let too_big =
            || ErrorKind::Overflow.error(format!("`{word}` does not fit the type {ty:#}"));
        let is = |name: &str| word.eq_ignore_ascii_case(name);
        let parts = || {
            let inner = word.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            inner.map_or(Some((word, "0")), |inner| inner.split_once(',')).ok_or_else(malformed)
        };
        Ok(match ty {
            Type::Bool if is("true") || is("false") => Value::Bool(is("true")),
            Type::Bool => return Err(malformed()),
            Type::F32 => Value::F32(real(word, malformed, too_big)?),
            Type::F64 => Value::F64(real(word, malformed, too_big)?),
            Type::Complex64 => Value::Complex64(Complex {
                re: real(parts()?.0, malformed, too_big)?,
                im: real(parts()?.1, malformed, too_big)?,
            }),
            Type::Complex128 => Value::Complex128(Complex {
                re: real(parts()?.0, malformed, too_big)?,
                im: real(parts()?.1, malformed, too_big)?,
            }),
            Type::Decimal { .. } => {
                Value::Decimal(word.parse()?).exactly(ty).ok_or_else(too_big)?
            }
            Type::String => text.into(),
            Type::Object if is("nothing") => Object::NOTHING.into(),
            Type::Object => Object::new(word.parse().map_err(|_| malformed())?).into(),
            _ => match word.parse::<i128>().as_ref().map_err(|error| error.kind()) {
                Ok(&whole) => Value::from_whole(whole, ty).ok_or_else(too_big)?,
                Err(IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) => return Err(too_big()),
                Err(_) => return Err(malformed()),
            },
        })
    }
}

/// Reads a float, and refuses digits that would silently become an infinity.
fn real<T: FromStr + Into<f64> + Copy, E>(
    text: &str,
    malformed: impl Fn() -> E,
    too_big: impl Fn() -> E,
) -> Result<T, E> {
    let number: T = text.trim().parse().map_err(|_| malformed())?;
    let has_digits = text.bytes().any(|byte| byte.is_ascii_digit());
    if number.into().is_infinite() && has_digits { Err(too_big()) } else { Ok(number) }
}

/// A float with the fewest digits that read back to the same bits.
struct Shortest<T>(T);

impl<T: fmt::Debug + Into<f64> + Copy> fmt::Display for Shortest<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.into().is_nan() { f.pad("nan") } else { self.0.fmt(f) }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Bool(b) => b.fmt(f),
            Value::I8(n) => n.fmt(f),
            Value::I16(n) => n.fmt(f),
            Value::I32(n) => n.fmt(f),
            Value::I64(n) => n.fmt(f),
            Value::U8(n) => n.fmt(f),
            Value::U16(n) => n.fmt(f),
            Value::U32(n) => n.fmt(f),
            Value::U64(n) => n.fmt(f),
            Value::F32(x) => Shortest(*x).fmt(f),
            Value::F64(x) => Shortest(*x).fmt(f),
            Value::Complex64(z) => write!(f, "({},{})", Shortest(z.re), Shortest(z.im)),
            Value::Complex128(z) => write!(f, "({},{})", Shortest(z.re), Shortest(z.im)),
            Value::Decimal(decimal) => decimal.fmt(f),
            Value::String(text) => text.fmt(f),
            Value::Object(Object::NOTHING) => f.pad("nothing"),
            Value::Object(object) => object.handle().fmt(f),
            Value::Array(elements) => {
                let elements: Vec<_> = elements.iter().map(Value::to_string).collect();
                write!(f, "[{}]", elements.join(","))
            }
        }
    }
}
