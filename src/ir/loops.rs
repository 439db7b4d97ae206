//! Where a body's loops are, and what flows out of them.

use std::ops::Range;

use super::{Body, Op, Val};

/// A loop of a body, from its [`Op::Loop`] to its [`Op::Repeat`].
#[derive(Clone, Debug)]
pub(crate) struct Loop {
    pub start: Val,
    pub end: Val,
    /// The values that are made inside it and used after it.
    pub escaping: Vec<Val>,
}

impl Loop {
    pub fn range(&self) -> Range<usize> {
        self.start.index()..self.end.index() + 1
    }
}

impl Body {
    /// The loops, in the order that they start.
    pub fn loops(&self) -> Vec<Loop> {
        let ends = self.iter().filter(|(_, inst)| inst.op == Op::Repeat);
        let mut loops: Vec<Loop> =
            ends.map(|(end, inst)| Loop { start: inst.args[0], end, escaping: vec![] }).collect();
        if loops.is_empty() {
            return loops;
        }
        loops.sort_unstable_by_key(|own| own.start);
        let last_uses = self.last_uses();
        for own in &mut loops {
            let escapes = |&value: &Val| {
                last_uses[value.index()] > own.end.index() && !self[value].op.is_leaf()
            };
            own.escaping = own.range().map(Val::new).filter(escapes).collect();
        }
        loops
    }

    /// The values that the loop at `start` carries from trip to trip.
    pub fn carries(&self, start: Val) -> impl Iterator<Item = Val> + Clone {
        let later = (start.index() + 1..self.insts.len()).map(Val::new);
        later.take_while(|&value| self[value].op == Op::Carry)
    }

    /// Whether it has a loop that counts steps, and so may run for long.
    pub fn counts_steps(&self) -> bool {
        self.insts.iter().any(|inst| matches!(inst.op, Op::Loop { steps: 1.. }))
    }

    /// Its instructions in the shortest runs that cut no loop.
    pub fn statements(&self) -> Vec<Range<usize>> {
        let (mut runs, mut start, mut depth) = (Vec::new(), self.params, 0);
        for (value, inst) in self.iter().skip(self.params) {
            depth += usize::from(matches!(inst.op, Op::Loop { .. }));
            depth -= usize::from(inst.op == Op::Repeat);
            if depth == 0 {
                runs.push(std::mem::replace(&mut start, value.index() + 1)..value.index() + 1);
            }
        }
        runs
    }
}
