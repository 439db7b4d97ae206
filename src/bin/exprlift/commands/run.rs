//! `run`: a table with more columns, or a summary of them.

use std::num::NonZero;
use std::path::Path;
use std::thread;

use arrow_array::{ArrayRef, StringArray};
use arrow_schema::DataType;
use exprlift::{Formula, Reduction, Summary, Type, Value};

use crate::args::Run;
use crate::failure::{Failure, Problem, Result};
use crate::pipeline::{Binder, Job, Piece, Rows, Shape, Sink, Source, Tally, map_in_order};
use crate::report;

pub fn run(args: &Run) -> Result<()> {
    let setting = &args.formula.setting;
    let (source, path) = args.formula.source_and_table(args.file.as_deref())?;
    let is_stdin = |path: &Path| path == "-";
    if args.formula.path.as_deref().is_some_and(is_stdin) && path.as_deref().is_none_or(is_stdin) {
        return Err(Failure::usage("the formula and the table cannot both be standard input"));
    }
    let is_a_table = |text: &Path| text.extension().is_some() && text.is_file();
    if path.is_none() && is_a_table(source.as_ref()) {
        return Err(Failure::usage(format!("{source} is a file; a formula must come before it")));
    }
    let (scalars, names) = (setting.valued()?, result_names(args)?);

    let (shape, mut table) = Source::open(path.as_deref(), &args.reading, setting.quiet)?;
    let mut binder = Binder::new(&shape, setting, &args.reading, scalars)?;
    let condition = args.condition.as_deref().map(|text| binder.condition(text)).transpose()?;
    let formula = binder.compile(&source, &args.emit)?;
    let job = Job { formula, condition, inputs: binder.finish(), on_error: args.on_error };

    let mut run = Running { args, shape: &shape, table: &mut table, tally: Tally::default() };
    if args.reduce.is_empty() {
        run.extend(&job, names)?
    } else {
        run.reduce(&job, &names)?
    }
    let Running { tally, .. } = run;
    table.finish(tally.empty_rows);
    tally.summary().iter().for_each(report::tolerated);
    Ok(())
}

fn result_names(args: &Run) -> Result<Vec<String>> {
    let defaults = if args.emit.is_empty() { vec!["result".to_owned()] } else { args.emit.clone() };
    match (args.names.len(), defaults.len()) {
        (0, _) => Ok(defaults),
        (given, wanted) if given == wanted => Ok(args.names.clone()),
        (given, wanted) => Err(Failure::usage(format!(
            "--as must name each result once: there are {given} for {wanted}"
        ))),
    }
}

struct Running<'a> {
    args: &'a Run,
    shape: &'a Shape,
    table: &'a mut Source,
    tally: Tally,
}

impl Running<'_> {
    /// Writes each row with its results.
    fn extend(&mut self, job: &Job, names: Vec<String>) -> Result<()> {
        let types = job.formula.outputs().iter().map(|output| output.ty());
        let results: Vec<_> = names.into_iter().zip(types).collect();
        let (encoder, mut sink) =
            Sink::create(&self.args.writing, self.shape, Some(&job.inputs), &results)?;
        let work = |rows: &Rows| {
            let ((results, outcome), tally) = job.evaluate(rows)?;
            Ok((encoder.encode(rows, &results, |row| outcome.is_kept(row))?, tally))
        };
        if self.args.writing.file().is_none() {
            self.table.share_terminal_with_stdout();
        }
        self.stream(work, |encoded| sink.write(encoded))?;
        sink.finish()
    }

    /// Writes one row, with each figure of each result.
    fn reduce(&mut self, job: &Job, names: &[String]) -> Result<()> {
        let (mut totals, _) = job.summarize(&self.shape.no_rows())?;
        // A figure that the type does not have is refused before any row is read.
        let columns = figures(&job.formula, &totals, &self.args.reduce, names)?;
        let results: Vec<_> = columns.into_iter().map(|(name, ty, _)| (name, ty)).collect();
        let (encoder, mut sink) = Sink::create(&self.args.writing, self.shape, None, &results)?;

        let merge = |summaries: Vec<Summary>| {
            totals.iter_mut().zip(&summaries).for_each(|(total, later)| total.merge(later));
            Ok(())
        };
        self.stream(|rows| job.summarize(rows), merge)?;
        let columns = figures(&job.formula, &totals, &self.args.reduce, names)?;
        let arrays: Result<Vec<_>> =
            columns.into_iter().map(|(_, ty, it)| array_of(it, ty)).collect();
        sink.write(encoder.encode(&Rows::one_without_columns(), &arrays?, |_| true)?)?;
        sink.finish()
    }

    fn stream<T: Send>(
        &mut self,
        work: impl Fn(&Rows) -> Result<(T, Tally)> + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        let threads = self.args.threads.map_or_else(cores, |threads| threads.get().into());
        let split_and_work = |piece: Result<Piece>| work(&self.shape.split(piece?));
        map_in_order(threads, &mut *self.table, split_and_work, |done| {
            let (product, tally) = done?;
            self.tally.merge(tally);
            consume(product)
        })
    }
}

/// The name, the type and the value of each figure of each result.
fn figures(
    formula: &Formula,
    summaries: &[Summary],
    reductions: &[Reduction],
    names: &[String],
) -> Result<Vec<(String, Type, Option<Value>)>, Problem> {
    let mut figures = Vec::new();
    for ((name, output), summary) in names.iter().zip(formula.outputs()).zip(summaries) {
        for &reduction in reductions {
            let value = summary.get(reduction)?;
            let otherwise = if reduction == Reduction::Mean { Type::F64 } else { output.ty() };
            let ty = value.as_ref().and_then(Value::ty).unwrap_or(otherwise);
            figures.push((format!("{name}_{reduction}"), ty, value));
        }
    }
    Ok(figures)
}

/// A value's text reads back to the same bits, which spares a match on every type.
fn array_of(value: Option<Value>, ty: Type) -> Result<ArrayRef> {
    let text = StringArray::from(vec![value.map(|value| value.to_string())]);
    Ok(arrow_cast::cast(&text, &DataType::from(ty))?)
}
