//! A formula's text, compiled once for each set of input types that it meets.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use super::error::{located, refusal, without_gil};
use super::operand::{Operand, Signature};
use super::variables::Variables;
use crate::{Compiler, Dialect, ErrorKind, Formula, Output};

const MOST_VARIANTS_KEPT: usize = 16;

/// How many forks lie between the process that loaded the module and this one.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// Retires all compiled code in a forked child: a thread of the parent may have held its locks.
#[pyfunction]
pub(super) fn note_fork() {
    FORKS.fetch_add(1, Ordering::Relaxed);
}

/// A formula and its filter, before the types of their variables are known.
pub(super) struct Variants {
    formula: Text,
    filter: Option<Text>,
    /// Those of both. Operands come in this order.
    pub variables: Variables,
    /// The places of those that a derivative is taken by, which are real numbers whatever they are given.
    pub reals: Vec<usize>,
    /// The newest first. It is locked only under the GIL, so never during a fork.
    kept: Mutex<VecDeque<Arc<Variant>>>,
}

pub(super) struct Text {
    compiler: Compiler,
    source: String,
    /// The places of its variables.
    places: Vec<usize>,
    /// What is taken of it, one after the other.
    derivatives: Vec<Derivative>,
}

#[derive(FromPyObject)]
pub(super) enum Derivative {
    By(String),
    Gradient(Vec<String>),
}

impl Derivative {
    fn variables(&self) -> &[String] {
        match self {
            Derivative::By(name) => std::slice::from_ref(name),
            Derivative::Gradient(names) => names,
        }
    }

    fn of(&self, formula: &Formula) -> crate::Result<Formula> {
        match self {
            Derivative::By(name) => formula.derivative(name),
            Derivative::Gradient(names) => formula.gradient(names),
        }
    }
}

/// The compiled code for one set of types.
pub(super) struct Variant {
    pub formula: Formula,
    pub filter: Option<Formula>,
    /// Whether its warnings have been seen to.
    pub has_warned: AtomicBool,
    signatures: Vec<Option<Signature>>,
    forks: usize,
}

impl Variant {
    /// The keys of the results, if they come as a dict.
    pub fn keys(&self) -> Option<impl Iterator<Item = &str>> {
        let outputs = self.formula.outputs();
        (outputs.len() > 1 || outputs[0].name().is_some()).then(|| outputs.iter().map(key_of))
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        [&self.formula].into_iter().chain(&self.filter)
    }
}

/// What an output is called in Python.
pub(super) fn key_of(output: &Output) -> &str {
    output.name().unwrap_or("result")
}

impl Variants {
    /// Each text comes with its compiler.
    pub fn new(
        dialect: Dialect,
        formula: (Compiler, String),
        filter: Option<(Compiler, String)>,
        derivatives: Vec<Derivative>,
    ) -> PyResult<Variants> {
        let text = |(compiler, source)| Text {
            compiler,
            source,
            places: Vec::new(),
            derivatives: Vec::new(),
        };
        let (mut formula, mut filter) = (Text { derivatives, ..text(formula) }, filter.map(text));
        let mut variables = Variables::new(dialect);
        for is_required in [true, false] {
            for Text { compiler, source, places, .. } in
                [&mut formula].into_iter().chain(&mut filter)
            {
                let names = if is_required {
                    compiler.free_variables(source)
                } else {
                    compiler.optional_variables(source)
                };
                let names = names.map_err(|error| located(&error, source))?;
                places.extend(names.into_iter().map(|name| variables.add(name, is_required)));
            }
        }
        let reals = formula.places_of_derivatives(&variables)?;
        Ok(Variants { formula, filter, variables, reals, kept: Mutex::default() })
    }

    /// The variant for these operands. One that is missing is left for the language to report.
    pub fn get(&self, py: Python, operands: &[Option<Operand>]) -> PyResult<Arc<Variant>> {
        let forks = FORKS.load(Ordering::Relaxed);
        let wanted = || operands.iter().map(|given| given.as_ref().map(|given| &given.signature));
        let fits = |variant: &&Arc<Variant>| {
            variant.forks == forks
                && wanted().zip(&variant.signatures).all(|(wanted, own)| wanted == own.as_ref())
        };
        if let Some(variant) = self.kept().iter().find(fits) {
            return Ok(variant.clone());
        }
        let variant = Arc::new(without_gil(py, || {
            let compile = |text: &Text, how| text.compile(how, &self.variables.names, operands);
            let filter = self.filter.as_ref();
            Ok(Variant {
                formula: compile(&self.formula, Compiler::compile as Compile)?,
                filter: filter
                    .map(|text| compile(text, Compiler::compile_condition))
                    .transpose()?,
                has_warned: AtomicBool::new(false),
                signatures: wanted().map(Option::<&_>::cloned).collect(),
                forks,
            })
        })?);
        let mut kept = self.kept();
        kept.truncate(MOST_VARIANTS_KEPT - 1);
        kept.push_front(variant.clone());
        Ok(variant)
    }

    /// The places of the variables that the formula itself uses.
    pub fn formula_places(&self) -> &[usize] {
        &self.formula.places
    }

    pub fn source(&self) -> &str {
        &self.formula.source
    }

    fn kept(&self) -> MutexGuard<'_, VecDeque<Arc<Variant>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

type Compile = fn(&Compiler, &str) -> crate::Result<Formula>;

impl Text {
    fn compile(
        &self,
        how: Compile,
        names: &[String],
        operands: &[Option<Operand>],
    ) -> PyResult<Formula> {
        let mut compiler = self.compiler.clone();
        for &place in &self.places {
            compiler = match operands[place].as_ref().map(|operand| &operand.signature) {
                Some(&Signature { ty, is_weak: true, .. }) => {
                    compiler.weak_input(&names[place], ty)
                }
                Some(Signature { ty, dims, .. }) => {
                    compiler.array(&names[place], *ty, dims.iter().cloned())
                }
                None => compiler,
            };
        }
        (how(&compiler, &self.source))
            .and_then(|plain| self.derivatives.iter().try_fold(plain, |last, next| next.of(&last)))
            .map_err(|error| located(&error, &self.source))
    }

    /// The places of the variables that its derivatives are taken by.
    fn places_of_derivatives(&self, variables: &Variables) -> PyResult<Vec<usize>> {
        let mut places = Vec::new();
        for derivative in &self.derivatives {
            let earlier = places.len();
            for name in derivative.variables() {
                let fault = match variables.place_of(name).filter(|own| self.places.contains(own)) {
                    None => format!("the formula has no input `{name}`"),
                    Some(place) if places[earlier..].contains(&place) => {
                        format!("the input `{name}` is named twice")
                    }
                    Some(place) => {
                        places.push(place);
                        continue;
                    }
                };
                return Err(refusal(ErrorKind::Input, fault));
            }
        }
        Ok(places)
    }
}
