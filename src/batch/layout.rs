//! Where the rows of a column lie: a shape with strides, as in NumPy.
//!
//! Rows are the elements of the shape in row-major order. A *position* is in the unit of the strides,
//! which is a byte for memory and a row for a view of another column.
//!
//! | Column                         | Axes, as (extent, stride) | Positions        |
//! |--------------------------------|---------------------------|------------------|
//! | every other row of six         | (3, 2)                    | 0 2 4            |
//! | three values, broadcast down   | (2, 0) (3, 1)             | 0 1 2 0 1 2      |
//! | two values, broadcast across   | (2, 1) (3, 0)             | 0 0 0 1 1 1      |

use std::ops::{Range, RangeInclusive};

use smallvec::{SmallVec, smallvec};

use crate::error::{ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Axis {
    extent: usize,
    stride: isize,
}

/// Equal layouts give each row the same position, and the other way round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    start: isize,
    /// The outermost first. There is at least one, and no two could be merged.
    axes: SmallVec<[Axis; 2]>,
}

/// Rows that are evenly spaced.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub position: isize,
    pub stride: isize,
    pub len: usize,
}

impl Layout {
    pub fn linear(len: usize, stride: isize) -> Layout {
        let stride = if len > 1 { stride } else { 0 };
        Layout { start: 0, axes: smallvec![Axis { extent: len, stride }] }
    }

    /// Each axis is an extent and a stride. The number of rows must fit a `usize`.
    pub fn new(start: isize, axes: impl IntoIterator<Item = (usize, isize)>) -> Layout {
        let mut merged = SmallVec::<[Axis; 2]>::new();
        for (extent, stride) in axes {
            match merged.last_mut() {
                _ if extent == 0 => return Layout::linear(0, 0),
                _ if extent == 1 => {}
                Some(outer) if stride.checked_mul(extent as isize) == Some(outer.stride) => {
                    *outer = Axis { extent: outer.extent.wrapping_mul(extent), stride };
                }
                _ => merged.push(Axis { extent, stride }),
            }
        }
        if merged.is_empty() {
            merged.push(Axis { extent: 1, stride: 0 });
        }
        Layout { start, axes: merged }
    }

    /// A layout that a host has asked for, whose positions must all be below `len`.
    pub fn within(len: usize, start: usize, shape: &[usize], strides: &[isize]) -> Result<Layout> {
        let wrong = |message: String| Err(ErrorKind::Input.error(message));
        if shape.len() != strides.len() {
            return wrong(format!("{} axes cannot have {} strides", shape.len(), strides.len()));
        }
        if shape.contains(&0) {
            return Ok(Layout::linear(0, 0));
        }
        let rows =
            shape.iter().try_fold(1isize, |n, &extent| n.checked_mul(extent.try_into().ok()?));
        let (Some(_), Ok(start)) = (rows, isize::try_from(start)) else {
            return wrong(format!("a view of the shape {shape:?} from row {start} is too large"));
        };
        let layout = Layout::new(start, shape.iter().copied().zip(strides.iter().copied()));
        let (first, last) = layout.bounds().into_inner();
        if first < 0 || last >= len.min(isize::MAX as usize) as i128 {
            return wrong(format!("the view reaches rows {first} to {last} of a column of {len}"));
        }
        Ok(layout)
    }

    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.extent).product()
    }

    /// The lowest and the highest position.
    pub fn bounds(&self) -> RangeInclusive<i128> {
        let reach = |axis: &Axis| axis.extent.saturating_sub(1) as i128 * axis.stride as i128;
        let (start, reaches) = (self.start as i128, || self.axes.iter().map(reach));
        start + reaches().map(|n| n.min(0)).sum::<i128>()
            ..=start + reaches().map(|n| n.max(0)).sum::<i128>()
    }

    /// Whether it is certain that no two rows come closer than `size`.
    pub fn is_disjoint(&self, size: usize) -> bool {
        let mut axes = self.axes.clone();
        axes.retain(|axis| axis.extent > 1);
        axes.sort_unstable_by_key(|axis| axis.stride.unsigned_abs());
        let widen = |covered: usize, axis: &Axis| {
            let stride = axis.stride.unsigned_abs();
            (stride >= covered).then(|| covered + stride * (axis.extent - 1))
        };
        axes.iter().try_fold(size, widen).is_some()
    }

    /// `view` of these rows, if that can be said with strides.
    pub(super) fn compose(&self, view: &Layout) -> Option<Layout> {
        let [Axis { stride, .. }] = self.axes[..] else { return None };
        let axes = view.axes.iter().map(|axis| (axis.extent, axis.stride * stride));
        Some(Layout::new(self.start + view.start * stride, axes))
    }

    pub fn position(&self, row: usize) -> isize {
        self.runs(row..row + 1).next().map_or(self.start, |run| run.position)
    }

    /// The length of a whole run, and its stride.
    pub(super) fn innermost(&self) -> (usize, isize) {
        let Axis { extent, stride } = self.axes[self.axes.len() - 1];
        (extent, stride)
    }

    /// The rows in one step of the outermost axis, and its stride.
    pub(super) fn outermost(&self) -> (usize, isize) {
        (self.axes[1..].iter().map(|axis| axis.extent).product(), self.axes[0].stride)
    }

    /// The number of rows after which the positions start again, if they do.
    pub(super) fn period(&self) -> Option<usize> {
        let (rows, stride) = self.outermost();
        (stride == 0 && self.axes[0].extent > 1).then_some(rows)
    }

    /// The layout without its broadcast axes.
    pub(super) fn distinct(&self) -> Layout {
        let varying = self.axes.iter().filter(|axis| axis.stride != 0);
        Layout::new(self.start, varying.map(|axis| (axis.extent, axis.stride)))
    }

    /// For each row, its place in [`Layout::distinct`]. Columns that are broadcast alike have the same.
    pub fn repetition(&self) -> Layout {
        let (mut axes, mut next) = (self.axes.clone(), 1);
        for axis in axes.iter_mut().rev().filter(|axis| axis.stride != 0) {
            axis.stride = next;
            next *= axis.extent as isize;
        }
        Layout::new(0, axes.iter().map(|axis| (axis.extent, axis.stride)))
    }

    #[inline(always)]
    pub(super) fn runs(&self, rows: Range<usize>) -> Runs<'_> {
        assert!(rows.start <= rows.end && rows.end <= self.len());
        let (inner, outer) = self.axes.split_last().expect("a layout has an axis");
        let mut runs = Runs {
            outer,
            inner: *inner,
            indices: SmallVec::new(),
            position: self.start,
            skipped: rows.start,
            left: rows.len(),
        };
        if !outer.is_empty() {
            runs.skipped = rows.start % inner.extent;
            let mut rest = rows.start / inner.extent;
            for axis in outer.iter().rev() {
                runs.indices.push(rest % axis.extent);
                runs.position += (rest % axis.extent) as isize * axis.stride;
                rest /= axis.extent;
            }
        }
        runs
    }
}

pub(super) struct Runs<'l> {
    outer: &'l [Axis],
    inner: Axis,
    /// The index on each outer axis, the innermost first.
    indices: SmallVec<[usize; 4]>,
    /// That of index 0 on the inner axis.
    position: isize,
    /// The index on the inner axis where the next run starts.
    skipped: usize,
    left: usize,
}

impl Iterator for Runs<'_> {
    type Item = Run;

    #[inline(always)]
    fn next(&mut self) -> Option<Run> {
        if self.left == 0 {
            return None;
        }
        let Axis { extent, stride } = self.inner;
        let skipped = std::mem::take(&mut self.skipped);
        let len = self.left.min(extent - skipped);
        let run = Run { position: self.position + skipped as isize * stride, stride, len };
        self.left -= len;
        for (index, axis) in self.indices.iter_mut().zip(self.outer.iter().rev()) {
            if *index + 1 < axis.extent {
                *index += 1;
                self.position += axis.stride;
                break;
            }
            self.position -= std::mem::take(index) as isize * axis.stride;
        }
        Some(run)
    }
}
