//! Arrow's types and ours.

use arrow_array::types::*;
use arrow_schema::{DataType, Field, Fields};

use crate::error::{Error, ErrorKind, Result};
use crate::value::Type;

/// Evaluates `$number` with `$T` naming the Arrow type of `$ty`, if that is an integer or a float.
macro_rules! with_number_type {
    ($ty:expr, $T:ident => $number:expr, $($others:tt)*) => {
        with_number_type!(@arms $ty, $T, $number, [I8 Int8Type, I16 Int16Type, I32 Int32Type, I64 Int64Type,
            U8 UInt8Type, U16 UInt16Type, U32 UInt32Type, U64 UInt64Type, F32 Float32Type, F64 Float64Type],
            $($others)*)
    };
    (@arms $ty:expr, $T:ident, $number:expr, [$($variant:ident $Arrow:ty),*], $($others:tt)*) => {
        match $ty {
            $(Type::$variant => {
                type $T = $Arrow;
                $number
            })*
            $($others)*
        }
    };
}

pub(super) use with_number_type;

pub(super) fn complex_fields(part: DataType) -> Fields {
    ["re", "im"].map(|name| Field::new(name, part.clone(), false)).into_iter().collect()
}

/// A complex number is a struct of `re` and `im`, and an object is its handle.
impl From<Type> for DataType {
    fn from(ty: Type) -> DataType {
        with_number_type!(ty, T => T::DATA_TYPE,
            Type::Bool => DataType::Boolean,
            Type::Complex64 => DataType::Struct(complex_fields(DataType::Float32)),
            Type::Complex128 => DataType::Struct(complex_fields(DataType::Float64)),
            Type::Decimal { precision: precision @ ..=38, scale } => DataType::Decimal128(precision, scale as i8),
            Type::Decimal { precision, scale } => DataType::Decimal256(precision, scale as i8),
            Type::String => DataType::Utf8,
            Type::Object => DataType::UInt64,
        )
    }
}

/// The type that a column is read as. That of a dictionary is its values', and one of nulls is `f64`.
impl TryFrom<&DataType> for Type {
    type Error = Error;

    fn try_from(data_type: &DataType) -> Result<Type> {
        use DataType::*;
        let are_parts = |fields: &Fields, part| {
            fields
                .iter()
                .map(|field| (field.name().as_str(), field.data_type()))
                .eq([("re", part), ("im", part)])
        };
        Ok(match data_type {
            Boolean => Type::Bool,
            Int8 => Type::I8,
            Int16 => Type::I16,
            Int32 => Type::I32,
            Int64 => Type::I64,
            UInt8 => Type::U8,
            UInt16 => Type::U16,
            UInt32 => Type::U32,
            UInt64 => Type::U64,
            Float16 | Float32 => Type::F32,
            Float64 | Null => Type::F64,
            Utf8 | LargeUtf8 | Utf8View => Type::String,
            Struct(fields) if are_parts(fields, &Float32) => Type::Complex64,
            Struct(fields) if are_parts(fields, &Float64) => Type::Complex128,
            &(Decimal32(precision, scale @ 0..)
            | Decimal64(precision, scale @ 0..)
            | Decimal128(precision, scale @ 0..)
            | Decimal256(precision, scale @ 0..)) => {
                // Digits that no decimal can have are refused only in the rows that use them.
                let (whole, scale) =
                    (precision.saturating_sub(scale as u8).min(32), (scale as u8).min(32));
                Type::Decimal { precision: whole + scale, scale }
            }
            Dictionary(_, values) => Type::try_from(&**values)?,
            _ => {
                return Err(
                    ErrorKind::Type.error(format!("formulas have no type for Arrow's {data_type}"))
                );
            }
        })
    }
}
