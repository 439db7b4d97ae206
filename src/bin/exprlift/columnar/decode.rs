//! Decodes the columns that are needed into Arrow's arrays, a run of rows at a time.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::IntervalMonthDayNano;
use arrow_array::{Array, ArrayRef, IntervalMonthDayNanoArray, UInt32Array, make_array};
use arrow_schema::{DataType, Field, IntervalUnit, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder, RowSelector,
};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ProjectionMask};
use parquet::basic::{ConvertedType, Type as Physical};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::schema::types::SchemaDescriptor;

use super::dataset::Dataset;
use super::part::Part;
use super::types::{map_leaves, with_wide_keys, without_annotations};
use super::unless_corrupt;
use crate::failure::{Failure, Problem, Result};

pub const BATCH_ROWS: usize = 8192;
/// A batch of wide rows has fewer of them.
const BATCH_BYTES: u64 = 1 << 20;
/// A span starts by skipping the pages before it, so there are only so many in a row group.
const SPAN_ROWS: usize = 32 * BATCH_ROWS;
const MAX_SPANS: usize = 64;
/// The type of an INTERVAL, which is three 32-bit numbers: months, days and milliseconds.
const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);

/// How a table is shared among threads.
#[derive(Clone, Copy, PartialEq)]
pub enum Cut {
    RowGroups,
    /// Large row groups are cut further.
    Spans,
}

/// Some rows of one row group, which any thread can read.
pub struct Span {
    decoder: Arc<Decoder>,
    group: usize,
    rows: Range<usize>,
    /// The rows of the file before those.
    pub rows_before: usize,
}

/// The number of rows, and an array for each column that is decoded.
type Decoded = (usize, Vec<Option<ArrayRef>>);

/// Reads some columns of one file.
struct Decoder {
    part: Arc<Part>,
    metadata: ArrowReaderMetadata,
    /// In the order of the file, and with the type that each is given.
    stored: Vec<(usize, DataType)>,
    constants: Vec<usize>,
}

impl Dataset {
    /// The table's rows, with these columns only. The schema then has their final types.
    pub fn spans(
        &mut self,
        columns: &[usize],
        cut: Cut,
    ) -> Result<impl Iterator<Item = Result<Span>> + use<>> {
        let mut fields: Vec<Field> = self.schema.fields().iter().map(|it| (**it).clone()).collect();
        for &column in columns.iter().filter(|&&column| column < self.stored_columns()) {
            let exact = unless_corrupt(|| self.exact_type(column));
            let exact = exact.map_err(|it| it.at(&format!("column {}", fields[column].name())))?;
            fields[column].set_data_type(exact);
        }
        let types: Vec<_> =
            columns.iter().map(|&it| (it, fields[it].data_type().clone())).collect();
        self.schema = Schema::new_with_metadata(fields, self.schema.metadata().clone());
        let spans_of = move |part: Result<Arc<Part>>| {
            let decoder = part.and_then(|part| {
                unless_corrupt(|| Decoder::new(part.clone(), &types)).map_err(|it| part.locate(it))
            });
            match decoder {
                Ok(decoder) => Arc::new(decoder).spans(cut).into_iter().map(Ok).collect(),
                Err(failure) => vec![Err(failure)],
            }
        };
        Ok(self.parts().flat_map(spans_of))
    }

    /// The crate's choice of type lets an INT96 wrap around, and drops the months of an INTERVAL.
    fn exact_type(&self, column: usize) -> Result<DataType> {
        let mut keys = self.first.file.key_value_metadata().into_iter().flatten();
        let has_arrow_types = keys.any(|pair| pair.key == ARROW_SCHEMA_META_KEY);
        let (mut leaves, mut failure) = (self.first.leaves(column).enumerate(), None);
        let exact = map_leaves(self.schema.field(column).data_type(), &mut |ty| {
            let Some((index, leaf)) = leaves.next() else { return ty.clone() };
            let is_int96 =
                self.first.file.schema_descr().column(leaf).physical_type() == Physical::INT96;
            match ty {
                DataType::Interval(_) if !has_arrow_types => INTERVAL,
                DataType::Timestamp(TimeUnit::Nanosecond, zone) if is_int96 => {
                    let unit = self.int96_unit(column, index).map_err(|it| failure = Some(it));
                    DataType::Timestamp(unit.unwrap_or(TimeUnit::Nanosecond), zone.clone())
                }
                _ => ty.clone(),
            }
        });
        failure.map_or(Ok(exact), Err)
    }

    /// The finest unit in which 64 bits hold every time of a column's leaf numbered `index`.
    fn int96_unit(&self, column: usize, index: usize) -> Result<TimeUnit> {
        let (mut is_far, mut is_fine, mut times) = (false, false, Vec::new());
        for part in self.parts() {
            let part = part?;
            for chunk in part.groups.iter().map(|it| it.column(part.leaves(column).start + index)) {
                let mut reader = ColumnReaderImpl::<Int96Type>::new(
                    chunk.column_descr_ptr(),
                    part.pages(chunk)?,
                );
                while reader
                    .read_records(BATCH_ROWS, Some(&mut vec![]), Some(&mut vec![]), &mut times)?
                    .2
                    > 0
                {
                    for time in times.drain(..) {
                        let (micros, nanos) = (time.to_micros(), time.to_nanos());
                        is_far |=
                            micros.checked_mul(1000).is_none_or(|it| it.abs_diff(nanos) >= 1000);
                        is_fine |= micros.wrapping_mul(1000) != nanos;
                    }
                }
            }
        }
        match (is_far, is_fine) {
            (false, _) => Ok(TimeUnit::Nanosecond),
            (true, false) => Ok(TimeUnit::Microsecond),
            (true, true) => {
                let message =
                    "it has both nanoseconds and years outside 1677 to 2262, as only Parquet can";
                Err(Problem::new("data", message)
                    .hint("write Parquet, or leave it out with --select")
                    .into())
            }
        }
    }
}

impl Decoder {
    fn new(part: Arc<Part>, types: &[(usize, DataType)]) -> Result<Self> {
        let (mut stored, constants): (Vec<_>, Vec<_>) =
            types.iter().cloned().partition(|(column, _)| *column < part.roots.len());
        stored.sort_by_key(|(column, _)| part.roots[*column]);
        stored.iter_mut().for_each(|(_, ty)| *ty = with_wide_keys(ty));

        // An INTERVAL is read as its bytes, unless the file says which of Arrow's intervals it is.
        let mut keys = part.file.key_value_metadata().into_iter().flatten();
        let has_arrow_types = keys.any(|pair| pair.key == ARROW_SCHEMA_META_KEY);
        let root = without_annotations(&part.file.schema_descr().root_schema_ptr(), &|info| {
            info.converted_type() == ConvertedType::INTERVAL && !has_arrow_types
        })?;
        let file = FileMetaData::new(
            part.file.version(),
            part.rows().try_into().unwrap_or(i64::MAX),
            part.file.created_by().map(str::to_owned),
            part.file.key_value_metadata().cloned(),
            SchemaDescriptor::new(root).into(),
            None,
        );
        let footer = Arc::new(ParquetMetaData::new(file, part.groups.clone()));
        let mut metadata = ArrowReaderMetadata::try_new(footer.clone(), ArrowReaderOptions::new())?;

        let mut fields: Vec<Field> =
            metadata.schema().fields().iter().map(|it| (**it).clone()).collect();
        let as_read = |ty: &DataType| {
            if *ty == INTERVAL { DataType::FixedSizeBinary(12) } else { ty.clone() }
        };
        for (column, ty) in &stored {
            fields[part.roots[*column]].set_data_type(map_leaves(ty, &mut &as_read));
        }
        let wanted = Schema::new(fields);
        if wanted.fields() != metadata.schema().fields() {
            let options = ArrowReaderOptions::new().with_schema(wanted.into());
            metadata = ArrowReaderMetadata::try_new(footer, options)?;
        }
        let constants = constants.into_iter().map(|(column, _)| column).collect();
        Ok(Self { part, metadata, stored, constants })
    }

    fn leaves(&self) -> impl Iterator<Item = usize> {
        self.stored.iter().flat_map(|(column, _)| self.part.leaves(*column))
    }

    fn spans(self: Arc<Self>, cut: Cut) -> Vec<Span> {
        // The rows of a list cannot be skipped without decoding them.
        let is_flat =
            self.leaves().all(|it| self.part.file.schema_descr().column(it).max_rep_level() == 0);
        let (mut spans, mut rows_before) = (Vec::new(), 0_usize);
        for (group, rows) in self.part.groups.iter().map(|it| it.num_rows() as usize).enumerate() {
            let count = if cut == Cut::Spans && is_flat {
                (rows / SPAN_ROWS).clamp(1, MAX_SPANS)
            } else {
                1
            };
            let len = rows.div_ceil(count);
            spans.extend((0..rows).step_by(len).map(|start| Span {
                decoder: self.clone(),
                group,
                rows: start..rows.min(start + len),
                rows_before: rows_before.saturating_add(start),
            }));
            rows_before = rows_before.saturating_add(rows);
        }
        spans
    }
}

impl Span {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The file's path, if the table has several.
    pub fn file_name(&self) -> Option<Arc<str>> {
        self.part().name.clone()
    }

    pub(super) fn part(&self) -> &Part {
        &self.decoder.part
    }

    pub(super) fn row_group(&self) -> &RowGroupMetaData {
        &self.part().groups[self.group]
    }

    /// The rows, a batch at a time. They end after the first error.
    pub fn batches(&self) -> impl Iterator<Item = Result<Decoded>> + use<> {
        let decoder = self.decoder.clone();
        let (mut reader, mut left) = (Some(unless_corrupt(|| self.reader())), self.len());
        std::iter::from_fn(move || {
            let next = reader.take().filter(|_| left > 0)?.and_then(|mut open| {
                let batch = unless_corrupt(|| decoder.next_batch(open.as_mut(), left))?;
                (reader, left) = (Some(Ok(open)), left - batch.0);
                Ok(batch)
            });
            Some(next.map_err(|failure| decoder.part.locate(failure)))
        })
    }

    /// There is none if no stored column is needed.
    fn reader(&self) -> Result<Option<ParquetRecordBatchReader>> {
        let Decoder { part, metadata, stored, .. } = &*self.decoder;
        if stored.is_empty() {
            return Ok(None);
        }
        let group = self.row_group();
        let mut sizes = self.decoder.leaves().map(|leaf| part.decoded_size(group.column(leaf)));
        let bytes =
            sizes.try_fold(0, |sum: u64, size| size.map(|size| sum.saturating_add(size)))?;
        let mask = ProjectionMask::leaves(metadata.parquet_schema(), self.decoder.leaves());
        let mut builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            part.storage.clone(),
            metadata.clone(),
        )
        .with_row_groups(vec![self.group])
        .with_projection(mask)
        .with_batch_size(batch_rows(bytes, group.num_rows() as usize));
        if self.len() < group.num_rows() as usize {
            let selectors =
                vec![RowSelector::skip(self.rows.start), RowSelector::select(self.len())];
            builder = builder.with_row_selection(selectors.into());
        }
        Ok(Some(builder.build()?))
    }
}

impl Decoder {
    fn next_batch(
        &self,
        reader: Option<&mut ParquetRecordBatchReader>,
        left: usize,
    ) -> Result<Decoded> {
        let mut columns = vec![None; self.part.roots.len() + self.part.constants.len()];
        let mut rows = left.min(BATCH_ROWS);
        if let Some(reader) = reader {
            let batch = reader.next().transpose()?.filter(|it| (1..=left).contains(&it.num_rows()));
            let batch = batch.ok_or_else(miscounted)?;
            rows = batch.num_rows();
            for ((column, ty), array) in self.stored.iter().zip(batch.columns()) {
                columns[*column] = Some(restore_intervals(array, ty)?);
            }
        }
        for &column in &self.constants {
            let value = &self.part.constants[column - self.part.roots.len()];
            columns[column] =
                Some(arrow_select::take::take(value, &UInt32Array::from(vec![0; rows]), None)?);
        }
        Ok((rows, columns))
    }
}

pub(super) fn miscounted() -> Failure {
    Problem::new("data", "a column does not have the number of rows that the footer gives").into()
}

/// How many rows to take at a time, if `rows` of them take `bytes`.
pub(super) fn batch_rows(bytes: u64, rows: usize) -> usize {
    (BATCH_BYTES / (bytes / rows.max(1) as u64).max(1)).clamp(1, BATCH_ROWS as u64) as usize
}

/// Turns the bytes of each INTERVAL within `array` into an interval, so that it has the type `ty`.
fn restore_intervals(array: &ArrayRef, ty: &DataType) -> Result<ArrayRef> {
    let children: Vec<&DataType> = match ty {
        _ if array.data_type() == ty => return Ok(array.clone()),
        DataType::List(item) | DataType::Map(item, _) => vec![item.data_type()],
        DataType::Struct(fields) => fields.iter().map(|field| field.data_type()).collect(),
        _ => {
            let interval = |bytes: &[u8]| {
                let [months, days, millis] =
                    [0, 1, 2].map(|n| i32::from_le_bytes(bytes.as_chunks().0[n]));
                IntervalMonthDayNano::new(months, days, i64::from(millis as u32) * 1_000_000)
            };
            let intervals = array.as_fixed_size_binary().iter().map(|bytes| bytes.map(interval));
            return Ok(Arc::new(intervals.collect::<IntervalMonthDayNanoArray>()));
        }
    };
    let data = array.to_data();
    let restored = (data.child_data().iter().zip(children))
        .map(|(child, ty)| Ok(restore_intervals(&make_array(child.clone()), ty)?.to_data()))
        .collect::<Result<_>>()?;
    Ok(make_array(data.into_builder().data_type(ty.clone()).child_data(restored).build()?))
}
