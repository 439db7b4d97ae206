//! Sets of the rows of one block.

use std::ops::{BitAndAssign, BitOrAssign, SubAssign};

use crate::interp::block;

/// A bit for each row. The words that are left out at the end are zero, so the usual set, the empty one,
/// costs nothing.
#[derive(Clone, Default)]
pub(super) struct RowSet(Vec<u64>);

impl RowSet {
    /// The rows before `end`.
    pub fn below(end: usize) -> RowSet {
        let last = (!end.is_multiple_of(64)).then(|| (1 << (end % 64)) - 1);
        RowSet(std::iter::repeat_n(u64::MAX, end / 64).chain(last).collect())
    }

    /// The rows of a Boolean column that are true. It is whole tiles long.
    pub fn from_booleans(column: &[u8]) -> RowSet {
        let (groups, []) = column.as_chunks() else { unreachable!("a tile has 64 rows") };
        block::vectorised(
            #[inline(always)]
            || {
                let has_any = |part: &[u8]| part.iter().fold(0, |any, &truth| any | truth) != 0;
                if !column.chunks(1024).any(has_any) {
                    return RowSet::default();
                }
                let mut words = vec![0; groups.len()];
                for (word, group) in words.iter_mut().zip(groups) {
                    *word = gather(group);
                }
                RowSet(words)
            },
        )
    }

    /// Clears its rows in a bitmap in Arrow's layout, where the first is bit `start`.
    pub fn clear_in(&self, bitmap: &mut [u8], start: usize) {
        let (shift, padded) = (start % 8, [&[0], &self.0[..], &[0]].concat());
        let mut words = padded
            .array_windows()
            .map(|&[before, word]| word << shift | before >> 1 >> (63 - shift));
        let (whole, rest) = bitmap[start / 8..].as_chunks_mut();
        for (bytes, gone) in whole.iter_mut().zip(words.clone()) {
            *bytes = (u64::from_le_bytes(*bytes) & !gone).to_le_bytes();
        }
        let last = words.nth(whole.len()).unwrap_or(0).to_le_bytes();
        rest.iter_mut().zip(last).for_each(|(byte, gone)| *byte &= !gone);
    }

    /// The same rows, of a block that starts `start` rows earlier. That is a multiple of 64.
    pub fn after(mut self, start: usize) -> RowSet {
        if !self.0.is_empty() {
            self.0.splice(..0, std::iter::repeat_n(0, start / 64));
        }
        self
    }

    pub fn insert(&mut self, row: usize) {
        self.0.resize(self.0.len().max(row / 64 + 1), 0);
        self.0[row / 64] |= 1 << (row % 64);
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    pub fn len(&self) -> usize {
        block::vectorised(
            #[inline(always)]
            || self.0.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// Its rows, in order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let mut rest = word;
            std::iter::from_fn(move || {
                let lowest = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
                rest &= rest - 1;
                Some(64 * index + lowest)
            })
        })
    }
}

/// The low bits of 64 bytes.
#[inline(always)]
fn gather(bytes: &[u8; 64]) -> u64 {
    // Stacking the eight words leaves the bits as an 8 by 8 matrix, which three swaps transpose.
    let words = bytes.as_chunks().0.iter().enumerate();
    let mut matrix =
        words.fold(0, |matrix, (index, &word)| matrix | u64::from_le_bytes(word) << index);
    for (distance, corners) in
        [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)]
    {
        let swapped = (matrix ^ matrix >> distance) & corners;
        matrix ^= swapped | swapped << distance;
    }
    matrix
}

impl BitOrAssign<&RowSet> for RowSet {
    fn bitor_assign(&mut self, other: &RowSet) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }
}

impl BitAndAssign<&RowSet> for RowSet {
    fn bitand_assign(&mut self, other: &RowSet) {
        self.0.truncate(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= other);
    }
}

impl SubAssign<&RowSet> for RowSet {
    fn sub_assign(&mut self, other: &RowSet) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= !other);
    }
}
