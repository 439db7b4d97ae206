//! Evaluation over columns.

use std::borrow::Cow;
use std::fmt;
use std::num::NonZero;

use super::Formula;
use crate::batch::{
    Batchable, Column, ColumnMut, Groups, Job, OnError, Outcome, Reduction, Source,
};
use crate::dialect::Dialect;
use crate::error::Result;
use crate::value::Value;

/// An evaluation over many rows, being set up. [`Formula::batch`] starts one.
///
/// Each input that the formula reads needs a column or a scalar. The results have the same bits as
/// those of single rows, on any number of threads.
///
/// ```
/// use exprlift::{Compiler, OnError, Type};
///
/// let compiler = Compiler::default().input("x", Type::F64).input("k", Type::F64);
/// let formula = compiler.compile("k / x")?;
/// let mut out = [0.0; 3];
/// let outcome = formula
///     .batch(3)
///     .column("x", &[2.0, 0.0, 8.0])
///     .scalar("k", 4.0)
///     .on_error(OnError::Null)
///     .run(&mut out)?;
/// assert_eq!((out[0], out[2]), (2.0, 0.5));
/// assert!(outcome.is_null(0, 1));
/// # Ok::<(), exprlift::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is evaluated until `run`, `run_all` or `summarize`"]
pub struct Batch<'a> {
    pub(super) formula: &'a Formula,
    pub(crate) job: Job<'a>,
    #[cfg(feature = "arrow")]
    pub(super) table: Option<&'a arrow_array::RecordBatch>,
}

impl Formula {
    /// Starts an evaluation over `rows` rows.
    pub fn batch(&self, rows: usize) -> Batch<'_> {
        Batch {
            formula: self,
            job: Job::new(self.batchable(), rows),
            #[cfg(feature = "arrow")]
            table: None,
        }
    }

    /// Whether a row may take long.
    #[cfg(feature = "python")]
    pub(crate) fn has_loops(&self) -> bool {
        self.0.unit.program.main.counts_steps()
    }

    fn batchable(&self) -> Batchable<'_> {
        Batchable { unit: &self.0.unit, cache: &self.0.batches }
    }
}

impl Dialect {
    /// Whether the language has exact decimals. If not, declare a column of them as an input of type `f64`,
    /// which reads each as the nearest double.
    pub fn has_decimals(self) -> bool {
        self == Dialect::Ecl
    }
}

impl<'a> Batch<'a> {
    /// Gives an input a value for each row.
    pub fn column(mut self, input: &'a str, values: impl Into<Column<'a>>) -> Batch<'a> {
        self.job.sources.push((input, Source::Column(values.into())));
        self
    }

    /// Gives an input one value for all rows. Work that depends only on such values is done once.
    pub fn scalar(mut self, input: &'a str, value: impl Into<Value>) -> Batch<'a> {
        self.job.sources.push((input, Source::Scalar(value.into())));
        self
    }

    /// Evaluates only the rows where `condition` is true or not zero. The others are null, and cannot
    /// fail. Its inputs come from the same columns and scalars, by name.
    pub fn filter(mut self, condition: &'a Formula) -> Batch<'a> {
        self.job.filter = Some(condition.batchable());
        self
    }

    /// Uses at most this many threads. The default, which 0 restores, is one for each core. A batch
    /// too small to gain from them uses fewer.
    pub fn threads(mut self, threads: usize) -> Batch<'a> {
        self.job.threads = NonZero::new(threads);
        self
    }

    /// Chooses what happens when a row fails.
    pub fn on_error(mut self, on_error: OnError) -> Batch<'a> {
        self.job.on_error = on_error;
        self
    }

    /// Stops the batch with an [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) error as soon as
    /// `is_cancelled` says so. The buffers are then left partly written.
    ///
    /// It is called only on the thread that runs the batch: between blocks of rows, between rows that are
    /// evaluated alone, and while waiting for other threads. So it should be quick.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicBool, Ordering};
    ///
    /// let formula = exprlift::Compiler::default().compile("1.5")?;
    /// let flag = AtomicBool::new(true);
    /// let is_cancelled = || flag.load(Ordering::Relaxed);
    /// let error = formula.batch(1 << 50).cancel_if(&is_cancelled).summarize().unwrap_err();
    /// assert_eq!(error.kind(), exprlift::ErrorKind::Cancelled);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    pub fn cancel_if(mut self, is_cancelled: &'a (dyn Fn() -> bool + Sync)) -> Batch<'a> {
        self.job.cancel = Some(is_cancelled);
        self
    }

    /// Evaluates a formula with one output into `out`.
    ///
    /// # Errors
    ///
    /// If a column, a scalar or the buffer does not fit the formula. Under [`OnError::Raise`] also if a
    /// row fails, and then the error has its [`row`](crate::Error::row).
    pub fn run<'o>(&self, out: impl Into<ColumnMut<'o>>) -> Result<Outcome> {
        self.run_all([out.into()])
    }

    /// Evaluates into a buffer for each output.
    ///
    /// # Errors
    ///
    /// As for [`Batch::run`].
    pub fn run_all<'o>(&self, outs: impl IntoIterator<Item = ColumnMut<'o>>) -> Result<Outcome> {
        self.complete_job()?.run(outs)
    }

    /// Evaluates straight into the [`summaries`](Outcome::summaries) of the outputs, with no column
    /// in between.
    ///
    /// ```
    /// use exprlift::{Compiler, Reduction, Type, Value};
    ///
    /// let formula = Compiler::default().input("x", Type::F64).compile("x * x")?;
    /// let outcome = formula.batch(3).column("x", &[1.0, 2.0, 3.0]).summarize()?;
    /// assert_eq!(outcome.summaries()[0].get(Reduction::Sum)?, Some(Value::F64(14.0)));
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Batch::run`].
    pub fn summarize(&self) -> Result<Outcome> {
        self.reduce(&Reduction::ALL)
    }

    /// Like [`Batch::summarize`], but faster, since it works out only the figures that are wanted.
    ///
    /// # Errors
    ///
    /// As for [`Batch::run`].
    pub fn reduce(&self, wanted: &[Reduction]) -> Result<Outcome> {
        self.complete_job()?.reduce(wanted, &Groups::whole(self.job.rows), None)
    }

    /// The job, with the columns that come from an Arrow table.
    pub(super) fn complete_job(&self) -> Result<Cow<'_, Job<'a>>> {
        #[cfg(feature = "arrow")]
        if let Some(table) = self.table {
            let mut job = self.job.clone();
            job.sources.extend(self.sources_in(table)?);
            return Ok(Cow::Owned(job));
        }
        Ok(Cow::Borrowed(&self.job))
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Batch").field("rows", &self.job.rows).finish_non_exhaustive()
    }
}
