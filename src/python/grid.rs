//! The shape that a call's operands broadcast to, and the order in which its elements become rows.

use pyo3::prelude::*;
use smallvec::SmallVec;

use super::error::refusal;
use super::ndarray::NdArray;
use crate::batch::parts::Layout;
use crate::{Column, ErrorKind};

pub(super) type Shape = SmallVec<[usize; 4]>;

pub(super) struct Grid {
    pub shape: Shape,
    pub rows: usize,
    /// Whether the first index varies fastest, as in Fortran.
    is_transposed: bool,
}

impl Grid {
    /// `shape` must be that of an array.
    pub fn of(shape: &[usize]) -> Grid {
        Grid { shape: shape.into(), rows: shape.iter().product(), is_transposed: false }
    }

    /// The named shapes are broadcast, while those of `outs` must be whole.
    pub fn broadcast<'s>(
        named: impl Iterator<Item = (&'s str, &'s [usize])> + Clone,
        outs: impl Iterator<Item = &'s [usize]> + Clone,
    ) -> PyResult<Grid> {
        let (mut shape, mut do_fit) = (Shape::new(), true);
        for own in named.clone().map(|(_, shape)| shape).chain(outs.clone()) {
            if shape.len() < own.len() {
                shape.insert_many(0, std::iter::repeat_n(1, own.len() - shape.len()));
            }
            for (extent, &own) in shape.iter_mut().rev().zip(own.iter().rev()) {
                do_fit &= own == 1 || *extent == 1 || own == *extent;
                *extent = if own == 1 { *extent } else { own };
            }
        }
        let size =
            shape.iter().try_fold(1isize, |size, &extent| size.checked_mul(extent.max(1) as isize));
        if do_fit && size.is_some() && outs.clone().all(|out| *out == *shape) {
            return Ok(Grid::of(&shape));
        }
        let mut parts: Vec<(&str, &[usize])> = Vec::new();
        for (name, shape) in named.filter(|(_, shape)| !shape.is_empty()) {
            if parts.iter().all(|&(_, known)| known != shape) {
                parts.push((name, shape));
            }
        }
        let show = |(name, shape): (&str, &[usize])| {
            let extents: Vec<_> = shape.iter().map(usize::to_string).collect();
            format!(
                "`{name}` is ({}{})",
                extents.join(", "),
                if shape.len() == 1 { "," } else { "" }
            )
        };
        let parts: Vec<_> =
            parts.into_iter().chain(outs.map(|out| ("out", out))).map(show).collect();
        Err(refusal(
            ErrorKind::Input,
            format!("the shapes do not fit together: {}", parts.join(", ")),
        ))
    }

    /// Goes through the elements in the order that most of these arrays have in memory.
    pub fn follow<'a>(&mut self, arrays: impl Iterator<Item = &'a NdArray>) {
        let vote = |array: &NdArray| {
            let axes = array.shape.iter().zip(&array.strides);
            let mut steps = axes
                .filter(|&(&extent, &stride)| extent > 1 && stride != 0)
                .map(|(_, stride)| stride.abs());
            steps.next().zip(steps.next_back()).map_or(0, |(first, last)| last.cmp(&first) as isize)
        };
        self.is_transposed = self.shape.len() > 1 && arrays.map(vote).sum::<isize>() > 0;
    }

    /// NumPy's name for the order of the rows.
    pub fn order(&self) -> &'static str {
        if self.is_transposed { "F" } else { "C" }
    }

    /// For each row its index in `result.flat`, if that is another.
    pub fn numbering(&self) -> Option<Layout> {
        self.is_transposed.then(|| self.layout(&self.shape, &dense_strides(&self.shape)))
    }

    /// The position of each row in something of this shape, which must broadcast to the grid's.
    pub fn layout(&self, shape: &[usize], strides: &[isize]) -> Layout {
        let missing = self.shape.len() - shape.len();
        let axes = self.shape.iter().enumerate().map(|(axis, &extent)| {
            let own = axis.checked_sub(missing).filter(|&own| shape[own] != 1);
            assert!(own.is_none_or(|own| shape[own] == extent));
            (extent, own.map_or(0, |own| strides[own]))
        });
        if self.is_transposed { Layout::new(0, axes.rev()) } else { Layout::new(0, axes) }
    }

    /// Broadcasts a column whose rows are the elements of `shape`.
    pub fn spread<'c>(&self, column: Column<'c>, shape: &[usize]) -> Column<'c> {
        let layout = self.layout(shape, &dense_strides(shape));
        let is_same = layout == Layout::linear(shape.iter().product(), 1);
        if is_same { column } else { column.picked(&layout) }
    }
}

fn dense_strides(shape: &[usize]) -> SmallVec<[isize; 4]> {
    (1..=shape.len()).map(|axis| shape[axis..].iter().product::<usize>() as isize).collect()
}
