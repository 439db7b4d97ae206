//! A whole text of ECL, as the parser leaves it.

use std::ops::Index;

use super::types::Kind;
use crate::dialect::DivideByZero;
use crate::error::{Error, Span};
use crate::syntax::NodeId;

#[derive(Default)]
pub(super) struct Script {
    /// Everything that has a name, however deeply it is nested.
    definitions: Vec<Definition>,
    /// The definitions that are inside no other.
    pub outermost: Vec<Symbol>,
    /// The expression that follows the definitions.
    pub result: Option<NodeId>,
    pub divide_by_zero: Option<DivideByZero>,
    /// The names of the other options, which steer only the real compiler.
    pub ignored_options: Vec<Span>,
    /// The first error. It does not count if it is in a part that the entry never reaches.
    pub first_fault: Option<Error>,
    /// Whether a statement other than a definition or an `IMPORT` is at fault.
    pub has_stray_statement: bool,
}

/// A definition of a [`Script`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Symbol(pub usize);

pub(super) struct Definition {
    pub name: Span,
    /// The type of its value, or of its result.
    pub declared: Option<TypeName>,
    /// Only a function has a list.
    pub params: Option<Vec<Symbol>>,
    pub body: Body,
}

pub(super) enum Body {
    /// An expression, after the definitions of `FUNCTION ... RETURN ... END` if it is written so.
    Value {
        locals: Vec<Symbol>,
        result: NodeId,
    },
    Parameter {
        default: Option<NodeId>,
    },
    /// Another name for a type.
    Alias(TypeName),
    Module(Vec<Symbol>),
    /// What is wrong, or is beyond formulas. The words are all that is known of it.
    Unreadable {
        error: Error,
        words: Vec<Span>,
    },
}

/// A type, as it is written.
#[derive(Clone)]
pub(super) struct TypeName {
    pub base: Base,
    /// Whether `SET OF` comes first.
    pub is_set: bool,
}

#[derive(Clone)]
pub(super) enum Base {
    BuiltIn(Kind),
    Alias(Path),
}

/// A name with any qualifiers, as in `Std.Str.Find`.
#[derive(Clone)]
pub(super) struct Path {
    /// Without blanks.
    pub text: String,
    pub span: Span,
}

impl Script {
    pub fn add(&mut self, definition: Definition) -> Symbol {
        self.definitions.push(definition);
        Symbol(self.definitions.len() - 1)
    }

    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }
}

impl Index<Symbol> for Script {
    type Output = Definition;

    fn index(&self, Symbol(index): Symbol) -> &Definition {
        &self.definitions[index]
    }
}
