//! Conversions between ECL's types, and to and from the host's.

use super::lower::Lowerer;
use super::types::{Digits, INTEGER, Int, Kind, REAL4_DIGITS, REAL8_DIGITS, STRING, Term};
use super::{decimal, strings};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::{Routine, text};

impl Lowerer<'_, '_> {
    pub fn import(&mut self, Datum { ty, mut value, .. }: Datum, span: Span) -> Result<Term> {
        let kind = Kind::of(ty, span)?;
        if kind.is_string() {
            value = self.cx.ir.call(&strings::FROM_UTF8, &[value], span);
        }
        Ok(Term { kind, value, span })
    }

    pub fn export(&mut self, Term { kind, mut value, span }: Term) -> Datum {
        if kind.is_string() {
            value = self.cx.ir.call(&strings::TO_UTF8, &[value], span);
        }
        Datum::new(kind.host_type(), value)
    }

    /// Converts a definition, an argument or a result to its declared type, if it has one.
    pub fn assign(&mut self, term: Term, declared: Option<Kind>) -> Result<Term> {
        let Some(kind) = declared else { return Ok(term) };
        if kind == Kind::Boolean && matches!(term.kind, Kind::Integer(_)) {
            let hint = "compare it with 0, or cast it with `(BOOLEAN)`";
            self.cx.notes.warn(term.span, "an integer stands for a Boolean here", hint);
        } else if kind.common(term.kind).is_none() {
            return Err(mismatch(term, kind));
        }
        Ok(Term { kind, value: self.coerce(term, kind), ..term })
    }

    /// An argument of a built-in function.
    pub fn argument(&mut self, term: Term, kind: Kind) -> Result<Val> {
        match kind.common(term.kind) {
            Some(STRING) => Ok(term.value),
            Some(_) => Ok(self.coerce(term, kind)),
            None => Err(mismatch(term, kind)),
        }
    }

    /// An operand that must be an integer. A real or a decimal is truncated.
    pub fn integer(&mut self, term: Term) -> Result<(Int, Term)> {
        Ok(match number(term)?.kind {
            Kind::Integer(int) => (int, term),
            _ => (Int::WIDEST, Term { kind: INTEGER, value: self.coerce(term, INTEGER), ..term }),
        })
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Kind) -> Val {
        if term.kind != to {
            self.cx.notes.converted(term.span, to);
        }
        self.cast(term, to)
    }

    /// Any type can be cast to any other, and no cast fails.
    pub fn cast(&mut self, term: Term, to: Kind) -> Val {
        let ir = &mut self.cx.ir;
        match to {
            _ if term.kind == to => term.value,
            Kind::Boolean => to_boolean(ir, term),
            Kind::Integer(int) => to_integer(ir, term, int),
            Kind::Real4 | Kind::Real8 => to_real(ir, term, to.word()),
            Kind::Decimal(digits) => to_decimal(ir, term, digits),
            Kind::String(None) => to_text(ir, term),
            Kind::String(Some(len)) => to_fixed_text(ir, term, len),
        }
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

/// The type that one or more operands are promoted to.
pub(super) fn common(terms: &[Term]) -> Result<Kind> {
    terms.iter().try_fold(terms[0].kind, |kind, &term| promoted(kind, term))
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

fn to_boolean(ir: &mut Builder, Term { kind, value, span }: Term) -> Val {
    let number = match kind {
        Kind::String(_) | Kind::Decimal(_) => {
            let compare = if kind.is_string() { &text::COMPARE_PADDED } else { &decimal::COMPARE };
            let nothing = ir.zero(Ty::Text);
            ir.call(compare, &[value, nothing], span)
        }
        _ => value,
    };
    ir.is_nonzero(number)
}

fn to_integer(ir: &mut Builder, Term { kind, value, span }: Term, to: Int) -> Val {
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
        Kind::Decimal(_) => ir.call(&decimal::TO_INTEGER, &[value], span),
        Kind::String(_) => {
            let is_signed = ir.bool(to.is_signed);
            ir.call(&strings::TO_INTEGER, &[value, is_signed], span)
        }
    };
    resize(ir, wide, Int::WIDEST, to)
}

fn to_real(ir: &mut Builder, Term { kind, value, span }: Term, to: Ty) -> Val {
    let real = match kind {
        Kind::Boolean => return ir.bool_as(value, to, 1.0),
        Kind::Integer(from) => return ir.convert(from.word_sign(), value, to),
        Kind::Real4 | Kind::Real8 => value,
        Kind::Decimal(_) => ir.call(&decimal::TO_REAL, &[value], span),
        Kind::String(_) => ir.call(&strings::TO_REAL, &[value], span),
    };
    ir.convert(Sign::Signed, real, to)
}

fn to_decimal(ir: &mut Builder, term: Term, to: Digits) -> Val {
    let Term { kind, value, span } = term;
    let plain = match kind {
        Kind::Decimal(_) | Kind::String(_) => value,
        Kind::Real4 | Kind::Real8 => {
            let real = to_real(ir, term, Ty::F64);
            ir.call(&decimal::FROM_REAL, &[real], span)
        }
        Kind::Boolean | Kind::Integer(_) => integer_text(ir, term, &decimal::FROM_INTEGER),
    };
    let is_exact = matches!(kind, Kind::Decimal(_) | Kind::Integer(_))
        && Kind::Decimal(to).common(kind) == Some(Kind::Decimal(to));
    if is_exact { plain } else { fit(ir, plain, to, span) }
}

/// Reads plain digits as a decimal of one type.
fn fit(ir: &mut Builder, plain: Val, to: Digits, span: Span) -> Val {
    let (whole, scale) = (ir.int(Ty::I64, to.whole.into()), ir.int(Ty::I64, to.scale.into()));
    let is_signed = ir.bool(to.is_signed);
    ir.call(&decimal::FIT, &[plain, whole, scale, is_signed], span)
}

fn integer_text(ir: &mut Builder, term: Term, routine: &'static Routine) -> Val {
    let wide = to_integer(ir, term, Int::WIDEST);
    let is_signed = ir.bool(term.kind.widened() == INTEGER);
    ir.call(routine, &[wide, is_signed], term.span)
}

fn to_text(ir: &mut Builder, term: Term) -> Val {
    let Term { kind, value, span } = term;
    match kind {
        Kind::String(_) => value,
        Kind::Boolean => ir.call(&strings::FROM_BOOLEAN, &[value], span),
        Kind::Integer(_) => integer_text(ir, term, &text::FROM_INTEGER),
        Kind::Decimal(_) => fit(ir, value, Digits::WIDEST, span),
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
