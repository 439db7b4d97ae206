//! `run`: a table with more columns, or a summary of them.

use std::iter::once;
use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;
use std::thread;

use arrow_array::{ArrayRef, StringArray};
use arrow_schema::DataType;
use exprlift::{Formula, Reduction, Summary, Type, Value};

use crate::args::{FormulaArgs, Run};
use crate::columnar::Cut;
use crate::columnar::types::convert;
use crate::failure::{Failure, Problem, Result};
use crate::pipeline::{Binder, Evaluated, Job, Lookup, Plan, Rows, Shape, Sink, Source};
use crate::request::name_of;

/// The most that a decimal has before its point.
const WHOLE_DIGITS: u8 = 32;

pub fn run(args: &Run) -> Result<()> {
    let FormulaArgs { setting, gradient, .. } = &args.formula;
    let (source, path) = args.formula.source_and_table(args.file.as_deref())?;
    let is_stdin = |path: &Path| path == "-";
    if args.formula.path.as_deref().is_some_and(is_stdin) && path.as_deref().is_none_or(is_stdin) {
        return Err(Failure::usage("the formula and the table cannot both be standard input"));
    }
    let is_a_table = |text: &Path| text.extension().is_some() && text.exists();
    if path.is_none() && is_a_table(source.as_ref()) {
        return Err(Failure::usage(format!("{source} is a file; a formula must come before it")));
    }
    let scalars = setting.valued(gradient)?;

    let formulas = [source.as_str(), args.condition.as_deref().unwrap_or_default()];
    let (shape, mut table) = Source::open(path.as_deref(), &args.reading, setting, &formulas)?;
    let lookup = Lookup::new(&shape, setting.language.dialect, &args.reading)?;
    let mut binder = Binder::new(&shape, &lookup, setting, &args.reading, scalars)?;
    let condition = args.condition.as_deref().map(|text| binder.condition(text)).transpose()?;
    let formula = binder.compile(&source, &args.emit, gradient)?;
    let names = result_names(args, &formula)?;
    let job = Job {
        formula,
        condition,
        inputs: binder.finish(),
        on_error: args.on_error,
        reductions: args.reduce.clone(),
    };

    let sink = if args.reduce.is_empty() {
        extend(args, &job, names, shape, &lookup, &mut table)?
    } else {
        reduce(args, &job, &names, shape, &mut table)?
    };
    // The output may take the input's place, and Windows replaces no file that is open.
    table.finish();
    sink.finish()
}

fn result_names(args: &Run, formula: &Formula) -> Result<Vec<String>> {
    let defaults: Vec<_> = formula.outputs().iter().map(name_of).collect();
    let (values, derivatives) =
        defaults.split_at(defaults.len() / (1 + args.formula.gradient.len()));
    // A derivative is named after its value, so `--as y` turns `dresult_dx` into `dy_dx`.
    let rename = |(derivative, (old, new)): (&&str, (&&str, &String))| {
        derivative.replacen(&format!("d{old}"), &format!("d{new}"), 1)
    };
    match args.names.len() {
        0 => Ok(defaults.iter().map(|&name| name.to_owned()).collect()),
        given if given == defaults.len() => Ok(args.names.clone()),
        given if given == values.len() => {
            let renamed =
                derivatives.iter().zip(values.iter().zip(&args.names).cycle()).map(rename);
            Ok(args.names.iter().cloned().chain(renamed).collect())
        }
        given => Err(Failure::usage(format!(
            "--as must name each result once: there are {given} for {}",
            values.len()
        ))),
    }
}

fn threads(args: &Run) -> usize {
    let cores = || thread::available_parallelism().map_or(1, NonZero::get);
    args.threads.map_or_else(cores, |threads| threads.get().into())
}

/// Writes each row with its results.
fn extend(
    args: &Run,
    job: &Job,
    names: Vec<String>,
    mut shape: Shape,
    lookup: &Lookup,
    table: &mut Source,
) -> Result<Sink> {
    let types = job.formula.outputs().iter().map(|output| output.ty());
    let plan = Plan::beside(
        &args.writing,
        &shape,
        lookup,
        &names.into_iter().zip(types).collect::<Vec<_>>(),
    )?;
    let (copied, cut) = plan.needs(table.dataset());
    table.select(&mut shape, job.inputs.columns().chain(copied), cut)?;
    let path = args.writing.file();
    let (encoder, mut sink) = Sink::create(path, &plan, &shape, &job.inputs, table.dataset())?;
    if path.is_none() {
        table.share_terminal_with_stdout();
    }
    table.stream(
        threads(args),
        |piece| encoder.process(job, piece),
        |encoded| sink.write(encoded),
    )?;
    Ok(sink)
}

/// Writes one row, with each figure of each result.
fn reduce(
    args: &Run,
    job: &Job,
    names: &[String],
    mut shape: Shape,
    table: &mut Source,
) -> Result<Sink> {
    table.select(&mut shape, job.inputs.columns(), Cut::Spans)?;
    let empty = job.start_summaries(&shape.no_rows())?;
    // A figure that the type does not have is refused before any row is read.
    let columns = figures(&job.formula, &empty, &args.reduce, names)?;
    let results: Vec<_> = columns.into_iter().map(|(name, ty, _)| (name, ty)).collect();
    let plan = Plan::alone(&args.writing, &shape, &results)?;
    let (encoder, mut sink) = Sink::create(args.writing.file(), &plan, &shape, &job.inputs, None)?;

    let mut totals = empty.clone();
    table.stream(
        threads(args),
        |piece| once(job.summarize(empty.clone(), piece)),
        |summaries| {
            totals.iter_mut().zip(&summaries).for_each(|(total, later)| total.merge(later));
            Ok(())
        },
    )?;
    let columns = figures(&job.formula, &totals, &args.reduce, names)?.into_iter();
    let results = columns.map(|(_, ty, value)| array_of(value, ty)).collect::<Result<_>>()?;
    sink.write(encoder.encode(&Evaluated {
        rows: Rows::one_without_columns(),
        results,
        kept: None,
    })?)?;
    Ok(sink)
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
            let ty = match (reduction, output.ty()) {
                (Reduction::Mean, _) => Type::F64,
                (Reduction::Min | Reduction::Max, ty) => ty,
                // Room for the carries, within the 38 digits that other programs read if possible.
                (Reduction::Sum, Type::Decimal { precision, scale }) => {
                    let widest = scale + WHOLE_DIGITS;
                    Type::Decimal {
                        precision: if precision <= 38 { widest.min(38) } else { widest },
                        scale,
                    }
                }
                (_, ty) => value.as_ref().and_then(Value::ty).unwrap_or(ty),
            };
            figures.push((format!("{name}_{reduction}"), ty, value));
        }
    }
    Ok(figures)
}

/// A value's text reads back to the same bits, which spares a match on every type.
fn array_of(value: Option<Value>, ty: Type) -> Result<ArrayRef> {
    let text = StringArray::from(vec![value.map(|value| value.to_string())]);
    Ok(convert(&(Arc::new(text) as ArrayRef), &DataType::from(ty))?)
}
