//! Variables, arrays, labels and jumps, for every language.
//!
//! A front end lowers each statement once, as if for a machine with `goto`. This file only records what
//! it says. When the body is whole, `graph` finds the loops among the jumps, and `structure` runs through
//! it again to build IR that has none of these things: only guards, selects and [`Op::Loop`]s.
//!
//! ```text
//!     set n, 0                         v2 = loop true
//! L1: jump L2 if get(x) <= 1           v3 = carry v2, 0          n
//!     set x, get(x) / 2        =>      v4 = carry v2, v0         x
//!     set n, get(n) + 1                v5 = choose v2, v4 > 1, false
//!     jump L1                          repeat v2, v5, v3 + 1, v4 / 2
//! L2: return get(n)                    return v3
//! ```

mod arrays;
mod graph;
mod loops;
mod paths;
mod regions;
mod state;
mod structure;
#[cfg(test)]
pub(crate) mod tests;

use std::collections::HashMap;
use std::ops::Range;

use super::Builder;
use crate::error::Span;
use crate::ir::{Op, Ty, Val};

/// A word that statements can change. It belongs to the body that it was made in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variable(usize);

/// A run of words that statements can change. It belongs to the body that it was made in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Array(usize);

/// A place to jump to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label(usize);

/// The statements of a body so far.
#[derive(Default)]
pub(super) struct Flow {
    statements: Vec<Statement>,
    /// Variables and arrays, numbered together.
    storage: Vec<Storage>,
    labels: usize,
    /// How many of the body's instructions the statements cover, and how many came before the last label.
    covered: usize,
    before_label: usize,
    /// The values of variables, as far as they have been seen since the last label.
    seen: HashMap<Variable, Val>,
    /// Where to go on after the conditional parts that [`Builder::unguard`] has jumped around.
    pub(super) detours: Vec<Label>,
}

#[derive(Clone, Copy)]
struct Storage {
    ty: Ty,
    len: u32,
    start: Start,
}

/// What an array holds when a row begins.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Zeros,
    Table(u32),
    Unreadable,
}

#[derive(Clone)]
enum Statement {
    Compute(Range<usize>),
    Get { variable: Variable, to: Val },
    Set { variable: Variable, value: Val },
    Load { array: Array, index: Val, to: Val },
    Store { array: Array, index: Val, value: Val },
    Clear { array: Array, count: Val },
    Place(Label),
    Jump { condition: Val, label: Label, span: Span },
}

impl Builder {
    /// A variable that is zero when a row begins. Making one is no statement, so it can be done anywhere.
    pub fn variable(&mut self, ty: Ty) -> Variable {
        Variable(self.reserve(ty, 1, Start::Zeros))
    }

    pub fn get(&mut self, variable: Variable) -> Val {
        if let Some(&value) = self.draft.flow.seen.get(&variable) {
            return value;
        }
        let value = self.read(variable.0, |to| Statement::Get { variable, to });
        self.draft.flow.seen.insert(variable, value);
        value
    }

    pub fn set(&mut self, variable: Variable, value: Val) {
        debug_assert_eq!(self.ty(value), self.draft.flow.storage[variable.0].ty);
        self.unguard();
        self.record(Statement::Set { variable, value });
        self.draft.flow.seen.insert(variable, value);
    }

    /// An array that has `len` zeros when a row begins. Making one is no statement either.
    pub fn array(&mut self, ty: Ty, len: u32) -> Array {
        Array(self.reserve(ty, len, Start::Zeros))
    }

    /// An array that begins as a copy of the table at `start`.
    pub fn array_from_table(&mut self, ty: Ty, len: u32, start: u32) -> Array {
        Array(self.reserve(ty, len, Start::Table(start)))
    }

    /// Room for an array that costs nothing until [`Builder::clear`] gives it elements.
    pub fn empty_array(&mut self, ty: Ty, capacity: u32) -> Array {
        Array(self.reserve(ty, capacity, Start::Unreadable))
    }

    /// Makes the first `count` elements zero, where `count` is an `I64`. The others must then be
    /// stored before they are loaded.
    pub fn clear(&mut self, array: Array, count: Val) {
        self.unguard();
        self.record(Statement::Clear { array, count });
    }

    /// The element at an `I64` index from 0. An index out of range stands for the last element.
    pub fn load(&mut self, array: Array, index: Val) -> Val {
        self.read(array.0, |to| Statement::Load { array, index, to })
    }

    pub fn store(&mut self, array: Array, index: Val, value: Val) {
        debug_assert_eq!(self.ty(value), self.draft.flow.storage[array.0].ty);
        self.unguard();
        self.record(Statement::Store { array, index, value });
    }

    pub fn label(&mut self) -> Label {
        self.draft.flow.labels += 1;
        Label(self.draft.flow.labels - 1)
    }

    /// Puts a label here. One that is jumped to must be placed, once.
    pub fn place(&mut self, label: Label) {
        self.unguard();
        self.place_unguarded(label);
    }

    /// `span` is blamed if the jump makes a loop that runs out of steps.
    pub fn jump(&mut self, label: Label, span: Span) {
        let always = self.bool(true);
        self.jump_if(always, label, span);
    }

    pub fn jump_if(&mut self, condition: Val, label: Label, span: Span) {
        self.unguard();
        self.record(Statement::Jump { condition, label, span });
    }

    pub fn jump_unless(&mut self, condition: Val, label: Label, span: Span) {
        let opposite = self.not(condition);
        self.jump_if(opposite, label, span);
    }

    /// Statements know no guards. So in a conditional part of an expression, where an inlined call can
    /// bring them, the guard becomes a jump to the end of that part.
    fn unguard(&mut self) {
        let (guard, always) = (self.draft.guard, self.bool(true));
        if guard != always {
            let (condition, label) = (self.not(guard), self.label());
            self.record(Statement::Jump { condition, label, span: Span::default() });
            self.draft.flow.detours.push(label);
            self.draft.guard = always;
        }
    }

    /// Rows may come here from elsewhere, so what was computed since the last label cannot be shared.
    pub(super) fn place_unguarded(&mut self, label: Label) {
        self.record(Statement::Place(label));
        let Flow { before_label, covered, seen, .. } = &mut self.draft.flow;
        *seen = HashMap::new();
        let start = std::mem::replace(before_label, *covered);
        self.forget_since(start);
    }

    fn reserve(&mut self, ty: Ty, len: u32, start: Start) -> usize {
        self.steps += 1;
        self.draft.flow.storage.push(Storage { ty, len: len.max(1), start });
        self.draft.flow.storage.len() - 1
    }

    /// Until the body is structured, what is read from storage looks like one more parameter.
    fn read(&mut self, storage: usize, statement: impl FnOnce(Val) -> Statement) -> Val {
        self.record(statement(Val::new(self.body().insts.len())));
        self.draft.flow.covered += 1;
        self.push(Op::Param, self.draft.flow.storage[storage].ty, &[], Span::default())
    }

    fn record(&mut self, statement: Statement) {
        self.steps += 1;
        let (Flow { statements, covered, .. }, end) =
            (&mut self.draft.flow, self.draft.body.insts.len());
        if *covered < end {
            statements.push(Statement::Compute(std::mem::replace(covered, end)..end));
        }
        statements.push(statement);
    }
}
