//! Evaluates a formula over a piece of a table, and finds the piece's first failure.

use std::collections::BTreeSet;

use arrow_array::{ArrayRef, BooleanArray};
use arrow_buffer::{BooleanBuffer, Buffer};
use exprlift::{Batch, Error, Formula, Outcome, Reduction, Summary};

use super::inputs::{Columns, Inputs};
use super::shape::{Piece, Rows};
use crate::args::OnError;
use crate::failure::{Problem, Result};
use crate::report::count;
use crate::table::Doubts;

/// What `run` does to every piece.
pub struct Job {
    pub formula: Formula,
    pub condition: Option<Formula>,
    pub inputs: Inputs,
    pub on_error: OnError,
    /// The figures that a summary must have.
    pub reductions: Vec<Reduction>,
}

/// Some rows, and an array for each of the formula's outputs.
pub struct Evaluated {
    pub rows: Rows,
    pub results: Vec<ArrayRef>,
    /// Which rows passed the condition, unless all did.
    pub kept: Option<BooleanArray>,
}

/// What was passed over on the way.
#[derive(Default)]
pub struct Tally {
    doubts: Doubts,
    total_line: Option<u64>,
    /// The 64-bit integer inputs that lost digits on their way to a float.
    rounded: BTreeSet<String>,
    failed_rows: u64,
    bad_cells: u64,
    first: Option<Problem>,
}

impl Job {
    pub fn evaluate(&self, rows: Rows) -> Result<(Evaluated, Tally)> {
        let ((results, outcome), tally) = self.perform(&rows, |batch| batch.run_arrow())?;
        let kept =
            outcome.kept().map(|bits| BooleanBuffer::new(Buffer::from(bits), 0, rows.len()).into());
        Ok((Evaluated { rows, results, kept }, tally))
    }

    /// A summary for each output, of no rows yet.
    pub fn start_summaries(&self, no_rows: &Rows) -> Result<Vec<Summary>> {
        Ok(self.summarize_rows(no_rows)?.0)
    }

    /// Adds the rows of a piece to a summary for each output.
    pub fn summarize(
        &self,
        mut totals: Vec<Summary>,
        piece: Piece,
    ) -> Result<(Vec<Summary>, Tally)> {
        let mut tally = Tally::default();
        for rows in piece.into_rows() {
            let (summaries, later) = self.summarize_rows(&rows?)?;
            totals.iter_mut().zip(&summaries).for_each(|(total, later)| total.merge(later));
            tally.merge(later);
        }
        Ok((totals, tally))
    }

    fn summarize_rows(&self, rows: &Rows) -> Result<(Vec<Summary>, Tally)> {
        let (((), outcome), tally) =
            self.perform(rows, |batch| Ok(((), batch.reduce(&self.reductions)?)))?;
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
        let rounded = done.1.rounded_inputs().iter().cloned().collect();
        Ok((done, Tally { rounded, failed_rows, bad_cells, first, ..Tally::of(rows) }))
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
            outcome.is_kept(cell.row) || tested.any(|name| name == cell.conversion.name)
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
    pub fn of(rows: &Rows) -> Self {
        let Rows::Text(records) = rows else { return Self::default() };
        Self { doubts: records.doubts(), total_line: records.total_line(), ..Self::default() }
    }

    pub fn merge(&mut self, later: Self) {
        self.doubts += later.doubts;
        self.total_line = later.total_line.or(self.total_line);
        self.rounded.extend(later.rounded);
        self.failed_rows += later.failed_rows;
        self.bad_cells += later.bad_cells;
        self.first = self.first.take().or(later.first);
    }

    /// What was guessed or changed, although nothing failed.
    pub fn notes(&self) -> Vec<String> {
        let Doubts { empty_rows, remarks, marked_rows } = self.doubts;
        let counted = [
            (empty_rows, "left out", "empty row", ""),
            (remarks, "left out", "remark", "; --comment none reads them as rows"),
            (marked_rows, "kept", "row", " with `#` in front; --comment '#' leaves out such lines"),
        ];
        let counted = (counted.into_iter().filter(|it| it.0 > 0))
            .map(|(number, verb, noun, rest)| format!("{verb} {}{rest}", count(number, noun)));
        let total = self.total_line.map(|line| {
            format!(
                "line {line} looks like a total, and counts as a row; \
                 --skip-footer 1 leaves out a last line"
            )
        });
        let rounded = self.rounded.iter().map(|name| {
            format!(
                "column {name} has whole numbers beyond 2^53, which were rounded to the nearest Double; \
                 -d freebasic, ecl and numpy compute with them exactly"
            )
        });
        counted.chain(total).chain(rounded).collect()
    }

    /// The first failure, with the number of all.
    pub fn summary(self) -> Option<Problem> {
        let counts = [(self.failed_rows, "failing row"), (self.bad_cells, "unreadable cell")];
        let counts: Vec<_> =
            counts.into_iter().filter(|&(n, _)| n > 0).map(|(n, it)| count(n, it)).collect();
        Some(self.first?.note(format!("in all, {} became null", counts.join(" and "))))
    }
}
