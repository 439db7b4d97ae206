//! ECL's definitions, names and calls. Functions are inlined.

use std::collections::HashMap;
use std::rc::Rc;

use super::builtins;
use super::decimal::Quotients;
use super::failures::{Failures, Lazy};
use super::grammar::{Call, Form, Tree};
use super::lexer::{self, Number};
use super::statements::{self, Definition, Param, Script};
use super::types::{INTEGER, Kind, STRING, Term, UNSIGNED};
use crate::dialect::context::{Binding, check_arity};
use crate::dialect::{Context, Datum, DivideByZero};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::runtime::Host;
use crate::syntax::{Node, NodeId, TokenKind};

/// Reading this many bytes of a name or a literal counts as a step.
const BYTES_PER_STEP: usize = 16;

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    pub divide_by_zero: DivideByZero,
    pub failures: Failures,
    pub quotients: Quotients,
    script: &'l Script,
    /// Those that have been lowered, by lower-case name.
    definitions: HashMap<String, (&'l Definition, Meaning)>,
    /// The arguments of the function being inlined, by the lower-case names of its parameters.
    arguments: HashMap<String, Named>,
    /// Whether a function's body is being lowered only for its errors and its type.
    is_checking: bool,
}

/// A value that has a name.
#[derive(Clone, Copy)]
struct Named {
    term: Term,
    lazy: Option<Lazy>,
}

#[derive(Clone)]
enum Meaning {
    Value(Named),
    Set(Rc<[Term]>, Option<Lazy>),
    Function { defaults: Rc<[Option<Named>]>, result: Kind },
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (tree, script) = statements::parse(cx.source)?;
    for &name in &script.ignored_options {
        cx.notes.warn(name, "this option has no effect", "only 'divideByZero' has one");
    }
    let mut lowerer = Lowerer {
        divide_by_zero: script.divide_by_zero.unwrap_or(cx.divide_by_zero()),
        cx,
        tree: &tree,
        script: &script,
        failures: Failures::new(),
        quotients: Quotients::default(),
        definitions: HashMap::new(),
        arguments: HashMap::new(),
        is_checking: false,
    };
    script.definitions.iter().try_for_each(|definition| lowerer.define(definition))?;

    let terms = match (lowerer.cx.outputs(), script.result, script.definitions.last()) {
        (_, None, None) => {
            return Err(ErrorKind::Syntax.at(Span::default(), "the formula is empty"));
        }
        ([], Some(result), _) => vec![lowerer.expression(result)?],
        ([], None, Some(last)) => vec![lowerer.output(tree.text(last.name), last.name)?],
        (names, unwanted, _) => {
            if let Some(node) = unwanted {
                lowerer.unreached(|lowerer| lowerer.expression(node))?;
            }
            names.iter().map(|name| lowerer.output(name, Span::default())).collect::<Result<_>>()?
        }
    };
    let results = terms.into_iter().map(|term| lowerer.export(term)).collect();
    lowerer.failures.finish(&mut lowerer.cx.ir);
    Ok(results)
}

impl<'l, 'a> Lowerer<'l, 'a> {
    // Definitions.

    fn define(&mut self, definition: &'l Definition) -> Result<()> {
        let &Definition { name: span, kind, body, .. } = definition;
        let name = self.tree.text(span);
        if self.definitions.contains_key(&name.to_ascii_lowercase()) {
            return Err(defined_twice(name, span));
        }
        let meaning = if let Some(params) = &definition.params {
            self.define_function(definition, params)?
        } else if definition.is_set || (kind.is_none() && self.is_set(body)) {
            let opened = self.failures.open();
            let elements = self.set(body)?.into_iter().map(|term| self.assign(term, kind));
            Meaning::Set(elements.collect::<Result<_>>()?, self.failures.close(opened))
        } else {
            Meaning::Value(self.named(body, kind)?)
        };
        self.definitions.insert(name.to_ascii_lowercase(), (definition, meaning));
        Ok(())
    }

    /// Checks the body once, so that a function is wrong even if nothing calls it.
    fn define_function(&mut self, definition: &Definition, params: &[Param]) -> Result<Meaning> {
        let name = self.tree.text(definition.name);
        if builtins::is_built_in(name) {
            return Err(ErrorKind::Syntax.at(definition.name, format!("`{name}` is built in")));
        }
        let default = |param: &Param| param.default.map(|node| self.named(node, Some(param.kind)));
        let defaults = params.iter().map(default).map(Option::transpose).collect::<Result<_>>()?;
        let placeholder =
            |param: &Param| Named { term: self.placeholder(param.kind, param.name), lazy: None };
        let args = params.iter().map(placeholder).collect();

        self.is_checking = true;
        let result = self.unreached(|lowerer| lowerer.inline(definition, args))?.kind;
        self.is_checking = false;
        Ok(Meaning::Function { defaults, result })
    }

    fn named(&mut self, node: NodeId, kind: Option<Kind>) -> Result<Named> {
        let opened = self.failures.open();
        let term = self.expression(node).and_then(|term| self.assign(term, kind))?;
        Ok(Named { term, lazy: self.failures.close(opened) })
    }

    fn placeholder(&mut self, kind: Kind, span: Span) -> Term {
        Term::zero(&mut self.cx.ir, kind, span)
    }

    /// Lowers something that never runs.
    fn unreached(&mut self, lower: impl FnOnce(&mut Self) -> Result<Term>) -> Result<Term> {
        let never = self.cx.ir.bool(false);
        self.under(never, lower)
    }

    // Names.

    /// What the formula has defined `name` as, before the byte `offset` of its text.
    fn definition(&self, name: &str, offset: usize) -> Option<(&'l Definition, Meaning)> {
        let is_earlier = |(definition, _): &&(&Definition, _)| {
            self.tree.span(definition.body).range().end <= offset
        };
        self.definitions.get(&name.to_ascii_lowercase()).filter(is_earlier).cloned()
    }

    /// The value that a name has at the end of the formula.
    fn output(&mut self, name: &str, span: Span) -> Result<Term> {
        self.variable(name, span, usize::MAX)?.ok_or_else(|| self.unknown(name))
    }

    /// The value that a name has at the byte `offset`, as mentioned at `span`.
    fn variable(&mut self, name: &str, span: Span, offset: usize) -> Result<Option<Term>> {
        let misused = |what| Err(ErrorKind::Type.at(span, format!("`{name}` is {what}")));
        let argument = self.arguments.get(&name.to_ascii_lowercase()).copied().map(Meaning::Value);
        match argument.or_else(|| Some(self.definition(name, offset)?.1)) {
            Some(Meaning::Value(Named { term, lazy })) => {
                self.failures.uses(&self.cx.ir, lazy);
                Ok(Some(Term { span, ..term }))
            }
            Some(Meaning::Set(..)) => misused("a set, which only IN, MIN and MAX take"),
            Some(Meaning::Function { .. }) => misused("a function, and needs parentheses"),
            None => match self.cx.lookup(name) {
                Some(Binding::Input(datum) | Binding::Constant(datum)) => {
                    self.import(datum, span).map(Some)
                }
                Some(Binding::Array(_)) => misused("an array, and ECL has none"),
                Some(Binding::Function(_)) => misused("a function, and needs parentheses"),
                None => Ok(None),
            },
        }
    }

    fn unknown(&self, name: &str) -> Error {
        let defined = || self.script.definitions.iter().map(|known| self.tree.text(known.name));
        let known = defined().chain(self.arguments.keys().map(String::as_str));
        let built_in = builtins::names().map(|name| -> &str { name });
        let error = self.cx.unknown_name(name, known.chain(built_in));
        if defined().any(|later| later.eq_ignore_ascii_case(name)) {
            error.with_hint("a name can be used only after the end of its definition")
        } else if name.eq_ignore_ascii_case("OUTPUT") {
            error.with_hint("leave it out: the value of a formula is its last expression")
        } else {
            error
        }
    }

    // Sets. They exist only while compiling.

    fn named_set(&self, node: NodeId) -> Option<(Rc<[Term]>, Option<Lazy>)> {
        let name = self.tree.name(node)?;
        let is_hidden = self.arguments.contains_key(&name.to_ascii_lowercase());
        match self.definition(name, self.tree.span(node).range().start)? {
            (_, Meaning::Set(elements, lazy)) if !is_hidden => Some((elements, lazy)),
            _ => None,
        }
    }

    fn unwrapped(&self, mut node: NodeId) -> NodeId {
        while let Node::Parenthesized(inner) = self.tree[node] {
            node = inner;
        }
        node
    }

    pub fn is_set(&self, node: NodeId) -> bool {
        let node = self.unwrapped(node);
        matches!(self.tree[node], Node::Form(Form::Set(_))) || self.named_set(node).is_some()
    }

    pub fn set(&mut self, node: NodeId) -> Result<Vec<Term>> {
        let (span, node) = (self.tree.span(node), self.unwrapped(node));
        if let Node::Form(Form::Set(elements)) = &self.tree[node] {
            return self.expressions(elements);
        }
        let Some((elements, lazy)) = self.named_set(node) else {
            let message = format!("expected a set, not {}", self.expression(node)?.kind);
            return Err(ErrorKind::Type.at(span, message).with_hint("write one as `[1, 2, 3]`"));
        };
        self.cx.spend(elements.len() + span.range().len() / BYTES_PER_STEP, span)?;
        self.failures.uses(&self.cx.ir, lazy);
        Ok(elements.to_vec())
    }

    // Expressions.

    pub fn expressions(&mut self, nodes: &[NodeId]) -> Result<Vec<Term>> {
        nodes.iter().map(|&node| self.expression(node)).collect()
    }

    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        let span = self.tree.span(node);
        Context::descend(self, |lowerer| lowerer.cx, span, |lowerer| lowerer.node(node, span))
    }

    fn node(&mut self, node: NodeId, span: Span) -> Result<Term> {
        let tree = self.tree;
        if matches!(tree[node], Node::Literal(_) | Node::Name) {
            self.cx.spend(span.range().len() / BYTES_PER_STEP, span)?;
        }
        let term = match &tree[node] {
            Node::Parenthesized(inner) => return Ok(Term { span, ..self.expression(*inner)? }),
            Node::Literal(token) => self.literal(*token, span)?,
            Node::Name => {
                let variable = self.variable(tree.text(span), span, span.range().start)?;
                variable.ok_or_else(|| self.unknown(tree.text(span)).or_at(span))?
            }
            Node::Prefix(op, operand) => self.prefix(*op, *operand, span)?,
            Node::Chain(first, links) => self.chain(*first, links)?,
            Node::Form(form) => self.form(form, span)?,
            Node::Call(..) | Node::Member(..) => unreachable!("the grammar makes forms of these"),
        };
        self.cx.notes.typed(span, term.kind);
        Ok(term)
    }

    fn form(&mut self, form: &Form, span: Span) -> Result<Term> {
        match *form {
            Form::Boolean(truth) => Ok(Term::new(Kind::Boolean, self.cx.ir.bool(truth), span)),
            Form::Cast(kind, operand) => {
                let term = self.expression(operand)?;
                let cast = self.cast(Term { span, ..term }, kind);
                Ok(self.group(cast, span))
            }
            Form::Set(_) => Err(ErrorKind::Type
                .at(span, "a set can only follow IN, or be the one argument of MIN or MAX")),
            Form::Substring { text, part } => self.substring(text, part, span),
            Form::In { value, set, is_negated } => self.membership(value, set, is_negated, span),
            Form::Between { value, low, high, is_negated } => {
                self.between([value, low, high], is_negated, span)
            }
            Form::Call(ref call) => self.call(call, span),
            Form::Case { subject: None, ref arms, otherwise } => self.map(arms, otherwise, span),
            Form::Case { subject: Some(subject), ref arms, otherwise } => {
                self.case(subject, arms, otherwise, span)
            }
            Form::Trim(text, flags) => self.trim(text, flags, span),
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

    // Calls.

    fn call(&mut self, call: &Call, span: Span) -> Result<Term> {
        let &Call { ref name, name_span, ref args } = call;
        self.cx.spend(args.len() + name.len() / BYTES_PER_STEP, span)?;
        let definition = self.definition(name, name_span.range().start);
        if let Some((definition, Meaning::Function { defaults, result })) = definition {
            let args = self.bind(definition, &defaults, args, span)?;
            // Inlining while checking would make a chain of functions take quadratic time.
            return match self.is_checking {
                true => Ok(self.placeholder(result, span)),
                false => Ok(Term { span, ..self.inline(definition, args)? }),
            };
        }
        let left_out = || ErrorKind::Syntax.at(span, format!("an argument of `{name}` is missing"));
        let args: Vec<NodeId> = args.iter().copied().collect::<Option<_>>().ok_or_else(left_out)?;
        match (self.cx.lookup(name), builtins::function(name)) {
            (Some(Binding::Function(host)), _) => self.call_host(host, &args, span),
            (_, Some(builtin)) => self.builtin(builtin, &args, span),
            (None, None) if definition.is_none() => Err(self.unknown(name).or_at(name_span)),
            _ => Err(ErrorKind::Type.at(name_span, format!("`{name}` is no function"))),
        }
    }

    /// The value of each of a function's parameters.
    fn bind(
        &mut self,
        function: &Definition,
        defaults: &[Option<Named>],
        args: &[Option<NodeId>],
        span: Span,
    ) -> Result<Vec<Named>> {
        let tree = self.tree;
        let required = defaults.iter().rposition(Option::is_none).map_or(0, |last| last + 1);
        check_arity(tree.text(function.name), args.len(), required..=defaults.len(), span)?;
        let bind = |(index, param): (usize, &Param)| {
            self.cx.spend(1 + param.name.range().len() / BYTES_PER_STEP, span)?;
            match args.get(index) {
                Some(&Some(arg)) => self.named(arg, Some(param.kind)),
                _ => defaults[index].ok_or_else(|| {
                    ErrorKind::Type.at(span, format!("`{}` has no default", tree.text(param.name)))
                }),
            }
        };
        function.params.iter().flatten().enumerate().map(bind).collect()
    }

    fn inline(&mut self, function: &Definition, args: Vec<Named>) -> Result<Term> {
        let mut arguments = HashMap::new();
        for (param, arg) in function.params.iter().flatten().zip(args) {
            let name = self.tree.text(param.name);
            if arguments.insert(name.to_ascii_lowercase(), arg).is_some() {
                return Err(defined_twice(name, param.name));
            }
        }
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let body = self.expression(function.body)?;
        self.arguments = outer;
        self.assign(body, function.kind)
    }

    fn call_host(&mut self, host: &Host, args: &[NodeId], span: Span) -> Result<Term> {
        check_arity(&host.name, args.len(), host.params.len()..=host.params.len(), span)?;
        let mut values = Vec::new();
        for (&arg, &ty) in args.iter().zip(&host.params) {
            let term = self.expression(arg)?;
            let term = self.assign(term, Some(Kind::of(ty, term.span)?))?;
            values.push(self.export(term).value);
        }
        let value = self.cx.ir.call_host(host, &values, span);
        self.import(Datum::new(host.result, value), span)
    }
}

fn defined_twice(name: &str, span: Span) -> Error {
    ErrorKind::Syntax.at(span, format!("`{name}` is defined twice"))
}
