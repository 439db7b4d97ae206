//! Sets of the rows of one block.

use std::ops::{BitAnd, BitOr, BitOrAssign, Range, Sub};

use super::BLOCK;
use crate::interp::block;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct RowSet([u64; BLOCK / 64]);

impl RowSet {
    pub const EMPTY: RowSet = RowSet([0; _]);

    /// The rows before `end`.
    pub fn below(end: usize) -> RowSet {
        let mut set = RowSet::EMPTY;
        set.0[..end / 64].fill(u64::MAX);
        if let Some(last) = set.0.get_mut(end / 64) {
            *last = (1 << (end % 64)) - 1;
        }
        set
    }

    /// The rows of a Boolean column that are true. It is whole tiles long.
    pub fn from_booleans(column: &[u8]) -> RowSet {
        let (groups, []) = column.as_chunks() else { unreachable!("a tile has 64 rows") };
        let mut set = RowSet::EMPTY;
        block::vectorised(
            #[inline(always)]
            || set.0.iter_mut().zip(groups).for_each(|(word, group)| *word = gather(group)),
        );
        set
    }

    /// Some bits of a bitmap in Arrow's layout.
    pub fn from_bitmap(bitmap: &[u8], bits: Range<usize>) -> RowSet {
        let mut set = RowSet::below(bits.len());
        for (word, start) in set.0.iter_mut().zip(bits.step_by(64)) {
            let bytes = &bitmap[start / 8..];
            let window = bytes.first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
            });
            *word &= (u128::from_le_bytes(window) >> (start % 8)) as u64;
        }
        set
    }

    /// The set as a bitmap in Arrow's layout.
    pub fn bitmap(&self) -> [u8; BLOCK / 8] {
        bytemuck::cast(self.0.map(u64::to_le))
    }

    pub fn insert(&mut self, row: usize) {
        self.0[row / 64] |= 1 << (row % 64);
    }

    pub fn contains(&self, row: usize) -> bool {
        self.0[row / 64] >> (row % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Its rows, in order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rest = |&word: &u64| Some(word & (word - 1)).filter(|&rest| rest != 0);
            let words = std::iter::successors((word != 0).then_some(word), rest);
            words.map(move |word| 64 * index + word.trailing_zeros() as usize)
        })
    }

    fn combine(mut self, other: RowSet, op: impl Fn(u64, u64) -> u64) -> RowSet {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word = op(*word, other));
        self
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

impl BitOr for RowSet {
    type Output = RowSet;

    fn bitor(self, other: RowSet) -> RowSet {
        self.combine(other, |a, b| a | b)
    }
}

impl BitOrAssign for RowSet {
    fn bitor_assign(&mut self, other: RowSet) {
        *self = *self | other;
    }
}

impl BitAnd for RowSet {
    type Output = RowSet;

    fn bitand(self, other: RowSet) -> RowSet {
        self.combine(other, |a, b| a & b)
    }
}

impl Sub for RowSet {
    type Output = RowSet;

    fn sub(self, other: RowSet) -> RowSet {
        self.combine(other, |a, b| a & !b)
    }
}
