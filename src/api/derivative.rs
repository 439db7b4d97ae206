//! Derivatives of formulas.

use super::Formula;
use crate::error::{ErrorKind, Result};
use crate::ir::{Body, Program, Ty, Val};
use crate::passes;
use crate::value::{Output, Type};

impl Formula {
    /// The derivative of each output by a real input, as a formula with the same inputs.
    ///
    /// It goes through conditionals, tables, calls and loops, and is null or fails where the value does.
    /// Integers and texts count as constants. `docs/derivatives.md` says what it gives at kinks.
    ///
    /// ```
    /// use exprlift::{Compiler, Type, Value};
    ///
    /// let cube = Compiler::default().input("x", Type::F64).compile("x ^ 3")?;
    /// assert_eq!(cube.derivative("x")?.eval(&[2.0.into()])?, Value::F64(12.0));
    /// assert_eq!(cube.derivative("x")?.derivative("x")?.eval(&[5.0.into()])?, Value::F64(30.0));
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Input`] if there is no such input, and [`ErrorKind::Type`] if it is not a real scalar or
    /// an output is no number. [`ErrorKind::Unsupported`], at its place in the text, if the value changes with
    /// something that has no derivative, such as a host function.
    pub fn derivative(&self, input: &str) -> Result<Formula> {
        self.differentiate(&[input], false)
    }

    /// A formula that gives the outputs, and then their derivatives by each of `inputs` in turn, with the
    /// work shared. That of `y` by `x` is named `dy_dx`, and an output without a name counts as `result`.
    ///
    /// ```
    /// use exprlift::{Compiler, Type};
    ///
    /// let compiler = Compiler::default().input("x", Type::F64).input("y", Type::F64);
    /// let gradient = compiler.compile("x * x * y")?.gradient(&["x", "y"])?;
    /// assert_eq!(gradient.eval_all(&[3.0.into(), 2.0.into()])?, [18.0.into(), 12.0.into(), 9.0.into()]);
    /// assert_eq!(gradient.outputs()[2].name(), Some("dresult_dy"));
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Formula::derivative`], and if an input is named twice.
    pub fn gradient(&self, inputs: &[impl AsRef<str>]) -> Result<Formula> {
        self.differentiate(&inputs.iter().map(AsRef::as_ref).collect::<Vec<_>>(), true)
    }

    fn differentiate(&self, names: &[&str], keeps_values: bool) -> Result<Formula> {
        let unit = &self.0.unit;
        let mut outputs = if keeps_values { unit.outputs.clone() } else { Vec::new() };
        let (mut params, mut is_taken) = (Vec::new(), vec![false; unit.inputs.len()]);
        for name in names {
            let index = self.real_input(name)?;
            if std::mem::replace(&mut is_taken[index], true) {
                return Err(ErrorKind::Input.error(format!("the input `{name}` is named twice")));
            }
            params.push(Val::new(unit.places[index]));
            for output in &unit.outputs {
                let own = output.name().or(keeps_values.then_some("result"));
                let name = own.map(|own| format!("d{own}_d{}", unit.inputs[index].name));
                outputs.push(Output { name, ty: type_of_derivative(output.ty)? });
            }
        }
        let mut program = passes::differentiate(&unit.program, &params)?;
        if !keeps_values {
            program.main.results.drain(..unit.program.main.results.len());
        }
        let main: Body = passes::hoist_invariants(passes::remove_dead_code(program.main));
        self.with_program(Program { main, ..program }, outputs, self.0.compiler.engine)
    }

    fn real_input(&self, name: &str) -> Result<usize> {
        let missing = || ErrorKind::Input.error(format!("the formula has no input `{name}`"));
        let index = self.0.unit.input_named(name).ok_or_else(missing)?;
        let input = &self.inputs()[index];
        if input.dims.is_empty() && matches!(input.ty, Type::F32 | Type::F64) {
            return Ok(index);
        }
        let what =
            if input.dims.is_empty() { format!("of type {}", input.ty) } else { "an array".into() };
        Err(ErrorKind::Type
            .error(format!("a derivative is by a real number, and `{name}` is {what}")))
    }
}

fn type_of_derivative(ty: Type) -> Result<Type> {
    match ty {
        _ if ty == Type::Bool || ty.integer().is_some() => Ok(Type::F64),
        _ if Ty::of(ty).0.is_float() => Ok(ty),
        _ => Err(ErrorKind::Type.error(format!("a result of type {ty} has no derivative"))),
    }
}
