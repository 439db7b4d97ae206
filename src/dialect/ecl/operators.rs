//! ECL's operators.

use super::casts::{self, number};
use super::decimal;
use super::failures::Failure;
use super::grammar::Op;
use super::lower::Lowerer;
use super::sets::{Operand, Set};
use super::types::{INTEGER, INTEGER4, Int, Kind, STRING, Term};
use crate::builder::{Builder, Relation};
use crate::dialect::DivideByZero;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Ty, Val};
use crate::runtime::text;
use crate::syntax::{Link, Node, NodeId, TokenKind};

impl<'a> Lowerer<'_, 'a> {
    /// Notes that `term` is the value of the operator and the operands at `span`.
    pub fn group(&mut self, term: Term, span: Span) -> Term {
        self.cx.notes.grouped(span, term.kind);
        Term { span, ..term }
    }

    pub fn prefix(&mut self, op: Op, operand: NodeId, span: Span) -> Result<Term> {
        let term = self.expression(operand)?;
        let result = match (op, term.kind) {
            (Op::Not, Kind::Boolean) => Term { value: self.cx.ir.not(term.value), ..term },
            (Op::Not | Op::BitNot, _) => {
                let (int, term) = self.integer(term)?;
                let ir = &mut self.cx.ir;
                let flipped = ir.not(term.value);
                let value = if int.is_signed { flipped } else { casts::wrap(ir, flipped, int) };
                Term { value, ..term }
            }
            (Op::Minus, Kind::Decimal(_)) => decimal::negate(&mut self.cx.ir, term, span),
            (Op::Minus, kind) => {
                let wide = self.coerce(number(term)?, kind.widened());
                Term { value: self.cx.ir.neg(wide.value), ..wide }
            }
            _ => number(term)?,
        };
        Ok(self.group(result, span))
    }

    /// Applies the operators of one level.
    pub fn chain(&mut self, first: NodeId, mut links: &[Link<Op>], span: Span) -> Result<Operand> {
        let mut left = match self.operand(first)? {
            Operand::Set(set) if links.iter().all(|link| link.op == Op::Plus) => {
                let mut terms = self.elements(&set)?;
                for link in links {
                    let next = self.operand(link.operand)?.set()?;
                    terms.extend(self.elements(&next)?);
                }
                return Ok(Set::listed(terms, span).into());
            }
            other => other.scalar()?,
        };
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
        Ok(left.into())
    }

    /// The right operand can fail only where the left one leaves the result open, as a null does.
    fn logic(&mut self, left: Term, link: &Link<Op>) -> Result<Term> {
        let a = self.argument(left, Kind::Boolean)?;
        let ir = &mut self.cx.ir;
        let (op, goes_on) =
            if link.op == Op::And { (Binary::And, a) } else { (Binary::Or, ir.not(a)) };
        let is_null = ir.is_null(a);
        let is_open = ir.or(is_null, goes_on);
        let right = self.under(is_open, |lowerer| lowerer.expression(link.operand))?;
        let b = self.argument(right, Kind::Boolean)?;
        let value = self.cx.ir.binary(op, a, b);
        Ok(self.group(Term { value, ..left }, left.span.to(right.span)))
    }

    fn join(&mut self, pieces: &[Term]) -> Result<Term> {
        let span = pieces[0].span.to(pieces[pieces.len() - 1].span);
        let (mut texts, mut len) = (Vec::new(), Some(0));
        for &piece in pieces {
            let (text, fixed) = match piece.kind {
                Kind::String(fixed) => (piece.value, fixed),
                _ => (self.coerce(piece, STRING).value, None),
            };
            texts.push(text);
            len = len.zip(fixed).map(|(sum, more)| usize::saturating_add(sum, more));
        }
        let kind = len.map_or(Ok(STRING), |len| Kind::fixed_string(len, span))?;
        let value = self.cx.ir.call(&text::JOIN, &texts, span);
        Ok(self.group(Term::new(kind, value, span), span))
    }

    fn binary(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        let span = left.span.to(right.span);
        let result = match op {
            Op::Compare(relation) => {
                let terms = self.comparable(&[left, right])?;
                let holds = compare(&mut self.cx.ir, relation, terms[0], terms[1]);
                Term::new(Kind::Boolean, holds, span)
            }
            Op::Order => {
                let terms = self.comparable(&[left, right])?;
                Term::new(INTEGER4, order(&mut self.cx.ir, terms[0], terms[1]), span)
            }
            Op::BitAnd | Op::BitOr if (left.kind, right.kind) == (Kind::Boolean, Kind::Boolean) => {
                let op = if op == Op::BitAnd { Binary::And } else { Binary::Or };
                Term::new(Kind::Boolean, self.cx.ir.binary(op, left.value, right.value), span)
            }
            Op::Plus | Op::Minus | Op::Multiply | Op::Divide => {
                self.arithmetic(op, number(left)?, number(right)?, span)?
            }
            Op::ShiftLeft | Op::ShiftRight => self.shift(op, left, right)?,
            _ => self.on_integers(op, left, right, span)?,
        };
        Ok(self.group(result, span))
    }

    /// `+`, `-`, `*` or `/` of two numbers.
    pub fn arithmetic(&mut self, op: Op, left: Term, right: Term, span: Span) -> Result<Term> {
        let widened = Term { kind: right.kind.widened(), ..right };
        let kind = match casts::promoted(left.kind.widened(), widened)? {
            Kind::Decimal(_) => return Ok(self.on_decimals(op, left, right, span)),
            Kind::Integer(_) | Kind::Real4 if op == Op::Divide => Kind::Real8,
            kind => kind,
        };
        let (a, b) = (self.coerce(left, kind).value, self.coerce(right, kind).value);
        let value = match op {
            Op::Plus => self.cx.ir.add(a, b),
            Op::Minus => self.cx.ir.sub(a, b),
            Op::Multiply => self.cx.ir.mul(a, b),
            _ => self.real_quotient(a, b, span),
        };
        Ok(Term::new(kind, value, span))
    }

    fn on_decimals(&mut self, op: Op, left: Term, right: Term, span: Span) -> Term {
        let (a, b) = (self.as_decimal(left), self.as_decimal(right));
        match op {
            Op::Plus => decimal::add(&mut self.cx.ir, Binary::Add, a, b, span),
            Op::Minus => decimal::add(&mut self.cx.ir, Binary::Sub, a, b, span),
            Op::Multiply => decimal::multiply(&mut self.cx.ir, a, b, span),
            _ => {
                self.check_divisor(Term { span, ..b });
                self.quotients.divide(&mut self.cx.ir, a, b, span)
            }
        }
    }

    /// `DIV`, `%` and the bitwise operators.
    fn on_integers(&mut self, op: Op, left: Term, right: Term, span: Span) -> Result<Term> {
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
            self.check_divisor(Term { span, ..b });
        }
        Ok(Term::new(kind, self.cx.ir.binary(op, a.value, b.value), span))
    }

    /// A shift is done in 64 bits, so that a count of up to 63 suits an operand of any size.
    fn shift(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        let ((int, left), count) = (self.integer(left)?, self.argument(right, INTEGER)?);
        if op == Op::ShiftLeft {
            let wide = self.coerce(left, left.kind.widened());
            return Ok(Term { value: self.cx.ir.binary(Binary::Shl, wide.value, count), ..wide });
        }
        let ir = &mut self.cx.ir;
        let wide = ir.convert(int.sign(), left.value, Ty::I64);
        let shifted = ir.binary(Binary::Shr(int.sign()), wide, count);
        Ok(Term { value: ir.convert(int.sign(), shifted, int.word()), ..left })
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
            let ir = &mut self.cx.ir;
            let zero = Term::zero(ir, divisor.kind, divisor.span);
            let is_zero = compare(ir, Relation::Eq, divisor, zero);
            self.failures.fail_if(ir, is_zero, division_by_zero(divisor.span));
        }
    }

    // Comparisons.

    /// Promotes operands to one type, save that strings keep their lengths.
    pub fn comparable(&mut self, terms: &[Term]) -> Result<Vec<Term>> {
        let kind = self.common(terms)?;
        let promote = |&term: &Term| if kind.is_string() { term } else { self.coerce(term, kind) };
        Ok(terms.iter().map(promote).collect())
    }

    pub fn membership(
        &mut self,
        value: NodeId,
        set: NodeId,
        is_negated: bool,
        span: Span,
    ) -> Result<Term> {
        let (value, set) = (self.expression(value)?, self.operand(set)?.set()?);
        let terms = [vec![value], self.elements(&set)?].concat();
        let terms = self.comparable(&terms)?;
        let ir = &mut self.cx.ir;
        let is_found = terms[1..].iter().fold(ir.bool(false), |is_found, &element| {
            let is_equal = compare(ir, Relation::Eq, terms[0], element);
            ir.or(is_found, is_equal)
        });
        Ok(self.verdict(is_found, is_negated, span))
    }

    pub fn between(&mut self, nodes: [NodeId; 3], is_negated: bool, span: Span) -> Result<Term> {
        let terms = self.expressions(&nodes).and_then(|terms| self.comparable(&terms))?;
        let ir = &mut self.cx.ir;
        let above = compare(ir, Relation::Ge, terms[0], terms[1]);
        let below = compare(ir, Relation::Le, terms[0], terms[2]);
        let is_within = ir.binary(Binary::And, above, below);
        Ok(self.verdict(is_within, is_negated, span))
    }

    fn verdict(&mut self, holds: Val, is_negated: bool, span: Span) -> Term {
        let value = if is_negated { self.cx.ir.not(holds) } else { holds };
        self.group(Term::new(Kind::Boolean, value, span), span)
    }
}

fn division_by_zero(span: Span) -> Failure {
    Failure { kind: ErrorKind::DivisionByZero, message: "division by zero", span }
}

/// Compares two values that [`Lowerer::comparable`] has given.
pub(super) fn compare(ir: &mut Builder, relation: Relation, left: Term, right: Term) -> Val {
    let (a, b) = (left.value, right.value);
    match left.kind {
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
        Kind::Decimal(_) => decimal::compare(ir, relation, left, right),
        Kind::String(_) => ir.compare_padded(relation, [a, b], left.span.to(right.span)),
    }
}

/// `<=>`, which is 0 beside a NaN.
fn order(ir: &mut Builder, left: Term, right: Term) -> Val {
    let is_less = compare(ir, Relation::Lt, left, right);
    let is_greater = compare(ir, Relation::Gt, left, right);
    let (less, otherwise) = (ir.int(Ty::I32, -1), ir.bool_as(is_greater, Ty::I32, 1.0));
    ir.select(is_less, less, otherwise)
}
