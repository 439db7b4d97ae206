//! One thread's part in a batch.

use std::ops::Range;

use smallvec::smallvec;

use super::array::Array;
use super::binding::Binding;
use super::evaluator::{Evaluator, Results};
use super::failures::{Failures, Policy, Progress};
use super::flags;
use super::groups::Groups;
use super::outcome::{Bitmap, Outcome};
use super::plan::Step;
use super::reader::Scratch;
use super::summary::{Reduction, Summary};
use super::target::ColumnMut;
use crate::ir::Ty;
use crate::jit::TILE;
use crate::passes::Screening;

/// The rows of which a few columns fit the first-level cache.
const USUAL_BLOCK: usize = 1024;

/// The rows in the first block of a chunk, so that little is wasted if an alarm goes off in it.
const FIRST_BLOCK: usize = 4096;

/// Up to this many rows at the end of a chunk are one block, though all of it must be copied to fill up
/// its last tile.
const SHORT_BLOCK: usize = 256;

/// Blocks end where a chunk or a run does, if those have this many rows.
const LONG_PIECE: usize = 2048;

/// The host is asked whether to cancel after about this much work, in picoseconds.
const POLLING_COST: usize = 10_000_000;

/// What all the threads are to do.
pub(super) struct Task<'t> {
    pub formula: &'t Binding<'t>,
    pub filter: Option<&'t Binding<'t>>,
    pub goal: Goal<'t>,
    pub policy: &'t Policy<'t>,
    /// The most rows in a block.
    block_rows: usize,
    /// The arrays that are used where they lie, in several long pieces.
    pieced: Vec<&'t Array<'t>>,
    /// A guess at the time for one row, in picoseconds.
    pub cost: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Goal<'t> {
    /// With `has_bitmaps` the outcome lists the rows that are null, and those that are kept.
    Write {
        targets: &'t [ColumnMut<'t>],
        has_bitmaps: bool,
    },
    Reduce {
        reductions: &'t [Reduction],
        groups: &'t Groups,
    },
}

impl<'t> Goal<'t> {
    pub fn targets(self) -> &'t [ColumnMut<'t>] {
        if let Goal::Write { targets, .. } = self { targets } else { &[] }
    }

    /// Each block but a chunk's last has a multiple of this many rows.
    fn grain(self) -> usize {
        if let Goal::Reduce { .. } = self { Groups::STRETCH } else { TILE }
    }
}

impl<'t> Task<'t> {
    pub fn new(
        formula: &'t Binding<'t>,
        filter: Option<&'t Binding<'t>>,
        goal: Goal<'t>,
        policy: &'t Policy<'t>,
        rows: usize,
    ) -> Task<'t> {
        let bindings = || filter.into_iter().chain([formula]);
        let arrays = bindings().flat_map(|binding| &binding.arguments).map(|own| &own.array);
        let pieced =
            arrays.filter(|array| (LONG_PIECE..rows).contains(&array.direct_rows())).collect();
        let mut task = Task { formula, filter, goal, policy, block_rows: 0, pieced, cost: 0 };
        let best = bindings()
            .map(|binding| task.best_block_rows(binding, rows).min(binding.most_block_rows()));
        task.block_rows = best.fold(rows.next_multiple_of(TILE), usize::min).max(goal.grain());
        task.cost = bindings().map(Binding::cost).sum();
        task
    }

    /// Between interpreted steps, columns should stay in the first-level cache. A lone kernel passes over
    /// each but once, and gains more from long runs of the host's memory, so the second level will do. Between
    /// the host's own columns it needs no cache at all.
    fn best_block_rows(&self, binding: &Binding, rows: usize) -> usize {
        const SCRATCH_WORDS: usize = 32 << 10;
        let (Some(plan), false) =
            (binding.plan(Screening::Alarm), binding.variant.traits().counts_steps)
        else {
            // Rows that may be slow come in short blocks, between which the host can cancel.
            return 256;
        };
        let [Step::Kernel(_)] = plan.steps[..] else {
            let scratch = plan.columns - plan.body.params - plan.body.results.len();
            return 1 << (SCRATCH_WORDS / scratch.max(1)).clamp(SHORT_BLOCK, USUAL_BLOCK).ilog2();
        };
        let targets = self.goal.targets();
        let mut written =
            targets.iter().map(|target| target.strided().map_or(0, |own| own.direct_rows()));
        let mut read = binding.arguments.iter().map(|argument| argument.array.direct_rows());
        let is_direct = read.all(|direct| direct >= rows.min(LONG_PIECE))
            && written.all(|direct| direct >= rows);
        if is_direct && !targets.is_empty() && self.filter.is_none() {
            return 32 << 10;
        }
        // Scratch memory has to be cleared first, which a short batch would feel.
        let most = (SCRATCH_WORDS / plan.columns).min(rows / 16);
        1 << most.clamp(USUAL_BLOCK, 8 << 10).ilog2()
    }

    /// The outcome of some rows that all have values, or else of no rows in these groups.
    pub fn blank_outcome(&self, rows: usize, groups: impl Fn(&Groups) -> Range<usize>) -> Outcome {
        let targets = self.goal.targets().len();
        Outcome {
            failures: Failures::default(),
            validity: smallvec![Bitmap::full(rows); targets],
            kept: Bitmap::full(rows),
            summaries: match self.goal {
                Goal::Write { .. } => Vec::new(),
                Goal::Reduce { reductions, groups: all } => self
                    .formula
                    .outputs
                    .iter()
                    .map(|&ty| Summary::new(ty, reductions, groups(all)))
                    .collect(),
            },
            first_nulls: smallvec![None; targets],
            rounded_inputs: Vec::new(),
        }
    }

    /// Cuts up a chunk.
    fn blocks(&self, chunk: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        // A vector that straddles two cache lines is slow, so a few rows may go ahead of the rest.
        let mut head =
            if chunk.len() >= 2 * FIRST_BLOCK { self.rows_to_line(chunk.start) } else { 0 };
        let (mut rest, mut most, grain) =
            (chunk, self.block_rows.min(FIRST_BLOCK), self.goal.grain());
        std::iter::from_fn(move || {
            let len = match std::mem::take(&mut head) {
                0 if rest.is_empty() => return None,
                0 => std::mem::replace(&mut most, self.block_rows).min(rest.len()),
                head => head,
            };
            // Only a block that lies across two pieces is copied, so that one is short.
            let to_seams = self.pieced.iter().map(|array| array.rows_in_piece(rest.start));
            let len = to_seams.fold(len, |len, rows| len.min((rows - rows % grain).max(grain)));
            let len = if len <= SHORT_BLOCK.max(grain) { len } else { len - len % grain };
            rest.start += len;
            Some(rest.start - len..rest.start)
        })
    }

    /// How many rows after `start` the widest column that is used where it lies reaches a cache line.
    fn rows_to_line(&self, start: usize) -> usize {
        let Goal::Write { targets, .. } = self.goal else { return 0 };
        let read =
            self.formula.arguments.iter().filter_map(|own| own.array.borrow(start..start + 1));
        let written = targets.iter().filter_map(|target| target.direct(start..start + 1));
        let elements = read.map(std::ptr::from_ref).chain(written.map(<*mut [u8]>::cast_const));
        let widest = elements.max_by_key(|element| element.len());
        widest.map_or(0, |element| element.addr().wrapping_neg() % 64 / element.len())
    }
}

pub(super) struct Worker<'t> {
    task: &'t Task<'t>,
    is_caller: bool,
    formula: Evaluator<'t>,
    filter: Option<Box<Filter<'t>>>,
    /// The work since the host was last asked whether to cancel.
    unpolled_cost: usize,
}

impl<'t> Worker<'t> {
    /// `is_caller` says whether this is the thread that started the batch.
    pub fn new(task: &'t Task<'t>, is_caller: bool) -> Worker<'t> {
        let evaluator = |binding| Evaluator::new(binding, task.block_rows);
        let filter = task
            .filter
            .map(|own| Box::new(Filter { evaluator: evaluator(own), dropped: Scratch::default() }));
        Worker {
            task,
            is_caller,
            formula: evaluator(task.formula),
            filter,
            unpolled_cost: POLLING_COST,
        }
    }

    /// # Safety
    ///
    /// Nothing else may be using these rows of the targets.
    pub unsafe fn run(&mut self, chunk: Range<usize>) -> Outcome {
        let Worker { task, is_caller, formula, filter, unpolled_cost } = self;
        let mut outcome = task.blank_outcome(chunk.len(), |groups| groups.around(&chunk));
        let mut progress =
            Progress { policy: task.policy, is_caller: *is_caller, failures: Failures::default() };
        let may_be_slow = task
            .filter
            .into_iter()
            .chain([task.formula])
            .any(|own| own.variant.traits().counts_steps);
        for rows in task.blocks(chunk.clone()) {
            if *unpolled_cost >= POLLING_COST || may_be_slow {
                *unpolled_cost = 0;
                progress.poll();
            }
            *unpolled_cost += rows.len() * task.cost;
            if progress.has_stopped_before(rows.start) {
                break;
            }
            let dropped =
                filter.as_mut().and_then(|filter| filter.dropped(rows.clone(), &mut progress));
            // SAFETY: The rows are the caller's.
            unsafe { formula.evaluate(rows.clone(), dropped, task.goal.targets(), &mut progress) };
            for (output, results) in formula.results().enumerate() {
                match task.goal {
                    Goal::Reduce { groups, .. } => {
                        outcome.summaries[output].add(rows.clone(), &results, groups)
                    }
                    Goal::Write { targets, .. } => {
                        // SAFETY: As above.
                        unsafe { targets[output].write(rows.clone(), &results, dropped) };
                        if results.nulls.is_some() {
                            task.note_nulls(
                                &mut outcome,
                                output,
                                (chunk.start, &rows),
                                &results,
                                dropped,
                            );
                        }
                    }
                }
            }
            if let (Some(dropped), Goal::Write { has_bitmaps: true, .. }) = (dropped, task.goal) {
                outcome.kept.remove(rows.start - chunk.start, dropped);
            }
        }
        Outcome { failures: progress.failures, ..outcome }
    }
}

impl Task<'_> {
    /// Notes the nulls of an output in the block of `rows`, whose chunk starts at `first`.
    fn note_nulls(
        &self,
        outcome: &mut Outcome,
        output: usize,
        (first, rows): (usize, &Range<usize>),
        results: &Results,
        dropped: Option<&[u8]>,
    ) {
        let (Goal::Write { targets, has_bitmaps }, Some(nulls)) = (self.goal, results.nulls) else {
            return;
        };
        let (nulls, lowest) =
            (&nulls[..rows.len().next_multiple_of(TILE)], &mut outcome.first_nulls[output]);
        if has_bitmaps {
            outcome.validity[output].remove(rows.start - first, nulls);
        }
        if lowest.is_none() || self.policy.numbering.is_some() {
            let unwritten = dropped.filter(|_| targets[output].keeps_dropped);
            let written =
                flags::rows(nulls).filter(|&row| unwritten.is_none_or(|flags| flags[row] == 0));
            let row = self.policy.lowest(written.map(|row| rows.start + row));
            *lowest = lowest.iter().copied().chain(row.map(|row| self.policy.number(row))).min();
        }
    }
}

struct Filter<'t> {
    evaluator: Evaluator<'t>,
    dropped: Scratch,
}

impl Filter<'_> {
    /// A flag for each row that does not pass, if there are any. They are clear to the end of the tile.
    fn dropped(&mut self, rows: Range<usize>, progress: &mut Progress) -> Option<&[u8]> {
        let (len, dropped) =
            (rows.len(), self.dropped.with_room(rows.len().next_multiple_of(TILE)));
        // SAFETY: There are no targets.
        unsafe { self.evaluator.evaluate(rows, None, &[], progress) };
        let condition = self.evaluator.results().next().expect("a formula has an output");
        flags::of_zeros(condition.parts[0], Ty::of(condition.ty).0, &mut dropped[..len]);
        dropped[len..].fill(0);
        condition.nulls.into_iter().for_each(|nulls| flags::include(dropped, nulls));
        flags::any(dropped).then_some(dropped)
    }
}
