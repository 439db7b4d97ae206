//! GPL, the Guidance Programming Language. `docs/gpl.md` states its rules.
//!
//! Arithmetic is done in Double whatever the operands, and a result that is not finite is an error.

mod ast;
mod builtins;
mod expressions;
mod grammar;
mod lexer;
mod lower;
mod names;
mod operators;
mod parser;
mod procedures;
mod statements;
mod strings;
mod types;
mod variables;

use super::Language;
use crate::names::Case;
use crate::runtime::number;
use crate::value::{Object, Type, Value};

pub(super) static LANGUAGE: Language = Language {
    name: "gpl",
    integer: Type::I32,
    case: Case::Ignored,
    is_reserved: grammar::is_keyword,
    predefined: &[],
    free_names: lower::free_names,
    lower: lower::lower,
    format,
};

fn format(value: &Value) -> String {
    match *value {
        Value::Bool(truth) => if truth { "True" } else { "False" }.into(),
        Value::F32(x) => number::general(x.into(), types::SINGLE_DIGITS),
        Value::F64(x) => number::general(x, types::DOUBLE_DIGITS),
        Value::Object(Object::NOTHING) => "Nothing".into(),
        _ => value.to_string(),
    }
}
