//! Rewrites of nested types, for the formats that cannot hold a type as it is.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Date64Type;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, IntervalUnit, TimeUnit};
use parquet::basic::{ConvertedType, LogicalType};
use parquet::errors::Result as ParquetResult;
use parquet::schema::types::{BasicTypeInfo, Type as ParquetType, TypePtr};

const EXTENSION_KEY: &str = "ARROW:extension:name";
/// Parquet's types that Arrow has as extensions of others.
const EXTENSIONS: [(&str, LogicalType); 2] =
    [("arrow.uuid", LogicalType::Uuid), ("arrow.json", LogicalType::Json)];
const MILLISECONDS_IN_DAY: i64 = 86_400_000;

/// Replaces each plain type within `ty`, in the order of Parquet's leaves. A dictionary counts as plain.
pub fn map_leaves(ty: &DataType, map: &mut impl FnMut(&DataType) -> DataType) -> DataType {
    let mut field = |field: &FieldRef| {
        Arc::new(Field::clone(field).with_data_type(map_leaves(field.data_type(), map)))
    };
    match ty {
        DataType::List(item) => DataType::List(field(item)),
        DataType::LargeList(item) => DataType::LargeList(field(item)),
        DataType::ListView(item) => DataType::ListView(field(item)),
        DataType::LargeListView(item) => DataType::LargeListView(field(item)),
        DataType::FixedSizeList(item, len) => DataType::FixedSizeList(field(item), *len),
        DataType::Map(entries, is_sorted) => DataType::Map(field(entries), *is_sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(field).collect()),
        leaf => map(leaf),
    }
}

/// The same instants in UTC, which can be shown without a database of time zones.
pub fn in_utc(ty: &DataType) -> DataType {
    map_leaves(ty, &mut |leaf| match leaf {
        DataType::Timestamp(unit, Some(_)) => DataType::Timestamp(*unit, Some("+00:00".into())),
        DataType::Dictionary(keys, values) => {
            DataType::Dictionary(keys.clone(), in_utc(values).into())
        }
        other => other.clone(),
    })
}

pub fn without_dictionaries(ty: &DataType) -> DataType {
    map_leaves(ty, &mut |leaf| match leaf {
        DataType::Dictionary(_, values) => without_dictionaries(values),
        other => other.clone(),
    })
}

/// Small keys may suffice for each batch of a column, and not for the batches together.
pub fn with_wide_keys(ty: &DataType) -> DataType {
    map_leaves(ty, &mut |leaf| match leaf {
        DataType::Dictionary(keys, values) if keys.primitive_width() < Some(4) => {
            DataType::Dictionary(DataType::Int32.into(), values.clone())
        }
        other => other.clone(),
    })
}

/// The type in which Parquet keeps the same values and their meaning, or `None` if it has none.
pub fn for_parquet(ty: &DataType) -> Option<DataType> {
    let mut is_possible = true;
    let stored = map_leaves(ty, &mut |leaf| {
        let stored = leaf_for_parquet(leaf);
        is_possible &= stored.is_some();
        stored.unwrap_or(DataType::Null)
    });
    is_possible.then_some(stored)
}

fn leaf_for_parquet(leaf: &DataType) -> Option<DataType> {
    Some(match leaf {
        DataType::Timestamp(TimeUnit::Second, zone) => {
            DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
        }
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        DataType::Date64 => DataType::Date32,
        DataType::Dictionary(_, values) if values.is_nested() => for_parquet(values)?,
        DataType::Dictionary(keys, values) => {
            DataType::Dictionary(keys.clone(), for_parquet(values)?.into())
        }
        DataType::RunEndEncoded(_, values) => for_parquet(values.data_type())?,
        DataType::Union(..) | DataType::Interval(IntervalUnit::MonthDayNano) => return None,
        other => other.clone(),
    })
}

/// Changes an array to a type that one of the functions here gave, and fails if a value would change.
pub fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    if array.data_type() == to {
        return Ok(array.clone());
    }
    let converted =
        cast_with_options(array, to, &CastOptions { safe: false, ..Default::default() })?;
    let mut has_date32 = false;
    map_leaves(&without_dictionaries(to), &mut |leaf| {
        has_date32 |= *leaf == DataType::Date32;
        leaf.clone()
    });
    if has_date32 && has_time_of_day(array) {
        return Err(ArrowError::CastError("a date has a time of day".to_owned()));
    }
    Ok(converted)
}

fn has_time_of_day(array: &ArrayRef) -> bool {
    match array.as_primitive_opt::<Date64Type>() {
        Some(dates) => dates.iter().flatten().any(|date| date % MILLISECONDS_IN_DAY != 0),
        None => {
            array.to_data().child_data().iter().any(|it| has_time_of_day(&make_array(it.clone())))
        }
    }
}

/// The field, marked as a UUID or as JSON if its column in Parquet is one.
pub fn with_extension(field: Field, stored: &ParquetType) -> Field {
    let logical = stored.get_basic_info().logical_type_ref();
    let Some((name, _)) = EXTENSIONS.iter().find(|it| Some(&it.1) == logical) else { return field };
    let mut metadata = field.metadata().clone();
    if !field.data_type().is_nested() && !metadata.contains_key(EXTENSION_KEY) {
        metadata.insert(EXTENSION_KEY.to_owned(), (*name).to_owned());
    }
    field.with_metadata(metadata)
}

/// The type in Parquet that a field's extension stands for.
pub fn extension_of(field: &Field) -> Option<LogicalType> {
    let name = field.metadata().get(EXTENSION_KEY)?;
    EXTENSIONS.into_iter().find(|it| it.0 == name).map(|it| it.1)
}

/// The type without the annotations that `is_unwanted` picks, so that its values are plain bytes or numbers.
pub fn without_annotations(
    ty: &TypePtr,
    is_unwanted: &impl Fn(&BasicTypeInfo) -> bool,
) -> ParquetResult<TypePtr> {
    match &**ty {
        ParquetType::PrimitiveType { basic_info, .. } if !is_unwanted(basic_info) => Ok(ty.clone()),
        ParquetType::PrimitiveType { .. } => annotated(ty, None),
        ParquetType::GroupType { basic_info, fields } => {
            let fields = fields.iter().map(|field| without_annotations(field, is_unwanted));
            let fields = fields.collect::<ParquetResult<_>>()?;
            if !is_unwanted(basic_info) {
                return Ok(ParquetType::GroupType { basic_info: basic_info.clone(), fields }.into());
            }
            let group = ParquetType::group_type_builder(ty.name()).with_fields(fields);
            let group = group.with_repetition(basic_info.repetition());
            Ok(group.with_id(basic_info.has_id().then(|| basic_info.id())).build()?.into())
        }
    }
}

/// A plain type with another annotation. A nested one stays as it is.
pub fn annotated(ty: &TypePtr, logical: Option<LogicalType>) -> ParquetResult<TypePtr> {
    let ParquetType::PrimitiveType { basic_info, physical_type, type_length, .. } = &**ty else {
        return Ok(ty.clone());
    };
    let plain = ParquetType::primitive_type_builder(ty.name(), *physical_type)
        .with_repetition(basic_info.repetition())
        .with_id(basic_info.has_id().then(|| basic_info.id()))
        .with_length(*type_length)
        .with_converted_type(ConvertedType::NONE);
    Ok(plain.with_logical_type(logical).build()?.into())
}
