//! Nested scopes of names.

use std::collections::HashMap;

use crate::error::{Error, ErrorKind, Result, Span};
use crate::names::Case;

/// What names mean in the blocks that are open. The outermost scope is always open.
///
/// An inlined call gets `Scopes` of its own, so that it cannot see its caller's names.
pub(crate) struct Scopes<'s, T> {
    case: Case,
    /// Those of all the open scopes, in order of declaration.
    entries: Vec<Entry<'s, T>>,
    /// By key, the entry that a name now means.
    visible: HashMap<String, usize>,
    /// The first entry of each inner scope.
    starts: Vec<usize>,
}

struct Entry<'s, T> {
    name: &'s str,
    meaning: T,
    hidden: Option<usize>,
}

impl<T> Default for Scopes<'_, T> {
    fn default() -> Self {
        Scopes::new(Case::Ignored)
    }
}

impl<'s, T> Scopes<'s, T> {
    pub fn new(case: Case) -> Self {
        Scopes { case, entries: Vec::new(), visible: HashMap::new(), starts: Vec::new() }
    }

    pub fn open(&mut self) {
        self.starts.push(self.entries.len());
    }

    /// Forgets the names of the innermost scope, and shows again those that they hid.
    pub fn close(&mut self) {
        let start = self.starts.pop().unwrap_or(self.entries.len());
        for Entry { name, hidden, .. } in self.entries.drain(start..) {
            let key = self.case.key(name).into_owned();
            match hidden {
                Some(outer) => self.visible.insert(key, outer),
                None => self.visible.remove(&key),
            };
        }
    }

    pub fn is_outermost(&self) -> bool {
        self.starts.is_empty()
    }

    /// Declares `name`, which stands at `span`, in the innermost scope. That must not have it yet.
    pub fn declare(&mut self, name: &'s str, span: Span, meaning: T) -> Result<()> {
        let hidden = self.position(name);
        if hidden.is_some_and(|known| known >= self.starts.last().copied().unwrap_or(0)) {
            return Err(declared_twice(name, span));
        }
        self.visible.insert(self.case.key(name).into_owned(), self.entries.len());
        self.entries.push(Entry { name, meaning, hidden });
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.position(name).map(|at| &self.entries[at].meaning)
    }

    /// The names of all the open scopes as they were spelled, in order of declaration.
    pub fn iter(&self) -> impl Iterator<Item = (&'s str, &T)> {
        self.entries.iter().map(|entry| (entry.name, &entry.meaning))
    }

    pub fn names(&self) -> impl Iterator<Item = &'s str> {
        self.iter().map(|(name, _)| name)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.visible.get(&*self.case.key(name)).copied()
    }
}

pub(crate) fn declared_twice(name: &str, span: Span) -> Error {
    ErrorKind::Syntax.at(span, format!("`{name}` is declared twice"))
}
