//! What a call gives for one variable.

use std::ops::{Range, RangeInclusive};

use arrow_array::{Array, ArrayRef};
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::arrow::ArrowColumn;
use super::buffer::{Buffer, numpy_scalar, overlap};
use super::error::{refusal, unlocated};
use super::scalar;
use crate::{Batch, Column, Dialect, ErrorKind, Type, Value};

/// `exprlift._operands.Operand`.
#[derive(FromPyObject)]
pub(super) struct Prepared<'py>(Bound<'py, PyAny>, Option<Vec<u8>>, Option<Vec<(i64, i64)>>);

pub(super) struct Operand {
    pub signature: Signature,
    pub data: Data,
    validity: Option<Vec<u8>>,
}

/// As much of an operand as compiled code depends on.
#[derive(Clone, PartialEq)]
pub(super) struct Signature {
    pub ty: Type,
    /// The indices of a lookup table. Other operands have none.
    pub dims: Vec<RangeInclusive<i64>>,
}

pub(super) enum Data {
    /// The same in every row.
    Uniform(Value),
    Buffer(Buffer),
    Arrow(ArrayRef),
    /// Strings or decimals.
    Values(Vec<Value>),
}

impl Operand {
    fn new(ty: Type, data: Data) -> Operand {
        Operand { signature: Signature { ty, dims: Vec::new() }, data, validity: None }
    }

    fn uniform(value: Value) -> Option<Operand> {
        Some(Operand::new(value.ty()?, Data::Uniform(value)))
    }

    /// An array or a scalar, if it needs no broadcasting or converting.
    pub fn plain(object: &Bound<PyAny>, dialect: Dialect) -> Option<Operand> {
        if let Some(buffer) = Buffer::new(object).or_else(|| Buffer::gathered(object)) {
            return Some(Operand::new(buffer.ty, Data::Buffer(buffer)));
        }
        let builtin = scalar::from_builtin(object, dialect).ok()?;
        Operand::uniform(builtin.or_else(|| numpy_scalar(object))?)
    }

    pub fn prepared(
        Prepared(values, validity, dims): Prepared,
        dialect: Dialect,
    ) -> PyResult<Operand> {
        let mut operand = if let Ok(column) = values.cast::<ArrowColumn>() {
            let array = column.get().0.clone();
            Operand::new(array.data_type().try_into().map_err(unlocated)?, Data::Arrow(array))
        } else if let Ok(list) = values.cast::<PyList>() {
            let values = list.iter().map(|item| scalar::from_python(&item, dialect));
            let values: Vec<Value> = values.collect::<PyResult<_>>()?;
            let ty = values.iter().filter_map(Value::ty).reduce(wider).unwrap_or(Type::String);
            Operand::new(ty, Data::Values(values))
        } else {
            let unfit = || refusal(ErrorKind::Type, "formulas have no type for it");
            match Operand::plain(&values, dialect) {
                Some(operand) => operand,
                None => {
                    Operand::uniform(scalar::from_python(&values, dialect)?).ok_or_else(unfit)?
                }
            }
        };
        operand.validity = validity;
        if let Some(dims) = dims {
            operand.signature.dims = dims.into_iter().map(|(first, last)| first..=last).collect();
            operand.make_uniform();
        }
        Ok(operand)
    }

    /// Takes the elements as a table or, with no dimensions, the one element as a scalar.
    fn make_uniform(&mut self) {
        let mut elements: Vec<Value> = match &mut self.data {
            Data::Buffer(buffer) => (0..buffer.len()).map(|index| buffer.get(index)).collect(),
            Data::Values(values) => std::mem::take(values),
            Data::Uniform(_) | Data::Arrow(_) => return,
        };
        let scalar = elements.pop_if(|_| self.signature.dims.is_empty());
        self.data = Data::Uniform(scalar.unwrap_or(Value::Array(elements)));
    }

    /// Gives it to `batch` under `name`. `output` is the one whose buffer it shares, if any.
    pub fn bind<'a>(
        &'a self,
        batch: Batch<'a>,
        name: &'a str,
        output: Option<usize>,
    ) -> crate::Result<Batch<'a>> {
        let column = match (&self.data, output) {
            (Data::Uniform(value), _) => return Ok(batch.scalar(name, value.clone())),
            (_, Some(output)) => Column::in_place(output),
            (Data::Buffer(buffer), _) => buffer.column(),
            (Data::Arrow(array), _) => Column::try_from(&**array)?,
            (Data::Values(values), _) => Column::from_fn(values.len(), |row| values[row].clone()),
        };
        Ok(match &self.validity {
            Some(bitmap) => batch.column(name, column.with_validity(bitmap, 0)),
            None => batch.column(name, column),
        })
    }

    /// Whether it is the very elements of `buffer`.
    pub fn is(&self, buffer: &Buffer) -> bool {
        matches!(&self.data, Data::Buffer(own)
            if own.ty == buffer.ty && own.addresses() == buffer.addresses())
    }

    /// Whether it reads any of these addresses.
    pub fn reads(&self, addresses: &Range<usize>) -> bool {
        match &self.data {
            Data::Buffer(buffer) => overlap(&buffer.addresses(), addresses),
            Data::Arrow(array) => {
                let mut pending = vec![array.to_data()];
                while let Some(data) = pending.pop() {
                    let mut buffers = data.buffers().iter().chain(data.nulls().map(|n| n.buffer()));
                    if buffers.any(|buffer| {
                        let start = buffer.as_ptr().addr();
                        overlap(&(start..start + buffer.len()), addresses)
                    }) {
                        return true;
                    }
                    pending.extend_from_slice(data.child_data());
                }
                false
            }
            Data::Uniform(_) | Data::Values(_) => false,
        }
    }
}

/// The decimal type that holds the values of both. Other types do not vary within a column.
fn wider(a: Type, b: Type) -> Type {
    let (Type::Decimal { precision: p, scale: s }, Type::Decimal { precision: q, scale: t }) =
        (a, b)
    else {
        return a;
    };
    Type::Decimal { precision: (p - s).max(q - t) + s.max(t), scale: s.max(t) }
}
