//! Arrow arrays as columns.
//!
//! Only their buffers are looked at, and a batch checks what it reads of those. So an array needs no
//! validating beyond the sizes of its buffers.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array as ArrowArray, downcast_primitive_array};
use arrow_buffer::{BooleanBuffer, NullBuffer, ToByteSlice};
use arrow_schema::DataType;

use crate::batch::parts::{Array, Encoding, NullKeys, Strided, Texts, Typing};
use crate::batch::{Column, decimals};
use crate::error::{Error, Result};
use crate::value::{Type, Value};

/// Borrows an array, with its nulls. A complex number is null if either part is.
impl<'a> TryFrom<&'a dyn ArrowArray> for Column<'a> {
    type Error = Error;

    fn try_from(array: &'a dyn ArrowArray) -> Result<Column<'a>> {
        let (len, ty) = (array.len(), Type::try_from(array.data_type())?);
        let texts = |texts| Column::new(Array::Texts(texts), Typing::Exact(Type::String));
        let converting = |values| Column::new(values, Typing::Converting(ty));
        let decimals = |bytes, scale: i8| {
            converting(Array::Strided(fixed(
                array,
                Encoding::Decimal { bytes, scale: scale as u8 },
            )))
        };
        let column = match *array.data_type() {
            DataType::Null => {
                let column = Column::new(Array::blank(len), Typing::Any);
                column.with_nulls(Some(Array::Constant { len, is_true: true }))
            }
            DataType::Boolean => converting(bits(array.as_boolean().values(), false)),
            DataType::Float16 => converting(Array::Strided(fixed(array, Encoding::Half))),
            DataType::Utf8 => {
                let strings = array.as_string::<i32>();
                texts(Texts::Offsets(strings.value_offsets(), strings.value_data()))
            }
            DataType::LargeUtf8 => {
                let strings = array.as_string::<i64>();
                texts(Texts::LargeOffsets(strings.value_offsets(), strings.value_data()))
            }
            DataType::Utf8View => {
                let strings = array.as_string_view();
                let buffers = strings.data_buffers().iter().map(|buffer| buffer.as_slice());
                texts(Texts::Views(bytemuck::cast_slice(strings.views()), buffers.collect()))
            }
            DataType::Decimal32(_, scale) => decimals(4, scale),
            DataType::Decimal64(_, scale) => decimals(8, scale),
            DataType::Decimal128(_, scale) => decimals(16, scale),
            DataType::Decimal256(_, scale) => {
                let units = array.as_primitive::<Decimal256Type>();
                Column::from_fn(len, move |row| {
                    let digits = units.value(row).to_string();
                    let unfit = |_| Value::String(format!("{digits}e-{scale}"));
                    decimals::from_units(&digits, scale as u8).map_or_else(unfit, Value::Decimal)
                })
            }
            DataType::Dictionary(ref key, _) => {
                let dictionary = array.as_any_dictionary();
                let indices = fixed(dictionary.keys(), Encoding::Scalar(Type::try_from(&**key)?));
                let nulls = null_flags(array.nulls()).map_or(NullKeys::None, NullKeys::Flagged);
                return Column::dictionary(
                    indices,
                    nulls,
                    Column::try_from(&**dictionary.values())?,
                );
            }
            DataType::Struct(_) => {
                let parts = [0, 1].map(|part| &**array.as_struct().column(part));
                let encoding = Encoding::Scalar(Type::try_from(parts[0].data_type())?);
                let values = Arc::new(parts.map(|part| Array::Strided(fixed(part, encoding))));
                let nulls = parts.map(|part| null_flags(part.nulls()));
                nulls.into_iter().fold(converting(Array::Complex(values)), Column::with_nulls)
            }
            _ => Column::new(Array::Strided(fixed(array, Encoding::Scalar(ty))), Typing::Exact(ty)),
        };
        Ok(column.with_nulls(null_flags(array.nulls())))
    }
}

/// The values of an array of numbers.
fn fixed(array: &dyn ArrowArray, encoding: Encoding) -> Strided<'_> {
    let bytes = downcast_primitive_array!(
        array => array.values().to_byte_slice(),
        other => unreachable!("an array of {other} has no fixed size")
    );
    Strided::of_bytes(bytes, encoding)
}

fn bits(bits: &BooleanBuffer, is_inverted: bool) -> Array<'_> {
    Array::Bits { bytes: bits.values(), offset: bits.offset(), is_inverted, len: bits.len() }
}

fn null_flags(nulls: Option<&NullBuffer>) -> Option<Array<'_>> {
    nulls.filter(|nulls| nulls.null_count() > 0).map(|nulls| bits(nulls.inner(), true))
}
