//! `explain`: how a formula is read and compiled.

use std::io::{self, Write};

use exprlift::{Cpu, Dialect, Formula, View};

use crate::args::{Explain, FormulaArgs, Setting, Stage};
use crate::failure::{Failure, Problem, Result};
use crate::report;
use crate::request::{assume_rest, evaluate, label_outputs, with_gradient, with_inputs};
use crate::variable::Given;

const MAX_FALLBACKS: usize = 20;

pub fn explain(args: &Explain) -> Result<()> {
    let (source, FormulaArgs { setting, gradient, .. }) = (args.formula.source()?, &args.formula);
    let text = if args.all_dialects {
        side_by_side(setting, &source, gradient)?
    } else {
        let (formula, inputs) = compile(setting, &source, gradient)?;
        let cpu = args.target.or(Cpu::HOST).unwrap_or(Cpu::X86_64);
        match args.show {
            Stage::Grouping => overview(&formula, &inputs)?,
            Stage::Ir => show(&formula, View::Ir)?,
            Stage::Clif => show(&formula, View::Clif(cpu))?,
            Stage::Asm => show(&formula, View::Assembly(cpu))?,
        }
    };
    Ok(writeln!(io::stdout(), "{}", text.trim_end())?)
}

/// The grouping, the types, the result, and what runs natively.
pub fn overview(formula: &Formula, inputs: &[Given]) -> Result<String, Problem> {
    let declarations: Vec<_> =
        inputs.iter().map(|Given { name, ty, .. }| format!("{name}:{ty:#}")).collect();
    let mut engine = vec![formula.execution().to_string()];
    engine.extend(formula.fallbacks().iter().take(MAX_FALLBACKS).map(|fallback| {
        match fallback.span().map(|span| report::quote(&formula.source()[span.range()])) {
            Some(part) => format!("`{part}`: {fallback}"),
            None => fallback.to_string(),
        }
    }));
    if let more @ 1.. = formula.fallbacks().len().saturating_sub(MAX_FALLBACKS) {
        engine.push(format!("and {more} more parts"));
    }
    let sections = [
        ("grouping", show(formula, View::Grouping)?),
        ("types", show(formula, View::Types)?),
        ("inputs", declarations.join(", ")),
        ("result", result(formula, inputs)),
        ("engine", engine.join("\n")),
    ];
    Ok(sections.iter().map(|(label, text)| labelled(label, text)).collect())
}

fn side_by_side(setting: &Setting, source: &str, gradient: &[String]) -> Result<String> {
    let mut rows = Vec::new();
    for &dialect in Dialect::ALL {
        let mut setting = Setting { quiet: true, ..setting.clone() };
        setting.language.dialect = dialect;
        let (grouping, result) = match compile(&setting, source, gradient) {
            Ok((formula, inputs)) => (show(&formula, View::Grouping)?, result(&formula, &inputs)),
            // The same variables may be wrong in one language only, as `t` and `T` are.
            Err(Failure::Failed(problem) | Failure::Usage(problem)) => {
                (String::new(), refusal(&problem))
            }
            Err(other) => return Err(other),
        };
        rows.push((dialect, grouping, result));
    }
    let widths = rows.iter().filter_map(|(_, grouping, _)| grouping.lines().last()).map(width_of);
    let width = widths.max().unwrap_or(0).min(60);
    let row = |(dialect, grouping, result): &(Dialect, String, String)| {
        let padding = width.saturating_sub(grouping.lines().last().map_or(0, width_of));
        labelled(&dialect.to_string(), &format!("{grouping}{:padding$}  {result}", ""))
    };
    Ok(rows.iter().map(row).collect())
}

fn width_of(line: &str) -> usize {
    line.chars().count()
}

fn compile(setting: &Setting, source: &str, gradient: &[String]) -> Result<(Formula, Vec<Given>)> {
    let (compiler, mut inputs) = (setting.language.compiler(), setting.declared(gradient)?);
    assume_rest(&setting.language, source, &mut inputs);
    let formula = setting.compile(&with_inputs(compiler, &inputs), source)?;
    Ok((with_gradient(formula, gradient)?, inputs))
}

fn show(formula: &Formula, view: View) -> Result<String, Problem> {
    formula.explain(view).map_err(|error| Problem::in_formula(&error, formula.source()))
}

/// The type of each output, and its value if every input has one.
fn result(formula: &Formula, inputs: &[Given]) -> String {
    let types = formula.outputs().iter().map(|output| format!("{:#}", output.ty()));
    if inputs.iter().any(|given| given.value.is_none()) {
        return label_outputs(formula, types, ":");
    }
    match evaluate(formula, inputs) {
        Ok(values) => {
            label_outputs(formula, types.zip(values).map(|(ty, it)| format!("{ty} = {it}")), ":")
        }
        Err(problem) => refusal(&problem),
    }
}

fn refusal(problem: &Problem) -> String {
    format!("error[{}]: {}", problem.kind, report::quote(&problem.message))
}

/// The lines of `text`, with the label in the margin of the first.
fn labelled(label: &str, text: &str) -> String {
    let margins = std::iter::once(label).chain(std::iter::repeat(""));
    margins.zip(text.lines()).map(|(margin, line)| format!("{margin:11}{line}\n")).collect()
}
