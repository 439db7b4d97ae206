//! ECL's functions on numbers.

use super::casts::{self, number};
use super::decimal;
use super::failures::Failure;
use super::lower::Lowerer;
use super::operators::compare;
use super::types::{INTEGER, Kind, Rounding, Term};
use crate::builder::{Builder, Relation};
use crate::dialect::DivideByZero;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Unary, Val};
use crate::math::Function;

/// `POWER` multiplies out a constant integer exponent of up to this size.
const LARGEST_MULTIPLIED: u64 = 3;

impl Lowerer<'_, '_> {
    pub fn square_root(&mut self, term: Term, span: Span) -> Result<Val> {
        let x = self.argument(term, Kind::Real8)?;
        let ir = &mut self.cx.ir;
        let (root, is_outside) = (ir.unary(Unary::Sqrt, x), ir.compare_with(Relation::Lt, x, 0.0));
        Ok(self.within_domain(root, is_outside, "a negative number has no square root", span))
    }

    pub fn math(&mut self, function: Function, args: &[Term], span: Span) -> Result<Val> {
        let reals = self.reals(args)?;
        let ir = &mut self.cx.ir;
        let value = ir.math(function, &reals);
        let (is_outside, message) = match function {
            Function::Log | Function::Log10 => (
                ir.compare_with(Relation::Le, reals[0], 0.0),
                "only a positive number has a logarithm",
            ),
            Function::Asin | Function::Acos => {
                let size = ir.abs(reals[0]);
                (ir.compare_with(Relation::Gt, size, 1.0), "the number is not between -1 and 1")
            }
            _ => return Ok(value),
        };
        Ok(self.within_domain(value, is_outside, message, span))
    }

    /// `Std.Math.FMod`, to which a zero divisor is outside its domain.
    pub fn real_remainder(&mut self, [x, y]: [Val; 2], span: Span) -> Val {
        let ir = &mut self.cx.ir;
        let (remainder, is_outside) = (ir.binary(Binary::Mod, x, y), ir.is_zero(y));
        self.within_domain(remainder, is_outside, "the divisor is zero", span)
    }

    /// `Std.Math.FMatch`.
    pub fn are_near(&mut self, [x, y]: [Val; 2], tolerance: Option<Val>) -> Val {
        let ir = &mut self.cx.ir;
        let (difference, tolerance) = (ir.sub(x, y), tolerance.unwrap_or_else(|| ir.zero(Ty::F64)));
        let distance = ir.abs(difference);
        ir.compare(Relation::Le, distance, tolerance)
    }

    pub fn reals(&mut self, args: &[Term]) -> Result<Vec<Val>> {
        args.iter().map(|&arg| self.argument(arg, Kind::Real8)).collect()
    }

    /// The option for division by zero also says what a function gives outside its domain.
    fn within_domain(
        &mut self,
        value: Val,
        is_outside: Val,
        message: &'static str,
        span: Span,
    ) -> Val {
        let ir = &mut self.cx.ir;
        match self.divide_by_zero {
            DivideByZero::Zero => {
                let zero = ir.zero(Ty::F64);
                ir.select(is_outside, zero, value)
            }
            DivideByZero::Fail => {
                let failure = Failure { kind: ErrorKind::Domain, message, span };
                self.failures.fail_if(ir, is_outside, failure);
                value
            }
            DivideByZero::Nan => value,
        }
    }

    pub fn power(&mut self, base: Term, exponent: Term, span: Span) -> Result<Val> {
        let (x, y) = (self.argument(base, Kind::Real8)?, self.argument(exponent, Kind::Real8)?);
        let ir = &mut self.cx.ir;
        let constant = ir.known_real(y).filter(|_| matches!(exponent.kind, Kind::Integer(_)));
        let Some(n) = constant.map(|n| n as i64).filter(|n| n.unsigned_abs() <= LARGEST_MULTIPLIED)
        else {
            return Ok(ir.power(x, y));
        };
        let one = ir.real(Ty::F64, 1.0);
        let product = (0..n.abs()).fold(one, |product, _| ir.mul(product, x));
        Ok(if n < 0 { self.real_quotient(one, product, span) } else { product })
    }

    pub fn abs(&mut self, term: Term, span: Span) -> Result<Term> {
        let ir = &mut self.cx.ir;
        let value = match number(term)?.kind {
            Kind::Decimal(_) => return Ok(decimal::abs(ir, term, span)),
            Kind::Integer(int) if !int.is_signed => term.value,
            Kind::Integer(int) => {
                let size = ir.abs(term.value);
                casts::wrap(ir, size, int)
            }
            _ => ir.abs(term.value),
        };
        Ok(Term { value, ..term })
    }

    /// `MIN` or `MAX`. The first of equals wins, and so does a NaN.
    pub fn extreme(&mut self, beats: Relation, terms: &[Term], span: Span) -> Result<Term> {
        let first = terms.first().ok_or_else(|| ErrorKind::Type.at(span, "the set is empty"))?;
        if !first.kind.is_string() {
            number(*first)?;
        }
        let (kind, values) = (self.unpadded_kind(terms)?, self.comparable(terms)?);
        let ir = &mut self.cx.ir;
        let best = values[1..].iter().fold(values[0], |best, &next| {
            let mut wins = compare(ir, beats, next, best);
            if kind.word().is_float() {
                let is_nan = ir.compare(Relation::Ne, next.value, next.value);
                wins = ir.or(wins, is_nan);
            }
            best.merge(next, |old, new| ir.select(wins, new, old))
        });
        Ok(Term { kind, ..best })
    }

    /// `ROUND(x)`, `ROUNDUP` and `TRUNCATE`.
    pub fn whole(&mut self, rounding: Rounding, term: Term, span: Span) -> Result<Term> {
        let whole = match (rounding, number(term)?.kind) {
            (_, Kind::Decimal(_)) => {
                return Ok(self.round_decimal(Term { span, ..term }, rounding, 0));
            }
            (Rounding::TowardZero, _) | (Rounding::AwayFromZero, Kind::Integer(_)) => term,
            _ => {
                let x = self.coerce(term, Kind::Real8).value;
                let round = if rounding == Rounding::Nearest { past_half } else { next_whole };
                Term::new(Kind::Real8, round(&mut self.cx.ir, x), span)
            }
        };
        Ok(self.cast(whole, INTEGER))
    }

    /// `ROUND(x, places)`.
    pub fn round_to(&mut self, term: Term, places: Term, span: Span) -> Result<Term> {
        let places = self.argument(places, INTEGER)?;
        if term.kind.is_decimal() {
            return Ok(self.round_decimal_to(Term { span, ..term }, places));
        }
        let x = self.argument(term, Kind::Real8)?;
        Ok(Term::new(Kind::Real8, round_real(&mut self.cx.ir, x, places), span))
    }
}

// The next two leave their results to be truncated, which turns a NaN of either sign into 0.

/// Adds a half, after a nudge that lifts what a division has left just short of one.
fn past_half(ir: &mut Builder, x: Val) -> Val {
    let (half_ulp, half) = (ir.real(Ty::F64, f64::EPSILON / 2.0), ir.real(Ty::F64, 0.5));
    let nudge = ir.mul(x, half_ulp);
    let (nudged, half) = (ir.add(x, nudge), ir.binary(Binary::CopySign, half, x));
    ir.add(nudged, half)
}

fn next_whole(ir: &mut Builder, x: Val) -> Val {
    let size = ir.abs(x);
    let whole = ir.unary(Unary::Ceil, size);
    ir.binary(Binary::CopySign, whole, x)
}

fn round_real(ir: &mut Builder, x: Val, places: Val) -> Val {
    let places = ir.convert(Sign::Signed, places, Ty::F64);
    let is_coarse = ir.compare_with(Relation::Lt, places, 0.0);
    let (ten, digits, size) = (ir.real(Ty::F64, 10.0), ir.abs(places), ir.abs(x));
    let scale = ir.power(ten, digits);

    let (shrunk, grown) = (ir.div(size, scale), ir.mul(size, scale));
    let (scaled, half) = (ir.select(is_coarse, shrunk, grown), ir.real(Ty::F64, 0.5));
    let raised = ir.add(scaled, half);
    let whole = ir.unary(Unary::Floor, raised);
    let (grown, shrunk) = (ir.mul(whole, scale), ir.div(whole, scale));
    let rounded = ir.select(is_coarse, grown, shrunk);

    let (is_negative, negated) = (ir.compare_with(Relation::Lt, x, 0.0), ir.neg(rounded));
    ir.select(is_negative, negated, rounded)
}
