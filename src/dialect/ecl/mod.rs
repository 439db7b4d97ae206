//! HPCC Systems' ECL, as far as it concerns scalars. `docs/ecl.md` states its rules.
//!
//! Integers wrap, and what a zero divisor gives is an option. Nothing is ever assigned twice, and a
//! definition can fail only where it is used.

mod builtins;
mod casts;
mod conditionals;
mod decimal;
mod failures;
mod grammar;
mod lexer;
mod lower;
mod numeric;
mod operators;
mod statements;
mod strings;
mod types;

use std::collections::HashSet;

use super::Language;
use crate::error::Result;
use crate::names::Case;
use crate::value::{Type, Value};

pub(super) static LANGUAGE: Language = Language {
    name: "ecl",
    integer: Type::I64,
    case: Case::Ignored,
    is_reserved: grammar::is_keyword,
    predefined: &[],
    free_names: |source, _| free_names(source),
    lower: lower::lower,
    format,
};

fn free_names(source: &str) -> Result<Vec<&str>> {
    let (tree, script) = statements::parse(source)?;
    let key = |span| tree.text(span).to_ascii_lowercase();
    let mut mentions =
        tree.ids().filter(|&id| tree.name(id).is_some()).map(|id| tree.span(id)).peekable();
    let mut defined = HashSet::new();
    let mut free = Vec::new();
    for definition in &script.definitions {
        let body = tree.span(definition.body).range();
        let params: HashSet<String> =
            definition.params.iter().flatten().map(|param| key(param.name)).collect();
        while let Some(span) = mentions.next_if(|span| span.range().start < body.end) {
            let is_param = body.contains(&span.range().start) && params.contains(&key(span));
            free.extend((!is_param && !defined.contains(&key(span))).then_some(span));
        }
        defined.insert(key(definition.name));
    }
    free.extend(mentions.filter(|&span| !defined.contains(&key(span))));
    Ok(free.into_iter().map(|span| tree.text(span)).collect())
}

fn format(value: &Value) -> String {
    match *value {
        Value::F32(x) => strings::real_text(x.into(), types::REAL4_DIGITS),
        Value::F64(x) => strings::real_text(x, types::REAL8_DIGITS),
        _ => value.to_string(),
    }
}
