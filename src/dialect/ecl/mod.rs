//! HPCC Systems' ECL, as far as it concerns scalars and sets. `docs/ecl.md` states its rules.
//!
//! Integers wrap, and what a zero divisor gives is an option. Nothing is ever assigned twice, and a
//! definition can fail only where it is used.

mod builtins;
mod casts;
mod conditionals;
mod decimal;
mod definitions;
mod failures;
mod grammar;
mod lexer;
mod lower;
mod numeric;
mod operators;
mod outline;
mod resolve;
mod script;
mod sets;
mod statements;
mod strings;
mod types;

use super::{Environment, Language};
use crate::error::Result;
use crate::names::Case;
use crate::value::{Type, Value};

pub(super) static LANGUAGE: Language = Language {
    name: "ecl",
    integer: Type::I64,
    case: Case::Ignored,
    is_reserved: grammar::is_keyword,
    predefined: &[],
    free_names,
    lower: lower::lower,
    format,
};

fn free_names<'s>(source: &'s str, environment: &Environment) -> Result<Vec<&'s str>> {
    let (tree, script) = statements::parse(source)?;
    let free = resolve::resolve(&tree, &script, environment)?.free;
    Ok(free.into_iter().map(|span| tree.text(span)).collect())
}

fn format(value: &Value) -> String {
    match *value {
        Value::F32(x) => strings::real_text(x.into(), types::REAL4_DIGITS),
        Value::F64(x) => strings::real_text(x, types::REAL8_DIGITS),
        _ => value.to_string(),
    }
}
