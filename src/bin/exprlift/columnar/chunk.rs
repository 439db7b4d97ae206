//! Takes a column chunk from one Parquet file to another, whole or with only some of its rows.

use std::io::{Read, Write};

use arrow_buffer::BooleanBuffer;
use parquet::basic::{ColumnOrder, Compression, Encoding, Type as Physical};
use parquet::bloom_filter::Sbbf;
use parquet::column::reader::ColumnReaderImpl;
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::*;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::page_index::index_reader::{decode_column_index, decode_offset_index};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::ChunkReader;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

use super::decode::{batch_rows, miscounted};
use super::part::Part;
use crate::failure::Result;

/// Describes a chunk so that its bytes can be copied, with its statistics, indexes and Bloom filter.
pub fn whole(part: &Part, group: &RowGroupMetaData, leaf: usize) -> Result<ColumnCloseResult> {
    let (chunk, storage) = (group.column(leaf), &part.storage);
    if has_checksums(part, chunk)? {
        // A reader checks a page before it decompresses it, and here it is spared the second step.
        let packed =
            chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        part.pages(&packed)?.try_for_each(|page| page.map(drop))?;
    }
    // The new footer vouches for the order of the bounds, which old writers had wrong.
    let is_ordered =
        !matches!(part.file.column_order(leaf), ColumnOrder::UNDEFINED | ColumnOrder::UNKNOWN)
            && chunk.column_type() != Physical::INT96
            && !chunk
                .statistics()
                .is_some_and(|it| it.is_min_max_deprecated() && it.min_bytes_opt().is_some());
    let metadata = if is_ordered {
        chunk.clone()
    } else {
        chunk.clone().into_builder().clear_statistics().build()?
    };
    // These only speed up a search, so one that cannot be read is left out.
    let bounds =
        chunk.column_index_range().filter(|_| is_ordered).and_then(|it| storage.range(it).ok());
    let places = chunk.offset_index_range().and_then(|range| storage.range(range).ok());
    Ok(ColumnCloseResult {
        bytes_written: chunk.byte_range().1,
        rows_written: group.num_rows().unsigned_abs(),
        metadata,
        bloom_filter: Sbbf::read_from_column_chunk(chunk, storage).ok().flatten(),
        column_index: bounds
            .and_then(|bytes| decode_column_index(&bytes, chunk.column_type()).ok()),
        offset_index: places.and_then(|bytes| decode_offset_index(&bytes).ok()),
    })
}

/// Whether the first page has a checksum. In Thrift's compact form, a page header starts with three
/// 32-bit fields, and the checksum makes a fourth: each is the byte 0x15 and a number in groups of 7 bits.
fn has_checksums(part: &Part, chunk: &ColumnChunkMetaData) -> Result<bool> {
    let mut header = Vec::new();
    part.storage.get_read(chunk.byte_range().0)?.take(24).read_to_end(&mut header)?;
    let mut bytes = header.into_iter();
    Ok((0..4).all(|_| bytes.next() == Some(0x15) && bytes.any(|byte| byte < 0x80)))
}

/// Writes the rows of a chunk that are `kept` to `spool`. The values keep their physical type.
pub fn filtered<W: Write + Send>(
    part: &Part,
    chunk: &ColumnChunkMetaData,
    kept: &BooleanBuffer,
    spool: &mut TrackedWrite<W>,
) -> Result<ColumnCloseResult> {
    let copy = match chunk.column_type() {
        Physical::BOOLEAN => copy_rows::<BoolType, W>,
        Physical::INT32 => copy_rows::<Int32Type, W>,
        Physical::INT64 => copy_rows::<Int64Type, W>,
        Physical::INT96 => copy_rows::<Int96Type, W>,
        Physical::FLOAT => copy_rows::<FloatType, W>,
        Physical::DOUBLE => copy_rows::<DoubleType, W>,
        Physical::BYTE_ARRAY => copy_rows::<ByteArrayType, W>,
        Physical::FIXED_LEN_BYTE_ARRAY => copy_rows::<FixedLenByteArrayType, W>,
    };
    copy(part, chunk, kept, spool)
}

fn copy_rows<T: DataType, W: Write + Send>(
    part: &Part,
    chunk: &ColumnChunkMetaData,
    kept: &BooleanBuffer,
    spool: &mut TrackedWrite<W>,
) -> Result<ColumnCloseResult> {
    let column = chunk.column_descr_ptr();
    let mut reader = ColumnReaderImpl::<T>::new(column.clone(), part.pages(chunk)?);
    let pages = Box::new(SerializedPageWriter::new(spool));
    let mut writer =
        ColumnWriterImpl::<T>::new(column.clone(), properties_like(chunk).into(), pages);
    let batch = batch_rows(part.decoded_size(chunk)?, kept.len());

    // Each entry has a repetition level, which is 0 where a row starts, and a definition level, which
    // is the greatest where there is a value. Levels that can only be 0 are not stored.
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rows, mut is_kept) = (kept.iter(), false);
    while let entries @ 1.. =
        reader.read_records(batch, Some(&mut definitions), Some(&mut repetitions), &mut values)?.2
    {
        definitions.resize(entries, 0);
        repetitions.resize(entries, 0);
        let (mut value, mut kept_values, mut kept_entries) = (0, 0, 0);
        for entry in 0..entries {
            if repetitions[entry] == 0 {
                is_kept = rows.next().ok_or_else(miscounted)?;
            }
            let has_value = definitions[entry] == column.max_def_level();
            if has_value {
                values.swap(kept_values, value);
                (value, kept_values) = (value + 1, kept_values + usize::from(is_kept));
            }
            definitions[kept_entries] = definitions[entry];
            repetitions[kept_entries] = repetitions[entry];
            kept_entries += usize::from(is_kept);
        }
        let definition_levels = (column.max_def_level() > 0).then(|| &definitions[..kept_entries]);
        let repetition_levels = (column.max_rep_level() > 0).then(|| &repetitions[..kept_entries]);
        if kept_entries > 0 {
            writer.write_batch(&values[..kept_values], definition_levels, repetition_levels)?;
        }
        definitions.clear();
        repetitions.clear();
        values.clear();
    }
    if rows.next().is_some() { Err(miscounted()) } else { Ok(writer.close()?) }
}

/// The chunk's own codec, and a dictionary if it had one.
fn properties_like(chunk: &ColumnChunkMetaData) -> WriterProperties {
    let is_dictionary = |it| matches!(it, Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY);
    let codec = match chunk.compression() {
        // Readers disagree on how the old LZ4 is framed.
        Compression::LZ4 => Compression::LZ4_RAW,
        codec => codec,
    };
    let builder = WriterProperties::builder().set_compression(codec);
    builder.set_dictionary_enabled(chunk.encodings().any(is_dictionary)).build()
}
