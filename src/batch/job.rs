//! Shares out a batch among threads.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZero;
use std::str::FromStr;
use std::sync::{LazyLock, Mutex, PoisonError};

use smallvec::SmallVec;

use super::binding::{Binding, Source};
use super::failures::{Cancel, Policy};
use super::groups::Groups;
use super::layout::Layout;
use super::outcome::Outcome;
use super::pool;
use super::summary::Reduction;
use super::target::ColumnMut;
use super::variant::Batchable;
use super::worker::{Goal, Task, Worker};
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::value::Type;

/// The fewest rows that a thread takes at a time. Sums depend on it, so for them it never varies.
pub(crate) const CHUNK: usize = 16 << 10;

/// Otherwise a thread takes about this many chunks, which is enough for all to finish together.
const CHUNKS_EACH: usize = 16;

/// The work that is worth waking a thread for, in picoseconds.
const THREAD_COST: usize = 50_000_000;

/// What a batch does when a row fails. It displays as `raise` or `null`, and parses from the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnError {
    /// Stops, with the error of the lowest failing row. The buffers are left partly written.
    #[default]
    Raise,
    /// Makes the row null, counts it, and goes on. But rows that run out of steps are slow to fail, so
    /// too many of those stop the batch all the same.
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
    pub cancel: Option<Cancel<'a>>,
    /// The number that errors give each row, for a host that has put its rows in the order of their memory.
    pub numbering: Option<Layout>,
    /// The number of the first row, for a batch that continues another.
    pub first_row: usize,
    /// Whether the outcome lists the rows that are null and those that are kept.
    pub has_bitmaps: bool,
}

impl<'a> Job<'a> {
    pub fn new(formula: Batchable<'a>, rows: usize) -> Job<'a> {
        Job {
            formula,
            filter: None,
            sources: Vec::new(),
            rows,
            threads: None,
            on_error: OnError::default(),
            cancel: None,
            numbering: None,
            first_row: 0,
            has_bitmaps: true,
        }
    }

    /// Evaluates into a target for each output.
    pub fn run<'o>(&self, targets: impl IntoIterator<Item = ColumnMut<'o>>) -> Result<Outcome> {
        let targets: SmallVec<[ColumnMut; 2]> = targets.into_iter().collect();
        self.check_targets(&targets)?;
        self.evaluate(Goal::Write { targets: &targets, has_bitmaps: self.has_bitmaps }, None)
    }

    /// Evaluates into summaries. If `earlier` is the outcome of a multiple of [`CHUNK`] rows before these, the
    /// figures have the bits that one batch of them all would give.
    pub fn reduce(
        &self,
        reductions: &[Reduction],
        groups: &Groups,
        earlier: Option<Outcome>,
    ) -> Result<Outcome> {
        self.evaluate(Goal::Reduce { reductions, groups }, earlier)
    }

    fn evaluate(&self, goal: Goal, earlier: Option<Outcome>) -> Result<Outcome> {
        self.check()?;
        let bind = |formula, is_filter| {
            Binding::new(formula, is_filter, &self.sources, self.rows, goal.targets())
        };
        let mut formula = bind(self.formula, false)?;
        let mut filter = self.filter.map(|filter| bind(filter, true).map(Box::new)).transpose()?;
        formula.is_only_summed = self.wants_only_sums(&formula, goal);
        formula.precompute(self.rows);
        filter.iter_mut().for_each(|filter| filter.precompute(self.rows));

        let policy = Policy {
            are_failures_fatal: self.on_error == OnError::Raise,
            most_out_of_steps: Policy::most_out_of_steps(self.formula.unit.program.max_steps),
            numbering: self.numbering.as_ref(),
            first_row: self.first_row,
            cancel: self.cancel,
            is_cancelled: false.into(),
        };
        let task = Task::new(&formula, filter.as_deref(), goal, &policy, self.rows);
        let mut outcome = self.share_out(&task, earlier);
        for binding in [&formula].into_iter().chain(task.filter) {
            for name in binding.rounded_inputs().map(|input| &binding.formula.inputs[input].name) {
                if !outcome.rounded_inputs.contains(name) {
                    outcome.rounded_inputs.push(name.clone());
                }
            }
        }
        policy.error(&mut outcome.failures).map_or(Ok(outcome), Err)
    }

    /// Whether a kernel may add up the results as it makes them. The last rows of a batch take another
    /// plan, so a short one would not gain.
    fn wants_only_sums(&self, formula: &Binding, goal: Goal) -> bool {
        let Goal::Reduce { reductions, groups } = goal else { return false };
        self.rows >= CHUNK
            && groups.all().len() == 1
            && self.filter.is_none()
            && formula.nulls.is_empty()
            && formula.outputs.iter().all(|&ty| ty == Type::F64)
            && !reductions.iter().any(|own| matches!(own, Reduction::Min | Reduction::Max))
    }

    fn share_out(&self, task: &Task, earlier: Option<Outcome>) -> Outcome {
        let threads = self.thread_count(task.cost);
        let chunk_rows = match task.goal {
            // Each chunk has totals of its own for the groups that it meets, which must not outweigh it.
            Goal::Reduce { groups, .. } => groups.open_at_once().saturating_mul(16),
            Goal::Write { .. } if threads == 1 => self.rows,
            Goal::Write { .. } => self.rows / (CHUNKS_EACH * threads),
        };
        let chunk_rows = chunk_rows.min(self.rows).max(1).next_multiple_of(CHUNK);
        if chunk_rows >= self.rows && earlier.is_none() {
            // SAFETY: The targets are borrowed exclusively, and there is no other thread.
            return unsafe { Worker::new(task, true).run(0..self.rows) };
        }
        let total = earlier.unwrap_or_else(|| task.blank_outcome(0, Groups::all));
        let ledger = Mutex::new(Ledger {
            dealt: 0,
            merged: 0,
            is_closed: false,
            waiting: BTreeMap::new(),
            total,
        });
        let work = |is_caller| {
            let (mut worker, mut done) = (Worker::new(task, is_caller), None);
            loop {
                let mut ledger = ledger.lock().unwrap_or_else(PoisonError::into_inner);
                done.into_iter()
                    .for_each(|(chunk, outcome)| ledger.enter(chunk, outcome, task.policy));
                let (chunk, start) = (ledger.dealt, ledger.dealt * chunk_rows);
                if ledger.is_closed || start >= self.rows {
                    return;
                }
                ledger.dealt += 1;
                drop(ledger);
                // SAFETY: The targets are borrowed exclusively, and each chunk is dealt once.
                done =
                    Some((chunk, unsafe { worker.run(start..self.rows.min(start + chunk_rows)) }));
            }
        };
        match threads {
            1 => work(true),
            _ => pool::run(threads - 1, &|| work(false), || work(true), || task.policy.poll()),
        }
        ledger.into_inner().unwrap_or_else(PoisonError::into_inner).total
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

    fn check_targets(&self, targets: &[ColumnMut]) -> Result<()> {
        let wrong = |message: String| Err(ErrorKind::Input.error(message));
        let outputs = &self.formula.unit.outputs;
        if targets.len() != outputs.len() {
            let (wanted, given) = (outputs.len(), targets.len());
            return wrong(format!(
                "the formula has {wanted} outputs, but {given} buffers were given"
            ));
        }
        for (target, output) in targets.iter().zip(outputs) {
            if let Some(ty) = target.ty().filter(|&ty| ty != output.ty) {
                let message =
                    format!("the result is of type {}, but its buffer of {ty}", output.ty);
                return Err(ErrorKind::Type.error(message));
            }
            if target.len() != self.rows {
                return wrong(format!("the buffer has {} rows, not {}", target.len(), self.rows));
            }
        }
        Ok(())
    }

    fn thread_count(&self, cost: usize) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        let chunks = self.rows.div_ceil(CHUNK);
        if chunks <= 1 || self.threads == NonZero::new(1) {
            return 1;
        }
        let worthwhile = self.rows.saturating_mul(cost) / THREAD_COST;
        self.threads.map_or_else(|| *CORES, NonZero::get).min(chunks).min(worthwhile).max(1)
    }
}

/// Deals out chunks in order, and merges their outcomes in order. A chunk that is dealt is finished, or
/// stops at a failure of its own. So whatever stops the batch, no earlier failure is missed.
struct Ledger {
    dealt: usize,
    merged: usize,
    is_closed: bool,
    /// The outcomes that have overtaken an earlier one, by chunk.
    waiting: BTreeMap<usize, Outcome>,
    total: Outcome,
}

impl Ledger {
    fn enter(&mut self, chunk: usize, outcome: Outcome, policy: &Policy) {
        self.is_closed |= policy.is_cancelled() || policy.is_decided_by(&outcome.failures);
        if chunk != self.merged {
            self.waiting.insert(chunk, outcome);
            return;
        }
        let mut next = Some(outcome);
        while let Some(outcome) = next {
            self.total.append(outcome);
            self.merged += 1;
            next = self.waiting.remove(&self.merged);
        }
        self.is_closed |= policy.is_decided_by(&self.total.failures);
    }
}
