//! The words that cannot be names.

use super::builtins;
use super::types::Kind;
use crate::error::{Error, ErrorKind, Span};

const KEYWORDS: &[&str] = &[
    "And", "AndAlso", "As", "ByRef", "ByVal", "Cast", "Const", "CPtr", "Delete", "Dim", "Else",
    "ElseIf", "End", "EndIf", "Eqv", "Exit", "False", "Function", "If", "Imp", "Let", "Mod", "New",
    "Not", "Or", "OrElse", "Pointer", "Ptr", "Rem", "Return", "Shl", "Shr", "Then", "To", "True",
    "Type", "Unsigned", "Var", "Xor",
];

/// The keywords of what formulas do not have, with some advice.
const NOT_COVERED: &[(&[&str], &str)] = &[
    (
        &["For", "Next", "While", "Wend", "Do", "Loop", "GoTo"],
        "a formula has no loops, but a function can call itself",
    ),
    (&["Print"], "the value of the last line is the result"),
    (&["Select"], "use `IIf` or `If`"),
    (&["Sub", "Declare"], "define a `Function` before its first use"),
    (&["Shared", "Static"], "pass the variable to the function, `ByRef` if it is to change"),
    (&["ReDim"], "`New T[n]` makes an array of any size"),
    (&["Enum"], "use `Const`"),
    (&["Union"], "cast a pointer to read memory as another type"),
];

pub(super) fn is_reserved(word: &str) -> bool {
    is_among(KEYWORDS, word)
        || Kind::named(word).is_some()
        || builtins::function(word).is_some()
        || NOT_COVERED.iter().any(|(words, _)| is_among(words, word))
}

/// The error for a keyword of what formulas do not have.
pub(super) fn not_covered(word: &str, span: Span) -> Option<Error> {
    let (_, advice) = NOT_COVERED.iter().find(|(words, _)| is_among(words, word))?;
    Some(ErrorKind::Syntax.at(span, format!("a formula cannot use `{word}`")).with_hint(*advice))
}

pub(super) fn is_among(words: &[&str], word: &str) -> bool {
    words.iter().any(|known| known.eq_ignore_ascii_case(word))
}
