//! The walk over an expression.

use super::builtins;
use super::lexer::{self, Number};
use super::lower::Lowerer;
use super::names::Symbol;
use super::types::{Kind, Term};
use super::variables::{Array, Place};
use crate::dialect::Datum;
use crate::dialect::basic::conditionals::OnNulls;
use crate::dialect::context::check_arity;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::names::Case;
use crate::runtime::Host;
use crate::syntax::{Node, NodeId, TokenKind, unquote};

/// What an expression stands for, before anything is read.
pub(super) enum Operand {
    Value(Term),
    Place(Place),
    Array(Array),
    /// A `Sub` has been called.
    Nothing,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        self.operand(node).and_then(|operand| self.value(&operand, self.tree.span(node)))
    }

    pub fn value(&mut self, operand: &Operand, span: Span) -> Result<Term> {
        let fault = match *operand {
            Operand::Value(term) => return Ok(Term { span, ..term }),
            Operand::Place(place) => return self.load(place, span),
            Operand::Array(_) => "an array, and needs an index",
            Operand::Nothing => "a `Sub`, and has no value",
        };
        Err(ErrorKind::Type.at(span, format!("this is {fault}")))
    }

    pub fn operand(&mut self, node: NodeId) -> Result<Operand> {
        let (tree, span) = (self.tree, self.tree.span(node));
        self.descend(span, |lowerer| {
            let operand = match &tree[node] {
                Node::Parenthesized(inner) => {
                    return lowerer.expression(*inner).map(Operand::Value);
                }
                Node::Literal(kind) => Operand::Value(lowerer.literal(*kind, span)?),
                Node::Prefix(op, operand) => Operand::Value(lowerer.prefix(*op, node, *operand)?),
                Node::Chain(first, links) => Operand::Value(lowerer.chain(*first, links)?),
                Node::Call(callee, args) => lowerer.reference(*callee, Some(args), span)?,
                Node::Name | Node::Member(..) => lowerer.reference(node, None, span)?,
                Node::Form(none) => match *none {},
            };
            if let Operand::Value(Term { kind, .. }) | Operand::Place(Place { kind, .. }) = operand
            {
                lowerer.cx.notes.typed(span, kind);
            }
            Ok(operand)
        })
    }

    fn literal(&mut self, token: TokenKind, span: Span) -> Result<Term> {
        self.cx.spend(span.range().len() / 16, span)?;
        let (ir, text) = (&mut self.cx.ir, self.tree.text(span));
        let (kind, value) = match token {
            TokenKind::Text => (Kind::String, ir.text(unquote(text).as_bytes())?),
            _ => match lexer::number(text, span)? {
                Number::Integer(n) => (Kind::Integer, ir.int(Ty::I32, n.into())),
                Number::Double(x) => (Kind::Double, ir.real(Ty::F64, x)),
            },
        };
        Ok(Term { kind, value, span })
    }

    /// A name or a member, with the arguments or indices that may follow it.
    fn reference(&mut self, node: NodeId, args: Option<&[NodeId]>, span: Span) -> Result<Operand> {
        let at = self.tree.span(node);
        if let Node::Member(base, member) = self.tree[node] {
            return self.member_of(base, member, args, span);
        }
        let name = self.tree.text(at);
        self.cx.spend(name.len() / 16, span)?;
        if let Some((function, result)) = self.calls.frame.result
            && args.is_none()
            && Case::Ignored.is_same(function, name)
        {
            return Ok(Operand::Place(result));
        }
        // A variable may have the name of a built-in function, which can still be called.
        let symbol = self.symbol(name, at)?;
        let takes_args =
            matches!(symbol, Some(Symbol::Array(_) | Symbol::Procedures(_) | Symbol::Host(_)));
        match (args.filter(|_| !takes_args), builtins::function(name), OnNulls::named(name), symbol)
        {
            (Some(args), Some(builtin), ..) => {
                self.builtin(builtin, None, args, span).map(Operand::Value)
            }
            (Some(args), _, Some(rule), _) => {
                rule.call(self, args, Kind::Boolean, span).map(Operand::Value)
            }
            (Some(_), .., Some(symbol)) => self.apply(symbol, name, args, at),
            (.., Some(symbol)) => self.apply(symbol, name, args, span),
            _ => Err(self.unknown(name).or_at(at)),
        }
    }

    pub fn apply(
        &mut self,
        symbol: Symbol<'a>,
        name: &str,
        args: Option<&[NodeId]>,
        span: Span,
    ) -> Result<Operand> {
        let misused = |what| Err(ErrorKind::Type.at(span, format!("`{name}` is {what}")));
        match (symbol, args) {
            (Symbol::Procedures(overloads), _) => {
                self.call(&overloads, args.unwrap_or_default(), span)
            }
            (Symbol::Host(host), Some(args)) => {
                self.call_host(host, args, span).map(Operand::Value)
            }
            (Symbol::Host(_), None) => misused("a function, and needs parentheses"),
            (Symbol::Array(array), Some(indices @ [_, ..])) => {
                self.element(&array, indices, span).map(Operand::Place)
            }
            (Symbol::Array(array), _) => Ok(Operand::Array(array)),
            (_, Some(_)) => misused("no array or function"),
            (Symbol::Variable(place), None) => Ok(Operand::Place(place)),
            (Symbol::ReadOnly(place), None) => self.load(place, span).map(Operand::Value),
            (Symbol::Constant(kind, word), None) => Ok(Operand::Value(Term {
                kind,
                value: self.cx.ir.constant(kind.word(), word),
                span,
            })),
        }
    }

    fn member_of(
        &mut self,
        base: NodeId,
        member: Span,
        args: Option<&[NodeId]>,
        span: Span,
    ) -> Result<Operand> {
        let (owner, name) = (self.tree.name(base), self.tree.text(member));
        let (whole, given) = (self.tree.span(base).to(member), args.unwrap_or_default());
        if let Some(class) = owner.filter(|name| builtins::is_class(name)) {
            let name = format!("{class}.{name}");
            let builtin =
                builtins::function(&name).ok_or_else(|| self.unknown(&name).or_at(whole))?;
            return self.builtin(builtin, None, given, span).map(Operand::Value);
        } else if let Some(module) = owner.and_then(|name| self.module(name)) {
            return self
                .member(module, member)
                .and_then(|symbol| self.apply(symbol, name, args, span));
        }
        let receiver = match self.operand(base)? {
            Operand::Array(array) => {
                return self.property(&array, member, given, span).map(Operand::Value);
            }
            operand => self.value(&operand, self.tree.span(base))?,
        };
        let Some(method) = builtins::method(name).filter(|_| receiver.kind == Kind::String) else {
            let message = format!("{} has no member `{name}`", receiver.kind);
            return Err(ErrorKind::UnknownName.at(whole, message));
        };
        self.builtin(method, Some(receiver.value), given, span).map(Operand::Value)
    }

    fn call_host(&mut self, host: &Host, args: &[NodeId], span: Span) -> Result<Term> {
        check_arity(&host.name, args.len(), host.params.len()..=host.params.len(), span)?;
        let mut values = Vec::new();
        for (&arg, &ty) in args.iter().zip(&host.params) {
            let term = self.expression(arg)?;
            values.push(self.export_as(term, ty)?);
        }
        let value = self.cx.ir.call_host(host, &values, span);
        self.import(Datum::new(host.result, value), span)
    }

    /// An index or a count: an Integer, widened to the `I64` that arrays and routines take.
    pub fn position(&mut self, term: Term) -> Result<Val> {
        let integer = self.coerce(term, Kind::Integer)?;
        Ok(self.cx.ir.convert(Sign::Signed, integer, Ty::I64))
    }
}
