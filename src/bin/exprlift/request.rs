//! The formula and the variables that a command was given.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, WINDOWS_1252};
use exprlift::{Compiler, Dialect, Formula, Output, Type, Value};

use crate::args::{FormulaArgs, Language, Setting};
use crate::failure::{Failure, Problem, Result};
use crate::report;
use crate::variable::Given;

/// Well past the library's limit, which then says what it is.
const MAX_FORMULA_BYTES: u64 = 64 << 20;
const TWO_FORMULAS: &str = "give a formula or -f FILE, not both";

impl FormulaArgs {
    /// The text of the formula, for a command that takes no table.
    pub fn source(&self) -> Result<String> {
        if self.text.is_some() && self.path.is_some() {
            return Err(Failure::usage(TWO_FORMULAS));
        }
        Ok(self.source_and_table(None)?.0)
    }

    /// The text of the formula and the path of the table. After `-f`, that is the first argument.
    pub fn source_and_table(&self, file: Option<&Path>) -> Result<(String, Option<PathBuf>)> {
        match (&self.path, &self.text, file) {
            (Some(_), Some(_), Some(_)) => Err(Failure::usage(TWO_FORMULAS)),
            (Some(path), table, _) => Ok((read_formula(path)?, table.as_ref().map(PathBuf::from))),
            (None, Some(text), _) => match text.to_str() {
                Some(text) => Ok((text.to_owned(), file.map(Path::to_owned))),
                None => Err(Failure::usage("the formula is not UTF-8")),
            },
            (None, None, _) => Err(Failure::usage("give a formula, or -f FILE")),
        }
    }
}

fn read_formula(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = if path == "-" {
        io::stdin().take(MAX_FORMULA_BYTES).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(MAX_FORMULA_BYTES).read_to_end(&mut bytes))
    };
    read.map_err(|error| Failure::in_file(path, &error))?;
    // A byte-order mark overrides either encoding.
    let encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    Ok(encoding.decode(&bytes).0.into_owned())
}

impl Setting {
    pub fn note(&self, text: &str) {
        if !self.quiet {
            report::note(text);
        }
    }

    /// The variables of the command line. Some may have only a type. A whole number is a real one if a
    /// derivative is taken by it, as `gradient` says.
    pub fn declared(&self, gradient: &[String]) -> Result<Vec<Given>> {
        let dialect = self.language.dialect;
        if self.language.divide_by_zero.is_some() && dialect != Dialect::Ecl {
            self.note(&format!("--divide-by-zero is for ecl, and changes nothing in {dialect}"));
        }
        if self.language.form.is_some() && dialect != Dialect::Fortran {
            self.note(&format!("--form is for fortran, and changes nothing in {dialect}"));
        }
        let mut names = HashSet::new();
        let mut declared = Vec::new();
        for variable in &self.variables {
            let key = dialect.name_key(&variable.name);
            let is_real = gradient.iter().any(|name| dialect.name_key(name) == key);
            if !names.insert(key) {
                return Err(Failure::usage(format!("--var gives {} twice", variable.name)));
            }
            let whole = if is_real { Type::F64 } else { dialect.integer_type() };
            declared.push(variable.given(whole).map_err(Failure::Usage)?);
        }
        Ok(declared)
    }

    /// The variables of the command line, for a command that needs their values.
    pub fn valued(&self, gradient: &[String]) -> Result<Vec<Given>> {
        let declared = self.declared(gradient)?;
        match declared.iter().find(|given| given.value.is_none()) {
            Some(Given { name, ty, .. }) => {
                Err(Failure::usage(format!("{name} needs a value: --var {name}:{ty:#}=VALUE")))
            }
            None => Ok(declared),
        }
    }

    /// Compiles a formula, and shows its warnings.
    pub fn compile(&self, compiler: &Compiler, source: &str) -> Result<Formula, Problem> {
        let formula =
            compiler.compile(source).map_err(|error| Problem::in_formula(&error, source))?;
        if !self.quiet {
            report::warnings(&formula);
        }
        Ok(formula)
    }
}

pub fn with_inputs(compiler: Compiler, inputs: &[Given]) -> Compiler {
    inputs.iter().fold(compiler, |compiler, Given { name, ty, is_weak, .. }| match is_weak {
        true => compiler.weak_input(name, *ty),
        false => compiler.input(name, *ty),
    })
}

/// The formula with its derivatives by `inputs` as further outputs.
pub fn with_gradient(formula: Formula, inputs: &[String]) -> Result<Formula, Problem> {
    if inputs.is_empty() {
        return Ok(formula);
    }
    formula.gradient(inputs).map_err(|error| Problem::in_formula(&error, formula.source()))
}

/// What an output is called, if the formula has no name for it.
pub fn name_of(output: &Output) -> &str {
    output.name().unwrap_or("result")
}

/// The outputs of a formula whose inputs are `inputs`.
pub fn evaluate(formula: &Formula, inputs: &[Given]) -> Result<Vec<Value>, Problem> {
    let values: Vec<Value> = inputs.iter().filter_map(|given| given.value.clone()).collect();
    formula.eval_all(&values).map_err(|error| Problem::in_formula(&error, formula.source()))
}

/// The text of each output, after its name if there are several.
pub fn label_outputs(
    formula: &Formula,
    texts: impl Iterator<Item = String>,
    separator: &str,
) -> String {
    let outputs = formula.outputs();
    let label = |(output, text): (&Output, String)| match outputs {
        [_] => text,
        _ => [name_of(output), separator, &text].concat(),
    };
    outputs.iter().zip(texts).map(label).collect::<Vec<_>>().join("\n")
}

/// Adds an `f64` for each name that `source` needs and `inputs` lack, unless it takes arguments.
pub fn assume_rest(language: &Language, source: &str, inputs: &mut Vec<Given>) {
    let dialect = language.dialect;
    let called = source.split_inclusive('(').filter_map(|part| {
        part.strip_suffix('(')?
            .trim_end_matches(' ')
            .rsplit(|c| !dialect.is_name_character(c))
            .next()
    });
    let names = inputs.iter().map(|given| given.name.as_str()).chain(called);
    let known: HashSet<_> = names.map(|name| dialect.name_key(name).into_owned()).collect();
    // Compiling reports what is wrong with a text that does not parse.
    let names = language.compiler().free_variables(source).unwrap_or_default().into_iter();
    let missing = names.filter(|name| !known.contains(&*dialect.name_key(name)));
    inputs.extend(missing.map(|name| Given { name, ty: Type::F64, is_weak: false, value: None }));
}

/// The distinct words of `source` that could be names, whether or not it parses.
pub fn words(dialect: Dialect, source: &str) -> impl Iterator<Item = &str> {
    let mut seen = HashSet::new();
    source
        .split(move |c| !dialect.is_name_character(c))
        .filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
        .filter(move |word| seen.insert(dialect.name_key(word)))
}
