//! What names mean.

use std::fmt::Display;
use std::rc::Rc;

use super::ast::{BaseType, Header, Lifetime, TypeName};
use super::lower::Lowerer;
use super::places::{Operand, Place};
use super::types::{self, Constant, Dimensions, Kind, Parameter, Signature, Term};
use super::{builtins, keywords};
use crate::dialect::basic::flow::Jumps;
use crate::dialect::basic::lints;
use crate::dialect::basic::storage::{Dimension, element_count};
use crate::dialect::context::{Binding, HostArray, nearest};
use crate::dialect::scopes::{Scopes, declared_twice};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::runtime::Host;
use crate::syntax::NodeId;

#[derive(Clone)]
pub(super) enum Symbol<'a> {
    Variable(Operand),
    /// A `Shared` or `Static` variable, which can be used in any body.
    Lasting(Operand),
    Constant(Constant),
    /// The item that defines it, or the first of its overloads.
    Function(usize),
    Host(&'a Host),
}

impl Symbol<'_> {
    pub fn of(variable: Operand, lifetime: Lifetime) -> Self {
        if lifetime == Lifetime::Scope {
            Symbol::Variable(variable)
        } else {
            Symbol::Lasting(variable)
        }
    }
}

/// The main part of the formula, or one expansion of a function.
#[derive(Default)]
pub(super) struct Frame<'a> {
    /// The names of its blocks. The formula's outermost level is no block.
    pub names: Scopes<'a, Symbol<'a>>,
    /// The item of the text that is being lowered. It cannot see what later ones declare.
    pub item: usize,
    /// The variable that holds a function's result.
    pub result: Option<Place>,
    pub jumps: Jumps,
}

impl Frame<'_> {
    /// The frame of a function, with its block open.
    pub fn of_function(item: usize, result: Option<Place>) -> Self {
        let mut frame = Frame { item, result, ..Frame::default() };
        frame.names.open();
        frame
    }
}

/// What is declared at the formula's outermost level, each with the item that declares it.
#[derive(Default)]
pub(super) struct Globals<'a> {
    symbols: Scopes<'a, (usize, Symbol<'a>)>,
    /// Types have names of their own.
    types: Scopes<'a, (usize, Kind)>,
    /// The members of each named `Enum`.
    pub enumerations: Scopes<'a, Rc<Scopes<'a, Constant>>>,
    /// The inputs that the formula uses, which are variables like any other.
    inputs: Scopes<'a, Operand>,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn declare(&mut self, span: Span, symbol: Symbol<'a>) -> Result<()> {
        let (name, sees_inputs) = (self.tree.text(span), self.sees_inputs());
        let is_input = sees_inputs
            && matches!(self.cx.lookup(name), Some(Binding::Input(_) | Binding::Array(_)));
        match (self.calls.frame.names.is_outermost(), is_input) {
            (true, true) => Err(declared_twice(name, span).with_hint("it is an input")),
            (true, false) => {
                self.globals.symbols.declare(name, span, (self.calls.frame.item, symbol))
            }
            (false, _) => {
                if is_input {
                    lints::hidden_input(&mut self.cx.notes, name, span);
                }
                self.calls.frame.names.declare(name, span, symbol)
            }
        }
    }

    pub fn sees_inputs(&self) -> bool {
        self.calls.current().is_none() && self.plan.entry.is_none()
    }

    /// What the text itself means by the name at `span`.
    pub fn declared(&self, span: Span) -> Option<Symbol<'a>> {
        self.declared_as(self.tree.text(span))
    }

    fn declared_as(&self, name: &str) -> Option<Symbol<'a>> {
        let is_visible = |(item, symbol): &&(usize, Symbol)| {
            self.calls.current().is_none()
                || (*item <= self.calls.frame.item && !matches!(symbol, Symbol::Variable(_)))
        };
        let global = || self.globals.symbols.get(name).filter(is_visible).map(|(_, symbol)| symbol);
        self.calls.frame.names.get(name).or_else(global).cloned()
    }

    pub fn symbol(&mut self, span: Span) -> Result<Symbol<'a>> {
        let name = self.tree.text(span);
        self.symbol_named(name, span)?.ok_or_else(|| self.unknown(name).or_at(span))
    }

    /// What the text or the host means by a name that is used at `span`.
    pub fn symbol_named(&mut self, name: &str, span: Span) -> Result<Option<Symbol<'a>>> {
        let input = || self.globals.inputs.get(name).filter(|_| self.sees_inputs()).cloned();
        if let Some(symbol) = self.declared_as(name).or_else(|| input().map(Symbol::Variable)) {
            return Ok(Some(symbol));
        }
        Ok(match self.cx.lookup(name) {
            Some(Binding::Function(host)) => Some(Symbol::Host(host)),
            Some(Binding::Constant(datum)) => {
                let (kind, word) = (Kind::of(datum.ty, span)?, self.cx.ir.known(datum.value));
                word.map(|word| Symbol::Constant(Constant { kind, word }))
            }
            _ => None,
        })
    }

    pub fn is_input(&self, node: NodeId) -> bool {
        let is_input =
            |name| self.declared_as(name).is_none() && self.globals.inputs.get(name).is_some();
        self.tree.name(node).is_some_and(is_input)
    }

    /// Makes a variable of an input that is first used at `span`, if the host has one of this name.
    pub fn bind_input(&mut self, name: &'a str, span: Span) -> Result<()> {
        let is_new = self.globals.inputs.get(name).is_none() && self.sees_inputs();
        let input = match self.cx.lookup(name).filter(|_| is_new && !keywords::is_reserved(name)) {
            Some(Binding::Input(datum)) => {
                let term = Term { kind: Kind::of(datum.ty, span)?, value: datum.value, span };
                self.holding(term.kind, term.into())?.into()
            }
            Some(Binding::Array(array)) => {
                self.host_array(&array, Kind::of(array.ty, span)?, span)?
            }
            _ => return Ok(()),
        };
        self.globals.inputs.declare(name, span, input)
    }

    /// An array input, as an array of `kind`.
    pub fn host_array(&mut self, array: &HostArray, kind: Kind, span: Span) -> Result<Operand> {
        let dims: Dimensions = array.dims.iter().map(Dimension::of).collect();
        let given = (Kind::of(array.ty, span)?, array.copy(&mut self.cx.ir)[0]);
        Ok(Operand::Array(self.input_array(kind, element_count(&dims), given, span)?, dims))
    }

    pub fn unknown(&mut self, name: &str) -> Error {
        let is_variable = matches!(self.globals.symbols.get(name), Some((_, Symbol::Variable(_))));
        if self.calls.current().is_some() && (is_variable || self.cx.lookup(name).is_some()) {
            return ErrorKind::UnknownName
                .error(format!("a function cannot see the formula's variable `{name}`"))
                .with_hint("pass it as an argument");
        } else if keywords::is_among(keywords::IMPURE, name) && self.calls.current().is_some() {
            return ErrorKind::UnknownName
                .error(format!("a formula cannot use `{name}`"))
                .with_hint("its result depends on its inputs alone: pass the value as one");
        } else if self.globals.symbols.get(name).is_some() {
            return self.cx.unknown_name(name, []).with_hint("it is declared further down");
        }
        let declared = self.calls.frame.names.names().chain(self.globals.symbols.names());
        self.cx.unknown_name(name, declared.chain(builtins::names()).chain(["True", "False"]))
    }

    // Types.

    pub fn declare_type(&mut self, span: Span, kind: Kind) -> Result<()> {
        self.globals.types.declare(self.tree.text(span), span, (self.calls.frame.item, kind))
    }

    pub fn type_named(&self, span: Span) -> Option<Kind> {
        let &(item, kind) = self.globals.types.get(self.tree.text(span))?;
        (item <= self.calls.frame.item).then_some(kind)
    }

    pub fn resolve(&mut self, ty: &TypeName) -> Result<Kind> {
        self.cx.spend(ty.pointers, ty.span)?;
        let base = match &ty.base {
            BaseType::BuiltIn(kind) => *kind,
            BaseType::Named(span) => {
                self.type_named(*span).ok_or_else(|| self.unknown_type(*span))?
            }
            BaseType::Function(header) => {
                Kind::Function(self.descend(ty.span, |lowerer| lowerer.signature(header))?)
            }
        };
        Ok((0..ty.pointers).fold(base, |kind, _| self.types.pointer_to(kind)))
    }

    /// A type that a variable can have.
    pub fn storable(&mut self, ty: &TypeName) -> Result<Kind> {
        let kind = self.resolve(ty)?;
        let fault = match kind {
            Kind::Any | Kind::ZString => "has no size",
            _ if self.types.size(kind) == 0 => "is not complete yet",
            _ => return Ok(kind),
        };
        let name = self.types.show(kind);
        Err(ErrorKind::Type
            .at(ty.span, format!("{name} {fault}"))
            .with_hint(format!("only a pointer can refer to it: `{name} Ptr`")))
    }

    /// The number of a function's type.
    pub fn signature(&mut self, header: &Header) -> Result<u32> {
        let mut params = Vec::new();
        for param in &header.params {
            self.cx.spend(1, param.ty.span)?;
            let kind = self.storable(&param.ty)?;
            let is_by_ref = param.is_by_ref.unwrap_or(kind == Kind::String || kind.is_record());
            params.push(Parameter { kind, is_by_ref, is_array: param.is_array });
        }
        let result = header.result.as_ref().map(|result| self.storable(result)).transpose()?;
        Ok(self.types.signatures.number(Signature { params, result }.into()))
    }

    fn unknown_type(&self, span: Span) -> Error {
        let known = self.globals.types.names().chain(types::NAMES.map(|(name, _)| name));
        unknown_among("there is no type", self.tree.text(span), known).or_at(span)
    }
}

/// The error for a type or a field that does not exist. It suggests the nearest that does.
pub(super) fn unknown_among<'k>(
    lead: impl Display,
    name: &str,
    known: impl Iterator<Item = &'k str>,
) -> Error {
    let error = ErrorKind::UnknownName.error(format!("{lead} `{name}`"));
    match nearest(name, known) {
        Some(near) => error.with_hint(format!("did you mean `{near}`?")),
        None => error,
    }
}
