//! Failures that count only where the value they belong to is used.
//!
//! ECL substitutes a definition or an argument for each mention of it, so that
//! `q := a / b; IF(b = 0, 0, q)` cannot fail. Substituting can take exponential time, and
//! arithmetic is total anyway. So each such value is computed once, where it is written, and only
//! its checks wait until all its uses are known.

use crate::builder::Builder;
use crate::error::{ErrorKind, Span};
use crate::ir::Val;

/// A definition or an argument that can fail.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Lazy(usize);

/// The formula's result, which is always used.
const RESULT: Lazy = Lazy(0);

#[derive(Clone, Copy)]
pub(super) struct Failure {
    pub kind: ErrorKind,
    pub message: &'static str,
    pub span: Span,
}

pub(super) struct Failures {
    /// In the order of evaluation. Every use of a value comes after all the events that it owns.
    events: Vec<Event>,
    owner: Lazy,
    last_opened: Lazy,
}

/// Something that happens where `condition` holds, if `owner` is used.
struct Event {
    owner: Lazy,
    condition: Val,
    outcome: Outcome,
}

enum Outcome {
    Fails(Failure),
    Uses(Lazy),
}

/// What to return to at the end of a lazy value.
#[must_use = "pass it to `Failures::close`"]
pub(super) struct Opened {
    outer: Lazy,
    events: usize,
}

impl Failures {
    pub fn new() -> Failures {
        Failures { events: Vec::new(), owner: RESULT, last_opened: RESULT }
    }

    /// Until the matching [`Failures::close`], failures belong to a new lazy value.
    pub fn open(&mut self) -> Opened {
        self.last_opened.0 += 1;
        let outer = std::mem::replace(&mut self.owner, self.last_opened);
        Opened { outer, events: self.events.len() }
    }

    /// Gives the lazy value, unless it cannot fail.
    pub fn close(&mut self, opened: Opened) -> Option<Lazy> {
        let lazy = std::mem::replace(&mut self.owner, opened.outer);
        (self.events.len() > opened.events).then_some(lazy)
    }

    pub fn fail_if(&mut self, ir: &mut Builder, condition: Val, failure: Failure) {
        if self.owner == RESULT && self.events.is_empty() {
            ir.fail_if(condition, failure.kind, failure.message, failure.span);
        } else {
            let condition = ir.and(ir.guard(), condition);
            self.record(ir, condition, Outcome::Fails(failure));
        }
    }

    /// Notes that the part being built mentions a value.
    pub fn uses(&mut self, ir: &Builder, lazy: Option<Lazy>) {
        if let Some(lazy) = lazy {
            self.record(ir, ir.guard(), Outcome::Uses(lazy));
        }
    }

    fn record(&mut self, ir: &Builder, condition: Val, outcome: Outcome) {
        if ir.known(condition) != Some(false) {
            self.events.push(Event { owner: self.owner, condition, outcome });
        }
    }

    /// Emits the checks that have waited.
    pub fn finish(self, ir: &mut Builder) {
        let (always, never) = (ir.bool(true), ir.bool(false));
        let mut is_used = vec![never; self.last_opened.0 + 1];
        is_used[RESULT.0] = always;
        for event in self.events.iter().rev() {
            if let Outcome::Uses(Lazy(used)) = event.outcome
                && is_used[used] != always
            {
                let here = ir.choose(is_used[event.owner.0], event.condition, never);
                is_used[used] = if here == always { here } else { ir.or(is_used[used], here) };
            }
        }
        for event in &self.events {
            if let Outcome::Fails(Failure { kind, message, span }) = event.outcome {
                let outer = ir.enter(is_used[event.owner.0]);
                ir.fail_if(event.condition, kind, message, span);
                ir.leave(outer);
            }
        }
    }
}
