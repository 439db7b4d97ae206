//! What a table's columns are, and a piece of its rows, in text or in Arrow's form.

use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{Schema, SchemaRef};
use exprlift::Type;

use crate::args::Format;
use crate::failure::Problem;
use crate::table::cell::{Mark, Notation};
use crate::table::{Chunk, Content, Layout, Profile, Records};

/// All that is known of a table before its rows are read.
pub enum Shape {
    Text { layout: Layout, profiles: Vec<Profile>, header_line: u64 },
    Columnar { schema: SchemaRef, headers: Vec<String>, format: Format },
}

/// Some rows as they come from the file. Splitting them is left to a worker.
pub enum Piece {
    Text(Chunk),
    Columnar { batch: RecordBatch, rows_before: usize },
}

/// Some rows whose cells can be reached.
pub enum Rows {
    Text(Records),
    Columnar { batch: RecordBatch, rows_before: usize },
}

impl Shape {
    pub fn columnar(schema: SchemaRef, format: Format) -> Self {
        let headers = schema.fields().iter().map(|field| field.name().clone()).collect();
        Self::Columnar { schema, headers, format }
    }

    pub fn headers(&self) -> &[String] {
        match self {
            Self::Text { layout: Layout { headers, .. }, .. } | Self::Columnar { headers, .. } => {
                headers
            }
        }
    }

    /// The type that a column has unless the user gives another.
    pub fn natural_type(&self, column: usize) -> exprlift::Result<Type> {
        match self {
            Self::Text { profiles, .. } => Ok(match profiles[column].content {
                Content::Numbers => Type::F64,
                Content::Bools => Type::Bool,
                Content::Text => Type::String,
            }),
            Self::Columnar { schema, .. } => schema.field(column).data_type().try_into(),
        }
    }

    pub fn notation(&self, column: usize) -> Notation {
        match self {
            Self::Text { profiles, .. } => profiles[column].notation,
            Self::Columnar { .. } => Notation::Declared(Mark::Point),
        }
    }

    pub fn split(&self, piece: Piece) -> Rows {
        match (piece, self) {
            (Piece::Columnar { batch, rows_before }, _) => Rows::Columnar { batch, rows_before },
            (Piece::Text(chunk), Self::Text { layout, .. }) => {
                Rows::Text(Records::split(chunk, layout))
            }
            (Piece::Text(_), Self::Columnar { .. }) => unreachable!("a columnar table has no text"),
        }
    }

    pub fn no_rows(&self) -> Rows {
        self.split(match self {
            Self::Text { .. } => Piece::Text(Chunk::default()),
            Self::Columnar { schema, .. } => {
                Piece::Columnar { batch: RecordBatch::new_empty(schema.clone()), rows_before: 0 }
            }
        })
    }
}

impl Rows {
    pub fn one_without_columns() -> Self {
        let options = RecordBatchOptions::new().with_row_count(Some(1));
        let batch = RecordBatch::try_new_with_options(Arc::new(Schema::empty()), vec![], &options);
        Self::Columnar { batch: batch.expect("no columns fit any length"), rows_before: 0 }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Text(records) => records.rows(),
            Self::Columnar { batch, .. } => batch.num_rows(),
        }
    }

    /// Where the user finds a row: its line in text, or else its number from 1.
    pub fn position(&self, row: usize) -> String {
        match self {
            Self::Text(records) => format!("line {}", records.line(row)),
            Self::Columnar { rows_before, .. } => format!("row {}", rows_before + row + 1),
        }
    }

    /// Fails if the row after the last is malformed.
    pub fn check(&self) -> Result<(), Problem> {
        match self {
            Self::Text(records) => {
                records.fault().map_or(Ok(()), |fault| Err(fault.clone().into()))
            }
            Self::Columnar { .. } => Ok(()),
        }
    }

    pub fn empty_rows(&self) -> u64 {
        match self {
            Self::Text(records) => records.empty_rows(),
            Self::Columnar { .. } => 0,
        }
    }
}
