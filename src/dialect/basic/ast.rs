//! The statements that both languages have. `Own` is the type of those that only one has.

use crate::builder::Relation;
use crate::error::Span;
use crate::syntax::NodeId;

pub(crate) type Block<Own> = Vec<Statement<Own>>;

pub(crate) struct Statement<Own> {
    pub action: Action<Own>,
    pub span: Span,
}

pub(crate) enum Action<Own> {
    Own(Own),
    /// A call, or the formula's value.
    Expression(NodeId),
    If {
        arms: Vec<(NodeId, Block<Own>)>,
        otherwise: Option<Block<Own>>,
    },
    Select {
        subject: NodeId,
        cases: Vec<(Vec<Test>, Block<Own>)>,
        otherwise: Option<Block<Own>>,
    },
    For {
        count: Count,
        body: Block<Own>,
    },
    /// `While` or `Do`.
    Repeat {
        keyword: Keyword,
        before: Option<Until>,
        body: Block<Own>,
        after: Option<Until>,
    },
    Scope(Block<Own>),
    /// `Exit` or `Continue`. Each keyword of the path reaches further out.
    Leave {
        path: Vec<Keyword>,
        continues: bool,
    },
    /// `Return`, `Exit Function` or `Exit Sub`.
    Return(Option<NodeId>),
    GoTo(Span),
    Label(Span),
}

impl<Own> Statement<Own> {
    /// The language's own statements in a block, however deep, in no particular order.
    pub fn all_own(block: &[Statement<Own>]) -> Vec<&Own> {
        let (mut found, mut blocks) = (Vec::new(), vec![block]);
        while let Some(block) = blocks.pop() {
            for statement in block {
                match &statement.action {
                    Action::Own(own) => found.push(own),
                    Action::If { arms, otherwise } => blocks
                        .extend(arms.iter().map(|arm| &arm.1).chain(otherwise).map(Vec::as_slice)),
                    Action::Select { cases, otherwise, .. } => blocks
                        .extend(cases.iter().map(|it| &it.1).chain(otherwise).map(Vec::as_slice)),
                    Action::For { body, .. }
                    | Action::Repeat { body, .. }
                    | Action::Scope(body) => blocks.push(body),
                    _ => {}
                }
            }
        }
        found
    }
}

/// The word that opens a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    If,
    Select,
    For,
    While,
    Do,
    Scope,
    Function,
    Sub,
}

/// `counter = first To last Step step`.
#[derive(Clone, Copy)]
pub(crate) struct Count {
    pub counter: NodeId,
    pub first: NodeId,
    pub last: NodeId,
    pub step: Option<NodeId>,
}

/// A loop ends when the condition `is` this: false after `While`, and true after `Until`.
#[derive(Clone, Copy)]
pub(crate) struct Until {
    pub condition: NodeId,
    pub is: bool,
}

/// One of the choices after `Case`.
#[derive(Clone, Copy)]
pub(crate) enum Test {
    Is(Relation, NodeId),
    Between(NodeId, NodeId),
}
