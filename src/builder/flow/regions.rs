//! Lets the code of a branch be skipped when no row takes it.
//!
//! A *region* is a stretch of instructions that only the rows of one guard need. It becomes a loop of
//! one trip if it is costly enough to be worth the test.

use super::structure::Structurer;
use crate::error::Span;
use crate::ir::{Args, Inst, Op, Ty, Val};

/// The costs, as [`Op::cost`] counts, of a region that is skipped. A larger one would make too long a
/// kernel, and the regions inside it are skipped all the same.
const SKIPPED: std::ops::RangeInclusive<usize> = 20..=4096;

pub(super) struct Regions {
    /// The innermost last. The first is the whole body, and loops are among them.
    open: Vec<Region>,
    /// For each position, the total of the instructions before it.
    totals: Vec<Total>,
}

struct Region {
    start: usize,
    guard: Val,
    /// The cost of the parts that can be skipped on their own.
    skippable: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Total {
    pub cost: usize,
    calls: usize,
}

impl Regions {
    pub fn new(always: Val) -> Regions {
        let whole = Region { start: 0, guard: always, skippable: 0 };
        Regions { open: vec![whole], totals: vec![Total::default()] }
    }

    /// Forgets the instructions from `position` on.
    pub fn truncate(&mut self, position: usize) {
        self.open.retain(|region| region.start < position);
        self.totals.truncate(position + 1);
    }

    fn innermost(&mut self) -> &mut Region {
        self.open.last_mut().expect("the whole body is never closed")
    }
}

impl Structurer<'_> {
    pub fn open_region(&mut self, guard: Val) {
        if guard != self.regions.innermost().guard {
            let (start, _) = self.ir.begin_loop(guard, &[], 0, Span::default());
            self.regions.open.push(Region { start: start.index(), guard, skippable: 0 });
        }
    }

    /// Closes the regions that were opened at `position` or later.
    pub fn close_regions(&mut self, position: usize) {
        while self.regions.open.len() > 1 && self.regions.innermost().start >= position {
            let Region { start, mut skippable, .. } = *self.regions.innermost();
            let Total { cost, calls } = self.cost_since(start);
            // Calls are not native code, and have guards of their own.
            if calls == 0 && cost <= *SKIPPED.end() && cost >= SKIPPED.start() + skippable {
                let never = self.ir.bool(false);
                self.ir.end_loop(Val::new(start), never, &[]);
                skippable = cost;
            } else {
                self.ir.draft.body.insts[start] = Inst {
                    op: Op::Const(0),
                    ty: Ty::Bool,
                    args: Args::new(),
                    span: Span::default(),
                };
            }
            self.regions.open.pop();
            self.regions.innermost().skippable += skippable;
        }
    }

    pub fn enter_loop(&mut self, active: Val) {
        self.regions.open.push(Region { start: active.index(), guard: active, skippable: 0 });
    }

    pub fn leave_loop(&mut self) {
        let start = self.regions.innermost().start;
        self.regions.open.pop();
        self.regions.innermost().skippable += self.cost_since(start).cost;
    }

    pub fn cost_since(&mut self, position: usize) -> Total {
        let totals = &mut self.regions.totals;
        let mut total = totals[totals.len() - 1];
        for inst in &self.ir.body().insts[totals.len() - 1..] {
            // Most conditionals here merge variables that nothing reads again.
            total.cost += if inst.op == Op::Choose { 0 } else { inst.op.cost() };
            total.calls += usize::from(inst.op.is_call());
            totals.push(total);
        }
        Total {
            cost: total.cost - totals[position].cost,
            calls: total.calls - totals[position].calls,
        }
    }
}
