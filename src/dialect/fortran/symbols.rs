//! What the names of a formula mean, and what types they have.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::library;
use super::lower::Lowerer;
use super::strings;
use super::types::{Constancy, Kind, Term};
use crate::builder::Array;
use crate::dialect::context::Binding;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Val;
use crate::syntax::NodeId;
use crate::value::Type;

/// The type of something that can be given a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slot {
    pub kind: Kind,
    /// The `I64` length of a string. Without one it takes the length of its first value.
    pub length: Option<Val>,
}

impl From<Kind> for Slot {
    fn from(kind: Kind) -> Slot {
        Slot { kind, length: None }
    }
}

/// What the formula has said about a name.
#[derive(Default)]
pub(super) struct Symbol<'a> {
    pub name: &'a str,
    pub declared: Option<Slot>,
    pub dims: Option<Dims>,
    pub meaning: Option<Meaning>,
}

pub(super) type Dims = Rc<[RangeInclusive<i64>]>;

pub(super) enum Meaning {
    Variable(Term),
    Parameter(Term),
    Array(Elements),
    Function(Rc<Function>),
}

/// An array that the host has supplied, or that has had an element assigned.
pub(super) struct Elements {
    pub dims: Dims,
    pub slot: Slot,
    /// The type that `parts` hold, which is not the slot's if the host chose another.
    pub stored: Type,
    pub parts: Vec<Array>,
}

/// A statement function.
pub(super) struct Function {
    /// Where it is defined. It can call only what is defined before.
    pub span: Span,
    /// The position of each dummy, by lower-case name.
    pub positions: HashMap<String, usize>,
    pub dummies: Vec<Slot>,
    pub result: Slot,
    pub body: NodeId,
}

pub(super) struct Symbols<'a> {
    by_lower_case: HashMap<String, Symbol<'a>>,
    /// The type of an undeclared name, by its first letter.
    pub implicit: [Option<Slot>; 26],
    /// The function that is being inlined, and its arguments.
    pub call: Option<(Rc<Function>, Vec<Term>)>,
}

impl<'a> Symbols<'a> {
    pub fn new() -> Self {
        let mut implicit = [Some(Kind::Real.into()); 26];
        implicit[letter_index(b'i')..=letter_index(b'n')].fill(Some(Kind::Integer.into()));
        Symbols { by_lower_case: HashMap::new(), implicit, call: None }
    }

    pub fn get(&self, name: &str) -> Option<&Symbol<'a>> {
        self.by_lower_case.get(&name.to_ascii_lowercase())
    }

    pub fn entry(&mut self, name: &'a str) -> &mut Symbol<'a> {
        let fresh = || Symbol { name, ..Symbol::default() };
        self.by_lower_case.entry(name.to_ascii_lowercase()).or_insert_with(fresh)
    }

    pub fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.get(name)?.meaning.as_ref()
    }

    pub fn declared(&self, name: &str) -> Option<Slot> {
        self.get(name)?.declared
    }

    pub fn dims(&self, name: &str) -> Option<Dims> {
        self.get(name)?.dims.clone()
    }

    /// The names that have been given a meaning, as they were first spelled.
    pub fn with_values(&self) -> impl Iterator<Item = &str> {
        let symbols = self.by_lower_case.values();
        symbols.filter(|symbol| symbol.meaning.is_some()).map(|symbol| symbol.name)
    }

    pub fn argument(&self, name: &str) -> Option<Term> {
        let (function, arguments) = self.call.as_ref()?;
        Some(arguments[*function.positions.get(&name.to_ascii_lowercase())?])
    }
}

pub(super) fn letter_index(letter: u8) -> usize {
    usize::from(letter.to_ascii_lowercase() - b'a')
}

impl<'a> Lowerer<'_, 'a> {
    /// The type of a name in the text: as declared, or else an input's, or else by its first letter.
    pub fn slot(&mut self, span: Span) -> Result<Slot> {
        let name = self.tree.text(span);
        match (self.symbols.declared(name), self.cx.lookup(name)) {
            (Some(slot), _) => Ok(slot),
            (_, Some(Binding::Input(datum) | Binding::Constant(datum))) => {
                Kind::of(datum.ty, span).map(Slot::from)
            }
            _ => self.symbols.implicit[letter_index(name.as_bytes()[0])].ok_or_else(|| {
                ErrorKind::UnknownName
                    .at(span, format!("`{name}` has no type"))
                    .with_hint("after `IMPLICIT NONE` every name must be declared")
            }),
        }
    }

    /// Converts a value as an assignment does.
    pub fn fit(&mut self, term: Term, slot: Slot) -> Result<Term> {
        let term = self.coerce(term, slot.kind)?;
        let Some(length) = slot.length else { return Ok(term) };
        Ok(term.with(slot.kind, self.cx.ir.call(&strings::FIT, &[term.value, length], term.span)))
    }

    /// The value of a scalar as mentioned at `span`, if it has one.
    pub fn scalar(&mut self, name: &str, span: Span) -> Result<Option<Term>> {
        let misused = |what| Err(ErrorKind::Type.at(span, format!("`{name}` is {what}")));
        if let Some(term) = self.symbols.argument(name) {
            return Ok(Some(Term { span, ..term }));
        }
        let (datum, constancy) = match (self.symbols.meaning(name), self.cx.lookup(name)) {
            (Some(&(Meaning::Variable(term) | Meaning::Parameter(term))), _) => {
                return Ok(Some(Term { span, ..term }));
            }
            (Some(Meaning::Function(_)), _) => return misused("a function, and needs arguments"),
            _ if self.symbols.dims(name).is_some() => {
                return misused("an array, and needs subscripts");
            }
            (_, Some(Binding::Array(_))) => return misused("an array, and needs subscripts"),
            (_, Some(Binding::Function(_))) => return misused("a function, and needs arguments"),
            (_, Some(Binding::Input(datum))) => (datum, Constancy::Variable),
            (_, Some(Binding::Constant(datum))) => (datum, Constancy::Fixed),
            (_, None) => return Ok(None),
        };
        // This is not kept for the next mention, which may stand under another guard.
        let term = Term { constancy, ..self.import(datum, span)? };
        self.cx.notes.typed(span, term.kind);
        self.symbols.declared(name).map_or(Ok(term), |slot| self.fit(term, slot)).map(Some)
    }

    pub fn read(&mut self, name: &str, span: Span) -> Result<Term> {
        self.scalar(name, span)?.ok_or_else(|| self.unknown(name, span))
    }

    pub fn unknown(&self, name: &str, span: Span) -> Error {
        if self.symbols.get(name).is_some() {
            return ErrorKind::UnknownName
                .at(span, format!("`{name}` has no value"))
                .with_hint("assign it first, or supply it as an input");
        }
        let own = self.symbols.with_values();
        let intrinsics = library::all().map(|intrinsic| -> &str { intrinsic.name });
        let is_called = self.cx.source[span.range().end..].trim_start().starts_with('(');
        self.cx.unknown_name(name, own.chain(intrinsics.filter(|_| is_called))).or_at(span)
    }
}
