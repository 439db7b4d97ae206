//! Tokens, trees, and the one precedence loop that every language's parser is built on.
//!
//! A language supplies a [`Grammar`]: its operator tables and a rule for its smallest operands. It
//! cuts its own tokens with a [`Scanner`], and reads its own statements with a [`Parser`].

mod parser;
mod token;
mod tree;

use crate::error::Result;
use crate::names::Case;
pub(crate) use parser::Parser;
pub(crate) use token::{Scanner, Token, TokenKind, unquote};
pub(crate) use tree::{Link, Node, NodeId, Spellings, Tree};

/// How tightly an operator binds. Higher is tighter, and the loosest is 1.
pub(crate) type Level = u8;

/// A language's expressions.
pub(crate) trait Grammar: Sized + 'static {
    /// Its prefix and infix operators.
    type Op: Copy + PartialEq;
    /// The nodes that only it has.
    type Form;

    /// Whether its keywords must be spelled in one letter case.
    const CASE: Case = Case::Ignored;
    const PREFIX: &[Prefix<Self::Op>];
    const INFIX: &[Infix<Self::Op>];

    /// Reads an operand that starts with no prefix operator, along with its calls and members.
    fn primary(parser: &mut Parser<Self>) -> Result<NodeId>;

    /// Reads a construct that follows `left` and fits no table, if there is one at `floor` or above.
    fn suffix(_parser: &mut Parser<Self>, _left: NodeId, _floor: Level) -> Result<Option<NodeId>> {
        Ok(None)
    }
}

/// A row of a table of prefix operators.
pub(crate) struct Prefix<Op> {
    pub spelling: &'static str,
    pub op: Op,
    /// Its operand takes in the operators of this level and above.
    pub operand: Level,
    /// It may start only an operand that takes in this level. `Level::MAX` allows it anywhere.
    pub starts: Level,
}

/// A row of a table of infix operators. Operators of one level must group the same way.
pub(crate) struct Infix<Op> {
    pub spelling: &'static str,
    pub op: Op,
    pub level: Level,
    pub grouping: Grouping,
}

/// How `a op b op c` is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grouping {
    Left,
    Right,
    Refused,
}

impl<Op> Prefix<Op> {
    /// An operator that may start any operand.
    pub const fn anywhere(spelling: &'static str, op: Op, operand: Level) -> Self {
        Prefix { spelling, op, operand, starts: Level::MAX }
    }
}

impl<Op> Infix<Op> {
    /// An operator that groups to the left.
    pub const fn left(spelling: &'static str, op: Op, level: Level) -> Self {
        Infix { spelling, op, level, grouping: Grouping::Left }
    }
}
