//! Shares out a batch among threads.
//!
//! The threads live for one batch, so there is no pool for a fork to break or for callers to contend for.

use std::fmt;
use std::num::NonZero;
use std::ops::Range;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::binding::{Batchable, Binding, Source};
use super::column::{Buffer, ColumnMut};
use super::evaluator::Evaluator;
use super::outcome::{Bitmap, Outcome};
use super::row_set::RowSet;
use super::settle::Failures;
use super::staging::Block;
use super::summary::Accumulator;
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::interp::block;
use crate::ir::Ty;
use crate::jit::TILE;
use crate::value::Type;

/// The fewest rows that a thread takes at a time. Sums depend on it, so for them it never varies.
const CHUNK: usize = 16 << 10;

/// Otherwise a thread takes about this many chunks, which is enough for all to finish together.
const CHUNKS_EACH: usize = 16;

/// The rows in the first block of a chunk, so that little is wasted if it turns out to be dirty.
const FIRST_BLOCK: usize = 4096;

/// The work that is worth starting a thread for, in the units of [`Binding::cost`].
const THREAD_COST: usize = 1 << 20;

/// What a batch does when a row fails. It displays as `raise` or `null`, and parses from the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnError {
    /// Stops, with the error of the lowest failing row. The buffers are left partly written.
    #[default]
    Raise,
    /// Makes the row null, counts it, and goes on.
    Null,
}

impl fmt::Display for OnError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for OnError {
    type Err = Error;

    fn from_str(text: &str) -> Result<OnError> {
        parse_choice("way to handle errors", text, &[OnError::Raise, OnError::Null])
    }
}

/// A batch to evaluate.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub formula: Batchable<'a>,
    pub filter: Option<Batchable<'a>>,
    pub sources: Vec<(&'a str, Source<'a>)>,
    pub rows: usize,
    /// The most to use, or else one for each core.
    pub threads: Option<NonZero<usize>>,
    pub on_error: OnError,
}

impl Job<'_> {
    /// Evaluates into a buffer for each output or, without buffers, into summaries.
    pub fn run(&self, buffers: Option<Vec<ColumnMut>>) -> Result<Outcome> {
        let is_summary = buffers.is_none();
        let mut buffers: Vec<Buffer> =
            buffers.into_iter().flatten().map(|column| column.0).collect();
        self.check(Some(&buffers[..]).filter(|_| !is_summary))?;
        let formula = Binding::new(self.formula, false, &self.sources, self.rows, &buffers)?;
        let filter = self
            .filter
            .map(|filter| Binding::new(filter, true, &self.sources, self.rows, &buffers))
            .transpose()?;
        let bindings = || filter.iter().chain([&formula]);
        let is_direct = !is_summary && filter.is_none() && buffers.iter().all(Buffer::is_direct);
        let block_rows = (bindings().map(|binding| binding.block_rows(is_direct)))
            .fold(self.rows.max(1).next_multiple_of(TILE), usize::min);
        let threads = self.thread_count(bindings());
        let chunk_rows = match threads {
            _ if is_summary => CHUNK,
            1 => self.rows.max(1),
            _ => (self.rows / (CHUNKS_EACH * threads)).next_multiple_of(CHUNK).max(CHUNK),
        };

        // Chunks are taken in order, and each is finished. So when one fails, all before it are done too.
        let chunks = (0..self.rows.max(1)).step_by(chunk_rows).map(|start| {
            let rows = start..self.rows.min(start + chunk_rows);
            (buffers.iter_mut().map(|buffer| buffer.take(rows.len())).collect::<Vec<_>>(), rows)
        });
        let (chunks, has_stopped) = (Mutex::new(chunks), AtomicBool::new(false));
        let next = || {
            let goes_on = !has_stopped.load(Ordering::Relaxed);
            goes_on.then(|| chunks.lock().unwrap_or_else(PoisonError::into_inner).next())?
        };
        let work = || {
            let mut worker = Worker {
                job: self,
                block_rows,
                binding: &formula,
                formula: Evaluator::new(&formula, block_rows),
                filter: filter.as_ref().map(|filter| Evaluator::new(filter, block_rows)),
            };
            let evaluate = |(mut buffers, rows): (Vec<Buffer>, Range<usize>)| {
                let outcome = worker.chunk(rows.clone(), &mut buffers);
                if self.on_error == OnError::Raise && outcome.first_error.is_some() {
                    has_stopped.store(true, Ordering::Relaxed);
                }
                (rows.start, outcome)
            };
            std::iter::from_fn(next).map(evaluate).collect::<Vec<_>>()
        };
        let mut outcomes = on_threads(threads, work);

        outcomes.sort_unstable_by_key(|&(start, _)| start);
        let mut outcomes = outcomes.into_iter().map(|(_, outcome)| outcome);
        let mut outcome = outcomes.next().expect("even an empty batch has a chunk");
        outcomes.for_each(|later| outcome.append(later));
        outcome.first_error.take_if(|_| self.on_error == OnError::Raise).map_or(Ok(outcome), Err)
    }

    fn check(&self, buffers: Option<&[Buffer]>) -> Result<()> {
        let wrong = |message: String| Err(ErrorKind::Input.error(message));
        let units = || self.filter.iter().chain([&self.formula]).map(|formula| formula.unit);
        if let Some((name, _)) = self
            .sources
            .iter()
            .find(|(name, _)| units().all(|unit| unit.input_named(name).is_none()))
        {
            return wrong(format!("the formula has no input `{name}`"));
        }
        if let Some(ty) = self.filter.map(|filter| filter.unit.outputs[0].ty)
            && !matches!(ty, Type::Bool | Type::F32 | Type::F64)
            && ty.integer().is_none()
        {
            return Err(ErrorKind::Type
                .error(format!("a filter must give a Boolean or a number, not a {ty}")));
        }
        let (Some(buffers), outputs) = (buffers, &self.formula.unit.outputs) else { return Ok(()) };
        if buffers.len() != outputs.len() {
            return wrong(format!(
                "the formula has {} outputs, but {} buffers were given",
                outputs.len(),
                buffers.len()
            ));
        }
        for (buffer, output) in buffers.iter().zip(outputs) {
            match buffer.shape() {
                (_, Some(ty)) if ty != output.ty => {
                    return Err(ErrorKind::Type.error(format!(
                        "the result is of type {}, but its buffer of {ty}",
                        output.ty
                    )));
                }
                (len, _) if len != self.rows => {
                    return wrong(format!("the buffer has {len} rows, not {}", self.rows));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn thread_count<'b>(&self, bindings: impl Iterator<Item = &'b Binding<'b>>) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        let chunks = self.rows.div_ceil(CHUNK);
        if chunks <= 1 {
            return 1;
        }
        let worthwhile = self.rows.saturating_mul(bindings.map(Binding::cost).sum()) / THREAD_COST;
        self.threads.map_or_else(|| *CORES, NonZero::get).min(chunks).min(worthwhile).max(1)
    }
}

/// Runs `work` on this thread and on others, as many as can be started, and gathers what they give.
fn on_threads<T: Send>(threads: usize, work: impl Fn() -> Vec<T> + Sync) -> Vec<T> {
    if threads == 1 {
        return work();
    }
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, &work).ok();
        let others: Vec<_> = (1..threads).map_while(spawn).collect();
        let mut gathered = work();
        for other in others {
            gathered.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        gathered
    })
}

/// Cuts up a chunk. The `head` and a last part of a tile go on their own, since only they must be copied.
fn blocks(
    mut rest: Range<usize>,
    head: usize,
    block_rows: usize,
) -> impl Iterator<Item = Range<usize>> {
    let lengths =
        [head, block_rows.min(FIRST_BLOCK)].into_iter().chain(std::iter::repeat(block_rows));
    lengths.filter(|&most| most > 0).map_while(move |most| {
        let most = most.min(rest.len());
        let len = if most < TILE { most } else { most - most % TILE };
        rest.start += len;
        (len > 0).then(|| rest.start - len..rest.start)
    })
}

/// One thread's part in a job.
struct Worker<'w> {
    job: &'w Job<'w>,
    block_rows: usize,
    binding: &'w Binding<'w>,
    formula: Evaluator<'w>,
    filter: Option<Evaluator<'w>>,
}

impl Worker<'_> {
    fn chunk(&mut self, chunk: Range<usize>, buffers: &mut [Buffer]) -> Outcome {
        let outputs = &self.job.formula.unit.outputs;
        let summarised = if buffers.is_empty() { &outputs[..] } else { &[] };
        let mut accumulators: Vec<_> =
            summarised.iter().map(|output| Accumulator::new(output.ty)).collect();
        let mut validity = vec![Bitmap::full(chunk.len()); buffers.len()];
        let mut kept = Bitmap::full(chunk.len());
        let mut failures =
            Failures { are_fatal: self.job.on_error == OnError::Raise, count: 0, first: None };

        // A vector that straddles two cache lines is slow, so a few rows may go ahead of the rest.
        let is_long = chunk.len() >= 2 * CHUNK && !buffers.is_empty();
        let head = if is_long { self.binding.rows_to_line(chunk.start, buffers) } else { 0 };
        for rows in blocks(chunk.clone(), head, self.block_rows) {
            if failures.has_stopped_before(rows.start) {
                break;
            }
            let block = Block { offset: rows.start - chunk.start, rows };

            let dropped = self.dropped(&block, buffers, &mut failures).unwrap_or_default();
            self.formula.evaluate(&block, &dropped, buffers, &mut failures);
            if !buffers.is_empty() {
                kept.remove(block.offset, &dropped);
            }
            for (validity, nulls) in validity.iter_mut().zip(self.formula.nulls()) {
                validity.remove(block.offset, nulls);
            }
            let mut result = 0;
            for (index, (accumulator, output)) in accumulators.iter_mut().zip(outputs).enumerate() {
                accumulator.add(
                    self.formula.result(result),
                    block.rows.len(),
                    &self.formula.nulls()[index],
                );
                result += Ty::of(output.ty).1;
            }
        }
        let summaries = accumulators.into_iter().map(Accumulator::finish).collect();
        Outcome { failed: failures.count, first_error: failures.first, validity, kept, summaries }
    }

    /// The rows of a block that do not pass the filter, if there is one.
    fn dropped(
        &mut self,
        block: &Block,
        buffers: &mut [Buffer],
        failures: &mut Failures,
    ) -> Option<RowSet> {
        let (filter, ty) = (self.filter.as_mut()?, Ty::of(self.job.filter?.unit.outputs[0].ty).0);
        filter.evaluate(block, &RowSet::default(), buffers, failures);
        let column = filter.result(0);
        let mut passed = if ty == Ty::Bool {
            RowSet::from_booleans(&column[..block.padded()])
        } else {
            let holds = |word| if ty.is_float() { ty.real(word) != 0.0 } else { word != 0 };
            let truths =
                (0..block.padded()).map(|row| u8::from(holds(block::read(column, ty, row))));
            RowSet::from_booleans(&truths.collect::<Vec<u8>>())
        };
        passed -= &filter.nulls()[0];
        Some(passed.complement(block.rows.len()))
    }
}
