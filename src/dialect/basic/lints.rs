//! Warnings about assignments and declarations that were probably meant as something else.

use std::collections::HashSet;

use crate::dialect::{Context, Notes};
use crate::error::Span;
use crate::names::Case;
use crate::syntax::{Grammar, Node, NodeId, Tree};

/// Warns of a closing `qty = 3`, where `qty` is an input. It is as likely meant to compare, unless
/// it plainly updates the input, as `qty = qty * 2` does.
pub(crate) fn assignment_to_input<G: Grammar>(
    notes: &mut Notes,
    tree: &Tree<G>,
    (target, value): (NodeId, NodeId),
    is_comparison: impl Fn(G::Op) -> bool,
) {
    let Some(name) = tree.name(target) else { return };
    let parts = || tree.ids_between(target, value);
    let reads = parts().filter_map(|id| tree.name(id)).any(|it| Case::Ignored.is_same(it, name));
    let compares = |id| matches!(&tree[id], Node::Chain(_, links) if is_comparison(links[0].op));
    let has_tests = matches!(&tree[value], Node::Chain(_, links)
        if links.iter().any(|link| compares(link.operand)));
    if has_tests || !reads {
        let span = tree.span(target).to(tree.span(value));
        notes.warn(
            span,
            format_args!("this assigns to the input `{name}`, and does not compare it"),
            format_args!("write `({})` to compare", tree.text(span)),
        );
        // Advice about the precedence in `7 And n = 2` would only mislead.
        if has_tests {
            notes.silence(span);
        }
    }
}

pub(crate) fn hidden_input(notes: &mut Notes, name: &str, span: Span) {
    notes.warn(
        span,
        format_args!("this declaration hides the input `{name}`"),
        "an input needs no declaration: leave it out, or choose another name",
    );
}

/// Finds the variables of a formula that are read, but never given a value. A shell offers only the
/// columns that a formula leaves undeclared, so this is how a `Dim` that hides one shows.
#[derive(Default)]
pub(crate) struct Unassigned {
    /// Variables go by the spans of their names in their declarations.
    watched: Vec<Span>,
    read: HashSet<Span>,
    written: HashSet<Span>,
}

impl Unassigned {
    pub fn watch(&mut self, variable: Span) {
        self.watched.push(variable);
    }

    pub fn note_read(&mut self, variable: Span) {
        self.read.insert(variable);
    }

    pub fn note_write(&mut self, variable: Span) {
        self.written.insert(variable);
    }

    pub fn warn(&self, cx: &mut Context) {
        for &span in
            self.watched.iter().filter(|it| self.read.contains(it) && !self.written.contains(it))
        {
            let name = &cx.source[span.range()];
            cx.notes.warn(
                span,
                format_args!("`{name}` is never given a value, and hides any input of that name"),
                "an input needs no declaration: leave it out, or give the variable a value",
            );
        }
    }
}
