//! GPL's types, and the conversions between them.

use std::fmt;

use super::lower::Lowerer;
use super::strings;
use crate::dialect::Datum;
use crate::dialect::basic::flow;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Unary, Val};
use crate::runtime::text;
use crate::value::Type;

/// The significant digits that GPL prints.
pub(super) const SINGLE_DIGITS: usize = 7;
pub(super) const DOUBLE_DIGITS: usize = 15;

/// The numbers are in order of width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Boolean,
    Byte,
    Short,
    Integer,
    Single,
    Double,
    String,
    Object,
}

impl Kind {
    /// The type that a declaration names.
    pub fn named(word: &str) -> Option<Kind> {
        use Kind::*;
        let names = [
            ("Boolean", Boolean),
            ("Byte", Byte),
            ("Short", Short),
            ("Integer", Integer),
            ("Single", Single),
            ("Double", Double),
            ("String", String),
            ("Object", Object),
        ];
        names.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, kind)| kind)
    }

    /// The type that GPL reads a host's value as.
    pub fn of(ty: Type, span: Span) -> Result<Kind> {
        Ok(match ty {
            Type::Bool => Kind::Boolean,
            Type::U8 => Kind::Byte,
            Type::I16 => Kind::Short,
            Type::I8 | Type::U16 | Type::I32 => Kind::Integer,
            Type::F32 => Kind::Single,
            Type::U32 | Type::I64 | Type::U64 | Type::F64 => Kind::Double,
            Type::String => Kind::String,
            Type::Object => Kind::Object,
            _ => return Err(ErrorKind::Type.at(span, format!("GPL has no type for a {ty}"))),
        })
    }

    pub fn host_type(self) -> Type {
        match self {
            Kind::Boolean => Type::Bool,
            Kind::Byte => Type::U8,
            Kind::Short => Type::I16,
            Kind::Integer => Type::I32,
            Kind::Single => Type::F32,
            Kind::Double => Type::F64,
            Kind::String => Type::String,
            Kind::Object => Type::Object,
        }
    }

    /// The type of an array of so many dimensions, as a declaration would show it.
    pub fn with_rank(self, rank: usize) -> String {
        rank.checked_sub(1)
            .map_or(self.to_string(), |commas| format!("{self}({})", ",".repeat(commas)))
    }

    pub fn word(self) -> Ty {
        Ty::of(self.host_type()).0
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

pub(super) type Term = flow::Term<Kind>;

impl Term {
    pub(super) fn export(self) -> Datum {
        Datum::new(self.kind.host_type(), self.value)
    }
}

fn sign_of(ty: Type) -> Sign {
    if matches!(ty.integer(), Some((_, false))) { Sign::Unsigned } else { Sign::Signed }
}

impl Lowerer<'_, '_> {
    pub fn import(&mut self, datum: Datum, span: Span) -> Result<Term> {
        let kind = Kind::of(datum.ty, span)?;
        let value = self.cx.ir.convert(sign_of(datum.ty), datum.value, kind.word());
        Ok(Term { kind, value, span })
    }

    /// Converts an argument of a host function.
    pub fn export_as(&mut self, term: Term, ty: Type) -> Result<Val> {
        let kind = Kind::of(ty, term.span)?;
        if ty.integer().is_none() || kind.host_type() == ty {
            return self.coerce(term, kind);
        }
        let double = self.coerce(term, Kind::Double)?;
        Ok(self.round_to(double, ty, term.span))
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Kind) -> Result<Val> {
        if term.kind != to {
            self.cx.notes.converted(term.span, to);
        }
        self.convert(term, to, term.span)
    }

    pub fn convert(&mut self, term: Term, to: Kind, span: Span) -> Result<Val> {
        let ir = &mut self.cx.ir;
        let mismatch =
            || ErrorKind::Type.at(term.span, format!("expected {to}, not {}", term.kind));
        Ok(match (term.kind, to) {
            (from, to) if from == to => term.value,
            (Kind::Object, _) | (_, Kind::Object) => return Err(mismatch()),
            (_, Kind::String) => {
                return Err(mismatch().with_hint("`CStr` turns a number into text"));
            }
            (Kind::String, _) => {
                let value = ir.call(&strings::TO_NUMBER, &[term.value], span);
                self.convert(Term { kind: Kind::Double, value, ..term }, to, span)?
            }
            (_, Kind::Boolean) => ir.is_nonzero(term.value),
            (Kind::Boolean, Kind::Byte) => {
                let number = ir.bool_as(term.value, Ty::I32, -1.0);
                self.round_to(number, Type::U8, span)
            }
            (Kind::Boolean, _) => ir.bool_as(term.value, to.word(), -1.0),
            (Kind::Double, Kind::Single) => {
                let single = ir.convert(Sign::Signed, term.value, Ty::F32);
                ir.check_finite(single, &[term.value], span);
                single
            }
            (_, Kind::Single | Kind::Double) => ir.convert(Sign::Signed, term.value, to.word()),
            (Kind::Byte, _) | (Kind::Short, Kind::Integer) => term.value,
            _ => self.round_to(term.value, to.host_type(), span),
        })
    }

    /// Rounds a number to the integer type `to`, halves to even, and fails if it does not fit.
    pub fn round_to(&mut self, number: Val, to: Type, span: Span) -> Val {
        let ir = &mut self.cx.ir;
        let whole = if ir.ty(number).is_int() {
            number
        } else {
            let double = ir.convert(Sign::Signed, number, Ty::F64);
            ir.unary(Unary::Nearest, double)
        };
        let (bits, is_signed) = to.integer().unwrap_or((32, true));
        let end = (1u128 << (bits - u32::from(is_signed))) as f64;
        let fits = ir.is_within(whole, if is_signed { -end } else { 0.0 }, end.next_down());
        ir.fail_unless(fits, ErrorKind::Overflow, "the number does not fit its integer type", span);
        ir.convert(sign_of(to), whole, Ty::of(to).0)
    }

    /// `CStr`.
    pub fn text_of(&mut self, term: Term, span: Span) -> Result<Val> {
        if term.kind == Kind::String {
            return Ok(term.value);
        }
        if term.kind == Kind::Object {
            return Err(ErrorKind::Type.at(term.span, "an Object has no text"));
        }
        let double = self.convert(term, Kind::Double, span)?;
        let digits = if term.kind == Kind::Single { SINGLE_DIGITS } else { DOUBLE_DIGITS };
        let digits = self.cx.ir.int(Ty::I64, digits as i64);
        Ok(self.cx.ir.call(&text::FROM_REAL, &[double, digits], span))
    }
}
