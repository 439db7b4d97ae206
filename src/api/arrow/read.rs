//! Arrow arrays as columns.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor};
use arrow_schema::DataType;

use super::types::with_number_type;
use crate::batch::Column;
use crate::error::{Error, Result};
use crate::value::{Complex, Scalar, Type, Value};

/// Borrows an array, with its nulls.
impl<'a> TryFrom<&'a dyn Array> for Column<'a> {
    type Error = Error;

    fn try_from(array: &'a dyn Array) -> Result<Column<'a>> {
        let column = values_of(array)?;
        Ok(match (array.nulls(), array.logical_nulls()) {
            (_, None) => column,
            (Some(own), Some(all)) if own.null_count() == all.null_count() => {
                column.with_validity(own.validity(), own.offset())
            }
            (_, Some(all)) => column.with_bitmap(all.validity().to_vec().into(), all.offset()),
        })
    }
}

fn values_of(array: &dyn Array) -> Result<Column<'_>> {
    fn strings<'a>(array: impl ArrayAccessor<Item = &'a str> + 'a) -> Column<'a> {
        Column::strings(array.len(), move |row| array.value(row))
    }
    fn decimals<T: DecimalType>(array: &dyn Array) -> Column<'_> {
        let decimals = array.as_primitive::<T>();
        Column::from_fn(array.len(), |row| {
            let digits = decimals.value_as_string(row);
            digits.parse().map_or(Value::String(digits), Value::Decimal)
        })
    }
    fn complexes<T: ArrowPrimitiveType>(array: &dyn Array) -> Column<'_>
    where
        Complex<T::Native>: Scalar,
    {
        let [re, im] = [0, 1].map(|part| array.as_struct().column(part).as_primitive::<T>());
        Column::from_fn(array.len(), |row| Complex { re: re.value(row), im: im.value(row) }.into())
    }
    let (len, ty) = (array.len(), Type::try_from(array.data_type())?);
    Ok(match array.data_type() {
        DataType::Null => Column::from_fn(len, |_| f64::NAN.into()),
        DataType::Float16 => Column::from_fn(len, |row| {
            array.as_primitive::<Float16Type>().value(row).to_f32().into()
        }),
        DataType::Utf8 => strings(array.as_string::<i32>()),
        DataType::LargeUtf8 => strings(array.as_string::<i64>()),
        DataType::Utf8View => strings(array.as_string_view()),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(array),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = values_of(dictionary.values())?;
            // With no values every row is null, and has no key.
            let keys = if dictionary.values().is_empty() {
                Vec::new()
            } else {
                dictionary.normalized_keys()
            };
            Column::from_fn(len, move |row| {
                keys.get(row).and_then(|&key| values.get(key)).unwrap_or(Value::Bool(false))
            })
        }
        _ => with_number_type!(ty, T => array.as_primitive::<T>().values()[..].into(),
            Type::Complex64 => complexes::<Float32Type>(array),
            Type::Complex128 => complexes::<Float64Type>(array),
            _ => {
                let booleans = array.as_boolean();
                Column::from_fn(len, |row| booleans.value(row).into())
            }
        ),
    })
}
