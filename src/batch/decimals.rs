//! Decimals as hosts store them: in *units*, which are the value times 10 to the power of its scale.

use std::fmt::Display;
use std::ops::Range;

use bytemuck::try_cast_slice_mut;

use super::gather::Sink;
use super::strided::Strided;
use crate::error::Result;
use crate::ir::{Ty, Word};
use crate::runtime::vectorised;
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
    let ty = sink.ty;
    // The most units that the type takes as they are.
    let most = match ty {
        Type::Decimal { precision, scale: own } if own == scale && Ty::of(ty).0 == Ty::I64 => {
            Some(10u128.pow(precision.into()) - 1)
        }
        // Both operands of the division are exact, so the quotient is correctly rounded.
        Type::F64 if scale <= 22 => Some(1 << 53),
        _ => None,
    };
    let divisor = 10u128.pow(scale.min(22).into()) as f64;
    if let Some(most) = most {
        let most = most.min(i64::MAX as u128 - 1) as i64;
        let [low, high] = sink
            .columns(at, rows.len())
            .map(|column| try_cast_slice_mut::<u8, i64>(column).unwrap_or_default());
        decimals.gather_units(rows.clone(), low);
        let are_small = vectorised(
            #[inline(always)]
            move || {
                let are_small = low.iter().fold(true, |all, &n| all & (-most <= n) & (n <= most));
                high.iter_mut().zip(&*low).for_each(|(high, low)| *high = low >> 63);
                if ty == Type::F64 {
                    low.iter_mut().for_each(|n| *n = (*n as f64 / divisor).to_bits() as i64);
                }
                are_small
            },
        );
        if are_small {
            return;
        }
    }
    decimals.for_each_decimal(rows, |place, units| {
        let words = match (ty, most.is_some_and(|most| units.unsigned_abs() <= most)) {
            (Type::F64, true) => [(units as i64 as f64 / divisor).to_bits(), 0],
            (Type::F64, false) => [scaled_double(units, scale).to_bits(), 0],
            (_, true) => [units as Word, (units >> 64) as Word],
            (_, false) => match from_units(&units.to_string(), scale) {
                Ok(decimal) => return sink.import(at + place, &decimal.into()),
                Err(error) => return sink.put(at + place, Err(error)),
            },
        };
        sink.put(at + place, Ok(words));
    });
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
