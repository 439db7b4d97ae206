//! Joins a piece of a table with its results, in the form that the sink writes.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int32Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch};
use arrow_buffer::NullBuffer;
use arrow_cast::cast;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, SchemaRef};
use arrow_select::filter::filter_record_batch;
use exprlift::{Complex, Type, Value};

use super::convert::{Conversion, in_utc};
use super::shape::Rows;
use crate::failure::Result;
use crate::table::write::{RowWriter, Style};

/// The part of writing that any thread can do.
pub enum Encoder {
    Text(Style),
    Columnar {
        schema: SchemaRef,
        /// How each column of a table in text is stored.
        conversions: Vec<Conversion>,
        /// Whether a cell that cannot be read becomes a null.
        tolerates: Vec<bool>,
    },
}

pub enum Encoded {
    Text(Vec<u8>),
    Columnar(RecordBatch),
}

impl Encoder {
    pub fn encode(
        &self,
        rows: &Rows,
        results: &[ArrayRef],
        is_kept: impl Fn(usize) -> bool,
    ) -> Result<Encoded> {
        match self {
            Self::Text(style) => as_text(*style, rows, results, is_kept).map(Encoded::Text),
            Self::Columnar { schema, conversions, tolerates } => {
                let mut columns = match rows {
                    Rows::Columnar { batch, .. } => batch.columns().to_vec(),
                    Rows::Text(_) => parse_all(rows, conversions, tolerates, &is_kept)?,
                };
                columns.extend_from_slice(results);
                for (column, field) in columns.iter_mut().zip(schema.fields()) {
                    *column = cast(column, field.data_type())?;
                }
                let kept = BooleanArray::from((0..rows.len()).map(is_kept).collect::<Vec<_>>());
                let batch = RecordBatch::try_new(schema.clone(), columns)?;
                Ok(Encoded::Columnar(filter_record_batch(&batch, &kept)?))
            }
        }
    }
}

fn parse_all(
    rows: &Rows,
    conversions: &[Conversion],
    tolerates: &[bool],
    is_kept: impl Fn(usize) -> bool,
) -> Result<Vec<ArrayRef>> {
    let mut bad_cells = Vec::new();
    let columns = conversions.iter().map(|it| it.apply(rows, &mut bad_cells)).collect();
    bad_cells.retain(|cell| is_kept(cell.row) && !tolerates[cell.conversion.column]);
    match bad_cells.iter().min_by_key(|cell| cell.row) {
        Some(cell) => {
            let hint = format!("pass --type {}=string to store it as text", cell.conversion.name);
            Err(cell.problem(rows).hint(hint).into())
        }
        None => columns,
    }
}

fn as_text(
    style: Style,
    rows: &Rows,
    results: &[ArrayRef],
    is_kept: impl Fn(usize) -> bool,
) -> Result<Vec<u8>> {
    let copied = match rows {
        Rows::Text(_) => Vec::new(),
        Rows::Columnar { batch, .. } => {
            batch.columns().iter().map(in_utc).collect::<Result<_>>()?
        }
    };
    let copied = copied.iter().map(|array| Printer::new(array, false));
    let computed = results.iter().map(|array| Printer::new(array, true));
    let printers = copied.chain(computed).collect::<Result<Vec<_>>>()?;

    let (mut out, mut scratch) = (RowWriter::new(style), String::new());
    for row in (0..rows.len()).filter(|&row| is_kept(row)) {
        if let Rows::Text(records) = rows {
            out.copy_row(records, row);
        }
        for printer in &printers {
            printer.print(row, &mut out, &mut scratch)?;
        }
        out.end_row();
    }
    Ok(out.into_bytes())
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
    fn new(array: &'a ArrayRef, is_result: bool) -> Result<Self> {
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
            (data_type, _) => {
                let write = match is_result {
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
