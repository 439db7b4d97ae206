//! What each symbol stands for while a text is lowered. That is worked out when it is first needed.

use super::library;
use super::link::Callee;
use super::lower::Lowerer;
use super::parse::program::{Class, FORMULA, Role, Symbol, SymbolId};
use super::storage::{Place, View};
use super::types::{Constancy, Kind, Term};
use crate::dialect::Datum;
use crate::dialect::context::Binding;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::syntax::NodeId;

#[derive(Clone)]
pub(super) enum Meaning {
    /// A constant, or an expression that is passed for a dummy which is never assigned.
    Value(Term),
    /// An input or a constant of the host's that stays as it is. It is converted at each mention,
    /// since that can fail, and each mention may stand under another guard.
    Host(Datum, Constancy),
    Scalar(Place),
    Array(View),
    /// What is passed for a dummy procedure, and the symbol that it has where it is passed.
    Procedure(Callee, SymbolId),
}

impl<'l> Lowerer<'l, '_> {
    pub fn symbol(&self, id: SymbolId) -> &'l Symbol<'l> {
        &self.program.symbols[id]
    }

    /// The symbol of a name in the text.
    pub fn named(&self, node: NodeId) -> SymbolId {
        self.links.symbol_at[&node]
    }

    /// What the symbol stands for. Errors are blamed on the mention at `span`.
    pub fn meaning(&mut self, id: SymbolId, span: Span) -> Result<Meaning> {
        if let Some(&term) = self.calls.frame.bound.get(&id) {
            return Ok(Meaning::Value(term));
        }
        if let Some(known) = &self.meanings[id] {
            return Ok(known.clone());
        }
        let meaning = match self.symbol(id).class {
            Class::Parameter => self.parameter(id)?,
            Class::Standard(value) => {
                let value = self.cx.ir.int(Ty::I32, value.into());
                Meaning::Value(Term::constant(Kind::Integer, value, span))
            }
            Class::Variable => self.variable(id, span)?,
            Class::Dummy => {
                return Err(self.misused(id, "an argument, which has no value yet", span));
            }
            _ => return Err(self.misused(id, "a function, and needs arguments", span)),
        };
        Ok(self.meanings[id].insert(meaning).clone())
    }

    fn variable(&mut self, id: SymbolId, span: Span) -> Result<Meaning> {
        let (symbol, first) = (self.symbol(id), self.usage.aliases.same(id));
        if first != id {
            return match self.meaning(first, span)? {
                Meaning::Array(view) => {
                    let bounds = self.constant_bounds(id)?;
                    Ok(Meaning::Array(view.shaped(&mut self.cx.ir, &bounds)))
                }
                scalar => Ok(scalar),
            };
        }
        let is_own = self.links.initialized.contains(&id);
        let is_unset = !self.usage.is_set(id);
        match self.host_binding(id).filter(|_| !is_own) {
            Some(Binding::Function(_)) if !symbol.is_declared => {
                Err(self.misused(id, "a function, and needs arguments", span))
            }
            Some(Binding::Array(array)) => self.host_array(id, &array, span).map(Meaning::Array),
            Some(Binding::Input(_)) if !symbol.dims.is_empty() => Err(self.not_an_array(id, span)),
            _ if !symbol.dims.is_empty() => self.allocate(id).map(Meaning::Array),
            Some(Binding::Input(datum)) if is_unset => {
                Ok(Meaning::Host(datum, Constancy::Variable))
            }
            Some(Binding::Constant(datum)) if is_unset || !symbol.is_declared => {
                Ok(Meaning::Host(datum, Constancy::Fixed))
            }
            _ => {
                let slot = self.slot(id)?;
                let place = Place::new(&mut self.cx.ir, slot);
                Ok(Meaning::Scalar(self.watch_if_left_out(id, place)))
            }
        }
    }

    /// The value of a scalar, as mentioned at `span`.
    pub fn read(&mut self, id: SymbolId, span: Span) -> Result<Term> {
        match self.meaning(id, span)? {
            Meaning::Value(term) => Ok(Term { span, ..term }),
            Meaning::Host(datum, constancy) => {
                let term = Term { constancy, ..self.import(datum, span)? };
                self.cx.notes.typed(span, term.kind);
                match self.symbol(id).ty {
                    Some(_) => self.slot(id).and_then(|slot| self.fit(term, slot)),
                    None => Ok(term),
                }
            }
            Meaning::Scalar(place) => {
                self.check_set(id, span).and_then(|()| self.load(&place, span))
            }
            Meaning::Array(_) => Err(self.misused(id, "an array, and needs subscripts", span)),
            Meaning::Procedure(..) => {
                Err(self.misused(id, "a function, and needs arguments", span))
            }
        }
    }

    /// Fails the rows that read a procedure's variable which nothing ever assigns.
    pub fn check_set(&mut self, id: SymbolId, span: Span) -> Result<()> {
        let Symbol { name, unit, class, .. } = self.symbol(id);
        let is_local = matches!(self.program.units[*unit].role, Role::Function | Role::Subroutine);
        let is_supplied = self.supplied.contains(&self.usage.aliases.overlapping(id));
        if !is_local || *class != Class::Variable || self.usage.is_set(id) || is_supplied {
            return Ok(());
        }
        let message = format!("`{name}` is never given a value");
        self.cx.notes.warn(span, &message, "the rows that read it fail");
        self.cx.ir.fail(ErrorKind::UnknownName, &message, span)
    }

    pub fn misused(&self, id: SymbolId, what: &str, span: Span) -> Error {
        ErrorKind::Type.at(span, format!("`{}` is {what}", self.symbol(id).name))
    }

    /// The error for a variable that is read at `span`, and that the host has not supplied.
    pub fn unknown(&self, id: SymbolId, span: Span) -> Error {
        let Symbol { name, unit, is_declared, class, .. } = self.symbol(id);
        let hint = match class {
            Class::Dummy => "it is an argument of the entry, so supply it as an input",
            _ if *unit != FORMULA => "nothing that is reached assigns it, so supply it as an input",
            _ if *is_declared || self.usage.is_written(id) => {
                "assign it first, or supply it as an input"
            }
            _ => {
                let intrinsics = library::all().map(|intrinsic| -> &str { intrinsic.name });
                let functions = self.program.units.iter().map(|unit| unit.name).chain(intrinsics);
                let is_called = self.cx.source[span.range().end..].trim_start().starts_with('(');
                let known = self.names_with_values().chain(functions.filter(|_| is_called));
                return self.cx.unknown_name(name, known).or_at(span);
            }
        };
        ErrorKind::UnknownName.at(span, format!("`{name}` has no value")).with_hint(hint)
    }

    pub fn names_with_values(&self) -> impl Iterator<Item = &'l str> {
        let has_value = |id| self.usage.is_set(id) || self.symbol(id).class != Class::Variable;
        let names = self.program.units[self.links.root].names.iter();
        names.filter(move |&(_, &id)| has_value(id)).map(|(name, _)| name)
    }
}
