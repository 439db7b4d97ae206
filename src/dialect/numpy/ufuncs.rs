//! The functions of values: which dtype each works in, and what it does there.

use std::f64::consts::PI;

use super::grammar::Op;
use super::library::Rule;
use super::lower::Lowerer;
use super::numeric::settled;
use super::operators::{counting, refusal};
use super::types::{Dtype, Kind, Term, float_type, result_type};
use super::{complex, convert, numeric};
use crate::builder::Builder;
use crate::dialect::complex::{self as shared, Elementary, Pair};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Unary, Val};
use crate::math::Function;
use crate::runtime::text;

impl Lowerer<'_, '_> {
    /// Applies a function, which the text calls `name`, to as many terms as it takes.
    pub fn apply(&mut self, rule: Rule, name: &str, terms: &[Term], span: Span) -> Result<Term> {
        let (x, y) = (terms[0], terms[terms.len() - 1]);
        let boolean = |value| Term::new(Dtype::Bool, value, span);
        match rule {
            Rule::Operator(op) => self.ufunc(op, name, x, y),
            Rule::Prefix(op) => self.unary_ufunc(op, name, x, span),
            Rule::Compare(relation) => self.compare(relation, name, x, y).map(boolean),
            Rule::Logic(op) => {
                let (a, b) = (self.truth(x)?, self.truth(y)?);
                Ok(boolean(self.cx.ir.binary(op, a, b)))
            }
            Rule::LogicalNot => self.truth(x).map(|truth| boolean(self.cx.ir.not(truth))),
            Rule::Where => {
                let (condition, dtype) = (self.truth(x)?, result_type(&terms[1..]));
                let (yes, no) = (self.choice(terms[1], dtype)?, self.choice(y, dtype)?);
                Ok(yes.zip(no, |yes, no| self.cx.ir.choose(condition, yes, no)))
            }
            Rule::Missing { counts_nan, is_negated } => {
                let mut is_missing = self.cx.ir.is_null(x.value);
                if counts_nan && matches!(x.kind(), Kind::Float | Kind::Complex) {
                    let is_nan = self.any_part(x, numeric::is_nan);
                    is_missing = self.cx.ir.or(is_missing, is_nan);
                }
                Ok(boolean(if is_negated { self.cx.ir.not(is_missing) } else { is_missing }))
            }
            Rule::Coalesce => {
                let dtype = result_type(terms);
                let last = self.coerce(y, dtype)?;
                terms.iter().rev().skip(1).try_fold(last, |later, &term| {
                    let (is_null, term) =
                        (self.cx.ir.is_null(term.value), self.coerce(term, dtype)?);
                    Ok(later.zip(term, |later, own| self.cx.ir.choose(is_null, later, own)))
                })
            }
            Rule::Contains if x.dtype == Dtype::Str && y.dtype == Dtype::Str => {
                let ir = &mut self.cx.ir;
                let start = ir.zero(Ty::I64);
                let position = ir.call(&text::FIND, &[x.value, y.value, start], span);
                Ok(boolean(ir.compare_with(crate::builder::Relation::Ge, position, 0.0)))
            }
            Rule::Copy => self.array_of(x),
            _ if result_type(terms) == Dtype::Str => Err(refusal(name, terms)),
            _ => self.on_numbers(rule, terms, span)?.ok_or_else(|| refusal(name, terms)),
        }
    }

    /// Gives nothing if the function has no loop for these numbers.
    fn on_numbers(&mut self, rule: Rule, terms: &[Term], span: Span) -> Result<Option<Term>> {
        let (x, y, float) = (terms[0], terms[terms.len() - 1], float_type(terms));
        let is_real = float.kind() == Kind::Float;
        Ok(Some(match rule {
            Rule::Math(_, Some(function)) | Rule::Recipe(_, Some(function)) if !is_real => {
                self.elementary(function, x)
            }
            Rule::Math(function, _) if is_real => {
                self.on_floats(float, terms, |ir, x| ir.math(function, x))?
            }
            Rule::Recipe(recipe, _) if is_real => {
                self.on_floats(float, terms, |ir, x| recipe(ir, x[0]))?
            }
            Rule::Recipe2(recipe) if is_real => {
                self.on_floats(float, terms, |ir, x| recipe(ir, x[0], x[1]))?
            }
            Rule::Special(function) if is_real => {
                let dtype = if x.dtype == Dtype::Float32 { x.dtype } else { Dtype::Float64 };
                self.on_floats(dtype, terms, |ir, x| ir.math(function, x))?
            }
            Rule::NextAfter if is_real => {
                self.on_floats(float.promote(Dtype::Float32), terms, |ir, x| {
                    numeric::next_after(ir, x[0], x[1])
                })?
            }
            Rule::Logarithm if is_real => self.on_floats(float, terms, |ir, x| {
                let logs: Vec<Val> = x.iter().map(|&x| ir.math(Function::Log, &[x])).collect();
                logs[1..].iter().fold(logs[0], |log, &of_base| ir.div(log, of_base))
            })?,
            Rule::SignBit if is_real => {
                let x = self.coerce(x, float)?;
                Term::new(Dtype::Bool, numeric::has_sign_bit(&mut self.cx.ir, x.value), span)
            }
            Rule::Fmod if is_real => {
                let [a, b] = self.coerce_all([x, y], counting(result_type(terms)))?;
                a.zip(b, |x, y| numeric::fmod(&mut self.cx.ir, a.dtype, x, y))
            }
            Rule::FloatPower => {
                let [a, b] = self.coerce_all([x, y], float.promote(Dtype::Float64))?;
                match a.pair() {
                    Some(_) => self.ufunc(Op::Power, "", a, b)?,
                    None => a.zip(b, |a, b| self.cx.ir.power(a, b)),
                }
            }
            Rule::Extreme { way, keeps_nan } => self.extreme(way, keeps_nan, x, y)?,
            Rule::Outermost(way) => terms[1..].iter().try_fold(x, |so_far, &term| {
                let are_weak = so_far.is_weak() && term.is_weak();
                Ok(self.extreme(way, true, so_far, term)?.weak_if(are_weak))
            })?,
            Rule::Cast(dtype) | Rule::PythonCast(dtype) => {
                if !is_real && matches!(dtype.kind(), Kind::Integer | Kind::Float) {
                    self.cx.notes.warn(
                        span,
                        "the cast drops the imaginary part",
                        "take `real` or `abs` first",
                    );
                }
                self.cast(x, dtype)?
            }
            Rule::Complex if terms.len() == 1 => self.cast(x, Dtype::Complex128)?,
            Rule::Complex if is_real => {
                let [re, im] = self.coerce_all([x, y], Dtype::Float64)?;
                Term::complex(Dtype::Complex128, Pair { re: re.value, im: im.value }, span)
            }
            Rule::Round => self.round(x, terms.get(1).copied())?,
            Rule::Rint => self.coerce(x, float)?.map(|part| self.cx.ir.unary(Unary::Nearest, part)),
            Rule::Sinc => self.sinc(x)?,
            Rule::Square => self.square(x)?,
            Rule::Test { test, is_negated } => {
                let holds = self.any_part(x, test);
                Term::new(Dtype::Bool, if is_negated { self.cx.ir.not(holds) } else { holds }, span)
            }
            Rule::Angle => {
                let dtype = if x.dtype == Dtype::Bool { Dtype::Float64 } else { float };
                let z = self.coerce(x, dtype)?;
                let im = z.imaginary.unwrap_or_else(|| self.cx.ir.zero(dtype.word()));
                let parts = [im, z.value].map(|part| Term::new(dtype.part(), part, span));
                self.on_floats(dtype.part(), &parts, |ir, x| ir.math(Function::Atan2, x))?
            }
            // These two read an attribute, which a Python number has too.
            Rule::Real if is_real && x.dtype != Dtype::Bool => x,
            Rule::Real | Rule::Imaginary => {
                let z = if x.is_weak() && x.dtype == Dtype::Bool {
                    self.cast(x, Dtype::Int64)?
                } else {
                    x
                };
                let (ir, dtype) = (&mut self.cx.ir, z.dtype.part());
                let zero = ir.zero(dtype.word());
                let im = z.imaginary.unwrap_or_else(|| settled(ir, zero, z.value));
                Term::new(dtype, if matches!(rule, Rule::Real) { z.value } else { im }, span)
                    .weak_if(x.is_weak())
            }
            _ => {
                let x = self.array_of(x)?;
                return Ok(in_own_dtype(&mut self.cx.ir, rule, x));
            }
        }))
    }

    fn on_floats(
        &mut self,
        dtype: Dtype,
        terms: &[Term],
        recipe: impl FnOnce(&mut Builder, &[Val]) -> Val,
    ) -> Result<Term> {
        let values = terms.iter().map(|&term| Ok(self.coerce(term, dtype)?.value));
        let values = values.collect::<Result<Vec<_>>>()?;
        let value = recipe(&mut self.cx.ir, &values);
        Ok(Term::new(dtype, numeric::narrow(&mut self.cx.ir, dtype, value), terms[0].span))
    }

    fn elementary(&mut self, function: Elementary, z: Term) -> Term {
        let pair = z.pair().map(|pair| shared::apply(&mut self.cx.ir, function, pair));
        pair.map_or(z, |pair| Term::complex(z.dtype, pair, z.span))
    }

    fn round(&mut self, x: Term, decimals: Option<Term>) -> Result<Term> {
        let places = decimals.map_or(Ok(0), |term| {
            let places = self.counted(term).and_then(|n| i32::try_from(n).ok());
            places.ok_or_else(|| {
                ErrorKind::Type.at(term.span, "the number of decimals must be a constant integer")
            })
        })?;
        let x = self.array_of(x)?;
        let dtype = match x.kind() {
            Kind::Bool if places != 0 => return Err(refusal("round", &[x])),
            Kind::Bool => Dtype::Float16,
            Kind::Integer if places >= 0 => return Ok(x),
            Kind::Integer => Dtype::Float64,
            _ => x.dtype,
        };
        let ir = &mut self.cx.ir;
        let rounded = convert::convert(ir, x, dtype)
            .map(|part| numeric::round(ir, dtype, part, places.into()));
        Ok(if x.kind() == Kind::Integer { convert::convert(ir, rounded, x.dtype) } else { rounded })
    }

    /// `sin(pi * x) / (pi * x)`, and 1 at 0.
    fn sinc(&mut self, x: Term) -> Result<Term> {
        let (x, pi) = (self.array_of(x)?, self.real(PI, x.span));
        let angle = self.ufunc(Op::Multiply, "", pi, x)?;
        let (is_elsewhere, one) = (self.truth(angle)?, self.real(1.0, x.span));
        let sine =
            self.apply(Rule::Math(Function::Sin, Some(shared::sin)), "", &[angle], x.span)?;
        let (ratio, one) = (self.ufunc(Op::Divide, "", sine, angle)?, self.cast(one, angle.dtype)?);
        Ok(ratio.zip(one, |ratio, one| self.cx.ir.select(is_elsewhere, ratio, one)))
    }
}

/// The functions that have a loop for each dtype that they take.
fn in_own_dtype(ir: &mut Builder, rule: Rule, x: Term) -> Option<Term> {
    let (dtype, span) = (x.dtype, x.span);
    let result = match (rule, x.pair()) {
        (Rule::Abs, Some(z)) => {
            Term::new(dtype.part(), ir.math(Function::Hypot, &[z.re, z.im]), span)
        }
        (Rule::Abs, _) if dtype == Dtype::Bool || dtype.sign() == Sign::Unsigned => x,
        (Rule::Abs, _) => x.map(|x| ir.abs(x)),
        (Rule::Sign, Some(z)) => Term::complex(dtype, complex::sign(ir, z), span),
        (Rule::Sign, _) if dtype != Dtype::Bool => x.map(|x| numeric::sign(ir, dtype, x)),
        (Rule::Whole(op), None) if x.kind() == Kind::Float => x.map(|x| ir.unary(op, x)),
        (Rule::Whole(_), None) => x,
        (Rule::Conjugate, Some(z)) => Term::complex(dtype, Pair { im: ir.neg(z.im), ..z }, span),
        (Rule::Conjugate, None) => convert::convert(ir, x, counting(dtype)),
        (Rule::Reciprocal, Some(z)) => Term::complex(dtype, complex::reciprocal(ir, z), span),
        (Rule::Reciprocal, _) if x.kind() == Kind::Float => x.map(|x| ir.reciprocal(x)),
        (Rule::Reciprocal, _) => {
            let one = ir.int(counting(dtype).word(), 1);
            convert::convert(ir, x, counting(dtype))
                .map(|n| ir.binary(Binary::Quotient(dtype.sign()), one, n))
        }
        (Rule::OnesLike, _) => {
            let truth = ir.bool(true);
            let truth = Term::new(Dtype::Bool, settled(ir, truth, x.value), span);
            convert::convert(ir, truth, dtype)
        }
        _ => return None,
    };
    Some(result.map(|part| numeric::narrow(ir, result.dtype, part)))
}
