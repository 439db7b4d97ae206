//! The arithmetic and bitwise operators.

use super::grammar::Op;
use super::lower::Lowerer;
use super::types::{Dtype, Kind, Term, result_type};
use super::{complex, numeric};
use crate::builder::{Builder, Relation};
use crate::dialect::complex::{self as shared, Pair};
use crate::dialect::{integer_power, lints};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Unary, Val};
use crate::runtime::text;
use crate::syntax::{Link, NodeId};

impl Lowerer<'_, '_> {
    pub fn prefix(&mut self, op: Op, node: NodeId, operand: NodeId) -> Result<Term> {
        let (term, span) = (self.expression(operand)?, self.tree.span(node));
        match op {
            Op::Minus => {
                lints::negated_power(&mut self.cx.notes, self.tree, (node, operand), Op::Power)
            }
            Op::Not => self.lint_logic("not", &[term], span)?,
            _ => {}
        }
        let result = match self.python_prefix(op, term, span)? {
            Some(result) => result,
            None => self
                .unary_ufunc(op, &self.tree.text(span)[..1], term, span)?
                .weak_if(term.is_weak()),
        };
        self.cx.notes.grouped(span, result);
        Ok(result)
    }

    /// `negative`, `positive` or `invert`, which the text calls `name`.
    pub fn unary_ufunc(&mut self, op: Op, name: &str, term: Term, span: Span) -> Result<Term> {
        let term = Term { span, ..self.array_of(term)? };
        let ir = &mut self.cx.ir;
        let result = match (op, term.kind()) {
            (Op::Invert | Op::Not, Kind::Bool | Kind::Integer) => term.map(|x| ir.not(x)),
            (Op::Minus, Kind::Bool) => {
                return Err(refusal(name, &[term]).with_hint("write `~` to negate a Boolean"));
            }
            (Op::Invert | Op::Not, _) | (_, Kind::Bool | Kind::Text) => {
                return Err(refusal(name, &[term]));
            }
            (Op::Minus, _) => term.map(|x| ir.neg(x)),
            _ => term,
        };
        Ok(result.map(|x| numeric::narrow(ir, term.dtype, x)))
    }

    /// Applies the operators of one level.
    pub fn chain(&mut self, first: NodeId, links: &[Link<Op>]) -> Result<Term> {
        links.iter().try_fold(self.expression(first)?, |left, link| self.link(left, link))
    }

    pub fn link(&mut self, left: Term, link: &Link<Op>) -> Result<Term> {
        let (name, right) = (self.tree.text(link.span), self.expression(link.operand)?);
        match link.op {
            Op::BitXor => self.lint_caret(left, link, right)?,
            Op::And | Op::Or => self.lint_logic(name, &[left, right], link.span)?,
            _ => {}
        }
        let result = self.operator(link.op, name, left, right)?;
        self.cx.notes.grouped(result.span, result);
        Ok(result)
    }

    /// An operator as Python applies it, which is as NumPy's function but for a few cases.
    pub fn operator(&mut self, op: Op, name: &str, left: Term, right: Term) -> Result<Term> {
        if left.is_weak() && right.is_weak() {
            if let Some(result) = self.python_binary(op, left, right)? {
                return Ok(result);
            }
            return Ok(self.ufunc(op, name, left, right)?.weak_if(true));
        }
        let span = left.span.to(right.span);
        if op == Op::Power && right.is_weak() && left.kind() != Kind::Text {
            // An array takes these powers with functions of their own.
            let whole = self.whole(right).and_then(|n| i8::try_from(n).ok());
            let is_half =
                right.kind() == Kind::Float && self.cx.ir.known_real(right.value) == Some(0.5);
            let ir = &mut self.cx.ir;
            match (whole, left.pair()) {
                (Some(2), _) => return self.square(Term { span, ..left }),
                (Some(-1), Some(z)) => {
                    return Ok(Term::complex(left.dtype, complex::reciprocal(ir, z), span));
                }
                (_, Some(z)) if is_half => {
                    return Ok(Term::complex(left.dtype, shared::apply(ir, shared::sqrt, z), span));
                }
                _ => {}
            }
        }
        self.ufunc(op, name, left, right)
    }

    pub fn square(&mut self, term: Term) -> Result<Term> {
        let term = self.coerce(term, counting(term.dtype))?;
        self.ufunc(Op::Multiply, "square", term, term)
    }

    /// NumPy's function for an operator, which the text calls `name`.
    pub fn ufunc(&mut self, op: Op, name: &str, left: Term, right: Term) -> Result<Term> {
        let (span, common) = (left.span.to(right.span), result_type(&[left, right]));
        let is_logic = matches!(op, Op::BitAnd | Op::And | Op::BitOr | Op::Or | Op::BitXor);
        let is_shift = matches!(op, Op::ShiftLeft | Op::ShiftRight);
        let refusal = || refusal(name, &[left, right]);
        let dtype = match (op, common.kind()) {
            (Op::Plus, Kind::Text) if left.dtype == right.dtype => common,
            (Op::Minus, Kind::Bool) => {
                return Err(refusal().with_hint("write `^` for the difference of Booleans"));
            }
            (_, Kind::Text) | (Op::FloorDivide | Op::Remainder, Kind::Complex) => {
                return Err(refusal());
            }
            (_, Kind::Float | Kind::Complex) if is_logic || is_shift => return Err(refusal()),
            (Op::Divide, Kind::Bool | Kind::Integer) => Dtype::Float64,
            _ if is_logic || matches!(op, Op::Plus | Op::Multiply) => common,
            _ => counting(common),
        };
        let [a, b] = self.coerce_all([left, right], dtype)?;
        let ir = &mut self.cx.ir;
        if let Some((x, y)) = a.pair().zip(b.pair()) {
            return Ok(Term::complex(dtype, on_complex(ir, op, x, y), span));
        }
        let value = on_real(ir, op, dtype, [a.value, b.value], span);
        let is_in_range = is_logic || matches!(op, Op::ShiftRight);
        Ok(Term::new(
            dtype,
            if is_in_range { value } else { numeric::narrow(ir, dtype, value) },
            span,
        ))
    }
}

/// The dtype for a function that has no loop for Booleans.
pub(super) fn counting(dtype: Dtype) -> Dtype {
    if dtype == Dtype::Bool { Dtype::Int8 } else { dtype }
}

/// The error for an operator or a function that has no loop for these operands.
pub(super) fn refusal(name: &str, operands: &[Term]) -> Error {
    let span = operands.iter().map(|term| term.span).reduce(Span::to).unwrap_or_default();
    let types: Vec<String> = operands.iter().map(Term::to_string).collect();
    ErrorKind::Type.at(span, format!("`{name}` does not take {}", types.join(" and ")))
}

fn on_real(ir: &mut Builder, op: Op, dtype: Dtype, [a, b]: [Val; 2], span: Span) -> Val {
    match (op, dtype.kind()) {
        (_, Kind::Text) => ir.call(&text::JOIN, &[a, b], span),
        (Op::Plus, Kind::Bool) | (Op::BitOr | Op::Or, _) => ir.or(a, b),
        (Op::Multiply, Kind::Bool) | (Op::BitAnd | Op::And, _) => ir.and(a, b),
        (Op::Plus, _) => ir.add(a, b),
        (Op::Minus, _) => ir.sub(a, b),
        (Op::Multiply, _) => ir.mul(a, b),
        (Op::Divide, _) => ir.div(a, b),
        (Op::FloorDivide, _) => numeric::floor_divide(ir, dtype, a, b),
        (Op::Remainder, _) => numeric::remainder(ir, dtype, a, b),
        (Op::Power, Kind::Float) if ir.known_real(b) == Some(0.5) && dtype != Dtype::Float16 => {
            ir.unary(Unary::Sqrt, a)
        }
        (Op::Power, Kind::Float) => ir.power(a, b),
        (Op::Power, _) => {
            if dtype.sign() == Sign::Signed {
                let is_negative = ir.compare_with(Relation::Lt, b, 0.0);
                ir.fail_if(
                    is_negative,
                    ErrorKind::Domain,
                    "an integer has no negative power",
                    span,
                );
            }
            let power = integer_power::wrapping(ir, a, b);
            if ir.known::<u64>(b) == Some(0) { numeric::settled(ir, power, a) } else { power }
        }
        (Op::ShiftLeft, _) => numeric::shift(ir, dtype, Binary::Shl, a, b),
        (Op::ShiftRight, _) => numeric::shift(ir, dtype, Binary::Shr(dtype.sign()), a, b),
        (Op::BitXor | Op::Invert | Op::Not, _) => ir.xor(a, b),
    }
}

fn on_complex(ir: &mut Builder, op: Op, x: Pair, y: Pair) -> Pair {
    match op {
        Op::Plus => x.zip(y, |a, b| ir.add(a, b)),
        Op::Minus => x.zip(y, |a, b| ir.sub(a, b)),
        Op::Multiply => complex::multiply(ir, x, y),
        Op::Divide => complex::divide(ir, x, y),
        _ => complex::power(ir, x, y),
    }
}
