//! Checks the engines against one another.

use std::fmt;
use std::time::{Duration, Instant};

use super::{Batch, Engine, Formula};
use crate::batch::{OnError, Outcome, OwnedColumn, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::jit;
use crate::value::{Input, Sampler, Value};

/// The ways to evaluate. The first is the reference.
const WAYS: [&str; 4] =
    ["interpreter, one row", "jit, one row", "interpreter, batch", "jit, batch"];

const MOST_DIFFERENCES_KEPT: usize = 5;

/// The rows that are evaluated, and held, at a time.
const STRETCH: usize = 1 << 14;

/// How the JIT and the interpreter compare, each one row at a time and in a batch.
///
/// It displays as a report.
///
/// ```
/// use exprlift::{Compiler, Type};
///
/// let formula = Compiler::default().input("x", Type::F64).compile("Math.Sqrt(x) Mod 3")?;
/// let comparison = formula.compare(1000, 7)?;
/// assert_eq!((comparison.rows(), comparison.differing()), (1000, 0));
/// # Ok::<(), exprlift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    rows: usize,
    differing: usize,
    differences: Vec<Difference>,
    times: [Duration; WAYS.len()],
    /// Whether some of the formula is interpreted on the JIT's side too.
    has_fallbacks: bool,
}

/// A row where the engines differ, in bits or in error. It displays with its inputs and every answer.
#[derive(Clone, Debug)]
pub struct Difference {
    row: usize,
    inputs: Vec<(String, Option<Value>)>,
    answers: Vec<(&'static str, Answer)>,
}

#[derive(Clone, Debug)]
enum Answer {
    Values(Vec<Option<Value>>),
    Failure(Error),
}

impl Formula {
    /// Compares the engines on `rows` generated rows, rich in edge values. A seed always gives the
    /// same rows.
    ///
    /// # Errors
    ///
    /// As for [`Batch::compare`].
    pub fn compare(&self, rows: usize, seed: u64) -> Result<Comparison> {
        let (mut sampler, mut comparison) = (Sampler::new(seed), Comparison::default());
        let engines = Engines::new(self)?;
        let stretch = (STRETCH * 8 / self.inputs().len().max(8)).max(1);
        for start in (0..rows).step_by(stretch) {
            let len = stretch.min(rows - start);
            let mut sample = |input: &Input, len| {
                OwnedColumn::collect(input.ty, (0..len).map(|_| sampler.value(input.ty)))
            };
            let columns: Vec<OwnedColumn> = self
                .inputs()
                .iter()
                .map(|input| sample(input, if input.dims.is_empty() { len } else { input.len() }))
                .collect();
            let mut batch = self.batch(len);
            for (input, values) in self.inputs().iter().zip(&columns) {
                batch = match input.dims.is_empty() {
                    true => batch.column(&input.name, values.column()),
                    false => batch.scalar(
                        &input.name,
                        (0..input.len()).map(|index| values.get(index)).collect::<Value>(),
                    ),
                };
            }
            comparison.merge(engines.compare(&batch)?);
        }
        Ok(comparison)
    }
}

impl Batch<'_> {
    /// Compares the engines on these rows, on one thread and without the filter. A row with a null
    /// input is compared only in batches.
    ///
    /// # Errors
    ///
    /// If the columns do not fit the formula, or this host cannot run native code.
    pub fn compare(&self) -> Result<Comparison> {
        Engines::new(self.formula)?.compare(self)
    }
}

/// A formula compiled for the interpreter and for the JIT.
struct Engines([Formula; 2]);

impl Engines {
    fn new(formula: &Formula) -> Result<Engines> {
        if !jit::is_available() {
            return Err(
                ErrorKind::Unsupported.error("this host cannot run native code to compare with")
            );
        }
        let unit = &formula.0.unit;
        let compile =
            |engine| formula.with_program(unit.program.clone(), unit.outputs.clone(), engine);
        Ok(Engines([compile(Engine::Interpreter)?, compile(Engine::Auto)?]))
    }

    fn compare(&self, batch: &Batch) -> Result<Comparison> {
        let job = batch.complete_job()?;
        let inputs = self.0[0].inputs();
        let mut sources = vec![None; inputs.len()];
        for source in &job.sources {
            job.formula
                .unit
                .input_named(source.0)
                .into_iter()
                .for_each(|input| sources[input] = Some(source));
        }
        let has_fallbacks = !self.0[1].fallbacks().is_empty();
        let mut comparison = Comparison { rows: job.rows, has_fallbacks, ..Comparison::default() };

        let mut in_batches = Vec::new();
        for (formula, time) in self.0.iter().zip(&mut comparison.times[2..]) {
            let mut own = formula.batch(job.rows).threads(1).on_error(OnError::Null);
            own.job.sources.extend(sources.iter().flatten().copied().cloned());
            let mut columns: Vec<_> = formula
                .outputs()
                .iter()
                .map(|output| OwnedColumn::blank(output.ty, job.rows))
                .collect();
            let mut run = || own.run_all(columns.iter_mut().map(OwnedColumn::column_mut));
            // The first run compiles, and is not timed.
            run()?;
            let outcome = timed(time, run)?;
            in_batches.push((columns, outcome));
        }

        for start in (0..job.rows).step_by(STRETCH) {
            let range = start..job.rows.min(start + STRETCH);
            let value = |input: usize, row| match sources[input] {
                Some((_, Source::Scalar(value))) => Some(value.clone()),
                Some((_, Source::Column(column))) => column.get(row, inputs[input].ty),
                #[cfg(feature = "python")]
                Some((_, Source::Table(elements))) => (0..inputs[input].len())
                    .map(|place| elements.get(place, inputs[input].ty))
                    .collect::<Option<_>>()
                    .map(Value::Array),
                None => Some(OwnedColumn::blank(inputs[input].ty, 1).get(0)),
            };
            let rows: Vec<Option<Vec<Value>>> = range
                .clone()
                .map(|row| (0..inputs.len()).map(|input| value(input, row)).collect())
                .collect();
            let mut in_rows = Vec::new();
            for (formula, time) in self.0.iter().zip(&mut comparison.times) {
                let evaluate =
                    |row: &Option<Vec<Value>>| row.as_ref().map(|row| formula.eval_all(row));
                rows.iter().find_map(evaluate);
                in_rows.push(
                    timed(time, || rows.iter().map(evaluate).collect::<Vec<_>>()).into_iter(),
                );
            }
            for row in range {
                let alone =
                    in_rows.iter_mut().map(|answers| answers.next().flatten().map(Answer::of_row));
                let together = in_batches
                    .iter()
                    .map(|(columns, outcome)| Some(Answer::in_batch(columns, outcome, row)));
                let answers = WAYS
                    .into_iter()
                    .zip(alone.chain(together))
                    .filter_map(|(way, answer)| Some((way, answer?)));
                let answers: Vec<_> = answers.collect();
                if !answers.iter().all(|(_, answer)| answer.agrees_with(&answers[0].1)) {
                    comparison.differing += 1;
                    if comparison.differences.len() < MOST_DIFFERENCES_KEPT {
                        let inputs = (0..)
                            .zip(inputs)
                            .map(|(index, input)| (input.name.clone(), value(index, row)))
                            .collect();
                        comparison.differences.push(Difference { row, inputs, answers });
                    }
                }
            }
        }
        Ok(comparison)
    }
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let outcome = work();
    *total += start.elapsed();
    outcome
}

impl Answer {
    fn of_row(outcome: Result<Vec<Value>>) -> Answer {
        outcome.map_or_else(Answer::Failure, |values| {
            Answer::Values(values.into_iter().map(Some).collect())
        })
    }

    /// A batch keeps only its first error. Its other failing rows are just null.
    fn in_batch(columns: &[OwnedColumn], outcome: &Outcome, row: usize) -> Answer {
        let value = |(output, column): (usize, &OwnedColumn)| {
            (!outcome.is_null(output, row)).then(|| column.get(row))
        };
        match outcome.first_error().filter(|error| error.row() == Some(row)) {
            Some(error) => Answer::Failure(error.clone()),
            None => Answer::Values(columns.iter().enumerate().map(value).collect()),
        }
    }

    fn agrees_with(&self, reference: &Answer) -> bool {
        let is_same = |(a, b): (&Option<Value>, &Option<Value>)| match (a, b) {
            (Some(a), Some(b)) => a.is_identical(b),
            _ => a.is_none() && b.is_none(),
        };
        match (self, reference) {
            (Answer::Values(a), Answer::Values(b)) => a.iter().zip(b).all(is_same),
            (Answer::Failure(a), Answer::Failure(b)) => {
                (a.kind(), a.span()) == (b.kind(), b.span())
            }
            (Answer::Values(values), Answer::Failure(_)) => values.iter().all(Option::is_none),
            (Answer::Failure(_), Answer::Values(_)) => false,
        }
    }
}

impl Comparison {
    /// How many rows were compared.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// How many of them differ.
    pub fn differing(&self) -> usize {
        self.differing
    }

    /// The first few that differ.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }

    /// Each way to evaluate, with the time that it took for all the rows. The ways are
    /// `interpreter, one row`, `jit, one row`, `interpreter, batch` and `jit, batch`.
    pub fn times(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        WAYS.into_iter().zip(self.times)
    }

    /// Takes in the comparison of the rows that follow.
    pub fn merge(&mut self, later: Comparison) {
        let renumbered =
            |difference: Difference| Difference { row: self.rows + difference.row, ..difference };
        self.differences.extend(later.differences.into_iter().map(renumbered));
        self.differences.truncate(MOST_DIFFERENCES_KEPT);
        self.has_fallbacks |= later.has_fallbacks;
        self.rows += later.rows;
        self.differing += later.differing;
        self.times.iter_mut().zip(later.times).for_each(|(time, later)| *time += later);
    }
}

impl Difference {
    /// The row, counted from 0.
    pub fn row(&self) -> usize {
        self.row
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} rows compared, {} differ", self.rows, self.differing)?;
        if self.has_fallbacks {
            write!(
                f,
                "\nparts of the formula have no native code, and are interpreted on both sides"
            )?;
        }
        for difference in &self.differences {
            write!(f, "\n{difference}")?;
        }
        for (way, time) in self.times() {
            write!(
                f,
                "\n{way:22}{:10.1} ns a row",
                time.as_secs_f64() * 1e9 / self.rows.max(1) as f64
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |value: &Option<Value>| value.as_ref().map_or("null".into(), Value::to_string);
        let inputs: Vec<_> =
            self.inputs.iter().map(|(name, value)| format!("{name} = {}", show(value))).collect();
        write!(f, "row {}: {}", self.row, inputs.join(", "))?;
        self.answers.iter().try_for_each(|(way, answer)| match answer {
            Answer::Values(values) => {
                write!(f, "\n  {way:22}{}", values.iter().map(show).collect::<Vec<_>>().join(", "))
            }
            Answer::Failure(error) => write!(f, "\n  {way:22}{}: {error}", error.kind()),
        })
    }
}
