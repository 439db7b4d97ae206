//! Comparisons, membership, tests for null, and the choices that follow from them.

use std::cmp::Ordering;

use super::grammar::{Form, Test};
use super::lower::Lowerer;
use super::numeric::settled;
use super::operators::refusal;
use super::types::{Dtype, Kind, Strength, Term, result_type};
use super::{complex, convert, numeric};
use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Val};
use crate::syntax::{Link, Node, NodeId};

impl Lowerer<'_, '_> {
    /// `a < b <= c` is `a < b and b <= c`, with `b` worked out once.
    pub fn comparison(&mut self, first: NodeId, links: &[Link<Test>], span: Span) -> Result<Term> {
        let mut left = self.compared(first, false)?;
        let (mut all, mut is_literal) = (self.cx.ir.bool(true), self.is_literal(left));
        for (index, link) in links.iter().enumerate() {
            let (name, is_last) = (self.tree.text(link.span), index + 1 == links.len());
            let is_list = matches!(self.tree[link.operand], Node::Form(Form::List(_)));
            let test = match link.op {
                // As in pandas, a value equals a list that has it.
                Test::Compare(Relation::Eq) if is_list => Test::In { is_negated: false },
                Test::Compare(Relation::Ne) if is_list => Test::In { is_negated: true },
                test => test,
            };
            let (holds, is_negated) = match test {
                Test::Compare(relation) => {
                    let right = self.compared(link.operand, !is_last)?;
                    is_literal &= self.is_literal(right);
                    let are_weak = left.is_weak() && right.is_weak();
                    let is_order = !matches!(relation, Relation::Eq | Relation::Ne);
                    if is_order && are_weak && left.pair().or(right.pair()).is_some() {
                        return Err(refusal(name, &[left, right]));
                    }
                    (
                        self.compare(relation, name, std::mem::replace(&mut left, right), right)?,
                        false,
                    )
                }
                _ if !is_last => {
                    let message = format!("nothing can be chained after `{name}`");
                    return Err(ErrorKind::Syntax.at(links[index + 1].span, message));
                }
                Test::In { is_negated } => (self.is_in(left, link.operand)?, is_negated),
                Test::Is { is_negated } if self.is_none(link.operand) => {
                    (self.cx.ir.is_null(left.value), is_negated)
                }
                Test::Is { .. } => {
                    let error = ErrorKind::Syntax.at(link.span, "`is` only tests for `None`");
                    return Err(error.with_hint("write `==` to compare"));
                }
            };
            let holds = if is_negated { self.cx.ir.not(holds) } else { holds };
            all = self.cx.ir.and(all, holds);
        }
        self.cx.notes.grouped(span, Dtype::Bool);
        Ok(match self.cx.ir.known(all) {
            Some(truth) if is_literal => self.boolean(truth, span),
            _ => Term::new(Dtype::Bool, all, span),
        })
    }

    pub fn is_none(&self, node: NodeId) -> bool {
        matches!(self.tree[node], Node::Form(Form::None))
    }

    pub fn compare(
        &mut self,
        relation: Relation,
        name: &str,
        left: Term,
        right: Term,
    ) -> Result<Val> {
        let (span, common) = (left.span.to(right.span), result_type(&[left, right]));
        if let Some((a, b)) = self.counted(left).zip(self.counted(right)) {
            return Ok(self.cx.ir.bool(holds(relation, a.cmp(&b))));
        }
        match (left.kind(), right.kind()) {
            (Kind::Text, Kind::Text) => {
                return Ok(self.cx.ir.compare_texts(relation, [left.value, right.value], span));
            }
            _ if common == Dtype::Str && matches!(relation, Relation::Eq | Relation::Ne) => {
                self.cx.notes.warn(
                    span,
                    "a string never equals a number",
                    "check the quotes, and the input's type",
                );
                let answer = self.cx.ir.bool(relation == Relation::Ne);
                return Ok([left, right]
                    .iter()
                    .fold(answer, |answer, term| settled(&mut self.cx.ir, answer, term.value)));
            }
            _ if common == Dtype::Str => return Err(refusal(name, &[left, right])),
            (Kind::Integer, Kind::Integer) => return self.compare_integers(relation, left, right),
            _ => {}
        }
        let dtype = if common == Dtype::Bool { Dtype::Int32 } else { common };
        let [a, b] = [self.cast(left, dtype)?, self.cast(right, dtype)?];
        Ok(compare_alike(&mut self.cx.ir, relation, a, b))
    }

    /// Integers are compared by value, even where no dtype holds both.
    fn compare_integers(&mut self, relation: Relation, left: Term, right: Term) -> Result<Val> {
        let beyond = |literal: Term, other: Term| {
            let n = self.whole(literal)?;
            let is_inside = i128::try_from(n).is_ok_and(|n| other.dtype.range().contains(&n));
            (!is_inside).then(|| n.cmp(&0.into()))
        };
        let order = beyond(left, right).or_else(|| beyond(right, left).map(Ordering::reverse));
        if let Some(order) = order {
            let answer = self.cx.ir.bool(holds(relation, order));
            return Ok([left, right]
                .iter()
                .fold(answer, |answer, term| settled(&mut self.cx.ir, answer, term.value)));
        }
        let dtype = match (left.strength, right.strength) {
            (Strength::Exact(_), _) => right.dtype,
            (_, Strength::Exact(_)) => left.dtype,
            _ => left.dtype.promote(right.dtype),
        };
        let ir = &mut self.cx.ir;
        let is_mixed = dtype.kind() == Kind::Float;
        let [a, b] = [left, right]
            .map(|term| convert::convert(ir, term, if is_mixed { Dtype::UInt64 } else { dtype }));
        let as_held = compare_alike(ir, relation, a, b);
        if !is_mixed {
            return Ok(as_held);
        }
        let (signed, order) =
            if left.dtype == Dtype::UInt64 { (b, Ordering::Greater) } else { (a, Ordering::Less) };
        let (is_negative, answer) =
            (ir.compare_with(Relation::Lt, signed.value, 0.0), ir.bool(holds(relation, order)));
        Ok(ir.select(is_negative, answer, as_held))
    }

    /// `numpy.isin`, in which the list is an array, so that its floats are not weak.
    pub fn is_in(&mut self, term: Term, list: NodeId) -> Result<Val> {
        let never = self.cx.ir.bool(false);
        let mut found = None;
        for &item in self.list(list)? {
            let mut item = self.expression(item)?;
            if item.kind() != Kind::Integer || term.kind() != Kind::Integer {
                item = self.array_of(item)?;
            }
            let is_equal = self.compare(Relation::Eq, "in", term, item)?;
            found = Some(self.cx.ir.or(found.unwrap_or(never), is_equal));
        }
        Ok(found.unwrap_or_else(|| settled(&mut self.cx.ir, never, term.value)))
    }

    /// `yes if condition else no`. Only the arm that is taken can fail, and `None` stands for NaN.
    pub fn conditional(
        &mut self,
        condition: NodeId,
        arms: [NodeId; 2],
        span: Span,
    ) -> Result<Term> {
        let condition = self.expression(condition).and_then(|term| self.truth(term))?;
        let guards = [condition, self.cx.ir.not(condition)];
        let mut terms = Vec::new();
        for (arm, guard) in arms.into_iter().zip(guards) {
            let outer = self.cx.ir.enter(guard);
            terms.push(match self.is_none(arm) {
                true => self.real(f64::NAN, self.tree.span(arm)),
                false => self.expression(arm)?,
            });
            self.cx.ir.leave(outer);
        }
        let (dtype, is_weak) = (result_type(&terms), terms.iter().all(|term| term.is_weak()));
        for (term, guard) in terms.iter_mut().zip(guards) {
            let outer = self.cx.ir.enter(guard);
            *term = self.coerce(*term, dtype)?;
            self.cx.ir.leave(outer);
        }
        let chosen = terms[0].zip(terms[1], |yes, no| self.cx.ir.choose(condition, yes, no));
        let result = Term { span, ..chosen }.weak_if(is_weak);
        self.cx.notes.grouped(span, result);
        Ok(result)
    }

    /// `maximum` for `Gt` and `minimum` for `Lt`, or else `fmax` and `fmin`, which pass over a NaN.
    pub fn extreme(
        &mut self,
        way: Relation,
        keeps_nan: bool,
        left: Term,
        right: Term,
    ) -> Result<Term> {
        let [a, b] = self.unify([left, right])?;
        // Of two equal values, which may differ in the sign of a zero, NumPy takes the second real
        // and the first complex one.
        let way = match (a.kind(), way) {
            (Kind::Complex, Relation::Gt) => Relation::Ge,
            (Kind::Complex, _) => Relation::Le,
            _ => way,
        };
        let mut takes_first = self.compare(way, "", a, b)?;
        if matches!(a.kind(), Kind::Float | Kind::Complex) {
            let has_nan = self.any_part(if keeps_nan { a } else { b }, numeric::is_nan);
            takes_first = self.cx.ir.or(takes_first, has_nan);
        }
        Ok(a.zip(b, |a, b| self.cx.ir.select(takes_first, a, b)))
    }

    /// Whether a test holds for a float, or for either part of a complex number.
    pub fn any_part(&mut self, term: Term, test: fn(&mut Builder, Val) -> Val) -> Val {
        let ir = &mut self.cx.ir;
        if !matches!(term.kind(), Kind::Float | Kind::Complex) {
            let never = ir.bool(false);
            return settled(ir, never, term.value);
        }
        let tests = term.map(|part| test(ir, part));
        tests.imaginary.map_or(tests.value, |imaginary| ir.or(tests.value, imaginary))
    }
}

fn compare_alike(ir: &mut Builder, relation: Relation, a: Term, b: Term) -> Val {
    match a.pair().zip(b.pair()) {
        Some((x, y)) => complex::compare(ir, relation, x, y),
        // Narrow integers are extended to 32 bits, where the signed order is right and cheaper.
        None if a.dtype.bits() < 32 => ir.compare_as(Sign::Signed, relation, a.value, b.value),
        None => ir.compare_as(a.dtype.sign(), relation, a.value, b.value),
    }
}

fn holds(relation: Relation, order: Ordering) -> bool {
    match relation {
        Relation::Eq => order.is_eq(),
        Relation::Ne => order.is_ne(),
        Relation::Lt => order.is_lt(),
        Relation::Le => order.is_le(),
        Relation::Gt => order.is_gt(),
        Relation::Ge => order.is_ge(),
    }
}
