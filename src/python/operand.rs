//! What a call gives for one variable.

use std::ops::RangeInclusive;

use arrow_array::ArrayRef;
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyFloat, PyInt, PyList, PyString};

use super::arrow::ArrowColumn;
use super::error::refusal;
use super::grid::{Grid, Shape};
use super::ndarray::NdArray;
use super::scalar;
use crate::batch::Source;
use crate::batch::parts::{Array, NullKeys, Texts, Typing};
use crate::{Column, Dialect, ErrorKind, Type, Value};

/// `exprlift._operands.Operand`.
#[derive(FromPyObject)]
pub(super) struct Description<'py> {
    values: Bound<'py, PyAny>,
    shape: Vec<usize>,
    mask: Option<Bound<'py, PyAny>>,
    categories: Option<Bound<'py, PyAny>>,
    dims: Option<Vec<(i64, i64)>>,
}

pub(super) struct Operand {
    pub signature: Signature,
    pub data: Data,
    /// True for the nulls. It broadcasts to the shape of the data.
    mask: Option<Box<NdArray>>,
}

/// As much of an operand as compiled code depends on.
#[derive(Clone, PartialEq)]
pub(super) struct Signature {
    pub ty: Type,
    /// The indices of a lookup table. Other operands have none.
    pub dims: Vec<RangeInclusive<i64>>,
    /// Whether it is a number with no type of its own, in a language that cares.
    pub is_weak: bool,
}

pub(super) enum Data {
    /// The same in every row.
    Uniform(Value),
    Array(NdArray),
    /// The elements of a lookup table.
    Table(Box<Operand>),
    /// The codes of a pandas categorical, and its categories.
    Codes(Box<(NdArray, Operand)>),
    /// With the number of its field in a table that has yet to be read, or else with its chunks.
    Arrow {
        field: Option<usize>,
        chunks: Vec<ArrayRef>,
        rows: usize,
    },
    /// The strings of Python objects, end to end.
    Strings {
        offsets: Vec<i64>,
        bytes: Vec<u8>,
        shape: Shape,
    },
    Decimals(Vec<Value>, Shape),
}

impl Operand {
    fn new(ty: Type, data: Data) -> Operand {
        Operand { signature: Signature { ty, dims: Vec::new(), is_weak: false }, data, mask: None }
    }

    fn uniform(value: Value) -> Option<Operand> {
        Some(Operand::new(value.ty()?, Data::Uniform(value)))
    }

    /// An array or a scalar that needs no describing.
    pub fn plain(object: &Bound<PyAny>, dialect: Dialect) -> Option<Operand> {
        if let Some(array) = NdArray::new(object) {
            return Some(Operand::new(array.ty(), Data::Array(array)));
        }
        let builtin = scalar::from_builtin(object, dialect).ok()?;
        let mut operand =
            Operand::uniform(builtin.or_else(|| NdArray::of_scalar(object)?.first())?)?;
        operand.signature.is_weak = dialect == Dialect::Numpy
            && (object.is_exact_instance_of::<PyFloat>()
                || object.is_exact_instance_of::<PyInt>()
                || object.is_exact_instance_of::<PyComplex>());
        Some(operand)
    }

    pub fn described(description: Description, dialect: Dialect) -> PyResult<Operand> {
        let Description { values, shape, mask, categories, dims } = description;
        let unfit = || refusal(ErrorKind::Type, "formulas have no type for it");
        let mut operand = if let Ok(column) = values.cast::<ArrowColumn>() {
            let ArrowColumn { ty, field, chunks } = column.get();
            let is_double = matches!(ty, Type::Decimal { .. }) && !dialect.has_decimals();
            Operand::new(
                if is_double { Type::F64 } else { *ty },
                Data::of_arrow(*field, chunks.clone()),
            )
        } else if let Ok(list) = values.cast::<PyList>() {
            Operand::of_objects(list, shape.into(), dialect)?
        } else if let Some(categories) = categories {
            let categories = Operand::described(categories.extract()?, dialect)?;
            let codes = NdArray::new(&values)
                .filter(|codes| codes.ty().integer().is_some())
                .ok_or_else(unfit)?;
            Operand::new(categories.signature.ty, Data::Codes(Box::new((codes, categories))))
        } else if let Some(operand) = Operand::plain(&values, dialect) {
            operand
        } else {
            Operand::uniform(scalar::from_python(&values, dialect)?).ok_or_else(unfit)?
        };
        if let Some(mask) = mask {
            let fits = |mask: &NdArray| mask.ty() == Type::Bool && *mask.shape == *operand.shape();
            operand.mask = Some(Box::new(NdArray::new(&mask).filter(fits).ok_or_else(unfit)?));
        }
        if let Some(dims) = dims {
            let dims = dims.into_iter().map(|(first, last)| first..=last).collect();
            let signature = Signature { dims, is_weak: false, ..operand.signature };
            return Ok(Operand { signature, data: Data::Table(Box::new(operand)), mask: None });
        }
        Ok(operand)
    }

    /// The items are all strings, or all decimals.
    fn of_objects(items: &Bound<PyList>, shape: Shape, dialect: Dialect) -> PyResult<Operand> {
        if items.iter().next().is_some_and(|first| !first.is_instance_of::<PyString>()) {
            let values = items.iter().map(|item| scalar::from_python(&item, dialect));
            let values: Vec<Value> = values.collect::<PyResult<_>>()?;
            let ty = values.iter().filter_map(Value::ty).reduce(wider).unwrap_or(Type::F64);
            return Ok(Operand::new(ty, Data::Decimals(values, shape)));
        }
        let (mut offsets, mut bytes) = (vec![0], Vec::new());
        for item in items {
            bytes.extend_from_slice(scalar::text(item.cast()?)?.as_bytes());
            offsets.push(bytes.len() as i64);
        }
        Ok(Operand::new(Type::String, Data::Strings { offsets, bytes, shape }))
    }

    /// Has integers and decimals read as doubles.
    pub fn read_as_real(&mut self) {
        let Signature { ty, dims, .. } = &mut self.signature;
        if dims.is_empty() && (ty.integer().is_some() || matches!(ty, Type::Decimal { .. })) {
            *ty = Type::F64;
            if let Data::Uniform(value) = &mut self.data {
                *value = value.to_string().parse().map_or(value.clone(), Value::F64);
            }
        }
    }

    pub fn shape(&self) -> &[usize] {
        match &self.data {
            Data::Uniform(_) | Data::Table(_) => &[],
            Data::Array(array) => &array.shape,
            Data::Codes(pair) => &pair.0.shape,
            Data::Arrow { rows, .. } => std::slice::from_ref(rows),
            Data::Strings { shape, .. } | Data::Decimals(_, shape) => shape,
        }
    }

    /// The arrays that are read an element for each row.
    pub fn arrays(&self) -> impl Iterator<Item = &NdArray> {
        let own = if let Data::Array(array) = &self.data { Some(array) } else { None };
        own.into_iter().chain(self.mask.as_deref())
    }

    pub fn may_have_nulls(&self) -> bool {
        match &self.data {
            _ if self.mask.is_some() => true,
            Data::Arrow { chunks, .. } => {
                // The parts of a complex number have nulls of their own.
                chunks.iter().any(|chunk| chunk.is_nullable() || chunk.data_type().is_nested())
            }
            other => matches!(other, Data::Codes(_)),
        }
    }

    /// Whether writing a row of `target` could change what it has for another row.
    pub fn is_harmed_by(&self, target: &NdArray) -> bool {
        let is_shared = match &self.data {
            Data::Codes(pair) => {
                pair.1.arrays().chain([&pair.0]).any(|own| own.may_share_memory(target))
                    || pair.1.is_harmed_by(target)
            }
            Data::Arrow { chunks, .. } => {
                let mut pending: Vec<_> = chunks.iter().map(|chunk| chunk.to_data()).collect();
                while let Some(data) = pending.pop() {
                    let buffers =
                        data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer()));
                    let mut addresses = buffers.map(|buffer| {
                        buffer.as_ptr().addr()..buffer.as_ptr().addr() + buffer.len()
                    });
                    if addresses.any(|addresses| target.may_touch(&addresses)) {
                        return true;
                    }
                    pending.extend_from_slice(data.child_data());
                }
                false
            }
            _ => false,
        };
        is_shared
            || self.arrays().any(|own| own.may_share_memory(target) && !own.coincides_with(target))
    }

    /// What a batch over `grid` takes. `is_overwritten` says whether a result is written over an array.
    pub fn source(
        &self,
        grid: &Grid,
        is_overwritten: &dyn Fn(&NdArray) -> bool,
    ) -> crate::Result<Source<'_>> {
        match &self.data {
            Data::Uniform(value) => Ok(Source::Scalar(value.clone())),
            Data::Table(elements) => Ok(Source::Table(elements.whole_column()?)),
            _ => Ok(Source::Column(self.column(grid, is_overwritten)?.converting())),
        }
    }

    fn whole_column(&self) -> crate::Result<Column<'_>> {
        self.column(&Grid::of(self.shape()), &|_| false)
    }

    fn column(
        &self,
        grid: &Grid,
        is_overwritten: &dyn Fn(&NdArray) -> bool,
    ) -> crate::Result<Column<'_>> {
        let spread = |column| grid.spread(column, self.shape());
        let column = match &self.data {
            Data::Uniform(value) => Column::from_fn(grid.rows, |_| value.clone()),
            Data::Table(_) => {
                unreachable!("a table has no rows, and is no part of another operand")
            }
            Data::Array(array) => {
                Column::new(array.array(grid, is_overwritten(array)), Typing::Exact(array.ty()))
            }
            Data::Codes(pair) => {
                let (codes, categories) = &**pair;
                let entries = categories.whole_column()?;
                Column::dictionary(codes.elements(grid), NullKeys::Negative, entries)?
            }
            Data::Arrow { chunks, .. } => {
                let chunks: crate::Result<Vec<_>> =
                    chunks.iter().map(|chunk| Column::try_from(&**chunk)).collect();
                spread(Column::chunks(chunks?)?)
            }
            Data::Strings { offsets, bytes, .. } => spread(Column::new(
                Array::Texts(Texts::LargeOffsets(offsets, bytes)),
                Typing::Exact(Type::String),
            )),
            Data::Decimals(values, _) => {
                spread(Column::from_fn(values.len(), |row| values[row].clone()))
            }
        };
        Ok(match &self.mask {
            Some(mask) => column.with_nulls(Some(mask.array(grid, is_overwritten(mask)))),
            None => column,
        })
    }
}

impl Data {
    pub fn of_arrow(field: Option<usize>, chunks: Vec<ArrayRef>) -> Data {
        Data::Arrow { field, rows: chunks.iter().map(|chunk| chunk.len()).sum(), chunks }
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
