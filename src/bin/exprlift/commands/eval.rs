//! `eval`: one value.

use std::io::{self, Write};

use super::jsonl;
use crate::args::{Eval, FormulaArgs};
use crate::failure::Result;
use crate::request::{evaluate, label_outputs, with_gradient, with_inputs};

pub fn eval(args: &Eval) -> Result<()> {
    let FormulaArgs { setting, gradient, .. } = &args.formula;
    if args.jsonl {
        return jsonl::serve(&setting.language, gradient);
    }
    let (source, inputs) = (args.formula.source()?, setting.valued(gradient)?);
    let formula = setting.compile(&with_inputs(setting.language.compiler(), &inputs), &source)?;
    let formula = with_gradient(formula, gradient)?;
    let show =
        |value| if args.exact { format!("{value}") } else { formula.dialect().format(value) };
    let text = label_outputs(&formula, evaluate(&formula, &inputs)?.iter().map(show), " = ");
    Ok(writeln!(io::stdout(), "{text}")?)
}
