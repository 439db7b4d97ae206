//! Writes rows and their results as text.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int32Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_buffer::NullBuffer;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;
use exprlift::{Complex, Type, Value};
use parquet::basic::LogicalType;

use super::job::Evaluated;
use super::plan::{Plan, Slot};
use super::shape::{Rows, Shape};
use crate::columnar::types::{convert, extension_of, in_utc};
use crate::failure::{Failure, Result};
use crate::table::write::{RowWriter, Style};

/// Room for a float with all its digits.
const RESULT_BYTES: usize = 25;

pub struct TextEncoder {
    style: Style,
    /// Whether a row starts with a whole row of text, which is copied in one piece.
    copies_rows: bool,
    /// Those that follow it, each with its header.
    columns: Vec<(Slot, Kind, String)>,
}

/// What a column is, beyond its type.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Result,
    Uuid,
    Other,
}

impl TextEncoder {
    pub fn new(style: Style, plan: &Plan, shape: &Shape) -> Self {
        let (slots, width) = (plan.columns.iter().map(|column| column.slot), shape.headers().len());
        let copies_rows = matches!(shape, Shape::Text { .. })
            && slots.take(width).eq((0..width).map(Slot::Input));
        let kind = |slot| match (slot, shape) {
            (Slot::Result(..), _) => Kind::Result,
            (Slot::Input(column), Shape::Columnar { schema, .. })
                if extension_of(schema.field(column)) == Some(LogicalType::Uuid) =>
            {
                Kind::Uuid
            }
            _ => Kind::Other,
        };
        let rest = plan.columns.iter().skip(if copies_rows { width } else { 0 });
        Self {
            style,
            copies_rows,
            columns: rest.map(|it| (it.slot, kind(it.slot), it.header.clone())).collect(),
        }
    }

    pub fn encode(&self, Evaluated { rows, results, kept }: &Evaluated) -> Result<Vec<u8>> {
        let about = |index: usize, failure: Failure| {
            failure.at(&format!("column {}", self.columns[index].2))
        };
        let array = |index: usize| match (self.columns[index].0, rows) {
            (Slot::Result(result, _), _) => Ok(Some(results[result].clone())),
            (Slot::Input(_), Rows::Text(_)) => Ok(None),
            (Slot::Input(column), Rows::Columnar(arrays)) => {
                let array = arrays.column(column);
                convert(array, &in_utc(array.data_type()))
                    .map(Some)
                    .map_err(|it| about(index, it.into()))
            }
        };
        let arrays = (0..self.columns.len()).map(array).collect::<Result<Vec<_>>>()?;
        let printer = |index: usize| {
            let printer =
                arrays[index].as_ref().map(|array| Printer::new(array, self.columns[index].1));
            printer.transpose().map_err(|failure| about(index, failure))
        };
        let printers = (0..arrays.len()).map(printer).collect::<Result<Vec<_>>>()?;

        let (mut out, mut scratch) = (RowWriter::new(self.style), String::new());
        if let (true, Rows::Text(records)) = (self.copies_rows, rows) {
            out.reserve(records.size() + rows.len() * results.len() * RESULT_BYTES);
        }
        for row in (0..rows.len()).filter(|&row| kept.as_ref().is_none_or(|kept| kept.value(row))) {
            if let (true, Rows::Text(records)) = (self.copies_rows, rows) {
                out.copy_row(records, row);
            }
            for (index, printer) in printers.iter().enumerate() {
                if let Some(printer) = printer {
                    let printed = printer.print(row, &mut out, &mut scratch);
                    printed.map_err(|failure| about(index, failure).at(&rows.position(row)))?;
                } else if let (Slot::Input(column), Rows::Text(records)) =
                    (self.columns[index].0, rows)
                {
                    out.copy_cell(records, row, column);
                }
            }
            out.end_row();
        }
        Ok(out.into_bytes())
    }
}

/// Writes the cells of an array.
struct Printer<'a> {
    nulls: Option<NullBuffer>,
    cells: Cells<'a>,
}

enum Cells<'a> {
    F64(&'a [f64]),
    F32(&'a [f32]),
    I64(&'a [i64]),
    I32(&'a [i32]),
    Bool(&'a BooleanArray),
    Complex(Box<dyn Fn(usize) -> Value + 'a>),
    Other(ArrayFormatter<'a>, fn(&mut RowWriter, &str)),
}

impl<'a> Printer<'a> {
    fn new(array: &'a ArrayRef, kind: Kind) -> Result<Self> {
        let part = |index: usize| array.as_struct().column(index);
        let cells = match (array.data_type(), Type::try_from(array.data_type())) {
            (DataType::Float64, _) => Cells::F64(array.as_primitive::<Float64Type>().values()),
            (DataType::Float32, _) => Cells::F32(array.as_primitive::<Float32Type>().values()),
            (DataType::Int64, _) => Cells::I64(array.as_primitive::<Int64Type>().values()),
            (DataType::Int32, _) => Cells::I32(array.as_primitive::<Int32Type>().values()),
            (DataType::Boolean, _) => Cells::Bool(array.as_boolean()),
            (DataType::Struct(_), Ok(Type::Complex64)) => {
                let [re, im] = [0, 1].map(|index| part(index).as_primitive::<Float32Type>());
                Cells::Complex(Box::new(|row| {
                    Complex { re: re.value(row), im: im.value(row) }.into()
                }))
            }
            (DataType::Struct(_), Ok(Type::Complex128)) => {
                let [re, im] = [0, 1].map(|index| part(index).as_primitive::<Float64Type>());
                Cells::Complex(Box::new(|row| {
                    Complex { re: re.value(row), im: im.value(row) }.into()
                }))
            }
            (DataType::FixedSizeBinary(16), _) if kind == Kind::Uuid => {
                Cells::Other(ArrayFormatter::try_new(array, &FormatOptions::new())?, with_hyphens)
            }
            (data_type, _) => {
                let write = match kind == Kind::Result {
                    true if data_type.is_numeric() => without_padding,
                    false if data_type.is_numeric() => RowWriter::number,
                    true => RowWriter::computed_text,
                    false => RowWriter::text,
                };
                Cells::Other(ArrayFormatter::try_new(array, &FormatOptions::new())?, write)
            }
        };
        Ok(Self { nulls: array.logical_nulls(), cells })
    }

    #[inline]
    fn print(&self, row: usize, out: &mut RowWriter, scratch: &mut String) -> Result<()> {
        match &self.cells {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => out.null(),
            Cells::F64(values) => out.float(values[row]),
            Cells::F32(values) => out.float(values[row]),
            Cells::I64(values) => out.integer(values[row]),
            Cells::I32(values) => out.integer(values[row]),
            Cells::Bool(values) => out.bool(values.value(row)),
            Cells::Complex(value) => out.text(&value(row).to_string()),
            Cells::Other(formatter, write) => {
                scratch.clear();
                formatter.value(row).write(scratch)?;
                write(out, scratch);
            }
        }
        Ok(())
    }
}

/// Arrow pads a decimal to its type's scale, which for a result may be 32 digits.
fn without_padding(out: &mut RowWriter, number: &str) {
    let trimmed = number.trim_end_matches('0').trim_end_matches('.');
    out.number(if number.contains('.') { trimmed } else { number });
}

/// Arrow shows a UUID as 32 hexadecimal digits.
fn with_hyphens(out: &mut RowWriter, digits: &str) {
    out.text(&[0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-"));
}
