//! Which rows are reduced together: all of them, or those that differ only along some axes.

use std::ops::Range;

use super::layout::{Layout, Run};
use crate::jit::{MOST_LANES, SUMMED_ROWS};

/// The group of each row. Groups are numbered in the row-major order of the axes that are kept.
#[derive(Clone)]
pub(crate) struct Groups {
    /// A reduced axis has the stride 0, so the innermost stride is 0 or 1.
    layout: Layout,
    count: usize,
}

/// Some rows of a block that go into one group, or each into the next.
pub(super) struct Stretch<'b> {
    pub rows: Range<usize>,
    /// That of the first row.
    pub group: usize,
    pub is_one_group: bool,
    /// A flag for each of these rows.
    pub nulls: Option<&'b [u8]>,
}

impl Stretch<'_> {
    /// Its first rows, in which a kernel leaves the sum of each lane.
    #[inline(always)]
    pub fn lanes(self) -> Self {
        Stretch { rows: self.rows.start..self.rows.start + MOST_LANES, ..self }
    }
}

impl Groups {
    /// A stretch of one group ends at each multiple of this many rows. Sums depend on it.
    pub(super) const STRETCH: usize = SUMMED_ROWS;

    pub fn whole(rows: usize) -> Groups {
        Groups { layout: Layout::linear(rows, 0), count: 1 }
    }

    /// For rows that are the elements of a shape. Each axis is its extent, and whether it is reduced.
    #[cfg(feature = "python")]
    pub fn along(axes: &[(usize, bool)]) -> Groups {
        let (mut strided, mut count) = (Vec::with_capacity(axes.len()), 1);
        for &(extent, is_reduced) in axes.iter().rev() {
            strided.push((extent, if is_reduced { 0 } else { count as isize }));
            count *= if is_reduced { 1 } else { extent };
        }
        Groups { layout: Layout::new(0, strided.into_iter().rev()), count }
    }

    pub(super) fn all(&self) -> Range<usize> {
        0..self.count
    }

    /// How many groups the rows go round in before they move on to others.
    pub(super) fn open_at_once(&self) -> usize {
        match self.layout.outermost() {
            (_, 0) => self.count,
            (_, stride) => stride as usize,
        }
    }

    /// A range that has the groups of `rows`.
    pub(super) fn around(&self, rows: &Range<usize>) -> Range<usize> {
        match self.layout.outermost() {
            (_, 0) => self.all(),
            (step, stride) => {
                rows.start / step * stride as usize..rows.end.div_ceil(step) * stride as usize
            }
        }
    }

    /// Cuts up the block of `rows`. Rows count from its start, and groups from `first_group`.
    #[inline(always)]
    pub(super) fn stretches<'b>(
        &'b self,
        rows: Range<usize>,
        first_group: usize,
        nulls: Option<&'b [u8]>,
    ) -> impl Iterator<Item = Stretch<'b>> {
        let (mut runs, mut run, mut done) = (self.layout.runs(rows), None::<Run>, 0);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let Run { position, stride, len: left } = run.take().or_else(|| runs.next())?;
                let len = if stride == 0 {
                    left.min(Groups::STRETCH - done % Groups::STRETCH)
                } else {
                    left
                };
                run = (len < left).then(|| Run { position, stride, len: left - len });
                let rows = done..done + len;
                done += len;
                let (group, nulls) =
                    (position as usize - first_group, nulls.map(|nulls| &nulls[rows.clone()]));
                Some(Stretch { rows, group, is_one_group: stride == 0, nulls })
            },
        )
    }
}
