//! The words that cannot be names.

use super::builtins;
use super::types::Kind;
use crate::error::{Error, ErrorKind, Span};

/// Other keywords, such as `Step` and `Swap`, count only where they cannot be names.
const KEYWORDS: &[&str] = &[
    "And", "AndAlso", "As", "ByRef", "ByVal", "Cast", "Const", "CPtr", "Declare", "Delete", "Dim",
    "Do", "Else", "ElseIf", "End", "EndIf", "Enum", "Eqv", "Exit", "False", "For", "Function",
    "GoTo", "If", "Imp", "Let", "Loop", "Mod", "New", "Next", "Not", "Or", "OrElse", "Pointer",
    "Print", "Ptr", "ReDim", "Rem", "Return", "Select", "Shared", "Shl", "Shr", "Static", "Sub",
    "Then", "To", "True", "Type", "Union", "Unsigned", "Var", "Wend", "While", "Xor",
];

/// Built-in functions of fbc that a formula lacks, since their results do not follow from the row.
pub(super) const IMPURE: &[&str] = &["Rnd", "Timer", "Inkey", "Date", "Time", "Command", "Environ"];

pub(super) fn is_reserved(word: &str) -> bool {
    is_among(KEYWORDS, word) || Kind::named(word).is_some() || builtins::function(word).is_some()
}

pub(super) fn not_covered(word: &str, span: Span) -> Error {
    ErrorKind::Syntax.at(span, format!("a formula cannot use `{word}`"))
}

pub(super) fn is_among(words: &[&str], word: &str) -> bool {
    words.iter().any(|known| known.eq_ignore_ascii_case(word))
}
