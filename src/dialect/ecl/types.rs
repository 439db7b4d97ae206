//! ECL's types, and the rules that promote two of them to one.

use std::fmt;

use crate::builder::Builder;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::limits;
use crate::runtime::decimal::TWO_WORD_DIGITS;
use crate::value::Type;

/// The significant digits that ECL prints.
pub(super) const REAL4_DIGITS: usize = 7;
pub(super) const REAL8_DIGITS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Boolean,
    Integer(Int),
    Real4,
    Real8,
    Decimal(Digits),
    /// With its length, if that is fixed.
    String(Option<usize>),
}

/// An integer type. A value is kept extended to its word: 32 bits for up to 4 bytes, and else 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Int {
    pub bytes: u8,
    pub is_signed: bool,
}

/// A decimal type: its digits before and after the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Digits {
    pub whole: u8,
    pub scale: u8,
    pub is_signed: bool,
}

/// A value, with the text that it came from.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub kind: Kind,
    pub value: Val,
    /// The second word, of a decimal that has two.
    pub high: Option<Val>,
    pub span: Span,
}

/// How a number loses its last digits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rounding {
    Nearest,
    AwayFromZero,
    TowardZero,
}

pub(super) const INTEGER4: Kind = Kind::Integer(Int { bytes: 4, is_signed: true });
pub(super) const INTEGER: Kind = Kind::Integer(Int::WIDEST);
pub(super) const UNSIGNED4: Kind = Kind::Integer(Int { bytes: 4, is_signed: false });
pub(super) const UNSIGNED: Kind = Kind::Integer(Int { bytes: 8, is_signed: false });
pub(super) const STRING: Kind = Kind::String(None);

/// The words that a size can follow. We lack the types from `VARSTRING` on.
const FAMILIES: &[&str] = &[
    "BOOLEAN",
    "INTEGER",
    "UNSIGNED",
    "REAL",
    "DECIMAL",
    "UDECIMAL",
    "STRING",
    "VARSTRING",
    "QSTRING",
    "UNICODE",
    "VARUNICODE",
    "UTF",
];

impl Term {
    /// A value of one word.
    pub fn new(kind: Kind, value: Val, span: Span) -> Term {
        debug_assert_eq!(kind.words(), 1);
        Term { kind, value, high: None, span }
    }

    /// False, 0 or a string of no characters.
    pub fn zero(ir: &mut Builder, kind: Kind, span: Span) -> Term {
        let value = ir.zero(kind.word());
        Term { kind, value, high: (kind.words() == 2).then_some(value), span }
    }

    /// `self` where `condition` holds, and else `other`, which has its type. A null in the one that is
    /// not chosen does not count.
    pub fn or_else(self, ir: &mut Builder, condition: Val, other: Term) -> Term {
        self.merge(other, |a, b| ir.choose(condition, a, b))
    }

    /// Combines each word with that of `other`, which has its type.
    pub fn merge(self, other: Term, mut combine: impl FnMut(Val, Val) -> Val) -> Term {
        let value = combine(self.value, other.value);
        Term { value, high: self.high.zip(other.high).map(|(a, b)| combine(a, b)), ..self }
    }
}

impl Int {
    pub const WIDEST: Int = Int { bytes: 8, is_signed: true };

    pub fn sign(self) -> Sign {
        if self.is_signed { Sign::Signed } else { Sign::Unsigned }
    }

    pub fn word(self) -> Ty {
        if self.bytes <= 4 { Ty::I32 } else { Ty::I64 }
    }

    /// The bits of its word that only extend it.
    pub fn spare_bits(self) -> u32 {
        8 * (self.word().bytes() as u32 - u32::from(self.bytes))
    }

    /// How to read its word as a number. Signed is the cheaper, where both would do.
    pub fn word_sign(self) -> Sign {
        if self.spare_bits() == 0 { self.sign() } else { Sign::Signed }
    }

    /// Whether every value of `other` is one of its own.
    pub fn holds(self, other: Int) -> bool {
        match (self.is_signed, other.is_signed) {
            (true, false) => self.bytes > other.bytes,
            (false, true) => false,
            _ => self.bytes >= other.bytes,
        }
    }

    pub fn widened(self) -> Int {
        if self.bytes < 8 { Int::WIDEST } else { self }
    }

    pub fn common(self, other: Int) -> Int {
        let (signed, unsigned) = match (self.is_signed, other.is_signed) {
            (true, false) => (self, other),
            (false, true) => (other, self),
            _ => return Int { bytes: self.bytes.max(other.bytes), ..self },
        };
        let bytes = match unsigned.bytes {
            _ if signed.holds(unsigned) => signed.bytes,
            1 => 2,
            2 | 3 => 4,
            _ => 8,
        };
        Int { bytes, is_signed: true }
    }
}

impl Digits {
    /// On each side of the point.
    pub const MOST: u8 = 32;
    pub const WIDEST: Digits = Digits { whole: Digits::MOST, scale: Digits::MOST, is_signed: true };

    /// The type with these digits, or as many of them as a type can have.
    pub fn signed(whole: usize, scale: usize) -> Digits {
        let capped = |count: usize| count.min(Digits::MOST.into()) as u8;
        let least_whole = u8::from(scale == 0);
        Digits { whole: capped(whole).max(least_whole), scale: capped(scale), is_signed: true }
    }

    /// A signed type with room for a carry.
    pub fn with_carry(self) -> Digits {
        Digits::signed(usize::from(self.whole) + 1, self.scale.into())
    }

    /// The type of a number that is rounded to fewer places, which may be negative.
    pub fn rounded(self, rounding: Rounding, places: i64) -> Digits {
        let carry = usize::from(rounding != Rounding::TowardZero);
        Digits::signed(usize::from(self.whole) + carry, places.try_into().unwrap_or(0))
    }

    pub fn precision(self) -> u8 {
        self.whole + self.scale
    }

    /// Whether its values are integers that count its last place, and not texts.
    pub fn is_scaled(self) -> bool {
        self.precision() <= TWO_WORD_DIGITS
    }

    pub fn common(self, other: Digits) -> Digits {
        Digits {
            whole: self.whole.max(other.whole),
            scale: self.scale.max(other.scale),
            is_signed: self.is_signed || other.is_signed,
        }
    }
}

/// The family of a word such as `Decimal10_2`, and the size that follows it.
fn family_of(word: &str) -> Option<(&'static str, &str)> {
    let (letters, size) =
        word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(word.len()));
    let family = FAMILIES.iter().find(|family| family.eq_ignore_ascii_case(letters))?;
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_size = match *family {
        "BOOLEAN" => size.is_empty(),
        "UTF" => size == "8",
        "DECIMAL" | "UDECIMAL" => size.is_empty() || size.splitn(2, '_').all(is_number),
        _ => size.is_empty() || is_number(size),
    };
    is_size.then_some((family, size))
}

pub(super) fn is_type_name(word: &str) -> bool {
    family_of(word).is_some()
}

impl Kind {
    /// The type that a word names.
    pub fn named(word: &str, span: Span) -> Result<Kind> {
        let missing = |hint| {
            Err(ErrorKind::Syntax.at(span, format!("there is no type `{word}`")).with_hint(hint))
        };
        let count = |digits: &str, default| match digits {
            "" => default,
            _ => digits.parse().unwrap_or(usize::MAX),
        };
        match family_of(word).unwrap_or_default() {
            ("BOOLEAN", _) => Ok(Kind::Boolean),
            (family @ ("INTEGER" | "UNSIGNED"), size) => match count(size, 8) {
                bytes @ 1..=8 => {
                    Ok(Kind::Integer(Int { bytes: bytes as u8, is_signed: family == "INTEGER" }))
                }
                _ => missing("an integer has 1 to 8 bytes"),
            },
            ("REAL", "4") => Ok(Kind::Real4),
            ("REAL", "8" | "") => Ok(Kind::Real8),
            ("REAL", _) => missing("a real has 4 or 8 bytes"),
            (family @ ("DECIMAL" | "UDECIMAL"), size) => {
                let size = if size.is_empty() { "64_32" } else { size };
                let (precision, scale) = size.split_once('_').unwrap_or((size, ""));
                let (precision, scale) = (count(precision, 0), count(scale, 0));
                let digits = Digits::signed(precision.saturating_sub(scale), scale);
                if precision == 0 || scale > precision {
                    return missing(
                        "the first number counts all the digits, and the second those after the point",
                    );
                }
                if usize::from(digits.precision()) != precision {
                    return missing("a decimal has at most 32 digits on each side of the point");
                }
                Ok(Kind::Decimal(Digits { is_signed: family == "DECIMAL", ..digits }))
            }
            ("STRING", "") => Ok(STRING),
            ("STRING", size) => Kind::fixed_string(count(size, 0), span),
            _ => Err(ErrorKind::Syntax
                .at(span, format!("the type `{word}` is not supported"))
                .with_hint("the types are BOOLEAN, INTEGER, UNSIGNED, REAL, DECIMAL and STRING")),
        }
    }

    pub fn fixed_string(len: usize, span: Span) -> Result<Kind> {
        if len > limits::STRING_BYTES {
            let message = format!("a string is longer than {} MiB", limits::STRING_BYTES >> 20);
            return Err(ErrorKind::Limit.at(span, message));
        }
        Ok(Kind::String(Some(len)))
    }

    /// The type that ECL reads a host's value as.
    pub fn of(ty: Type, span: Span) -> Result<Kind> {
        Ok(match (ty, ty.integer()) {
            (_, Some((bits, is_signed))) => Kind::Integer(Int { bytes: bits as u8 / 8, is_signed }),
            (Type::Bool, _) => Kind::Boolean,
            (Type::F32, _) => Kind::Real4,
            (Type::F64, _) => Kind::Real8,
            (Type::Decimal { precision, scale }, _) => {
                Kind::Decimal(Digits::signed((precision - scale).into(), scale.into()))
            }
            (Type::String, _) => STRING,
            _ => return Err(ErrorKind::Type.at(span, format!("ECL has no {ty} type"))),
        })
    }

    /// The narrowest of the host's types that holds it.
    pub fn host_type(self) -> Type {
        match self {
            Kind::Boolean => Type::Bool,
            Kind::Integer(Int { bytes, is_signed }) => {
                let (signed, unsigned) = match bytes {
                    1 => (Type::I8, Type::U8),
                    2 => (Type::I16, Type::U16),
                    3 | 4 => (Type::I32, Type::U32),
                    _ => (Type::I64, Type::U64),
                };
                if is_signed { signed } else { unsigned }
            }
            Kind::Real4 => Type::F32,
            Kind::Real8 => Type::F64,
            Kind::Decimal(Digits { whole, scale, .. }) => {
                Type::Decimal { precision: whole + scale, scale }
            }
            Kind::String(_) => Type::String,
        }
    }

    pub fn word(self) -> Ty {
        Ty::of(self.host_type()).0
    }

    pub fn words(self) -> usize {
        Ty::of(self.host_type()).1
    }

    pub fn is_decimal(self) -> bool {
        matches!(self, Kind::Decimal(_))
    }

    pub fn is_number(self) -> bool {
        self != Kind::Boolean && !self.is_string()
    }

    pub fn is_string(self) -> bool {
        matches!(self, Kind::String(_))
    }

    /// The type that arithmetic starts from.
    pub fn widened(self) -> Kind {
        if let Kind::Integer(int) = self { Kind::Integer(int.widened()) } else { self }
    }

    /// The type that both are promoted to, if they can meet.
    pub fn common(self, other: Kind) -> Option<Kind> {
        use Kind::*;
        Some(match (self, other) {
            (Boolean, Boolean) => Boolean,
            (String(a), String(b)) => String(a.zip(b).map(|(a, b)| a.max(b))),
            (Boolean | String(_), _) | (_, Boolean | String(_)) => return None,
            (Decimal(digits), number) | (number, Decimal(digits)) => {
                Decimal(digits.common(number.digits()))
            }
            (Integer(a), Integer(b)) => Integer(a.common(b)),
            (Real4, Real4 | Integer(Int { bytes: ..=6, .. }))
            | (Integer(Int { bytes: ..=6, .. }), Real4) => Real4,
            _ => Real8,
        })
    }

    /// The decimal type that a number counts as.
    pub fn digits(self) -> Digits {
        match self {
            Kind::Decimal(digits) => digits,
            Kind::Integer(Int { bytes, is_signed }) => {
                let largest = u64::MAX >> (64 - 8 * bytes + u8::from(is_signed));
                Digits { whole: largest.ilog10() as u8 + 1, scale: 0, is_signed }
            }
            _ => Digits::WIDEST,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Kind::Boolean => write!(f, "BOOLEAN"),
            Kind::Integer(Int { bytes, is_signed: true }) => write!(f, "INTEGER{bytes}"),
            Kind::Integer(Int { bytes, is_signed: false }) => write!(f, "UNSIGNED{bytes}"),
            Kind::Real4 => write!(f, "REAL4"),
            Kind::Real8 => write!(f, "REAL8"),
            Kind::Decimal(Digits { whole, scale, is_signed }) => {
                write!(f, "{}DECIMAL{}_{scale}", if is_signed { "" } else { "U" }, whole + scale)
            }
            Kind::String(Some(len)) => write!(f, "STRING{len}"),
            Kind::String(None) => write!(f, "STRING"),
        }
    }
}
