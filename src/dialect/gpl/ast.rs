//! GPL's own statements, and a whole text.

use super::grammar::{Op, Tree};
use super::types::Kind;
use crate::dialect::basic::ast::Block;
use crate::dialect::basic::items::Item;
use crate::error::Span;
use crate::syntax::NodeId;

pub(super) struct Program<'s> {
    pub tree: Tree<'s>,
    pub items: Vec<Item<'s, Own>>,
    /// For each item.
    pub owners: Vec<Owner>,
    /// The names of the modules.
    pub modules: Vec<&'s str>,
    pub has_goto: bool,
}

/// Who can see an item.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    /// Everyone sees what is in no module.
    pub module: Option<usize>,
    pub is_public: bool,
}

pub(super) enum Own {
    Declare(Declaration),
    Assign { target: NodeId, op: Option<Op>, value: NodeId },
    ReDim { array: NodeId, bounds: Vec<NodeId>, preserves: bool },
    Procedure(Procedure),
}

/// One name of a `Dim` or a `Const`, or a parameter.
pub(super) struct Declaration {
    pub name: Span,
    pub kind: Kind,
    /// How many dimensions it has.
    pub rank: usize,
    /// The last index of each dimension, unless it starts empty.
    pub bounds: Vec<NodeId>,
    pub value: Option<NodeId>,
    pub is_constant: bool,
}

pub(super) struct Parameter {
    pub declaration: Declaration,
    pub is_by_ref: bool,
}

/// A `Function`, or without a result a `Sub`.
pub(super) struct Procedure {
    pub name: Span,
    pub params: Vec<Parameter>,
    pub result: Option<Kind>,
    pub body: Block<Own>,
}
