//! What the host declares for its formulas.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, parse_choice};
use crate::limits::MaxSteps;
use crate::runtime::Host;
use crate::value::{Input, Value};

#[derive(Clone, Debug, Default)]
pub(crate) struct Environment {
    pub inputs: Vec<Input>,
    /// The positions of the inputs that were given no type by their user, in order.
    pub weak_inputs: Vec<usize>,
    pub constants: Vec<(String, Value)>,
    pub functions: Vec<Host>,
    /// The variables whose final values are wanted.
    pub outputs: Vec<String>,
    pub divide_by_zero: DivideByZero,
    /// Whether the last line is a test, and so never an assignment.
    pub is_condition: bool,
    /// The function to evaluate, in a text of definitions.
    pub entry: Option<String>,
    pub source_form: Option<SourceForm>,
    pub max_steps: MaxSteps,
}

/// How the lines of Fortran are laid out. The other languages leave no choice.
///
/// It displays as `fixed` or `free`, and parses from the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SourceForm {
    /// In the columns of a punched card, as in Fortran 77.
    Fixed,
    /// As in Fortran 90.
    Free,
}

impl fmt::Display for SourceForm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for SourceForm {
    type Err = Error;

    fn from_str(text: &str) -> Result<SourceForm> {
        parse_choice("source form", text, &[SourceForm::Fixed, SourceForm::Free])
    }
}

/// What dividing by zero gives in ECL, unless the formula has an `#OPTION` of its own. The other
/// languages leave no choice.
///
/// It displays as `zero`, `fail` or `nan`, and parses from the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DivideByZero {
    /// Zero.
    #[default]
    Zero,
    /// An error.
    Fail,
    /// NaN for reals, and zero for integers and decimals.
    Nan,
}

impl fmt::Display for DivideByZero {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for DivideByZero {
    type Err = Error;

    fn from_str(text: &str) -> Result<DivideByZero> {
        let modes = [DivideByZero::Zero, DivideByZero::Fail, DivideByZero::Nan];
        parse_choice("way to divide by zero", text, &modes)
    }
}
