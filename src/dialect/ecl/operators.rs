//! ECL's operators.

use super::casts::{self, number};
use super::decimal;
use super::failures::Failure;
use super::grammar::Op;
use super::lower::Lowerer;
use super::types::{DECIMAL, INTEGER, INTEGER4, Int, Kind, STRING, Term};
use crate::builder::{Builder, Relation};
use crate::dialect::DivideByZero;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Ty, Val};
use crate::runtime::text;
use crate::syntax::{Link, Node, NodeId, TokenKind};

impl<'a> Lowerer<'_, 'a> {
    pub fn group(&mut self, kind: Kind, value: Val, span: Span) -> Term {
        self.cx.notes.grouped(span, kind);
        Term { kind, value, span }
    }

    pub fn prefix(&mut self, op: Op, operand: NodeId, span: Span) -> Result<Term> {
        let term = self.expression(operand)?;
        let (kind, value) = match (op, term.kind) {
            (Op::Not, Kind::Boolean) => (Kind::Boolean, self.cx.ir.not(term.value)),
            (Op::Not | Op::BitNot, _) => {
                let (int, term) = self.integer(term)?;
                let flipped = self.cx.ir.not(term.value);
                let ir = &mut self.cx.ir;
                (term.kind, if int.is_signed { flipped } else { casts::wrap(ir, flipped, int) })
            }
            (Op::Minus, Kind::Decimal(mut digits)) => {
                digits.is_signed = true;
                (Kind::Decimal(digits), self.cx.ir.call(&decimal::NEGATE, &[term.value], span))
            }
            (Op::Minus, kind) => {
                let value = self.coerce(number(term)?, kind.widened());
                (kind.widened(), self.cx.ir.neg(value))
            }
            (_, kind) => (kind, number(term)?.value),
        };
        Ok(self.group(kind, value, span))
    }

    /// Applies the operators of one level.
    pub fn chain(&mut self, first: NodeId, mut links: &[Link<Op>]) -> Result<Term> {
        let mut left = self.expression(first)?;
        let mut left_literal = self.spelling(first);
        while let [link, rest @ ..] = links {
            links = rest;
            if matches!(link.op, Op::And | Op::Or) {
                left = self.logic(left, link)?;
                continue;
            }
            let right = self.expression(link.operand)?;
            let literals = [left_literal.take(), self.spelling(link.operand)];
            if link.op == Op::BitXor {
                self.lint_power([left, right], literals);
            }
            left = if link.op == Op::Plus && (left.kind.is_string() || right.kind.is_string()) {
                // Every `+` that follows joins too, and one call copies each piece only once.
                let mut pieces = vec![left, right];
                while let [Link { op: Op::Plus, operand, .. }, rest @ ..] = links {
                    pieces.push(self.expression(*operand)?);
                    links = rest;
                }
                self.join(&pieces)?
            } else {
                self.binary(link.op, left, right)?
            };
        }
        Ok(left)
    }

    /// The right operand can fail only where the left one leaves the result open.
    fn logic(&mut self, left: Term, link: &Link<Op>) -> Result<Term> {
        let a = self.argument(left, Kind::Boolean)?;
        let (op, is_open) =
            if link.op == Op::And { (Binary::And, a) } else { (Binary::Or, self.cx.ir.not(a)) };
        let right = self.under(is_open, |lowerer| lowerer.expression(link.operand))?;
        let b = self.argument(right, Kind::Boolean)?;
        let value = self.cx.ir.binary(op, a, b);
        Ok(self.group(Kind::Boolean, value, left.span.to(right.span)))
    }

    fn join(&mut self, pieces: &[Term]) -> Result<Term> {
        let span = pieces[0].span.to(pieces[pieces.len() - 1].span);
        let (mut texts, mut len) = (Vec::new(), Some(0));
        for &piece in pieces {
            let (text, fixed) = match piece.kind {
                Kind::String(fixed) => (piece.value, fixed),
                _ => (self.coerce(piece, STRING), None),
            };
            texts.push(text);
            len = len.zip(fixed).map(|(sum, more)| usize::saturating_add(sum, more));
        }
        let kind = len.map_or(Ok(STRING), |len| Kind::fixed_string(len, span))?;
        let value = self.cx.ir.call(&text::JOIN, &texts, span);
        Ok(self.group(kind, value, span))
    }

    fn binary(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        let span = left.span.to(right.span);
        let (kind, value) = match op {
            Op::Compare(relation) => {
                let (kind, values) = self.comparable(&[left, right])?;
                (
                    Kind::Boolean,
                    compare(&mut self.cx.ir, relation, kind, [values[0], values[1]], span),
                )
            }
            Op::Order => {
                let (kind, values) = self.comparable(&[left, right])?;
                (INTEGER4, order(&mut self.cx.ir, kind, [values[0], values[1]], span))
            }
            Op::BitAnd | Op::BitOr if (left.kind, right.kind) == (Kind::Boolean, Kind::Boolean) => {
                let op = if op == Op::BitAnd { Binary::And } else { Binary::Or };
                (Kind::Boolean, self.cx.ir.binary(op, left.value, right.value))
            }
            Op::Plus | Op::Minus | Op::Multiply | Op::Divide => {
                self.arithmetic(op, number(left)?, number(right)?, span)?
            }
            Op::ShiftLeft | Op::ShiftRight => self.shift(op, left, right)?,
            _ => self.on_integers(op, left, right, span)?,
        };
        Ok(self.group(kind, value, span))
    }

    fn arithmetic(&mut self, op: Op, left: Term, right: Term, span: Span) -> Result<(Kind, Val)> {
        let widened = Term { kind: right.kind.widened(), ..right };
        let kind = match casts::promoted(left.kind.widened(), widened)? {
            Kind::Integer(_) | Kind::Real4 if op == Op::Divide => Kind::Real8,
            kind => kind,
        };
        let (a, b) = (self.coerce(left, kind), self.coerce(right, kind));
        let ir = &mut self.cx.ir;
        let Kind::Decimal(digits) = kind else {
            let value = match op {
                Op::Plus => ir.add(a, b),
                Op::Minus => ir.sub(a, b),
                Op::Multiply => ir.mul(a, b),
                _ => self.real_quotient(a, b, span),
            };
            return Ok((kind, value));
        };
        let (kind, routine) = match op {
            Op::Plus => (Kind::Decimal(digits.with_carry()), &decimal::ADD),
            Op::Minus => (Kind::Decimal(digits.with_carry()), &decimal::SUBTRACT),
            Op::Multiply => (DECIMAL, &decimal::MULTIPLY),
            _ => {
                self.check_divisor(Term { kind, value: b, span });
                (DECIMAL, &decimal::DIVIDE)
            }
        };
        Ok((kind, self.cx.ir.call(routine, &[a, b], span)))
    }

    /// `DIV`, `%` and the bitwise operators.
    fn on_integers(&mut self, op: Op, left: Term, right: Term, span: Span) -> Result<(Kind, Val)> {
        let ((a, left), (b, right)) = (self.integer(left)?, self.integer(right)?);
        let is_signed = a.is_signed && b.is_signed;
        // A divisor is not widened, so a small unsigned one leaves an UNSIGNED8 unsigned.
        let wide = a.widened().common(b);
        let (int, op) = match op {
            Op::WholeDivide => (wide, Binary::Quotient(wide.sign())),
            Op::Modulus => (wide, Binary::Remainder(wide.sign())),
            Op::BitAnd => (Int { bytes: a.bytes.min(b.bytes), is_signed }, Binary::And),
            Op::BitOr => (Int { bytes: a.bytes.max(b.bytes), is_signed }, Binary::Or),
            _ => (a.common(b), Binary::Xor),
        };
        let kind = Kind::Integer(int);
        let (a, b) = (self.coerce(left, kind), self.coerce(right, kind));
        if matches!(op, Binary::Quotient(_) | Binary::Remainder(_)) {
            self.check_divisor(Term { kind, value: b, span });
        }
        Ok((kind, self.cx.ir.binary(op, a, b)))
    }

    /// A shift is done in 64 bits, so that a count of up to 63 suits an operand of any size.
    fn shift(&mut self, op: Op, left: Term, right: Term) -> Result<(Kind, Val)> {
        let ((int, left), count) = (self.integer(left)?, self.argument(right, INTEGER)?);
        if op == Op::ShiftLeft {
            let wide = self.coerce(left, left.kind.widened());
            return Ok((left.kind.widened(), self.cx.ir.binary(Binary::Shl, wide, count)));
        }
        let ir = &mut self.cx.ir;
        let wide = ir.convert(int.sign(), left.value, Ty::I64);
        let shifted = ir.binary(Binary::Shr(int.sign()), wide, count);
        Ok((left.kind, ir.convert(int.sign(), shifted, int.word())))
    }

    /// The text of a node that is a literal number.
    pub fn spelling(&self, node: NodeId) -> Option<&'a str> {
        let is_number = matches!(self.tree[node], Node::Literal(TokenKind::Number));
        is_number.then(|| self.tree.text(self.tree.span(node)))
    }

    /// Warns of a `^` that reads as a power, given its operands and the text of the literal ones.
    fn lint_power(&mut self, [base, exponent]: [Term; 2], literals: [Option<&str>; 2]) {
        let has_mask = literals.iter().flatten().any(|text| text.contains(['x', 'X', 'b', 'B']));
        let has_fraction =
            [base, exponent].iter().any(|term| !matches!(term.kind, Kind::Integer(_)));
        let is_usual_power = matches!(literals, [Some("2" | "10"), _] | [_, Some("2" | "3")]);
        if (has_fraction || is_usual_power) && !has_mask {
            let span = base.span.to(exponent.span);
            let (base, exponent) = (self.tree.text(base.span), self.tree.text(exponent.span));
            self.cx.notes.warn(
                span,
                "`^` is a bitwise exclusive or, not a power",
                format_args!("write `POWER({base}, {exponent})` for a power"),
            );
        }
    }

    // Division by zero.

    pub fn real_quotient(&mut self, a: Val, b: Val, span: Span) -> Val {
        let (quotient, is_zero) = (self.cx.ir.div(a, b), self.cx.ir.is_zero(b));
        let ir = &mut self.cx.ir;
        let instead = match self.divide_by_zero {
            DivideByZero::Zero => ir.zero(Ty::F64),
            DivideByZero::Nan => ir.real(Ty::F64, f64::NAN),
            DivideByZero::Fail => {
                self.failures.fail_if(ir, is_zero, division_by_zero(span));
                return quotient;
            }
        };
        ir.select(is_zero, instead, quotient)
    }

    /// Integers and decimals need no more than this, since dividing them by zero gives 0.
    fn check_divisor(&mut self, divisor: Term) {
        if self.divide_by_zero == DivideByZero::Fail {
            let (zero, span) = (self.cx.ir.zero(divisor.kind.word()), divisor.span);
            let ir = &mut self.cx.ir;
            let is_zero = compare(ir, Relation::Eq, divisor.kind, [divisor.value, zero], span);
            self.failures.fail_if(ir, is_zero, division_by_zero(span));
        }
    }

    // Comparisons.

    /// Promotes operands to one type, save that strings keep their lengths.
    pub fn comparable(&mut self, terms: &[Term]) -> Result<(Kind, Vec<Val>)> {
        let kind = casts::common(terms)?;
        let promote =
            |&term: &Term| if kind.is_string() { term.value } else { self.coerce(term, kind) };
        Ok((kind, terms.iter().map(promote).collect()))
    }

    pub fn membership(
        &mut self,
        value: NodeId,
        set: NodeId,
        is_negated: bool,
        span: Span,
    ) -> Result<Term> {
        let terms = [vec![self.expression(value)?], self.set(set)?].concat();
        let (kind, values) = self.comparable(&terms)?;
        let ir = &mut self.cx.ir;
        let is_found = values[1..].iter().fold(ir.bool(false), |is_found, &element| {
            let is_equal = compare(ir, Relation::Eq, kind, [values[0], element], span);
            ir.or(is_found, is_equal)
        });
        Ok(self.verdict(is_found, is_negated, span))
    }

    pub fn between(&mut self, nodes: [NodeId; 3], is_negated: bool, span: Span) -> Result<Term> {
        let (kind, values) = self.expressions(&nodes).and_then(|terms| self.comparable(&terms))?;
        let ir = &mut self.cx.ir;
        let above = compare(ir, Relation::Ge, kind, [values[0], values[1]], span);
        let below = compare(ir, Relation::Le, kind, [values[0], values[2]], span);
        let is_within = ir.binary(Binary::And, above, below);
        Ok(self.verdict(is_within, is_negated, span))
    }

    fn verdict(&mut self, holds: Val, is_negated: bool, span: Span) -> Term {
        let value = if is_negated { self.cx.ir.not(holds) } else { holds };
        self.group(Kind::Boolean, value, span)
    }
}

fn division_by_zero(span: Span) -> Failure {
    Failure { kind: ErrorKind::DivisionByZero, message: "division by zero", span }
}

/// Compares two values of the type `kind`.
pub(super) fn compare(
    ir: &mut Builder,
    relation: Relation,
    kind: Kind,
    [a, b]: [Val; 2],
    span: Span,
) -> Val {
    match kind {
        Kind::Boolean if relation == Relation::Ne => ir.xor(a, b),
        Kind::Boolean if relation == Relation::Eq => {
            let flipped = ir.not(b);
            ir.xor(a, flipped)
        }
        Kind::Boolean => {
            let (a, b) = (ir.bool_as(a, Ty::I32, 1.0), ir.bool_as(b, Ty::I32, 1.0));
            ir.compare(relation, a, b)
        }
        Kind::Integer(int) => ir.compare_as(int.word_sign(), relation, a, b),
        Kind::Real4 | Kind::Real8 => ir.compare(relation, a, b),
        Kind::Decimal(_) | Kind::String(_) => {
            let routine = if kind.is_string() { &text::COMPARE_PADDED } else { &decimal::COMPARE };
            let order = ir.call(routine, &[a, b], span);
            ir.compare_with(relation, order, 0.0)
        }
    }
}

/// `<=>`, which is 0 beside a NaN.
fn order(ir: &mut Builder, kind: Kind, values: [Val; 2], span: Span) -> Val {
    let is_less = compare(ir, Relation::Lt, kind, values, span);
    let is_greater = compare(ir, Relation::Gt, kind, values, span);
    let (less, otherwise) = (ir.int(Ty::I32, -1), ir.bool_as(is_greater, Ty::I32, 1.0));
    ir.select(is_less, less, otherwise)
}
