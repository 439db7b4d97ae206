//! Sums, products and quotients of decimals of any types.

use std::collections::HashMap;

use super::units::{Units, ten_to};
use super::{on_spellings, round, spelled, with_shortcut, without_carry};
use crate::builder::Builder;
use crate::dialect::ecl::types::{Digits, Rounding, Term};
use crate::error::Span;
use crate::ir::{Binary, Sign, Ty, Val, Word};

pub(in crate::dialect::ecl) fn negate(ir: &mut Builder, term: Term, span: Span) -> Term {
    let to = Digits { is_signed: true, ..term.digits() };
    match term.units() {
        Some(units) => Term::scaled(units.neg(ir), to, span),
        None => on_spellings(ir, &spelled::NEGATE, (&[term], &[]), to, span),
    }
}

pub(in crate::dialect::ecl) fn abs(ir: &mut Builder, term: Term, span: Span) -> Term {
    match term.units() {
        Some(units) => Term::scaled(units.abs(ir), term.digits(), span),
        None => on_spellings(ir, &spelled::ABS, (&[term], &[]), term.digits(), span),
    }
}

/// `op` is `Add` or `Sub`.
pub(in crate::dialect::ecl) fn add(
    ir: &mut Builder,
    op: Binary,
    a: Term,
    b: Term,
    span: Span,
) -> Term {
    let common = a.digits().common(b.digits());
    let (to, exact) = (common.with_carry(), Digits { whole: common.whole + 1, ..common });
    let Some((x, y)) = a.units_as(ir, exact).zip(b.units_as(ir, exact)) else {
        let routine = if op == Binary::Add { &spelled::ADD } else { &spelled::SUBTRACT };
        return on_spellings(ir, routine, (&[a, b], &[]), to, span);
    };
    let sum = if op == Binary::Add { x.add(ir, y) } else { x.sub(ir, y) };
    Term::scaled(if exact.whole > to.whole { without_carry(ir, sum, to) } else { sum }, to, span)
}

pub(in crate::dialect::ecl) fn multiply(ir: &mut Builder, a: Term, b: Term, span: Span) -> Term {
    let (whole, scale) = (a.digits().whole + b.digits().whole, a.digits().scale + b.digits().scale);
    let to = Digits::signed(whole.into(), scale.into());
    let exact = |ir: &mut Builder| on_spellings(ir, &spelled::MULTIPLY, (&[a, b], &[]), to, span);
    let Some((x, y)) = a.units().zip(b.units()).filter(|_| to.is_scaled() && to.scale == scale)
    else {
        return exact(ir);
    };
    let other = y.resize(ir, to.precision());
    let product = x.resize(ir, to.precision()).mul(ir, other);
    if to.whole >= whole {
        return Term::scaled(product, to, span);
    }
    let tests = [x.is_small(ir), y.is_small(ir), product.has_digits(ir, to.precision())];
    let fits = tests.into_iter().reduce(|all, next| ir.and(all, next)).unwrap_or(tests[0]);
    with_shortcut(ir, fits, Term::scaled(product, to, span), exact)
}

/// The reciprocal of a constant, if a decimal holds it exactly: that of 8 is 0.125.
fn reciprocal(ir: &mut Builder, term: Term) -> Option<Term> {
    let (divisor, places) = (term.units()?.known(ir)?, term.digits().scale);
    let power = (places..=Digits::MOST).find(|&n| ten_to(n).checked_rem(divisor) == Some(0))?;
    let (count, scale) = (ten_to(power) / divisor, power - places);
    let whole = (count.unsigned_abs().ilog10() as u8 + 1).saturating_sub(scale);
    let digits = Digits::signed(whole.into(), scale.into());
    let shape = Units::narrow(ir.zero(Ty::I64)).resize(ir, digits.precision());
    (whole <= Digits::MOST).then(|| Term::scaled(shape.constant(ir, count), digits, term.span))
}

fn long_quotient(ir: &mut Builder, a: Term, b: Term, span: Span) -> Term {
    let to = Digits::signed((a.digits().whole + b.digits().scale).into(), Digits::MOST.into());
    on_spellings(ir, &spelled::DIVIDE, (&[a, b], &[]), to, span)
}

/// The operands of the quotients so far. A quotient has 32 places, but it is usually rounded next, and
/// the division of two words gives that result directly.
#[derive(Default)]
pub(in crate::dialect::ecl) struct Quotients(HashMap<Val, (Term, [Term; 2])>);

impl Quotients {
    /// It is 0 if `b` is.
    pub fn divide(&mut self, ir: &mut Builder, a: Term, b: Term, span: Span) -> Term {
        if let Some(factor) = reciprocal(ir, b) {
            return multiply(ir, a, factor, span);
        }
        let quotient = long_quotient(ir, a, b, span);
        if ir.known::<Word>(quotient.value).is_none() {
            self.0.insert(quotient.value, (quotient, [a, b]));
        }
        quotient
    }

    /// What `round` gives for `term`, if that is a quotient and there is a shorter way.
    pub(super) fn rounded(
        &self,
        ir: &mut Builder,
        term: Term,
        rounding: Rounding,
        places: i64,
    ) -> Option<Term> {
        /// With a divisor of one word, a quotient is either on a boundary between two results or over
        /// 10^-19 of a unit from it. Up to this place, rounding at place 32 first cannot bridge that.
        const MOST_PLACES: u8 = 12;
        let is_same = |(quotient, _): &&(Term, _)| quotient.kind == term.kind;
        let &(_, [a, b]) = self.0.get(&term.value).filter(is_same)?;
        let scale = u8::try_from(places).ok().filter(|&scale| scale <= MOST_PLACES)?;
        let to = Some(term.digits().rounded(rounding, places)).filter(|to| to.is_scaled())?;

        let divisor_scale = b.digits().scale.max(a.digits().scale.saturating_sub(scale));
        let n = a.units_as(ir, Digits { scale: divisor_scale + scale, ..a.digits() })?;
        let d = b.units_as(ir, Digits { scale: divisor_scale, ..b.digits() })?;
        let (first, second) = (n.is_small(ir), d.is_small(ir));
        let are_small = ir.and(first, second);

        let (size, one) = (ir.abs(d.low), ir.int(Ty::I64, 1));
        let bias = match rounding {
            Rounding::Nearest => ir.binary(Binary::Shr(Sign::Signed), size, one),
            Rounding::AwayFromZero => ir.sub(size, one),
            Rounding::TowardZero => ir.zero(Ty::I64),
        };
        let bias = Units::narrow(bias).with_sign_of(ir, n);
        let biased = ir.add(n.low, bias.low);
        let units = Units::narrow(ir.binary(Binary::Quotient(Sign::Signed), biased, d.low));
        let fast = Term::scaled(units.resize(ir, to.precision()), to, term.span);
        Some(with_shortcut(ir, are_small, fast, |ir| {
            let quotient = long_quotient(ir, a, b, term.span);
            round(ir, quotient, rounding, places)
        }))
    }
}
