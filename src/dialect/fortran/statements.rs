//! Executable statements, as the variables and jumps of the shared control-flow layer.

use super::constants;
use super::lower::Lowerer;
use super::parse::grammar::{Counting, Form};
use super::parse::program::{Action, Assignment, FORMULA, Statement, Target, UnitId};
use super::storage::Place;
use super::types::{Kind, Term};
use super::{numeric, parse};
use crate::builder::flow::{Label, Variable};
use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::syntax::{Node, NodeId};

/// A counted loop. What its end needs is in variables, since old code jumps out of a loop and back in.
struct Loop {
    counter: Place,
    step: Variable,
    end: End,
}

enum End {
    /// For a step of 1 or -1: the loop goes on while the counter stands in this relation to the last value.
    Last(Relation, Variable),
    /// For any other: how many more trips there are, as an `I64`.
    Trips(Variable),
}

impl Lowerer<'_, '_> {
    /// Lowers the statements of a unit, here.
    pub fn body(&mut self, id: UnitId) -> Result<()> {
        let unit = &self.program.units[id];
        self.cx.spend(unit.targets + unit.body.len(), unit.span)?;
        let labels: Vec<Label> = (0..unit.targets).map(|_| self.cx.ir.label()).collect();
        let gives_last = id == FORMULA && unit.value.is_none();
        let last = gives_last.then(|| self.program.last_assignment()).flatten();
        let mut loops = Vec::new();
        for statement in &unit.body {
            match statement.action {
                Action::Assign(line) => {
                    let stored = self.assign(line)?;
                    if let Some(term) = stored.filter(|_| last == Some(line)) {
                        self.keep_last_value(line.target, term)?;
                    }
                }
                _ => self.control(statement, &labels, &mut loops)?,
            }
        }
        Ok(())
    }

    /// Gives what the target holds afterwards, unless it is an array.
    fn assign(&mut self, Assignment { target, value }: Assignment) -> Result<Option<Term>> {
        let span = self.tree.span(target);
        self.check_assignable(target)?;
        if let Some(view) = self.as_array(target)? {
            return self.assign_array(&view, value, span).map(|()| None);
        }
        let substring = self.as_substring(target)?;
        let place = self.place(substring.map_or(target, |(whole, _)| whole))?;
        let term = self.expression(value)?;
        self.cx.notes.typed(span, place.slot().kind);
        match substring {
            Some((_, ends)) => self.assign_substring(&place, ends, term, span).map(Some),
            None => self.store(&place, term).map(Some),
        }
    }

    /// Notes where the value of a formula is that ends with an assignment to `target`.
    fn keep_last_value(&mut self, target: NodeId, stored: Term) -> Result<()> {
        if self.tree.name(target).is_some() {
            return self.place(target).map(|place| self.last_value = Some(place));
        }
        let place = Place::new(&mut self.cx.ir, stored.kind.into());
        self.store(&place, stored).map(|_| self.last_value = Some(place))
    }

    fn control(
        &mut self,
        statement: &Statement,
        labels: &[Label],
        loops: &mut Vec<Loop>,
    ) -> Result<()> {
        let span = statement.span;
        match statement.action {
            Action::Assign(_) => {}
            Action::Call(name, ref args) => self.subroutine(name, args, span)?,
            Action::Place(target) => self.cx.ir.place(labels[target]),
            Action::Jump(target) => self.cx.ir.jump(labels[target], span),
            Action::JumpUnless(condition, target) => {
                let holds = self.expression(condition)?.exactly(Kind::Logical)?;
                self.cx.ir.jump_unless(holds, labels[target], span);
            }
            Action::JumpBySign(value, [below, at, above]) => {
                let value = ordered(self.expression(value)?)?.value;
                let ir = &mut self.cx.ir;
                for (relation, target) in [(Relation::Lt, below), (Relation::Eq, at)] {
                    let holds = ir.compare_with(relation, value, 0.0);
                    ir.jump_if(holds, labels[target], span);
                }
                ir.jump(labels[above], span);
            }
            Action::JumpByNumber(value, ref targets) => {
                let value = self.expression(value)?;
                self.position(value)?;
                for (number, &target) in (1..).zip(targets) {
                    let is_it =
                        self.cx.ir.compare_with(Relation::Eq, value.value, f64::from(number));
                    self.cx.ir.jump_if(is_it, labels[target], span);
                }
            }
            Action::Select(value, ref cases, otherwise) => {
                self.select(value, cases, labels, span)?;
                self.cx.ir.jump(labels[otherwise], span);
            }
            Action::BeginLoop(counting, exit) => {
                loops.push(self.begin_loop(counting, labels[exit], span)?)
            }
            Action::EndLoop(top) => {
                let counted = loops.pop().expect("the parser pairs the ends of a loop");
                self.end_loop(&counted, labels[top], span)?;
            }
            Action::Stop(ref message) => self.cx.ir.fail(ErrorKind::Domain, message, span)?,
            Action::Output(unit) => self.output_statement(unit, span)?,
        }
        Ok(())
    }

    fn select(
        &mut self,
        value: NodeId,
        cases: &[(NodeId, Target)],
        labels: &[Label],
        span: Span,
    ) -> Result<()> {
        let value = self.expression(value)?;
        if value.kind.is_numeric() && !value.kind.is_integer() {
            return Err(value.mismatch("an integer, a logical or a string"));
        }
        for &(case, target) in cases {
            let tests = match self.tree[case] {
                Node::Form(Form::Range([low, high, None])) => {
                    [(low, Relation::Ge), (high, Relation::Le)]
                }
                _ => [(Some(case), Relation::Eq), (None, Relation::Eq)],
            };
            let mut matches = self.cx.ir.bool(true);
            for (bound, relation) in tests.into_iter().filter_map(|(node, way)| Some((node?, way)))
            {
                let bound = self.constant(bound)?;
                let holds = match (value.kind, relation) {
                    (Kind::Logical, Relation::Eq) => {
                        let differs = self.cx.ir.xor(value.value, bound.exactly(Kind::Logical)?);
                        self.cx.ir.not(differs)
                    }
                    _ => self.compare(relation, value, bound, bound.span)?,
                };
                matches = self.cx.ir.and(matches, holds);
            }
            self.cx.ir.jump_if(matches, labels[target], span);
        }
        Ok(())
    }

    /// The number of trips is settled before the first, and the counter ends one step past its last value.
    fn begin_loop(&mut self, counting: Counting, exit: Label, span: Span) -> Result<Loop> {
        self.check_assignable(counting.counter)?;
        let counter = self.place(counting.counter)?;
        let blank = self.blank(counter.slot(), self.tree.span(counting.counter))?;
        let (kind, ty) = (ordered(blank)?.kind, blank.kind.word());
        let mut operand = |node| self.expression(node).and_then(|term| self.coerce(term, kind));
        let (first, last) = (operand(counting.first)?, operand(counting.last)?.value);
        let step = counting.step.map(operand).transpose()?;
        self.store(&counter, first)?;

        let ir = &mut self.cx.ir;
        let (first, step) =
            (first.value, step.map_or_else(|| ir.number(ty, 1.0), |step| step.value));
        let is_still = ir.is_zero(step);
        ir.fail_if(is_still, ErrorKind::Domain, "the step of the loop is zero", span);
        let is_down = ir.compare_with(Relation::Lt, step, 0.0);
        let (low, high) = (ir.select(is_down, last, first), ir.select(is_down, first, last));
        let is_empty = ir.compare(Relation::Gt, low, high);
        ir.jump_if(is_empty, exit, span);

        let kept = |ir: &mut Builder, value: Val| {
            let variable = ir.variable(ir.ty(value));
            ir.set(variable, value);
            variable
        };
        let end = match constants::integer(ir, step) {
            Some(1) => End::Last(Relation::Lt, kept(ir, last)),
            Some(-1) => End::Last(Relation::Gt, kept(ir, last)),
            _ => {
                let (distance, stride) = (ir.sub(high, low), ir.abs(step));
                let trips = if ty.is_float() {
                    let trips = ir.div(distance, stride);
                    numeric::truncate(ir, trips, Ty::I64, span)
                } else {
                    let trips = ir.binary(Binary::Quotient(Sign::Unsigned), distance, stride);
                    ir.convert(Sign::Unsigned, trips, Ty::I64)
                };
                End::Trips(kept(ir, trips))
            }
        };
        Ok(Loop { counter, step: kept(ir, step), end })
    }

    fn end_loop(&mut self, counted: &Loop, top: Label, span: Span) -> Result<()> {
        let counter = self.load(&counted.counter, span)?;
        let ir = &mut self.cx.ir;
        let goes_on = match counted.end {
            End::Last(relation, last) => {
                let last = ir.get(last);
                ir.compare(relation, counter.value, last)
            }
            End::Trips(variable) => {
                let (trips, one) = (ir.get(variable), ir.int(Ty::I64, 1));
                let fewer = ir.sub(trips, one);
                ir.set(variable, fewer);
                ir.is_nonzero(trips)
            }
        };
        let step = ir.get(counted.step);
        let next = counter.with(counter.kind, ir.add(counter.value, step));
        self.store(&counted.counter, next)?;
        self.cx.ir.jump_if(goes_on, top, span);
        Ok(())
    }

    /// `PRINT` and `WRITE` do nothing. But a `WRITE` to a string would change it, and so must fail.
    fn output_statement(&mut self, unit: Option<NodeId>, span: Span) -> Result<()> {
        let slot = unit.and_then(|unit| self.slot(self.named(unit)).ok());
        if slot.is_some_and(|slot| slot.kind == Kind::Character) {
            let refusal = parse::unsupported("`WRITE` to a string", span);
            self.cx.notes.warn(span, refusal.message(), "the rows that reach it fail");
            return self.cx.ir.fail(refusal.kind(), refusal.message(), span);
        }
        let word = self.tree.text(span).to_ascii_uppercase();
        let hint = "a formula only computes values; `STOP` fails the rows that reach it";
        self.cx.notes.warn(span, format_args!("`{word}` is passed over, and prints nothing"), hint);
        Ok(())
    }
}

fn ordered(term: Term) -> Result<Term> {
    match term.kind.is_numeric() && !term.kind.is_complex() {
        true => Ok(term),
        false => Err(term.mismatch("an integer or a real")),
    }
}
