//! `run` on Parquet and Arrow IPC.

use std::collections::HashMap;
use std::fs::{self, File};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int8Type, Int32Type};
use arrow_array::*;
use arrow_ipc::reader::FileReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, Field, Schema, TimeUnit, UnionFields};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::process::{Folder, exprlift, piped};

fn table() -> RecordBatch {
    let columns: [(&str, ArrayRef); 4] = [
        ("n", Arc::new(Int32Array::from(vec![Some(7), None, Some(0)]))),
        ("x", Arc::new(Float64Array::from(vec![0.5, 1.0, 2.0]))),
        ("kind", Arc::new(DictionaryArray::<Int32Type>::from_iter(["a,b", "=c", "a,b"]))),
        ("at", Arc::new(TimestampMillisecondArray::from(vec![0; 3]).with_timezone("UTC"))),
    ];
    let table = RecordBatch::try_from_iter(columns).unwrap();
    let metadata = HashMap::from([("origin".to_owned(), "arm".to_owned())]);
    let schema = Schema::clone(&table.schema()).with_metadata(metadata);
    table.with_schema(schema.into()).unwrap()
}

pub fn parquet(table: &RecordBatch) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), None).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

pub fn read_parquet(path: &str) -> RecordBatch {
    let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
    let schema = builder.schema().clone();
    builder.build().unwrap().next().unwrap().unwrap().with_schema(schema).unwrap()
}

#[test]
fn columns_keep_their_types_and_nulls() {
    let expected = "\
n,x,kind,at,result
7,0.5,\"a,b\",1970-01-01T00:00:00Z,3
,1.0,=c,1970-01-01T00:00:00Z,
0,2.0,\"a,b\",1970-01-01T00:00:00Z,0
";
    piped(parquet(&table()), &["run", "-dfortran", "n / 2"]).prints(expected);
    piped(parquet(&table()), &["run", "x / n"]).fails(1, &["row 3: division by zero"]);
    piped(parquet(&table()), &["run", "at"]).fails(1, &["--type at=string"]);
}

#[test]
fn a_column_is_converted_only_if_that_loses_nothing() {
    let sum =
        |ty, formula| piped(parquet(&table()), &["run", "--reduce=sum", "--type", ty, formula]);
    sum("n=f64", "n").prints("result_sum\n7.0\n");
    sum("x=i32", "x").fails(1, &["row 1", "not a whole number"]);
}

#[test]
fn other_columns_pass_through_parquet_unchanged() {
    let folder = Folder::new();
    let path = folder.file("table.parquet", parquet(&table()));
    exprlift(&["run", "n + x", "--where", "x < 2", &path, "-o", &path]).prints("");
    let written = read_parquet(&path);
    assert_eq!(written.columns()[..4], *table().slice(0, 2).columns());
    assert_eq!(written.schema().metadata(), table().schema().metadata());
    assert_eq!(written["result"].as_ref(), &Float64Array::from(vec![Some(7.5), None]));
}

#[test]
fn text_is_stored_as_numbers_unless_that_would_change_it() {
    let folder = Folder::new();
    let path = folder.path("out.parquet");
    piped("x,y,zip,ok\n1,2.5,007,true\n", &["run", "x", "-o", &path]).prints("");
    let written = read_parquet(&path);
    assert_eq!(written["y"].as_primitive::<Float64Type>().value(0), 2.5);
    assert_eq!(written["zip"].as_string::<i32>().value(0), "007");
    assert!(written["ok"].as_boolean().value(0));
}

#[test]
fn every_format_reads_back_from_a_file_and_from_a_pipe() {
    let folder = Folder::new();
    for format in ["csv", "tsv", "parquet", "arrow", "arrows"] {
        let path = folder.path(&format!("out.{format}"));
        piped("x,s\n0.1,a\n,b\n", &["run", "x * 3", "--as", "y", "-o", &path]).prints("");
        let expected = "x,s,y,result\n0.1,a,0.30000000000000004,true\n,b,,\n";
        exprlift(&["run", "y > x", &path]).prints(expected);
        piped(fs::read(&path).unwrap(), &["run", "y > x"]).prints(expected);

        let empty = piped("x\n", &["run", "x", "--as", "y", "--to", format]);
        piped(empty.bytes(), &["run", "y"]).prints("x,y,result\n");
    }
}

#[test]
fn a_stream_whose_dictionary_changes_can_become_a_file() {
    let batch = |word: &str| {
        let words: ArrayRef = Arc::new(DictionaryArray::<Int32Type>::from_iter([word]));
        RecordBatch::try_from_iter([("word", words)]).unwrap()
    };
    let mut stream = StreamWriter::try_new(Vec::new(), &batch("").schema()).unwrap();
    ["one", "three"].map(batch).iter().for_each(|batch| stream.write(batch).unwrap());
    let file = piped(stream.into_inner().unwrap(), &["run", "Len(word)", "--to", "arrow"]);
    let batches = FileReader::try_new(std::io::Cursor::new(file.bytes()), None).unwrap();
    let lengths =
        batches.map(|batch| batch.unwrap()["result"].as_primitive::<Int32Type>().value(0));
    assert_eq!(lengths.collect::<Vec<_>>(), [3, 5]);
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    for format in ["parquet", "arrow", "arrows"] {
        let whole = piped(parquet(&table()), &["run", "x", "--as", "y", "--to", format]);
        piped(&whole.bytes()[..whole.bytes().len() - 20], &["run", "x"]).fails(1, &["error[data]"]);
    }
}

#[test]
fn a_column_that_passes_through_is_not_changed_by_a_late_surprise() {
    let folder = Folder::new();
    let path = folder.path("out.parquet");
    let table = |usual: &str, late: &str| {
        format!("x,y\n{}2,{late}\n", format!("1,{usual}\n").repeat(100_000))
    };
    piped(table("12345", "00123"), &["run", "x", "-o", &path])
        .fails(1, &["line 100002", "y=string"]);
    piped(table("", "late"), &["run", "x", "-o", &path]).prints("");
    assert!(exprlift(&["run", "--as", "z", "x", &path]).text().ends_with("2.0,late,2.0,2.0\n"));
}

fn stream_of(batches: &[RecordBatch]) -> Vec<u8> {
    let mut stream = StreamWriter::try_new(Vec::new(), &batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| stream.write(batch).unwrap());
    stream.into_inner().unwrap()
}

pub fn one_column(name: &str, array: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter([(name, Arc::new(array) as ArrayRef)]).unwrap()
}

#[test]
fn times_keep_their_meaning_in_parquet() {
    let folder = Folder::new();
    let path = folder.path("out.parquet");
    let stored = |table| {
        piped(stream_of(&[table]), &["run", "1", "-o", &path]).prints("");
        read_parquet(&path)["t"].clone()
    };
    let instants = stored(one_column("t", TimestampSecondArray::from(vec![7])));
    assert_eq!(*instants, TimestampMillisecondArray::from(vec![7000]));
    let times = stored(one_column("t", Time32SecondArray::from(vec![7])));
    assert_eq!(*times.data_type(), DataType::Time32(TimeUnit::Millisecond));
    assert_eq!(
        *stored(one_column("t", Date64Array::from(vec![86_400_000]))),
        Date32Array::from(vec![1])
    );
}

#[test]
fn what_parquet_cannot_hold_is_refused_by_name() {
    let fields = UnionFields::try_new([0], [Field::new("n", DataType::Int32, true)]).unwrap();
    let numbers: ArrayRef = Arc::new(Int32Array::from(vec![1]));
    let union = UnionArray::try_new(fields, vec![0].into(), None, vec![numbers]).unwrap();
    for table in [
        one_column("odd", union),
        one_column("odd", Date64Array::from(vec![1])),
        one_column("odd", TimestampSecondArray::from(vec![i64::MAX])),
    ] {
        piped(stream_of(&[table]), &["run", "1", "--to", "parquet"]).fails(1, &["column odd"]);
    }
}

#[test]
fn dictionaries_may_have_small_keys_and_lie_in_lists() {
    let batch = |first: usize| {
        let words: Vec<_> = (first..first + 100).map(|n| n.to_string()).collect();
        let words: ArrayRef =
            Arc::new(DictionaryArray::<Int8Type>::from_iter(words.iter().map(String::as_str)));
        let item = Arc::new(Field::new_list_field(words.data_type().clone(), true));
        let offsets = arrow_buffer::OffsetBuffer::from_lengths([1; 100]);
        let lists = Arc::new(ListArray::new(item, offsets, words.clone(), None));
        RecordBatch::try_from_iter([("word", words), ("list", lists)]).unwrap()
    };
    let batches = [batch(0), batch(100)];
    let mut writer = ArrowWriter::try_new(Vec::new(), batches[0].schema(), None).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    for input in [stream_of(&batches), writer.into_inner().unwrap()] {
        for format in ["csv", "parquet", "arrow"] {
            let written = piped(&input, &["run", "Len(word)", "--as", "n", "--to", format]);
            let read = piped(written.bytes(), &["run", "1", "--quiet"]);
            assert!(read.text().contains("\n199,[199],3"), "{format}");
        }
    }
}

#[test]
fn a_decimal_column_is_a_double_in_a_language_without_decimals() {
    let fees = Decimal128Array::from(vec![250]).with_precision_and_scale(5, 2).unwrap();
    piped(parquet(&one_column("fee", fees)), &["run", "fee / 2"]).prints("fee,result\n2.50,1.25\n");
}
