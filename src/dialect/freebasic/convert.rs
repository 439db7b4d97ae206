//! Which conversions FreeBASIC allows, to and from the host's values too.

use super::lower::Lowerer;
use super::types::{Constant, Kind, Term};
use super::{numeric, strings};
use crate::dialect::Datum;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::text;

/// The significant digits that FreeBASIC prints.
pub(super) const SINGLE_DIGITS: usize = 7;
pub(super) const DOUBLE_DIGITS: usize = 16;

impl Lowerer<'_, '_> {
    pub fn term(&mut self, Constant { kind, word }: Constant, span: Span) -> Term {
        Term { kind, value: self.cx.ir.constant(kind.word(), word), span }
    }

    pub fn integer(&mut self, number: impl Into<i64>) -> Val {
        self.cx.ir.int(Ty::I64, number.into())
    }

    pub fn export(&self, term: Term) -> Result<Datum> {
        let Some(ty) = term.kind.host_type() else {
            return Err(ErrorKind::Type
                .at(term.span, "a pointer cannot be a result")
                .with_hint("it means nothing once the evaluation is over"));
        };
        Ok(Datum::new(ty, term.value))
    }

    /// The error for a value at `span` that is not what was `wanted`.
    pub fn mismatch(&self, wanted: impl std::fmt::Display, found: Kind, span: Span) -> Error {
        ErrorKind::Type.at(span, format!("expected {wanted}, not {}", self.types.show(found)))
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Kind) -> Result<Val> {
        if term.kind == to {
            return Ok(term.value);
        }
        self.cx.notes.converted(term.span, self.types.show(to));
        if term.kind.is_ranked() && to.is_ranked() {
            return Ok(numeric::convert(&mut self.cx.ir, term.value, term.kind, to));
        }
        let is_any = |kind| self.types.pointee(kind) == Some(Kind::Any);
        let hint = match (term.kind, to) {
            (Kind::Pointer(_), Kind::Pointer(_)) => return Ok(term.value),
            (from, _) if from.is_address() && to.is_address() && (is_any(from) || is_any(to)) => {
                return Ok(term.value);
            }
            _ if to.is_address() && self.is_null(term) => return Ok(self.integer(0)),
            (Kind::String, _) if to.is_ranked() => "`Val` reads a number from text",
            (from, Kind::String) if from.is_ranked() => "`Str` and `&` turn a number into text",
            (from, _) if from.is_integer() && to.is_address() => "`@` gives a variable's address",
            (Kind::Pointer(_), _) => "`*` gives the value that a pointer points to",
            _ => return Err(self.mismatch(self.types.show(to), term.kind, term.span)),
        };
        Err(self.mismatch(self.types.show(to), term.kind, term.span).with_hint(hint))
    }

    /// Whether a term is the 0 that stands for a null pointer.
    pub fn is_null(&self, term: Term) -> bool {
        term.kind.is_integer() && self.cx.ir.known(term.value) == Some(0u64)
    }

    /// Converts where the text asks for it, at `span`.
    pub fn cast(&mut self, term: Term, to: Kind, span: Span) -> Result<Term> {
        let ir = &mut self.cx.ir;
        let is_word = |kind: Kind| kind.is_integer() || kind.is_address();
        let as_number = |kind: Kind| if kind.is_address() { Kind::UInteger } else { kind };
        let (from, value) = match (term.kind, to) {
            (from, _) if from == to => return Ok(Term { span, ..term }),
            (Kind::String, _) if to.is_ranked() => {
                let (from, routine) = match to {
                    Kind::Boolean => (Kind::Boolean, &strings::TO_BOOLEAN),
                    Kind::Single | Kind::Double => (Kind::Double, &strings::TO_REAL),
                    _ => (Kind::Integer, &strings::TO_INTEGER),
                };
                (from, ir.call(routine, &[term.value], span))
            }
            (from, _) if from.is_ranked() && to.is_ranked() => (from, term.value),
            (from, _) if is_word(from) && (is_word(to) || to == Kind::Boolean) => {
                (from, term.value)
            }
            (from, _) => {
                let (from, to) = (self.types.show(from), self.types.show(to));
                return Err(ErrorKind::Type.at(span, format!("cannot convert {from} to {to}")));
            }
        };
        let value = numeric::convert(ir, value, as_number(from), as_number(to));
        Ok(Term { kind: to, value, span })
    }

    /// Tests a condition.
    pub fn is_true(&mut self, term: Term) -> Result<Val> {
        if term.kind == Kind::String {
            return Err(self.mismatch("a condition", term.kind, term.span));
        }
        Ok(numeric::is_true(&mut self.cx.ir, term.value))
    }

    /// `Str`.
    pub fn text_of(&mut self, term: Term, span: Span) -> Result<Val> {
        let ir = &mut self.cx.ir;
        match term.kind {
            Kind::String => Ok(term.value),
            Kind::Boolean => {
                let (yes, no) = (ir.text(b"true")?, ir.text(b"false")?);
                Ok(ir.select(term.value, yes, no))
            }
            kind if kind.is_float() => {
                let digits = if kind == Kind::Single { SINGLE_DIGITS } else { DOUBLE_DIGITS };
                let digits = ir.int(Ty::I64, digits as i64);
                let double = ir.convert(Sign::Signed, term.value, Ty::F64);
                Ok(ir.call(&text::FROM_REAL, &[double, digits], span))
            }
            kind if kind.is_integer() => {
                let wide = ir.convert(kind.sign(), term.value, Ty::I64);
                let is_signed = ir.bool(kind.sign() == Sign::Signed);
                Ok(ir.call(&text::FROM_INTEGER, &[wide, is_signed], span))
            }
            kind => Err(self.mismatch("a number or a string", kind, term.span)),
        }
    }
}
