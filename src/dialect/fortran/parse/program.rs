//! A text once it is parsed: its units, what each declares, and its statements.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::grammar::{Counting, Form, Tree};
use super::type_names::TypeName;
use crate::dialect::scopes::Scopes;
use crate::error::{Error, Span, Warning};
use crate::syntax::{Node, NodeId};

/// An index into [`Program::units`].
pub type UnitId = usize;
/// An index into [`Program::symbols`].
pub type SymbolId = usize;

/// The unit of the statements that stand outside all others.
pub const FORMULA: UnitId = 0;

pub struct Program<'s> {
    pub tree: Tree<'s>,
    pub units: Vec<Unit<'s>>,
    pub symbols: Vec<Symbol<'s>>,
    /// Where each statement stands that could not be read.
    pub faults: Vec<Span>,
    pub warnings: Vec<Warning>,
}

impl Program<'_> {
    /// The dummy of a procedure that an argument goes with, by its keyword or else by its position.
    pub fn dummy(&self, procedure: UnitId, position: usize, argument: NodeId) -> Option<SymbolId> {
        let unit = &self.units[procedure];
        match self.tree[argument] {
            Node::Form(Form::Keyword(name, _)) => (unit.names.get(self.tree.text(name)).copied())
                .filter(|&id| self.symbols[id].class == Class::Dummy),
            _ => unit.dummies.get(position).copied(),
        }
    }

    /// The assignment that stands last in the formula.
    pub fn last_assignment(&self) -> Option<Assignment> {
        self.units[FORMULA].body.iter().rev().find_map(|statement| match statement.action {
            Action::Assign(line) => Some(line),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    #[default]
    Formula,
    Function,
    Subroutine,
    Module,
    BlockData,
    Main,
}

#[derive(Default)]
pub struct Unit<'s> {
    pub role: Role,
    pub name: &'s str,
    pub span: Span,
    /// The unit that contains it, and whose names it sees.
    pub host: Option<UnitId>,
    /// The first thing that is wrong with it, which is an error only if the unit is needed.
    pub fault: Option<Error>,
    /// Whether it has any statement.
    pub is_written: bool,
    pub is_elemental: bool,
    pub dummies: Vec<SymbolId>,
    pub result: Option<SymbolId>,

    pub names: Scopes<'s, SymbolId>,
    pub uses: Vec<Use<'s>>,
    /// Whether a module shows a name, by its key. The empty key stands for all the others.
    pub is_public: HashMap<String, bool>,
    /// Types, or none, for the undeclared names with these first letters in lower case.
    pub implicit: Vec<(Option<TypeName>, RangeInclusive<u8>)>,
    /// The variables in `COMMON`, in order, each with the key of its block.
    pub common: Vec<(String, SymbolId)>,
    pub equivalences: Vec<Vec<NodeId>>,
    pub data: Vec<Data>,

    /// Statement functions come first, as assignments. Only the arrays in scope tell the two apart.
    pub body: Vec<Statement>,
    /// How many targets its jumps choose from.
    pub targets: usize,
    /// The expression that closes a formula.
    pub value: Option<NodeId>,
    /// The names in it that could be calls.
    pub mentions: Vec<&'s str>,
}

/// `USE module, ONLY: local => original`.
pub struct Use<'s> {
    pub module: Span,
    pub is_only: bool,
    /// The local name and the module's, for each that is listed.
    pub listed: Vec<(&'s str, &'s str)>,
}

/// `targets / values /`, where a value may have a count of repeats before it.
pub struct Data {
    pub targets: Vec<NodeId>,
    pub values: Vec<(Option<NodeId>, NodeId)>,
}

/// All that a unit says about a name.
#[derive(Default)]
pub struct Symbol<'s> {
    pub name: &'s str,
    pub span: Span,
    pub unit: UnitId,
    pub class: Class,
    /// Whether some declaration names it.
    pub is_declared: bool,
    pub ty: Option<TypeName>,
    /// Empty for a scalar.
    pub dims: Rc<[Dimension]>,
    /// The value of a constant, or the first of a variable.
    pub value: Option<NodeId>,
    /// Where its type is declared, if that is after its value.
    pub late_type: Option<Span>,
    pub is_intent_out: bool,
    pub is_optional: bool,
    pub is_by_value: bool,
    /// What is wrong with a module's declaration of it, which is an error only if it is needed.
    pub fault: Option<Error>,
}

#[derive(Clone, Default, PartialEq)]
pub enum Class {
    /// Or a function that the unit calls, and knows no more of than its type.
    #[default]
    Variable,
    Dummy,
    Parameter,
    /// A constant of one of the standard modules.
    Standard(i32),
    External,
    Intrinsic,
    StatementFunction(Assignment),
    /// A procedure that the unit contains.
    Contained(UnitId),
    /// A name for several procedures.
    Generic(Vec<NodeId>),
}

#[derive(Clone, Copy)]
pub struct Dimension {
    pub low: Option<NodeId>,
    pub high: High,
}

#[derive(Clone, Copy, PartialEq)]
pub enum High {
    Given(NodeId),
    /// `*`: as far as the argument goes.
    AssumedSize,
    /// `:`: as the argument has it.
    AssumedShape,
}

impl Dimension {
    pub fn bounds(self) -> impl Iterator<Item = NodeId> {
        self.low.into_iter().chain(if let High::Given(high) = self.high {
            Some(high)
        } else {
            None
        })
    }
}

/// A place that jumps go to, numbered within its unit.
pub type Target = usize;

/// The end of a unit.
pub const RETURN: Target = 0;

pub struct Statement {
    pub span: Span,
    pub action: Action,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Assignment {
    pub target: NodeId,
    pub value: NodeId,
}

/// What a statement does. Block constructs have become jumps, so statements do not nest.
pub enum Action {
    Assign(Assignment),
    /// The name of a subroutine, and its arguments.
    Call(NodeId, Vec<NodeId>),
    Place(Target),
    Jump(Target),
    JumpUnless(NodeId, Target),
    /// Jumps by whether a number is below, at or above zero.
    JumpBySign(NodeId, [Target; 3]),
    /// Jumps to the target with this number, counted from 1, if there is one.
    JumpByNumber(NodeId, Vec<Target>),
    /// Jumps to the case that has this value, or else to the last target.
    Select(NodeId, Vec<(NodeId, Target)>, Target),
    /// Sets a loop's counter, and jumps if there are no trips.
    BeginLoop(Counting, Target),
    /// Steps the counter of the innermost loop, and jumps back if there is another trip.
    EndLoop(Target),
    /// Fails, with this message.
    Stop(String),
    /// `PRINT`, or `WRITE` to the unit with this name, if it is a name.
    Output(Option<NodeId>),
}

impl Action {
    /// Where it may jump, and whether it may also go on to the next statement.
    pub fn exits(&self) -> (Vec<Target>, bool) {
        match self {
            Action::Assign(_) | Action::Call(..) | Action::Place(_) | Action::Output(_) => {
                (vec![], true)
            }
            Action::JumpUnless(_, target)
            | Action::BeginLoop(_, target)
            | Action::EndLoop(target) => (vec![*target], true),
            Action::JumpByNumber(_, targets) => (targets.clone(), true),
            Action::Jump(target) => (vec![*target], false),
            Action::JumpBySign(_, targets) => (targets.to_vec(), false),
            Action::Select(_, cases, otherwise) => {
                (cases.iter().map(|&(_, target)| target).chain([*otherwise]).collect(), false)
            }
            Action::Stop(_) => (vec![], false),
        }
    }
}
