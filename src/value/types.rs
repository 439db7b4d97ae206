//! The types of inputs and results.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, ErrorKind};

/// The type of an input or a result. Each language maps these to its own types.
///
/// It displays as its lower-case name (`f64`, `complex128`, `decimal`) and parses from the same.
/// `decimal(10,2)` also gives the digits, which the alternate form `{:#}` shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the Rust types of the same names")]
pub enum Type {
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// Two `f32`.
    Complex64,
    /// Two `f64`.
    Complex128,
    /// An exact decimal number, with at most 32 digits on each side of the point.
    Decimal {
        /// Digits in all.
        precision: u8,
        /// Digits after the point.
        scale: u8,
    },
    String,
    /// An [`Object`](crate::Object).
    Object,
}

const NAMES: [(&str, Type); 16] = [
    ("bool", Type::Bool),
    ("i8", Type::I8),
    ("i16", Type::I16),
    ("i32", Type::I32),
    ("i64", Type::I64),
    ("u8", Type::U8),
    ("u16", Type::U16),
    ("u32", Type::U32),
    ("u64", Type::U64),
    ("f32", Type::F32),
    ("f64", Type::F64),
    ("complex64", Type::Complex64),
    ("complex128", Type::Complex128),
    ("decimal", Type::WIDEST_DECIMAL),
    ("string", Type::String),
    ("object", Type::Object),
];

impl Type {
    pub(crate) const WIDEST_DECIMAL: Type = Type::Decimal { precision: 64, scale: 32 };

    /// The width in bits and the signedness of an integer type.
    pub(crate) fn integer(self) -> Option<(u32, bool)> {
        Some(match self {
            Type::I8 => (8, true),
            Type::I16 => (16, true),
            Type::I32 => (32, true),
            Type::I64 => (64, true),
            Type::U8 => (8, false),
            Type::U16 => (16, false),
            Type::U32 => (32, false),
            Type::U64 => (64, false),
            _ => return None,
        })
    }

    /// Refuses a decimal type whose digits no decimal can have.
    pub(crate) fn validate(self) -> Result<Type, Error> {
        match self {
            Type::Decimal { precision, scale }
                if precision == 0 || scale > precision || scale > 32 || precision - scale > 32 =>
            {
                Err(ErrorKind::Type
                    .error(format!("there is no type {self:#}"))
                    .with_hint("a decimal has at most 32 digits on each side of the point"))
            }
            _ => Ok(self),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Decimal { precision, scale } if f.alternate() => {
                write!(f, "decimal({precision},{scale})")
            }
            _ => f.pad(NAMES.iter().find(|(_, ty)| ty == self).map_or("decimal", |(name, _)| name)),
        }
    }
}

impl FromStr for Type {
    type Err = Error;

    fn from_str(text: &str) -> Result<Type, Error> {
        let name = text.trim().to_ascii_lowercase();
        let decimal = || {
            let digits = name.strip_prefix("decimal(")?.strip_suffix(')')?;
            let (precision, scale) = digits.split_once(',').unwrap_or((digits, "0"));
            let (precision, scale) = (precision.trim().parse().ok()?, scale.trim().parse().ok()?);
            Some(Type::Decimal { precision, scale })
        };
        let named = NAMES.iter().find(|(known, _)| *known == name).map(|&(_, ty)| ty);
        let unknown = || {
            let names = NAMES.map(|(name, _)| name).join(", ");
            ErrorKind::Type
                .error(format!("there is no type `{text}`"))
                .with_hint(format!("the types are {names}"))
        };
        named.or_else(decimal).ok_or_else(unknown)?.validate()
    }
}
