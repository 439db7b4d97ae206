//! Results as NumPy arrays: new ones, or the caller's own.

use pyo3::exceptions::PyMemoryError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList, PyTuple};
use smallvec::SmallVec;

use super::evaluation::{Evaluated, Evaluation};
use super::grid::{Grid, Shape};
use super::inputs::Object;
use super::ndarray::NdArray;
use super::operand::Operand;
use super::scalar;
use crate::{ColumnMut, OnError, Outcome, Type, Value};

/// Where an output is written.
pub(super) struct Target {
    pub values: Values,
    pub mask: Option<NdArray>,
    /// Whether this is the caller's `out`. If so it shares memory with no other target, and with an operand
    /// only element by element.
    is_adopted: bool,
}

pub(super) enum Values {
    Array(NdArray),
    /// For a scalar, and for the types that NumPy holds as objects.
    Boxed(Vec<Value>),
}

/// The caller's array for an output.
struct Out<'py> {
    object: Object<'py>,
    shape: Shape,
    /// Its data and its mask, if those can be written where they lie.
    parts: Option<(NdArray, Option<NdArray>)>,
}

fn helpers(py: Python<'_>) -> PyResult<&Object<'_>> {
    static MODULE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let import = || py.import("exprlift._results").map(|module| module.into_any().unbind());
    Ok(MODULE.get_or_try_init(py, import)?.bind(py))
}

impl Target {
    pub fn allocate(py: Python, grid: &Grid, ty: Type, has_mask: bool) -> PyResult<Target> {
        let array = if grid.shape.is_empty() {
            None
        } else {
            NdArray::allocate(py, grid, ty, ty == Type::Bool && has_mask)?
        };
        let values = match array {
            Some(array) => Values::Array(array),
            None => {
                let mut values = Vec::new();
                let no_room = |_| PyMemoryError::new_err("there is no room for the result");
                values.try_reserve_exact(grid.rows).map_err(no_room)?;
                values.resize(grid.rows, Value::Bool(false));
                Values::Boxed(values)
            }
        };
        let mask = if has_mask { NdArray::allocate(py, grid, Type::Bool, true)? } else { None };
        Ok(Target { values, mask, is_adopted: false })
    }

    fn arrays(&self) -> impl Iterator<Item = &NdArray> {
        let own = if let Values::Array(array) = &self.values { Some(array) } else { None };
        own.into_iter().chain(&self.mask)
    }

    fn column(&mut self, grid: &Grid) -> ColumnMut<'_> {
        // SAFETY: The arrays are new, or else `adopt` has checked them. A batch is told of the operands
        // that they coincide with.
        unsafe {
            let mut column = match &mut self.values {
                Values::Array(array) => ColumnMut::of_strided(array.elements(grid)),
                Values::Boxed(values) => values.into(),
            };
            if let Some(mask) = &self.mask {
                column = column.with_mask(mask.elements(grid), !self.is_adopted);
            }
            if self.is_adopted { column.keeping_dropped_rows() } else { column }
        }
    }

    /// Its values as an array, and its mask.
    fn into_arrays<'py>(
        self,
        py: Python<'py>,
        grid: &Grid,
        ty: Type,
    ) -> PyResult<(Object<'py>, Option<Py<PyAny>>)> {
        let values = match self.values {
            Values::Array(array) => array.object.into_bound(py),
            Values::Boxed(values) => {
                let items = values.iter().map(|value| scalar::to_python(py, value));
                let items = PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?;
                let dtype = super::ndarray::dtype(ty).unwrap_or("object");
                helpers(py)?.call_method1(
                    "shaped",
                    (items, dtype, PyTuple::new(py, &grid.shape)?, grid.order()),
                )?
            }
        };
        Ok((values, self.mask.map(|mask| mask.object)))
    }

    /// A scalar or `None` if the grid has no dimensions. Otherwise an array, with its mask if `is_masked`.
    pub fn into_result<'py>(
        self,
        py: Python<'py>,
        grid: &Grid,
        ty: Type,
        has_nulls: bool,
        is_masked: bool,
    ) -> PyResult<Object<'py>> {
        match &self.values {
            _ if grid.shape.is_empty() && has_nulls => Ok(py.None().into_bound(py)),
            Values::Boxed(values) if grid.shape.is_empty() => scalar::to_python(py, &values[0]),
            _ => match self.into_arrays(py, grid, ty)? {
                arrays if has_nulls || is_masked => {
                    helpers(py)?.call_method1(intern!(py, "masked"), arrays)
                }
                (values, _) => Ok(values),
            },
        }
    }
}

impl<'py> Evaluation<'_, 'py> {
    pub fn write(&mut self) -> PyResult<Evaluated<'py>> {
        self.inputs.read(usize::MAX)?;
        let (py, outputs, mut outs) = (self.py, self.variant.formula.outputs(), self.outs()?);
        let mut grid = self.grid(outs.iter().flatten().map(|out| &out.shape[..]))?;
        let given = outs.iter().flatten().filter_map(|out| Some(&out.parts.as_ref()?.0));
        grid.follow(self.operands().flat_map(Operand::arrays).chain(given));
        let may_have_nulls = self.inputs.has_masks
            || self.variant.filter.is_some()
            || self.options.on_error == OnError::Null
            || self.operands().any(Operand::may_have_nulls);

        let mut targets = SmallVec::<[Target; 1]>::new();
        // The operands that a result is written over.
        let mut overwritten = Vec::new();
        for (index, output) in outputs.iter().enumerate() {
            let parts = outs.get_mut(index).and_then(|out| out.as_mut()?.parts.take());
            targets.push(match parts.and_then(|parts| self.adopt(parts, output.ty(), &targets)) {
                Some(target) => {
                    let is_written =
                        |own: &&NdArray| target.arrays().any(|array| own.coincides_with(array));
                    overwritten
                        .extend(self.operands().flat_map(Operand::arrays).filter(is_written));
                    target
                }
                None => Target::allocate(py, &grid, output.ty(), may_have_nulls)?,
            });
        }
        let is_overwritten =
            |array: &NdArray| overwritten.iter().any(|&own| std::ptr::eq(own, array));
        let is_copied =
            outs.iter().zip(&targets).any(|(out, target)| out.is_some() && !target.is_adopted);
        let outcome = self.run_batch(&grid, &is_overwritten, |batch| {
            batch.job.has_bitmaps = is_copied;
            batch.run_all(targets.iter_mut().map(|target| target.column(&grid)))
        })?;

        let mut results = SmallVec::new();
        for (index, (target, output)) in targets.into_iter().zip(outputs).enumerate() {
            let first_null = outcome.first_null(index);
            results.push(match outs.get_mut(index).and_then(Option::take) {
                Some(out) => {
                    complete(out.object, target, &grid, output.ty(), first_null, &outcome)?
                }
                None => target.into_result(
                    py,
                    &grid,
                    output.ty(),
                    first_null.is_some(),
                    self.inputs.has_masks,
                )?,
            });
        }
        Ok((results, Some(outcome)))
    }

    /// The caller's array for each output, or nothing if there is no `out`.
    fn outs(&self) -> PyResult<Vec<Option<Out<'py>>>> {
        let (Some(out), outputs) = (&self.options.out, self.variant.formula.outputs()) else {
            return Ok(Vec::new());
        };
        if let Some(array) = NdArray::new(out)
            .filter(|own| self.variant.keys().is_none() && own.can_take(outputs[0].ty()))
        {
            return Ok(vec![Some(Out {
                object: out.clone(),
                shape: array.shape.clone(),
                parts: Some((array, None)),
            })]);
        }
        let names: Vec<_> = self.variant.keys().into_iter().flatten().collect();
        type Described<'py> = (Object<'py>, Vec<usize>, Object<'py>, Option<Object<'py>>);
        let described: Vec<Option<Described>> =
            helpers(self.py)?.call_method1("describe_outs", (out, names))?.extract()?;
        let out = |(object, shape, data, mask): Described<'py>| {
            let mask = mask.map_or(Some(None), |mask| NdArray::new(&mask).map(Some));
            Out { object, shape: shape.into(), parts: NdArray::new(&data).zip(mask) }
        };
        Ok(described.into_iter().map(|described| described.map(out)).collect())
    }

    /// The caller's arrays as the target that follows `earlier`, if that is safe.
    fn adopt(
        &self,
        (values, mask): (NdArray, Option<NdArray>),
        ty: Type,
        earlier: &[Target],
    ) -> Option<Target> {
        let fits_values = |mask: &NdArray| {
            mask.can_take(Type::Bool)
                && mask.shape == values.shape
                && !mask.may_share_memory(&values)
        };
        (values.can_take(ty) && mask.iter().all(fits_values)).then_some(())?;
        let is_alone = |own: &NdArray| {
            !self.operands().any(|operand| operand.is_harmed_by(own))
                && !earlier.iter().flat_map(Target::arrays).any(|other| other.may_share_memory(own))
        };
        Some(Target { values: Values::Array(values), mask, is_adopted: true })
            .filter(|own| own.arrays().all(is_alone))
    }
}

/// Brings a result into `out`, unless it was written there, and sees to it that no null is lost.
fn complete<'py>(
    out: Object<'py>,
    target: Target,
    grid: &Grid,
    ty: Type,
    first_null: Option<usize>,
    outcome: &Outcome,
) -> PyResult<Object<'py>> {
    let py = out.py();
    let holds_nulls = target.mask.is_some()
        || matches!(ty, Type::F32 | Type::F64 | Type::Complex64 | Type::Complex128);
    if !target.is_adopted {
        let ((values, nulls), kept) =
            (target.into_arrays(py, grid, ty)?, outcome.kept().map(|bits| PyBytes::new(py, bits)));
        helpers(py)?.call_method1("store", (values, nulls, kept, grid.order(), &out))?;
    } else if let Some(row) = first_null.filter(|_| !holds_nulls) {
        helpers(py)?.call_method1("refuse_nulls", (&out, row))?;
    }
    Ok(out)
}
