//! What a batch reports.

use smallvec::SmallVec;

use super::row_set::RowSet;
use super::summary::Summary;
use crate::error::Error;

/// What became of the rows of a batch.
///
/// A row is *null* in an output if it uses a null input, if it failed under
/// [`OnError::Null`](crate::OnError::Null), or if the filter dropped it. Its place in the buffer then
/// holds a NaN if the output is a float, and otherwise false, zero or an empty string.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) failed: usize,
    pub(super) first_error: Option<Error>,
    pub(super) validity: SmallVec<[Bitmap; 1]>,
    pub(super) kept: Bitmap,
    pub(super) summaries: Vec<Summary>,
}

impl Outcome {
    /// How many rows failed, and were made null.
    pub fn failed(&self) -> usize {
        self.failed
    }

    /// The error of the lowest of those rows.
    pub fn first_error(&self) -> Option<&Error> {
        self.first_error.as_ref()
    }

    /// Whether a row has no value in the output numbered `output`.
    pub fn is_null(&self, output: usize, row: usize) -> bool {
        self.validity.get(output).is_some_and(|validity| !validity.contains(row))
    }

    /// The rows that have a value in an output, as a bitmap in Arrow's layout, or `None` if all do.
    pub fn validity(&self, output: usize) -> Option<&[u8]> {
        self.validity.get(output)?.bytes.as_deref()
    }

    /// Whether a row passed the filter. Without one, all do.
    pub fn is_kept(&self, row: usize) -> bool {
        self.kept.contains(row)
    }

    /// The rows that passed the filter, as a bitmap in Arrow's layout, or `None` if all did.
    pub fn kept(&self) -> Option<&[u8]> {
        self.kept.bytes.as_deref()
    }

    /// After [`Batch::summarize`](crate::Batch::summarize), the summary of each output. Such an outcome
    /// says nothing of single rows.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// Takes in the outcome of the rows that follow.
    pub(super) fn append(&mut self, later: Outcome) {
        self.failed += later.failed;
        self.first_error = self.first_error.take().or(later.first_error);
        self.validity
            .iter_mut()
            .zip(later.validity)
            .for_each(|(bitmap, later)| bitmap.append(later));
        self.kept.append(later.kept);
        self.summaries
            .iter_mut()
            .zip(&later.summaries)
            .for_each(|(summary, later)| summary.merge(later));
    }
}

/// A set of rows that takes no memory while it has them all.
#[derive(Clone, Debug)]
pub(super) struct Bitmap {
    rows: usize,
    bytes: Option<Vec<u8>>,
}

impl Bitmap {
    pub fn full(rows: usize) -> Bitmap {
        Bitmap { rows, bytes: None }
    }

    fn contains(&self, row: usize) -> bool {
        self.bytes
            .as_ref()
            .is_none_or(|bytes| bytes.get(row / 8).is_some_and(|byte| byte >> (row % 8) & 1 == 1))
    }

    fn spell_out(&mut self) -> &mut Vec<u8> {
        self.bytes.get_or_insert_with(|| {
            let last = (!self.rows.is_multiple_of(8)).then(|| (1 << (self.rows % 8)) - 1);
            std::iter::repeat_n(u8::MAX, self.rows / 8).chain(last).collect()
        })
    }

    /// Removes some rows of the block that begins at `start`.
    pub fn remove(&mut self, start: usize, removed: &RowSet) {
        if !removed.is_empty() {
            removed.clear_in(self.spell_out(), start);
        }
    }

    /// `self` must end at a whole byte.
    fn append(&mut self, mut later: Bitmap) {
        if self.bytes.is_some() || later.bytes.is_some() {
            self.spell_out().append(later.spell_out());
        }
        self.rows += later.rows;
    }
}
