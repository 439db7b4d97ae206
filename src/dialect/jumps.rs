//! Where the jumps of one procedure go: out of its loops, and to its named labels.

use std::collections::HashMap;

use crate::builder::Builder;
use crate::builder::flow::Label;
use crate::error::{ErrorKind, Result, Span};
use crate::names::Case;

/// A loop, or another statement that can be left early. `Tag` is how a jump names it.
#[derive(Clone, Copy)]
pub(crate) struct Construct<Tag> {
    pub tag: Tag,
    /// Where a trip ends.
    pub next: Label,
    /// What follows the statement.
    pub exit: Label,
}

/// The constructs around the statement that is being lowered.
pub(crate) struct Constructs<Tag>(Vec<Construct<Tag>>);

impl<Tag> Default for Constructs<Tag> {
    fn default() -> Self {
        Constructs(Vec::new())
    }
}

impl<Tag: Copy> Constructs<Tag> {
    /// Makes the labels of a construct. It is for the language to place them.
    pub fn open(&mut self, ir: &mut Builder, tag: Tag) -> Construct<Tag> {
        let construct = Construct { tag, next: ir.label(), exit: ir.label() };
        self.0.push(construct);
        construct
    }

    pub fn close(&mut self) {
        self.0.pop();
    }

    /// The open constructs, from the innermost out.
    pub fn enclosing(&self) -> impl Iterator<Item = Construct<Tag>> {
        self.0.iter().rev().copied()
    }
}

/// Labels that have names, and can be jumped to before they are reached.
#[derive(Default)]
pub(crate) struct Labels(HashMap<String, Named>);

struct Named {
    label: Label,
    /// The name and the place of the first jump, for as long as the label has not been placed.
    pending: Option<(String, Span)>,
}

impl Labels {
    /// The label for a jump to `name`, which stands at `span`.
    pub fn target(&mut self, ir: &mut Builder, name: &str, span: Span) -> Label {
        self.named(ir, name, span).label
    }

    /// Places the label `name` here.
    pub fn place(&mut self, ir: &mut Builder, name: &str, span: Span) -> Result<()> {
        let named = self.named(ir, name, span);
        let twice = || ErrorKind::Syntax.at(span, format!("the label `{name}` is defined twice"));
        named.pending.take().ok_or_else(twice)?;
        ir.place(named.label);
        Ok(())
    }

    /// At the end of the procedure, refuses a jump to a label that it does not have.
    pub fn finish(self) -> Result<()> {
        let pending = self.0.into_values().filter_map(|named| named.pending);
        match pending.min_by_key(|(_, span)| span.range().start) {
            Some((name, span)) => {
                Err(ErrorKind::Syntax.at(span, format!("there is no label `{name}`")))
            }
            None => Ok(()),
        }
    }

    fn named(&mut self, ir: &mut Builder, name: &str, span: Span) -> &mut Named {
        let fresh = || Named { label: ir.label(), pending: Some((name.to_owned(), span)) };
        self.0.entry(Case::Ignored.key(name).into_owned()).or_insert_with(fresh)
    }
}
