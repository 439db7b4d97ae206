//! A formula's text, compiled once for each set of input types that it meets.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use super::error::{located, without_gil};
use super::operand::{Operand, Signature};
use super::variables::Variables;
use crate::{Compiler, Dialect, Formula};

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
    /// The newest first. It is locked only under the GIL, so never during a fork.
    kept: Mutex<VecDeque<Arc<Variant>>>,
}

pub(super) struct Text {
    compiler: Compiler,
    source: String,
    /// The places of its variables.
    places: Vec<usize>,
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
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        [&self.formula].into_iter().chain(&self.filter)
    }
}

impl Variants {
    /// Each text comes with its compiler.
    pub fn new(
        dialect: Dialect,
        formula: (Compiler, String),
        filter: Option<(Compiler, String)>,
    ) -> PyResult<Variants> {
        let text = |(compiler, source)| Text { compiler, source, places: Vec::new() };
        let (mut formula, mut filter) = (text(formula), filter.map(text));
        let mut variables = Variables::new(dialect);
        for is_required in [true, false] {
            for Text { compiler, source, places } in [&mut formula].into_iter().chain(&mut filter) {
                let names = if is_required {
                    compiler.free_variables(source)
                } else {
                    compiler.optional_variables(source)
                };
                let names = names.map_err(|error| located(&error, source))?;
                places.extend(names.into_iter().map(|name| variables.add(name, is_required)));
            }
        }
        Ok(Variants { formula, filter, variables, kept: Mutex::default() })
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
        how(&compiler, &self.source).map_err(|error| located(&error, &self.source))
    }
}
