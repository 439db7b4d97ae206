//! A formula's text, compiled once for each set of input types that it meets.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use super::error::{located, without_gil};
use super::operand::{Operand, Signature};
use crate::{Compiler, Formula};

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
    /// The variables of both, as first spelled. Operands come in this order.
    pub names: Vec<String>,
    /// The place of each in `names`, by its lower-case spelling.
    places: HashMap<String, usize>,
    /// The newest first. It is locked only under the GIL, so never during a fork.
    kept: Mutex<VecDeque<Arc<Variant>>>,
}

struct Text {
    compiler: Compiler,
    source: String,
    /// The places of its variables.
    variables: Vec<usize>,
}

/// The compiled code for one set of types.
pub(super) struct Variant {
    pub formula: Formula,
    pub filter: Option<Formula>,
    signatures: Vec<Option<Signature>>,
    forks: usize,
}

impl Variants {
    pub fn new(
        compiler: Compiler,
        source: String,
        outputs: &[String],
        filter: Option<String>,
    ) -> PyResult<Variants> {
        let (mut names, mut places) = (Vec::new(), HashMap::new());
        let mut parse = |compiler: Compiler, source: String| -> PyResult<Text> {
            let free =
                compiler.free_variables(&source).map_err(|error| located(&error, &source))?;
            let place = |name: String| {
                *places.entry(name.to_ascii_lowercase()).or_insert_with(|| {
                    names.push(name);
                    names.len() - 1
                })
            };
            Ok(Text { compiler, source, variables: free.into_iter().map(place).collect() })
        };
        let formula = parse(outputs.iter().fold(compiler.clone(), Compiler::output), source)?;
        let filter = filter.map(|source| parse(compiler, source)).transpose()?;
        Ok(Variants { formula, filter, names, places, kept: Mutex::default() })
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
            let compile = |text: &Text, how| text.compile(how, &self.names, operands);
            Ok(Variant {
                formula: compile(&self.formula, Compiler::compile as Compile)?,
                filter: self
                    .filter
                    .as_ref()
                    .map(|text| compile(text, Compiler::compile_condition))
                    .transpose()?,
                signatures: wanted().map(Option::<&_>::cloned).collect(),
                forks,
            })
        })?);
        let mut kept = self.kept();
        kept.truncate(MOST_VARIANTS_KEPT - 1);
        kept.push_front(variant.clone());
        Ok(variant)
    }

    /// The place in `names` of a name in any letter case.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        const FEW: usize = 8;
        match self.names.len() {
            ..=FEW => self.names.iter().position(|own| own.eq_ignore_ascii_case(name)),
            _ => self.places.get(&name.to_ascii_lowercase()).copied(),
        }
    }

    /// The places of the variables that the formula itself uses.
    pub fn formula_variables(&self) -> &[usize] {
        &self.formula.variables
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
        for &place in &self.variables {
            if let Some(Operand { signature: Signature { ty, dims }, .. }) = &operands[place] {
                compiler = compiler.array(&names[place], *ty, dims.iter().cloned());
            }
        }
        how(&compiler, &self.source).map_err(|error| located(&error, &self.source))
    }
}
