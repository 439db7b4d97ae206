//! The calls that are being inlined.

use std::collections::HashSet;

use crate::error::{ErrorKind, Result, Span};

/// A stack of frames, each being what a language keeps about one expansion of a procedure: its
/// names, its result, the label at its end. The formula's own frame is at the bottom.
#[derive(Default)]
pub(crate) struct Calls<Frame> {
    /// The frame of the innermost call.
    pub frame: Frame,
    /// Each open procedure, with the frame of its caller.
    callers: Vec<(usize, Frame)>,
    open: HashSet<usize>,
}

impl<Frame> Calls<Frame> {
    pub fn new(formula: Frame) -> Self {
        Calls { frame: formula, callers: Vec::new(), open: HashSet::new() }
    }

    /// Whether a call of the procedure with this number would be recursive, and so cannot be inlined.
    pub fn is_open(&self, procedure: usize) -> bool {
        self.open.contains(&procedure)
    }

    /// The procedure that is being lowered, unless that is the formula itself.
    pub fn current(&self) -> Option<usize> {
        self.callers.last().map(|&(procedure, _)| procedure)
    }

    /// Begins to lower a procedure, which is called `name` at `span`. Recursion is an error.
    pub fn enter(&mut self, procedure: usize, frame: Frame, name: &str, span: Span) -> Result<()> {
        if !self.open.insert(procedure) {
            let message = format!("`{name}` calls itself, and recursion is not supported");
            return Err(ErrorKind::Syntax.at(span, message).with_hint("write it as a loop"));
        }
        self.callers.push((procedure, std::mem::replace(&mut self.frame, frame)));
        Ok(())
    }

    /// Returns to the caller, and gives the frame that has ended.
    pub fn leave(&mut self) -> Frame {
        let (procedure, caller) = self.callers.pop().expect("a call is open");
        self.open.remove(&procedure);
        std::mem::replace(&mut self.frame, caller)
    }
}
