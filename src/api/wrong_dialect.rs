//! The hint for a formula that was given in one language and written in another.

use std::collections::HashSet;

use super::Compiler;
use crate::dialect::{Dialect, Notes};
use crate::error::{Error, ErrorKind};
use crate::value::Type;

/// A longer text is not worth reading again in every language.
const LONGEST_TRIED: usize = 16 << 10;

/// How far a language gets with a text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    None,
    Parses,
    Compiles,
}

impl Compiler {
    /// Adds to an error the names of the other languages that `source` fits best, if there are any.
    pub(super) fn diagnose(&self, error: Error, source: &str) -> Error {
        let least = match error.kind() {
            _ if source.len() > LONGEST_TRIED => return error,
            ErrorKind::Syntax if error.hint().is_none() => Fit::Parses,
            // Parsing is too little where the text parses here too, or the slip is a known one.
            ErrorKind::Syntax | ErrorKind::UnknownName => Fit::Compiles,
            _ => return error,
        };
        let others = Dialect::ALL.iter().filter(|&&dialect| dialect != self.dialect);
        let fits: Vec<_> =
            others.map(|&other| (other, self.fit(other, source, error.kind()))).collect();
        let best = fits.iter().map(|&(_, fit)| fit).fold(least, Fit::max);
        let names =
            fits.iter().filter(|&&(_, fit)| fit == best).map(|(other, _)| format!("`{other}`"));
        let advice = match &names.collect::<Vec<_>>()[..] {
            [] => return error,
            [only] => format!("the formula fits the dialect {only}"),
            [first @ .., last] => {
                format!("the formula fits the dialects {} and {last}", first.join(", "))
            }
        };
        let hint = error.hint().map_or_else(|| advice.clone(), |hint| format!("{hint} ({advice})"));
        error.with_hint(hint)
    }

    fn fit(&self, dialect: Dialect, source: &str, failure: ErrorKind) -> Fit {
        let mut other = Compiler { dialect, ..self.clone() };
        let Ok(mut names) = other.free_names(source) else { return Fit::None };
        // After a syntax error, the host cannot have learned which inputs to add.
        if failure == ErrorKind::Syntax {
            let added = self.environment.inputs.iter().map(|input| dialect.name_key(&input.name));
            let added: HashSet<_> = added.collect();
            names.retain(|name| !added.contains(&dialect.name_key(name)));
            other = names.into_iter().fold(other, |other, name| other.input(name, Type::F64));
        }
        other.translate(source, Notes::default()).map_or(Fit::Parses, |_| Fit::Compiles)
    }
}
