//! Fortran's operators.

use super::lower::Lowerer;
use super::parse::grammar::Op;
use super::types::{Kind, Term};
use super::{complex, constants, doubts, power};
use crate::builder::{Builder, Relation};
use crate::dialect::lints;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Val};
use crate::runtime::text;
use crate::syntax::{Link, NodeId};

impl Lowerer<'_, '_> {
    pub fn prefix(&mut self, op: Op, node: NodeId, operand: NodeId) -> Result<Term> {
        let x = self.expression(operand)?;
        let ir = &mut self.cx.ir;
        let result = match op {
            Op::Not => x.with(Kind::Logical, ir.not(x.exactly(Kind::Logical)?)),
            Op::Minus => {
                check_number(x)?;
                lints::negated_power(&mut self.cx.notes, self.tree, (node, operand), Op::Power);
                Term { value: ir.neg(x.value), imaginary: x.imaginary.map(|im| ir.neg(im)), ..x }
            }
            _ => check_number(x).map(|()| x)?,
        };
        self.cx.notes.grouped(self.tree.span(node), result.kind);
        Ok(result)
    }

    /// Applies the operators of one level.
    pub fn chain(&mut self, first: NodeId, links: &[Link<Op>]) -> Result<Term> {
        let mut left = self.expression(first)?;
        if links[0].op == Op::Join {
            return self.join(left, links);
        }
        for link in links {
            let right = self.right_operand(left, link)?;
            let (span, constancy) = (left.span.to(right.span), left.constancy.min(right.constancy));
            let result = Term { span, constancy, doubt: None, ..left };
            left = match link.op {
                Op::Compare(relation) => {
                    result.with(Kind::Logical, self.compare(relation, left, right, span)?)
                }
                Op::And | Op::Or | Op::Equivalent | Op::NotEquivalent => {
                    let (a, b) = (left.exactly(Kind::Logical)?, right.exactly(Kind::Logical)?);
                    result.with(Kind::Logical, logic(&mut self.cx.ir, link.op, a, b))
                }
                op => self.arithmetic(op, left, right, result)?,
            };
            self.cx.notes.grouped(span, left.kind);
        }
        Ok(left)
    }

    /// The right operand of `.AND.` and `.OR.` can fail only where the left one leaves the answer open.
    fn right_operand(&mut self, left: Term, link: &Link<Op>) -> Result<Term> {
        let matters = match link.op {
            Op::And => left.exactly(Kind::Logical)?,
            Op::Or => self.cx.ir.not(left.exactly(Kind::Logical)?),
            _ => return self.expression(link.operand),
        };
        self.guarded(matters, link.operand)
    }

    /// Joins all the pieces at once, so that each is copied only once.
    fn join(&mut self, mut whole: Term, links: &[Link<Op>]) -> Result<Term> {
        let mut pieces = vec![whole.exactly(Kind::Character)?];
        for link in links {
            let piece = self.expression(link.operand)?;
            pieces.push(piece.exactly(Kind::Character)?);
            whole.span = whole.span.to(piece.span);
            whole.constancy = whole.constancy.min(piece.constancy);
            self.cx.notes.grouped(whole.span, whole.kind);
        }
        Ok(whole.with(Kind::Character, self.cx.ir.call(&text::JOIN, &pieces, whole.span)))
    }

    pub fn compare(
        &mut self,
        relation: Relation,
        left: Term,
        right: Term,
        span: Span,
    ) -> Result<Val> {
        let refusal = || {
            ErrorKind::Type.at(span, format!("cannot compare {} with {}", left.kind, right.kind))
        };
        match (left.kind, right.kind) {
            (Kind::Character, Kind::Character) => {
                return Ok(self.cx.ir.compare_padded(relation, [left.value, right.value], span));
            }
            (Kind::Logical, Kind::Logical) => {
                return Err(refusal().with_hint("use `.EQV.` or `.NEQV.`"));
            }
            (a, b) if !a.is_numeric() || !b.is_numeric() => return Err(refusal()),
            _ => {}
        }
        let kind = left.kind.common(right.kind);
        let (a, b) = (self.coerce(left, kind)?, self.coerce(right, kind)?);
        let ir = &mut self.cx.ir;
        let Some((x, y)) = a.pair().zip(b.pair()) else {
            return Ok(ir.compare(relation, a.value, b.value));
        };
        let is_equal = complex::equal(ir, x, y);
        match relation {
            Relation::Eq => Ok(is_equal),
            Relation::Ne => Ok(ir.not(is_equal)),
            _ => Err(refusal().with_hint("complex numbers have no order: use `.EQ.` or `.NE.`")),
        }
    }

    /// `result` has the place and the constancy of the answer.
    pub fn arithmetic(&mut self, op: Op, left: Term, right: Term, result: Term) -> Result<Term> {
        check_number(left)?;
        check_number(right)?;
        let kind = left.kind.common(right.kind);
        let a = self.coerce(left, kind)?;
        let b = match op == Op::Power && right.kind.is_integer() && !kind.is_integer() {
            true => Term { doubt: self.voice_doubt(right, kind), ..right },
            false => self.coerce(right, kind)?,
        };
        let ir = &mut self.cx.ir;
        constants::check_operation(ir, op, a, b, result.span)?;
        let result = match (a.pair(), b.pair()) {
            (Some(x), Some(y)) => result.with_pair(kind, on_complex(ir, op, x, y)),
            (Some(x), None) => result.with_pair(kind, power::of_complex(ir, x, b.value)),
            (None, _) => result.with(kind, on_scalars(ir, op, a.value, b.value, result.span)),
        };
        let result = constants::round_once(ir, op, [a, b, result]);
        Ok(Term { doubt: doubts::of_operation(ir, op, [a, b, result]), ..result })
    }
}

fn check_number(term: Term) -> Result<()> {
    if term.kind.is_numeric() { Ok(()) } else { Err(term.mismatch("a number")) }
}

fn logic(ir: &mut Builder, op: Op, a: Val, b: Val) -> Val {
    match op {
        Op::And => ir.binary(Binary::And, a, b),
        Op::Or => ir.or(a, b),
        Op::NotEquivalent => ir.xor(a, b),
        _ => {
            let differ = ir.xor(a, b);
            ir.not(differ)
        }
    }
}

/// The operands have one type, except that a real may have an integer exponent.
fn on_scalars(ir: &mut Builder, op: Op, a: Val, b: Val, span: Span) -> Val {
    match op {
        Op::Plus => ir.add(a, b),
        Op::Minus => ir.sub(a, b),
        Op::Multiply => ir.mul(a, b),
        Op::Divide if ir.ty(a).is_float() => ir.div(a, b),
        Op::Divide => {
            ir.check_divisor(b, span);
            ir.binary(Binary::Quotient(Sign::Signed), a, b)
        }
        _ if ir.ty(a).is_int() => power::of_integer(ir, a, b, span),
        _ if ir.ty(b).is_int() => power::of_real(ir, a, b),
        _ => ir.power(a, b),
    }
}

fn on_complex(ir: &mut Builder, op: Op, x: complex::Pair, y: complex::Pair) -> complex::Pair {
    match op {
        Op::Plus => x.zip(y, |a, b| ir.add(a, b)),
        Op::Minus => x.zip(y, |a, b| ir.sub(a, b)),
        Op::Multiply => complex::multiply(ir, x, y),
        Op::Divide => complex::divide(ir, x, y),
        _ => complex::power(ir, x, y),
    }
}
