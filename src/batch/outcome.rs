//! What a batch reports.

use smallvec::SmallVec;

use super::failures::Failures;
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
    pub(super) failures: Failures,
    pub(super) validity: SmallVec<[Bitmap; 1]>,
    pub(super) kept: Bitmap,
    pub(super) summaries: Vec<Summary>,
    /// For each output, the lowest row that is null, apart from dropped rows that stay as they were.
    pub(super) first_nulls: SmallVec<[Option<usize>; 1]>,
    pub(super) rounded_inputs: Vec<String>,
}

impl Outcome {
    /// How many rows failed, and were made null.
    pub fn failed(&self) -> usize {
        self.failures.count
    }

    /// The error of the lowest of those rows.
    pub fn first_error(&self) -> Option<&Error> {
        self.failures.first.as_ref()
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

    /// After [`Batch::summarize`](crate::Batch::summarize) or [`Batch::reduce`](crate::Batch::reduce), the
    /// summary of each output. Such an outcome says nothing of single rows.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// The inputs that had a 64-bit integer which was rounded, since the formula reads them only as doubles.
    /// That takes a magnitude above 2^53.
    pub fn rounded_inputs(&self) -> &[String] {
        &self.rounded_inputs
    }

    #[cfg(feature = "python")]
    pub(crate) fn first_null(&self, output: usize) -> Option<usize> {
        self.first_nulls[output]
    }

    /// Takes in the outcome of the rows that follow.
    pub(super) fn append(&mut self, later: Outcome) {
        self.failures.append(later.failures);
        for (first, later) in self.first_nulls.iter_mut().zip(later.first_nulls) {
            *first = (*first).into_iter().chain(later).min();
        }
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

    /// Removes the flagged rows of the block that begins at `start`.
    pub fn remove(&mut self, start: usize, flags: &[u8]) {
        RowSet::from_booleans(flags).clear_in(self.spell_out(), start);
    }

    /// `self` must end at a whole byte.
    fn append(&mut self, mut later: Bitmap) {
        if self.bytes.is_some() || later.bytes.is_some() {
            self.spell_out().append(later.spell_out());
        }
        self.rows += later.rows;
    }
}
