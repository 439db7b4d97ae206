//! One call of a formula: its operands, its buffers, and the run without the GIL.

use std::sync::Arc;

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::buffer::{self, Buffer, overlap};
use super::error::{located, without_gil};
use super::operand::{Data, Operand};
use super::scalar;
use super::variants::{Variant, Variants};
use crate::{Batch, Comparison, Error, OnError, Outcome, Type, Value};

pub(super) struct Evaluation<'a> {
    variants: &'a Variants,
    operands: &'a [Option<Operand>],
    pub variant: Arc<Variant>,
}

/// How a batch is to run.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub rows: usize,
    /// 0 is one for each core.
    pub threads: usize,
    pub on_error: OnError,
}

/// Where an output goes.
pub(super) enum Target {
    /// A writable array that shares memory with no other target, and with no operand that it is not.
    Array(Py<PyAny>, Buffer),
    /// For the types that NumPy holds as objects.
    Values(Vec<Value>),
}

impl Target {
    fn buffer(&self) -> Option<&Buffer> {
        if let Target::Array(_, buffer) = self { Some(buffer) } else { None }
    }

    /// The array, or else a list.
    pub fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        match self {
            Target::Array(array, _) => Ok(array.into_bound(py)),
            Target::Values(values) => {
                let items = values.iter().map(|value| scalar::to_python(py, value));
                Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
            }
        }
    }
}

impl<'a> Evaluation<'a> {
    pub fn new(
        py: Python,
        variants: &'a Variants,
        operands: &'a [Option<Operand>],
    ) -> PyResult<Evaluation<'a>> {
        Ok(Evaluation { variants, operands, variant: variants.get(py, operands)? })
    }

    /// `out` as the target of the output that follows `earlier`, if it can be written where it lies.
    pub fn adopt(&self, out: &Bound<PyAny>, buffer: Buffer, earlier: &[Target]) -> Option<Target> {
        let addresses = buffer.addresses();
        let is_safe = |operand: &Operand| operand.is(&buffer) || !operand.reads(&addresses);
        let is_usable = buffer.is_writable()
            && buffer.ty == self.variant.formula.outputs().get(earlier.len())?.ty()
            && self.operands.iter().flatten().all(is_safe)
            && !earlier
                .iter()
                .filter_map(Target::buffer)
                .any(|b| overlap(&b.addresses(), &addresses));
        is_usable.then(|| Target::Array(out.clone().unbind(), buffer))
    }

    /// A new target.
    pub fn allocate(py: Python, ty: Type, shape: &[usize]) -> PyResult<Target> {
        let no_room = || PyMemoryError::new_err("there is no room for the result");
        if let Some(dtype) = buffer::dtype(ty) {
            let array = buffer::empty(py, shape, dtype)?;
            let buffer = Buffer::new(&array).ok_or_else(no_room)?;
            return Ok(Target::Array(array.unbind(), buffer));
        }
        let (mut values, rows) = (Vec::new(), shape.iter().product());
        values.try_reserve_exact(rows).map_err(|_| no_room())?;
        values.resize(rows, Value::Bool(false));
        Ok(Target::Values(values))
    }

    /// Evaluates operands that are all uniform.
    pub fn run_once(&self, py: Python) -> PyResult<Value> {
        let value = |operand: &Operand| match &operand.data {
            Data::Uniform(value) => Some(value.clone()),
            _ => None,
        };
        let values: Vec<Value> = self.operands.iter().flatten().filter_map(value).collect();
        let formula = &self.variant.formula;
        without_gil(py, || formula.eval(&values).map_err(|error| located(&error, formula.source())))
    }

    /// Evaluates into a target for each output.
    pub fn run(&self, py: Python, settings: Settings, targets: &mut [Target]) -> PyResult<Outcome> {
        without_gil(py, || {
            let batch = self.batch(settings, targets);
            let columns = targets.iter_mut().map(|target| match target {
                // SAFETY: The buffer is writable and shared only with operands that are its very
                // elements, which the batch reads through this column and not through their own.
                Target::Array(_, buffer) => unsafe { buffer.column_mut() },
                Target::Values(values) => values.into(),
            });
            let outcome = batch.and_then(|batch| batch.run_all(columns));
            outcome.map_err(|error| self.exception(&error))
        })
    }

    pub fn summarize(&self, py: Python, settings: Settings) -> PyResult<Outcome> {
        without_gil(py, || {
            let outcome = self.batch(settings, &[]).and_then(|batch| batch.summarize());
            outcome.map_err(|error| self.exception(&error))
        })
    }

    /// Compares the engines on the operands or, given a seed, on generated rows of their types.
    pub fn compare(&self, py: Python, rows: usize, seed: Option<u64>) -> PyResult<Comparison> {
        let formula = &self.variant.formula;
        let places = self.variants.formula_variables().iter().copied();
        let compare = || match seed {
            Some(seed) => formula.compare(rows, seed),
            None => self.bind(formula.batch(rows), places, &[])?.compare(),
        };
        without_gil(py, || compare().map_err(|error| located(&error, formula.source())))
    }

    /// The exception for an error of a run, which may be the filter's.
    pub fn exception(&self, error: &Error) -> PyErr {
        let filter = self.variant.filter.as_ref().filter(|_| error.is_in_filter());
        located(error, filter.unwrap_or(&self.variant.formula).source())
    }

    fn batch(&self, settings: Settings, targets: &[Target]) -> crate::Result<Batch<'_>> {
        let Variant { formula, filter, .. } = &*self.variant;
        let batch =
            formula.batch(settings.rows).threads(settings.threads).on_error(settings.on_error);
        self.bind(filter.iter().fold(batch, Batch::filter), 0..self.operands.len(), targets)
    }

    /// Gives `batch` the operands at `places`.
    fn bind<'b>(
        &'b self,
        mut batch: Batch<'b>,
        places: impl Iterator<Item = usize>,
        targets: &[Target],
    ) -> crate::Result<Batch<'b>> {
        for place in places {
            if let Some(operand) = &self.operands[place] {
                let is_shared = |target: &Target| target.buffer().is_some_and(|b| operand.is(b));
                let output = targets.iter().position(is_shared);
                batch = operand.bind(batch, &self.variants.names[place], output)?;
            }
        }
        Ok(batch)
    }
}
