//! The class that the Python source drives. `_native.pyi` documents its methods.

use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use smallvec::{SmallVec, smallvec};

use super::buffer::{self, Buffer};
use super::error::{about, instance, located, refusal, span_converter, unlocated, without_gil};
use super::evaluation::{Evaluation, Settings};
use super::operand::{Data, Operand, Prepared};
use super::scalar;
use super::variants::Variants;
use crate::{
    Compiler, Cpu, Dialect, Error, ErrorKind, Execution, OnError, Outcome, Reduction, Span, View,
};

type Object<'py> = Bound<'py, PyAny>;
type Operands<'py> = Vec<Option<Prepared<'py>>>;
type Bitmap<'py> = Option<Bound<'py, PyBytes>>;
/// The fields of `exprlift.Note`.
type Note = (String, Option<(usize, usize)>, Option<String>, Py<PyString>);

#[pyclass(frozen, module = "exprlift._native")]
pub(super) struct Program {
    dialect: Dialect,
    variants: Variants,
    #[pyo3(get)]
    outputs: Vec<String>,
    #[pyo3(get)]
    has_filter: bool,
}

/// `exprlift._native.Run`.
#[derive(IntoPyObject)]
struct Run<'py> {
    results: Vec<Object<'py>>,
    validity: Vec<Bitmap<'py>>,
    kept: Bitmap<'py>,
    failed: usize,
    first_error: Option<Object<'py>>,
}

/// `exprlift._native.Facts`.
#[derive(IntoPyObject)]
struct Facts {
    execution: String,
    dtypes: Vec<&'static str>,
    fallbacks: Vec<Note>,
    warnings: Vec<Note>,
}

/// `exprlift._native.Verdict`.
#[derive(IntoPyObject)]
struct Verdict {
    rows: usize,
    differing: usize,
    differences: Vec<(usize, String)>,
    seconds: Vec<(&'static str, f64)>,
    report: String,
}

#[pymethods]
impl Program {
    #[new]
    fn new(
        py: Python,
        source: String,
        dialect: &str,
        engine: &str,
        divide_by_zero: &str,
        filter: Option<String>,
        outputs: Vec<String>,
    ) -> PyResult<Program> {
        let dialect = choice(dialect)?;
        let compiler =
            Compiler::new(dialect).engine(choice(engine)?).divide_by_zero(choice(divide_by_zero)?);
        let has_filter = filter.is_some();
        let variants = without_gil(py, || Variants::new(compiler, source, &outputs, filter))?;
        Ok(Program { dialect, variants, outputs, has_filter })
    }

    #[getter]
    fn variables(&self) -> &[String] {
        &self.variants.names
    }

    #[getter]
    fn dialect(&self) -> String {
        self.dialect.to_string()
    }

    #[getter]
    fn integer_dtype(&self) -> Option<&'static str> {
        buffer::dtype(self.dialect.integer_type())
    }

    fn run_plain<'py>(
        &self,
        inputs: &Object<'py>,
        out: Option<&Object<'py>>,
        threads: Option<&Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        let py = inputs.py();
        let threads = threads.map_or(Some(0), |most| most.extract().ok().filter(|&most| most > 0));
        let (Some(operands), Some(threads)) = (self.plain_operands(inputs), threads) else {
            return Ok(None);
        };
        let mut shapes = operands.iter().flatten().filter_map(|operand| match &operand.data {
            Data::Buffer(buffer) => Some(buffer.shape()),
            _ => None,
        });
        let shape = shapes.next();
        if shapes.any(|other| Some(other) != shape) {
            return Ok(None);
        }
        let evaluation = Evaluation::new(py, &self.variants, &operands)?;
        let ty = evaluation.variant.formula.outputs()[0].ty();
        let target = match (shape, out) {
            (None, None) => return scalar::to_python(py, &evaluation.run_once(py)?).map(Some),
            (Some(shape), None) if buffer::dtype(ty).is_some() => {
                Some(Evaluation::allocate(py, ty, shape)?)
            }
            (Some(shape), Some(out)) => Buffer::new(out)
                .filter(|buffer| buffer.shape() == shape)
                .and_then(|buffer| evaluation.adopt(out, buffer, &[])),
            _ => None,
        };
        let Some(mut target) = target else { return Ok(None) };
        let rows = shape.into_iter().flatten().product();
        let settings = Settings { rows, threads, on_error: OnError::Raise };
        evaluation.run(py, settings, std::slice::from_mut(&mut target))?;
        target.into_python(py).map(Some)
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        operands: Operands<'py>,
        rows: usize,
        outs: Vec<Option<Object<'py>>>,
        threads: usize,
        on_error: &str,
    ) -> PyResult<Run<'py>> {
        let settings = Settings { rows, threads, on_error: choice(on_error)? };
        let operands = self.operands(py, operands)?;
        let evaluation = Evaluation::new(py, &self.variants, &operands)?;
        let mut targets = Vec::new();
        for (index, output) in evaluation.variant.formula.outputs().iter().enumerate() {
            let out = outs.get(index).and_then(Option::as_ref);
            targets.push(
                match out.and_then(|out| evaluation.adopt(out, Buffer::new(out)?, &targets)) {
                    Some(target) => target,
                    None => Evaluation::allocate(py, output.ty(), &[rows])?,
                },
            );
        }
        let outcome = evaluation.run(py, settings, &mut targets)?;
        let results = targets.into_iter().map(|target| target.into_python(py));
        report(py, results.collect::<PyResult<_>>()?, &outcome, &evaluation)
    }

    fn reduce<'py>(
        &self,
        py: Python<'py>,
        operands: Operands<'py>,
        rows: usize,
        reductions: Vec<String>,
        threads: usize,
        on_error: &str,
    ) -> PyResult<Run<'py>> {
        let settings = Settings { rows, threads, on_error: choice(on_error)? };
        let reductions = reductions.iter().map(|name| choice(name));
        let reductions: Vec<Reduction> = reductions.collect::<PyResult<_>>()?;
        let operands = self.operands(py, operands)?;
        let evaluation = Evaluation::new(py, &self.variants, &operands)?;
        let outcome = evaluation.summarize(py, settings)?;
        let mut results = Vec::new();
        for summary in outcome.summaries() {
            for &reduction in &reductions {
                results.push(match summary.get(reduction).map_err(unlocated)? {
                    Some(figure) => scalar::to_python(py, &figure)?,
                    None => py.None().into_bound(py),
                });
            }
        }
        report(py, results, &outcome, &evaluation)
    }

    fn inspect(&self, py: Python, operands: Operands) -> PyResult<Facts> {
        let variant = self.variants.get(py, &self.operands(py, operands)?)?;
        let formulas = || [&variant.formula].into_iter().chain(&variant.filter);
        let (mut fallbacks, mut warnings) = (Vec::new(), Vec::new());
        for formula in formulas() {
            let (place, source) =
                (span_converter(formula.source()), PyString::new(py, formula.source()));
            let note = |message, span: Option<Span>, hint| {
                (message, span.map(&place), hint, source.clone().unbind())
            };
            fallbacks
                .extend(formula.fallbacks().iter().map(|it| note(it.to_string(), it.span(), None)));
            warnings.extend(
                formula
                    .warnings()
                    .iter()
                    .map(|it| note(it.message().into(), Some(it.span()), Some(it.hint().into()))),
            );
        }
        let execution = variant.formula.execution();
        let is_alike = formulas().all(|formula| formula.execution() == execution);
        let outputs = variant.formula.outputs().iter();
        Ok(Facts {
            execution: if is_alike { execution } else { Execution::Mixed }.to_string(),
            dtypes: outputs.map(|output| buffer::dtype(output.ty()).unwrap_or("object")).collect(),
            fallbacks,
            warnings,
        })
    }

    fn explain(
        &self,
        py: Python,
        operands: Operands,
        show: &str,
        target: Option<&str>,
    ) -> PyResult<String> {
        let cpu = target.map_or(Ok(Cpu::HOST.unwrap_or(Cpu::X86_64)), choice)?;
        let view = match show {
            "grouping" => View::Grouping,
            "types" => View::Types,
            "ir" => View::Ir,
            "clif" => View::Clif(cpu),
            "asm" => View::Assembly(cpu),
            _ => {
                let message =
                    format!("`{show}` is no view; choose from grouping, types, ir, clif, asm");
                return Err(refusal(ErrorKind::Input, message));
            }
        };
        let formula = &self.variants.get(py, &self.operands(py, operands)?)?.formula;
        without_gil(py, || formula.explain(view).map_err(|error| located(&error, formula.source())))
    }

    fn compare(
        &self,
        py: Python,
        operands: Operands,
        rows: usize,
        seed: Option<u64>,
    ) -> PyResult<Verdict> {
        let operands = self.operands(py, operands)?;
        let evaluation = Evaluation::new(py, &self.variants, &operands)?;
        let comparison = evaluation.compare(py, rows, seed)?;
        let differences = comparison.differences().iter();
        Ok(Verdict {
            rows: comparison.rows(),
            differing: comparison.differing(),
            differences: differences.map(|row| (row.row(), row.to_string())).collect(),
            seconds: comparison.times().map(|(way, time)| (way, time.as_secs_f64())).collect(),
            report: comparison.to_string(),
        })
    }
}

impl Program {
    /// The operands in `inputs`, if that is a `dict` with one plain value for each variable.
    fn plain_operands(&self, inputs: &Object) -> Option<Vec<Option<Operand>>> {
        let is_plain = self.outputs.is_empty() && !self.has_filter;
        let inputs = inputs.cast_exact::<PyDict>().ok().filter(|_| is_plain)?;
        // No Python code runs in this loop, so no other thread can change the dictionary under it.
        let mut values: SmallVec<[_; 8]> = smallvec![None; self.variants.names.len()];
        for (key, value) in inputs {
            let Ok(key) = key.cast::<PyString>() else { continue };
            if let Some(place) = self.variants.place_of(key.to_str().ok()?)
                && values[place].replace(value).is_some()
            {
                return None;
            }
        }
        let mut operands = Vec::with_capacity(values.len());
        for value in &values {
            operands.push(Some(Operand::plain(value.as_ref()?, self.dialect)?));
        }
        Some(operands)
    }

    fn operands(&self, py: Python, prepared: Operands) -> PyResult<Vec<Option<Operand>>> {
        let mut prepared = prepared.into_iter();
        let operand = |name: &String| {
            let given = prepared.next().flatten();
            given
                .map(|given| Operand::prepared(given, self.dialect).map_err(|e| about(py, e, name)))
                .transpose()
        };
        self.variants.names.iter().map(operand).collect()
    }
}

fn choice<T: FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(unlocated)
}

fn report<'py>(
    py: Python<'py>,
    results: Vec<Object<'py>>,
    outcome: &Outcome,
    evaluation: &Evaluation,
) -> PyResult<Run<'py>> {
    let bitmap = |bits: Option<&[u8]>| bits.map(|bits| PyBytes::new(py, bits));
    let first_error = outcome.first_error().map(|error| evaluation.exception(error));
    Ok(Run {
        validity: (0..results.len()).map(|output| bitmap(outcome.validity(output))).collect(),
        results,
        kept: bitmap(outcome.kept()),
        failed: outcome.failed(),
        first_error: first_error.map(|error| instance(py, error)).transpose()?,
    })
}
