//! Results as Arrow arrays.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{ArrayRef, BooleanArray, PrimitiveArray, StringArray, StructArray};
use arrow_buffer::{NullBuffer, i256};
use arrow_schema::DataType;

use super::types::{complex_fields, with_number_type};
use crate::batch::ColumnMut;
use crate::error::{ErrorKind, Result};
use crate::value::{Complex, Object, Type, Value};

/// An output's buffer, which then becomes an array.
pub(super) trait Draft {
    fn buffer(&mut self) -> ColumnMut<'_>;
    fn finish(self: Box<Self>, nulls: Option<NullBuffer>) -> Result<ArrayRef>;
}

impl<T, F> Draft for (Vec<T>, F)
where
    for<'a> &'a mut [T]: Into<ColumnMut<'a>>,
    F: FnOnce(Vec<T>, Option<NullBuffer>) -> Result<ArrayRef>,
{
    fn buffer(&mut self) -> ColumnMut<'_> {
        self.0.as_mut_slice().into()
    }

    fn finish(self: Box<Self>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        self.1(self.0, nulls)
    }
}

pub(super) fn draft(ty: Type, rows: usize) -> Box<dyn Draft> {
    fn numbers<T: ArrowPrimitiveType>(
        values: Vec<T::Native>,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef> {
        Ok(Arc::new(PrimitiveArray::<T>::new(values.into(), nulls)))
    }
    fn complexes<T: ArrowPrimitiveType>(
        values: Vec<Complex<T::Native>>,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef> {
        let (re, im) = values.iter().map(|z| (z.re, z.im)).unzip();
        let parts = vec![numbers::<T>(re, None)?, numbers::<T>(im, None)?];
        Ok(Arc::new(StructArray::new(complex_fields(T::DATA_TYPE), parts, nulls)))
    }
    with_number_type!(ty, T => Box::new((vec![Default::default(); rows], numbers::<T>)),
        Type::Complex64 => Box::new((vec![Complex::default(); rows], complexes::<Float32Type>)),
        Type::Complex128 => Box::new((vec![Complex::default(); rows], complexes::<Float64Type>)),
        Type::Bool => Box::new((vec![false; rows], booleans)),
        Type::String => Box::new((vec![String::new(); rows], strings)),
        Type::Object => Box::new((vec![Object::NOTHING; rows], |objects: Vec<Object>, nulls| {
            numbers::<UInt64Type>(objects.into_iter().map(Object::handle).collect(), nulls)
        })),
        Type::Decimal { scale, .. } => Box::new((vec![Value::Bool(false); rows], move |values: Vec<Value>, nulls| {
            let scaled = values.iter().map(|value| unscaled(value, scale));
            Ok(match DataType::from(ty) {
                narrow @ DataType::Decimal128(..) => {
                    let values: Vec<i128> = scaled.map(i256::as_i128).collect();
                    Arc::new(PrimitiveArray::<Decimal128Type>::new(values.into(), nulls).with_data_type(narrow)) as ArrayRef
                }
                wide => Arc::new(PrimitiveArray::<Decimal256Type>::new(scaled.collect(), nulls).with_data_type(wide)),
            })
        })),
    )
}

fn booleans(values: Vec<bool>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    Ok(Arc::new(BooleanArray::new(values.into(), nulls)))
}

fn strings(values: Vec<String>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    if values.iter().map(String::len).sum::<usize>() > i32::MAX as usize {
        return Err(ErrorKind::Limit.error("the strings of one Arrow array take more than 2 GiB"));
    }
    let (offsets, bytes, _) = StringArray::from_iter_values(values).into_parts();
    Ok(Arc::new(StringArray::new(offsets, bytes, nulls)))
}

/// A decimal's digits as an integer, with `scale` of them after the point.
fn unscaled(decimal: &Value, scale: u8) -> i256 {
    let text = decimal.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    i256::from_string(&format!("{whole}{fraction:0<scale$.scale$}", scale = scale.into()))
        .unwrap_or_default()
}
