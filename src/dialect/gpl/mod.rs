//! GPL, the Guidance Programming Language. `docs/gpl.md` states its rules.
//!
//! Arithmetic is done in Double whatever the operands, and a result that is not finite is an error.

mod builtins;
mod grammar;
mod lexer;
mod lower;
mod operators;
mod strings;
mod types;

use std::collections::HashMap;

use super::Language;
use crate::error::Result;
use crate::names::Case;
use crate::runtime::number;
use crate::value::{Object, Type, Value};

pub(super) static LANGUAGE: Language = Language {
    name: "gpl",
    integer: Type::I32,
    case: Case::Ignored,
    is_reserved: grammar::is_keyword,
    predefined: &[],
    free_names: |source, _| free_names(source),
    lower: lower::lower,
    format,
};

fn free_names(source: &str) -> Result<Vec<&str>> {
    let (tree, statements) = grammar::parse(source, false)?;
    let mut declared_from = HashMap::new();
    for statement in &statements {
        if let grammar::Statement::Declare { name, end, .. } = statement {
            declared_from.entry(Case::Ignored.key(tree.text(*name)).into_owned()).or_insert(*end);
        }
    }
    let is_free = |&id: &_| {
        tree.name(id).is_some_and(|name| {
            let from = declared_from.get(&Case::Ignored.key(name).into_owned());
            from.is_none_or(|&from| tree.span(id).range().start < from)
                && !builtins::is_used_at(&tree, id)
        })
    };
    Ok(tree.ids().filter(is_free).filter_map(|id| tree.name(id)).collect())
}

fn format(value: &Value) -> String {
    match *value {
        Value::Bool(truth) => if truth { "True" } else { "False" }.into(),
        Value::F32(x) => number::general(x.into(), types::SINGLE_DIGITS),
        Value::F64(x) => number::general(x, types::DOUBLE_DIGITS),
        Value::Object(Object::NOTHING) => "Nothing".into(),
        _ => value.to_string(),
    }
}
