//! Turns a column of a table into an array of the type that is wanted.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, BooleanArray, PrimitiveArray, StringArray, StructArray};
use arrow_buffer::NullBufferBuilder;
use arrow_cast::cast;
use arrow_schema::DataType;
use exprlift::{Complex, ErrorKind, Type, Value};

use super::shape::Rows;
use crate::columnar::types::{convert, in_utc};
use crate::failure::{Problem, Result};
use crate::table::cell::{self, CellFault, Notation, Percent};

/// How a column is read.
#[derive(Clone)]
pub struct Conversion {
    /// What the formula calls the column.
    pub name: String,
    pub column: usize,
    pub ty: Type,
    pub notation: Notation,
    pub percent: Option<Percent>,
    /// Whether `007` is an error among floats, as it is in a column that is only passing through.
    pub refuses_labels: bool,
}

/// A cell that could not be read, and stands as a null.
pub struct BadCell<'a> {
    pub row: usize,
    pub fault: CellFault,
    pub conversion: &'a Conversion,
    text: String,
}

impl BadCell<'_> {
    pub fn problem(&self, rows: &Rows) -> Problem {
        Problem::from(self.fault.describe(&self.text, &self.conversion.name))
            .at(&rows.position(self.row))
    }
}

impl Conversion {
    pub fn apply<'a>(&'a self, rows: &Rows, bad_cells: &mut Vec<BadCell<'a>>) -> Result<ArrayRef> {
        let array = match rows {
            Rows::Text(records) => {
                let text = |row| records.value(row, self.column);
                return Cells { len: rows.len(), text, conversion: self, bad_cells }.parse();
            }
            Rows::Columnar(arrays) => arrays.column(self.column),
        };
        let as_text = || cast(&convert(array, &in_utc(array.data_type()))?, &DataType::Utf8);
        match (Type::try_from(array.data_type()), self.ty) {
            (Ok(natural), wanted) if natural == wanted => Ok(array.clone()),
            // The library rounds each to the nearest float.
            (Ok(Type::Decimal { .. }), Type::F64) => Ok(array.clone()),
            (
                Ok(Type::F32 | Type::I8 | Type::I16 | Type::I32 | Type::U8 | Type::U16 | Type::U32),
                Type::F64,
            ) => Ok(cast(array, &DataType::Float64)?),
            (_, Type::String) => Ok(as_text()?),
            // Arrow's casts drop fractions and digits in silence. Text gets the checks of a CSV cell.
            _ => {
                let strings = as_text()?;
                let strings = strings.as_string::<i32>();
                let text =
                    |row| Cow::from(if strings.is_null(row) { "" } else { strings.value(row) });
                Cells { len: rows.len(), text, conversion: self, bad_cells }.parse()
            }
        }
    }
}

/// A column of text, being parsed.
struct Cells<'a, 'b, F> {
    len: usize,
    text: F,
    conversion: &'a Conversion,
    bad_cells: &'b mut Vec<BadCell<'a>>,
}

type Parsed<T> = Result<Option<T>, CellFault>;

impl<'t, F: Fn(usize) -> Cow<'t, str>> Cells<'_, '_, F> {
    fn parse(mut self) -> Result<ArrayRef> {
        let ty = self.conversion.ty;
        Ok(match ty {
            Type::F64 if self.conversion.refuses_labels => {
                self.numbers::<Float64Type>(|text, notation| match cell::is_label(text) {
                    true => Err(CellFault::Label),
                    false => cell::parse_f64(text, notation),
                })
            }
            Type::F64 => self.numbers::<Float64Type>(cell::parse_f64),
            Type::F32 => self.numbers::<Float32Type>(cell::parse_f32),
            Type::I8 => self.numbers::<Int8Type>(cell::parse_integer),
            Type::I16 => self.numbers::<Int16Type>(cell::parse_integer),
            Type::I32 => self.numbers::<Int32Type>(cell::parse_integer),
            Type::I64 => self.numbers::<Int64Type>(cell::parse_integer),
            Type::U8 => self.numbers::<UInt8Type>(cell::parse_integer),
            Type::U16 => self.numbers::<UInt16Type>(cell::parse_integer),
            Type::U32 => self.numbers::<UInt32Type>(cell::parse_integer),
            Type::U64 => self.numbers::<UInt64Type>(cell::parse_integer),
            Type::Bool => {
                Arc::new(self.each(|text, _| cell::parse_bool(text)).collect::<BooleanArray>())
            }
            Type::String => {
                let texts = (0..self.len).map(self.text);
                Arc::new(
                    texts
                        .map(|text| Some(text).filter(|it| !it.is_empty()))
                        .collect::<StringArray>(),
                )
            }
            Type::Decimal { .. } => {
                let digits = self.each(|text, notation| {
                    let plain = cell::plain_number(text, notation)?;
                    plain.map(|plain| Ok(parse_value(&plain, ty)?.to_string())).transpose()
                });
                cast(&digits.collect::<StringArray>(), &ty.into())?
            }
            Type::Complex64 => self.complexes::<Float32Type>()?,
            Type::Complex128 => self.complexes::<Float64Type>()?,
            _ => {
                return Err(Problem::new("type", format!("a column cannot be of type {ty}")).into());
            }
        })
    }

    fn numbers<T: ArrowPrimitiveType>(
        &mut self,
        parse: impl Fn(&str, Notation) -> Parsed<T::Native>,
    ) -> ArrayRef {
        let mut nulls = NullBufferBuilder::new(self.len);
        let values = self.each(parse).map(|value| {
            nulls.append(value.is_some());
            value.unwrap_or_default()
        });
        Arc::new(PrimitiveArray::<T>::new(values.collect::<Vec<_>>().into(), nulls.finish()))
    }

    fn complexes<T: ArrowPrimitiveType>(&mut self) -> Result<ArrayRef>
    where
        Complex<T::Native>: exprlift::Scalar,
    {
        let ty = self.conversion.ty;
        let parse = |text: &str, _| match cell::is_null(text) {
            true => Ok(None),
            false => Ok(parse_value(text, ty)?.get::<Complex<T::Native>>()),
        };
        let numbers: Vec<_> = self.each(parse).collect();
        let re: PrimitiveArray<T> = numbers.iter().map(|z| z.map(|z| z.re)).collect();
        let im: PrimitiveArray<T> = numbers.iter().map(|z| z.map(|z| z.im)).collect();
        let DataType::Struct(parts) = ty.into() else {
            unreachable!("a complex number is a struct")
        };
        let nulls = re.nulls().cloned();
        Ok(Arc::new(StructArray::try_new(parts, vec![Arc::new(re), Arc::new(im)], nulls)?))
    }

    fn each<T>(
        &mut self,
        parse: impl Fn(&str, Notation) -> Parsed<T>,
    ) -> impl Iterator<Item = Option<T>> {
        let conversion = self.conversion;
        (0..self.len).map(move |row| {
            let text = (self.text)(row);
            let parsed = match (parse(&text, conversion.notation), conversion.percent) {
                (Err(CellFault::Percentage), Some(percent)) => {
                    parse(&percent.resolve(&text), conversion.notation)
                }
                (parsed, _) => parsed,
            };
            parsed.unwrap_or_else(|fault| {
                self.bad_cells.push(BadCell { row, fault, conversion, text: text.into_owned() });
                None
            })
        })
    }
}

fn parse_value(text: &str, ty: Type) -> Result<Value, CellFault> {
    Value::parse(text, ty).map_err(|error| match error.kind() {
        ErrorKind::Overflow => CellFault::OutOfRange,
        _ => CellFault::NotANumber,
    })
}
