//! Shares out a batch among threads.
//!
//! The threads live for one batch, so there is no pool for a fork to break or for callers to contend for.

use std::fmt;
use std::num::NonZero;
use std::ops::Range;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use smallvec::SmallVec;

use super::binding::{Batchable, Binding, Source};
use super::column::{Buffer, ColumnMut};
use super::outcome::Outcome;
use super::worker::{Task, Worker};
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::jit::TILE;
use crate::value::Type;

/// The fewest rows that a thread takes at a time. Sums depend on it, so for them it never varies.
const CHUNK: usize = 16 << 10;

/// Otherwise a thread takes about this many chunks, which is enough for all to finish together.
const CHUNKS_EACH: usize = 16;

/// The work that is worth starting a thread for, in picoseconds.
const THREAD_COST: usize = 100_000_000;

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
    /// Evaluates into a buffer for each output.
    pub fn run<'o>(&self, outs: impl IntoIterator<Item = ColumnMut<'o>>) -> Result<Outcome> {
        let mut buffers = SmallVec::<[Buffer; 4]>::new();
        outs.into_iter().for_each(|out| buffers.push(out.0));
        self.check_buffers(&buffers)?;
        self.evaluate(&mut buffers)
    }

    pub fn summarize(&self) -> Result<Outcome> {
        self.evaluate(&mut [])
    }

    fn evaluate(&self, buffers: &mut [Buffer]) -> Result<Outcome> {
        self.check()?;
        let bind = |formula, is_filter| {
            Binding::new(formula, is_filter, &self.sources, self.rows, buffers)
        };
        let formula = bind(self.formula, false)?;
        let filter = self.filter.map(|filter| bind(filter, true)).transpose()?;
        let filter = filter.as_ref();
        let bindings = || filter.into_iter().chain([&formula]);

        let is_direct = !buffers.is_empty()
            && filter.is_none()
            && formula.is_direct()
            && buffers.iter().all(Buffer::is_direct);
        let block_rows = (bindings().map(|binding| binding.block_rows(is_direct)))
            .fold(self.rows.max(1).next_multiple_of(TILE), usize::min);
        let are_failures_fatal = self.on_error == OnError::Raise;
        let task = Task { formula: &formula, filter, is_direct, block_rows, are_failures_fatal };

        let threads = self.thread_count(bindings());
        let mut outcome = match threads {
            _ if buffers.is_empty() => self.in_chunks(task, buffers, threads, CHUNK),
            1 => Worker::new(task).chunk(0..self.rows, buffers),
            _ => {
                let rows = (self.rows / (CHUNKS_EACH * threads)).next_multiple_of(CHUNK);
                self.in_chunks(task, buffers, threads, rows.max(CHUNK))
            }
        };
        outcome.first_error.take_if(|_| are_failures_fatal).map_or(Ok(outcome), Err)
    }

    /// Chunks are taken in order, and each is finished. So when one fails, all before it are done too.
    #[inline(never)]
    fn in_chunks(
        &self,
        task: Task,
        buffers: &mut [Buffer],
        threads: usize,
        chunk_rows: usize,
    ) -> Outcome {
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
            let mut worker = Worker::new(task);
            let evaluate = |(mut buffers, rows): (Vec<Buffer>, Range<usize>)| {
                let outcome = worker.chunk(rows.clone(), &mut buffers);
                if task.are_failures_fatal && outcome.first_error.is_some() {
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
        outcome
    }

    fn check(&self) -> Result<()> {
        let units = || self.filter.iter().chain([&self.formula]).map(|formula| formula.unit);
        if let Some((name, _)) = self
            .sources
            .iter()
            .find(|(name, _)| units().all(|unit| unit.input_named(name).is_none()))
        {
            return Err(ErrorKind::Input.error(format!("the formula has no input `{name}`")));
        }
        if let Some(ty) = self.filter.map(|filter| filter.unit.outputs[0].ty)
            && !matches!(ty, Type::Bool | Type::F32 | Type::F64)
            && ty.integer().is_none()
        {
            return Err(ErrorKind::Type
                .error(format!("a filter must give a Boolean or a number, not a {ty}")));
        }
        Ok(())
    }

    fn check_buffers(&self, buffers: &[Buffer]) -> Result<()> {
        let wrong = |message: String| Err(ErrorKind::Input.error(message));
        let outputs = &self.formula.unit.outputs;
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
        if chunks <= 1 || self.threads == NonZero::new(1) {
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
