//! Machine words and their types.

use std::fmt;

use super::decimal::{ONE_WORD_DIGITS, TWO_WORD_DIGITS};
use crate::value::Type;

/// The bits of any value. Narrower types are zero-extended, and a Boolean is 0 or 1.
pub(crate) type Word = u64;

/// How a word is to be read. As in WebAssembly, signedness belongs to operations, not to types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    Bool,
    I32,
    I64,
    F32,
    F64,
    /// A handle to bytes in the [`Store`](super::Store). The word 0 is the empty text.
    Text,
}

impl Ty {
    /// How a host's value is held: as this many words of this type. A complex number is its two
    /// parts, and an integer of under 32 bits is extended to 32. For a decimal see [`super::decimal`].
    pub fn of(ty: Type) -> (Ty, usize) {
        match ty {
            Type::Bool => (Ty::Bool, 1),
            Type::I8 | Type::I16 | Type::I32 | Type::U8 | Type::U16 | Type::U32 => (Ty::I32, 1),
            Type::I64 | Type::U64 | Type::Object => (Ty::I64, 1),
            Type::F32 => (Ty::F32, 1),
            Type::F64 => (Ty::F64, 1),
            Type::Complex64 => (Ty::F32, 2),
            Type::Complex128 => (Ty::F64, 2),
            Type::Decimal { precision: ..=ONE_WORD_DIGITS, .. } => (Ty::I64, 1),
            Type::Decimal { precision: ..=TWO_WORD_DIGITS, .. } => (Ty::I64, 2),
            Type::Decimal { .. } | Type::String => (Ty::Text, 1),
        }
    }

    pub fn is_int(self) -> bool {
        matches!(self, Ty::I32 | Ty::I64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Ty::F32 | Ty::F64)
    }

    /// The size of one value in a column.
    pub const fn bytes(self) -> usize {
        match self {
            Ty::Bool => 1,
            Ty::I32 | Ty::F32 => 4,
            Ty::I64 | Ty::F64 | Ty::Text => 8,
        }
    }

    /// The bits that a word of this type may use.
    pub const fn mask(self) -> Word {
        match self {
            Ty::Bool => 1,
            Ty::I32 | Ty::F32 => u32::MAX as Word,
            Ty::I64 | Ty::F64 | Ty::Text => Word::MAX,
        }
    }

    /// What stands in the place of a null: a NaN, or else zero.
    pub fn blank(self) -> Word {
        match self {
            Ty::F32 => f32::NAN.word(),
            Ty::F64 => f64::NAN.word(),
            _ => 0,
        }
    }

    /// An integer word, read as signed.
    pub fn signed(self, word: Word) -> i64 {
        if self == Ty::I32 { i32::from_word(word).into() } else { i64::from_word(word) }
    }

    /// A float word, widened.
    pub fn real(self, word: Word) -> f64 {
        if self == Ty::F32 { f32::from_word(word).into() } else { f64::from_word(word) }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A Rust type that is one word.
pub(crate) trait Bits: Copy {
    fn word(self) -> Word;
    fn from_word(word: Word) -> Self;
}

macro_rules! bits {
    ($($rust:ty: |$value:ident| $to:expr, |$word:ident| $from:expr;)*) => {$(
        impl Bits for $rust {
            #[inline(always)]
            fn word(self) -> Word {
                let $value = self;
                $to
            }

            #[inline(always)]
            fn from_word($word: Word) -> Self {
                $from
            }
        }
    )*};
}

bits! {
    bool: |b| b.into(), |word| word != 0;
    u8: |n| n.into(), |word| word as u8;
    u32: |n| n.into(), |word| word as u32;
    u64: |n| n, |word| word;
    i32: |n| (n as u32).into(), |word| word as i32;
    i64: |n| n as u64, |word| word as i64;
    f32: |x| x.to_bits().into(), |word| f32::from_bits(word as u32);
    f64: |x| x.to_bits(), |word| f64::from_bits(word);
}
