//! ECL's decimals: exact, with at most 32 digits on each side of the point.
//!
//! The digits of its type decide how a decimal is held. Up to 38 it is *scaled*: an integer of one or two
//! words, which native code works on (`units`). Beyond that it is *spelled*: a text, which routines
//! work on (`spelled`). Those routines define the answers, and the scaled forms give the same.
//!
//! A result gets the fewest digits that hold it for any operands, so that it stays scaled if it can.

mod arithmetic;
mod spelled;
mod units;

use super::lower::Lowerer;
use super::types::{Digits, Int, Kind, Rounding, Term};
use crate::builder::{Builder, Relation};
use crate::error::Span;
use crate::ir::{Sign, Ty, Val};
use crate::runtime::decimal::{EXACT_IN_DOUBLE, TWO_WORD_DIGITS};
use crate::runtime::{Routine, decimal};
pub(super) use arithmetic::{Quotients, abs, add, multiply, negate};
use units::{Units, ten_to};

impl Term {
    fn scaled(Units { low, high }: Units, digits: Digits, span: Span) -> Term {
        Term { kind: Kind::Decimal(digits), value: low, high, span }
    }

    fn digits(self) -> Digits {
        self.kind.digits()
    }

    /// The integer that a decimal is, unless it is spelled.
    fn units(self) -> Option<Units> {
        self.digits().is_scaled().then_some(Units { low: self.value, high: self.high })
    }

    /// Likewise, in a type that holds it, unless that is spelled. The type may have any digits.
    fn units_as(self, ir: &mut Builder, to: Digits) -> Option<Units> {
        let units = self.units().filter(|_| to.is_scaled())?;
        Some(units.resize(ir, to.precision()).append_zeros(ir, to.scale - self.digits().scale))
    }
}

/// The narrowest decimal type that holds a number. That of a constant is found from its value.
pub(super) fn narrowest(ir: &Builder, term: Term) -> Digits {
    match (term.kind, ir.known(term.value)) {
        (Kind::Integer(int), Some(word)) => {
            let n = if int.is_signed { int.word().signed(word).unsigned_abs() } else { word };
            Digits::signed(n.to_string().len(), 0)
        }
        (Kind::Real4 | Kind::Real8, Some(word)) => spelled::digits_of(term.kind.word().real(word)),
        (kind, _) => kind.digits(),
    }
}

/// The shortest spelling of a decimal.
pub(super) fn to_text(ir: &mut Builder, term: Term) -> Val {
    let Some(units) = term.units() else { return term.value };
    let Units { low, high } = units.resize(ir, TWO_WORD_DIGITS);
    let scale = ir.int(Ty::I64, term.digits().scale.into());
    ir.call(&decimal::SPELL, &[low, high.unwrap_or(low), scale], term.span)
}

/// Reads any text as a decimal of one type, as a cast does.
pub(super) fn from_text(ir: &mut Builder, text: Val, to: Digits, span: Span) -> Term {
    let (whole, scale) = (ir.int(Ty::I64, to.whole.into()), ir.int(Ty::I64, to.scale.into()));
    let args = [text, whole, scale, ir.bool(to.is_signed)];
    let kind = Kind::Decimal(to);
    if !to.is_scaled() {
        return Term::new(kind, ir.call(&spelled::FIT, &args, span), span);
    }
    let high = (kind.words() == 2).then(|| ir.call(&spelled::HIGH_WORD, &args, span));
    Term { kind, value: ir.call(&spelled::LOW_WORD, &args, span), high, span }
}

/// Calls a routine on the spellings of decimals, and then on any other words. `to` holds its result.
fn on_spellings(
    ir: &mut Builder,
    routine: &'static Routine,
    (decimals, others): (&[Term], &[Val]),
    to: Digits,
    span: Span,
) -> Term {
    let mut args: Vec<Val> = decimals.iter().map(|&term| to_text(ir, term)).collect();
    args.extend(others);
    let text = ir.call(routine, &args, span);
    match to.is_scaled() {
        true => from_text(ir, text, to, span),
        false => Term::new(Kind::Decimal(to), text, span),
    }
}

/// Takes `fast` where `is_enough` holds, and only elsewhere spends the time for `exact`. Columns are
/// often declared with many more digits than their values have.
fn with_shortcut(
    ir: &mut Builder,
    is_enough: Val,
    fast: Term,
    exact: impl FnOnce(&mut Builder) -> Term,
) -> Term {
    let is_needed = ir.not(is_enough);
    let outer = ir.enter(is_needed);
    let exact = exact(ir);
    ir.leave(outer);
    fast.or_else(ir, is_enough, exact)
}

/// An integer as the decimal that its type counts as.
pub(super) fn from_integer(ir: &mut Builder, term: Term, int: Int) -> Term {
    let (word, digits) = (ir.convert(int.sign(), term.value, Ty::I64), term.kind.digits());
    let units = match int.widened().is_signed {
        true => Units::narrow(word).resize(ir, digits.precision()),
        false => Units::unsigned(ir, word),
    };
    Term::scaled(units, digits, term.span)
}

/// `x` is an `F64`.
pub(super) fn from_real(ir: &mut Builder, x: Val, to: Digits, span: Span) -> Term {
    let text = ir.call(&spelled::FROM_REAL, &[x], span);
    from_text(ir, text, to, span)
}

/// The low 64 bits of its whole part.
pub(super) fn to_integer(ir: &mut Builder, term: Term) -> Val {
    match term.units() {
        Some(units) => units.drop_digits(ir, term.digits().scale).low,
        None => ir.call(&spelled::TO_INTEGER, &[term.value], term.span),
    }
}

/// An `F64`, as [`spelled::TO_REAL`] defines it. For few digits that is one correctly rounded division.
pub(super) fn to_real(ir: &mut Builder, term: Term) -> Val {
    let exact = |ir: &mut Builder| {
        let text = to_text(ir, term);
        Term::new(Kind::Real8, ir.call(&spelled::TO_REAL, &[text], term.span), term.span)
    };
    let digits = term.digits();
    let Some(units) = term.units().filter(|_| digits.scale <= EXACT_IN_DOUBLE) else {
        return exact(ir).value;
    };
    let is_short = match digits.precision() <= EXACT_IN_DOUBLE {
        true => ir.bool(true),
        false => units.has_digits(ir, EXACT_IN_DOUBLE),
    };
    let count = ir.convert(Sign::Signed, units.low, Ty::F64);
    let one = ir.real(Ty::F64, ten_to(digits.scale) as f64);
    let fast = Term::new(Kind::Real8, ir.div(count, one), term.span);
    with_shortcut(ir, is_short, fast, exact).value
}

/// Compares two decimals of any types.
pub(super) fn compare(ir: &mut Builder, relation: Relation, a: Term, b: Term) -> Val {
    let common = a.digits().common(b.digits());
    if let Some((a, b)) = a.units_as(ir, common).zip(b.units_as(ir, common)) {
        return a.compare(ir, relation, b);
    }
    let texts = [a, b].map(|term| to_text(ir, term));
    let order = ir.call(&spelled::COMPARE, &texts, a.span.to(b.span));
    ir.compare_with(relation, order, 0.0)
}

/// Rounds to a number of places, which may be negative.
fn round(ir: &mut Builder, term: Term, rounding: Rounding, places: i64) -> Term {
    let (digits, span) = (term.digits(), term.span);
    if places >= digits.scale.into() {
        return term;
    }
    let to = digits.rounded(rounding, places);
    let Some(units) = term.units().filter(|_| places >= -i64::from(digits.whole)) else {
        let places = ir.int(Ty::I64, places);
        return on_spellings(ir, spelled::rounding(rounding), (&[term], &[places]), to, span);
    };
    let dropped = (i64::from(digits.scale) - places) as u8;
    let bias = match rounding {
        Rounding::Nearest => ten_to(dropped) / 2,
        Rounding::AwayFromZero => ten_to(dropped) - 1,
        Rounding::TowardZero => 0,
    };
    let bias = units.constant(ir, bias).with_sign_of(ir, units);
    let kept = units.add(ir, bias).drop_digits(ir, dropped).resize(ir, to.precision());
    let units = kept.append_zeros(ir, (-places).max(0) as u8);
    let carries_out = rounding != Rounding::TowardZero && digits.whole == Digits::MOST;
    Term::scaled(if carries_out { without_carry(ir, units, to) } else { units }, to, span)
}

/// Loses a leading 1 that has been carried out of the digits of `ty`.
fn without_carry(ir: &mut Builder, units: Units, ty: Digits) -> Units {
    let fits = units.has_digits(ir, ty.precision());
    let carry = units.constant(ir, ten_to(ty.precision())).with_sign_of(ir, units);
    let wrapped = units.sub(ir, carry);
    units.select(ir, fits, wrapped)
}

/// Casts a decimal that needs no rounding: loses the leading digits and the sign that `to` lacks.
fn resize(ir: &mut Builder, term: Term, to: Digits) -> Term {
    let (from, span) = (term.digits(), term.span);
    let Some(mut units) = term.units().filter(|_| to.is_scaled()) else {
        let text = to_text(ir, term);
        return match to.common(from) == to {
            true => Term::new(Kind::Decimal(to), text, span),
            false => from_text(ir, text, to, span),
        };
    };
    if from.whole > to.whole {
        units = units.keep_digits(ir, to.whole + from.scale);
    }
    if from.is_signed && !to.is_signed {
        units = units.abs(ir);
    }
    Term::scaled(units.resize(ir, to.precision()).append_zeros(ir, to.scale - from.scale), to, span)
}

impl Lowerer<'_, '_> {
    /// The cast from one decimal type to another.
    pub fn fit_decimal(&mut self, term: Term, to: Digits) -> Term {
        let rounded = self.round_decimal(term, Rounding::Nearest, to.scale.into());
        resize(&mut self.cx.ir, rounded, to)
    }

    pub fn round_decimal(&mut self, term: Term, rounding: Rounding, places: i64) -> Term {
        let ir = &mut self.cx.ir;
        (self.quotients.rounded(ir, term, rounding, places))
            .unwrap_or_else(|| round(ir, term, rounding, places))
    }

    /// `ROUND(x, places)`, where the places need not be constant.
    pub fn round_decimal_to(&mut self, term: Term, places: Val) -> Term {
        if let Some(places) = self.cx.ir.known(places) {
            return self.round_decimal(term, Rounding::Nearest, places);
        }
        let (routine, to) = (spelled::rounding(Rounding::Nearest), term.digits().with_carry());
        on_spellings(&mut self.cx.ir, routine, (&[term], &[places]), to, term.span)
    }
}
