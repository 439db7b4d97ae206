//! Results as Arrow arrays.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{ArrayRef, BooleanArray, PrimitiveArray, StringArray, StructArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, i256};

use super::types::{complex_fields, with_number_type};
use crate::batch::{ColumnMut, decimals};
use crate::error::{ErrorKind, Result};
use crate::ir::Ty;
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
        Type::Decimal { scale, .. } if Ty::of(ty).0 == Ty::I64 => Box::new(Units { units: vec![0; rows], ty, scale }),
        Type::Decimal { scale, .. } => Box::new((vec![Value::Bool(false); rows], move |values: Vec<Value>, nulls| {
            let units = values.iter().map(|value| match value {
                Value::Decimal(decimal) => i256::from_string(&decimals::to_units(decimal, scale)).unwrap_or_default(),
                _ => i256::ZERO,
            });
            let array = PrimitiveArray::<Decimal256Type>::new(units.collect(), nulls);
            Ok(Arc::new(array.with_data_type(ty.into())) as ArrayRef)
        })),
    )
}

/// Decimals of up to 38 digits, which a batch writes in Arrow's own form.
struct Units {
    units: Vec<i128>,
    ty: Type,
    scale: u8,
}

impl Draft for Units {
    fn buffer(&mut self) -> ColumnMut<'_> {
        ColumnMut::of_units(&mut self.units, self.scale)
    }

    fn finish(self: Box<Self>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let array = PrimitiveArray::<Decimal128Type>::new(self.units.into(), nulls);
        Ok(Arc::new(array.with_data_type(self.ty.into())))
    }
}

fn booleans(values: Vec<bool>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    let bits = BooleanBuffer::collect_bool(values.len(), |row| values[row]);
    Ok(Arc::new(BooleanArray::new(bits, nulls)))
}

fn strings(values: Vec<String>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    if values.iter().map(String::len).sum::<usize>() > i32::MAX as usize {
        return Err(ErrorKind::Limit.error("the strings of one Arrow array take more than 2 GiB"));
    }
    let (offsets, bytes, _) = StringArray::from_iter_values(values).into_parts();
    Ok(Arc::new(StringArray::new(offsets, bytes, nulls)))
}
