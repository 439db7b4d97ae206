//! The walk over a formula: its assignments, expressions and literals.

use super::doubts::Doubt;
use super::grammar::{Form, Tree};
use super::references::Element;
use super::statements::{self, Assignment};
use super::symbols::{Meaning, Slot, Symbols};
use super::types::{Constancy, Kind, Term};
use super::{layout, strings};
use crate::dialect::context::Binding;
use crate::dialect::{Context, Datum};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Ty, Val};
use crate::runtime::text;
use crate::syntax::{Node, NodeId, TokenKind, unquote};

/// Reading this many bytes of a name or a literal counts as one step of compiling.
const BYTES_PER_STEP: usize = 16;

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    pub symbols: Symbols<'a>,
}

/// What an assignment gives a value to, apart from any substring of it.
#[derive(Clone, Copy)]
enum Place<'a> {
    Variable(Span),
    Element(Element<'a>),
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let unit = statements::parse(cx.source)?;
    if let (true, None, Some(last)) = (cx.is_condition(), unit.result, unit.assignments.last()) {
        let line = unit.tree.span(last.target).to(unit.tree.span(last.value));
        return Err(ErrorKind::Syntax
            .at(line, "this assigns, and is no condition")
            .with_hint("a test for equality is written `==` or `.EQ.`"));
    }
    layout::review(&unit, cx.source, &mut cx.notes);
    let mut lowerer = Lowerer { cx, tree: &unit.tree, symbols: Symbols::new() };
    unit.specifications.iter().try_for_each(|specification| lowerer.specify(specification))?;
    let mut last = None;
    for &line in &unit.assignments {
        match line.as_function(&unit.tree) {
            Some((name, dummies))
                if last.is_none() && lowerer.array(unit.tree.span(name))?.is_none() =>
            {
                lowerer.define_function(name, dummies, line.value)?;
            }
            _ => last = Some(lowerer.assign(line)?),
        }
    }
    let last = unit.result.map(|result| lowerer.expression(result)).transpose()?.or(last);
    let terms = match lowerer.cx.outputs() {
        [] => vec![last.ok_or_else(|| no_value(lowerer.cx.source))?],
        names => names.iter().map(|name| lowerer.output(name)).collect::<Result<_>>()?,
    };
    Ok(terms.into_iter().map(Term::export).collect())
}

fn no_value(source: &str) -> Error {
    let end = source.trim_end().len();
    ErrorKind::Syntax
        .at(Span::new(end..end), "the formula has no value")
        .with_hint("its last line must be an expression or an assignment")
}

impl<'a> Lowerer<'_, 'a> {
    fn output(&mut self, name: &str) -> Result<Term> {
        let term = self.scalar(name, Span::default())?;
        term.ok_or_else(|| self.cx.unknown_name(name, self.symbols.with_values()))
    }

    // Assignments.

    /// Gives what the target holds afterwards.
    fn assign(&mut self, line: Assignment) -> Result<Term> {
        let (whole, ends) = match self.tree[line.target] {
            Node::Form(Form::Substring(whole, ends)) => (whole, Some(ends)),
            _ => (line.target, None),
        };
        let span = self.tree.span(line.target);
        let (place, mut slot) = self.place(whole)?;
        let term = self.expression(line.value)?;
        self.cx.notes.typed(span, slot.kind);

        let Some(ends) = ends else {
            if slot == Kind::Character.into() {
                let old = self.content(place)?;
                slot.length = old.map(|old| self.cx.ir.call(&text::LENGTH, &[old.value], span));
            }
            let term = self.fit(term, slot)?;
            return self.write(place, term).map(|()| term);
        };
        let mut old = match self.content(place)? {
            Some(old) => old,
            None => self.blanks(slot, self.tree.span(whole))?,
        };
        let [first, last] = self.ends(&mut old, ends)?;
        let args = [old.value, first, last, term.exactly(Kind::Character)?];
        let new = old.with(Kind::Character, self.cx.ir.call(&strings::REPLACE, &args, span));
        self.write(place, new)?;
        Ok(self.substring(new, [first, last], span))
    }

    fn place(&mut self, target: NodeId) -> Result<(Place<'a>, Slot)> {
        let (tree, span) = (self.tree, self.tree.span(target));
        let Node::Call(array, subscripts) = &tree[target] else { return self.variable(span) };
        let (name_span, name) = (tree.span(*array), tree.text(tree.span(*array)));
        let Some(dims) = self.array(name_span)? else {
            let is_misplaced_function = subscripts.iter().all(|&node| tree.name(node).is_some());
            return Err(match self.scalar(name, name_span)? {
                Some(_) => ErrorKind::Type.at(name_span, format!("`{name}` is no array")),
                None if is_misplaced_function => ErrorKind::Syntax
                    .at(
                        span,
                        format!("`{name}` is no array, and it is too late to define a function"),
                    )
                    .with_hint("statement functions come before assignments"),
                None => self.unknown(name, name_span),
            });
        };
        let element = self.element(name, &dims, subscripts, span)?;
        Ok((Place::Element(element), self.allocate(name_span, &dims)?))
    }

    fn variable(&mut self, span: Span) -> Result<(Place<'a>, Slot)> {
        let name = self.tree.text(span);
        let is_declared = self.symbols.get(name).is_some();
        let what = match (self.symbols.meaning(name), self.cx.lookup(name).filter(|_| !is_declared))
        {
            (Some(Meaning::Parameter(_)), _) | (_, Some(Binding::Constant(_))) => "a constant",
            (Some(Meaning::Function(_)), _) | (_, Some(Binding::Function(_))) => "a function",
            _ => match self.array(span)? {
                Some(_) => "an array, whose elements are assigned one by one",
                None => return Ok((Place::Variable(span), self.slot(span)?)),
            },
        };
        Err(ErrorKind::Type.at(span, format!("`{name}` is {what}")))
    }

    fn content(&mut self, place: Place<'a>) -> Result<Option<Term>> {
        match place {
            Place::Variable(span) => self.scalar(self.tree.text(span), span),
            Place::Element(element) => self.load(element),
        }
    }

    fn write(&mut self, place: Place<'a>, term: Term) -> Result<()> {
        match place {
            Place::Variable(span) => {
                self.symbols.entry(self.tree.text(span)).meaning =
                    Some(Meaning::Variable(term.stored()));
                Ok(())
            }
            Place::Element(element) => self.store(element, term),
        }
    }

    /// What a string holds before any of it is assigned.
    fn blanks(&mut self, slot: Slot, name: Span) -> Result<Term> {
        if slot.length.is_none() {
            return Err(self.unknown(self.tree.text(name), name));
        }
        let empty = Term::new(Kind::Character, self.cx.ir.zero(Ty::Text), name);
        self.fit(empty, slot)
    }

    /// The argument of `LEN` or `KIND`, which need no more of a variable than its declaration.
    pub fn inquired(&mut self, node: NodeId) -> Result<Term> {
        let span = self.tree.span(node);
        match self.tree.name(node).and_then(|name| Some((name, self.symbols.declared(name)?))) {
            Some((name, slot)) if self.scalar(name, span)?.is_none() => match slot.kind {
                Kind::Character => self.blanks(slot, span),
                kind => Ok(Term::new(kind, self.cx.ir.zero(kind.word()), span)),
            },
            _ => self.expression(node),
        }
    }

    // Expressions.

    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        let span = self.tree.span(node);
        let term =
            Context::descend(self, |lowerer| lowerer.cx, span, |lowerer| lowerer.node(node))?;
        if !matches!(self.tree[node], Node::Parenthesized(_)) {
            self.cx.notes.typed(span, term.kind);
        }
        Ok(Term { span, ..term })
    }

    /// An expression that can fail only where `condition` holds.
    pub fn guarded(&mut self, condition: Val, node: NodeId) -> Result<Term> {
        let outer = self.cx.ir.enter(condition);
        let term = self.expression(node);
        self.cx.ir.leave(outer);
        term
    }

    fn node(&mut self, node: NodeId) -> Result<Term> {
        let (tree, span) = (self.tree, self.tree.span(node));
        match &tree[node] {
            Node::Parenthesized(inner) => self.expression(*inner),
            Node::Prefix(op, operand) => self.prefix(*op, node, *operand),
            Node::Chain(first, links) => self.chain(*first, links),
            Node::Name => self.spelling(span).and_then(|name| self.read(name, span)),
            Node::Call(callee, args) => {
                self.spelling(tree.span(*callee))?;
                self.reference(tree.span(*callee), args, span)
            }
            Node::Literal(TokenKind::Text) => {
                let contents = unquote(self.spelling(span)?);
                Ok(literal(Kind::Character, self.cx.ir.text(contents.as_bytes())?, span))
            }
            Node::Literal(_) => self.number(span),
            &Node::Form(Form::Logical(truth)) => {
                Ok(literal(Kind::Logical, self.cx.ir.bool(truth), span))
            }
            &Node::Form(Form::Complex(re, im)) => {
                let (re, im) = (self.expression(re)?, self.expression(im)?);
                let kind = Kind::Complex.common(re.kind).common(im.kind);
                let (re, im) = (self.coerce(re, kind.part())?, self.coerce(im, kind.part())?);
                self.make_complex(Term { doubt: re.doubt.or(im.doubt), ..re }, Some(im), kind)
            }
            &Node::Form(Form::Substring(whole, ends)) => {
                let mut whole = self.expression(whole)?;
                let ends = self.ends(&mut whole, ends)?;
                Ok(self.substring(whole, ends, span))
            }
            Node::Form(Form::Kind(_)) => Err(ErrorKind::Type.at(span, "no kind can be given here")),
            Node::Member(..) => unreachable!("the grammar has no members"),
        }
    }

    /// The text of a token. An inlined function reads it anew at each call, so its length counts.
    fn spelling(&mut self, span: Span) -> Result<&'a str> {
        self.cx.spend(span.range().len() / BYTES_PER_STEP, span)?;
        Ok(self.tree.text(span))
    }

    fn number(&mut self, span: Span) -> Result<Term> {
        let spelling = self.spelling(span)?;
        let (digits, suffix) = spelling.split_once('_').unwrap_or((spelling, ""));
        let written = match digits.find(['d', 'D']) {
            Some(_) => Kind::Double,
            None if digits.contains(['.', 'e', 'E']) => Kind::Real,
            None => Kind::Integer,
        };
        let kind = if suffix.is_empty() { written } else { self.suffixed(written, suffix, span)? };

        let (ir, digits) = (&mut self.cx.ir, digits.replace(['d', 'D'], "e"));
        let (single, double) = (digits.parse::<f32>().map(f64::from), digits.parse::<f64>());
        let value = match kind {
            Kind::Integer => digits.parse::<i32>().ok().map(|n| ir.int(Ty::I32, n.into())),
            Kind::Long => digits.parse().ok().map(|n| ir.int(Ty::I64, n)),
            _ => {
                let rounded = if kind == Kind::Real { &single } else { &double };
                rounded.iter().find(|x| x.is_finite()).map(|&x| ir.real(kind.word(), x))
            }
        };
        let value = value.ok_or_else(|| {
            let error =
                ErrorKind::Overflow.at(span, format!("this number is too large for {kind}"));
            if kind.is_wide() || (kind == Kind::Integer && digits.parse::<i64>().is_err()) {
                error
            } else {
                error.with_hint("end it with `_8` for the wider kind")
            }
        })?;
        let doubt = (kind == Kind::Real && single != double).then_some(Doubt::SingleLiteral(span));
        Ok(Term { doubt, ..literal(kind, value, span) })
    }

    /// The type of a number that ends in `_8`, or in the name of a constant such as `_DP`.
    fn suffixed(&mut self, written: Kind, suffix: &str, span: Span) -> Result<Kind> {
        if written == Kind::Double {
            return Err(ErrorKind::Syntax.at(span, "a number with a `D` exponent takes no kind"));
        }
        let number = match suffix.starts_with(|first: char| first.is_ascii_digit()) {
            true => {
                suffix.parse().map_err(|_| ErrorKind::Syntax.at(span, "this is not a number"))?
            }
            false => self.read(suffix, span).and_then(|term| self.integer_value(term))?,
        };
        written.numbered(number, span)
    }
}

fn literal(kind: Kind, value: Val, span: Span) -> Term {
    Term { constancy: Constancy::Constant, ..Term::new(kind, value, span) }
}
