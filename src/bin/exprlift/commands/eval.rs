//! `eval`: one value.

use std::io::{self, Write};

use super::jsonl;
use crate::args::Eval;
use crate::failure::Result;
use crate::request::{evaluate, label_outputs, with_inputs};

pub fn eval(args: &Eval) -> Result<()> {
    let setting = &args.formula.setting;
    if args.jsonl {
        return jsonl::serve(&setting.language);
    }
    let (source, inputs) = (args.formula.source()?, setting.valued()?);
    let formula = setting.compile(&with_inputs(setting.language.compiler(), &inputs), &source)?;
    let show =
        |value| if args.exact { format!("{value}") } else { formula.dialect().format(value) };
    let text = label_outputs(&formula, evaluate(&formula, &inputs)?.iter().map(show), " = ");
    Ok(writeln!(io::stdout(), "{text}")?)
}
