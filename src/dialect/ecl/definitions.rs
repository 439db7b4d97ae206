//! What ECL's names mean, and calls of its functions, which are inlined.
//!
//! No function can be called while it is being inlined, so each definition has one meaning at a time.

use std::rc::Rc;

use super::builtins;
use super::failures::Lazy;
use super::grammar::{Call, Form};
use super::lower::Lowerer;
use super::script::{Base, Body, Symbol, TypeName};
use super::sets::{Operand, Shape};
use super::types::{INTEGER, Kind, Term};
use crate::dialect::context::{Binding, check_arity};
use crate::dialect::{Context, Datum};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::runtime::Host;
use crate::syntax::{Node, NodeId};

#[derive(Clone)]
pub(super) enum Meaning {
    Value(Named),
    Type(Shape),
    Function(Rc<Signature>),
}

/// A value that has a name.
#[derive(Clone)]
pub(super) struct Named {
    operand: Operand,
    lazy: Option<Lazy>,
}

pub(super) struct Signature {
    /// The type and the default of each.
    params: Vec<(Shape, Option<Named>)>,
    result: Shape,
}

impl Lowerer<'_, '_> {
    pub fn define(&mut self, symbol: Symbol) -> Result<()> {
        let definition = &self.script[symbol];
        let meaning = match (&definition.body, &definition.params) {
            (Body::Unreadable { error, .. }, _) => return Err(error.clone()),
            (Body::Alias(ty), _) => Meaning::Type(self.shape(ty)?),
            (_, Some(params)) => Meaning::Function(self.signature(symbol, params)?.into()),
            (&Body::Value { result, .. }, _) if let Some(shape) = self.alias_at(result) => {
                Meaning::Type(shape)
            }
            _ => Meaning::Value(self.named(|lowerer| lowerer.inline(symbol, Vec::new()))?),
        };
        self.meanings[symbol.0] = Some(meaning);
        Ok(())
    }

    /// Checks the body once, so that a function is wrong even if nothing calls it.
    fn signature(&mut self, function: Symbol, params: &[Symbol]) -> Result<Signature> {
        let span = self.script[function].name;
        if builtins::is_reserved(self.tree.text(span)) {
            return Err(
                ErrorKind::Syntax.at(span, format!("`{}` is built in", self.tree.text(span)))
            );
        }
        self.cx.spend(params.len(), span)?;
        let params =
            params.iter().map(|&param| self.parameter(param)).collect::<Result<Vec<_>>>()?;
        if let Some(Meaning::Function(checked)) = &self.meanings[function.0] {
            return Ok(Signature { params, result: checked.result });
        }
        let placeholder =
            |&(shape, _): &_| Named { operand: self.placeholder(shape, span), lazy: None };
        let args = params.iter().map(placeholder).collect();
        let was_checking = std::mem::replace(&mut self.is_checking, true);
        let result = self.unreached(|lowerer| lowerer.inline(function, args))?;
        self.is_checking = was_checking;
        Ok(Signature { params, result: self.shape_of(&result)? })
    }

    fn parameter(&mut self, param: Symbol) -> Result<(Shape, Option<Named>)> {
        let definition = &self.script[param];
        let declared = definition.declared.as_ref().map(|ty| self.shape(ty)).transpose()?;
        let shape = declared.unwrap_or(Shape { kind: INTEGER, is_set: false });
        match definition.body {
            Body::Parameter { default: Some(node) } => Ok((shape, Some(self.passed(node, shape)?))),
            _ => Ok((shape, None)),
        }
    }

    fn passed(&mut self, node: NodeId, shape: Shape) -> Result<Named> {
        self.named(|lowerer| lowerer.operand(node).and_then(|value| lowerer.conform(value, shape)))
    }

    fn named(&mut self, lower: impl FnOnce(&mut Self) -> Result<Operand>) -> Result<Named> {
        let opened = self.failures.open();
        let operand = lower(self)?;
        Ok(Named { operand, lazy: self.failures.close(opened) })
    }

    /// Lowers something that never runs.
    pub fn unreached<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let never = self.cx.ir.bool(false);
        self.under(never, lower)
    }

    // Names.

    fn meaning(&self, span: Span) -> Option<&Meaning> {
        self.meanings[self.resolution.symbol(span)?.0].as_ref()
    }

    /// The type that a node names, if it is an alias.
    fn alias_at(&self, node: NodeId) -> Option<Shape> {
        let is_name = matches!(self.tree[node], Node::Name | Node::Form(Form::Member(_)));
        match self.meaning(self.tree.span(node)) {
            Some(&Meaning::Type(shape)) if is_name => Some(shape),
            _ => None,
        }
    }

    pub fn shape(&self, TypeName { base, is_set }: &TypeName) -> Result<Shape> {
        let path = match base {
            &Base::BuiltIn(kind) => return Ok(Shape { kind, is_set: *is_set }),
            Base::Alias(path) => path,
        };
        let fault = match self.meaning(path.span) {
            Some(Meaning::Type(element)) if element.is_set && *is_set => {
                "a set of sets is not supported".into()
            }
            Some(Meaning::Type(shape)) => {
                return Ok(Shape { is_set: shape.is_set || *is_set, ..*shape });
            }
            _ if path.text.trim_end_matches(char::is_numeric).eq_ignore_ascii_case("DATA") => {
                format!("the type `{}` is not supported", path.text)
            }
            _ => format!("there is no type `{}`", path.text),
        };
        Err(ErrorKind::Syntax.at(path.span, fault))
    }

    /// The value of the name at `span`.
    pub fn variable(&mut self, name: &str, span: Span) -> Result<Operand> {
        match self.resolution.symbol(span) {
            Some(symbol) => self.value_of(symbol, span),
            None => self.host_value(name, span)?.ok_or_else(|| self.unknown(name).or_at(span)),
        }
    }

    /// The value of a definition, as mentioned at `span`.
    pub fn value_of(&mut self, symbol: Symbol, span: Span) -> Result<Operand> {
        let what = match &self.meanings[symbol.0] {
            Some(Meaning::Value(Named { operand, lazy })) => {
                self.failures.uses(&self.cx.ir, *lazy);
                return Ok(operand.clone().at(span));
            }
            Some(Meaning::Function(_)) => "a function, and needs parentheses",
            Some(Meaning::Type(_)) => "a type",
            None => "a module",
        };
        Err(ErrorKind::Type
            .at(span, format!("`{}` is {what}", self.tree.text(self.script[symbol].name))))
    }

    pub fn host_value(&mut self, name: &str, span: Span) -> Result<Option<Operand>> {
        Ok(Some(match self.cx.lookup(name) {
            Some(Binding::Input(datum) | Binding::Constant(datum)) => {
                self.import(datum, span)?.into()
            }
            Some(Binding::Array(array)) => self.input_set(&array, span)?.into(),
            Some(Binding::Function(_)) => {
                return Err(ErrorKind::Type
                    .at(span, format!("`{name}` is a function, and needs parentheses")));
            }
            None => return Ok(None),
        }))
    }

    pub fn unknown(&self, name: &str) -> Error {
        let defined = || self.script.definitions().iter().map(|known| self.tree.text(known.name));
        let built_in = builtins::names().map(|name| -> &str { name });
        let error = self.cx.unknown_name(name, defined().chain(built_in));
        if defined().any(|other| self.cx.case.is_same(other, name)) {
            error.with_hint(
                "a name can be used only after its definition, and not outside its structure",
            )
        } else {
            builtins::why_missing(name).into_iter().fold(error, Error::with_hint)
        }
    }

    // Calls.

    /// Whether the text or the host defines what a call names.
    pub fn is_defined(&mut self, Call { name, .. }: &Call) -> bool {
        matches!(self.meaning(name.span), Some(Meaning::Function(_)))
            || matches!(self.cx.lookup(&name.text), Some(Binding::Function(_)))
    }

    pub fn call(&mut self, Call { name: path, args }: &Call, span: Span) -> Result<Operand> {
        let (name, symbol) = (&path.text, self.resolution.symbol(path.span));
        self.cx.spend(args.len(), span)?;
        if let Some((function, Meaning::Function(signature))) =
            symbol.zip(self.meaning(path.span).cloned())
        {
            let args = self.bind(function, &signature, args, span)?;
            // Inlining while checking would make a chain of functions take quadratic time.
            return match self.is_checking {
                true => Ok(self.placeholder(signature.result, span)),
                false => Ok(self.inline(function, args)?.at(span)),
            };
        }
        let left_out = || ErrorKind::Syntax.at(span, format!("an argument of `{name}` is missing"));
        let args: Vec<NodeId> = args.iter().copied().collect::<Option<_>>().ok_or_else(left_out)?;
        let term = match (self.cx.lookup(name), builtins::function(name)) {
            (Some(Binding::Function(host)), _) => self.call_host(host, &args, span),
            (_, Some(builtin)) => self.builtin(builtin, &args, span),
            (None, None) if symbol.is_none() => Err(self.unknown(name).or_at(path.span)),
            _ => Err(ErrorKind::Type.at(path.span, format!("`{name}` is no function"))),
        };
        term.map(Operand::from)
    }

    /// The value of each of a function's parameters.
    fn bind(
        &mut self,
        function: Symbol,
        Signature { params, .. }: &Signature,
        args: &[Option<NodeId>],
        span: Span,
    ) -> Result<Vec<Named>> {
        let (tree, script) = (self.tree, self.script);
        let required =
            params.iter().rposition(|(_, default)| default.is_none()).map_or(0, |last| last + 1);
        check_arity(tree.text(script[function].name), args.len(), required..=params.len(), span)?;
        self.cx.spend(params.len(), span)?;
        let names =
            script[function].params.iter().flatten().map(|&param| tree.text(script[param].name));
        let bind = |(index, ((shape, default), name)): (usize, (&(Shape, Option<Named>), &str))| {
            match args.get(index) {
                Some(&Some(arg)) => self.passed(arg, *shape),
                _ => default
                    .clone()
                    .ok_or_else(|| ErrorKind::Type.at(span, format!("`{name}` has no default"))),
            }
        };
        params.iter().zip(names).enumerate().map(bind).collect()
    }

    /// The value of the entry. Each parameter takes the input of its name, or else its default.
    pub fn call_entry(&mut self, entry: Symbol) -> Result<Operand> {
        let definition = &self.script[entry];
        let Some(Meaning::Function(signature)) = self.meanings[entry.0].clone() else {
            return self.value_of(entry, definition.name);
        };
        let mut args = Vec::new();
        for (&param, (shape, default)) in definition.params.iter().flatten().zip(&signature.params)
        {
            let span = self.script[param].name;
            let name = self.tree.text(span);
            args.push(match (self.host_value(name, span)?, default) {
                (Some(input), _) => Named { operand: self.conform(input, *shape)?, lazy: None },
                (None, Some(default)) => default.clone(),
                (None, None) => return Err(self.cx.unknown_name(name, []).or_at(span)),
            });
        }
        let result = self.named(|lowerer| lowerer.inline(entry, args))?;
        self.meanings[entry.0] = Some(Meaning::Value(result));
        self.value_of(entry, definition.name)
    }

    /// Lowers what a function or a value is defined as.
    fn inline(&mut self, symbol: Symbol, args: Vec<Named>) -> Result<Operand> {
        let definition = &self.script[symbol];
        let Body::Value { locals, result } = &definition.body else {
            unreachable!("nothing else has a value of its own")
        };
        for (param, arg) in definition.params.iter().flatten().zip(args) {
            self.meanings[param.0] = Some(Meaning::Value(arg));
        }
        for &local in locals {
            Context::descend(self, |it| it.cx, definition.name, |it| it.define(local))?;
        }
        let value = self.operand(*result)?;
        match &definition.declared {
            Some(ty) => self.shape(ty).and_then(|shape| self.conform(value, shape)),
            None => Ok(value),
        }
    }

    fn call_host(&mut self, host: &Host, args: &[NodeId], span: Span) -> Result<Term> {
        check_arity(&host.name, args.len(), host.params.len()..=host.params.len(), span)?;
        let mut values = Vec::new();
        for (&arg, &ty) in args.iter().zip(&host.params) {
            let term = self.expression(arg)?;
            let term = self.assign(term, Kind::of(ty, term.span)?)?;
            values.push(self.export(term).value);
        }
        let value = self.cx.ir.call_host(host, &values, span);
        self.import(Datum::new(host.result, value), span)
    }
}
