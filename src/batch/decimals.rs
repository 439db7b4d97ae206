//! Decimals as hosts store them: in *units*, which are the value times 10 to the power of its scale.

use std::fmt::Display;
use std::ops::Range;

use bytemuck::try_cast_slice_mut;

use super::gather::Sink;
use super::strided::Strided;
use crate::error::Result;
use crate::ir::{Ty, Word};
use crate::value::{Decimal, Type};

/// Most decimals are the words of their type already, or a double after one division. The rest go
/// through their digits.
pub(super) fn gather(
    decimals: &Strided,
    scale: u8,
    rows: Range<usize>,
    sink: &mut Sink,
    at: usize,
) {
    let (ty, mut are_done) = (sink.ty, true);
    let [low, high] = sink
        .columns(at, rows.len())
        .map(|column| try_cast_slice_mut::<u8, Word>(column).unwrap_or_default());
    match ty {
        Type::Decimal { precision, scale: own } if own == scale && Ty::of(ty).0 == Ty::I64 => {
            let most = 10i128.pow(precision.into()) - 1;
            decimals.for_each_decimal(rows.clone(), |place, units| {
                are_done &= units.wrapping_add(most) as u128 <= 2 * most as u128;
                low[place] = units as Word;
                if let Some(high) = high.get_mut(place) {
                    *high = (units >> 64) as Word;
                }
            });
        }
        // Both operands are exact, so the quotient is correctly rounded.
        Type::F64 if scale <= 22 => {
            let divisor = 10u128.pow(scale.into()) as f64;
            decimals.for_each_decimal(rows.clone(), |place, units| {
                low[place] = match i64::try_from(units) {
                    Ok(units) if units.unsigned_abs() <= 1 << 53 => units as f64 / divisor,
                    _ => scaled_double(units, scale),
                }
                .to_bits();
            });
        }
        _ => are_done = false,
    }
    if !are_done {
        decimals.for_each_decimal(rows, |place, units| match ty {
            Type::F64 => sink.put(at + place, Ok([scaled_double(units, scale).to_bits(), 0])),
            _ => match from_units(&units.to_string(), scale) {
                Ok(decimal) => sink.import(at + place, &decimal.into()),
                Err(error) => sink.put(at + place, Err(error)),
            },
        });
    }
}

/// The double that is nearest to a decimal.
#[cold]
pub(super) fn scaled_double(units: impl Display, scale: u8) -> f64 {
    format!("{units}e-{scale}").parse().expect("this spells a double")
}

/// The decimal whose digits are those of the integer `units`, with `scale` of them after the point.
pub(crate) fn from_units(units: &str, scale: u8) -> Result<Decimal> {
    let (sign, digits) = units.split_at(usize::from(units.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = usize::from(scale) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(scale));
    format!("{sign}{whole}.{fraction}").parse()
}

/// The digits of a decimal's units, however many they are. It must have at most `scale` after the point.
pub(crate) fn to_units(decimal: &Decimal, scale: u8) -> String {
    let digits = decimal.to_string();
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    format!("{whole}{fraction:0<scale$}", scale = scale.into())
}

pub(crate) fn nearest_double(decimal: &Decimal) -> f64 {
    decimal.to_string().parse().expect("the digits of a decimal make a double")
}
