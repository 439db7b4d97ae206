//! `run` on what only Parquet has: its own types, row groups, checksums, keys and folders.

use std::fs::{self, File};
use std::sync::Arc;

use arrow_array::{Float64Array, Int64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::data_type::*;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::columnar::{one_column, parquet, read_parquet};
use crate::process::{Folder, exprlift, piped};

const SCHEMA: &str = "message table {
    required double x;
    optional int96 until;
    optional fixed_len_byte_array(12) term (INTERVAL);
    required fixed_len_byte_array(16) id (UUID);
    required binary doc (JSON);
    repeated int32 marks;
}";
const SPARK: &str = "org.apache.spark.sql.parquet.row.metadata";

fn put<T: DataType>(
    group: &mut SerializedRowGroupWriter<Vec<u8>>,
    values: &[T::T],
    levels: [&[i16]; 2],
) {
    let mut column = group.next_column().unwrap().unwrap();
    let [definitions, repetitions] = levels.map(|levels| Some(levels).filter(|it| !it.is_empty()));
    column.typed::<T>().write_batch(values, definitions, repetitions).unwrap();
    column.close().unwrap();
}

/// Two row groups of three rows, in types that Arrow lacks. The last time is 9999-12-31, and
/// `nanoseconds` into that day.
fn exotic(nanoseconds: u32) -> Vec<u8> {
    let keys = [("geo", r#"{"primary_column":"doc"}"#), (SPARK, r#"{"fields":[{"name":"x"}]}"#)];
    let keys = keys.map(|(key, value)| KeyValue::new(key.to_owned(), value.to_owned()));
    let properties = WriterProperties::builder().set_key_value_metadata(Some(keys.into())).build();
    let schema = parse_message_type(SCHEMA).unwrap().into();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    for first in [0.0, 3.0] {
        let mut group = writer.next_row_group().unwrap();
        put::<DoubleType>(&mut group, &[first, first + 1.0, first + 2.0], [&[], &[]]);
        let times = [vec![0, 0, 2_440_588].into(), vec![nanoseconds, 0, 5_373_484].into()];
        put::<Int96Type>(&mut group, &times, [&[1, 0, 1], &[]]);
        let term = [14_u32, 3, 0].map(u32::to_le_bytes).concat();
        put::<FixedLenByteArrayType>(&mut group, &[term.into()], [&[0, 0, 1], &[]]);
        put::<FixedLenByteArrayType>(
            &mut group,
            &[1, 2, 3].map(|n| vec![n; 16].into()),
            [&[], &[]],
        );
        put::<ByteArrayType>(&mut group, &["1", "2", "{}"].map(Into::into), [&[], &[]]);
        put::<Int32Type>(&mut group, &[1, 2, 3, 4], [&[1, 1, 0, 1, 1], &[0, 1, 0, 0, 1]]);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

fn open(path: &str) -> SerializedFileReader<File> {
    SerializedFileReader::new(File::open(path).unwrap()).unwrap()
}

fn key(path: &str, key: &str) -> Option<String> {
    let file = open(path).metadata().file_metadata().clone();
    file.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.clone()
}

#[test]
fn far_dates_intervals_and_uuids_are_printed_as_they_are() {
    let last = "5.0,9999-12-31T00:00:00,14 mons 3 days,03030303-0303-0303-0303-030303030303,{},\"[3, 4]\",5.0";
    piped(exotic(0), &["run", "x", "--where", "x = 5"])
        .prints(&format!("x,until,term,id,doc,marks,result\n{last}\n"));
    piped(exotic(1), &["run", "x"]).fails(1, &["column until", "nanoseconds"]);
}

#[test]
fn every_type_passes_through_with_or_without_a_filter() {
    let folder = Folder::new();
    let (input, output) = (folder.file("in.parquet", exotic(0)), folder.path("out.parquet"));
    for condition in ["True", "x <> 1 And x <> 3", "x > 2", "x = 1", "False"] {
        exprlift(&["run", "x * 2", "--as", "y", "--where", condition, &input, "-o", &output])
            .prints("");
        let [before, after] =
            [&input, &output].map(|path| open(path).metadata().file_metadata().clone());
        assert_eq!(before.schema().get_fields(), &after.schema().get_fields()[..6]);
        assert_eq!(key(&output, "geo"), key(&input, "geo"));
        let expected = exprlift(&["run", "x * 2", "--as", "y", "--where", condition, &input]);
        exprlift(&["run", "y", "--as", "y", "--overwrite", &output]).prints(expected.text());
    }
}

#[test]
fn keys_that_list_the_columns_stay_true() {
    let folder = Folder::new();
    let path = folder.path("out.parquet");
    piped(exotic(1), &["run", "x > 1", "--select", "x", "-o", &path]).prints("");
    let added = r#"{"metadata":{},"name":"result","nullable":true,"type":"boolean"}"#;
    assert_eq!(key(&path, SPARK), Some(format!(r#"{{"fields":[{{"name":"x"}},{added}]}}"#)));
    assert_eq!(key(&path, "geo"), None);
}

#[test]
fn a_damaged_page_is_found_by_its_checksum() {
    let properties = WriterProperties::builder().set_dictionary_enabled(false).build();
    let table = one_column("x", Float64Array::from(vec![1.5]));
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties)).unwrap();
    writer.write(&table).unwrap();
    let mut file = writer.into_inner().unwrap();
    // The crate writes no checksums, so a wrong one is put into the page's header, after its size,
    // and the page gives up two bytes for it.
    assert_eq!(file[8..11], [0x15, 16, 0x2C]);
    let value = file.windows(8).position(|bytes| bytes == 1.5_f64.to_le_bytes()).unwrap();
    file.drain(value..value + 2);
    file.splice(9..11, [12, 0x15, 2, 0x1C]);
    for flags in [["x", "--to=csv"], ["1", "--to=parquet"]] {
        piped(&file, &[&["run"], &flags[..]].concat()).fails(1, &["checksum"]);
    }
}

#[test]
fn a_large_row_group_is_shared_among_threads() {
    let table = parquet(&one_column("n", Int64Array::from_iter_values(0..600_000)));
    for threads in ["1", "3"] {
        let run = |flags: &[&str]| {
            piped(&table, &[&["run", "-decl", "--threads", threads], flags].concat())
        };
        run(&["n", "--reduce", "sum,count"])
            .prints("result_sum,result_count\n179999700000,600000\n");
        run(&["n", "--where", "n % 299999 = 1"])
            .prints("n,result\n1,1\n300000,300000\n599999,599999\n");
        run(&["1 DIV (n - 400000)", "--divide-by-zero=fail", "--reduce=sum"])
            .fails(1, &["row 400001"]);
    }
}

fn part(x: f64, word: &str, is_reversed: bool) -> Vec<u8> {
    let mut columns: [(_, arrow_array::ArrayRef); 2] = [
        ("x", Arc::new(Float64Array::from(vec![x]))),
        ("word", Arc::new(StringArray::from(vec![word]))),
    ];
    columns.rotate_left(usize::from(is_reversed));
    parquet(&RecordBatch::try_from_iter(columns).unwrap())
}

#[test]
fn a_folder_is_one_table_with_its_partitions_as_columns() {
    let folder = Folder::new();
    let (table, output) = (folder.path("table"), folder.path("out.parquet"));
    for (name, content) in [
        ("year=2024/city=New%20York/part-10.parquet", part(2.0, "b", true)),
        ("year=2024/city=New%20York/part-9.parquet", part(1.0, "a", false)),
        ("year=2025/city=__HIVE_DEFAULT_PARTITION__/000000_0", part(0.0, "c", false)),
        ("_SUCCESS", Vec::new()),
    ] {
        let path = std::path::Path::new(&table).join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, content)).unwrap();
    }
    let expected = "x,word,year,city,y\n1.0,a,2024,New York,2025.0\n2.0,b,2024,New York,2026.0\n0.0,c,2025,,2025.0\n";
    exprlift(&["run", "x + year", "--as", "y", &table]).prints(expected);
    exprlift(&["run", "x + year", "--as", "y", &table, "-o", &output]).prints("");
    exprlift(&["run", "y", "--as", "y", "--overwrite", &output]).prints(expected);
    assert_eq!(read_parquet(&output).num_columns(), 5);
    exprlift(&["run", "1 / x", &table]).fails(1, &["000000_0: row 1: division by zero"]);
}

#[test]
fn a_file_that_does_not_fit_its_folder_is_named() {
    let folder = Folder::new();
    exprlift(&["run", "x", &folder.path("")]).fails(1, &["no Parquet file"]);
    folder.file("a.parquet", parquet(&one_column("x", Float64Array::from(vec![1.0]))));
    for (content, cause) in [
        (part(1.0, "a", false), "column word is not in"),
        (parquet(&one_column("y", Float64Array::from(vec![1.0]))), "column x is missing"),
        (parquet(&one_column("x", Int64Array::from(vec![1]))), "column x has another type"),
        (Vec::new(), "error[data]"),
    ] {
        folder.file("b.parquet", content);
        exprlift(&["run", "x", &folder.path("")]).fails(1, &["b.parquet", cause]);
    }
}
