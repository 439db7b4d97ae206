//! The languages. Each folder turns one language's text into IR, and knows no back end.
//!
//! What they share is beside them: [`Context`] is their view of the host and of the program being
//! built, `complex` and `integer_power` are arithmetic that several have, and `lints` holds the
//! warnings that several give.

mod basic;
mod calls;
mod complex;
mod context;
mod ecl;
mod entry;
mod environment;
mod fortran;
mod freebasic;
mod gpl;
mod integer_power;
mod jumps;
mod lints;
mod notes;
mod numpy;
mod scopes;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, parse_choice};
use crate::names::{self, Case};
use crate::value::{Type, Value};
pub(crate) use context::{Context, Datum, Lowered};
pub(crate) use environment::Environment;
pub use environment::{DivideByZero, SourceForm};
pub(crate) use notes::Notes;

/// A formula language.
///
/// It displays as its lower-case name, and parses from the same in any letter case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The Guidance Programming Language of Brooks robot controllers.
    #[default]
    Gpl,
    /// FreeBASIC, as `fbc -lang fb` compiles it for a 64-bit machine.
    FreeBasic,
    /// Fortran 77, with the usual later spellings.
    Fortran,
    /// The Enterprise Control Language of HPCC Systems.
    Ecl,
    /// Python's expressions with the arithmetic of NumPy 2, as numexpr and pandas have them.
    Numpy,
}

/// What the rest of the crate needs from a language.
pub(crate) struct Language {
    pub name: &'static str,
    /// The type of a whole number that nobody has given a type.
    pub integer: Type,
    /// Whether it tells `x` from `X`.
    pub case: Case,
    /// Whether a word is refused as the name of a variable.
    pub is_reserved: fn(&str) -> bool,
    /// The constants that an input may hide. `free_names` lists them like any other name.
    pub predefined: &'static [&'static str],
    /// The names that a formula uses without defining them, in order. They may repeat, and may
    /// include the host's constants and functions.
    pub free_names: for<'s> fn(&'s str, &Environment) -> Result<Vec<&'s str>>,
    /// Builds a formula's IR. Gives the final value of each of [`Context::outputs`] or, if there are
    /// none, that of the last line.
    pub lower: fn(&mut Context) -> Result<Vec<Datum>>,
    /// Shows a value as the language prints it.
    pub format: fn(&Value) -> String,
}

impl Dialect {
    /// Every language.
    pub const ALL: &[Dialect] =
        &[Dialect::Gpl, Dialect::FreeBasic, Dialect::Fortran, Dialect::Ecl, Dialect::Numpy];

    pub(crate) fn language(self) -> &'static Language {
        match self {
            Dialect::Gpl => &gpl::LANGUAGE,
            Dialect::FreeBasic => &freebasic::LANGUAGE,
            Dialect::Fortran => &fortran::LANGUAGE,
            Dialect::Ecl => &ecl::LANGUAGE,
            Dialect::Numpy => &numpy::LANGUAGE,
        }
    }

    /// The language's usual integer type.
    pub fn integer_type(self) -> Type {
        self.language().integer
    }

    /// Whether the language refuses `word` as the name of a variable.
    pub fn is_reserved(self, word: &str) -> bool {
        (self.language().is_reserved)(word)
    }

    /// Whether `character` can stand in a name: a letter of any script, a digit, an accent or `_`.
    pub fn is_name_character(self, character: char) -> bool {
        names::is_part(character)
    }

    /// A text that is equal for all the spellings that the language takes for one name.
    ///
    /// ```
    /// let gpl = exprlift::Dialect::Gpl;
    /// assert_eq!(gpl.name_key("Länge"), gpl.name_key("LÄNGE"));
    /// ```
    pub fn name_key(self, name: &str) -> Cow<'_, str> {
        self.language().case.key(name)
    }

    /// Shows a value as the language prints it, which may drop digits.
    ///
    /// ```
    /// assert_eq!(exprlift::Dialect::Gpl.format(&(13.3 % 2.0).into()), "1.3");
    /// ```
    pub fn format(self, value: &Value) -> String {
        (self.language().format)(value)
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.language().name)
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Dialect> {
        parse_choice("dialect", text, Dialect::ALL)
    }
}
