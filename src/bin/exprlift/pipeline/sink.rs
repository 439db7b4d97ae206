//! Chooses the format of the output, and writes encoded pieces in it.

use std::collections::{HashMap, HashSet};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;

use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{DataType, Field, Schema};
use exprlift::Type;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::convert::Conversion;
use super::encode::{Encoded, Encoder};
use super::inputs::Inputs;
use super::shape::Shape;
use crate::args::{Format, Writing};
use crate::failure::{Failure, Problem, Result};
use crate::table::Output;
use crate::table::cell::{Mark, Notation};
use crate::table::names::identifier;
use crate::table::write::{RowWriter, Style};

/// A Parquet writer holds a whole row group in memory.
const ROW_GROUP_BYTES: usize = 16 << 20;

/// Those of formats that plain CSV must not pass for.
const FOREIGN_EXTENSIONS: &str = "xls xlsx ods json jsonl ndjson orc avro h5 npy gz bz2 xz zst zip";

pub enum Sink {
    /// The header waits for the first rows, so that a small table that fails prints nothing.
    Text {
        output: Output,
        header: Vec<u8>,
    },
    Parquet(Box<ArrowWriter<Output>>),
    Arrow(Box<FileWriter<BufWriter<Output>>>),
    Arrows(Box<StreamWriter<BufWriter<Output>>>),
}

impl Sink {
    /// Starts a table of `results`. With `inputs`, the columns of `shape` come before them.
    pub fn create(
        writing: &Writing,
        shape: &Shape,
        inputs: Option<&Inputs>,
        results: &[(String, Type)],
    ) -> Result<(Encoder, Self)> {
        let copied = if inputs.is_some() { shape.headers() } else { &[] };
        check_names(copied, results)?;
        let path = writing.file();
        let format = match (writing.to.map_or_else(|| format_of(path), Ok)?, shape) {
            (Format::Same, &Shape::Columnar { format, .. }) => format,
            (format, _) => format,
        };
        let output = match path {
            Some(path) => Output::create(path).map_err(|error| Failure::in_file(path, &error))?,
            None => Output::Stdout(io::stdout()),
        };

        if let Some(style) = text_style(format, shape, !writing.no_formula_guard) {
            let mut header = RowWriter::new(style);
            for name in copied.iter().chain(results.iter().map(|(name, _)| name)) {
                if name.is_empty() { header.null() } else { header.text(name) }
            }
            header.end_row();
            return Ok((Encoder::Text(style), Self::Text { output, header: header.into_bytes() }));
        }
        if path.is_none() && io::stdout().is_terminal() {
            return Err(Failure::usage("this format is not for a terminal; pass -o FILE"));
        }
        let (mut fields, metadata, conversions) = match inputs {
            Some(inputs) => copied_fields(shape, inputs, format),
            None => Default::default(),
        };
        fields.extend(results.iter().map(|(name, ty)| Field::new(name, (*ty).into(), true)));
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        let sink = match format {
            Format::Parquet => {
                let properties = WriterProperties::builder()
                    .set_compression(Compression::SNAPPY)
                    .set_max_row_group_bytes(Some(ROW_GROUP_BYTES));
                Self::Parquet(
                    ArrowWriter::try_new(output, schema.clone(), Some(properties.build()))?.into(),
                )
            }
            Format::Arrow => Self::Arrow(FileWriter::try_new_buffered(output, &schema)?.into()),
            _ => Self::Arrows(StreamWriter::try_new_buffered(output, &schema)?.into()),
        };
        // The job has already judged the cells of the columns that formulas read.
        let mut tolerates = vec![false; copied.len()];
        inputs.iter().flat_map(|it| &it.conversions).for_each(|it| tolerates[it.column] = true);
        Ok((Encoder::Columnar { schema, conversions, tolerates }, sink))
    }

    pub fn write(&mut self, encoded: Encoded) -> Result<()> {
        match (self, encoded) {
            (Self::Text { output, header }, Encoded::Text(rows)) => {
                output.write_all(&std::mem::take(header))?;
                output.write_all(&rows)?;
            }
            (Self::Parquet(writer), Encoded::Columnar(batch)) => writer.write(&batch)?,
            (Self::Arrow(writer), Encoded::Columnar(batch)) => writer.write(&batch)?,
            (Self::Arrows(writer), Encoded::Columnar(batch)) => writer.write(&batch)?,
            _ => unreachable!("a sink and its encoder are made together"),
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let unbuffer =
            |buffered: BufWriter<Output>| buffered.into_inner().map_err(|it| it.into_error());
        let output = match self {
            Self::Text { mut output, header } => output.write_all(&header).and(Ok(output))?,
            Self::Parquet(writer) => writer.into_inner()?,
            Self::Arrow(writer) => unbuffer(writer.into_inner()?)?,
            Self::Arrows(writer) => unbuffer(writer.into_inner()?)?,
        };
        Ok(output.commit()?)
    }
}

/// A second column of the same name would hide the first from most readers.
fn check_names(copied: &[String], results: &[(String, Type)]) -> Result<(), Problem> {
    let mut taken: HashSet<_> = copied.iter().collect();
    match results.iter().find(|(name, _)| !taken.insert(name)) {
        Some((name, _)) => Err(Problem::new("data", format!("there is already a column `{name}`"))
            .hint("give the result another name with --as")),
        None => Ok(()),
    }
}

fn format_of(path: Option<&Path>) -> Result<Format> {
    let extension = path.and_then(Path::extension).unwrap_or_default().to_ascii_lowercase();
    Ok(match extension.to_str() {
        Some("tsv" | "tab") => Format::Tsv,
        Some("parquet" | "pq") => Format::Parquet,
        Some("arrow" | "feather" | "ipc") => Format::Arrow,
        Some("arrows") => Format::Arrows,
        Some(foreign) if FOREIGN_EXTENSIONS.split(' ').any(|known| known == foreign) => {
            let message = format!("a .{foreign} file cannot be written; --to chooses a format");
            return Err(Failure::usage(message));
        }
        _ => Format::Csv,
    })
}

fn text_style(format: Format, shape: &Shape, guards_formulas: bool) -> Option<Style> {
    let (delimiter, decimal) = match (format, shape) {
        (Format::Csv, _) => (b',', Mark::Point),
        (Format::Tsv, _) => (b'\t', Mark::Point),
        (Format::Same, Shape::Text { layout, profiles, .. }) => {
            let has_commas = profiles.iter().any(|profile| {
                matches!(
                    profile.notation,
                    Notation::Seen(Mark::Comma) | Notation::Declared(Mark::Comma)
                )
            });
            (layout.delimiter, if has_commas { Mark::Comma } else { Mark::Point })
        }
        _ => return None,
    };
    Some(Style { delimiter, decimal, guards_formulas })
}

/// The input's columns in a columnar output, its metadata, and how its text is converted.
fn copied_fields(
    shape: &Shape,
    inputs: &Inputs,
    to: Format,
) -> (Vec<Field>, HashMap<String, String>, Vec<Conversion>) {
    match shape {
        Shape::Columnar { schema, format: from, .. } => {
            // An Arrow file has one dictionary for a column, where other formats have one a batch.
            let unpacks = to == Format::Arrow && *from != Format::Arrow;
            let copy = |field: &Field| match field.data_type() {
                DataType::Dictionary(_, values) if unpacks => {
                    field.clone().with_data_type((**values).clone())
                }
                _ => field.clone(),
            };
            let fields = schema.fields().iter().map(|field| copy(field)).collect();
            (fields, schema.metadata().clone().into_iter().collect(), Vec::new())
        }
        Shape::Text { layout, profiles, .. } => {
            let read: HashMap<_, _> =
                inputs.conversions.iter().map(|it| (it.column, it.ty)).collect();
            let convert = |(column, header): (usize, &String)| {
                let natural =
                    shape.natural_type(column).ok().filter(|_| !profiles[column].needs_text);
                let chosen = inputs.types.get(&column).or(read.get(&column)).copied();
                let ty = chosen.or(natural).unwrap_or(Type::String);
                let (name, notation) = (identifier(header), shape.notation(column));
                let conversion =
                    Conversion { name, column, ty, notation, refuses_labels: chosen.is_none() };
                (Field::new(header, ty.into(), true), conversion)
            };
            let (fields, conversions) = layout.headers.iter().enumerate().map(convert).unzip();
            (fields, HashMap::new(), conversions)
        }
    }
}
