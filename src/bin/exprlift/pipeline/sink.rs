//! Opens the output, and writes encoded pieces to it.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use arrow_ipc::writer::{FileWriter, StreamWriter};
use parquet::arrow::ArrowWriter;
use parquet::file::writer::SerializedFileWriter;

use super::encode::{Batcher, Encoded, Encoder};
use super::inputs::Inputs;
use super::plan::{Form, Plan, Slot, Written};
use super::shape::Shape;
use crate::columnar::footer::Origin;
use crate::columnar::{Dataset, Splicer, parquet_writer};
use crate::failure::{Failure, Result};
use crate::files::Output;
use crate::table::write::RowWriter;

pub enum Sink {
    /// The header waits for the first rows, so that a small table that fails prints nothing.
    Text(Box<Output>, Vec<u8>),
    Spliced(Box<SerializedFileWriter<Output>>),
    Parquet(Box<ArrowWriter<Output>>),
    Arrow(Box<FileWriter<Output>>),
    Arrows(Box<StreamWriter<Output>>),
}

impl Sink {
    /// Starts the table of `plan` at `path`, or on standard output. From a `dataset`, Parquet takes its
    /// columns as they are stored.
    pub fn create(
        path: Option<&Path>,
        plan: &Plan,
        shape: &Shape,
        inputs: &Inputs,
        dataset: Option<&Dataset>,
    ) -> Result<(Encoder, Self)> {
        let is_binary = !matches!(plan.form, Form::Text(_)) || plan.codec.is_some();
        if is_binary && path.is_none() && io::stdout().is_terminal() {
            return Err(Failure::usage("this format is not for a terminal; pass -o FILE"));
        }
        // Parquet compresses its pages, and not the file.
        let output =
            Output::create(path, plan.codec.filter(|_| !matches!(plan.form, Form::Parquet)));
        let output =
            output.map_err(|error| Failure::in_file(path.unwrap_or("-".as_ref()), &error))?;
        let batcher =
            || Batcher::new(plan, shape, inputs, dataset.is_some_and(Dataset::has_several_parts));
        Ok(match (plan.form, dataset) {
            (Form::Text(style), _) => {
                let mut header = RowWriter::new(style);
                for Written { header: name, .. } in &plan.columns {
                    if name.is_empty() { header.null() } else { header.text(name) }
                }
                header.end_row();
                (Encoder::text(style, plan, shape), Self::Text(output.into(), header.into_bytes()))
            }
            (Form::Parquet, Some(dataset)) => {
                let is_copied =
                    |slot| matches!(slot, Slot::Input(column) if dataset.stores(column));
                let origin = |written: &Written| match written.slot {
                    Slot::Input(column) if !dataset.stores(column) => {
                        Origin::New(dataset.schema.field(column).clone())
                    }
                    _ => written.origin(),
                };
                let origins: Vec<_> = plan.columns.iter().map(origin).collect();
                let (splicer, writer) = Splicer::create(dataset, &origins, output, plan.codec)?;
                let new = plan
                    .columns
                    .iter()
                    .map(|it| it.slot)
                    .filter(|&slot| !is_copied(slot))
                    .collect();
                (Encoder::Spliced { splicer, new }, Self::Spliced(writer.into()))
            }
            (form, _) => {
                let batcher = batcher()?;
                let schema = batcher.schema.clone();
                let sink = match form {
                    Form::Parquet => {
                        Self::Parquet(parquet_writer(output, schema, plan.codec)?.into())
                    }
                    Form::Arrow => Self::Arrow(FileWriter::try_new(output, &schema)?.into()),
                    _ => Self::Arrows(StreamWriter::try_new(output, &schema)?.into()),
                };
                (Encoder::Batches(batcher), sink)
            }
        })
    }

    pub fn write(&mut self, encoded: Encoded) -> Result<()> {
        match (self, encoded) {
            (Self::Text(output, header), Encoded::Text(rows)) => {
                output.write_all(&std::mem::take(header))?;
                output.write_all(&rows)?;
                output.flush()?;
            }
            (Self::Spliced(writer), Encoded::RowGroup(group)) => {
                group.map_or(Ok(()), |it| it.write(writer))?
            }
            (Self::Parquet(writer), Encoded::Batch(batch)) => writer.write(&batch)?,
            (Self::Arrow(writer), Encoded::Batch(batch)) => writer.write(&batch)?,
            (Self::Arrows(writer), Encoded::Batch(batch)) => writer.write(&batch)?,
            _ => unreachable!("a sink and its encoder are made together"),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        let output = match &mut self {
            Self::Text(output, header) => output.write_all(header).and(Ok(&mut **output))?,
            Self::Spliced(writer) => writer.finish().and(Ok(writer.inner_mut()))?,
            Self::Parquet(writer) => writer.finish().and(Ok(writer.inner_mut()))?,
            Self::Arrow(writer) => writer.finish().and(Ok(writer.get_mut()))?,
            Self::Arrows(writer) => writer.finish().and(Ok(writer.get_mut()))?,
        };
        Ok(output.commit()?)
    }
}
