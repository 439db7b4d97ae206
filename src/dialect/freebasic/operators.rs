//! FreeBASIC's operators on values, and `IIf`.

use super::ast::Op;
use super::lower::Lowerer;
use super::places::Operand;
use super::types::{Kind, Term};
use super::{grammar, numeric};
use crate::builder::Relation;
use crate::dialect::basic::conditionals;
use crate::dialect::lints;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::text;
use crate::syntax::{Link, NodeId};

impl Lowerer<'_, '_> {
    /// `-`, `+` or `Not`.
    pub fn prefix(&mut self, op: Op, node: NodeId, operand: NodeId) -> Result<Term> {
        let (term, span) = (self.number(operand)?, self.tree.span(node));
        let kind = match (op, term.kind) {
            (Op::Not, Kind::Boolean) => Kind::Boolean,
            (_, kind) if !kind.is_number() => {
                return Err(self.mismatch("a number", kind, term.span));
            }
            (Op::Not, kind) => kind.whole(),
            (Op::Minus, Kind::UInteger) => Kind::Integer,
            (_, kind) => kind.promoted(),
        };
        let value = self.coerce(term, kind)?;
        let value = match op {
            Op::Not => numeric::complement(&mut self.cx.ir, value),
            Op::Minus => {
                lints::negated_power(&mut self.cx.notes, self.tree, (node, operand), Op::Power);
                self.cx.ir.neg(value)
            }
            _ => value,
        };
        Ok(self.group(Term { kind, value, span }))
    }

    fn group(&mut self, term: Term) -> Term {
        self.cx.notes.grouped(term.span, self.types.show(term.kind));
        term
    }

    /// Applies the operators of one level.
    pub fn chain(&mut self, first: NodeId, links: &[Link<Op>]) -> Result<Term> {
        if matches!(links[0].op, Op::Compare(_)) {
            lints::chained_comparison(&mut self.cx.notes, self.tree, (first, links), "And");
        }
        let mut left = self.operand(first)?;
        let (mut before, only_adds) = (first, links.iter().all(|link| link.op == Op::Plus));
        for (done, link) in links.iter().enumerate() {
            self.lint_shift(before, link);
            if link.op == Op::Join || (only_adds && left.kind() == Kind::String) {
                return self.join(left, &links[done..]);
            }
            let term = self.link(left, link)?;
            (left, before) = (Operand::Value(self.group(term)), link.operand);
        }
        self.value(left)
    }

    /// Evaluates the right operand of an operator if that is needed, and applies the operator.
    pub fn link(&mut self, left: Operand, link: &Link<Op>) -> Result<Term> {
        if matches!(link.op, Op::AndAlso | Op::OrElse) {
            return self.value_as(left, true).and_then(|left| self.short_circuit(left, link));
        }
        // What a ZString reads as depends on its neighbour, so it alone waits for that.
        let left = if left.kind() == Kind::ZString { left } else { self.value(left)?.into() };
        let right = self.operand(link.operand)?;
        let is_text = |kind| matches!(kind, Kind::String | Kind::ZString);
        let is_numeric = match link.op {
            Op::Join => false,
            Op::Plus | Op::Compare(_) => !is_text(left.kind()) || !is_text(right.kind()),
            _ => true,
        };
        let (left, right) = (self.value_as(left, is_numeric)?, self.value_as(right, is_numeric)?);
        self.lint_mask(left, link);
        self.binary(link.op, left, right)
    }

    /// Joins all the operands of a chain at once, so that each is copied only once.
    fn join(&mut self, first: Operand, links: &[Link<Op>]) -> Result<Term> {
        let first = self.value(first)?;
        let (mut span, mut texts) = (first.span, vec![self.piece(first)?]);
        for link in links {
            let piece = self.expression(link.operand)?;
            if link.op == Op::Plus && piece.kind != Kind::String {
                return Err(self.refused(link.op, Term { span, ..first }, piece));
            }
            texts.push(self.piece(piece)?);
            span = span.to(piece.span);
            self.cx.notes.grouped(span, self.types.show(Kind::String));
        }
        Ok(Term { kind: Kind::String, value: self.cx.ir.call(&text::JOIN, &texts, span), span })
    }

    fn piece(&mut self, term: Term) -> Result<Val> {
        if term.kind != Kind::String {
            self.cx.notes.converted(term.span, self.types.show(Kind::String));
        }
        self.text_of(term, term.span)
    }

    pub fn binary(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        let span = left.span.to(right.span);
        let (kind, value) = match (op, left.kind, right.kind) {
            (Op::Join, ..) | (Op::Plus, Kind::String, Kind::String) => {
                let texts = [self.piece(left)?, self.piece(right)?];
                (Kind::String, self.cx.ir.call(&text::JOIN, &texts, span))
            }
            (Op::Compare(relation), Kind::Boolean, Kind::Boolean) => {
                (Kind::Boolean, self.compare(relation, left, right)?)
            }
            (Op::Compare(relation), ..) => {
                let holds = self.compare(relation, left, right)?;
                (Kind::Integer, numeric::flag(&mut self.cx.ir, holds))
            }
            (Op::And | Op::Or | Op::Xor | Op::Eqv | Op::Imp, a, b) if a.max(b).is_ranked() => {
                let (kind, [a, b]) = match a.max(b) {
                    Kind::Boolean => (Kind::Boolean, [left.value, right.value]),
                    _ => self.whole_operands(left, right)?,
                };
                (kind, numeric::logic(&mut self.cx.ir, op, a, b))
            }
            (_, a, b) if a.is_number() && b.is_number() => self.arithmetic(op, left, right)?,
            (Op::Plus | Op::Minus, Kind::Pointer(_), b) if b.is_integer() => {
                (left.kind, self.advance(left, op, right)?)
            }
            (Op::Plus, a, Kind::Pointer(_)) if a.is_integer() => {
                (right.kind, self.advance(right, op, left)?)
            }
            (Op::Minus, a @ Kind::Pointer(_), b) if a == b => {
                (Kind::Integer, self.distance(left, right))
            }
            _ => return Err(self.refused(op, left, right)),
        };
        Ok(Term { kind, value, span })
    }

    fn refused(&self, op: Op, left: Term, right: Term) -> Error {
        let (a, b) = (self.types.show(left.kind), self.types.show(right.kind));
        let message = format!("`{}` cannot be applied to {a} and {b}", grammar::spelling(op));
        let error = ErrorKind::Type.at(left.span.to(right.span), message);
        let has = |kind| left.kind == kind || right.kind == kind;
        match op {
            Op::Plus if has(Kind::String) => error.with_hint("`&` joins a number to a string"),
            _ if has(Kind::Boolean) => error.with_hint("`CInt` turns a Boolean into -1 or 0"),
            _ => error,
        }
    }

    fn arithmetic(&mut self, op: Op, left: Term, right: Term) -> Result<(Kind, Val)> {
        if matches!(op, Op::WholeDivide | Op::Mod | Op::Shl | Op::Shr) {
            let (kind, [a, b]) = self.whole_operands(left, right)?;
            let (ir, span) = (&mut self.cx.ir, left.span.to(right.span));
            let value = match op {
                Op::Shl => ir.binary(Binary::Shl, a, b),
                Op::Shr => ir.binary(Binary::Shr(kind.sign()), a, b),
                _ => numeric::divide(ir, op, kind.sign(), [a, b], span),
            };
            return Ok((kind, value));
        }
        let kind = match (op, left.kind, right.kind) {
            (Op::Divide, Kind::Single, Kind::Single) => Kind::Single,
            (Op::Divide | Op::Power, ..) => Kind::Double,
            (_, a, b) => a.max(b).promoted(),
        };
        let (a, b) = (self.coerce(left, kind)?, self.coerce(right, kind)?);
        let ir = &mut self.cx.ir;
        let value = match op {
            Op::Power => ir.power(a, b),
            Op::Multiply => ir.mul(a, b),
            Op::Divide => ir.div(a, b),
            Op::Minus => ir.sub(a, b),
            _ => ir.add(a, b),
        };
        Ok((kind, value))
    }

    /// A float becomes an Integer even beside a UInteger, whose bits that then gives.
    pub fn whole_operands(&mut self, left: Term, right: Term) -> Result<(Kind, [Val; 2])> {
        let kind = left.kind.whole().max(right.kind.whole());
        let mut whole =
            |term: Term| self.coerce(term, if term.kind.is_float() { Kind::Integer } else { kind });
        Ok((kind, [whole(left)?, whole(right)?]))
    }

    pub fn compare(&mut self, relation: Relation, left: Term, right: Term) -> Result<Val> {
        let (a, b, span) = (left.kind, right.kind, left.span.to(right.span));
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        let is_pointer = |term: Term| term.kind.is_address() || self.is_null(term);
        if (a, b) == (Kind::String, Kind::String) {
            Ok(self.cx.ir.compare_texts(relation, [left.value, right.value], span))
        } else if (a, b) == (Kind::Boolean, Kind::Boolean) && is_equality {
            let op = if relation == Relation::Eq { Op::Eqv } else { Op::Xor };
            Ok(numeric::logic(&mut self.cx.ir, op, left.value, right.value))
        } else if a.max(b).is_ranked() && (is_equality || a.min(b) != Kind::Boolean) {
            let kind = a.max(b).promoted();
            let (a, b) = (self.coerce(left, kind)?, self.coerce(right, kind)?);
            Ok(self.cx.ir.compare_as(kind.sign(), relation, a, b))
        } else if is_pointer(left) && is_pointer(right) {
            let ir = &mut self.cx.ir;
            let [a, b] = [left, right].map(|term| ir.convert(Sign::Unsigned, term.value, Ty::I64));
            Ok(ir.compare_as(Sign::Unsigned, relation, a, b))
        } else {
            Err(self.refused(Op::Compare(relation), left, right))
        }
    }

    fn short_circuit(&mut self, left: Term, link: &Link<Op>) -> Result<Term> {
        let a = self.is_true(left)?;
        let goes_on = if link.op == Op::AndAlso { a } else { self.cx.ir.not(a) };
        let is_needed = conditionals::needs_right(&mut self.cx.ir, goes_on);
        let right = self.under(is_needed, |lowerer| lowerer.number(link.operand))?;
        let b = self.is_true(right)?;
        let ir = &mut self.cx.ir;
        let holds = if link.op == Op::AndAlso { ir.and(a, b) } else { ir.or(a, b) };
        let (kind, value) = match (left.kind, right.kind) {
            (Kind::Boolean, Kind::Boolean) => (Kind::Boolean, holds),
            _ => (Kind::Integer, numeric::flag(ir, holds)),
        };
        Ok(Term { kind, value, span: left.span.to(right.span) })
    }

    /// `IIf`.
    pub fn conditional(&mut self, args: &[NodeId], span: Span) -> Result<Operand> {
        let holds = self.condition(args[0])?;
        let fails = self.cx.ir.not(holds);
        let mut arm = |condition, node| {
            self.under(condition, |lowerer| match lowerer.operand(node)? {
                Operand::Place(place) if place.kind.is_record() => Ok(place.into()),
                operand => lowerer.value(operand).map(Operand::Value),
            })
        };
        match (arm(holds, args[1])?, arm(fails, args[2])?) {
            (Operand::Value(a), Operand::Value(b)) => {
                let kind = a.kind.max(b.kind);
                let (a, b) = (self.coerce(a, kind)?, self.coerce(b, kind)?);
                Ok(Term { kind, value: self.cx.ir.choose(holds, a, b), span }.into())
            }
            (a, b) => {
                let result = self.variable(a.kind(), 1, span);
                self.under(holds, |lowerer| lowerer.assign(result, a))?;
                self.under(fails, |lowerer| lowerer.assign(result, b))?;
                Ok(result.into())
            }
        }
    }
}
