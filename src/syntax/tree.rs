//! Expression trees, in an arena so that neither dropping nor visiting them recurses.

use std::collections::HashMap;

use super::{Grammar, TokenKind};
use crate::error::Span;

/// A node of a [`Tree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NodeId(u32);

/// An expression. The spelling of a literal or a name is read from the node's span.
pub(crate) enum Node<G: Grammar> {
    Literal(TokenKind),
    Name,
    Parenthesized(NodeId),
    Prefix(G::Op, NodeId),
    /// Operators of one level, applied from left to right. A long sum is one flat node.
    Chain(NodeId, Vec<Link<G::Op>>),
    /// A call or a subscript.
    Call(NodeId, Vec<NodeId>),
    /// A member, with the span of its name.
    Member(NodeId, Span),
    Form(G::Form),
}

/// An operator of a chain, with its right operand.
#[derive(Clone, Copy)]
pub(crate) struct Link<Op> {
    pub op: Op,
    /// The operator's own token.
    pub span: Span,
    pub operand: NodeId,
}

/// How the tokens are spelled that blanks or line breaks split in the text, as in fixed-form Fortran.
pub(crate) type Spellings = HashMap<Span, String>;

/// All the expressions of one formula.
pub(crate) struct Tree<'s, G: Grammar> {
    source: &'s str,
    spellings: Option<&'s Spellings>,
    nodes: Vec<(Node<G>, Span)>,
}

impl<'s, G: Grammar> Tree<'s, G> {
    pub(super) fn new(source: &'s str) -> Self {
        Tree { source, spellings: None, nodes: Vec::new() }
    }

    pub fn respell(&mut self, spellings: &'s Spellings) {
        self.spellings = Some(spellings).filter(|spellings| !spellings.is_empty());
    }

    pub(super) fn add(&mut self, node: Node<G>, span: Span) -> NodeId {
        self.nodes.push((node, span));
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub fn span(&self, id: NodeId) -> Span {
        self.nodes[id.0 as usize].1
    }

    pub fn text(&self, span: Span) -> &'s str {
        let text = &self.source[span.range()];
        let spellings = self.spellings.filter(|_| text.contains(char::is_whitespace));
        spellings.and_then(|spellings| spellings.get(&span)).map_or(text, String::as_str)
    }

    /// All the text that follows a node.
    pub fn text_after(&self, id: NodeId) -> &'s str {
        &self.source[self.span(id).range().end..]
    }

    /// The spelling of a node that is a bare name.
    pub fn name(&self, id: NodeId) -> Option<&'s str> {
        matches!(self[id], Node::Name).then(|| self.text(self.span(id)))
    }

    /// Every node, each after its children.
    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<G> {
        self.ids_from(0)
    }

    /// Every node but the first `count`.
    pub fn ids_from(&self, count: usize) -> impl Iterator<Item = NodeId> + use<G> {
        (count as u32..self.nodes.len() as u32).map(NodeId)
    }

    /// The nodes that were read after `before`, up to and including `last`.
    pub fn ids_between(
        &self,
        before: NodeId,
        last: NodeId,
    ) -> impl Iterator<Item = NodeId> + use<G> {
        (before.0 + 1..=last.0).map(NodeId)
    }
}

impl<G: Grammar> std::ops::Index<NodeId> for Tree<'_, G> {
    type Output = Node<G>;

    fn index(&self, id: NodeId) -> &Node<G> {
        &self.nodes[id.0 as usize].0
    }
}
