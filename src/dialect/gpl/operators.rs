//! GPL's operators.

use super::grammar::Op;
use super::lower::Lowerer;
use super::types::{Kind, Term};
use crate::builder::{Builder, Relation};
use crate::dialect::basic::conditionals;
use crate::dialect::lints;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Unary, Val};
use crate::runtime::{SAME_OBJECT, text};
use crate::syntax::{Link, NodeId};

impl Lowerer<'_, '_> {
    pub fn prefix(&mut self, op: Op, node: NodeId, operand: NodeId) -> Result<Term> {
        let term = self.expression(operand)?;
        let kind = if op == Op::Not { Kind::Boolean } else { Kind::Double };
        let value = self.coerce(term, kind)?;
        let value = match op {
            Op::Not => self.cx.ir.not(value),
            Op::Minus => {
                lints::negated_power(&mut self.cx.notes, self.tree, (node, operand), Op::Power);
                self.cx.ir.neg(value)
            }
            _ => value,
        };
        Ok(self.group(kind, value, self.tree.span(node)))
    }

    /// Applies the operators of one level.
    ///
    /// `&`, and `+` between two Strings, cut the chain into pieces that are worked out apart and
    /// then joined. That gives such a `+` the level of `&`, and copies each piece only once.
    pub fn chain(&mut self, first: NodeId, links: &[Link<Op>]) -> Result<Term> {
        if matches!(links[0].op, Op::Compare(_)) {
            lints::chained_comparison(&mut self.cx.notes, self.tree, (first, links), "And");
        }
        let mut pieces = Vec::new();
        let mut piece = self.expression(first)?;
        let mut neighbour = piece.kind;
        for link in links {
            if matches!(link.op, Op::AndAlso | Op::OrElse) {
                piece = self.short_circuit(link, piece)?;
                continue;
            }
            let right = self.expression(link.operand)?;
            let between_strings = neighbour == Kind::String && right.kind == Kind::String;
            if link.op == Op::Join || (link.op == Op::Plus && between_strings) {
                pieces.push(std::mem::replace(&mut piece, right));
            } else {
                self.lint_mask(piece, link);
                piece = self.binary(link.op, piece, right)?;
            }
            neighbour = right.kind;
        }
        if pieces.is_empty() {
            return Ok(piece);
        }
        pieces.push(piece);
        self.join(&pieces)
    }

    pub fn binary(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        let span = left.span.to(right.span);
        let (kind, value) = match (op, left.kind, right.kind) {
            (Op::Join, ..) | (Op::Plus, Kind::String, Kind::String) => {
                return self.join(&[left, right]);
            }
            (Op::Compare(relation), ..) => (Kind::Boolean, self.compare(relation, left, right)?),
            (Op::Is, ..) => (Kind::Boolean, self.is(left, right)?),
            (Op::And | Op::Or | Op::Xor | Op::ShiftLeft | Op::ShiftRight, ..) => {
                let is_shift = matches!(op, Op::ShiftLeft | Op::ShiftRight);
                let kind = if is_shift { Kind::Integer } else { logic_kind(left, right) };
                let (a, b) = (self.coerce(left, kind)?, self.coerce(right, kind)?);
                (kind, self.cx.ir.binary(bit_operation(op), a, b))
            }
            _ => {
                let (a, b) = (self.coerce(left, Kind::Double)?, self.coerce(right, Kind::Double)?);
                (Kind::Double, arithmetic(&mut self.cx.ir, op, a, b, span))
            }
        };
        Ok(self.group(kind, value, span))
    }

    fn group(&mut self, kind: Kind, value: Val, span: Span) -> Term {
        self.cx.notes.grouped(span, kind);
        Term { kind, value, span }
    }

    /// The right operand is skipped when the left one is all zeros or all ones, as `op` needs.
    fn short_circuit(&mut self, link: &Link<Op>, left: Term) -> Result<Term> {
        let is_and = link.op == Op::AndAlso;
        let goes_on = match left.kind {
            Kind::Boolean if is_and => left.value,
            Kind::Boolean => self.cx.ir.not(left.value),
            _ => {
                let bits = self.coerce(left, Kind::Integer)?;
                self.cx.ir.compare_with(Relation::Ne, bits, if is_and { 0.0 } else { -1.0 })
            }
        };
        let is_needed = conditionals::needs_right(&mut self.cx.ir, goes_on);
        let outer = self.cx.ir.enter(is_needed);
        let right = self.expression(link.operand)?;
        let kind = logic_kind(left, right);
        let b = self.coerce(right, kind)?;
        self.cx.ir.leave(outer);

        let a = self.coerce(left, kind)?;
        let value = self.cx.ir.binary(bit_operation(link.op), a, b);
        Ok(self.group(kind, value, left.span.to(right.span)))
    }

    fn join(&mut self, pieces: &[Term]) -> Result<Term> {
        let span = pieces[0].span.to(pieces[pieces.len() - 1].span);
        let mut texts = Vec::new();
        for &piece in pieces {
            texts.push(self.text_of(piece, piece.span)?);
            if piece.kind != Kind::String {
                self.cx.notes.converted(piece.span, Kind::String);
                self.cx.notes.warn(
                    piece.span,
                    "a controller may refuse to join a number to a string",
                    format_args!("write `CStr({})`", self.tree.text(piece.span)),
                );
            }
        }
        let value = self.cx.ir.call(&text::JOIN, &texts, span);
        Ok(self.group(Kind::String, value, span))
    }

    pub fn compare(&mut self, relation: Relation, left: Term, right: Term) -> Result<Val> {
        let span = left.span.to(right.span);
        match (left.kind, right.kind) {
            (Kind::String, Kind::String) => {
                Ok(self.cx.ir.compare_texts(relation, [left.value, right.value], span))
            }
            (Kind::String | Kind::Object, _) | (_, Kind::String | Kind::Object) => {
                let message = format!("cannot compare {} with {}", left.kind, right.kind);
                Err(ErrorKind::Type.at(span, message))
            }
            _ => {
                // Integers compare as their Doubles would, and need no conversion.
                let are_whole = left.kind.word().is_int() && right.kind.word().is_int();
                let kind = if are_whole { Kind::Integer } else { Kind::Double };
                let (a, b) = (self.coerce(left, kind)?, self.coerce(right, kind)?);
                Ok(self.cx.ir.compare(relation, a, b))
            }
        }
    }

    fn is(&mut self, left: Term, right: Term) -> Result<Val> {
        let (ir, span) = (&mut self.cx.ir, left.span.to(right.span));
        let is_nothing =
            |term: Term| term.kind == Kind::Object && ir.known(term.value) == Some(0u64);
        match (left.kind, right.kind) {
            (Kind::Object, Kind::Object) => {
                Ok(ir.call(&SAME_OBJECT, &[left.value, right.value], span))
            }
            (Kind::String, _) | (_, Kind::String) if is_nothing(left) || is_nothing(right) => {
                Ok(ir.bool(false))
            }
            (a, b) => {
                let message = format!("`Is` compares object references, not {a} with {b}");
                Err(ErrorKind::Type.at(span, message))
            }
        }
    }

    fn lint_mask(&mut self, left: Term, link: &Link<Op>) {
        if matches!(link.op, Op::And | Op::Or | Op::Xor) && left.kind != Kind::Boolean {
            let operands = (left.span, self.tree.text(link.span), link.operand);
            let is_comparison = |op| matches!(op, Op::Compare(_));
            lints::comparison_as_mask(&mut self.cx.notes, self.tree, operands, is_comparison);
        }
    }
}

fn logic_kind(left: Term, right: Term) -> Kind {
    if (left.kind, right.kind) == (Kind::Boolean, Kind::Boolean) {
        Kind::Boolean
    } else {
        Kind::Integer
    }
}

fn bit_operation(op: Op) -> Binary {
    match op {
        Op::And | Op::AndAlso => Binary::And,
        Op::Or | Op::OrElse => Binary::Or,
        Op::ShiftLeft => Binary::Shl,
        Op::ShiftRight => Binary::Shr(Sign::Signed),
        _ => Binary::Xor,
    }
}

/// An operation on two Doubles, with the errors that GPL gives it.
pub(super) fn arithmetic(ir: &mut Builder, op: Op, a: Val, b: Val, span: Span) -> Val {
    if matches!(op, Op::Divide | Op::WholeDivide | Op::Mod) {
        ir.check_divisor(b, span);
    }
    let value = match op {
        Op::Mod => return ir.binary(Binary::Mod, a, b),
        Op::Power => {
            let (is_zero, is_negative) = (ir.is_zero(a), ir.compare_with(Relation::Lt, b, 0.0));
            let divides = ir.and(is_zero, is_negative);
            ir.fail_if(divides, ErrorKind::DivisionByZero, "zero has no negative power", span);
            ir.power(a, b)
        }
        Op::Divide | Op::WholeDivide => ir.div(a, b),
        Op::Multiply => ir.mul(a, b),
        Op::Minus => ir.sub(a, b),
        _ => ir.add(a, b),
    };
    ir.check_finite(value, &[a, b], span);
    if op == Op::WholeDivide { ir.unary(Unary::Trunc, value) } else { value }
}
