//! Fortran 77, and the Fortran 90 that numeric functions use. `docs/fortran.md` states its rules.
//!
//! Each operation takes its type from its own two operands, and reals never fail at run time. A
//! complex number is two floats and every call is inlined, so only strings need routines.
//!
//! | Stage | Modules |
//! |---|---|
//! | Text to units and statements | `form` picks the source form, and `parse` reads it |
//! | Names to symbols; the entry; the inputs | `link` |
//! | Symbols to storage | `symbols`, `declarations`, `common`, `data`, `inputs`, `storage` |
//! | Statements and expressions to IR | `lower` leads; `statements`, `procedures`, `dummies`, `expressions`, `literals`, `arrays`, `operators`, `intrinsics`, `inquiries` |
//!
//! `power` and `numeric` build arithmetic in IR, and know nothing of the tree.

mod arrays;
mod common;
mod constants;
mod data;
mod declarations;
mod doubts;
mod dummies;
mod expressions;
mod form;
mod format;
mod free_names;
mod inputs;
mod inquiries;
mod intrinsics;
mod library;
mod link;
mod literals;
mod lower;
mod numeric;
mod operators;
mod parse;
mod power;
mod procedures;
mod statements;
mod storage;
mod strings;
mod symbols;
mod types;

use super::{Language, complex};
use crate::names::Case;
use crate::value::Type;

pub(super) static LANGUAGE: Language = Language {
    name: "fortran",
    integer: Type::I32,
    case: Case::Ignored,
    is_reserved: |_| false,
    predefined: &[],
    free_names: free_names::free_names,
    lower: lower::lower,
    format: format::format,
};
