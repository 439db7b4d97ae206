//! One Parquet file and its footer, with the known mistakes of old writers put right.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use parquet::basic::LogicalType;
use parquet::column::page::{Page, PageReader};
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    RowGroupMetaData,
};
use parquet::file::reader::Length;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{BasicTypeInfo, SchemaDescriptor, TypePtr};

use super::storage::Storage;
use super::thrift::without_private_fields;
use super::types::without_annotations;
use crate::failure::{Failure, Problem, Result};

pub struct Part {
    pub storage: Storage,
    pub file: FileMetaData,
    /// Those that have rows.
    pub groups: Vec<RowGroupMetaData>,
    /// The columns of a type that is newer than this program, and which are read as their plain values.
    pub unknown_types: Vec<String>,
    /// For each stored column of the table, which of this file's it is.
    pub roots: Vec<usize>,
    /// For each further column of the table, its one value in this file.
    pub constants: Vec<ArrayRef>,
    /// Its path, if the table has several files.
    pub name: Option<Arc<str>>,
}

impl Part {
    pub fn open(file: File) -> Result<Self> {
        let storage = Storage::file(file)?;
        let place = footer_place(&storage)?;
        let mut footer = storage.range(place.clone())?;
        let mut metadata = ParquetMetaDataReader::decode_metadata(&footer).or_else(|error| {
            let Some(mended) = without_private_fields(&footer) else { return Err(error) };
            footer = mended.into();
            ParquetMetaDataReader::decode_metadata(&footer)
        })?;

        // Such an annotation cannot be written again, since its content is not kept.
        let is_unknown = |info: &BasicTypeInfo| {
            matches!(info.logical_type_ref(), Some(LogicalType::_Unknown { .. }))
        };
        let whole = metadata.file_metadata().schema_descr().root_schema_ptr();
        let known = without_annotations(&whole, &is_unknown)?;
        let changed = whole.get_fields().iter().zip(known.get_fields()).filter(|(a, b)| a != b);
        let unknown_types: Vec<_> = changed.map(|(field, _)| field.name().to_owned()).collect();
        if !unknown_types.is_empty() {
            let options =
                ParquetMetaDataOptions::new().with_schema(SchemaDescriptor::new(known).into());
            metadata =
                ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))?;
        }

        let file = metadata.file_metadata().clone();
        let mut groups = metadata.into_builder().take_row_groups();
        groups.retain(|group| group.num_rows() > 0);
        repair(&mut groups, file.created_by(), place.start)?;
        let roots = (0..whole.get_fields().len()).collect();
        Ok(Self { storage, file, groups, unknown_types, roots, constants: Vec::new(), name: None })
    }

    pub fn rows(&self) -> u64 {
        self.groups.iter().map(|group| group.num_rows().unsigned_abs()).fold(0, u64::saturating_add)
    }

    /// The type of a stored column of the table.
    pub fn field(&self, column: usize) -> &TypePtr {
        &self.file.schema().get_fields()[self.roots[column]]
    }

    /// The leaves of a stored column of the table.
    pub fn leaves(&self, column: usize) -> Range<usize> {
        let schema = self.file.schema_descr();
        let leaves_before = |root: usize| {
            let (mut low, mut high) = (0, schema.num_columns());
            while low < high {
                let middle = low.midpoint(high);
                if schema.get_column_root_idx(middle) < root {
                    low = middle + 1
                } else {
                    high = middle
                }
            }
            low
        };
        leaves_before(self.roots[column])..leaves_before(self.roots[column] + 1)
    }

    pub fn pages(&self, chunk: &ColumnChunkMetaData) -> Result<Box<dyn PageReader>> {
        // The number of rows matters only with an index of the pages.
        Ok(Box::new(SerializedPageReader::new(self.storage.clone().into(), chunk, 0, None)?))
    }

    /// About how many bytes a chunk takes once it is decoded. Long strings that repeat take far more
    /// than they do in the file.
    pub fn decoded_size(&self, chunk: &ColumnChunkMetaData) -> Result<u64> {
        let value_bytes = match chunk.column_type() {
            parquet::basic::Type::BYTE_ARRAY => match chunk.unencoded_byte_array_data_bytes() {
                Some(total) => total.unsigned_abs() / chunk.num_values().unsigned_abs().max(1),
                None => longest_entry(self.pages(chunk)?.get_next_page()?),
            },
            _ => chunk.column_descr().type_length().max(0) as u64,
        };
        let values = chunk.num_values().unsigned_abs().saturating_mul(value_bytes + 8);
        Ok(values.max(chunk.uncompressed_size().unsigned_abs()))
    }

    /// Says in which file a failure happened, if there are several.
    pub fn locate(&self, failure: Failure) -> Failure {
        self.name.iter().fold(failure, |failure, name| failure.at(name))
    }
}

/// A file ends in its footer, the footer's length, and a signature.
fn footer_place(storage: &Storage) -> Result<Range<u64>> {
    let end = storage.len().saturating_sub(8);
    let problem = match storage.range(end..storage.len())?.split_first_chunk() {
        Some((len, b"PAR1")) => return Ok(end.saturating_sub(u32::from_le_bytes(*len).into())..end),
        Some((_, b"PARE")) => "the file is encrypted",
        _ => "the file is cut short, or is not Parquet",
    };
    Err(Problem::new("data", problem).into())
}

/// The length of the longest string in `page`, if that is a dictionary. Each has its length before it.
fn longest_entry(page: Option<Page>) -> u64 {
    let Some(Page::DictionaryPage { buf, .. }) = page else { return 0 };
    let (mut rest, mut longest) = (&buf[..], 0);
    while let Some((len, after)) = rest.split_first_chunk() {
        longest = longest.max(u32::from_le_bytes(*len));
        rest = after.get(u32::from_le_bytes(*len) as usize..).unwrap_or_default();
    }
    longest.into()
}

/// Makes each chunk's place in the footer true, since chunks are copied by it. The last stops at `end`.
fn repair(groups: &mut [RowGroupMetaData], writer: Option<&str>, mut end: u64) -> Result<()> {
    // Some writers give a missing dictionary the offset 0, where the file's signature is.
    for chunk in groups.iter_mut().flat_map(RowGroupMetaData::columns_mut) {
        if chunk.dictionary_page_offset() == Some(0) {
            *chunk = chunk.clone().into_builder().set_dictionary_page_offset(None).build()?;
        }
    }
    if !writer.is_some_and(omits_dictionary_headers) {
        return Ok(());
    }
    // Its chunks have no gaps, so each ends where the next starts, or else the footer.
    for chunk in groups.iter_mut().flat_map(RowGroupMetaData::columns_mut).rev() {
        let (start, len) = chunk.byte_range();
        let len = len.max(end.saturating_sub(start)) as i64;
        *chunk = chunk.clone().into_builder().set_total_compressed_size(len).build()?;
        end = start;
    }
    Ok(())
}

/// Before 1.2.9, parquet-mr left the header of a dictionary out of its chunk's size.
fn omits_dictionary_headers(writer: &str) -> bool {
    let Some(rest) = writer.strip_prefix("parquet-mr") else { return false };
    let numbers = rest.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse::<u32>().ok());
    numbers.take(3).lt([1, 2, 9])
}
