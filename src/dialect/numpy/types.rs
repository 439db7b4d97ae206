//! Dtypes, typed values, and NumPy 2's rules of promotion.

use std::fmt;
use std::ops::RangeInclusive;

use self::Dtype::*;
use crate::dialect::Datum;
use crate::dialect::complex::Pair;
use crate::error::Span;
use crate::ir::{Sign, Ty, Val};
use crate::value::Type;

/// An integer of under 32 bits is held extended to 32, and a `Float16` as the equal `f32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dtype {
    Bool,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Float16,
    Float32,
    Float64,
    Complex64,
    Complex128,
    Str,
}

/// The classes of dtype. A Python number keeps the dtype that it meets unless its own class is higher.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Bool,
    Integer,
    Float,
    Complex,
    Text,
}

/// Each dtype with the host's type for it, in the order in which NumPy looks for one that fits.
const DTYPES: [(Dtype, Type); 15] = [
    (Bool, Type::Bool),
    (Int8, Type::I8),
    (UInt8, Type::U8),
    (Int16, Type::I16),
    (UInt16, Type::U16),
    (Int32, Type::I32),
    (UInt32, Type::U32),
    (Int64, Type::I64),
    (UInt64, Type::U64),
    (Float16, Type::F32),
    (Float32, Type::F32),
    (Float64, Type::F64),
    (Complex64, Type::Complex64),
    (Complex128, Type::Complex128),
    (Str, Type::String),
];

impl Dtype {
    pub fn of(ty: Type) -> Option<Dtype> {
        DTYPES.iter().rfind(|&&(_, host)| host == ty).map(|&(dtype, _)| dtype)
    }

    pub fn host_type(self) -> Type {
        DTYPES[self as usize].1
    }

    pub fn word(self) -> Ty {
        Ty::of(self.host_type()).0
    }

    pub fn kind(self) -> Kind {
        match self {
            Bool => Kind::Bool,
            Float16 | Float32 | Float64 => Kind::Float,
            Complex64 | Complex128 => Kind::Complex,
            Str => Kind::Text,
            _ => Kind::Integer,
        }
    }

    pub fn sign(self) -> Sign {
        if matches!(self, UInt8 | UInt16 | UInt32 | UInt64) { Sign::Unsigned } else { Sign::Signed }
    }

    /// The width of an integer, or of a float or its two parts.
    pub fn bits(self) -> u32 {
        match self {
            Bool => 1,
            Int8 | UInt8 => 8,
            Int16 | UInt16 | Float16 => 16,
            Int32 | UInt32 | Float32 | Complex64 => 32,
            Int64 | UInt64 | Float64 | Complex128 | Str => 64,
        }
    }

    /// The values of an integer dtype.
    pub fn range(self) -> RangeInclusive<i128> {
        match self.sign() {
            Sign::Signed => -(1 << (self.bits() - 1))..=(1 << (self.bits() - 1)) - 1,
            Sign::Unsigned => 0..=(1 << self.bits()) - 1,
        }
    }

    /// The dtype of a complex number's parts. Any other is its own.
    pub fn part(self) -> Dtype {
        match self {
            Complex64 => Float32,
            Complex128 => Float64,
            _ => self,
        }
    }

    /// NumPy's safe casting, which takes a `Float64` to hold any integer.
    pub fn holds(self, other: Dtype) -> bool {
        match (self.kind(), other.kind()) {
            (Kind::Text, _) | (_, Kind::Text) => self == other,
            (_, Kind::Bool) => true,
            (own, others) if own < others => false,
            (Kind::Integer, _) => [other.range().start(), other.range().end()]
                .iter()
                .all(|n| self.range().contains(n)),
            (_, Kind::Integer) => self.bits() > other.bits() || self.bits() == 64,
            _ => self.bits() >= other.bits(),
        }
    }

    /// The first dtype that holds both, which two numbers always have.
    pub fn promote(self, other: Dtype) -> Dtype {
        let mut dtypes = DTYPES.iter().map(|&(dtype, _)| dtype);
        dtypes.find(|dtype| dtype.holds(self) && dtype.holds(other)).unwrap_or(Str)
    }
}

impl fmt::Display for Dtype {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How a value takes part in promotion.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strength {
    /// It is an element of an array, and its dtype counts.
    Strong,
    /// It is a Python number, held in the widest dtype of its kind.
    Weak,
    /// It is a Python integer that is known now, and so may have any size. This is its place among
    /// the lowerer's `wholes`. The term's own value has its lowest 64 bits.
    Exact(usize),
}

/// A value, with the stretch of text that gives it.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub dtype: Dtype,
    pub value: Val,
    pub imaginary: Option<Val>,
    pub strength: Strength,
    pub span: Span,
}

impl Term {
    pub fn new(dtype: Dtype, value: Val, span: Span) -> Term {
        Term { dtype, value, imaginary: None, strength: Strength::Strong, span }
    }

    pub fn complex(dtype: Dtype, Pair { re, im }: Pair, span: Span) -> Term {
        Term { imaginary: Some(im), ..Term::new(dtype, re, span) }
    }

    pub fn kind(self) -> Kind {
        self.dtype.kind()
    }

    pub fn pair(self) -> Option<Pair> {
        self.imaginary.map(|im| Pair { re: self.value, im })
    }

    pub fn is_weak(self) -> bool {
        self.strength != Strength::Strong
    }

    /// The same value as a Python number, if its dtype is that of one.
    pub fn weak_if(self, condition: bool) -> Term {
        let can_be = matches!(self.dtype, Int64 | Float64 | Complex128);
        if condition && can_be && !self.is_weak() {
            Term { strength: Strength::Weak, ..self }
        } else {
            self
        }
    }

    /// Applies a step to the one word of a real value, or to both of a complex one.
    pub fn map(self, mut step: impl FnMut(Val) -> Val) -> Term {
        let (value, imaginary) = (step(self.value), self.imaginary.map(step));
        Term { value, imaginary, strength: Strength::Strong, ..self }
    }

    /// Like [`Term::map`], for two values of one dtype.
    pub fn zip(self, other: Term, mut step: impl FnMut(Val, Val) -> Val) -> Term {
        let value = step(self.value, other.value);
        let imaginary = self.imaginary.zip(other.imaginary).map(|(a, b)| step(a, b));
        Term { imaginary, ..Term::new(self.dtype, value, self.span.to(other.span)) }
    }

    pub fn datum(self) -> Datum {
        Datum { ty: self.dtype.host_type(), value: self.value, imaginary: self.imaginary }
    }
}

/// Shows its type: a dtype, or Python's name for a weak number.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.is_weak(), self.kind()) {
            (true, Kind::Integer) => f.pad("int"),
            (true, Kind::Float) => f.pad("float"),
            (true, Kind::Complex) => f.pad("complex"),
            _ => self.dtype.fmt(f),
        }
    }
}

/// `numpy.result_type`. It is `Str` if any term is.
pub(super) fn result_type(terms: &[Term]) -> Dtype {
    let widest = |is_weak: bool| {
        let dtypes = terms.iter().filter(|term| term.is_weak() == is_weak).map(|term| term.dtype);
        // Promotion is not associative. Starting from the highest kind gives the narrowest result.
        let highest = dtypes.clone().max_by_key(|dtype| dtype.kind())?;
        Some(dtypes.fold(highest, Dtype::promote))
    };
    match (widest(false), widest(true)) {
        (Some(strong), Some(weak)) if weak.kind() <= strong.kind() => strong,
        (Some(strong), Some(_)) if strong.kind() == Kind::Float => strong.promote(Complex64),
        (strong, weak) => weak.or(strong).unwrap_or(Bool),
    }
}

/// The dtype in which a function of floats works: the narrowest that holds each of these numbers.
pub(super) fn float_type(terms: &[Term]) -> Dtype {
    let common = result_type(terms);
    let dtypes = terms.iter().map(|term| if term.is_weak() { common } else { term.dtype });
    dtypes.fold(Float16, Dtype::promote)
}
