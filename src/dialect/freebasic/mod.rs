//! FreeBASIC, as `fbc -lang fb` compiles it for a 64-bit machine. `docs/freebasic.md` states its rules.
//!
//! `lexer`, `preprocessor`, `grammar`, `definitions` and `parser` read the text into the statements of
//! `ast`. The other files are the parts of one `Lowerer`. Its central idea is in `variables`: a
//! variable is native unless something needs its address, and only then lies in the checked memory.

mod arrays;
mod ast;
mod builtins;
mod calls;
mod convert;
mod declarations;
mod definitions;
mod expressions;
mod functions;
mod grammar;
mod keywords;
mod lexer;
mod lints;
mod literals;
mod lower;
mod names;
mod numeric;
mod operators;
mod parser;
mod places;
mod pointers;
mod preprocessor;
mod statements;
mod strings;
mod types;
mod variables;

use super::Language;
use crate::names::Case;
use crate::runtime::number;
use crate::value::{Type, Value};

pub(super) static LANGUAGE: Language = Language {
    name: "freebasic",
    integer: Type::I64,
    case: Case::Ignored,
    is_reserved: keywords::is_reserved,
    predefined: &[],
    free_names: lower::free_names,
    lower: lower::lower,
    format,
};

fn format(value: &Value) -> String {
    match *value {
        Value::F32(x) => number::general(x.into(), convert::SINGLE_DIGITS),
        Value::F64(x) => number::general(x, convert::DOUBLE_DIGITS),
        _ => value.to_string(),
    }
}
