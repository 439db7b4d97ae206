//! Statements, names and literals.

use std::borrow::Cow;
use std::collections::HashMap;

use num_bigint::BigInt;

use super::grammar::{self, Form, Module, Path, Statement, Tree};
use super::literals::{self, Number};
use super::types::{Dtype, Term};
use super::{lexer, library};
use crate::dialect::complex::Pair;
use crate::dialect::context::Binding;
use crate::dialect::{Context, Datum};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::syntax::{Node, NodeId, TokenKind};

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    /// The values of the Python integers that are known now.
    pub wholes: Vec<BigInt>,
    /// What the formula has assigned, by the key of its name.
    variables: HashMap<Cow<'a, str>, Term>,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (tree, statements) = grammar::parse(cx.source)?;
    if let Some(&Statement { target: Some((name, _)), value }) = statements.last()
        && cx.is_condition()
    {
        let error = ErrorKind::Syntax.at(name.to(tree.span(value)), "a condition cannot assign");
        return Err(error.with_hint("write `==` to compare"));
    }
    let mut lowerer = Lowerer { cx, tree: &tree, wholes: Vec::new(), variables: HashMap::new() };
    let mut last = None;
    for statement in &statements {
        last = Some(lowerer.statement(statement)?);
    }
    let last = last.ok_or_else(|| ErrorKind::Syntax.at(Span::default(), "the formula is empty"))?;
    let results = match lowerer.cx.outputs() {
        [] => vec![last],
        names => names.iter().map(|name| lowerer.variable(name, None)).collect::<Result<_>>()?,
    };
    results.into_iter().map(|term| Ok(lowerer.array_of(term)?.datum())).collect()
}

impl<'l, 'a> Lowerer<'l, 'a> {
    fn statement(&mut self, &Statement { target, value }: &Statement) -> Result<Term> {
        let Some((span, update)) = target else { return self.expression(value) };
        let name = lexer::name(self.tree.text(span));
        let term = match update {
            Some(link) => self.variable(name, Some(span)).and_then(|old| self.link(old, &link))?,
            None => self.expression(value)?,
        };
        self.variables.insert(self.cx.case.key(name), term);
        Ok(term)
    }

    /// A value of the formula's, of the host's or of the language's. `place` is where it is mentioned.
    fn variable(&mut self, name: &str, place: Option<Span>) -> Result<Term> {
        let span = place.unwrap_or_default();
        if let Some(&term) = self.variables.get(&*self.cx.case.key(name)) {
            return Ok(Term { span, ..term });
        }
        let misused = |what| ErrorKind::Type.error(format!("`{name}` is {what}"));
        let error = match self.cx.lookup(name) {
            Some(Binding::Input(datum)) => {
                return Ok(self.import(datum, span)?.weak_if(self.cx.is_weak(name)));
            }
            Some(Binding::Constant(datum)) => return self.host_constant(datum, span),
            Some(Binding::Array(_)) => misused("an array input, which this language cannot index"),
            Some(Binding::Function(_)) => misused("a function, and needs parentheses"),
            None => match library::constant(name)
                .filter(|_| library::BARE_CONSTANTS.contains(&name))
            {
                Some(x) => return Ok(self.real(x, span)),
                None if library::function(Module::None, name).is_some() => {
                    self.cx.unknown_name(name, []).with_hint("as a function, it needs arguments")
                }
                None => {
                    let assigned = self.variables.keys().map(|name| -> &str { name });
                    self.cx
                        .unknown_name(name, assigned.chain(["True", "False", "pi", "inf", "nan"]))
                }
            },
        };
        Err(if let Some(span) = place { error.or_at(span) } else { error })
    }

    /// A constant is like a literal, if Python has numbers of its type.
    fn host_constant(&mut self, datum: Datum, span: Span) -> Result<Term> {
        let term = self.import(datum, span)?;
        match self.cx.ir.known::<i64>(term.value) {
            Some(n) if term.dtype == Dtype::Int64 => self.exact(n.into(), span),
            _ => Ok(term.weak_if(true)),
        }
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
                    Node::Name => lowerer.variable(lexer::name(tree.text(span)), Some(span))?,
                    Node::Prefix(op, operand) => lowerer.prefix(*op, node, *operand)?,
                    Node::Chain(first, links) => lowerer.chain(*first, links)?,
                    Node::Form(form) => lowerer.form(form, span)?,
                    Node::Call(..) | Node::Member(..) => {
                        unreachable!("the grammar has forms for these")
                    }
                };
                lowerer.cx.notes.typed(span, term);
                Ok(Term { span, ..term })
            },
        )
    }

    fn form(&mut self, form: &Form, span: Span) -> Result<Term> {
        match *form {
            Form::Truth(truth) => Ok(self.boolean(truth, span)),
            Form::None => Err(ErrorKind::Type
                .at(span, "`None` is no number")
                .with_hint("write `x is None` to test for a null, or `nan` for a missing float")),
            Form::List(_) => Err(ErrorKind::Syntax
                .at(span, "a list is no value")
                .with_hint("write `x in [a, b]` to test for one of several values")),
            Form::Constant(path) => self.module_constant(path, span),
            Form::Call(path, ref arguments) => self.call(path, arguments, span),
            Form::Reduce(path, list) => self.reduce(path, list, span),
            Form::Comparison(first, ref links) => self.comparison(first, links, span),
            Form::Conditional { yes, condition, no } => {
                self.conditional(condition, [yes, no], span)
            }
        }
    }

    fn module_constant(&mut self, path: Path, span: Span) -> Result<Term> {
        let name = self.tree.text(path.name);
        let x = library::constant(name).ok_or_else(|| self.unknown_in_library(path))?;
        Ok(self.real(x, span))
    }

    fn literal(&mut self, token: TokenKind, span: Span) -> Result<Term> {
        let (ir, text) = (&mut self.cx.ir, self.tree.text(span));
        if token == TokenKind::Text {
            return Ok(Term::new(Dtype::Str, ir.text(&literals::string(text, span)?)?, span));
        }
        match literals::number(text, span)? {
            Number::Whole(whole) => self.exact(whole, span),
            Number::Real(x) => Ok(self.real(x, span)),
            Number::Imaginary(x) => {
                let pair = Pair { re: ir.zero(Ty::F64), im: ir.real(Ty::F64, x) };
                Ok(Term::complex(Dtype::Complex128, pair, span).weak_if(true))
            }
        }
    }

    /// The items of a list or a tuple.
    pub fn list(&self, node: NodeId) -> Result<&'l [NodeId]> {
        match &self.tree[node] {
            Node::Form(Form::List(items)) => Ok(items),
            _ => {
                Err(ErrorKind::Syntax.at(self.tree.span(node), "expected a list, such as `[1, 2]`"))
            }
        }
    }

    /// Raises an error that constants have caused: now if this part is sure to run, and otherwise
    /// when it does.
    pub fn raise(&mut self, error: Error) -> Result<()> {
        let ir = &mut self.cx.ir;
        if ir.known(ir.guard()) == Some(true) {
            return Err(error);
        }
        ir.fail(error.kind(), error.message(), error.span().unwrap_or_default())
    }
}
