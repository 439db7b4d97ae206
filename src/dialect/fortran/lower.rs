//! Lowers a whole text: its first values and inputs, then its formula or its entry, then its outputs.

use std::collections::{HashMap, HashSet};

use super::link::usage::{self, Usage};
use super::link::{self, Links};
use super::parse::grammar::Tree;
use super::parse::program::{Class, FORMULA, Program, Role, SymbolId};
use super::storage::Place;
use super::symbols::Meaning;
use super::types::Term;
use super::{constants, form};
use crate::dialect::calls::Calls;
use crate::dialect::context::Binding;
use crate::dialect::{Context, Datum};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::syntax::NodeId;

/// An array argument of an entry becomes outputs if it has no more elements than this.
const MOST_ELEMENTS_GIVEN: i64 = 256;

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub program: &'l Program<'l>,
    pub tree: &'l Tree<'l>,
    pub links: &'l Links,
    pub usage: Usage,
    pub calls: Calls<Frame>,
    /// By symbol. That of a dummy lasts until its procedure is called again.
    pub meanings: Vec<Option<Meaning>>,
    /// The dummies that have no argument.
    pub absent: HashSet<SymbolId>,
    /// The variables of the formula and the arguments of the entry that the host could have supplied.
    pub left_out: HashSet<SymbolId>,
    /// The shared storage that the host has given a value.
    pub supplied: HashSet<SymbolId>,
    /// Where the value is of a formula that ends with an assignment.
    pub last_value: Option<Place>,
}

/// What holds only inside one inlined call.
#[derive(Default)]
pub(super) struct Frame {
    /// The dummies of a statement function, and the counters of implied loops.
    pub bound: HashMap<SymbolId, Term>,
    /// The present element of each array in an expression that is taken element by element.
    pub elements: HashMap<NodeId, Term>,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (source, environment) = (cx.source, cx.environment);
    form::read(source, environment, |mut program| {
        let links = link::link(&mut program, environment, source.len())?;
        let mut lowerer = Lowerer::new(cx, &program, &links);
        lowerer.warn_of_layout();
        let aliases = lowerer.share_storage()?;
        lowerer.usage = usage::trace(&program, &links, aliases, environment, source.len())?;
        Ok(lowerer.run()?.into_iter().map(Term::export).collect())
    })
}

impl<'l, 'a> Lowerer<'l, 'a> {
    pub fn new(cx: &'l mut Context<'a>, program: &'l Program<'l>, links: &'l Links) -> Self {
        Lowerer {
            cx,
            program,
            tree: &program.tree,
            links,
            usage: Usage::default(),
            calls: Calls::new(Frame::default()),
            meanings: vec![None; program.symbols.len()],
            absent: HashSet::new(),
            left_out: HashSet::new(),
            supplied: HashSet::new(),
            last_value: None,
        }
    }

    /// Passes on the parser's warnings, but for those in units that are not needed.
    fn warn_of_layout(&mut self) {
        let needed: HashSet<_> = self.links.units.iter().collect();
        for warning in &self.program.warnings {
            let (units, at) = (&self.program.units, warning.span.range().start);
            let unit =
                units.partition_point(|unit| unit.span.range().start <= at).saturating_sub(1);
            if needed.contains(&unit) || needed.contains(&FORMULA) {
                self.cx.notes.warn(warning.span, &warning.message, &warning.hint);
            }
        }
    }

    fn run(&mut self) -> Result<Vec<Term>> {
        let (id, root) = (self.links.root, &self.program.units[self.links.root]);
        let last = self.program.last_assignment().filter(|_| id == FORMULA && root.value.is_none());
        if let Some(last) = last.filter(|_| self.cx.is_condition()) {
            return Err(ErrorKind::Syntax
                .at(
                    self.tree.span(last.target).to(self.tree.span(last.value)),
                    "this assigns, and is no condition",
                )
                .with_hint("a test for equality is written `==` or `.EQ.`"));
        }
        self.check_inputs()?;
        self.initialize()?;
        let arguments = self.take_inputs()?;
        match id {
            FORMULA => self.body(id)?,
            _ => self.inline(id, &arguments, root.span)?,
        }
        let value = root.value.map(|value| self.expression(value)).transpose()?;
        match (self.cx.outputs(), root.role, value, self.last_value.take()) {
            (names @ [_, ..], ..) => names.iter().map(|name| self.output(name)).collect(),
            (_, Role::Function, ..) => self.result(id, root.span).map(|term| vec![term]),
            (_, Role::Subroutine, ..) => self.assigned_arguments(),
            (.., Some(value), _) => Ok(vec![value]),
            (.., Some(place)) => self.load(&place, root.span).map(|term| vec![term]),
            _ => Err(match last {
                Some(last) => ErrorKind::Type
                    .at(
                        self.tree.span(last.target),
                        "this is an array, and a formula has one value",
                    )
                    .with_hint("end the formula with an element of it"),
                None => {
                    let end = self.cx.source.trim_end().len();
                    ErrorKind::Syntax
                        .at(Span::new(end..end), "the formula has no value")
                        .with_hint("its last line must be an expression or an assignment")
                }
            }),
        }
    }

    /// The final value of the variable that the host has named.
    fn output(&mut self, name: &str) -> Result<Term> {
        let root = &self.program.units[self.links.root];
        let result = root.result.filter(|_| self.cx.case.is_same(name, root.name));
        let has_value =
            |&id: &SymbolId| self.usage.is_set(id) || self.symbol(id).class != Class::Variable;
        let is_needed = |id: &SymbolId| self.links.symbols.contains(id);
        let known = result.or(root.names.get(name).copied()).filter(is_needed);
        match (known.filter(has_value), known, self.cx.lookup(name)) {
            (Some(id), ..) if self.symbol(id).class == Class::Dummy => {
                self.given_out(id, self.symbol(id).span)
            }
            (Some(id), ..) | (_, Some(id), Some(_)) => self.read(id, self.symbol(id).span),
            (.., Some(Binding::Input(datum) | Binding::Constant(datum))) => {
                self.import(datum, Span::default())
            }
            _ => Err(self.cx.unknown_name(name, self.names_with_values())),
        }
    }

    /// An argument as the entry leaves it. One that has neither come in nor been assigned is zero.
    fn given_out(&mut self, id: SymbolId, span: Span) -> Result<Term> {
        match self.meaning(id, span)? {
            Meaning::Scalar(Place::Watched(place, ..)) => self.load(&place, span),
            _ => self.read(id, span),
        }
    }

    /// The outputs of a subroutine, which it names itself.
    fn assigned_arguments(&mut self) -> Result<Vec<Term>> {
        let (root, mut terms) = (&self.program.units[self.links.root], Vec::new());
        let assigned = root
            .dummies
            .iter()
            .filter(|&&id| self.usage.is_written(id) && !self.symbol(id).is_by_value);
        for id in assigned.copied().collect::<Vec<_>>() {
            let (name, span) = (self.symbol(id).name, self.symbol(id).span);
            let Meaning::Array(view) = self.meaning(id, span)? else {
                self.cx.output_names.push(name.into());
                terms.push(self.given_out(id, span)?);
                continue;
            };
            let count = self
                .known_count(&view, span)
                .ok()
                .filter(|count| (1..=MOST_ELEMENTS_GIVEN).contains(count));
            let low =
                constants::integer(&self.cx.ir, view.dims[0].low).filter(|_| view.dims.len() == 1);
            if count.is_none() {
                let message = format!("`{name}` is assigned, but is no output");
                let hint = format!(
                    "an array is given out only if its size is a constant, of {MOST_ELEMENTS_GIVEN} at most"
                );
                self.cx.notes.warn(span, message, hint);
            }
            for position in 0..count.unwrap_or(0) {
                self.cx
                    .output_names
                    .push(format!("{name}({})", low.unwrap_or(1).wrapping_add(position)));
                let position = self.cx.ir.int(Ty::I64, position);
                let place = view.nth(&mut self.cx.ir, position, span);
                terms.push(self.load(&place, span)?);
            }
        }
        if terms.is_empty() {
            return Err(ErrorKind::Type
                .at(root.span, format!("`{}` assigns no argument that could be an output", root.name))
                .with_hint("name the variables that are wanted as outputs, or add a function that calls it"));
        }
        Ok(terms)
    }
}
