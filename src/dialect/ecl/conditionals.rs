//! `IF`, `MAP`, `CASE`, `CHOOSE`, `WHICH` and `Coalesce`. Only the value that is chosen can fail.

use super::lower::Lowerer;
use super::operators::compare;
use super::types::{INTEGER, Kind, STRING, Term, UNSIGNED4};
use crate::builder::Relation;
use crate::error::{Result, Span};
use crate::ir::{Ty, Val};
use crate::syntax::NodeId;

/// The values of a conditional. Each but the last has a condition, and the first that holds wins.
struct Branches {
    conditions: Vec<Val>,
    values: Vec<Term>,
}

impl Lowerer<'_, '_> {
    /// Lowers something that runs only where `condition` holds.
    pub fn under<T>(
        &mut self,
        condition: Val,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = self.cx.ir.enter(condition);
        let term = lower(self);
        self.cx.ir.leave(outer);
        term
    }

    pub fn conditional(&mut self, args: &[NodeId], span: Span) -> Result<Term> {
        let branches = self.branches(&args[1..], |lowerer, _| lowerer.condition(args[0]))?;
        let kind = self.unpadded_kind(&branches.values)?;
        Ok(self.merge(&branches, kind, span))
    }

    pub fn map(&mut self, arms: &[(NodeId, NodeId)], last: NodeId, span: Span) -> Result<Term> {
        self.first_arm(arms, last, span, |lowerer, index| lowerer.condition(arms[index].0))
    }

    pub fn case(
        &mut self,
        subject: NodeId,
        arms: &[(NodeId, NodeId)],
        last: NodeId,
        span: Span,
    ) -> Result<Term> {
        let compared: Vec<_> = [subject].into_iter().chain(arms.iter().map(|arm| arm.0)).collect();
        let keys = self.expressions(&compared).and_then(|terms| self.comparable(&terms))?;
        self.first_arm(arms, last, span, |lowerer, index| {
            Ok(compare(&mut lowerer.cx.ir, Relation::Eq, keys[0], keys[index + 1]))
        })
    }

    pub fn choose(&mut self, args: &[NodeId], span: Span) -> Result<Term> {
        let position = self.expression(args[0]).and_then(|term| self.argument(term, INTEGER))?;
        let branches = self.branches(&args[1..], |lowerer, index| {
            Ok(lowerer.cx.ir.compare_with(Relation::Eq, position, (index + 1) as f64))
        })?;
        let kind = self.widened_kind(&branches, branches.values.len())?;
        Ok(self.merge(&branches, kind, span))
    }

    /// `WHICH` or `REJECTED`: the position of the first condition that is `wanted`, or 0.
    pub fn which(&mut self, wanted: bool, nodes: &[NodeId], span: Span) -> Result<Term> {
        let mut conditions = Vec::new();
        let mut guards = Vec::new();
        for &node in nodes {
            let holds = self.condition(node)?;
            let fails = self.cx.ir.not(holds);
            let (is_found, goes_on) = if wanted { (holds, fails) } else { (fails, holds) };
            conditions.push(is_found);
            guards.push(self.cx.ir.enter(goes_on));
        }
        guards.into_iter().rev().for_each(|outer| self.cx.ir.leave(outer));
        let position = |position| Term::new(UNSIGNED4, self.cx.ir.int(Ty::I32, position), span);
        let values = (1..=nodes.len() as i64).chain([0]).map(position).collect();
        Ok(self.merge(&Branches { conditions, values }, UNSIGNED4, span))
    }

    /// The first value that is not null. Those after it cannot fail.
    pub fn coalesce(&mut self, nodes: &[NodeId], span: Span) -> Result<Term> {
        let (mut conditions, mut values, mut guards) = (Vec::new(), Vec::new(), Vec::new());
        for &node in nodes {
            let term = self.expression(node)?;
            let is_null = self.cx.ir.is_null(term.value);
            values.push(term);
            conditions.push(self.cx.ir.not(is_null));
            guards.push(self.cx.ir.enter(is_null));
        }
        guards.into_iter().rev().for_each(|outer| self.cx.ir.leave(outer));
        conditions.pop();
        let kind = self.unpadded_kind(&values)?;
        Ok(self.merge(&Branches { conditions, values }, kind, span))
    }

    fn condition(&mut self, node: NodeId) -> Result<Val> {
        self.expression(node).and_then(|term| self.argument(term, Kind::Boolean))
    }

    /// The value of `MAP` or `CASE`. That of an arm is widened, and the last is not.
    fn first_arm(
        &mut self,
        arms: &[(NodeId, NodeId)],
        last: NodeId,
        span: Span,
        condition: impl Fn(&mut Self, usize) -> Result<Val>,
    ) -> Result<Term> {
        let values: Vec<NodeId> = arms.iter().map(|arm| arm.1).chain([last]).collect();
        let branches = self.branches(&values, condition)?;
        Ok(self.merge(&branches, self.widened_kind(&branches, arms.len())?, span))
    }

    fn branches(
        &mut self,
        nodes: &[NodeId],
        condition: impl Fn(&mut Self, usize) -> Result<Val>,
    ) -> Result<Branches> {
        let (mut conditions, mut values, mut guards) = (Vec::new(), Vec::new(), Vec::new());
        for (index, &node) in nodes[..nodes.len() - 1].iter().enumerate() {
            let holds = condition(self, index)?;
            conditions.push(holds);
            values.push(self.under(holds, |lowerer| lowerer.expression(node))?);
            let goes_on = self.cx.ir.not(holds);
            guards.push(self.cx.ir.enter(goes_on));
        }
        values.push(self.expression(nodes[nodes.len() - 1])?);
        guards.into_iter().rev().for_each(|outer| self.cx.ir.leave(outer));
        Ok(Branches { conditions, values })
    }

    /// The common type of the values, once the first `count` are widened. Beside a decimal they are not,
    /// which would only add digits.
    fn widened_kind(&self, branches: &Branches, count: usize) -> Result<Kind> {
        let kind = self.common(&branches.values)?;
        let mut values = branches.values.clone();
        values[..count].iter_mut().for_each(|term| term.kind = term.kind.widened());
        if kind.is_decimal() { Ok(kind) } else { self.common(&values) }
    }

    /// The common type of values among which a string keeps its own length.
    pub fn unpadded_kind(&self, terms: &[Term]) -> Result<Kind> {
        let kind = self.common(terms)?;
        let lengths_differ = kind.is_string() && terms.iter().any(|term| term.kind != kind);
        Ok(if lengths_differ { STRING } else { kind })
    }

    /// A string is padded to a fixed length only once it has been chosen.
    fn merge(&mut self, branches: &Branches, kind: Kind, span: Span) -> Term {
        let Branches { conditions, values } = branches;
        let promote = |&term: &Term| if kind.is_string() { term } else { self.coerce(term, kind) };
        let promoted: Vec<Term> = values.iter().map(promote).collect();
        let mut chosen = promoted[conditions.len()];
        for (&condition, &value) in conditions.iter().zip(&promoted).rev() {
            chosen = value.or_else(&mut self.cx.ir, condition, chosen);
        }
        if values.iter().any(|term| term.kind.is_string() && term.kind != kind) {
            chosen.kind = STRING;
        }
        self.cast(Term { span, ..chosen }, kind)
    }
}
