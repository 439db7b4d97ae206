//! The fastest call of one row for a host that knows the number of inputs only at run time.

use super::{Arguments, Formula};
use crate::error::Result;

/// A typed function, given a double for each input.
pub(crate) type OfDoubles = Box<dyn Fn(&[f64]) -> Result<f64> + Send + Sync>;

/// The typed function, if the formula has only doubles, and few enough for a tuple.
pub(crate) fn of_doubles(formula: &Formula) -> Option<OfDoubles> {
    fn spreading<A: Arguments + 'static>(
        formula: &Formula,
        spread: impl Fn(&[f64]) -> A + Send + Sync + 'static,
    ) -> Option<OfDoubles> {
        let function = formula.function::<A, f64>().ok()?;
        Some(Box::new(move |doubles| function.call(spread(doubles))))
    }

    /// Takes the tuple of the indices so far if the formula has that many inputs, or else a longer one.
    macro_rules! tuples {
        ($($index:literal)*;) => { None };
        ($($index:literal)*; $next:literal $($rest:literal)*) => {
            if formula.inputs().len() == $next {
                spreading(formula, |_doubles| ($(_doubles[$index],)*))
            } else {
                tuples!($($index)* $next; $($rest)*)
            }
        };
    }
    tuples!(; 0 1 2 3 4 5 6 7 8 9 10 11 12)
}
