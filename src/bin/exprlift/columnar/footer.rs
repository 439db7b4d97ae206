//! The keys that other programs keep with a table. All are carried over, and those that describe the
//! columns are brought up to date: Spark, for one, would not see a column that its key does not list.

use arrow_schema::{DataType, Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::file::metadata::KeyValue;
use serde_json::{Value as Json, json};

use super::dataset::Dataset;

const SPARK: &str = "org.apache.spark.sql.parquet.row.metadata";
/// Without these, Avro's reader goes by the Parquet schema.
const AVRO: [&str; 2] = ["parquet.avro.schema", "avro.schema"];

/// Where a column of the output comes from.
pub enum Origin {
    Input(usize),
    New(Field),
}

/// What became of a table's columns.
pub struct Changes<'a> {
    pub input: &'a Schema,
    pub output: &'a [Origin],
    /// Whether the keys were those of the first of several files.
    pub joins_files: bool,
}

pub(super) fn parquet_keys(dataset: &Dataset, output: &[Origin]) -> Option<Vec<KeyValue>> {
    let changes =
        Changes { input: &dataset.schema, output, joins_files: dataset.has_several_parts() };
    let update = |KeyValue { key, value }: &KeyValue| {
        let value = match value {
            Some(value) if key == ARROW_SCHEMA_META_KEY => Some(changes.arrow_schema(value)?),
            Some(value) => Some(changes.update(key, value)?),
            None => None,
        };
        Some(KeyValue { key: key.clone(), value })
    };
    Some(dataset.first.file.key_value_metadata()?.iter().filter_map(update).collect())
}

impl Changes<'_> {
    /// A schema with these fields, and with the keys of `earlier`.
    pub fn schema(&self, fields: Vec<Field>, earlier: &Schema) -> Schema {
        let keys = earlier.metadata().iter();
        let keys = keys.filter_map(|(key, value)| Some((key.clone(), self.update(key, value)?)));
        Schema::new_with_metadata(fields, keys.collect::<std::collections::HashMap<_, _>>())
    }

    /// Arrow's own schema, which holds the time zones and the like that Parquet has no room for.
    fn arrow_schema(&self, encoded: &str) -> Option<String> {
        let bytes = BASE64_STANDARD.decode(encoded).ok()?;
        let earlier = arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes).ok()?;
        let field = |origin: &Origin| match origin {
            Origin::Input(column) => earlier.fields().get(*column).map(|field| (**field).clone()),
            Origin::New(field) => Some(field.clone()),
        };
        let fields = self.output.iter().map(field).collect::<Option<_>>()?;
        Some(encode_arrow_schema(&self.schema(fields, &earlier)))
    }

    /// The value that `key` must now have, or `None` if it has to go.
    fn update(&self, key: &str, value: &str) -> Option<String> {
        let edit = match key {
            SPARK => Self::edit_spark,
            "pandas" => Self::edit_pandas,
            "geo" => Self::edit_geo,
            _ => return (!AVRO.contains(&key)).then(|| value.to_owned()),
        };
        let Ok(earlier) = serde_json::from_str::<Json>(value) else {
            return Some(value.to_owned());
        };
        let mut edited = earlier.clone();
        edit(self, &mut edited)?;
        Some(if edited == earlier { value.to_owned() } else { edited.to_string() })
    }

    /// Whether the input has a column of this name that is left out or replaced.
    fn is_gone(&self, name: Option<&str>) -> bool {
        let column = name.and_then(|name| self.input.index_of(name).ok());
        let is_written = |column| {
            self.output.iter().any(|it| matches!(it, Origin::Input(other) if *other == column))
        };
        column.is_some_and(|column| !is_written(column))
    }

    fn edit_spark(&self, schema: &mut Json) -> Option<()> {
        let earlier = schema.get("fields")?.as_array()?;
        let field = |origin: &Origin| match origin {
            Origin::New(field) => spark_field(field),
            Origin::Input(column) => {
                let field = self.input.field(*column);
                earlier
                    .iter()
                    .find(|it| it["name"] == **field.name())
                    .cloned()
                    .or_else(|| spark_field(field))
            }
        };
        schema["fields"] = self.output.iter().map(field).collect::<Option<_>>()?;
        Some(())
    }

    /// pandas does without an entry for a new column, but would give a replaced one its old type.
    fn edit_pandas(&self, frame: &mut Json) -> Option<()> {
        if let Some(columns) = frame.get_mut("columns").and_then(Json::as_array_mut) {
            columns.retain(|column| !self.is_gone(column["field_name"].as_str()));
        }
        if let Some(index) = frame.get_mut("index_columns").and_then(Json::as_array_mut) {
            index.retain(|column| !self.is_gone(column.as_str()));
        }
        Some(())
    }

    fn edit_geo(&self, geo: &mut Json) -> Option<()> {
        if self.is_gone(geo["primary_column"].as_str()) {
            return None;
        }
        if let Some(columns) = geo.get_mut("columns").and_then(Json::as_object_mut) {
            columns.retain(|name, _| !self.is_gone(Some(name)));
            // The first file's extent and kinds of geometry need not be those of the others.
            for column in
                columns.values_mut().filter_map(Json::as_object_mut).filter(|_| self.joins_files)
            {
                column.remove("bbox");
                column.insert("geometry_types".to_owned(), json!([]));
            }
        }
        Some(())
    }
}

fn spark_field(field: &Field) -> Option<Json> {
    let ty = match field.data_type() {
        DataType::Boolean => json!("boolean"),
        DataType::Int8 => json!("byte"),
        DataType::Int16 | DataType::UInt8 => json!("short"),
        DataType::Int32 | DataType::UInt16 => json!("integer"),
        DataType::Int64 | DataType::UInt32 => json!("long"),
        DataType::UInt64 => json!("decimal(20,0)"),
        DataType::Float32 => json!("float"),
        DataType::Float64 => json!("double"),
        DataType::Utf8 => json!("string"),
        DataType::Decimal128(precision, scale) => json!(format!("decimal({precision},{scale})")),
        DataType::Struct(fields) => {
            let fields = fields.iter().map(|field| spark_field(field)).collect::<Option<Json>>()?;
            json!({"type": "struct", "fields": fields})
        }
        _ => return None,
    };
    Some(json!({"name": field.name(), "type": ty, "nullable": true, "metadata": {}}))
}
