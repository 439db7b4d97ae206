//! Reductions, of all rows or along axes.
//!
//! Elements are always taken with the last index varying fastest, so that the layout of an array does not
//! show in the last bits of a sum.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use smallvec::SmallVec;

use super::error::unlocated;
use super::evaluation::{Evaluated, Evaluation};
use super::grid::{Grid, Shape};
use super::inputs::Object;
use super::ndarray::NdArray;
use super::options::Reduce;
use super::results::{Target, Values};
use super::scalar;
use crate::batch::Groups;
use crate::batch::parts::CHUNK;
use crate::ir::Ty;
use crate::value::{Packed, with_scalar_type};
use crate::{Decimal, Outcome, Reduction, Summary, Type};

/// A stream is held about this many rows at a time, which is enough for several threads.
const WINDOW: usize = 16 * CHUNK;

impl<'py> Evaluation<'_, 'py> {
    pub fn reduce(&mut self, Reduce { figures, are_listed }: &Reduce) -> PyResult<Evaluated<'py>> {
        let (mut earlier, mut first_row) = (None, 0);
        let is_streamed = self.inputs.is_only_a_stream() && !self.options.has_axis();
        while !self.inputs.read(if is_streamed { WINDOW } else { usize::MAX })? {
            let rest = self.inputs.cut_off(CHUNK);
            let grid = self.grid(std::iter::empty())?;
            earlier = Some(self.summarize(
                &grid,
                figures,
                &Groups::whole(grid.rows),
                first_row,
                earlier,
            )?);
            first_row += grid.rows;
            self.inputs.go_on_with(rest);
        }
        let grid = self.grid(std::iter::empty())?;
        let axes = self.options.axes(&grid.shape)?;
        let kept = axes.iter().filter(|(_, is_reduced)| !is_reduced).map(|&(extent, _)| extent);
        let groups = Grid::of(&kept.collect::<Shape>());
        if !groups.shape.is_empty() {
            // If the totals cannot fit in memory, this says so with an exception.
            NdArray::allocate(self.py, &groups, Type::Complex128, false)?;
        }
        let outcome = self.summarize(&grid, figures, &Groups::along(&axes), first_row, earlier)?;

        let mut results = SmallVec::new();
        for (summary, output) in outcome.summaries().iter().zip(self.variant.formula.outputs()) {
            let figure = |reduction| figure(self.py, summary, reduction, output.ty(), &groups);
            results.push(if *are_listed {
                let named = PyDict::new(self.py);
                figures
                    .iter()
                    .try_for_each(|&own| named.set_item(own.to_string(), figure(own)?))?;
                named.into_any()
            } else {
                figure(figures[0])?
            });
        }
        Ok((results, Some(outcome)))
    }

    fn summarize(
        &self,
        grid: &Grid,
        figures: &[Reduction],
        groups: &Groups,
        first_row: usize,
        earlier: Option<Outcome>,
    ) -> PyResult<Outcome> {
        self.run_batch(grid, &|_| false, |batch| {
            batch.job.first_row = first_row;
            batch.job.reduce(figures, groups, earlier)
        })
    }
}

/// One figure for each of the groups, of an output of type `ty`. A group without one is null.
fn figure<'py>(
    py: Python<'py>,
    summary: &Summary,
    reduction: Reduction,
    ty: Type,
    groups: &Grid,
) -> PyResult<Object<'py>> {
    if groups.shape.is_empty() {
        let figure = summary.get(reduction).map_err(unlocated)?;
        return figure
            .map_or(Ok(py.None().into_bound(py)), |figure| scalar::to_python(py, &figure));
    }
    if let Some(figures) = summary.doubles(reduction)
        && let Some(mut array) = NdArray::allocate(py, groups, Type::F64, false)?
    {
        // SAFETY: The array is new, and of doubles.
        unsafe { array.as_mut_slice() }.iter_mut().zip(figures).for_each(|(to, own)| *to = own);
        return Ok(array.object.into_bound(py));
    }
    let ty = reduction.ty(ty).map_err(unlocated)?;
    let (mut target, mut nulls) = (Target::allocate(py, groups, ty, true)?, Vec::new());
    let mut get = |group| {
        let figure = summary.get_in(group, reduction).map_err(unlocated)?;
        nulls.extend(figure.is_none().then_some(group));
        PyResult::Ok(figure)
    };
    match &mut target.values {
        Values::Array(array) => with_scalar_type!(ty, T => {
            let blank = T::from_words([Ty::of(ty).0.blank(); 2]);
            // SAFETY: The array is new, and of this type.
            for (group, value) in unsafe { array.as_mut_slice::<T>() }.iter_mut().enumerate() {
                *value = get(group)?.and_then(|figure| T::from_value(&figure)).unwrap_or(blank);
            }
        }, _ => unreachable!("a {ty} is boxed")),
        Values::Boxed(values) => {
            for (group, value) in values.iter_mut().enumerate() {
                *value = get(group)?.unwrap_or(Decimal::default().into());
            }
        }
    }
    if let Some(mask) = &mut target.mask {
        // SAFETY: The array is new, and of Booleans.
        let flags = unsafe { mask.as_mut_slice::<bool>() };
        nulls.iter().for_each(|&group| flags[group] = true);
    }
    target.into_result(py, groups, ty, !nulls.is_empty(), false)
}
