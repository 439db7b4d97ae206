//! How a host's decimal is held, and the routines on it that languages share.
//!
//! Up to [`TWO_WORD_DIGITS`] digits it is the signed integer that counts units of its last place, as in
//! Arrow: `12.5` is 1250 in a `decimal(10,2)`. With more it is a text, its shortest spelling.

use super::Ty::{F64, I64, Text};
use super::{Bits, Call, Routine, Ty, Word, number, text};
use crate::error::Result;
use crate::value::Decimal;

/// The most digits of a decimal that is one word.
pub(crate) const ONE_WORD_DIGITS: u8 = 18;

/// The most digits of a decimal that is two words, the low one first.
pub(crate) const TWO_WORD_DIGITS: u8 = 38;

/// A double holds every integer of so many digits.
pub(crate) const EXACT_IN_DOUBLE: u8 = 15;

pub(crate) fn split(units: i128) -> [Word; 2] {
    [units as Word, (units >> 64) as Word]
}

pub(crate) fn join([low, high]: [Word; 2]) -> i128 {
    i128::from(high as i64) << 64 | i128::from(low)
}

/// Describes a pure routine on decimals.
pub(crate) const fn routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { topic: "decimals", ..text::routine(name, params, result, run) }
}

/// `(low, high, scale)`: the shortest spelling.
pub(crate) static SPELL: Routine = routine("decimal.spell", &[I64; 3], Text, |call| {
    call.give(Decimal::from_units(join([call.args[0], call.args[1]]), call.arg(2)).as_str())
});

/// `(spelling)`: the nearest double.
pub(crate) static NEAREST_REAL: Routine = routine("decimal.nearest_real", &[Text], F64, |call| {
    Ok(number::leading_real(call.text(0), b"").map_or(0.0, |(x, _)| x).word())
});
