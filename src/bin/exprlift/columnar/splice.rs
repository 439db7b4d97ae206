//! From Parquet to Parquet: sets new columns among the input's own chunks, row group by row group.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder};
use arrow_schema::{Field, Schema};
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::basic::Type as Physical;
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::SortingColumn;
use parquet::file::writer::{SerializedFileWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescriptor, TypePtr};
use tempfile::SpooledTempFile;

use super::dataset::Dataset;
use super::decode::Span;
use super::footer::{self, Origin};
use super::storage::{SPOOL_BYTES, Spools, Storage};
use super::writer::{parquet_type, properties, root};
use super::{chunk, unless_corrupt};
use crate::failure::{Problem, Result};
use crate::files::{Codec, Output};

/// Prepares row groups, on any thread.
pub struct Splicer {
    columns: Vec<Column>,
    new_fields: Vec<Field>,
    new_writers: ArrowRowGroupWriterFactory,
}

enum Column {
    /// A stored column of the input, and its type.
    Copied(usize, TypePtr),
    New {
        leaves: usize,
    },
}

/// A row group whose new columns are being written.
pub struct Draft<'a> {
    splicer: &'a Splicer,
    writers: Vec<ArrowColumnWriter>,
    kept: BooleanBufferBuilder,
}

/// A row group that only has to be copied to the output.
pub struct RowGroup {
    /// Where the bytes of the copied chunks are.
    storage: Storage,
    chunks: Vec<Chunk>,
}

enum Chunk {
    Copied(ColumnCloseResult),
    New(ArrowColumnChunk),
}

impl Dataset {
    /// Whether a [`Splicer`] copies this column. One that comes from a folder's name is new to it.
    pub fn stores(&self, column: usize) -> bool {
        column < self.stored_columns()
    }
}

impl Splicer {
    /// Starts a file with these columns.
    pub fn create(
        dataset: &Dataset,
        origins: &[Origin],
        output: Output,
        codec: Option<Codec>,
    ) -> Result<(Self, SerializedFileWriter<Output>)> {
        let (mut columns, mut types, mut new_fields, mut new_types) =
            (vec![], vec![], vec![], vec![]);
        for origin in origins {
            match origin {
                &Origin::Input(column) => {
                    types.push(dataset.first.field(column).clone());
                    columns.push(Column::Copied(column, dataset.first.field(column).clone()));
                }
                Origin::New(field) => {
                    let ty = parquet_type(field)?;
                    let leaves = SchemaDescriptor::new(root(vec![ty.clone()])?).num_columns();
                    columns.push(Column::New { leaves });
                    new_fields.push(field.clone());
                    new_types.push(ty.clone());
                    types.push(ty);
                }
            }
        }

        // Computed floats seldom repeat, and trying a dictionary costs more than computing them.
        let new_schema = SchemaDescriptor::new(root(new_types)?);
        let floats = (new_schema.columns().iter())
            .filter(|leaf| matches!(leaf.physical_type(), Physical::FLOAT | Physical::DOUBLE));
        let new_properties = floats.fold(properties(codec), |builder, leaf| {
            builder.set_column_dictionary_enabled(leaf.path().clone(), false)
        });
        // The factory takes its settings from a writer, here one for the new columns alone.
        let model = SerializedFileWriter::new(
            io::sink(),
            new_schema.root_schema_ptr(),
            new_properties.build().into(),
        )?;
        let new_writers =
            ArrowRowGroupWriterFactory::try_new(&model, Schema::new(new_fields.clone()).into())?
                .with_page_store_factory(Arc::new(Spools(
                    SPOOL_BYTES / new_schema.num_columns().max(1),
                )));

        let file_properties = properties(codec)
            .set_key_value_metadata(footer::parquet_keys(dataset, origins))
            .set_sorting_columns(sorting_columns(dataset, &columns));
        let writer =
            SerializedFileWriter::new(output, root(types)?, file_properties.build().into())?;
        Ok((Self { columns, new_fields, new_writers }, writer))
    }

    pub fn start(&self) -> Result<Draft<'_>> {
        // The number of the row group matters only for encryption.
        let writers = self.new_writers.create_column_writers(0)?;
        Ok(Draft { splicer: self, writers, kept: BooleanBufferBuilder::new(0) })
    }
}

impl Draft<'_> {
    /// Adds `rows` rows of each new column, or only those that are `kept`.
    pub fn push(
        &mut self,
        rows: usize,
        arrays: &[ArrayRef],
        kept: Option<&BooleanArray>,
    ) -> Result<()> {
        match kept {
            Some(kept) => self.kept.append_buffer(kept.values()),
            None => self.kept.append_n(rows, true),
        }
        let mut writers = self.writers.iter_mut();
        for (field, array) in self.splicer.new_fields.iter().zip(arrays) {
            let array = kept
                .map_or_else(|| Ok(array.clone()), |it| arrow_select::filter::filter(array, it))?;
            if !array.is_empty() {
                for (leaf, writer) in compute_leaves(field, &array)?.iter().zip(&mut writers) {
                    writer.write(leaf)?;
                }
            }
        }
        Ok(())
    }

    /// Adds the other columns of `span`, which is a whole row group. There is none if no row was kept.
    pub fn finish(mut self, span: &Span) -> Result<Option<RowGroup>> {
        let kept = self.kept.finish();
        if kept.count_set_bits() == 0 {
            return Ok(None);
        }
        let group = unless_corrupt(|| self.assemble(span, &kept));
        group.map(Some).map_err(|failure| span.part().locate(failure))
    }

    fn assemble(self, span: &Span, kept: &BooleanBuffer) -> Result<RowGroup> {
        let (part, group) = (span.part(), span.row_group());
        let is_whole = kept.count_set_bits() == kept.len();
        let mut spool = TrackedWrite::new(SpooledTempFile::new(SPOOL_BYTES));
        let (mut chunks, mut writers) = (Vec::new(), self.writers.into_iter());
        for column in &self.splicer.columns {
            match column {
                Column::New { leaves } => {
                    for writer in writers.by_ref().take(*leaves) {
                        chunks.push(Chunk::New(writer.close()?));
                    }
                }
                Column::Copied(column, ty) if part.field(*column) != ty => {
                    let message =
                        format!("column {} has another type in the first file", ty.name());
                    return Err(Problem::new("data", message)
                        .hint("--select can leave it out")
                        .into());
                }
                Column::Copied(column, ty) => {
                    for leaf in part.leaves(*column) {
                        let copy = if is_whole {
                            chunk::whole(part, group, leaf)
                        } else {
                            chunk::filtered(part, group.column(leaf), kept, &mut spool)
                        };
                        chunks.push(Chunk::Copied(
                            copy.map_err(|it| it.at(&format!("column {}", ty.name())))?,
                        ));
                    }
                }
            }
        }
        spool.flush()?;
        let storage =
            if is_whole { part.storage.clone() } else { Storage::spooled(spool.into_inner()?)? };
        Ok(RowGroup { storage, chunks })
    }
}

impl RowGroup {
    pub fn write(self, writer: &mut SerializedFileWriter<Output>) -> Result<()> {
        let mut group = writer.next_row_group()?;
        for chunk in self.chunks {
            match chunk {
                Chunk::New(chunk) => chunk.append_to_row_group(&mut group)?,
                Chunk::Copied(chunk) => {
                    group.append_column(
                        &self.storage.for_copying(chunk.bytes_written as usize),
                        chunk,
                    )?;
                }
            }
        }
        group.close()?;
        Ok(())
    }
}

/// The order that every row group of the input claims, as far as its columns are still there.
fn sorting_columns(dataset: &Dataset, columns: &[Column]) -> Option<Vec<SortingColumn>> {
    let part = Some(&dataset.first).filter(|_| !dataset.has_several_parts())?;
    let order = part.groups.first()?.sorting_columns()?;
    let sources = |column: &Column| match column {
        Column::Copied(column, _) => part.leaves(*column).map(|leaf| Some(leaf as i32)).collect(),
        Column::New { leaves } => vec![None; *leaves],
    };
    let leaves: Vec<_> = columns.iter().flat_map(sources).collect();
    let moved = order.iter().map_while(|key| {
        let column_idx = leaves.iter().position(|&leaf| leaf == Some(key.column_idx))? as i32;
        Some(SortingColumn { column_idx, ..key.clone() })
    });
    let is_shared = part.groups.iter().all(|group| group.sorting_columns() == Some(order));
    Some(moved.collect::<Vec<_>>()).filter(|moved| is_shared && !moved.is_empty())
}
