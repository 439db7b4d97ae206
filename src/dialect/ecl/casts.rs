//! Conversions between ECL's types, and to and from the host's.

use super::lower::Lowerer;
use super::operators::compare;
use super::types::{Digits, INTEGER, Int, Kind, REAL4_DIGITS, REAL8_DIGITS, STRING, Term};
use super::{decimal, strings};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::text;

impl Lowerer<'_, '_> {
    pub fn import(&mut self, datum: Datum, span: Span) -> Result<Term> {
        let (kind, mut value) = (Kind::of(datum.ty, span)?, datum.value);
        if kind.is_string() {
            value = self.cx.ir.call(&strings::FROM_UTF8, &[value], span);
        }
        Ok(Term { kind, value, high: datum.imaginary, span })
    }

    pub fn export(&mut self, Term { kind, mut value, high, span }: Term) -> Datum {
        if kind.is_string() {
            value = self.cx.ir.call(&strings::TO_UTF8, &[value], span);
        }
        Datum { imaginary: high, ..Datum::new(kind.host_type(), value) }
    }

    /// Converts a value to its declared type.
    pub fn assign(&mut self, term: Term, kind: Kind) -> Result<Term> {
        if kind == Kind::Boolean && matches!(term.kind, Kind::Integer(_)) {
            let hint = "compare it with 0, or cast it with `(BOOLEAN)`";
            self.cx.notes.warn(term.span, "an integer stands for a Boolean here", hint);
        } else if kind.common(term.kind).is_none() {
            return Err(mismatch(term, kind));
        }
        Ok(self.coerce(term, kind))
    }

    /// An argument of a built-in function, which is never a decimal.
    pub fn argument(&mut self, term: Term, kind: Kind) -> Result<Val> {
        match kind.common(term.kind) {
            Some(STRING) => Ok(term.value),
            Some(_) => Ok(self.coerce(term, kind).value),
            None => Err(mismatch(term, kind)),
        }
    }

    /// An operand that must be an integer. A real or a decimal is truncated.
    pub fn integer(&mut self, term: Term) -> Result<(Int, Term)> {
        Ok(match number(term)?.kind {
            Kind::Integer(int) => (int, term),
            _ => (Int::WIDEST, self.coerce(term, INTEGER)),
        })
    }

    /// The type that one or more operands are promoted to. Beside a decimal, a constant counts only
    /// for the digits that it has.
    pub fn common(&self, terms: &[Term]) -> Result<Kind> {
        let kind = terms.iter().try_fold(terms[0].kind, |kind, &term| promoted(kind, term))?;
        let digits = terms.iter().map(|&term| decimal::narrowest(&self.cx.ir, term));
        Ok(kind
            .is_decimal()
            .then(|| digits.reduce(Digits::common))
            .flatten()
            .map_or(kind, Kind::Decimal))
    }

    /// A number as the narrowest decimal that holds it.
    pub fn as_decimal(&mut self, term: Term) -> Term {
        self.coerce(term, Kind::Decimal(decimal::narrowest(&self.cx.ir, term)))
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Kind) -> Term {
        if term.kind != to {
            self.cx.notes.converted(term.span, to);
        }
        self.cast(term, to)
    }

    /// Any type can be cast to any other, and no cast fails.
    pub fn cast(&mut self, term: Term, to: Kind) -> Term {
        let ir = &mut self.cx.ir;
        let value = match to {
            _ if term.kind == to => return term,
            Kind::Decimal(digits) => return self.cast_to_decimal(term, digits),
            Kind::Boolean => to_boolean(ir, term),
            Kind::Integer(int) => to_integer(ir, term, int),
            Kind::Real4 | Kind::Real8 => to_real(ir, term, to.word()),
            Kind::String(None) => to_text(ir, term),
            Kind::String(Some(len)) => to_fixed_text(ir, term, len),
        };
        Term::new(to, value, term.span)
    }

    fn cast_to_decimal(&mut self, term: Term, to: Digits) -> Term {
        let ir = &mut self.cx.ir;
        let exact = match term.kind {
            Kind::Decimal(_) => term,
            Kind::Integer(int) => decimal::from_integer(ir, term, int),
            Kind::Boolean => {
                let bit = self.cast(term, Kind::Integer(Int { bytes: 1, is_signed: false }));
                return self.cast_to_decimal(bit, to);
            }
            Kind::Real4 | Kind::Real8 => {
                let real = to_real(ir, term, Ty::F64);
                return decimal::from_real(ir, real, to, term.span);
            }
            Kind::String(_) => return decimal::from_text(ir, term.value, to, term.span),
        };
        self.fit_decimal(exact, to)
    }
}

/// Refuses a Boolean or a string.
pub(super) fn number(term: Term) -> Result<Term> {
    if term.kind.is_number() {
        return Ok(term);
    }
    let error = ErrorKind::Type.at(term.span, format!("expected a number, not {}", term.kind));
    Err(error.with_hint("a cast such as `(INTEGER)` converts it"))
}

/// The type that `kind` and another operand are promoted to.
pub(super) fn promoted(kind: Kind, other: Term) -> Result<Kind> {
    kind.common(other.kind).ok_or_else(|| {
        let message = format!("{} does not mix with {kind}", other.kind);
        ErrorKind::Type.at(other.span, message).with_hint("cast one of them")
    })
}

fn mismatch(term: Term, wanted: Kind) -> Error {
    ErrorKind::Type
        .at(term.span, format!("expected {wanted}, not {}", term.kind))
        .with_hint(format!("the cast `({wanted})` converts it"))
}

/// Keeps the low bytes of an integer's word, and extends them again.
pub(super) fn wrap(ir: &mut Builder, value: Val, to: Int) -> Val {
    let (word, spare) = (to.word(), to.spare_bits());
    if to.is_signed {
        let count = ir.int(word, spare.into());
        let raised = ir.binary(Binary::Shl, value, count);
        ir.binary(Binary::Shr(Sign::Signed), raised, count)
    } else {
        let mask = ir.constant(word, word.mask() >> spare);
        ir.and(value, mask)
    }
}

pub(super) fn resize(ir: &mut Builder, value: Val, from: Int, to: Int) -> Val {
    let value = ir.convert(from.sign(), value, to.word());
    if to.holds(from) { value } else { wrap(ir, value, to) }
}

fn to_boolean(ir: &mut Builder, term: Term) -> Val {
    let nothing = Term::zero(ir, term.kind, term.span);
    compare(ir, Relation::Ne, term, nothing)
}

fn to_integer(ir: &mut Builder, term: Term, to: Int) -> Val {
    let Term { kind, value, span, .. } = term;
    let wide = match kind {
        Kind::Boolean => return ir.bool_as(value, to.word(), 1.0),
        Kind::Integer(from) => return resize(ir, value, from, to),
        Kind::Real4 | Kind::Real8 => {
            let signed = ir.convert(Sign::Signed, value, Ty::I64);
            if to.is_signed || to.bytes < 8 {
                signed
            } else {
                let unsigned = ir.convert(Sign::Unsigned, value, Ty::I64);
                let is_negative = ir.compare_with(Relation::Lt, value, 0.0);
                ir.select(is_negative, signed, unsigned)
            }
        }
        Kind::Decimal(_) => decimal::to_integer(ir, term),
        Kind::String(_) => {
            let is_signed = ir.bool(to.is_signed);
            ir.call(&strings::TO_INTEGER, &[value, is_signed], span)
        }
    };
    resize(ir, wide, Int::WIDEST, to)
}

fn to_real(ir: &mut Builder, term: Term, to: Ty) -> Val {
    let Term { kind, value, span, .. } = term;
    let real = match kind {
        Kind::Boolean => return ir.bool_as(value, to, 1.0),
        Kind::Integer(from) => return ir.convert(from.word_sign(), value, to),
        Kind::Real4 | Kind::Real8 => value,
        Kind::Decimal(_) => decimal::to_real(ir, term),
        Kind::String(_) => ir.call(&strings::TO_REAL, &[value], span),
    };
    ir.convert(Sign::Signed, real, to)
}

fn to_text(ir: &mut Builder, term: Term) -> Val {
    let Term { kind, value, span, .. } = term;
    match kind {
        Kind::String(_) => value,
        Kind::Boolean => ir.call(&strings::FROM_BOOLEAN, &[value], span),
        Kind::Integer(int) => {
            let args = [to_integer(ir, term, Int::WIDEST), ir.bool(int.widened().is_signed)];
            ir.call(&text::FROM_INTEGER, &args, span)
        }
        Kind::Decimal(_) => decimal::to_text(ir, term),
        Kind::Real4 | Kind::Real8 => {
            let digits = if kind == Kind::Real4 { REAL4_DIGITS } else { REAL8_DIGITS };
            let args = [to_real(ir, term, Ty::F64), ir.int(Ty::I64, digits as i64)];
            ir.call(&strings::FROM_REAL, &args, span)
        }
    }
}

fn to_fixed_text(ir: &mut Builder, term: Term, len: usize) -> Val {
    let routine = match term.kind {
        Kind::Boolean | Kind::String(_) => &strings::RESIZE,
        Kind::Integer(_) | Kind::Decimal(_) => &strings::FIT_NUMBER,
        Kind::Real4 | Kind::Real8 => &strings::FIT_REAL,
    };
    let args = [to_text(ir, term), ir.int(Ty::I64, len as i64)];
    ir.call(routine, &args, term.span)
}
