//! FreeBASIC's own statements, and what its types mean for the ones that it shares.

use super::ast::{Op, Own};
use super::lower::Lowerer;
use super::names::Symbol;
use super::places::{Operand, Place};
use super::types::{Kind, Term};
use super::{keywords, strings};
use crate::builder::{Builder, Relation};
use crate::dialect::basic::ast::Count;
use crate::dialect::basic::flow::{Counter, Jumps, Lowering};
use crate::dialect::basic::lints::assignment_to_input;
use crate::dialect::context::check_arity;
use crate::dialect::{Context, lints};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Val};
use crate::syntax::{Link, NodeId};

const HOW_TO_COMPARE: &str = "to compare, put the whole line in parentheses";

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
        match *own {
            Own::Assign { target, op: None, value } if is_wanted && self.is_input(target) => {
                let is_comparison = |op| matches!(op, Op::Compare(_));
                assignment_to_input(&mut self.cx.notes, self.tree, (target, value), is_comparison);
            }
            Own::Mid { span, .. } if is_wanted => self.cx.notes.warn(
                span,
                "this changes the string, and does not compare it",
                HOW_TO_COMPARE,
            ),
            _ => {}
        }
        self.statement(own)?.filter(|_| is_wanted).map(|operand| self.value(operand)).transpose()
    }

    fn alone(&mut self, node: NodeId, is_wanted: bool) -> Result<Option<Term>> {
        if is_wanted {
            return self.expression(node).map(Some);
        }
        lints::discarded_comparison(self.tree, node, Op::Compare(Relation::Eq))?;
        match self.perform(node)? {
            Some(operand) if !operand.kind().is_record() => self.value(operand).map(Some),
            _ => Ok(None),
        }
    }

    fn in_block<T>(&mut self, block: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.calls.frame.names.open();
        let outcome = self.scoped(block)?;
        self.calls.frame.names.close();
        Ok(outcome)
    }

    fn evaluate(&mut self, node: NodeId) -> Result<Term> {
        self.expression(node)
    }

    fn holds(&mut self, condition: NodeId) -> Result<Val> {
        self.condition(condition)
    }

    fn relates(&mut self, relation: Relation, [left, right]: [Term; 2]) -> Result<Val> {
        self.compare(relation, left, right)
    }

    /// As for `IIf`. What does not convert to it is refused then.
    fn common_kind(&self, kind: Kind, other: Term) -> Result<Kind> {
        Ok(kind.max(other.kind))
    }

    fn coerced(&mut self, term: Term, to: Kind) -> Result<Val> {
        self.coerce(term, to)
    }

    /// As in fbc, the counter has its first value before the limit and the step are evaluated.
    fn start_count(&mut self, count: Count) -> Result<Counter<Place, Kind>> {
        let place @ Place { kind, span, .. } = self.target(count.counter)?;
        if !kind.is_number() {
            return Err(self.mismatch("a number as the counter", kind, span));
        }
        self.assign_node(place, count.first)?;
        let last = self.number(count.last).and_then(|term| self.coerce(term, kind))?;
        let one = Term { kind: Kind::Integer, value: self.integer(1), span };
        let step = count.step.map_or(Ok(one), |step| self.number(step))?;
        // An unsigned counter goes down by a signed step, which wraps.
        let signed = kind
            .with_sign(Sign::Signed)
            .filter(|_| step.kind.sign() == Sign::Signed)
            .unwrap_or(kind);
        let step = Term { kind: signed, value: self.coerce(step, signed)?, span };
        let zero = self.cx.ir.zero(signed.word());
        let counts_down = self.cx.ir.compare_as(signed.sign(), Relation::Lt, step.value, zero);
        Ok(Counter { place, last: Term { kind, value: last, span }, step, counts_down })
    }

    fn read_count(&mut self, counter: &Counter<Place, Kind>) -> Result<Term> {
        self.load(counter.place)
    }

    fn step_count(&mut self, counter: &Counter<Place, Kind>) -> Result<()> {
        let count = self.load(counter.place)?;
        let next = self.binary(Op::Plus, count, counter.step)?;
        self.assign(counter.place, next.into())
    }

    fn give(&mut self, value: NodeId, span: Span) -> Result<()> {
        self.calls.frame.result.map_or(Ok(()), |result| self.assign_node(result.at(span), value))
    }
}

impl<'l> Lowerer<'l, '_> {
    /// Gives what the statement would be worth as the last one.
    fn statement(&mut self, own: &'l Own) -> Result<Option<Operand>> {
        match own {
            Own::Variables(declaration, _) | Own::Constants(declaration) => {
                return declaration.names.iter().try_fold(None, |_, item| {
                    self.cx.spend(1, item.span)?;
                    let ty = declaration.ty.as_ref();
                    match own {
                        Own::Variables(_, lifetime) => {
                            self.declare_variable(ty, item, *lifetime).map(Some)
                        }
                        _ => self.declare_constant(ty, item).map(Some),
                    }
                });
            }
            Own::Assign { target, op, value } => {
                return self.assignment(*target, *op, *value).map(Some);
            }
            Own::Mid { args, value, span } => {
                return self.replace_part(args, *value, *span).map(Some);
            }
            Own::ReDim { declaration, lifetime, preserves } => {
                for item in &declaration.names {
                    self.redimension(declaration.ty.as_ref(), item, *lifetime, *preserves)?;
                }
            }
            Own::Erase(arrays) => arrays.iter().try_for_each(|&array| self.erase(array))?,
            Own::Swap(first, second) => self.swap(*first, *second)?,
            Own::Unpack { targets, record } => self.unpack(targets, *record)?,
            Own::Delete { pointer, is_array, span } => self.delete(*pointer, *is_array, *span)?,
            Own::Result { value, span } => self.give(*value, *span)?,
            Own::Console { args, span } => self.leave_out(args, *span)?,
            Own::End(span) => self.cx.ir.fail(ErrorKind::Domain, "the program ends here", *span)?,
            Own::Procedure(_) => self.define_function(self.calls.frame.item)?,
            Own::Declare { name, header } => self.declare_function(*name, header)?,
            Own::Record { name, fields } => self.declare_record(*name, fields)?,
            Own::Enum(enumeration) => self.declare_enumeration(enumeration)?,
            Own::Alias { name, ty } => {
                self.resolve(ty).and_then(|kind| self.declare_type(*name, kind))?
            }
        }
        Ok(None)
    }

    /// `Print` and its like do nothing, but their arguments may.
    fn leave_out(&mut self, args: &[NodeId], span: Span) -> Result<()> {
        let word = self.tree.text(span);
        if self.calls.current().is_none() && self.plan.entry.is_none() {
            return Err(keywords::not_covered(word, span).with_hint(
                "the value of the last line is the result; to run one function of a program, name it as the entry",
            ));
        }
        if !self.functions.is_checking {
            let hint = "a formula has no console, and only gives its result";
            self.cx.notes.warn(span, format_args!("`{word}` is left out"), hint);
        }
        args.iter().try_for_each(|&arg| self.expression(arg).map(drop))
    }

    // Assignments.

    fn assignment(&mut self, target: NodeId, op: Option<Op>, value: NodeId) -> Result<Operand> {
        let place = self.target(target)?;
        let Some(op) = op else {
            return self.assign_node(place, value).map(|()| place.into());
        };
        if op == Op::Join && !matches!(place.kind, Kind::String | Kind::ZString) {
            return Err(self.mismatch("a String before `&=`", place.kind, place.span));
        }
        let result = self.link(place.into(), &Link { op, span: place.span, operand: value })?;
        self.assign(place, result.into()).map(|()| place.into())
    }

    /// The place that an assignment changes. In a function, its own name stands for its result.
    fn target(&mut self, node: NodeId) -> Result<Place> {
        let (name, span) = (self.tree.name(node), self.tree.span(node));
        if let Some(name) = name {
            match (self.symbol(span)?, self.calls.frame.result) {
                (Symbol::Function(named), Some(result)) if self.is_current(named) => {
                    return Ok(result.at(span));
                }
                (Symbol::Variable(_) | Symbol::Lasting(_), _) => {}
                _ => return Err(ErrorKind::Syntax.at(span, format!("`{name}` cannot be assigned"))),
            }
        }
        match self.operand(node)? {
            Operand::Place(place) if place.is_constant => {
                Err(ErrorKind::Type.at(span, "this is declared `As Const`, and cannot be assigned"))
            }
            Operand::Place(place) => Ok(place),
            Operand::Value(_) => {
                Err(ErrorKind::Syntax.at(span, "this cannot be assigned").with_hint(HOW_TO_COMPARE))
            }
            _ => Err(ErrorKind::Type.at(span, "a whole array cannot be assigned")),
        }
    }

    pub fn assign_node(&mut self, place: Place, value: NodeId) -> Result<()> {
        self.operand_for(place.kind, value).and_then(|operand| self.assign(place, operand))
    }

    /// Converts a value to the type of a place, and stores it.
    pub fn assign(&mut self, place: Place, value: Operand) -> Result<()> {
        match (place.kind, value) {
            (Kind::Record(_), Operand::Place(from)) if from.kind == place.kind => {
                self.copy(place, from)
            }
            (Kind::ZString, value) if value.kind().is_ranked() => {
                self.assign(place.retyped(Kind::UByte), value)
            }
            (kind, value) => {
                let value =
                    self.converted(value, if kind == Kind::ZString { Kind::String } else { kind })?;
                self.store(place, value)
            }
        }
    }

    /// Reads an operand as a type that it converts to without being asked.
    pub fn converted(&mut self, operand: Operand, to: Kind) -> Result<Val> {
        if to.is_record() && operand.kind() != to {
            return Err(self.mismatch(self.types.show(to), operand.kind(), operand.span()));
        }
        self.value_as(operand, to.is_ranked()).and_then(|term| self.coerce(term, to))
    }

    /// `Mid(s, position, count) = value`.
    fn replace_part(&mut self, args: &[NodeId], value: NodeId, span: Span) -> Result<Operand> {
        check_arity("Mid", args.len(), 2..=3, span)?;
        let (place, all) = (self.target(args[0])?, self.integer(-1));
        let (position, count) =
            (self.index(args[1])?, args.get(2).map_or(Ok(all), |&it| self.index(it))?);
        let part = self.operand(value).and_then(|operand| self.converted(operand, Kind::String))?;
        let old = self.converted(place.into(), Kind::String)?;
        let new = self.cx.ir.call(&strings::WITH_PART, &[old, position, count, part], span);
        self.store(place, new).map(|()| place.into())
    }

    fn swap(&mut self, first: NodeId, second: NodeId) -> Result<()> {
        let (first, second) = (self.target(first)?, self.target(second)?);
        let kind = if first.kind == Kind::ZString { Kind::String } else { first.kind };
        self.scoped(|lowerer| {
            let kept = lowerer.holding(kind, first.into())?;
            lowerer.assign(first, second.into())?;
            lowerer.assign(second, kept.into())
        })
    }

    /// `Let(a, , c) = record`.
    fn unpack(&mut self, targets: &[Option<NodeId>], node: NodeId) -> Result<()> {
        let operand = self.operand(node)?;
        let (Operand::Place(place), Some(record)) = (&operand, self.types.record(operand.kind()))
        else {
            return Err(self.mismatch("a record", operand.kind(), operand.span()));
        };
        self.cx.spend(targets.len(), place.span)?;
        if targets.len() > record.fields.len() {
            let message = format!("{} has fewer than {} fields", record.name, targets.len());
            return Err(ErrorKind::Type.at(place.span, message));
        }
        for (field, target) in record.fields.iter().zip(targets) {
            if let Some(target) = *target {
                let (target, first) = (self.target(target)?, self.field(*place, field));
                self.assign(target, Operand::shaped(first, &field.dims))?;
            }
        }
        Ok(())
    }
}
