//! What a table's columns are, and a piece of its rows, in text or in Arrow's form.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use exprlift::{Dialect, Type};

use crate::args::Format;
use crate::columnar::Span;
use crate::failure::{Problem, Result};
use crate::table::{Chunk, Content, Layout, Profile, Records};

/// All that is known of a table before its rows are read.
pub enum Shape {
    Text { layout: Arc<Layout>, profiles: Vec<Profile>, header_line: u64 },
    Columnar { schema: SchemaRef, headers: Vec<String>, format: Format },
}

/// Some rows as they come from the file. Splitting or decoding them is left to a worker.
pub enum Piece {
    Text(Chunk, Arc<Layout>),
    Arrow(Arrays),
    Parquet(Span),
}

/// Some rows whose cells can be reached.
pub enum Rows {
    Text(Records),
    Columnar(Arrays),
}

#[derive(Clone)]
pub struct Arrays {
    len: usize,
    /// Only those that were asked of the source need be there.
    columns: Vec<Option<ArrayRef>>,
    /// The file, if the table has several, and how many of its rows come before these.
    file: Option<Arc<str>>,
    rows_before: usize,
}

impl Shape {
    pub fn columnar(schema: SchemaRef, format: Format) -> Self {
        let headers = schema.fields().iter().map(|field| field.name().clone()).collect();
        Self::Columnar { schema, headers, format }
    }

    pub fn headers(&self) -> &[String] {
        match self {
            Self::Text { layout, .. } => &layout.headers,
            Self::Columnar { headers, .. } => headers,
        }
    }

    /// What the first rows say about a column of text.
    pub fn profile(&self, column: usize) -> Option<Profile> {
        if let Self::Text { profiles, .. } = self { Some(profiles[column]) } else { None }
    }

    /// The type that a column has unless the user gives another.
    pub fn natural_type(&self, column: usize, dialect: Dialect) -> exprlift::Result<Type> {
        Ok(match self {
            Self::Text { profiles, .. } => type_of(profiles[column].content),
            Self::Columnar { schema, .. } => match schema.field(column).data_type().try_into()? {
                Type::Decimal { .. } if !dialect.has_decimals() => Type::F64,
                ty => ty,
            },
        })
    }

    pub fn no_rows(&self) -> Rows {
        match self {
            Self::Text { layout, .. } => Rows::Text(Records::split(Chunk::default(), layout)),
            Self::Columnar { schema, .. } => {
                Rows::Columnar(Arrays::of(&RecordBatch::new_empty(schema.clone()), 0))
            }
        }
    }
}

pub fn type_of(content: Content) -> Type {
    match content {
        Content::Numbers | Content::Amounts | Content::Percentages => Type::F64,
        Content::Bools | Content::Letters => Type::Bool,
        Content::Text => Type::String,
    }
}

impl Piece {
    /// The rows, in runs that are small enough to stay in the cache.
    pub fn into_rows(self) -> Box<dyn Iterator<Item = Result<Rows>>> {
        match self {
            Self::Text(chunk, layout) => {
                Box::new([Ok(Rows::Text(Records::split(chunk, &layout)))].into_iter())
            }
            Self::Arrow(arrays) => Box::new([Ok(Rows::Columnar(arrays))].into_iter()),
            Self::Parquet(span) => Box::new(Rows::in_span(&span)),
        }
    }
}

impl Arrays {
    pub fn of(batch: &RecordBatch, rows_before: usize) -> Self {
        let columns = batch.columns().iter().cloned().map(Some).collect();
        Self { len: batch.num_rows(), columns, file: None, rows_before }
    }

    pub fn column(&self, column: usize) -> &ArrayRef {
        self.columns[column].as_ref().expect("the source was asked for every column in use")
    }
}

impl Rows {
    pub fn in_span(span: &Span) -> impl Iterator<Item = Result<Self>> + use<> {
        let (file, mut end) = (span.file_name(), span.rows_before);
        span.batches().map(move |batch| {
            let (len, columns) = batch?;
            end += len;
            Ok(Self::Columnar(Arrays { len, columns, file: file.clone(), rows_before: end - len }))
        })
    }

    pub fn one_without_columns() -> Self {
        Self::Columnar(Arrays { len: 1, columns: Vec::new(), file: None, rows_before: 0 })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Text(records) => records.rows(),
            Self::Columnar(arrays) => arrays.len,
        }
    }

    /// Where the user finds a row: its line in text, or else its number from 1.
    pub fn position(&self, row: usize) -> String {
        match self {
            Self::Text(records) => format!("line {}", records.line(row)),
            Self::Columnar(Arrays { file: None, rows_before, .. }) => {
                format!("row {}", rows_before + row + 1)
            }
            Self::Columnar(Arrays { file: Some(file), rows_before, .. }) => {
                format!("{file}: row {}", rows_before + row + 1)
            }
        }
    }

    /// Fails if the row after the last is malformed.
    pub fn check(&self) -> Result<(), Problem> {
        match self {
            Self::Text(records) => {
                records.fault().map_or(Ok(()), |fault| Err(fault.clone().into()))
            }
            Self::Columnar(_) => Ok(()),
        }
    }
}
