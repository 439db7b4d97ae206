//! Fortran 77, with the usual later spellings. `docs/fortran.md` states its rules.
//!
//! Each operation takes its type from its own two operands, and reals never fail at run time. A
//! complex number is two floats and a statement function is inlined, so only strings need routines.
//!
//! `lexer`, `grammar` and `statements` read the text. `lower` walks it, with the names in `symbols`.
//! `complex`, `power` and `numeric` are recipes in IR, and know nothing of the tree.

mod constants;
mod declarations;
mod doubts;
mod format;
mod free_names;
mod grammar;
mod intrinsics;
mod layout;
mod lexer;
mod library;
mod lower;
mod numeric;
mod operators;
mod power;
mod references;
mod statements;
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
