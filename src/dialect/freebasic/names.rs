//! What names mean.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use super::ast::{BaseType, Header, TypeName};
use super::builtins;
use super::lower::Lowerer;
use super::places::{Operand, Place};
use super::types::{self, Constant, Dimension, Dimensions, Kind, Parameter, Signature, Term};
use crate::dialect::context::{Binding, nearest};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Val;
use crate::names::Case;
use crate::runtime::Host;

#[derive(Clone)]
pub(super) enum Symbol<'a> {
    /// A place or an array.
    Variable(Operand),
    Constant(Constant),
    /// An index into the lowerer's functions.
    Function(usize),
    Host(&'a Host),
}

/// Things by lower-case name, each with the span of the name where it was declared.
type Scope<T> = HashMap<String, (Span, T)>;

/// The main part of the formula, or one expansion of a function.
#[derive(Default)]
pub(super) struct Frame<'a> {
    /// By lower-case name, the meanings in the open blocks: the innermost last, each with its depth.
    locals: HashMap<String, Vec<(usize, Span, Symbol<'a>)>>,
    /// The names that each open block declares. The formula's outermost level is no block.
    blocks: Vec<Vec<String>>,
    /// The function, and the variable that holds its result.
    pub function: Option<(usize, Place)>,
    /// The condition under which the function has returned, once it can have.
    pub has_returned: Option<Val>,
}

impl Frame<'_> {
    /// The frame of a function, with its block open.
    pub fn of_function(function: usize, result: Place) -> Self {
        Frame { blocks: vec![Vec::new()], function: Some((function, result)), ..Frame::default() }
    }

    pub fn open_block(&mut self) {
        self.blocks.push(Vec::new());
    }

    pub fn close_block(&mut self) {
        for key in self.blocks.pop().into_iter().flatten() {
            self.locals.entry(key).or_default().pop();
        }
    }
}

/// What is declared at the formula's outermost level.
#[derive(Default)]
pub(super) struct Globals<'a> {
    symbols: Scope<Symbol<'a>>,
    /// Types have names of their own.
    types: Scope<Kind>,
    /// The inputs that have been mentioned, which are variables like any other.
    inputs: HashMap<String, Operand>,
}

pub(super) fn declared_twice(name: &str, span: Span) -> Error {
    ErrorKind::Syntax.at(span, format!("`{name}` is declared twice"))
}

/// A function is lowered anew for each call, and must not see what was declared after it.
fn declared_before<'s, T>(scope: &'s Scope<T>, key: &str, mention: Span) -> Option<&'s T> {
    let (declared, meaning) = scope.get(key)?;
    (declared.range().start <= mention.range().start).then_some(meaning)
}

impl<'a> Lowerer<'_, 'a> {
    pub fn declare(&mut self, span: Span, symbol: Symbol<'a>) -> Result<()> {
        let name = self.tree.text(span);
        let (key, depth) = (Case::Ignored.key(name).into_owned(), self.frame.blocks.len());
        let is_new = if let Some(block) = self.frame.blocks.last_mut() {
            block.push(key.clone());
            let meanings = self.frame.locals.entry(key).or_default();
            let is_new = meanings.last().is_none_or(|&(outer, ..)| outer < depth);
            meanings.push((depth, span, symbol));
            is_new
        } else if let Some(Binding::Input(_) | Binding::Array(_)) = self.cx.lookup(name) {
            return Err(declared_twice(name, span).with_hint("it is an input"));
        } else {
            self.globals.symbols.insert(key, (span, symbol)).is_none()
        };
        if is_new { Ok(()) } else { Err(declared_twice(name, span)) }
    }

    /// What the formula itself means by the name at `span`.
    pub fn declared(&self, span: Span) -> Option<&Symbol<'a>> {
        let key = Case::Ignored.key(self.tree.text(span)).into_owned();
        let local = self.frame.locals.get(&key).and_then(|meanings| meanings.last());
        let is_visible = |symbol: &&Symbol| {
            self.frame.function.is_none() || !matches!(symbol, Symbol::Variable(_))
        };
        let global = || declared_before(&self.globals.symbols, &key, span).filter(is_visible);
        local.map(|(.., symbol)| symbol).or_else(global)
    }

    pub fn symbol(&mut self, span: Span) -> Result<Symbol<'a>> {
        let name = self.tree.text(span);
        match self.declared(span) {
            Some(symbol) => Ok(symbol.clone()),
            None => self.host_symbol(name, span)?.ok_or_else(|| self.unknown(name).or_at(span)),
        }
    }

    /// The variable or constant that the host has asked for as an output.
    pub fn output_symbol(&mut self, name: &str) -> Result<Symbol<'a>> {
        match self.globals.symbols.get(&Case::Ignored.key(name).into_owned()) {
            Some((_, symbol)) => Ok(symbol.clone()),
            None => self.host_symbol(name, Span::default())?.ok_or_else(|| self.unknown(name)),
        }
    }

    fn host_symbol(&mut self, name: &str, span: Span) -> Result<Option<Symbol<'a>>> {
        let (key, sees_inputs) =
            (Case::Ignored.key(name).into_owned(), self.frame.function.is_none());
        if let Some(input) = self.globals.inputs.get(&key).filter(|_| sees_inputs) {
            return Ok(Some(Symbol::Variable(input.clone())));
        }
        let input = match self.cx.lookup(name) {
            Some(Binding::Function(host)) => return Ok(Some(Symbol::Host(host))),
            Some(Binding::Constant(datum)) => {
                let (kind, word) = (Kind::of(datum.ty, span)?, self.cx.ir.known(datum.value));
                return Ok(word.map(|word| Symbol::Constant(Constant { kind, word })));
            }
            Some(Binding::Input(datum)) if sees_inputs => {
                let term = Term { kind: Kind::of(datum.ty, span)?, value: datum.value, span };
                let always = self.cx.ir.bool(true);
                Operand::Place(self.lasting_variable(term, always))
            }
            Some(Binding::Array(mut array)) if sees_inputs => {
                let dimension = |dim: &RangeInclusive<i64>| Dimension {
                    low: *dim.start(),
                    len: (dim.end() - dim.start() + 1) as u32,
                };
                let dims: Dimensions = array.dims.iter().map(dimension).collect();
                let (kind, count) = (Kind::of(array.ty, span)?, types::element_count(&dims));
                Operand::Array(
                    self.input_array(kind, count, array.parts.swap_remove(0), span),
                    dims,
                )
            }
            _ => return Ok(None),
        };
        self.globals.inputs.insert(key, input.clone());
        Ok(Some(Symbol::Variable(input)))
    }

    fn unknown(&mut self, name: &str) -> Error {
        let global = self.globals.symbols.get(&Case::Ignored.key(name).into_owned());
        if global.is_some() || self.cx.lookup(name).is_some() {
            return ErrorKind::UnknownName
                .error(format!("a function cannot see the formula's variable `{name}`"))
                .with_hint("pass it as an argument");
        }
        let locals = self.frame.locals.values().flatten().map(|&(_, span, _)| span);
        let globals = self.globals.symbols.values().map(|&(span, _)| span);
        let declared = locals.chain(globals).map(|span| self.tree.text(span));
        self.cx.unknown_name(name, declared.chain(builtins::names()).chain(["True", "False"]))
    }

    // Types.

    pub fn declare_type(&mut self, span: Span, kind: Kind) -> Result<()> {
        let name = self.tree.text(span);
        match self.globals.types.insert(Case::Ignored.key(name).into_owned(), (span, kind)) {
            None => Ok(()),
            Some(_) => Err(declared_twice(name, span)),
        }
    }

    pub fn type_named(&self, span: Span) -> Option<Kind> {
        let key = Case::Ignored.key(self.tree.text(span)).into_owned();
        declared_before(&self.globals.types, &key, span).copied()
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
            params.push(Parameter { kind, is_by_ref });
        }
        let result = self.storable(&header.result)?;
        Ok(self.types.signatures.number(Signature { params, result }.into()))
    }

    fn unknown_type(&self, span: Span) -> Error {
        let declared = self.globals.types.values().map(|(span, _)| self.tree.text(*span));
        let known = declared.chain(types::NAMES.map(|(name, _)| name));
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
