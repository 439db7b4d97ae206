//! One call of a formula: its batch, and the run without the GIL.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use smallvec::SmallVec;

use super::arrow::ArrowArray;
use super::error::{located, refusal, without_gil};
use super::grid::Grid;
use super::inputs::{Inputs, Object};
use super::ndarray::NdArray;
use super::operand::{Data, Operand};
use super::options::Options;
use super::program::Program;
use super::scalar;
use super::variants::{Variant, key_of};
use crate::{Batch, Comparison, Dialect, Error, ErrorKind, OnError, Outcome, Value};

pub(super) struct Evaluation<'a, 'py> {
    pub py: Python<'py>,
    pub program: &'a Program,
    pub inputs: &'a mut Inputs<'py>,
    pub options: &'a Options<'py>,
    pub variant: Arc<Variant>,
}

/// A result for each output, and what became of the rows, unless there was no batch.
pub(super) type Evaluated<'py> = (SmallVec<[Object<'py>; 2]>, Option<Outcome>);

impl<'a, 'py> Evaluation<'a, 'py> {
    pub fn new(
        py: Python<'py>,
        program: &'a Program,
        inputs: &'a mut Inputs<'py>,
        options: &'a Options<'py>,
    ) -> PyResult<Evaluation<'a, 'py>> {
        let variant = program.variants.get(py, &inputs.operands)?;
        Ok(Evaluation { py, program, inputs, options, variant })
    }

    /// The result, which is a dict if the outputs have names.
    pub fn run(&mut self) -> PyResult<(Object<'py>, Option<Outcome>)> {
        self.program.warned.warn_of_text(self.py, &self.variant)?;
        let (mut results, outcome) = match self.options {
            Options { reduce: Some(reduce), .. } => self.reduce(reduce)?,
            Options { is_arrow: true, .. } => self.write_arrow()?,
            _ => match self.one_row() {
                Some(row) => self.evaluate_row(&row)?,
                None => self.write()?,
            },
        };
        // Rounding is what NumPy itself does in silence.
        let rounded = outcome.iter().flat_map(Outcome::rounded_inputs);
        for name in rounded.filter(|_| self.program.dialect != Dialect::Numpy) {
            let message = format!(
                "`{name}` has 64-bit integers that are rounded, since it is read as a double"
            );
            let hint = "subtract an offset first, or use a language and operations that keep such integers";
            let source = PyString::new(self.py, self.program.variants.source()).unbind();
            self.program.warned.warn(self.py, (message, None, Some(hint.into()), source))?;
        }
        let Some(keys) = self.variant.keys() else { return Ok((results.swap_remove(0), outcome)) };
        let named = PyDict::new(self.py);
        keys.zip(results).try_for_each(|(key, result)| named.set_item(key, result))?;
        Ok((named.into_any(), outcome))
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> + Clone {
        self.inputs.operands.iter().flatten()
    }

    /// The formula's inputs, if they are scalars and there is nothing for a batch to see to.
    fn one_row(&self) -> Option<SmallVec<[Value; 4]>> {
        let Options { out: None, on_error: OnError::Raise, .. } = self.options else { return None };
        let value = |operand: &Operand| match &operand.data {
            Data::Uniform(value @ (Value::I64(_) | Value::U64(_))) => {
                value.get::<f64>().map(|_| value.clone())
            }
            Data::Uniform(value) => Some(value.clone()),
            _ => None,
        };
        self.variant.filter.is_none().then(|| self.operands().map(value).collect())?
    }

    fn evaluate_row(&self, row: &[Value]) -> PyResult<Evaluated<'py>> {
        let formula = &self.variant.formula;
        let values = without_gil(self.py, || {
            formula.eval_all(row).map_err(|error| located(&error, formula.source()))
        })?;
        Ok((
            values
                .iter()
                .map(|value| scalar::to_python(self.py, value))
                .collect::<PyResult<_>>()?,
            None,
        ))
    }

    fn write_arrow(&mut self) -> PyResult<Evaluated<'py>> {
        self.inputs.read(usize::MAX)?;
        let grid = self.grid(std::iter::empty())?;
        if grid.shape.len() > 1 {
            let message = format!(
                "an Arrow array has one dimension, and the result has {}",
                grid.shape.len()
            );
            return Err(refusal(ErrorKind::Input, message));
        }
        let (arrays, outcome) = self.run_batch(&grid, &|_| false, |batch| batch.run_arrow())?;
        let outputs = self.variant.formula.outputs().iter().zip(arrays);
        let results = outputs.map(|(output, array)| {
            Ok(Bound::new(self.py, ArrowArray::new(key_of(output), array))?.into_any())
        });
        Ok((results.collect::<PyResult<_>>()?, Some(outcome)))
    }

    /// Compares the engines on the operands or, given rows and a seed, on generated rows of their types.
    pub fn compare(&mut self, generated: Option<(usize, u64)>) -> PyResult<Comparison> {
        let variant = self.variant.clone();
        let (formula, blame) =
            (&variant.formula, |error| located(&error, variant.formula.source()));
        if let Some((rows, seed)) = generated {
            return without_gil(self.py, || formula.compare(rows, seed).map_err(blame));
        }
        self.inputs.read(usize::MAX)?;
        let grid = self.grid(std::iter::empty())?;
        let mut batch = formula.batch(grid.rows);
        let places = self.program.variants.formula_places().iter().copied();
        self.bind(&mut batch, places, &grid, &|_| false).map_err(blame)?;
        without_gil(self.py, || batch.compare().map_err(blame))
    }

    /// The shape of the result, which `outs` must have.
    pub fn grid<'s>(&'s self, outs: impl Iterator<Item = &'s [usize]> + Clone) -> PyResult<Grid> {
        let named = self.program.variants.variables.names.iter().zip(&self.inputs.operands);
        Grid::broadcast(
            named.filter_map(|(name, operand)| Some((name.as_str(), operand.as_ref()?.shape()))),
            outs,
        )
    }

    /// Sets up the batch of `grid`, and has `run` run it without the GIL. Ctrl-C cancels it.
    pub fn run_batch<T: Send>(
        &self,
        grid: &Grid,
        is_overwritten: &dyn Fn(&NdArray) -> bool,
        run: impl FnOnce(&mut Batch) -> crate::Result<T> + Send,
    ) -> PyResult<T> {
        let signals = Signals::default();
        let is_interrupted = || signals.is_interrupted();
        let Variant { formula, filter, .. } = &*self.variant;
        let batch =
            formula.batch(grid.rows).threads(self.options.threads).on_error(self.options.on_error);
        let mut batch = filter.iter().fold(batch.cancel_if(&is_interrupted), Batch::filter);
        batch.job.numbering = grid.numbering();
        let outcome =
            match self.bind(&mut batch, 0..self.inputs.operands.len(), grid, is_overwritten) {
                Ok(()) => without_gil(self.py, || Ok(run(&mut batch)))?,
                Err(error) => Err(error),
            };
        outcome.map_err(|error| signals.take_exception().unwrap_or_else(|| self.exception(&error)))
    }

    /// Gives `batch` the operands at `places`.
    fn bind<'b>(
        &'b self,
        batch: &mut Batch<'b>,
        places: impl Iterator<Item = usize>,
        grid: &Grid,
        is_overwritten: &dyn Fn(&NdArray) -> bool,
    ) -> crate::Result<()> {
        for place in places {
            if let Some(operand) = &self.inputs.operands[place] {
                let name = &self.program.variants.variables.names[place];
                let source =
                    operand.source(grid, is_overwritten).map_err(|error| error.about(name))?;
                batch.job.sources.push((name, source));
            }
        }
        Ok(())
    }

    /// The exception for an error of a run, which may be the filter's. Scalars alone have no rows.
    pub fn exception(&self, error: &Error) -> PyErr {
        let filter = self.variant.filter.as_ref().filter(|_| error.is_in_filter());
        let exception = located(error, filter.unwrap_or(&self.variant.formula).source());
        if self.options.out.is_none() && self.operands().all(|operand| operand.shape().is_empty()) {
            // This fails only if the exception has turned out to be an interrupt.
            _ = exception.value(self.py).setattr("row", self.py.None());
        }
        exception
    }
}

/// Lets Python's signal handlers run now and then during a batch.
#[derive(Default)]
struct Signals(Mutex<(Option<Instant>, Option<PyErr>)>);

impl Signals {
    /// Taking the GIL can mean waiting for another thread, so it must be rare.
    const INTERVAL: Duration = Duration::from_millis(100);

    fn is_interrupted(&self) -> bool {
        let (last_check, exception) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        if now - *last_check.get_or_insert(now) >= Signals::INTERVAL {
            *exception = Python::try_attach(|py| py.check_signals().err()).flatten();
            *last_check = Some(Instant::now());
        }
        exception.is_some()
    }

    fn take_exception(&self) -> Option<PyErr> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).1.take()
    }
}
