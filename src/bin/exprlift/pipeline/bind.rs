//! Compiles formulas for a table: each name that they use is a variable or a column.

use std::collections::HashSet;

use exprlift::{Compiler, Dialect, ErrorKind, Formula, Type};

use super::convert::Conversion;
use super::inputs::Inputs;
use super::shape::Shape;
use crate::args::{Reading, Setting};
use crate::failure::{Failure, Problem, Result};
use crate::report;
use crate::request::{with_inputs, words};
use crate::table::names::{Names, identifier};
use crate::table::{Content, Profile, TableError};
use crate::variable::Given;

/// Gathers the inputs of the formulas that it compiles.
pub struct Binder<'a> {
    shape: &'a Shape,
    setting: &'a Setting,
    names: Names<'a>,
    inputs: Inputs,
    /// The names in `inputs.conversions`, in lower case.
    converted: HashSet<String>,
}

impl<'a> Binder<'a> {
    /// A variable that has only a type gives that type to its column.
    pub fn new(
        shape: &'a Shape,
        setting: &'a Setting,
        reading: &Reading,
        variables: Vec<Given>,
    ) -> Result<Self> {
        let (scalars, typed): (Vec<_>, Vec<_>) =
            variables.into_iter().partition(|it| it.value.is_some());
        let inputs = Inputs { scalars, ..Inputs::default() };
        let names = Names::new(shape.headers());
        let mut binder = Self { shape, setting, names, inputs, converted: HashSet::new() };
        for (name, header) in &reading.columns {
            let assigned = binder.names.assign(name, header);
            assigned.map_err(|error| Problem::from(error).note(binder.list_columns()))?;
        }
        let typed = typed.into_iter().map(|given| (given.name, given.ty));
        for (name, ty) in reading.types.iter().cloned().chain(typed) {
            let column = binder.find(&name)?.or(binder.find(&identifier(&name))?);
            let message = || format!("a type is given for {name}, which is no column");
            let missing = || Problem::new("unknown_name", message()).note(binder.list_columns());
            binder.inputs.types.insert(column.ok_or_else(missing)?, ty);
            if setting.language.dialect == Dialect::Gpl
                && matches!(ty, Type::I64 | Type::U64)
                && !setting.quiet
            {
                report::note(&format!(
                    "GPL has no {ty}, and rounds {name} to a Double beyond 2^53"
                ));
            }
        }
        for Given { name, .. } in &binder.inputs.scalars {
            if binder.names.find(name) != Ok(None) && !setting.quiet {
                report::note(&format!("--var {name} hides the column of that name"));
            }
        }
        Ok(binder)
    }

    /// Compiles a formula that gives the final values of `outputs`, or else that of its last line.
    pub fn compile(&mut self, source: &str, outputs: &[String]) -> Result<Formula> {
        let compiler = self.compiler_for(source)?;
        let compiler = outputs.iter().fold(compiler, |compiler, name| compiler.output(name));
        self.review(compiler.compile(source), compiler, source)
    }

    /// Compiles a formula that chooses rows.
    pub fn condition(&mut self, source: &str) -> Result<Formula> {
        let compiler = self.compiler_for(source)?;
        self.review(compiler.compile_condition(source), compiler, source)
    }

    fn compiler_for(&mut self, source: &str) -> Result<Compiler> {
        let scalars = &self.inputs.scalars;
        let taken: HashSet<_> =
            scalars.iter().map(|given| given.name.to_ascii_lowercase()).collect();
        let mut compiler = with_inputs(self.setting.language.compiler(), scalars);
        // Compiling reports what is wrong with a text that does not parse.
        for name in compiler.free_variables(source).unwrap_or_default() {
            let key = name.to_ascii_lowercase();
            if !taken.contains(&key)
                && let Some(column) = self.find(&name)?
            {
                let (ty, notation) = (self.type_of(column, &name)?, self.shape.notation(column));
                compiler = compiler.input(&name, ty);
                if self.converted.insert(key) {
                    self.inputs.conversions.push(Conversion {
                        name,
                        column,
                        ty,
                        notation,
                        refuses_labels: false,
                    });
                }
            }
        }
        Ok(compiler)
    }

    /// Shows what is doubtful in a formula, or adds advice to its error.
    fn review(
        &self,
        compiled: exprlift::Result<Formula>,
        compiler: Compiler,
        source: &str,
    ) -> Result<Formula> {
        let advise = |error| self.add_advice(Problem::in_formula(&error, source), compiler, source);
        let formula = compiled.map_err(advise)?;
        if !self.setting.quiet {
            report::warnings(&formula);
            self.keyword_in(source).iter().for_each(|note| report::note(note));
        }
        Ok(formula)
    }

    pub fn finish(self) -> Inputs {
        self.inputs
    }

    fn find(&self, name: &str) -> Result<Option<usize>, TableError> {
        self.names.find(name).map_err(|error| match *self.shape {
            Shape::Text { header_line, .. } => error.at(header_line),
            Shape::Columnar { .. } => error,
        })
    }

    fn type_of(&self, column: usize, name: &str) -> Result<Type, Failure> {
        let natural = || {
            self.shape.natural_type(column).map_err(|error| {
                let hint = format!("pass --type {name}=string to read it as text");
                Problem::from(error).at(&format!("column {name}")).hint(hint).into()
            })
        };
        self.inputs.types.get(&column).map_or_else(natural, |&ty| Ok(ty))
    }

    /// Adds what the table has to say about a formula that does not compile.
    fn add_advice(&self, mut problem: Problem, compiler: Compiler, source: &str) -> Problem {
        let note = if problem.kind == ErrorKind::UnknownName.name() {
            problem.hint = self.suggest_column(compiler, source, &problem);
            problem.notes.push(self.list_columns());
            self.doubt_header()
        } else if problem.kind == ErrorKind::Type.name() {
            self.list_types()
        } else {
            self.keyword_in(source)
        };
        problem.notes.extend(note);
        problem
    }

    /// The library suggests the nearest of the names that it knows, so it is told the other columns.
    fn suggest_column(
        &self,
        compiler: Compiler,
        source: &str,
        problem: &Problem,
    ) -> Option<String> {
        let mut known = self.converted.clone();
        known.extend(self.inputs.scalars.iter().map(|given| given.name.to_ascii_lowercase()));
        let others = self.usable_names().filter(|name| known.insert(name.to_ascii_lowercase()));
        let informed = others.fold(compiler, |compiler, name| compiler.constant(name, 0.0));
        let hint = match informed.compile(source) {
            Err(error) if error.message() == problem.message => error.hint().map(str::to_owned),
            _ => problem.hint.clone(),
        };
        // The list of columns says more than that of inputs.
        hint.filter(|hint| !hint.starts_with("the inputs are"))
    }

    /// A word among a column's numbers may be its real header.
    fn doubt_header(&self) -> Option<String> {
        let Shape::Text { profiles, header_line, .. } = self.shape else { return None };
        let is_mixed = |it: &Profile| it.content == Content::Numbers && it.needs_text;
        let note =
            || format!("line {header_line} is taken as the header; --header-line names another");
        (*header_line > 0 && profiles.iter().any(is_mixed)).then(note)
    }

    fn list_types(&self) -> Option<String> {
        let types = self.inputs.conversions.iter().map(|it| format!("{}:{:#}", it.name, it.ty));
        let types = Some(types.collect::<Vec<_>>()).filter(|types| !types.is_empty())?;
        Some(format!("the columns are read as {}; --type NAME=TYPE changes that", types.join(", ")))
    }

    fn keyword_in(&self, source: &str) -> Option<String> {
        let words: HashSet<_> = words(source).map(str::to_ascii_lowercase).collect();
        let dialect = self.setting.language.dialect;
        let mut names = self.shape.headers().iter().map(|header| identifier(header));
        let is_used = |name: &str| words.contains(&name.to_ascii_lowercase());
        let name = names.find(|name| {
            dialect.is_reserved(name) && is_used(name) && !is_used(&format!("{name}_"))
        })?;
        Some(format!("{name} is a keyword, so write its column as {name}_"))
    }

    /// Each column's name, as a formula must write it.
    fn usable_names(&self) -> impl Iterator<Item = String> {
        let dialect = self.setting.language.dialect;
        let names = self.shape.headers().iter().map(|header| identifier(header));
        names
            .filter(|name| !name.is_empty())
            .map(move |name| if dialect.is_reserved(&name) { name + "_" } else { name })
    }

    fn list_columns(&self) -> String {
        let names: Vec<_> = self.usable_names().collect();
        let list = format!("the columns are {}", names.join(", "));
        match self.shape.headers().len() - names.len() {
            0 => list,
            unnamed => format!("{list}, and {unnamed} that --column NAME=NUMBER can name"),
        }
    }
}
