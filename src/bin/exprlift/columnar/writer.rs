//! Writes Arrow's arrays as Parquet.

use std::sync::Arc;

use arrow_schema::{Field, Schema, SchemaRef};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::schema::types::{SchemaDescriptor, Type as ParquetType, TypePtr};

use super::types::{annotated, extension_of};
use crate::failure::{Failure, Result};
use crate::files::{Codec, Output};

/// The writer holds a whole row group in memory.
const ROW_GROUP_BYTES: usize = 16 << 20;

/// A column with more different values is written plain. With the default of 1 MiB, columns of measurements
/// would spend most of each row group on a dictionary that saves nothing.
const DICTIONARY_BYTES: usize = 256 << 10;

/// A writer for batches whose types are those of [`for_parquet`](super::types::for_parquet).
pub fn parquet_writer(
    output: Output,
    schema: SchemaRef,
    codec: Option<Codec>,
) -> Result<ArrowWriter<Output>> {
    let fields = schema.fields().iter().map(|field| parquet_type(field));
    // Readers that do not know Arrow look for keys such as `geo` in the footer itself.
    let mut keys: Vec<_> = schema.metadata().iter().collect();
    keys.sort();
    let keys = keys.into_iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = properties(codec)
        .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
        .set_key_value_metadata(Some(keys.collect()));
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_parquet_schema(SchemaDescriptor::new(root(fields.collect::<Result<_>>()?)?));
    Ok(ArrowWriter::try_new_with_options(output, schema, options)?)
}

pub(super) fn properties(codec: Option<Codec>) -> WriterPropertiesBuilder {
    let builder = WriterProperties::builder().set_dictionary_page_size_limit(DICTIONARY_BYTES);
    builder.set_compression(match codec {
        None => Compression::SNAPPY,
        Some(Codec::Gzip) => Compression::GZIP(Default::default()),
        Some(Codec::Zstd) => Compression::ZSTD(Default::default()),
    })
}

pub(super) fn parquet_type(field: &Field) -> Result<TypePtr> {
    let converted = ArrowSchemaConverter::new().convert(&Schema::new(vec![field.clone()]));
    let converted =
        converted.map_err(|it| Failure::from(it).at(&format!("column {}", field.name())))?;
    let plain = &converted.root_schema().get_fields()[0];
    let extended = extension_of(field).and_then(|logical| annotated(plain, Some(logical)).ok());
    Ok(extended.unwrap_or_else(|| plain.clone()))
}

pub(super) fn root(fields: Vec<TypePtr>) -> Result<TypePtr> {
    Ok(Arc::new(ParquetType::group_type_builder("schema").with_fields(fields).build()?))
}
