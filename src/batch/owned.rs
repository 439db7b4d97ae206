//! A column that owns its values, for when their type is known only at run time.

use super::{Column, ColumnMut};
use crate::runtime::Store;
use crate::value::{Packed, Scalar, Type, Value, with_scalar_type};

pub(crate) struct OwnedColumn(Box<dyn Values>);

trait Values {
    fn column(&self) -> Column<'_>;
    fn column_mut(&mut self) -> ColumnMut<'_>;
    fn value(&self, row: usize) -> Value;
}

impl<T: Scalar> Values for Vec<T> {
    fn column(&self) -> Column<'_> {
        self.into()
    }

    fn column_mut(&mut self) -> ColumnMut<'_> {
        self.into()
    }

    fn value(&self, row: usize) -> Value {
        self[row].into()
    }
}

impl Values for Vec<Value> {
    fn column(&self) -> Column<'_> {
        Column::from_fn(self.len(), |row| self.value(row))
    }

    fn column_mut(&mut self) -> ColumnMut<'_> {
        self.into()
    }

    fn value(&self, row: usize) -> Value {
        self[row].clone()
    }
}

impl OwnedColumn {
    /// The values must be of type `ty`.
    pub fn collect(ty: Type, values: impl Iterator<Item = Value>) -> OwnedColumn {
        with_scalar_type!(ty, T => {
            OwnedColumn(Box::new(values.filter_map(|value| T::from_value(&value)).collect::<Vec<T>>()))
        }, _ => OwnedColumn(Box::new(values.collect::<Vec<Value>>())))
    }

    /// Zeros, or the like.
    pub fn blank(ty: Type, rows: usize) -> OwnedColumn {
        let blank = Store::default().export([0; 2], ty);
        OwnedColumn::collect(ty, std::iter::repeat_n(blank, rows))
    }

    pub fn column(&self) -> Column<'_> {
        self.0.column()
    }

    pub fn column_mut(&mut self) -> ColumnMut<'_> {
        self.0.column_mut()
    }

    pub fn get(&self, row: usize) -> Value {
        self.0.value(row)
    }
}
