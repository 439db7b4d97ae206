//! Python's expressions with NumPy's arithmetic. `docs/numpy.md` states the rules.
//!
//! A formula gives what Python would give if each input were a NumPy array. So there are two kinds
//! of value: those with a dtype, and Python's own numbers, which NumPy calls weak because they take
//! the precision of whatever they meet.

mod calls;
mod comparisons;
mod complex;
mod convert;
mod format;
mod grammar;
mod lexer;
mod library;
mod lints;
mod literals;
mod lower;
mod numeric;
mod operators;
mod python;
mod types;
mod ufuncs;

use std::collections::HashSet;

use super::Language;
use crate::error::Result;
use crate::names::Case;
use crate::syntax::Node;
use crate::value::Type;

pub(super) static LANGUAGE: Language = Language {
    name: "numpy",
    integer: Type::I64,
    case: Case::Significant,
    is_reserved: grammar::is_keyword,
    predefined: library::BARE_CONSTANTS,
    free_names: |source, _| free_names(source),
    lower: lower::lower,
    format: format::format,
};

fn free_names(source: &str) -> Result<Vec<&str>> {
    let (tree, statements) = grammar::parse(source)?;
    let (mut free, mut assigned) = (Vec::new(), HashSet::new());
    let mut nodes = tree.ids();
    for statement in &statements {
        let target = statement.target.map(|(span, op)| (lexer::name(tree.text(span)), op));
        let updated = target.and_then(|(name, op)| op.map(|_| name));
        // A statement's nodes end with its value.
        let own = nodes.by_ref().take_while(|&id| id != statement.value).chain([statement.value]);
        let read = own.filter(|&id| matches!(tree[id], Node::Name));
        let read = read.map(|id| lexer::name(tree.text(tree.span(id))));
        let is_free = |name: &&str| !assigned.contains(&LANGUAGE.case.key(name));
        free.extend(updated.into_iter().chain(read).filter(is_free));
        assigned.extend(target.map(|(name, _)| LANGUAGE.case.key(name)));
    }
    Ok(free)
}
