//! GPL's own statements, and what its types mean for the ones that it shares.

use super::ast::Own;
use super::builtins;
use super::expressions::Operand;
use super::grammar::Op;
use super::lower::Lowerer;
use super::names::Symbol;
use super::types::{Kind, Term};
use super::variables::Place;
use crate::builder::{Builder, Relation};
use crate::dialect::Context;
use crate::dialect::basic::ast::Count;
use crate::dialect::basic::flow::{Counter, Jumps, Lowering};
use crate::dialect::basic::lints;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::memory::Keep;
use crate::syntax::{Node, NodeId};

impl<'l, 'a> Lowering<'l, 'a> for Lowerer<'l, 'a> {
    type Own = Own;
    type Kind = Kind;
    type Place = Place;

    fn cx(&mut self) -> &mut Context<'a> {
        self.cx
    }

    fn jumps(&mut self) -> (&mut Builder, &mut Jumps) {
        (&mut self.cx.ir, &mut self.calls.frame.jumps)
    }

    fn own(&mut self, own: &'l Own, is_wanted: bool) -> Result<Option<Term>> {
        match own {
            Own::Declare(declared) => {
                let symbol = self.declare(declared)?;
                if is_wanted && declared.rank == 0 {
                    let operand = self.apply(symbol, "", None, declared.name)?;
                    return self.value(&operand, declared.name).map(Some);
                }
            }
            &Own::Assign { target, op, value } => {
                if is_wanted && op.is_none() && self.is_input(target) {
                    let is_comparison = |op| matches!(op, Op::Compare(_));
                    lints::assignment_to_input(
                        &mut self.cx.notes,
                        self.tree,
                        (target, value),
                        is_comparison,
                    );
                }
                return self.assignment(target, op, value);
            }
            Own::ReDim { array, bounds, preserves } => {
                let span = self.tree.span(*array);
                let Operand::Array(array) = self.operand(*array)? else {
                    return Err(ErrorKind::Type.at(span, "only an array can be resized"));
                };
                self.resize(
                    &array,
                    bounds,
                    if *preserves { Keep::SameIndices } else { Keep::None },
                    span,
                )?;
            }
            Own::Procedure(_) => {}
        }
        Ok(None)
    }

    fn alone(&mut self, node: NodeId, is_wanted: bool) -> Result<Option<Term>> {
        match self.operand(node)? {
            Operand::Nothing if !is_wanted => Ok(None),
            operand => self.value(&operand, self.tree.span(node)).map(Some),
        }
    }

    fn in_block<T>(&mut self, block: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        block(self)
    }

    fn evaluate(&mut self, node: NodeId) -> Result<Term> {
        self.expression(node)
    }

    fn holds(&mut self, condition: NodeId) -> Result<Val> {
        self.expression(condition).and_then(|term| self.coerce(term, Kind::Boolean))
    }

    fn relates(&mut self, relation: Relation, [left, right]: [Term; 2]) -> Result<Val> {
        self.compare(relation, left, right)
    }

    /// The narrowest type that holds every value of both.
    fn common_kind(&self, kind: Kind, other: Term) -> Result<Kind> {
        match (kind.min(other.kind), kind.max(other.kind)) {
            (Kind::Boolean, Kind::Byte) => Ok(Kind::Short),
            (Kind::Integer, Kind::Single) => Ok(Kind::Double),
            (lower, higher) if lower == higher || higher <= Kind::Double => Ok(higher),
            _ => {
                Err(ErrorKind::Type.at(other.span, format!("expected {kind}, not {}", other.kind)))
            }
        }
    }

    fn coerced(&mut self, term: Term, to: Kind) -> Result<Val> {
        self.coerce(term, to)
    }

    fn start_count(&mut self, count: Count) -> Result<Counter<Place, Kind>> {
        let span = self.tree.span(count.counter);
        let place = match self.target(count.counter)? {
            Operand::Place(place) if (Kind::Byte..=Kind::Double).contains(&place.kind) => place,
            _ => return Err(ErrorKind::Type.at(span, "a counter must be a number")),
        };
        let kind = place.kind;
        let one = Term { kind, value: self.cx.ir.number(kind.word(), 1.0), span };
        let mut converted = |node| -> Result<Term> {
            let term = self.expression(node)?;
            Ok(Term { kind, value: self.coerce(term, kind)?, span })
        };
        let (first, last) = (converted(count.first)?, converted(count.last)?);
        let step = count.step.map_or(Ok(one), converted)?;
        self.assign(place, first)?;
        let counts_down = self.cx.ir.compare_with(Relation::Lt, step.value, 0.0);
        Ok(Counter { place, last, step, counts_down })
    }

    fn read_count(&mut self, counter: &Counter<Place, Kind>) -> Result<Term> {
        self.load(counter.place, counter.step.span)
    }

    fn step_count(&mut self, counter: &Counter<Place, Kind>) -> Result<()> {
        let (Term { kind, value, span }, ir) = (self.read_count(counter)?, &mut self.cx.ir);
        let wide = if kind.word().is_int() { Ty::I64 } else { Ty::F64 };
        let operands = [value, counter.step.value].map(|it| ir.convert(Sign::Signed, it, wide));
        let sum = ir.add(operands[0], operands[1]);
        let value = if wide == Ty::I64 {
            self.round_to(sum, kind.host_type(), span)
        } else {
            ir.check_finite(sum, &operands, span);
            self.convert(Term { kind: Kind::Double, value: sum, span }, kind, span)?
        };
        self.assign(counter.place, Term { kind, value, span }).map(drop)
    }

    fn give(&mut self, value: NodeId, _: Span) -> Result<()> {
        let term = self.expression(value)?;
        self.calls.frame.result.map_or(Ok(()), |(_, place)| self.assign(place, term).map(drop))
    }
}

impl Lowerer<'_, '_> {
    fn is_input(&mut self, node: NodeId) -> bool {
        let Some(name) = self.tree.name(node) else { return false };
        match (self.inputs.get(name).cloned(), self.symbol(name, self.tree.span(node))) {
            (Some(Symbol::Variable(input)), Ok(Some(Symbol::Variable(meant)))) => {
                input.declaration == meant.declaration
            }
            _ => false,
        }
    }

    /// The variable, element or array that an assignment changes.
    fn target(&mut self, node: NodeId) -> Result<Operand> {
        let (tree, span) = (self.tree, self.tree.span(node));
        let is_built_in =
            matches!(tree[node], Node::Call(callee, _) if builtins::is_used_at(tree, callee));
        match (self.operand(node), tree.name(node)) {
            (Ok(target @ (Operand::Place(_) | Operand::Array(_))), _) => Ok(target),
            (Err(error), _) if !is_built_in => Err(error),
            (_, Some(name)) => Err(ErrorKind::Type.at(span, format!("`{name}` is no variable"))),
            _ => Err(ErrorKind::Syntax
                .at(span, "this cannot be assigned")
                .with_hint("to compare, put the whole line in parentheses")),
        }
    }

    fn assignment(
        &mut self,
        target: NodeId,
        op: Option<Op>,
        value: NodeId,
    ) -> Result<Option<Term>> {
        let span = self.tree.span(target);
        let (place, term) = match (self.target(target)?, op) {
            (Operand::Place(place), None) => (place, self.expression(value)?),
            (Operand::Place(place), Some(op)) => {
                let (old, term) = (self.load(place, span)?, self.expression(value)?);
                (place, self.binary(op, old, term)?)
            }
            (target, _) => match (target, op, self.operand(value)?) {
                (Operand::Array(to), None, Operand::Array(from))
                    if (to.kind, to.rank) == (from.kind, from.rank) =>
                {
                    self.share(&to, &from, span);
                    return Ok(None);
                }
                _ => {
                    let message = "an array can be assigned only an array of its type and rank";
                    return Err(ErrorKind::Type.at(span, message));
                }
            },
        };
        self.assign(place, term).map(Some)
    }
}
