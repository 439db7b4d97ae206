//! A compiled formula.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{Compiler, Engine, Execution, Fallback, execution};
use crate::batch;
use crate::dialect::{Dialect, Lowered, Notes};
use crate::error::{ErrorKind, Result, Span, Warning};
use crate::ir::Program;
use crate::jit::Code;
use crate::row::Unit;
use crate::value::{Input, Output, Type, Value};

/// A compiled formula.
///
/// It is immutable, can be shared between threads, and is cheap to clone. Its machine code is made
/// on first need, and freed with its last clone.
#[derive(Clone)]
pub struct Formula(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub compiler: Compiler,
    pub source: String,
    pub unit: Unit,
    pub batches: batch::Cache,
    pub in_registers: OnceLock<Option<Code>>,
    execution: Execution,
    fallbacks: Vec<Fallback>,
    warnings: Vec<Warning>,
}

impl Compiler {
    /// Compiles a formula: an expression, perhaps after declarations and assignments.
    ///
    /// # Errors
    ///
    /// If the text is wrong in its language or past a limit, or a name was added twice.
    pub fn compile(&self, source: &str) -> Result<Formula> {
        let Lowered { program, outputs, places, notes } = self.lower(source, Notes::default())?;
        self.finish(source, program, (outputs, places), notes.warnings)
    }

    fn finish(
        &self,
        source: &str,
        program: Program,
        (outputs, places): (Vec<Output>, Vec<usize>),
        warnings: Vec<Warning>,
    ) -> Result<Formula> {
        let (execution, fallbacks) = execution::decide(&program, self.engine)?;
        let (inputs, case) = (self.environment.inputs.clone(), self.dialect.language().case);
        let is_native = execution != Execution::Interpreter;
        Ok(Formula(Arc::new(Compiled {
            compiler: self.clone(),
            source: source.to_owned(),
            unit: Unit::new(program, inputs, outputs, places, case, is_native),
            batches: batch::Cache::default(),
            in_registers: OnceLock::new(),
            execution,
            fallbacks,
            warnings,
        })))
    }

    /// Compiles a condition, as for [`Batch::filter`](crate::Batch::filter). Its last line never
    /// assigns: `x = 3` compares, except in Fortran, which refuses it.
    ///
    /// ```
    /// let compiler = exprlift::Compiler::default().input("n", exprlift::Type::I32);
    /// assert_eq!(compiler.compile_condition("n = 3")?.eval(&[4.into()])?, false.into());
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Compiler::compile`], and if it gives neither a Boolean nor an integer.
    pub fn compile_condition(&self, source: &str) -> Result<Formula> {
        let mut compiler = self.clone();
        compiler.environment.is_condition = true;
        compiler.environment.outputs.clear();
        let condition = compiler.compile(source)?;
        match condition.outputs()[0].ty {
            ty if ty == Type::Bool || ty.integer().is_some() => Ok(condition),
            ty => Err(ErrorKind::Type
                .at(Span::new(0..source.len()), format!("this is no condition: its type is {ty}"))
                .with_hint("compare the value with something")),
        }
    }
}

impl Formula {
    /// A formula with this one's text and inputs.
    pub(super) fn with_program(
        &self,
        program: Program,
        outputs: Vec<Output>,
        engine: Engine,
    ) -> Result<Formula> {
        let Compiled { compiler, source, unit, warnings, .. } = &*self.0;
        compiler.clone().engine(engine).finish(
            source,
            program,
            (outputs, unit.places.clone()),
            warnings.clone(),
        )
    }

    /// The text that it was compiled from, which spans refer to.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// Its language.
    pub fn dialect(&self) -> Dialect {
        self.0.compiler.dialect
    }

    /// Its inputs, in the order that they were added.
    pub fn inputs(&self) -> &[Input] {
        &self.0.unit.inputs
    }

    /// Its outputs: the variables that were asked for, or else the value of its last line alone.
    pub fn outputs(&self) -> &[Output] {
        &self.0.unit.outputs
    }

    /// How it runs.
    pub fn execution(&self) -> Execution {
        self.0.execution
    }

    /// Why it is not all native code.
    pub fn fallbacks(&self) -> &[Fallback] {
        &self.0.fallbacks
    }

    /// What it says that is legal and probably not meant.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }

    /// Evaluates one row, given a value for each input in order, and gives the first output. A number
    /// of another type is accepted if the input's type holds it exactly.
    ///
    /// # Errors
    ///
    /// If the values do not fit the inputs, or the formula fails for them.
    pub fn eval(&self, inputs: &[Value]) -> Result<Value> {
        Ok(self.eval_all(inputs)?.swap_remove(0))
    }

    /// Like [`Formula::eval`], but gives every output.
    ///
    /// # Errors
    ///
    /// As for [`Formula::eval`].
    pub fn eval_all(&self, inputs: &[Value]) -> Result<Vec<Value>> {
        self.0.unit.eval(inputs)
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Formula")
            .field("source", &self.source())
            .field("dialect", &self.dialect())
            .field("execution", &self.execution())
            .finish_non_exhaustive()
    }
}
