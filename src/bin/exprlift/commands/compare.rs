//! `compare`: the JIT against the interpreter.

use std::io::{self, Write};
use std::path::Path;

use exprlift::Comparison;

use crate::args::{Compare, FormulaArgs};
use crate::columnar::Cut;
use crate::failure::{Failure, Problem, Result};
use crate::pipeline::{Binder, Lookup, Rows, Source, Tally};
use crate::request::{assume_rest, with_gradient, with_inputs};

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
    let FormulaArgs { setting, gradient, .. } = &args.formula;
    if !args.reading.types.is_empty() {
        return Err(Failure::usage("--type is for a table; without one, pass --var NAME:TYPE"));
    }
    let (mut compiler, mut inputs) = (setting.language.compiler(), setting.declared(gradient)?);
    assume_rest(&setting.language, source, &mut inputs);
    for given in inputs {
        let is_varied = gradient.iter().any(|name| given.is_called(name, setting.language.dialect));
        compiler = match given.value.clone().filter(|_| !is_varied) {
            Some(value) => compiler.constant(given.name, value),
            None => with_inputs(compiler, &[given]),
        };
    }
    let formula = with_gradient(setting.compile(&compiler, source)?, gradient)?;
    let comparison = formula.compare(args.rows, args.seed);
    Ok(comparison.map_err(|error| Problem::in_formula(&error, source))?)
}

/// On one thread, since the engines are timed.
fn over_table(args: &Compare, source: &str, path: &Path) -> Result<Comparison> {
    let FormulaArgs { setting, gradient, .. } = &args.formula;
    let (mut shape, mut table) = Source::open(Some(path), &args.reading, setting, &[source])?;
    let lookup = Lookup::new(&shape, setting.language.dialect, &args.reading)?;
    let variables = setting.declared(gradient)?;
    let mut binder = Binder::new(&shape, &lookup, setting, &args.reading, variables)?;
    let formula = binder.compile(source, &[], gradient)?;
    let inputs = binder.finish();
    table.select(&mut shape, inputs.columns(), Cut::RowGroups)?;

    let compare_rows = |rows: Result<Rows>| {
        let rows = rows?;
        let columns = inputs.read(&rows)?;
        if let Some(bad) = columns.bad_cells.first() {
            return Err(bad.problem(&rows).into());
        }
        rows.check()?;
        let compared = columns.batch(&formula, None)?.compare();
        Ok((compared.map_err(|error| Problem::in_formula(&error, source))?, Tally::of(&rows)))
    };
    let mut comparison = Comparison::default();
    table.stream(
        1,
        |piece| piece.into_rows().map(compare_rows),
        |later| {
            comparison.merge(later);
            Ok(())
        },
    )?;
    table.finish();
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
