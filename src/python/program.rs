//! The class that the Python source drives. `_native.pyi` documents its methods.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

use super::error::{instance, located, refusal, span_converter, without_gil};
use super::evaluation::Evaluation;
use super::inputs::{Inputs, Object};
use super::ndarray;
use super::options::{Options, choice, whole_number};
use super::scalar_call::ScalarCall;
use super::variants::{Derivative, Variants};
use super::warnings::{Note, Warned, warnings_of};
use crate::{Compiler, Cpu, Dialect, ErrorKind, Execution, Outcome, View};

#[pyclass(frozen, module = "exprlift._native")]
pub(super) struct Program {
    pub dialect: Dialect,
    pub variants: Variants,
    pub warned: Warned,
    scalar_call: ScalarCall,
}

/// `exprlift._formula.Definition`.
#[derive(FromPyObject)]
struct Definition<'py> {
    source: String,
    dialect: String,
    engine: String,
    divide_by_zero: String,
    #[pyo3(attribute("where"))]
    filter: Option<String>,
    outputs: Vec<String>,
    entry: Option<String>,
    form: Option<String>,
    max_steps: Option<Object<'py>>,
    derivatives: Vec<Derivative>,
}

/// A result, how many rows failed, and the first of their errors.
type Report<'py> = (Object<'py>, usize, Option<Object<'py>>);

/// `exprlift._native.Facts`.
#[derive(IntoPyObject)]
struct Facts {
    execution: String,
    dtypes: Vec<&'static str>,
    fallbacks: Vec<Note>,
    warnings: Vec<Note>,
}

/// `exprlift._native.Differences`.
#[derive(IntoPyObject)]
struct Differences {
    rows: usize,
    differing: usize,
    differences: Vec<(usize, String)>,
    seconds: Vec<(&'static str, f64)>,
    report: String,
}

#[pymethods]
impl Program {
    #[new]
    fn new(py: Python, definition: &Object) -> PyResult<Program> {
        let Definition {
            source,
            dialect,
            engine,
            divide_by_zero,
            filter,
            outputs,
            entry,
            form,
            max_steps,
            derivatives,
        } = definition.extract()?;
        let dialect = choice(&dialect)?;
        let mut compiler = Compiler::new(dialect)
            .engine(choice(&engine)?)
            .divide_by_zero(choice(&divide_by_zero)?);
        if let Some(steps) = max_steps {
            compiler = compiler.max_steps(whole_number("max_steps", &steps, 1, u64::MAX)?);
        }
        let filter = filter.map(|source| (compiler.clone(), source));
        compiler = outputs.into_iter().fold(compiler, Compiler::output);
        compiler = entry.into_iter().fold(compiler, Compiler::entry);
        compiler = form
            .as_deref()
            .map(choice)
            .transpose()?
            .into_iter()
            .fold(compiler, Compiler::source_form);
        let variants =
            without_gil(py, || Variants::new(dialect, (compiler, source), filter, derivatives))?;
        Ok(Program {
            dialect,
            variants,
            warned: Warned::default(),
            scalar_call: ScalarCall::default(),
        })
    }

    #[getter]
    fn variables(&self) -> &[String] {
        &self.variants.variables.names
    }

    #[getter]
    fn required(&self) -> usize {
        self.variants.variables.required
    }

    #[getter]
    fn formula_places(&self) -> &[usize] {
        self.variants.formula_places()
    }

    #[getter]
    fn dialect(&self) -> String {
        self.dialect.to_string()
    }

    #[getter]
    fn integer_dtype(&self) -> Option<&'static str> {
        ndarray::dtype(self.dialect.integer_type())
    }

    fn candidates(&self, headers: Vec<String>) -> Vec<Vec<usize>> {
        self.variants.variables.candidates(&headers)
    }

    fn spelling(&self, header: &str) -> Option<String> {
        self.variants.variables.spelling(header)
    }

    fn warn(&self, py: Python, message: String, hint: String) -> PyResult<()> {
        self.warned.warn(
            py,
            (message, None, Some(hint), PyString::new(py, self.variants.source()).unbind()),
        )
    }

    #[pyo3(signature = (*arguments, **keywords))]
    fn __call__<'py>(
        this: &Bound<'py, Program>,
        arguments: &Bound<'py, PyTuple>,
        keywords: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Object<'py>> {
        let program = this.get();
        let inputs = match arguments.len() {
            0 => None,
            1 => Some(arguments.get_item(0)?).filter(|inputs| !inputs.is_none()),
            given => {
                return Err(PyTypeError::new_err(format!(
                    "a formula takes one positional argument, not {given}"
                )));
            }
        };
        if let (None, Some(keywords)) = (&inputs, keywords)
            && let Some(result) = program.scalar_call.call(keywords)
        {
            return Ok(result);
        }
        let (mut options, mut named) = (Options::default(), keywords.cloned());
        for (key, value) in keywords.into_iter().flatten() {
            let name = key.extract::<&str>()?;
            if !Options::is_reserved(name) && program.variants.variables.place_of(name).is_some() {
                continue;
            } else if !Options::NAMES.contains(&name) {
                let message =
                    format!("`{name}` is no variable of the formula, and no option of a call");
                return Err(PyTypeError::new_err(message));
            }
            options.set(name, value)?;
            // Only such an option could be taken for a variable.
            if let (Some(_), Some(named)) = (program.variants.variables.place_of(name), &mut named)
            {
                *named = named.copy()?;
                named.del_item(&key)?;
            }
        }
        Program::report(this, inputs.as_ref(), named.as_ref(), &options).map(|(result, ..)| result)
    }

    #[pyo3(signature = (inputs, /, *values))]
    fn run<'py>(
        this: &Bound<'py, Program>,
        inputs: Option<Object<'py>>,
        values: &Bound<'py, PyTuple>,
    ) -> PyResult<Report<'py>> {
        let mut options = Options::default();
        Options::NAMES
            .into_iter()
            .zip(values)
            .try_for_each(|(name, value)| options.set(name, value))?;
        Program::report(this, inputs.as_ref(), None, &options)
    }

    fn inspect(&self, py: Python, found: Object) -> PyResult<Facts> {
        let variant = self.variants.get(py, &Inputs::of_found(self, found)?.operands)?;
        let mut fallbacks = Vec::new();
        for formula in variant.formulas() {
            let (place, source) =
                (span_converter(formula.source()), PyString::new(py, formula.source()));
            let own = formula.fallbacks().iter();
            fallbacks.extend(
                own.map(|it| {
                    (it.to_string(), it.span().map(&place), None, source.clone().unbind())
                }),
            );
        }
        let execution = variant.formula.execution();
        let is_alike = variant.formulas().all(|formula| formula.execution() == execution);
        let outputs = variant.formula.outputs().iter();
        Ok(Facts {
            execution: if is_alike { execution } else { Execution::Mixed }.to_string(),
            dtypes: outputs.map(|output| ndarray::dtype(output.ty()).unwrap_or("object")).collect(),
            fallbacks,
            warnings: variant.formulas().flat_map(|formula| warnings_of(py, formula)).collect(),
        })
    }

    fn explain(
        &self,
        py: Python,
        found: Object,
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
        let formula = &self.variants.get(py, &Inputs::of_found(self, found)?.operands)?.formula;
        without_gil(py, || formula.explain(view).map_err(|error| located(&error, formula.source())))
    }

    fn compare<'py>(
        &self,
        py: Python<'py>,
        found: Object<'py>,
        generated: Option<(Object<'py>, Object<'py>)>,
    ) -> PyResult<Differences> {
        let numbers = |(rows, seed)| {
            PyResult::Ok((
                whole_number("rows", &rows, 0, isize::MAX as u64)? as usize,
                whole_number("seed", &seed, 0, u64::MAX)?,
            ))
        };
        let (generated, mut inputs) =
            (generated.map(numbers).transpose()?, Inputs::of_found(self, found)?);
        let comparison =
            Evaluation::new(py, self, &mut inputs, &Options::default())?.compare(generated)?;
        let differences = comparison.differences().iter();
        Ok(Differences {
            rows: comparison.rows(),
            differing: comparison.differing(),
            differences: differences.map(|row| (row.row(), row.to_string())).collect(),
            seconds: comparison.times().map(|(way, time)| (way, time.as_secs_f64())).collect(),
            report: comparison.to_string(),
        })
    }
}

impl Program {
    fn report<'py>(
        this: &Bound<'py, Program>,
        inputs: Option<&Object<'py>>,
        named: Option<&Bound<'py, PyDict>>,
        options: &Options<'py>,
    ) -> PyResult<Report<'py>> {
        let (program, py) = (this.get(), this.py());
        options.check()?;
        let mut inputs = Inputs::new(this, inputs, named)?;
        let found = inputs.found.clone();
        let mut evaluation =
            Evaluation::new(py, program, &mut inputs, options).map_err(|error| match found {
                Some(found) => {
                    found.call_method1("advise", (error.value(py),)).err().unwrap_or(error)
                }
                None => error,
            })?;
        let (result, outcome) = evaluation.run()?;
        program.scalar_call.learn(&evaluation);
        let first_error = outcome.as_ref().and_then(Outcome::first_error);
        let first_error =
            first_error.map(|error| instance(py, evaluation.exception(error))).transpose()?;
        Ok((result, outcome.map_or(0, |outcome| outcome.failed()), first_error))
    }
}
