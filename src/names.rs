//! What a name is made of, and when two spellings are one name. Nothing else decides either.
//!
//! Names follow Unicode's rules for identifiers, as Python's and Rust's do. They are compared in the
//! normal form NFKC, so that `ö` is one name whether a file writes it as one character or as two,
//! and the micro sign is the Greek `μ`.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Whether a name can start with this character: a letter of any script, or `_`.
pub(crate) fn is_start(character: char) -> bool {
    character == '_' || unicode_ident::is_xid_start(character)
}

/// Whether a name can go on with this character: a letter, a digit, an accent or `_`.
pub(crate) fn is_part(character: char) -> bool {
    unicode_ident::is_xid_continue(character)
}

/// Whether a language tells upper from lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Case {
    #[default]
    Ignored,
    Significant,
}

impl Case {
    /// A text that is equal for all the spellings of a name, and for no other name.
    pub fn key(self, name: &str) -> Cow<'_, str> {
        match (self, name.is_ascii()) {
            (Case::Ignored, true) if name.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                name.to_ascii_lowercase().into()
            }
            (_, true) => name.into(),
            (Case::Significant, false) => name.nfkc().collect(),
            // Sigma has a second small form. `ß` is not `ss`, since `Maße` is not `Masse`.
            (Case::Ignored, false) => (name.nfkc().flat_map(char::to_lowercase))
                .map(|letter| if letter == 'ς' { 'σ' } else { letter })
                .collect(),
        }
    }

    pub fn is_same(self, a: &str, b: &str) -> bool {
        match self {
            Case::Ignored if a.is_ascii() && b.is_ascii() => a.eq_ignore_ascii_case(b),
            _ => self.key(a) == self.key(b),
        }
    }
}
