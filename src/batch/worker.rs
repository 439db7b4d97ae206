//! One thread's part in a batch.

use std::ops::Range;

use smallvec::smallvec;

use super::binding::Binding;
use super::column::Buffer;
use super::evaluator::Evaluator;
use super::outcome::{Bitmap, Outcome};
use super::row_set::RowSet;
use super::settle::Failures;
use super::staging::Block;
use super::summary::Accumulator;
use super::triage::Triage;
use crate::interp::block;
use crate::ir::Ty;
use crate::jit::TILE;

/// The rows in the first block of a chunk, so that little is wasted if it turns out to be dirty.
const FIRST_BLOCK: usize = 4096;

/// What all the threads are to do.
#[derive(Clone, Copy)]
pub(super) struct Task<'t> {
    pub formula: &'t Binding<'t>,
    pub filter: Option<&'t Binding<'t>>,
    /// Whether there is no filter, and plans can use every column and buffer where it lies.
    pub is_direct: bool,
    /// The most rows in a block.
    pub block_rows: usize,
    pub are_failures_fatal: bool,
}

pub(super) struct Worker<'t> {
    task: Task<'t>,
    triage: Triage<'t>,
    /// Made on first need, which clean data may never bring.
    careful: Option<Box<Careful<'t>>>,
}

/// All that it takes to deal with any row.
struct Careful<'t> {
    formula: Evaluator<'t>,
    filter: Option<(Evaluator<'t>, Triage<'t>)>,
}

impl<'t> Worker<'t> {
    pub fn new(task: Task<'t>) -> Worker<'t> {
        Worker { task, triage: Triage::new(task.formula, task.block_rows), careful: None }
    }

    /// Evaluates a chunk into its part of the buffers or, without any, into summaries.
    pub fn chunk(&mut self, chunk: Range<usize>, buffers: &mut [Buffer]) -> Outcome {
        let mut outcome = Outcome {
            failed: 0,
            first_error: None,
            validity: smallvec![Bitmap::full(chunk.len()); buffers.len()],
            kept: Bitmap::full(chunk.len()),
            summaries: Vec::new(),
        };
        let can_sprint = self.task.is_direct && !self.task.formula.has_nulls();
        let done = if can_sprint { self.sprint(&chunk, buffers) } else { chunk.start };
        if done < chunk.end || buffers.is_empty() {
            self.finish(&chunk, done, buffers, &mut outcome);
        }
        outcome
    }

    /// Runs the plan straight from the host's columns to its buffers until an alarm goes off, and gives
    /// the first row that is not done.
    ///
    /// Nothing is copied: a part of a tile at either end is computed as a whole one, which overlaps its
    /// neighbour. And little code runs, which counts since long columns push all of it out of the cache.
    fn sprint(&mut self, chunk: &Range<usize>, buffers: &mut [Buffer]) -> usize {
        if chunk.len() < TILE {
            return chunk.start;
        }
        for rows in self.blocks(chunk, chunk.start, buffers) {
            let start = rows.start.min(chunk.end - TILE);
            let tiles =
                Block { rows: start..rows.end.max(start + TILE), offset: start - chunk.start };
            if !self.triage.run_clean(&tiles, buffers) {
                return rows.start;
            }
        }
        chunk.end
    }

    /// Evaluates the rest of a chunk, from the row `start` on.
    #[inline(never)]
    fn finish(
        &mut self,
        chunk: &Range<usize>,
        start: usize,
        buffers: &mut [Buffer],
        outcome: &mut Outcome,
    ) {
        let (task, blocks) = (self.task, self.blocks(chunk, start, buffers));
        let Careful { formula, filter } = &mut **self.careful.get_or_insert_with(|| {
            let with_triage = |own| (Evaluator::new(own), Triage::new(own, task.block_rows));
            let filter = task.filter.map(with_triage);
            Box::new(Careful { formula: Evaluator::new(task.formula), filter })
        });
        let summarised = if buffers.is_empty() { &task.formula.unit.outputs[..] } else { &[] };
        let mut accumulators: Vec<_> =
            summarised.iter().map(|output| Accumulator::new(output.ty)).collect();
        let mut failures = Failures { are_fatal: task.are_failures_fatal, count: 0, first: None };

        for rows in blocks {
            if failures.has_stopped_before(rows.start) {
                break;
            }
            let block = Block { offset: rows.start - chunk.start, rows };
            let dropped = filter.as_mut().map_or_else(RowSet::default, |(filter, triage)| {
                filter.evaluate(triage, &block, &RowSet::default(), buffers, &mut failures);
                passed(filter, &block).complement(block.rows.len())
            });
            formula.evaluate(&mut self.triage, &block, &dropped, buffers, &mut failures);

            if !buffers.is_empty() {
                outcome.kept.remove(block.offset, &dropped);
            }
            for (validity, nulls) in outcome.validity.iter_mut().zip(formula.nulls()) {
                validity.remove(block.offset, nulls);
            }
            let results = formula.results().zip(formula.nulls());
            for (accumulator, ((_, column), nulls)) in accumulators.iter_mut().zip(results) {
                accumulator.add(column, block.rows.len(), nulls);
            }
        }
        outcome.summaries = accumulators.into_iter().map(Accumulator::finish).collect();
        (outcome.failed, outcome.first_error) = (failures.count, failures.first);
    }

    /// Cuts up a chunk from the row `start` on. Each block is whole tiles, or else less than one.
    fn blocks(
        &self,
        chunk: &Range<usize>,
        start: usize,
        buffers: &[Buffer],
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        // A vector that straddles two cache lines is slow, so a few rows may go ahead of the rest.
        let (mut rest, Task { formula, block_rows, .. }) = (start..chunk.end, self.task);
        let is_long = rest.len() >= 2 * FIRST_BLOCK && !buffers.is_empty();
        let mut head =
            if is_long { formula.rows_to_line(start, start - chunk.start, buffers) } else { 0 };
        let mut most = block_rows.min(FIRST_BLOCK);
        std::iter::from_fn(move || {
            let len = match std::mem::take(&mut head) {
                0 => std::mem::replace(&mut most, block_rows).min(rest.len()),
                head => head,
            };
            let len = if len < TILE { len } else { len - len % TILE };
            rest.start += len;
            (len > 0).then(|| rest.start - len..rest.start)
        })
    }
}

/// The rows that pass a filter, which has just evaluated their block.
fn passed(filter: &Evaluator, block: &Block) -> RowSet {
    let (ty, column) = filter.results().next().expect("a formula has an output");
    let mut passed = if ty == Ty::Bool {
        RowSet::from_booleans(&column[..block.padded()])
    } else {
        let holds = |word| if ty.is_float() { ty.real(word) != 0.0 } else { word != 0 };
        let truths = (0..block.padded()).map(|row| u8::from(holds(block::read(column, ty, row))));
        RowSet::from_booleans(&truths.collect::<Vec<u8>>())
    };
    passed -= &filter.nulls()[0];
    passed
}
