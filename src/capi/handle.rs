//! A formula as C holds it.

use std::sync::OnceLock;

use super::failure::{Failure, Result};
use super::types;
use crate::api::doubles::{OfDoubles, of_doubles};
use crate::{Compiler, ErrorKind, Formula, Type};

/// `exprlift_formula`. All its types have a code.
pub(super) struct Handle {
    pub formula: Formula,
    of_doubles: OnceLock<Option<OfDoubles>>,
}

impl Handle {
    /// `inputs` reads like `x, y, n:i32`.
    pub fn compile(dialect: &str, source: &str, inputs: &str) -> Result<Handle> {
        let mut compiler = Compiler::new(dialect.parse()?);
        for input in inputs.split(',').filter(|_| !inputs.trim().is_empty()) {
            let (name, ty) = input.split_once(':').unwrap_or((input, "f64"));
            let name = name.trim();
            if name.is_empty() || name.contains(char::is_whitespace) {
                let message = format!("an input is NAME or NAME:TYPE, not `{}`", input.trim());
                return Err(Failure::new(ErrorKind::Input, message));
            }
            // A decimal is refused as such, though its digits were cut at their comma.
            let ty = if ty.contains("decimal(") { "decimal" } else { ty }.parse()?;
            types::code(ty)?;
            compiler = compiler.input(name, ty);
        }
        let handle = Handle { formula: compiler.compile(source)?, of_doubles: OnceLock::new() };
        types::code(handle.result_type())?;
        Ok(handle)
    }

    pub fn result_type(&self) -> Type {
        self.formula.outputs()[0].ty()
    }

    #[inline]
    pub fn check_count(&self, given: usize) -> Result<()> {
        let wanted = self.formula.inputs().len();
        if given != wanted {
            let message = format!("the formula has {wanted} inputs, but `count` is {given}");
            return Err(Failure::new(ErrorKind::Input, message));
        }
        Ok(())
    }

    /// Evaluates one row, whose count has been checked.
    #[inline]
    pub fn call(&self, doubles: &[f64]) -> Result<f64> {
        match self.of_doubles.get_or_init(|| of_doubles(&self.formula)) {
            Some(function) => Ok(function(doubles)?),
            None => self.call_converting(doubles),
        }
    }

    fn call_converting(&self, doubles: &[f64]) -> Result<f64> {
        let inputs = doubles.iter().zip(self.formula.inputs());
        let row: Vec<_> = inputs.map(|(&x, input)| types::from_double(x, input.ty())).collect();
        types::to_double(self.formula.eval(&row)?)
    }
}
