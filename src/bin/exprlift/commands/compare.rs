//! `compare`: the JIT against the interpreter.

use std::io::{self, Write};
use std::path::Path;

use exprlift::Comparison;

use crate::args::Compare;
use crate::failure::{Failure, Problem, Result};
use crate::pipeline::{Binder, Source};
use crate::request::assume_rest;

pub fn compare(args: &Compare) -> Result<()> {
    let comparison = match args.formula.source_and_table(args.file.as_deref())? {
        (source, Some(path)) => over_table(args, &source, &path)?,
        (source, None) => over_generated_rows(args, &source)?,
    };
    let written = writeln!(io::stdout(), "{comparison}");
    verdict(comparison.differing())?;
    Ok(written?)
}

fn verdict(differing: usize) -> Result<(), Problem> {
    match differing {
        0 => Ok(()),
        rows => {
            Err(Problem::new("difference", format!("the engines differ in {rows} of the rows")))
        }
    }
}

fn over_generated_rows(args: &Compare, source: &str) -> Result<Comparison> {
    let setting = &args.formula.setting;
    if !args.reading.types.is_empty() {
        return Err(Failure::usage("--type is for a table; without one, pass --var NAME:TYPE"));
    }
    let (mut compiler, mut inputs) = (setting.language.compiler(), setting.declared()?);
    assume_rest(&compiler, source, &mut inputs);
    for given in inputs {
        compiler = match given.value {
            Some(value) => compiler.constant(given.name, value),
            None => compiler.input(given.name, given.ty),
        };
    }
    let comparison = setting.compile(&compiler, source)?.compare(args.rows, args.seed);
    Ok(comparison.map_err(|error| Problem::in_formula(&error, source))?)
}

/// On one thread, since the engines are timed.
fn over_table(args: &Compare, source: &str, path: &Path) -> Result<Comparison> {
    let setting = &args.formula.setting;
    let (shape, mut table) = Source::open(Some(path), &args.reading, setting.quiet)?;
    let mut binder = Binder::new(&shape, setting, &args.reading, setting.declared()?)?;
    let formula = binder.compile(source, &[])?;
    let inputs = binder.finish();

    let mut comparison = Comparison::default();
    for piece in &mut table {
        let rows = shape.split(piece?);
        let columns = inputs.read(&rows)?;
        if let Some(bad) = columns.bad_cells.first() {
            return Err(bad.problem(&rows).into());
        }
        rows.check()?;
        let compared = columns.batch(&formula, None)?.compare();
        comparison.merge(compared.map_err(|error| Problem::in_formula(&error, source))?);
    }
    table.finish(0);
    Ok(comparison)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_difference_fails_the_command() {
        assert!(super::verdict(0).is_ok());
        assert_eq!(super::verdict(2).unwrap_err().message, "the engines differ in 2 of the rows");
    }
}
