//! From text to a [`Formula`].

use std::collections::HashSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::dialect::{Context, Dialect, DivideByZero, Environment, Lowered, Notes, SourceForm};
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::limits;
use crate::passes;
use crate::runtime::{Host, HostFunction};
use crate::value::{Input, Type, Value};

/// Which engine the host wants.
///
/// It displays as `auto`, `jit` or `interpreter`, and parses from the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Native code wherever possible, and the interpreter for the rest.
    #[default]
    Auto,
    /// Native code for everything, or else an [`ErrorKind::Unsupported`] error.
    Jit,
    /// The interpreter alone. No machine code is generated.
    Interpreter,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Engine> {
        parse_choice("engine", text, &[Engine::Auto, Engine::Jit, Engine::Interpreter])
    }
}

/// A language, and the names that formulas in it may use. One compiler can compile many formulas.
///
/// Names are matched in any letter case, except in [`Dialect::Numpy`]. Each language's page says what
/// happens when a formula declares one of them again.
///
/// ```
/// use exprlift::{Compiler, Dialect, Type, Value};
///
/// let formula = Compiler::new(Dialect::Gpl)
///     .input("mass", Type::F64)
///     .constant("g", 9.75)
///     .function("Limit", |x: f64, most: f64| x.min(most))
///     .compile("Limit(mass * g, 50)")?;
/// assert_eq!(formula.eval(&[2.0.into()])?, Value::F64(19.5));
/// # Ok::<(), exprlift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compiler {
    pub(super) dialect: Dialect,
    pub(super) engine: Engine,
    pub(super) environment: Environment,
}

impl Compiler {
    /// A compiler for `dialect`, with no inputs yet.
    pub fn new(dialect: Dialect) -> Compiler {
        Compiler { dialect, ..Compiler::default() }
    }

    /// Adds an input. Inputs are numbered in the order that they are added.
    pub fn input(self, name: impl Into<String>, ty: Type) -> Compiler {
        self.array(name, ty, [])
    }

    /// Adds an input for a number that its user gave without a type, such as a Python `float`.
    ///
    /// In [`Dialect::Numpy`] such an `I64`, `F64` or `Complex128` is weak: like a literal, it takes
    /// the precision of the other operand. Otherwise this is the same as [`Compiler::input`].
    ///
    /// ```
    /// use exprlift::{Compiler, Dialect, Type};
    ///
    /// let compiler = Compiler::new(Dialect::Numpy).input("x", Type::F32).weak_input("k", Type::F64);
    /// assert_eq!(compiler.compile("k * x")?.outputs()[0].ty(), Type::F32);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    pub fn weak_input(mut self, name: impl Into<String>, ty: Type) -> Compiler {
        self.environment.weak_inputs.push(self.environment.inputs.len());
        self.input(name, ty)
    }

    /// Adds an array input, with the indices of each dimension. Its value is a [`Value::Array`].
    pub fn array(
        mut self,
        name: impl Into<String>,
        element: Type,
        dims: impl IntoIterator<Item = RangeInclusive<i64>>,
    ) -> Compiler {
        let input = Input { name: name.into(), ty: element, dims: dims.into_iter().collect() };
        self.environment.inputs.push(input);
        self
    }

    /// Adds a named constant, which is folded into the code.
    pub fn constant(mut self, name: impl Into<String>, value: impl Into<Value>) -> Compiler {
        self.environment.constants.push((name.into(), value.into()));
        self
    }

    /// Adds a function. It is called once each time that an evaluation reaches it, and from several
    /// threads in a large batch. If it fails or panics, that is an [`ErrorKind::Host`] error.
    pub fn function<Signature>(
        mut self,
        name: impl Into<String>,
        function: impl HostFunction<Signature>,
    ) -> Compiler {
        self.environment.functions.push(Host::new(&name.into(), function));
        self
    }

    /// Asks for the final value of one of the formula's variables, in place of the value of its last
    /// line. Outputs are numbered in the order that they are added, and share their work.
    pub fn output(mut self, variable: impl Into<String>) -> Compiler {
        self.environment.outputs.push(variable.into());
        self
    }

    /// Chooses the engine.
    pub fn engine(mut self, engine: Engine) -> Compiler {
        self.engine = engine;
        self
    }

    /// Chooses what dividing by zero gives in ECL.
    pub fn divide_by_zero(mut self, mode: DivideByZero) -> Compiler {
        self.environment.divide_by_zero = mode;
        self
    }

    /// Names the function to evaluate, in a text that only defines functions. Its parameters are the
    /// inputs. Without this it is the one function that no other calls.
    pub fn entry(mut self, function: impl Into<String>) -> Compiler {
        self.environment.entry = Some(function.into());
        self
    }

    /// Says how the lines of Fortran are laid out. Without this it is told from the text.
    pub fn source_form(mut self, form: SourceForm) -> Compiler {
        self.environment.source_form = Some(form);
        self
    }

    /// Sets the steps that a row may take before it fails with [`ErrorKind::Limit`], which is how an
    /// endless loop ends. A step is about four operations in a loop, and the default is 50 million.
    pub fn max_steps(mut self, steps: u64) -> Compiler {
        self.environment.max_steps = limits::MaxSteps(steps.min(i64::MAX as u64));
        self
    }

    /// The names that `source` needs as inputs, in order of first use and as first spelled, whether
    /// or not they have been added yet.
    ///
    /// ```
    /// let names = exprlift::Compiler::default().free_variables("Math.PI * r ^ 2 + R * h")?;
    /// assert_eq!(names, ["r", "h"]);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed.
    pub fn free_variables(&self, source: &str) -> Result<Vec<String>> {
        let mut names = self.free_names(source).map_err(|error| self.diagnose(error, source))?;
        let inputs = &self.environment.inputs;
        let is_added = |name: &String| inputs.iter().any(|input| input.name == *name);
        names.retain(|name| !self.is_predefined(name) || is_added(name));
        Ok(names)
    }

    /// The names in `source` that are constants of the language unless an input has them, such as
    /// `e` in [`Dialect::Numpy`]. A host that has data by one of these names should add it.
    ///
    /// ```
    /// let compiler = exprlift::Compiler::new(exprlift::Dialect::Numpy);
    /// assert_eq!(compiler.free_variables("a * (1 - e)")?, ["a"]);
    /// assert_eq!(compiler.optional_variables("a * (1 - e)")?, ["e"]);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed.
    pub fn optional_variables(&self, source: &str) -> Result<Vec<String>> {
        let mut names = self.free_names(source).map_err(|error| self.diagnose(error, source))?;
        names.retain(|name| self.is_predefined(name));
        Ok(names)
    }

    fn is_predefined(&self, name: &str) -> bool {
        self.dialect.language().predefined.contains(&name)
    }

    /// Each name that `source` uses and that is no constant or function of the host's.
    pub(super) fn free_names(&self, source: &str) -> Result<Vec<String>> {
        check_length(source)?;
        let Environment { constants, functions, .. } = &self.environment;
        let mut taken: HashSet<_> = (constants.iter().map(|(name, _)| name.as_str()))
            .chain(functions.iter().map(|function| &*function.name))
            .map(|name| self.dialect.name_key(name))
            .collect();
        let names = (self.dialect.language().free_names)(source, &self.environment)?.into_iter();
        Ok(names
            .filter(|name| taken.insert(self.dialect.name_key(name)))
            .map(str::to_owned)
            .collect())
    }

    /// Translates `source` to optimised IR.
    pub(super) fn lower(&self, source: &str, notes: Notes) -> Result<Lowered> {
        self.translate(source, notes).map_err(|error| self.diagnose(error, source))
    }

    /// Like [`Compiler::lower`], but an error does not look to the other languages.
    pub(super) fn translate(&self, source: &str, notes: Notes) -> Result<Lowered> {
        check_length(source)?;
        check_inputs(&self.environment.inputs)?;
        let mut cx = Context::new(source, &self.environment, self.dialect.language().case, notes)?;
        let results = (self.dialect.language().lower)(&mut cx)?;
        let mut lowered = cx.finish(&results)?;
        let program = &mut lowered.program;
        for body in program.functions.iter_mut().chain([&mut program.main]) {
            *body = passes::hoist_invariants(passes::remove_dead_code(std::mem::take(body)));
        }
        Ok(lowered)
    }
}

fn check_length(source: &str) -> Result<()> {
    if source.len() > limits::SOURCE_BYTES {
        let message = format!("the formula is longer than {} MiB", limits::SOURCE_BYTES >> 20);
        return Err(ErrorKind::Limit.error(message));
    }
    Ok(())
}

fn check_inputs(inputs: &[Input]) -> Result<()> {
    if inputs.len() > limits::INPUTS {
        return Err(
            ErrorKind::Limit.error(format!("there are more than {} inputs", limits::INPUTS))
        );
    }
    let mut elements = 0usize;
    for input in inputs {
        input.ty.validate()?;
        if input.len() == 0 {
            return Err(ErrorKind::Input.error(format!("the array `{}` is empty", input.name)));
        }
        elements = elements.saturating_add(if input.dims.is_empty() { 0 } else { input.len() });
    }
    if elements > limits::ARRAY_ELEMENTS {
        let message = format!("the arrays have more than {} elements", limits::ARRAY_ELEMENTS);
        return Err(ErrorKind::Limit.error(message));
    }
    Ok(())
}
