//! Compiles formulas for a table: each name that they use is a variable or a column.

use std::collections::HashSet;

use exprlift::{Compiler, Dialect, Engine, ErrorKind, Formula, Type};

use super::advice::Advice;
use super::convert::Conversion;
use super::inputs::Inputs;
use super::lookup::Lookup;
use super::shape::Shape;
use super::text_use::uses_as_text;
use crate::args::{Reading, Setting};
use crate::failure::{Problem, Result};
use crate::report;
use crate::request::{with_gradient, with_inputs, words};
use crate::table::cell::percent_remedy;
use crate::table::{Content, excerpt};
use crate::variable::Given;

/// How many columns of a formula are tried one by one both as text and as values.
const MAX_RETRIES: usize = 8;

/// Gathers the inputs of the formulas that it compiles.
pub struct Binder<'a> {
    shape: &'a Shape,
    setting: &'a Setting,
    lookup: &'a Lookup,
    inputs: Inputs,
}

/// A column that a formula reads.
#[derive(Clone)]
struct Choice {
    conversion: Conversion,
    /// The type to try next, for cells such as `$10.00` that may be text or stand for values.
    other: Option<Type>,
}

impl<'a> Binder<'a> {
    /// A variable that has only a type gives that type to its column.
    pub fn new(
        shape: &'a Shape,
        lookup: &'a Lookup,
        setting: &'a Setting,
        reading: &Reading,
        variables: Vec<Given>,
    ) -> Result<Self> {
        let (scalars, typed): (Vec<_>, Vec<_>) =
            variables.into_iter().partition(|it| it.value.is_some());
        let mut inputs = Inputs { scalars, percent: reading.percent, ..Inputs::default() };
        let typed = typed.into_iter().map(|given| (given.name, given.ty));
        for (name, ty) in reading.types.iter().cloned().chain(typed) {
            let message = || format!("a type is given for {name}, which is no column");
            let missing = || Problem::new("unknown_name", message()).note(lookup.list());
            inputs.types.insert(lookup.find_loosely(&name)?.ok_or_else(missing)?, ty);
        }
        for Given { name, .. } in &inputs.scalars {
            if !matches!(lookup.find(name), Ok(None)) {
                setting.note(&format!("--var {name} hides the column of that name"));
            }
        }
        Ok(Self { shape, setting, lookup, inputs })
    }

    /// Compiles a formula that gives the final values of `outputs`, or else its own, and then their
    /// derivatives by the inputs in `gradient`.
    pub fn compile(
        &mut self,
        source: &str,
        outputs: &[String],
        gradient: &[String],
    ) -> Result<Formula> {
        let compiler = outputs.iter().fold(self.setting.language.compiler(), Compiler::output);
        let formula = self.bind(compiler, source, Compiler::compile)?;
        let key = |name| self.dialect().name_key(name);
        let unreal = self.inputs.conversions.iter().find(|column| {
            !matches!(column.ty, Type::F32 | Type::F64)
                && gradient.iter().any(|name| key(name) == key(&column.name))
        });
        let hint = unreal.map(|column| format!("pass --type {}=f64", column.name));
        Ok(with_gradient(formula, gradient)
            .map_err(|it| Problem { hint: hint.or(it.hint), ..it })?)
    }

    /// Compiles a formula that chooses rows.
    pub fn condition(&mut self, source: &str) -> Result<Formula> {
        self.bind(self.setting.language.for_one_line(), source, Compiler::compile_condition)
    }

    pub fn finish(self) -> Inputs {
        self.inputs
    }

    fn dialect(&self) -> Dialect {
        self.setting.language.dialect
    }

    fn bind(
        &mut self,
        compiler: Compiler,
        source: &str,
        compile: fn(&Compiler, &str) -> exprlift::Result<Formula>,
    ) -> Result<Formula> {
        let compiler = with_inputs(compiler, &self.inputs.scalars);
        let with = |choices: &[Choice]| {
            let columns = choices.iter().map(|choice| &choice.conversion);
            columns.fold(compiler.clone(), |compiler, it| compiler.input(&it.name, it.ty))
        };
        let mut choices = self.columns_of(&compiler, source)?;
        let mut compiled = compile(&with(&choices), source);
        if compiled.as_ref().is_err_and(|error| error.kind() != ErrorKind::UnknownName) {
            let attempt = |other: Vec<Choice>| Some((compile(&with(&other), source).ok()?, other));
            if let Some((formula, other)) = alternatives(&choices).into_iter().find_map(attempt) {
                (compiled, choices) = (Ok(formula), other);
            }
        }

        let compiler = with(&choices);
        let columns: Vec<_> = choices.iter().map(|choice| &choice.conversion).collect();
        let advice =
            Advice { shape: self.shape, lookup: self.lookup, dialect: self.dialect(), source };
        let formula =
            compiled.map_err(|it| advice.on(&it, &compiler, &columns, &self.inputs.scalars))?;
        if !self.setting.quiet {
            let informed =
                self.with_hidden_columns(&compiler, &formula).map(|it| compile(&it, source));
            report::warnings(informed.and_then(Result::ok).as_ref().unwrap_or(&formula));
            advice.on_keyword().iter().for_each(|note| report::note(note));
        }
        choices.into_iter().try_for_each(|choice| self.adopt(choice))?;
        Ok(formula)
    }

    /// The columns that `source` names, as they are likeliest meant.
    fn columns_of(&self, compiler: &Compiler, source: &str) -> Result<Vec<Choice>> {
        let key = |name: &str| self.dialect().name_key(name).into_owned();
        let mut taken: HashSet<_> =
            self.inputs.scalars.iter().map(|given| key(&given.name)).collect();
        // Compiling reports what is wrong with a text that does not parse.
        let names = [compiler.free_variables(source), compiler.optional_variables(source)];
        let mut choices = Vec::new();
        for name in names.into_iter().flatten().flatten().filter(|name| taken.insert(key(name))) {
            if let Some(known) =
                self.inputs.conversions.iter().find(|it| key(&it.name) == key(&name))
            {
                choices.push(Choice { conversion: known.clone(), other: None });
            } else if let Some(column) = self.lookup.find(&name)? {
                choices.push(self.choose(name, column, source)?);
            }
        }
        Ok(choices)
    }

    fn choose(&self, name: String, column: usize, source: &str) -> Result<Choice, Problem> {
        let natural = || {
            self.shape.natural_type(column, self.dialect()).map_err(|error| {
                let hint = format!("pass --type {name}=string to read it as text");
                Problem::from(error).at(&format!("column {name}")).hint(hint)
            })
        };
        let is_doubtful = matches!(
            self.shape.profile(column).map(|profile| profile.content),
            Some(Content::Amounts | Content::Percentages | Content::Letters)
        );
        let (ty, other) = match self.inputs.types.get(&column) {
            Some(&given) => (given, None),
            None if !is_doubtful => (natural()?, None),
            None if uses_as_text(self.dialect(), source, &name) => (Type::String, Some(natural()?)),
            None => (natural()?, Some(Type::String)),
        };
        Ok(Choice { conversion: self.inputs.conversion(self.shape, name, column, ty), other })
    }

    /// Takes a column among the inputs, and tells what was guessed of it.
    fn adopt(&mut self, Choice { conversion, other }: Choice) -> Result<(), Problem> {
        let Conversion { name, column, ty, .. } = &conversion;
        if self.inputs.conversions.iter().any(|known| known.name == *name) {
            return Ok(());
        }
        if self.lookup.drops_letters(name, *column) {
            let (header, full) = (excerpt(self.lookup.header(*column)), self.lookup.name(*column));
            self.setting.note(&format!(
                "{name} is taken for the column `{header}`, whose full name is {full}"
            ));
        }
        let profile = self.shape.profile(*column);
        let is_guessed_text = *ty == Type::String && !self.inputs.types.contains_key(column);
        if is_guessed_text && profile.is_some_and(|profile| profile.has_percentages) {
            self.setting.note(&format!(
                "column {name} has percentages and is read as text, in which 9% comes after 10%; \
                 --type {name}=f64 with --percent reads numbers"
            ));
        }
        let profile = profile.filter(|_| *ty != Type::String);
        let guess = match profile.filter(|_| other.is_some()).map(|profile| profile.content) {
            Some(Content::Percentages) if self.inputs.percent.is_none() => {
                let problem = Problem::new("data", format!("column {name} holds percentages"));
                return Err(problem.hint(percent_remedy(name)));
            }
            Some(Content::Amounts) => Some("amounts, which are read as numbers"),
            Some(Content::Letters) => Some("T and F, which are read as true and false"),
            _ => None,
        };
        if let Some(guess) = guess {
            self.setting.note(&format!(
                "column {name} holds {guess}; --type {name}=string reads them as text"
            ));
        }
        if profile.is_some_and(|profile| profile.mixes_currencies) {
            self.setting
                .note(&format!("column {name} has several currencies, and they are not converted"));
        }
        self.inputs.conversions.push(conversion);
        Ok(())
    }

    /// A compiler that also knows the columns whose names the formula declares for itself, so that
    /// its language can warn of that. There is none if it has no such name.
    fn with_hidden_columns(&self, compiler: &Compiler, formula: &Formula) -> Option<Compiler> {
        let dialect = self.dialect();
        let known: HashSet<_> =
            formula.inputs().iter().map(|it| dialect.name_key(it.name())).collect();
        let is_unknown =
            |word: &&str| !known.contains(&dialect.name_key(word)) && !dialect.is_reserved(word);
        let hidden = words(dialect, formula.source()).filter(is_unknown).filter_map(|word| {
            let column = self.lookup.find(word).ok()??;
            Some((word, self.shape.natural_type(column, dialect).ok()?))
        });
        hidden.fold(None, |informed: Option<Compiler>, (name, ty)| {
            Some(
                informed
                    .unwrap_or_else(|| compiler.clone().engine(Engine::Interpreter))
                    .input(name, ty),
            )
        })
    }
}

/// The other ways to read the doubtful columns: one of them differently, or all as text.
fn alternatives(choices: &[Choice]) -> Vec<Vec<Choice>> {
    let changed = |is_changed: &dyn Fn(usize, Type) -> bool| {
        let mut choices = choices.to_vec();
        for (index, Choice { conversion, other }) in choices.iter_mut().enumerate() {
            if let Some(other) = other.as_mut().filter(|other| is_changed(index, **other)) {
                std::mem::swap(&mut conversion.ty, other);
            }
        }
        choices
    };
    let doubtful: Vec<_> =
        (0..choices.len()).filter(|&index| choices[index].other.is_some()).collect();
    let singly = doubtful.iter().take(MAX_RETRIES).map(|&one| changed(&|index, _| index == one));
    singly.chain((doubtful.len() > 1).then(|| changed(&|_, other| other == Type::String))).collect()
}
