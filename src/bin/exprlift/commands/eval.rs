//! `eval`: one value.

use std::io::{self, Write};

use super::jsonl;
use crate::args::Eval;
use crate::failure::Result;
use crate::request::{evaluate, with_inputs};

pub fn eval(args: &Eval) -> Result<()> {
    let setting = &args.formula.setting;
    if args.jsonl {
        return jsonl::serve(&setting.language);
    }
    let (source, inputs) = (args.formula.source()?, setting.valued()?);
    let formula = setting.compile(&with_inputs(setting.language.compiler(), &inputs), &source)?;
    let value = evaluate(&formula, &inputs)?;
    let text = if args.exact { value.to_string() } else { formula.dialect().format(&value) };
    Ok(writeln!(io::stdout(), "{text}")?)
}
