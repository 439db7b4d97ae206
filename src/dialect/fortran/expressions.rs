//! Expressions: names and what follows a name in parentheses.

use super::lower::Lowerer;
use super::parse::grammar::{self, Form};
use super::parse::program::Class;
use super::storage::{Place, View, check_below};
use super::strings;
use super::symbols::Meaning;
use super::types::{Kind, Term};
use crate::dialect::Context;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Ty, Val};
use crate::runtime::text;
use crate::syntax::{Node, NodeId, TokenKind};

/// The first and the last position of a substring, where they are given.
pub(super) type Ends = [Option<NodeId>; 2];

impl Lowerer<'_, '_> {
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
        if let Some(&element) = self.calls.frame.elements.get(&node) {
            return Ok(element);
        }
        let refusal = |message| Err(ErrorKind::Type.at(span, message));
        match &tree[node] {
            Node::Parenthesized(inner) => self.expression(*inner),
            Node::Prefix(op, operand) => self.prefix(*op, node, *operand),
            Node::Chain(first, links) => self.chain(*first, links),
            Node::Name => self.read(self.named(node), span),
            Node::Call(name, args) if self.links.callee_at.contains_key(name) => {
                self.function(*name, args, span)
            }
            Node::Call(name, _) => match self.as_substring(node)? {
                Some((whole, ends)) => {
                    let mut whole = self.expression(whole)?;
                    let ends = self.ends(&mut whole, ends)?;
                    Ok(self.substring(whole, ends, span))
                }
                None => {
                    let place = self.place(node)?;
                    self.check_set(self.named(*name), span)?;
                    self.load(&place, span)
                }
            },
            Node::Literal(TokenKind::Text) => self.string(span),
            Node::Literal(_) => self.number(node),
            &Node::Form(Form::Logical(truth)) => {
                Ok(Term::constant(Kind::Logical, self.cx.ir.bool(truth), span))
            }
            &Node::Form(Form::Complex(re, im)) => {
                let (re, im) = (self.expression(re)?, self.expression(im)?);
                let kind = Kind::Complex.common(re.kind).common(im.kind);
                let (re, im) = (self.coerce(re, kind.part())?, self.coerce(im, kind.part())?);
                self.make_complex(Term { doubt: re.doubt.or(im.doubt), ..re }, Some(im), kind)
            }
            Node::Form(Form::Keyword(..)) => refusal("this argument cannot be given by name here"),
            Node::Form(Form::Range(_)) => refusal("expected one value, not a range"),
            Node::Form(Form::Constructor(..) | Form::ImpliedLoop(..)) => {
                refusal("expected one value, not an array")
            }
            Node::Member(..) => unreachable!("the grammar has no members"),
        }
    }

    // Variables and elements.

    /// The variable or the element that `node` names.
    pub fn place(&mut self, node: NodeId) -> Result<Place> {
        let (name, subscripts) = match &self.tree[node] {
            Node::Call(name, subscripts) => (*name, Some(subscripts)),
            _ => (node, None),
        };
        let (id, span) = (self.named(name), self.tree.span(name));
        let what = match (self.meaning(id, span)?, subscripts) {
            (Meaning::Scalar(place), None) => return Ok(place),
            (Meaning::Array(view), Some(subscripts)) => {
                return self.element(view, name, subscripts, node);
            }
            (Meaning::Array(_), None) => "an array, and needs subscripts",
            (_, Some(subscripts)) if subscripts.iter().all(|&it| self.tree.name(it).is_some()) => {
                let message = format!(
                    "`{}` is no array, and it is too late to define a function",
                    self.symbol(id).name
                );
                return Err(ErrorKind::Syntax
                    .at(self.tree.span(node), message)
                    .with_hint("statement functions come before assignments"));
            }
            (_, Some(_)) => "no array",
            (Meaning::Procedure(..), None) => "a function",
            (Meaning::Value(_) | Meaning::Host(..), None) => "a constant",
        };
        Err(self.misused(id, what, span))
    }

    fn element(
        &mut self,
        view: View,
        name: NodeId,
        subscripts: &[NodeId],
        node: NodeId,
    ) -> Result<Place> {
        let span = self.tree.span(node);
        self.check_rank(&view, name, subscripts.len(), span)?;
        let mut offset = view.start;
        for (dimension, &subscript) in subscripts.iter().enumerate() {
            let subscript = self.index(subscript)?;
            let distance = view.distance(&mut self.cx.ir, dimension, subscript, span);
            offset = self.cx.ir.add(offset, distance);
        }
        if view.is_open && (view.dims.len() > 1 || view.width() > 1) {
            check_below(&mut self.cx.ir, offset, view.end, span);
        }
        Ok(Place::Element(view, offset))
    }

    pub fn check_rank(&self, view: &View, name: NodeId, given: usize, span: Span) -> Result<()> {
        let (name, rank) = (self.symbol(self.named(name)).name, view.dims.len());
        let plural = if rank == 1 { "" } else { "s" };
        match given == rank {
            true => Ok(()),
            false => Err(ErrorKind::Type
                .at(span, format!("`{name}` takes {rank} subscript{plural}, not {given}"))),
        }
    }

    /// Refuses to assign to a named constant.
    pub fn check_assignable(&self, target: NodeId) -> Result<()> {
        let Some(name) = grammar::root_name(self.tree, target) else { return Ok(()) };
        match self.symbol(self.named(name)).class {
            Class::Parameter => {
                Err(self.misused(self.named(name), "a constant", self.tree.span(name)))
            }
            _ => Ok(()),
        }
    }

    // Substrings.

    /// The string and the ends, if `node` is a substring and no section of an array.
    pub fn as_substring(&mut self, node: NodeId) -> Result<Option<(NodeId, Ends)>> {
        let Node::Call(whole, args) = &self.tree[node] else { return Ok(None) };
        let Some(ends) = grammar::substring_ends(self.tree, args) else { return Ok(None) };
        let is_array = self.tree.name(*whole).is_some() && self.as_array(*whole)?.is_some();
        Ok((!is_array).then_some((*whole, ends)))
    }

    /// The first and the last position of a substring of `whole`, which they may make less constant.
    fn ends(&mut self, whole: &mut Term, ends: Ends) -> Result<[Val; 2]> {
        let text = whole.exactly(Kind::Character)?;
        let ir = &mut self.cx.ir;
        let mut positions = [ir.int(Ty::I64, 1), ir.call(&text::LENGTH, &[text], whole.span)];
        for (position, end) in positions.iter_mut().zip(ends) {
            let Some(end) = end else { continue };
            let term = self.expression(end)?;
            whole.constancy = whole.constancy.min(term.constancy);
            *position = self.position(term)?;
        }
        Ok(positions)
    }

    fn substring(&mut self, whole: Term, [first, last]: [Val; 2], span: Span) -> Term {
        whole.with(
            Kind::Character,
            self.cx.ir.call(&strings::SUBSTRING, &[whole.value, first, last], span),
        )
    }

    /// Gives what the substring holds afterwards.
    pub fn assign_substring(
        &mut self,
        place: &Place,
        ends: Ends,
        term: Term,
        span: Span,
    ) -> Result<Term> {
        let mut old = self.load(place, span)?;
        let [first, last] = self.ends(&mut old, ends)?;
        let args = [old.value, first, last, term.exactly(Kind::Character)?];
        let new = old.with(Kind::Character, self.cx.ir.call(&strings::REPLACE, &args, span));
        self.store(place, new)?;
        Ok(self.substring(new, [first, last], span))
    }
}
