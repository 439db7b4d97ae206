//! From a text of ECL to its outputs, and the walk over expressions.

use super::decimal::Quotients;
use super::definitions::Meaning;
use super::failures::Failures;
use super::grammar::{Form, Tree};
use super::lexer::{self, Number};
use super::resolve::{Goal, Resolution, resolve};
use super::script::{Body, Path, Script, Symbol};
use super::sets::{Operand, Set};
use super::types::{INTEGER, Kind, STRING, Term, UNSIGNED};
use super::{builtins, statements};
use crate::dialect::{Context, Datum, DivideByZero};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::syntax::{Node, NodeId, TokenKind};

/// Reading this many bytes of a name or a literal counts as a step.
const BYTES_PER_STEP: usize = 16;

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    pub script: &'l Script,
    pub resolution: &'l Resolution,
    pub divide_by_zero: DivideByZero,
    pub failures: Failures,
    pub quotients: Quotients,
    /// By [`Symbol`], for those that have been lowered.
    pub meanings: Vec<Option<Meaning>>,
    /// Whether a function's body is being lowered only for its errors and its type.
    pub is_checking: bool,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (tree, script) = statements::parse(cx.source)?;
    let resolution = resolve(&tree, &script, cx.environment)?;
    for &name in &script.ignored_options {
        cx.notes.warn(name, "this option has no effect", "only 'divideByZero' has one");
    }
    let mut lowerer = Lowerer {
        divide_by_zero: script.divide_by_zero.unwrap_or(cx.divide_by_zero()),
        cx,
        tree: &tree,
        script: &script,
        resolution: &resolution,
        failures: Failures::new(),
        quotients: Quotients::default(),
        meanings: vec![None; script.definitions().len()],
        is_checking: false,
    };
    resolution.units.iter().try_for_each(|&unit| lowerer.define(unit))?;
    let results = lowerer.outputs()?.into_iter().map(|term| lowerer.export(term)).collect();
    lowerer.failures.finish(&mut lowerer.cx.ir);
    Ok(results)
}

impl Lowerer<'_, '_> {
    fn outputs(&mut self) -> Result<Vec<Term>> {
        let (script, names) = (self.script, self.cx.outputs());
        let mut visible = script.outermost.clone();
        if names.is_empty() {
            let value = match self.resolution.goal {
                Goal::Expression(node) => self.closing(node)?,
                Goal::Last(last) => self.value_of(last, script[last].name)?,
                Goal::Entry(entry) => self.call_entry(entry)?,
            };
            return Ok(vec![value.scalar()?]);
        }
        match self.resolution.goal {
            Goal::Expression(node) => _ = self.unreached(|lowerer| lowerer.closing(node))?,
            Goal::Last(_) => {}
            Goal::Entry(entry) => {
                // Only what is asked for is used, and so can fail.
                let opened = self.failures.open();
                self.call_entry(entry)?;
                self.failures.close(opened);
                visible.push(entry);
                if let Body::Value { locals, .. } = &script[entry].body {
                    visible.extend(locals);
                }
            }
        }
        names.iter().map(|name| self.output(name, &visible)?.scalar()).collect()
    }

    /// The value of the last of the `visible` definitions that has this name, or else of the input.
    fn output(&mut self, name: &str, visible: &[Symbol]) -> Result<Operand> {
        self.cx.spend(visible.len() / BYTES_PER_STEP, Span::default())?;
        let has_name =
            |&&it: &&Symbol| self.cx.case.is_same(self.tree.text(self.script[it].name), name);
        match visible.iter().rfind(has_name) {
            Some(&symbol) => self.value_of(symbol, self.script[symbol].name),
            None => self.host_value(name, Span::default())?.ok_or_else(|| self.unknown(name)),
        }
    }

    /// The closing expression, which may stand in `OUTPUT(value)` or `OUTPUT(value, NAMED('name'))`.
    fn closing(&mut self, node: NodeId) -> Result<Operand> {
        let tree = self.tree;
        let call_of = |node, name: &str| match &tree[node] {
            Node::Form(Form::Call(call)) if call.name.text.eq_ignore_ascii_case(name) => Some(call),
            _ => None,
        };
        match call_of(node, "OUTPUT")
            .filter(|call| !self.is_defined(call))
            .map(|call| &call.args[..])
        {
            None => self.operand(node),
            Some(&[Some(value)]) => self.operand(value),
            Some(&[Some(value), Some(label)]) if call_of(label, "NAMED").is_some() => {
                self.operand(value)
            }
            Some(_) => Err(ErrorKind::Syntax
                .at(tree.span(node), "this form of `OUTPUT` is not supported")
                .with_hint("write `OUTPUT(value)` or `OUTPUT(value, NAMED('name'))`")),
        }
    }

    pub fn expressions(&mut self, nodes: &[NodeId]) -> Result<Vec<Term>> {
        nodes.iter().map(|&node| self.expression(node)).collect()
    }

    /// Lowers an expression that must not be a set.
    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        self.operand(node)?.scalar()
    }

    pub fn operand(&mut self, node: NodeId) -> Result<Operand> {
        let span = self.tree.span(node);
        Context::descend(self, |lowerer| lowerer.cx, span, |lowerer| lowerer.node(node, span))
    }

    fn node(&mut self, node: NodeId, span: Span) -> Result<Operand> {
        let tree = self.tree;
        let spelled = match &tree[node] {
            Node::Literal(_) | Node::Name | Node::Form(Form::Member(_)) => span,
            Node::Form(Form::Call(call)) => call.name.span,
            _ => Span::default(),
        };
        self.cx.spend(spelled.range().len() / BYTES_PER_STEP, span)?;
        let operand = match &tree[node] {
            Node::Parenthesized(inner) => return Ok(self.operand(*inner)?.at(span)),
            Node::Literal(token) => self.literal(*token, span)?.into(),
            Node::Name => self.variable(tree.text(span), span)?,
            Node::Prefix(op, operand) => self.prefix(*op, *operand, span)?.into(),
            Node::Chain(first, links) => self.chain(*first, links, span)?,
            Node::Form(form) => self.form(form, span)?,
            Node::Call(..) | Node::Member(..) => unreachable!("the grammar makes forms of these"),
        };
        if let Operand::Scalar(term) = &operand {
            self.cx.notes.typed(span, term.kind);
        }
        Ok(operand)
    }

    fn form(&mut self, form: &Form, span: Span) -> Result<Operand> {
        let term = match *form {
            Form::Boolean(truth) => Term::new(Kind::Boolean, self.cx.ir.bool(truth), span),
            Form::Cast(ref ty, operand) => {
                let (shape, value) = (self.shape(ty)?, self.operand(operand)?.at(span));
                match self
                    .convert(value, shape, |lowerer, term, kind| Ok(lowerer.cast(term, kind)))?
                {
                    Operand::Scalar(term) => self.group(term, span),
                    set => return Ok(set),
                }
            }
            Form::Set(ref nodes) => return Ok(Set::listed(self.expressions(nodes)?, span).into()),
            Form::Subscript { whole, part } => match self.operand(whole)? {
                Operand::Scalar(text) => self.substring(text, part, span)?,
                Operand::Set(set) => return self.subscript(&set, part, span),
            },
            Form::In { value, set, is_negated } => self.membership(value, set, is_negated, span)?,
            Form::Between { value, low, high, is_negated } => {
                self.between([value, low, high], is_negated, span)?
            }
            Form::Call(ref call) => return self.call(call, span),
            Form::Member(ref path) => return self.member(path),
            Form::Case { subject: None, ref arms, otherwise } => self.map(arms, otherwise, span)?,
            Form::Case { subject: Some(subject), ref arms, otherwise } => {
                self.case(subject, arms, otherwise, span)?
            }
            Form::Trim(text, flags) => self.trim(text, flags, span)?,
        };
        Ok(term.into())
    }

    fn member(&mut self, &Path { ref text, span }: &Path) -> Result<Operand> {
        match (self.resolution.symbol(span), builtins::constant(text)) {
            (Some(symbol), _) => self.value_of(symbol, span),
            (None, Some(x)) => Ok(Term::new(Kind::Real8, self.cx.ir.real(Ty::F64, x), span).into()),
            (None, None) => Err(ErrorKind::Syntax.at(
                span,
                format!("`{text}` is no value of a module, and records are not supported"),
            )),
        }
    }

    fn literal(&mut self, token: TokenKind, span: Span) -> Result<Term> {
        let (ir, text) = (&mut self.cx.ir, self.tree.text(span));
        if token == TokenKind::Text {
            let bytes = lexer::string(text, span)?;
            let kind = Kind::fixed_string(bytes.len(), span)?;
            return Ok(Term::new(kind, ir.text(&bytes)?, span));
        }
        let (kind, value) = match lexer::number(text, span)? {
            Number::Signed(bits) => (INTEGER, ir.constant(Ty::I64, bits)),
            Number::Unsigned(bits) => (UNSIGNED, ir.constant(Ty::I64, bits)),
            Number::Real(x) => (Kind::Real8, ir.real(Ty::F64, x)),
            Number::Decimal(spelling, digits) => {
                let spelling = Term::new(STRING, ir.text(spelling.as_bytes())?, span);
                return Ok(self.cast(spelling, Kind::Decimal(digits)));
            }
        };
        Ok(Term::new(kind, value, span))
    }
}
