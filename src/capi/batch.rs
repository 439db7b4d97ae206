//! Batches over the caller's arrays.

use std::ffi::{c_int, c_void};
use std::ops::Range;

use super::arrays::{Array, Operand, RawColumn, RawOutput};
use super::failure::{Failure, Result};
use super::types::{self, with_type};
use crate::{Column, Formula, OnError, Outcome, Type};

/// How many results are held at a time on their way to doubles.
const STAGED_VALUES: usize = 1 << 18;

/// Room for one value of any type that has a code. Zeros are valid in all of them.
type Slot = [u64; 2];

/// `exprlift_cancelled`.
pub(super) type Cancelled = unsafe extern "C" fn(*mut c_void) -> c_int;

/// How a batch is run.
pub(super) struct Settings {
    pub threads: usize,
    pub on_error: OnError,
    pub is_cancelled: Option<Cancelled>,
    pub context: *mut c_void,
}

// SAFETY: The library asks whether a batch is cancelled only on the thread that runs it.
unsafe impl Sync for Settings {}

impl Settings {
    /// # Safety
    ///
    /// The function must be safe to call with the context.
    unsafe fn ask_whether_cancelled(&self) -> bool {
        // SAFETY: The caller vouches for it.
        self.is_cancelled.is_some_and(|is_cancelled| unsafe { is_cancelled(self.context) } != 0)
    }
}

/// The rows that failed and did not stop the batch.
#[derive(Default)]
pub(super) struct Failed {
    pub count: usize,
    pub lowest: Option<Failure>,
}

/// A batch whose arrays are known to be sound for as long as it lives.
pub(super) struct Job<'a> {
    formula: &'a Formula,
    operands: Vec<Operand>,
    results: Vec<Array>,
    rows: usize,
    settings: Settings,
}

impl<'a> Job<'a> {
    /// Takes a column for each input, and room for `rows` values of each output.
    ///
    /// # Safety
    ///
    /// Each array whose address can be right must be as it is described, and be left to the job while that
    /// lives. The function in `settings` must be safe to call with its context.
    pub unsafe fn new(
        formula: &'a Formula,
        columns: &[RawColumn],
        outputs: &[RawOutput],
        rows: usize,
        settings: Settings,
    ) -> Result<Job<'a>> {
        let mut results = Vec::new();
        for (index, (raw, output)) in outputs.iter().zip(formula.outputs()).enumerate() {
            let what =
                if outputs.len() == 1 { "`results`" } else { &format!("`results[{index}]`") };
            results.push(raw.check(output, rows, &results, what)?);
        }
        let operands = (columns.iter().zip(formula.inputs()))
            // SAFETY: The caller vouches for the columns.
            .map(|(column, input)| unsafe { column.check(input, rows, &results) })
            .collect::<Result<_>>()?;
        Ok(Job { formula, operands, results, rows, settings })
    }

    pub fn run(&self) -> Result<Failed> {
        let types = self.formula.outputs().iter().map(|output| output.ty());
        if !types.eq(self.results.iter().map(|result| result.ty)) {
            return self.run_converting();
        }
        let is_input = |result: Array| {
            self.operands.iter().any(|it| matches!(it, Operand::Array(array) if *array == result))
        };
        for &result in self.results.iter().filter(|&&it| it.ty == Type::Bool && !is_input(it)) {
            // SAFETY: The array is the job's to write. Zeros make valid Booleans of whatever was there.
            unsafe { result.values.write_bytes(0, result.bytes()) };
        }
        // SAFETY: The results hold valid values, and overlap an operand only by being it.
        let outcome = unsafe { self.evaluate(0..self.rows, &self.results) }?;
        Ok(Failed {
            count: outcome.failed(),
            lowest: outcome.first_error().cloned().map(Into::into),
        })
    }

    /// # Safety
    ///
    /// Each of `outs` must be writable, hold valid values for `rows`, and overlap no other. It may overlap
    /// an operand only by being those rows of it.
    unsafe fn evaluate(&self, rows: Range<usize>, outs: &[Array]) -> crate::Result<Outcome> {
        let settings = &self.settings;
        // SAFETY: Whoever made the job vouches for the function.
        let is_cancelled = || unsafe { settings.ask_whether_cancelled() };
        let mut batch =
            self.formula.batch(rows.len()).threads(settings.threads).on_error(settings.on_error);
        if settings.is_cancelled.is_some() {
            batch = batch.cancel_if(&is_cancelled);
        }
        for (input, operand) in self.formula.inputs().iter().zip(&self.operands) {
            batch = match operand {
                Operand::Scalar(value) => batch.scalar(input.name(), value.clone()),
                Operand::Array(array) => {
                    let array = array.part(rows.clone());
                    let in_place = outs.iter().position(|&out| out == array).map(Column::in_place);
                    // SAFETY: Its values have been checked, and are not written to.
                    batch
                        .column(input.name(), in_place.unwrap_or_else(|| unsafe { array.column() }))
                }
            };
        }
        // SAFETY: The caller vouches for them, and `batch` borrows none.
        batch.run_all(outs.iter().map(|out| unsafe { out.column_mut() }))
    }

    /// Evaluates a stretch of rows at a time into buffers of the outputs' own types.
    fn run_converting(&self) -> Result<Failed> {
        let stretch = (STAGED_VALUES / self.results.len()).min(self.rows).max(1);
        let mut slots = vec![Slot::default(); stretch * self.results.len()];
        let buffers: Vec<_> = (slots.chunks_mut(stretch).zip(self.formula.outputs()))
            .map(|(slots, it)| Array {
                values: slots.as_mut_ptr().cast(),
                count: stretch,
                ty: it.ty(),
            })
            .collect();
        let mut failed = Failed::default();
        for start in (0..self.rows).step_by(stretch) {
            // SAFETY: The buffers start as zeros, and nothing else uses them.
            let later = unsafe { self.convert(start..self.rows.min(start + stretch), &buffers) }?;
            failed.count += later.count;
            failed.lowest = failed.lowest.or(later.lowest);
        }
        Ok(failed)
    }

    /// Evaluates `rows` into `buffers`, and moves them on to the results.
    ///
    /// # Safety
    ///
    /// The buffers must be writable, hold valid values, and overlap nothing.
    unsafe fn convert(&self, rows: Range<usize>, buffers: &[Array]) -> Result<Failed> {
        let staged: Vec<_> = buffers.iter().map(|buffer| buffer.part(0..rows.len())).collect();
        let located = |error: &crate::Error| {
            let row = error.row().map(|row| rows.start + row);
            row.into_iter().fold(Failure::from(error.clone()), Failure::in_row)
        };
        // SAFETY: The caller vouches for the buffers.
        let outcome = match unsafe { self.evaluate(rows.clone(), &staged) } {
            Ok(outcome) => outcome,
            Err(error) => {
                // A lower row may have a result that does not convert.
                if let Some(row @ 1..) = error.row() {
                    // SAFETY: As above.
                    unsafe { self.convert(rows.start..rows.start + row, buffers) }?;
                }
                return Err(located(&error));
            }
        };

        let (mut lowest, mut is_unfit) =
            (outcome.first_error().map(located), vec![false; rows.len()]);
        for (output, (&from, result)) in staged.iter().zip(&self.results).enumerate() {
            let to = result.part(rows.clone());
            if from.ty == to.ty {
                // SAFETY: They have one size, and the results are the job's to write.
                unsafe { to.values.copy_from_nonoverlapping(from.values, to.bytes()) };
                continue;
            }
            with_type!(from.ty, T => {
                // SAFETY: Results of another type than their own are doubles, and no batch borrows them now.
                let (values, doubles) = unsafe { (from.slice::<T>(), to.slice_mut::<f64>()) };
                for (row, (&value, double)) in values.iter().zip(doubles).enumerate() {
                    let exact = types::exact_double(&value.into());
                    *double = exact.filter(|_| !outcome.is_null(output, row)).unwrap_or(f64::NAN);
                    is_unfit[row] |= exact.is_none();
                    let row = rows.start + row;
                    if exact.is_none() && lowest.as_ref().is_none_or(|it| it.row() > Some(row)) {
                        lowest = Some(types::inexact(&value.into()).in_row(row));
                    }
                }
            })
        }
        let count = outcome.failed() + is_unfit.into_iter().filter(|&it| it).count();
        match lowest {
            Some(failure) if self.settings.on_error == OnError::Raise => Err(failure),
            lowest => Ok(Failed { count, lowest }),
        }
    }
}
