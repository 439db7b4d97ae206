//! A formula as C holds it.

use std::sync::OnceLock;

use super::failure::{Failure, Result};
use super::types;
use crate::api::doubles::{OfDoubles, of_doubles};
use crate::{Compiler, ErrorKind, Formula};

/// `exprlift_formula`. All its types have a code.
pub(super) struct Handle {
    pub formula: Formula,
    of_doubles: OnceLock<Option<OfDoubles>>,
}

impl Handle {
    /// `inputs` reads like `x, y, n:i32`, and `options` like `entry=F, form=fixed`.
    pub fn compile(dialect: &str, source: &str, inputs: &str, options: &str) -> Result<Handle> {
        let mut compiler = items(options).try_fold(Compiler::new(dialect.parse()?), with_option)?;
        for input in items(inputs) {
            let (name, ty) = input.split_once(':').unwrap_or((input, "f64"));
            let name = name.trim();
            if name.is_empty() || name.contains(char::is_whitespace) {
                let message = format!("an input is NAME or NAME:TYPE, not `{input}`");
                return Err(Failure::new(ErrorKind::Input, message));
            }
            // A decimal is refused as such, though its digits were cut at their comma.
            let ty = if ty.contains("decimal(") { "decimal" } else { ty }.parse()?;
            types::code(ty)?;
            compiler = compiler.input(name, ty);
        }
        Handle::new(compiler.compile(source)?)
    }

    pub fn derivative(&self, input: &str) -> Result<Handle> {
        Handle::new(self.formula.derivative(input.trim())?)
    }

    /// `inputs` reads like `x, y`.
    pub fn gradient(&self, inputs: &str) -> Result<Handle> {
        Handle::new(self.formula.gradient(&items(inputs).collect::<Vec<_>>())?)
    }

    fn new(formula: Formula) -> Result<Handle> {
        formula.outputs().iter().try_for_each(|output| types::code(output.ty()).map(drop))?;
        Ok(Handle { formula, of_doubles: OnceLock::new() })
    }

    #[inline]
    pub fn check_counts(&self, inputs: usize, outputs: usize) -> Result<()> {
        let message = match (self.formula.inputs().len(), self.formula.outputs().len()) {
            (wanted, _) if inputs != wanted => {
                format!("the formula has {wanted} inputs, but `count` is {inputs}")
            }
            (_, wanted) if outputs != wanted => format!(
                "the formula has {wanted} outputs, not {outputs}; \
                 exprlift_call_all and exprlift_batch_all take room for each"
            ),
            _ => return Ok(()),
        };
        Err(Failure::new(ErrorKind::Input, message))
    }

    /// Evaluates one row of a formula with one output. Its count has been checked.
    #[inline]
    pub fn call(&self, doubles: &[f64]) -> Result<f64> {
        match self.of_doubles.get_or_init(|| of_doubles(&self.formula)) {
            Some(function) => Ok(function(doubles)?),
            None => Ok(self.call_all(doubles)?[0]),
        }
    }

    /// Evaluates one row, whose count has been checked.
    pub fn call_all(&self, doubles: &[f64]) -> Result<Vec<f64>> {
        let inputs = doubles.iter().zip(self.formula.inputs());
        let row: Vec<_> = inputs.map(|(&x, input)| types::from_double(x, input.ty())).collect();
        self.formula.eval_all(&row)?.into_iter().map(types::to_double).collect()
    }
}

/// The items of a list with commas. A blank one has none.
fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').filter(|_| !list.trim().is_empty()).map(str::trim)
}

fn with_option(compiler: Compiler, option: &str) -> Result<Compiler> {
    let refusal = || {
        let known = "entry=NAME, form=fixed, form=free or max_steps=COUNT";
        Failure::new(ErrorKind::Input, format!("an option is {known}, not `{option}`"))
    };
    let (name, value) = option.split_once('=').ok_or_else(refusal)?;
    Ok(match (name.trim_end(), value.trim_start()) {
        ("entry", name) => compiler.entry(name),
        ("form", form) => compiler.source_form(form.parse()?),
        ("max_steps", count) => compiler.max_steps(count.parse().map_err(|_| refusal())?),
        _ => return Err(refusal()),
    })
}
