//! Evaluates a formula over a piece of a table, and finds the piece's first failure.

use arrow_array::ArrayRef;
use exprlift::{Batch, Error, Formula, Outcome, Summary};

use super::inputs::{Columns, Inputs};
use super::shape::Rows;
use crate::args::OnError;
use crate::failure::{Problem, Result};
use crate::report::count;

/// What `run` does to every piece.
pub struct Job {
    pub formula: Formula,
    pub condition: Option<Formula>,
    pub inputs: Inputs,
    pub on_error: OnError,
}

/// What was passed over on the way.
#[derive(Default)]
pub struct Tally {
    pub empty_rows: u64,
    failed_rows: u64,
    bad_cells: u64,
    first: Option<Problem>,
}

impl Job {
    /// An array for each output.
    pub fn evaluate(&self, rows: &Rows) -> Result<((Vec<ArrayRef>, Outcome), Tally)> {
        self.perform(rows, |batch| batch.run_arrow())
    }

    /// A summary for each output.
    pub fn summarize(&self, rows: &Rows) -> Result<(Vec<Summary>, Tally)> {
        let (((), outcome), tally) = self.perform(rows, |batch| Ok(((), batch.summarize()?)))?;
        Ok((outcome.summaries().to_vec(), tally))
    }

    fn perform<T>(
        &self,
        rows: &Rows,
        run: impl FnOnce(Batch) -> Result<(T, Outcome), Error>,
    ) -> Result<((T, Outcome), Tally)> {
        let mut columns = self.inputs.read(rows)?;
        self.forgive_dropped_rows(&mut columns)?;
        let raises = self.on_error == OnError::Raise;
        let mode = if raises { exprlift::OnError::Raise } else { exprlift::OnError::Null };
        let batch = columns.batch(&self.formula, self.condition.as_ref())?;
        let done = run(batch.on_error(mode));

        let fatal_cell = columns.bad_cells.iter().find(|cell| raises || cell.fault.needs_flag());
        let done = match (fatal_cell, done) {
            (None, Ok(done)) => done,
            (Some(cell), Ok(_)) => return Err(cell.problem(rows).into()),
            (Some(cell), Err(error)) if Some(cell.row) <= error.row() => {
                return Err(cell.problem(rows).into());
            }
            (_, Err(error)) => return Err(self.problem(&error, rows).into()),
        };
        rows.check()?;

        let first = match (columns.bad_cells.first(), done.1.first_error()) {
            (Some(cell), error) if error.is_none_or(|error| Some(cell.row) <= error.row()) => {
                Some(cell.problem(rows))
            }
            (_, error) => error.map(|error| self.problem(error, rows)),
        };
        let (failed_rows, bad_cells) = (done.1.failed() as u64, columns.bad_cells.len() as u64);
        Ok((done, Tally { empty_rows: rows.empty_rows(), failed_rows, bad_cells, first }))
    }

    /// A row that the condition drops may hold anything, save in the condition's own columns.
    fn forgive_dropped_rows(&self, columns: &mut Columns) -> Result<(), Problem> {
        let Some(condition) = self.condition.as_ref().filter(|_| !columns.bad_cells.is_empty())
        else {
            return Ok(());
        };
        let batch = columns.batch(condition, Some(condition))?;
        let (_, outcome) = batch.on_error(exprlift::OnError::Null).run_arrow()?;
        columns.bad_cells.retain(|cell| {
            let mut tested = condition.inputs().iter().map(|input| input.name());
            outcome.is_kept(cell.row)
                || tested.any(|name| name.eq_ignore_ascii_case(&cell.conversion.name))
        });
        Ok(())
    }

    fn problem(&self, error: &Error, rows: &Rows) -> Problem {
        let formula =
            self.condition.as_ref().filter(|_| error.is_in_filter()).unwrap_or(&self.formula);
        let problem = Problem::in_formula(error, formula.source());
        let Some(row) = error.row() else { return problem };
        let problem = problem.at(&rows.position(row));
        match self.on_error {
            OnError::Raise => problem.note("--on-error null carries on, and counts such rows"),
            OnError::Null => problem,
        }
    }
}

impl Tally {
    pub fn merge(&mut self, later: Self) {
        self.empty_rows += later.empty_rows;
        self.failed_rows += later.failed_rows;
        self.bad_cells += later.bad_cells;
        self.first = self.first.take().or(later.first);
    }

    /// The first failure, with the number of all.
    pub fn summary(self) -> Option<Problem> {
        let counts = [(self.failed_rows, "failing row"), (self.bad_cells, "unreadable cell")];
        let counts: Vec<_> =
            counts.into_iter().filter(|&(n, _)| n > 0).map(|(n, it)| count(n, it)).collect();
        Some(self.first?.note(format!("in all, {} became null", counts.join(" and "))))
    }
}
