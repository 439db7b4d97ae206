//! GPL's statements, names and calls.

use std::collections::HashMap;

use super::builtins;
use super::grammar::{self, Op, Statement, Tree};
use super::lexer::{self, Number};
use super::types::{Kind, Term};
use crate::builder::Relation;
use crate::dialect::context::{Binding, HostArray, check_arity};
use crate::dialect::{Context, Datum};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::names::Case;
use crate::runtime::Host;
use crate::syntax::{Node, NodeId, TokenKind, unquote};

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    /// By lower-case name: what the formula has declared, and the inputs that it has assigned.
    variables: HashMap<String, Variable<'a>>,
}

#[derive(Clone, Copy)]
struct Variable<'a> {
    name: &'a str,
    term: Term,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    Declared,
    Constant,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (tree, statements) = grammar::parse(cx.source, cx.is_condition())?;
    let mut lowerer = Lowerer { cx, tree: &tree, variables: HashMap::new() };
    let mut last = None;
    for statement in &statements {
        last = Some(lowerer.statement(statement)?);
    }
    let last = last.ok_or_else(|| ErrorKind::Syntax.at(Span::default(), "the formula is empty"))?;
    match lowerer.cx.outputs() {
        [] => Ok(vec![last.export()]),
        names => names.iter().map(|name| lowerer.output(name)).collect(),
    }
}

impl<'a> Lowerer<'_, 'a> {
    fn statement(&mut self, statement: &Statement) -> Result<Term> {
        match *statement {
            Statement::Expression(node) => self.expression(node),
            Statement::Declare { name, kind, value, is_constant, .. } => self.declare(
                name,
                kind,
                value,
                if is_constant { Role::Constant } else { Role::Declared },
            ),
            Statement::Assign { target, op, value } => self.assign(target, op, value),
        }
    }

    fn declare(
        &mut self,
        span: Span,
        kind: Kind,
        value: Option<NodeId>,
        role: Role,
    ) -> Result<Term> {
        let name = self.tree.text(span);
        let key = Case::Ignored.key(name).into_owned();
        if self.variables.get(&key).is_some_and(|known| known.role != Role::Input) {
            return Err(ErrorKind::Syntax.at(span, format!("`{name}` is declared twice")));
        }
        let value = match value {
            Some(node) => self.expression(node).and_then(|term| self.coerce(term, kind))?,
            None => self.cx.ir.zero(kind.word()),
        };
        let term = Term { kind, value, span };
        self.variables.insert(key, Variable { name, term, role });
        Ok(term)
    }

    fn assign(&mut self, target: NodeId, op: Option<Op>, value: NodeId) -> Result<Term> {
        let span = self.tree.span(target);
        let name = self.tree.text(span);
        let mut variable =
            self.variable(name, span)?.ok_or_else(|| self.unknown(name).or_at(span))?;
        if variable.role == Role::Constant {
            return Err(ErrorKind::Type.at(span, format!("`{name}` is a constant")));
        }
        let mut term = self.expression(value)?;
        if let Some(op) = op {
            term = self.binary(op, variable.term, term)?;
        }
        variable.term.value = self.coerce(term, variable.term.kind)?;
        self.variables.insert(Case::Ignored.key(name).into_owned(), variable);
        Ok(variable.term)
    }

    fn output(&mut self, name: &'a str) -> Result<Datum> {
        let variable = self.variable(name, Span::default())?.ok_or_else(|| self.unknown(name))?;
        Ok(variable.term.export())
    }

    /// A scalar of the formula's, of the host's or of the language's, as mentioned at `span`.
    fn variable(&mut self, name: &'a str, span: Span) -> Result<Option<Variable<'a>>> {
        if let Some(&variable) = self.variables.get(&Case::Ignored.key(name).into_owned()) {
            return Ok(Some(Variable { term: Term { span, ..variable.term }, ..variable }));
        }
        let misused = |what| Err(ErrorKind::Type.at(span, format!("`{name}` is {what}")));
        let (datum, role) = match self.cx.lookup(name).filter(|_| !grammar::is_keyword(name)) {
            Some(Binding::Input(datum)) => (datum, Role::Input),
            Some(Binding::Constant(datum)) => (datum, Role::Constant),
            Some(Binding::Array(_)) => return misused("an array, and needs an index"),
            Some(Binding::Function(_)) => return misused("a function, and needs parentheses"),
            None => match builtins::constant(&mut self.cx.ir, name) {
                Some(datum) => (datum, Role::Constant),
                None => return Ok(None),
            },
        };
        Ok(Some(Variable { name, term: self.import(datum, span)?, role }))
    }

    pub fn unknown(&self, name: &str) -> Error {
        if builtins::function(name).is_some() {
            return self.cx.unknown_name(name, []).with_hint("as a function, it needs arguments");
        }
        let declared = self.variables.values().map(|variable| variable.name);
        self.cx.unknown_name(name, declared.chain(builtins::names().map(|name| -> &str { name })))
    }

    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        let (tree, span) = (self.tree, self.tree.span(node));
        Context::descend(
            self,
            |lowerer| lowerer.cx,
            span,
            |lowerer| {
                let term = match &tree[node] {
                    Node::Parenthesized(inner) => {
                        return lowerer.expression(*inner).map(|term| Term { span, ..term });
                    }
                    Node::Literal(kind) => lowerer.literal(*kind, span)?,
                    Node::Prefix(op, operand) => lowerer.prefix(*op, node, *operand)?,
                    Node::Chain(first, links) => lowerer.chain(*first, links)?,
                    Node::Call(callee, args) => lowerer.call(*callee, args, span)?,
                    Node::Member(..) => lowerer.call(node, &[], span)?,
                    Node::Form(none) => match *none {},
                    Node::Name => {
                        let name = tree.text(span);
                        let variable = lowerer.variable(name, span)?;
                        variable.ok_or_else(|| lowerer.unknown(name).or_at(span))?.term
                    }
                };
                lowerer.cx.notes.typed(span, term.kind);
                Ok(term)
            },
        )
    }

    fn literal(&mut self, token: TokenKind, span: Span) -> Result<Term> {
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

    /// A call, an element, or a member with or without parentheses.
    fn call(&mut self, callee: NodeId, args: &[NodeId], span: Span) -> Result<Term> {
        let tree = self.tree;
        let Node::Member(base, member) = tree[callee] else {
            return self.call_name(tree.span(callee), args, span);
        };
        let (owner, member) = (tree.name(base), tree.text(member));
        if let Some(class) = owner.filter(|name| builtins::is_class(name)) {
            let name = format!("{class}.{member}");
            let unknown = || self.unknown(&name).or_at(tree.span(callee));
            return self.builtin(builtins::function(&name).ok_or_else(unknown)?, None, args, span);
        }
        if let Some(Binding::Array(array)) = owner.and_then(|name| self.binding(name)) {
            if !member.eq_ignore_ascii_case("Length") {
                let message = format!("an array has no member `{member}`");
                return Err(ErrorKind::UnknownName.at(tree.span(callee), message));
            }
            check_arity("Length", args.len(), 0..=0, span)?;
            let len = array.dims.iter().map(|dim| dim.end() - dim.start() + 1).product();
            return Ok(Term { kind: Kind::Integer, value: self.cx.ir.int(Ty::I32, len), span });
        }
        let receiver = self.expression(base)?;
        let Some(method) = builtins::method(member).filter(|_| receiver.kind == Kind::String)
        else {
            let message = format!("{} has no member `{member}`", receiver.kind);
            return Err(ErrorKind::UnknownName.at(tree.span(callee), message));
        };
        self.builtin(method, Some(receiver.value), args, span)
    }

    /// What the host means by a name that the formula has not declared for itself.
    fn binding(&mut self, name: &str) -> Option<Binding<'a>> {
        self.cx
            .lookup(name)
            .filter(|_| !self.variables.contains_key(&Case::Ignored.key(name).into_owned()))
    }

    fn call_name(&mut self, callee: Span, args: &[NodeId], span: Span) -> Result<Term> {
        let name = self.tree.text(callee);
        match (self.binding(name), builtins::function(name)) {
            (Some(Binding::Array(array)), _) => self.element(array, args, span),
            (Some(Binding::Function(host)), _) => self.call_host(host, args, span),
            (_, Some(function)) => self.builtin(function, None, args, span),
            _ if self.variable(name, callee)?.is_some() => {
                Err(ErrorKind::Type.at(callee, format!("`{name}` is no array or function")))
            }
            _ => Err(self.unknown(name).or_at(callee)),
        }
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

    /// An element of an array, in which the last index varies fastest.
    fn element(&mut self, mut array: HostArray, indices: &[NodeId], span: Span) -> Result<Term> {
        if indices.len() != array.dims.len() {
            let noun = if array.dims.len() == 1 { "index" } else { "indices" };
            let message =
                format!("the array takes {} {noun}, not {}", array.dims.len(), indices.len());
            return Err(ErrorKind::Type.at(span, message));
        }
        let mut offset = self.cx.ir.zero(Ty::I64);
        for (&index, dim) in indices.iter().zip(array.dims) {
            let index = self.expression(index).and_then(|term| self.position(term))?;
            let ir = &mut self.cx.ir;
            let low = ir.int(Ty::I64, *dim.start());
            let extent = ir.int(Ty::I64, dim.end() - dim.start() + 1);
            let step = ir.sub(index, low);
            let is_outside = ir.compare_as(Sign::Unsigned, Relation::Ge, step, extent);
            ir.fail_if(is_outside, ErrorKind::Bounds, "the index is outside the array", span);
            let scaled = ir.mul(offset, extent);
            offset = ir.add(scaled, step);
        }
        let value = array.parts[0].get(&mut self.cx.ir, offset);
        self.import(Datum::new(array.ty, value), span)
    }

    /// An index or a count: an Integer, widened to the `I64` that arrays and routines take.
    pub fn position(&mut self, term: Term) -> Result<Val> {
        let integer = self.coerce(term, Kind::Integer)?;
        Ok(self.cx.ir.convert(Sign::Signed, integer, Ty::I64))
    }
}
