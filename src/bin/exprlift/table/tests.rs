use std::io::Write;

use super::cell::{self, CellFault, Mark, Notation};
use super::decode::BLOCK_BYTES;
use super::names::{Names, identifier};
use super::write::{RowWriter, Style};
use super::{Content, Options, Output, Reader, Records, TableError};

const CSV: Style = Style { delimiter: b',', decimal: Mark::Point, guards_formulas: true };
const POINT: Notation = Notation::Seen(Mark::Point);

/// The table written again as plain CSV.
fn rewrite_with(input: &[u8], options: Options) -> Result<String, TableError> {
    let mut reader = Reader::open(input, options)?;
    let mut out = RowWriter::new(CSV);
    reader.layout().headers.iter().for_each(|header| out.text(header));
    out.end_row();
    while let Some(chunk) = reader.next_chunk()? {
        let records = Records::split(chunk, reader.layout());
        for row in 0..records.rows() {
            out.copy_row(&records, row);
            out.end_row();
        }
        records.fault().cloned().map_or(Ok(()), Err)?;
    }
    Ok(String::from_utf8(out.into_bytes()).unwrap())
}

fn rewrite(input: impl AsRef<[u8]>) -> String {
    rewrite_with(input.as_ref(), Options::default()).unwrap()
}

#[track_caller]
fn check_refused(input: impl AsRef<[u8]>, line: u64, words: &str) {
    let error = rewrite_with(input.as_ref(), Options::default()).unwrap_err();
    assert!(error.line == Some(line) && error.to_string().contains(words), "{error}");
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_to_save_a_table_reads_alike() {
    let clean = "name,x\nZoë,1.5\nAl,2\n";
    let variants: [&[u8]; 20] = [
        "\u{FEFF}name,x\nZoë,1.5\nAl,2\n".as_bytes(),
        &utf16(&format!("\u{FEFF}{clean}"), u16::to_le_bytes),
        &utf16(&format!("\u{FEFF}{clean}"), u16::to_be_bytes),
        &utf16(clean, u16::to_le_bytes),
        b"name,x\nZo\xEB,1.5\nAl,2\n",
        b"name,x\r\nZo\xEB,1.5\r\nAl,2\r\n",
        b"name,x\rZo\xEB,1.5\rAl,2",
        b"name;x\nZo\xEB;1.5\nAl;2\n",
        b"name\tx\nZo\xEB\t1.5\nAl\t2\n",
        b"name|x\nZo\xEB|1.5\nAl|2\n",
        b"sep=;\nname;x\nZo\xEB;1.5\nAl;2\n",
        b" name , \"x\" \nZo\xEB,1.5\nAl,2\n",
        b"\nname,x\n\nZo\xEB,1.5\n  \nAl,2\n,\n\n",
        b"name,x,\nZo\xEB,1.5,\nAl,2,\n",
        b"Results\n\nname,x\nZo\xEB,1.5\nAl,2\n",
        b"Results,\n,\nname,x\nZo\xEB,1.5\nAl,2\n",
        b"\"Best\" results\nname,x\nZo\xEB,1.5\nAl,2\n",
        b"Arm: 7\nSide: left\nDay: 3\nRows: 2\nname;x\nZo\xEB;1.5\nAl;2\n",
        b"Results, final\nname;x\nZo\xEB;1.5\nAl;2\n",
        b"# Arm 7, left\n# Rows: 2\nname,x\nZo\xEB,1.5\nAl,2\n",
    ];
    for variant in variants {
        assert_eq!(rewrite(variant), clean, "{}", variant.escape_ascii());
    }
}

#[test]
fn cells_pass_through_as_they_were() {
    let table = "a,b,c\n007, 1.50 ,\"x\"\n\"two\r\nlines\",\"say \"\"hi\"\"\",=1+1\n";
    assert_eq!(rewrite(table), table);
    assert_eq!(rewrite("a;b\n1,5;5\" pipe\n"), "a,b\n\"1,5\",\"5\"\" pipe\"\n");
    assert_eq!(rewrite("a,b\n1, \"x, y\" \n"), "a,b\n1,\"x, y\"\n");
    assert_eq!(rewrite("code\na|1\nb|2\n"), "code\na|1\nb|2\n");
    assert_eq!(rewrite(",x\n0,1\n"), "\"\",x\n0,1\n");
}

#[test]
fn flags_settle_the_layout() {
    let with_header_on = |line, table: &str| {
        rewrite_with(table.as_bytes(), Options { header_line: Some(line), ..Options::default() })
    };
    assert_eq!(with_header_on(0, "1,2\n3,4\n").unwrap(), "c1,c2\n1,2\n3,4\n");
    assert_eq!(with_header_on(2, "a,b\n2023,2024\n3,4\n").unwrap(), "2023,2024\n3,4\n");
    assert_eq!(with_header_on(u64::MAX, "a\n").unwrap_err().line, None);
    let options = Options { encoding: Some(encoding_rs::WINDOWS_1251), ..Options::default() };
    assert_eq!(rewrite_with(b"a\n\xC8\xE2\xE0\xED\n", options).unwrap(), "a\nИван\n");
}

#[test]
fn guesses_are_told() {
    let notes = |table: &[u8]| Reader::open(table, Options::default()).unwrap().notes();
    assert!(notes(b"\na,b\n1,2\n").is_empty());
    assert!(notes(b"Title\na,b\n1,2\n")[0].starts_with("line 2 is taken as the header"));
    assert!(notes(b"a\n\xE9\n")[0].contains("Windows-1252"));
}

#[test]
fn a_malformed_table_is_refused_at_its_line() {
    check_refused("a,b\n1,2\n3\n", 3, "1 cell and the header has 2");
    check_refused("a,b\r\n\"x\r\ny\",2\r\n3,4,5\r\n", 4, "3 cells");
    check_refused("x\n1,234\n2,345\n", 2, "--decimal");
    check_refused("a,b\n1,2\n3,\"4\n5,6\n", 3, "never closed");
    check_refused("a,b\n1,\"2\n3,\"4\"\n", 2, "closing quote");
    check_refused("1,2\n3,4\n", 1, "--header-line 0");
    check_refused(b"a\nb\n\xC8\xE2\xE0\xED\n\xCE\xEB\xE5\xE3\n", 3, "--encoding");
    check_refused(b"a\n\xC3\xA9\n\xE9\n", 3, "not valid UTF-8");
    check_refused(b"PK\x03\x04", 1, "workbook");
    check_refused(format!("a\n1\n\"{}", "x\n".repeat(3 << 20)), 3, "longer than 4 MiB");
}

#[test]
fn a_block_may_end_anywhere_in_a_record() {
    let row = "\"é\"\"\r\n\",5\r\n";
    for shift in 0..=row.len() {
        let padding = "x".repeat(BLOCK_BYTES - 20 - shift);
        let table = format!("a,b\r\n1,2\r\n3,4\r\n{padding},0\r\n{row}{row}");
        let rewritten = row.replace("5\r", "5");
        let expected = format!("a,b\n1,2\n3,4\n{padding},0\n{rewritten}{rewritten}");
        assert!(rewrite(&table) == expected, "shifted by {shift}");
        check_refused(table + "6\r\n", 9, "1 cell");
    }
}

#[test]
fn windows_1252_may_first_show_far_into_the_file() {
    let rows = "abc\n".repeat(BLOCK_BYTES);
    assert!(rewrite([rows.as_bytes(), b"\xE9\n"].concat()).ends_with("abc\né\n"));
}

#[test]
fn windows_1252_may_have_a_run_of_accents_or_a_pair_that_is_utf_8() {
    assert_eq!(rewrite(b"a\n\xE4\xF6\xFC\xDF\x93\n"), "a\näöüß“\n");
}

#[test]
fn columns_are_profiled() {
    let profiles = |table: &str| {
        let reader = Reader::open(table.as_bytes(), Options::default()).unwrap();
        reader.profiles().iter().map(|it| (it.content, it.notation)).collect::<Vec<_>>()
    };
    let (numbers, comma) = (Content::Numbers, Notation::Seen(Mark::Comma));
    assert_eq!(
        profiles("a,b,c,d\nx,TRUE,NA,oops\nNaN,,NaN,1\n"),
        [Content::Text, Content::Bools, numbers, numbers].map(|content| (content, POINT))
    );
    assert_eq!(profiles("a;b\n1,5;1,234\n"), [(numbers, comma); 2]);
    assert_eq!(profiles("a;b\n1.5;1.234\n"), [(numbers, POINT); 2]);
    assert_eq!(profiles("a;b\n1;1,234\n"), [(numbers, Notation::Unknown); 2]);
}

#[test]
fn floats_are_read_or_refused() {
    use CellFault::{Ambiguous, Inexact, NotANumber, OutOfRange};
    let [point, comma] = [Mark::Point, Mark::Comma].map(Notation::Declared);
    for (text, notation, expected) in [
        ("1.5D3", POINT, Ok(Some(1500.0))),
        ("\u{2212}.5", POINT, Ok(Some(-0.5))),
        ("-Infinity", POINT, Ok(Some(f64::NEG_INFINITY))),
        ("n/a", POINT, Ok(None)),
        ("9007199254740994", POINT, Ok(Some(9007199254740994.0))),
        ("-9007199254740993", POINT, Err(Inexact)),
        ("1e999", POINT, Err(OutOfRange)),
        ("12 kg", POINT, Err(NotANumber)),
        ("-", POINT, Err(NotANumber)),
        ("1,234", POINT, Err(Ambiguous)),
        ("1,234", Notation::Unknown, Err(Ambiguous)),
        ("1.234", Notation::Unknown, Err(Ambiguous)),
        ("0,234", Notation::Unknown, Ok(Some(0.234))),
        ("1.234", Notation::Seen(Mark::Comma), Err(Ambiguous)),
        ("1,234", point, Ok(Some(1234.0))),
        ("1,234", comma, Ok(Some(1.234))),
        ("1.234,5", comma, Ok(Some(1234.5))),
        ("1\u{A0}234,5e1", comma, Ok(Some(12345.0))),
        ("1.5", comma, Err(NotANumber)),
        ("1,5", point, Err(NotANumber)),
    ] {
        assert_eq!(cell::parse_f64(text, notation), expected, "{text} in {notation:?}");
    }
    assert!(cell::parse_f64("NaN", POINT).unwrap().unwrap().is_nan());
    assert_eq!(cell::parse_f32("1e39", POINT), Err(OutOfRange));
}

#[test]
fn integers_are_exact() {
    for (text, expected) in [
        ("18446744073709551615", Ok(Some(u64::MAX))),
        ("9007199254740993.0", Ok(Some(9007199254740993))),
        ("1.20E2", Ok(Some(120))),
        ("-0.0", Ok(Some(0))),
        ("NaN", Ok(None)),
        ("1.5", Err(CellFault::NotWhole)),
        ("-1", Err(CellFault::OutOfRange)),
        ("1e99", Err(CellFault::OutOfRange)),
        ("inf", Err(CellFault::OutOfRange)),
    ] {
        assert_eq!(cell::parse_integer(text, POINT), expected, "{text}");
    }
}

#[test]
fn any_header_can_be_named() {
    let headers = ["Price (EUR)", "Mod", "2024", "t", "T", "温度"].map(String::from);
    assert_eq!(identifier(&headers[0]), "Price_EUR");
    let mut names = Names::new(&headers);
    assert_eq!(
        ["price_eur", "MOD_", "c2024"].map(|name| names.find(name).unwrap()),
        [0, 1, 2].map(Some)
    );
    assert!(names.find("t").unwrap_err().to_string().contains("--column t=4"));
    for (name, header, column) in [("t", "T", 4), ("time", "4", 3), ("heat", "温度", 5)] {
        names.assign(name, header).unwrap();
        assert_eq!(names.find(name), Ok(Some(column)));
    }
    assert!(names.assign("x", "7").is_err());
}

#[test]
fn text_results_are_quoted_and_guarded() {
    let written = |style, text| {
        let mut out = RowWriter::new(style);
        out.computed_text(text);
        String::from_utf8(out.into_bytes()).unwrap()
    };
    assert_eq!(written(CSV, "a,\"b\""), "\"a,\"\"b\"\"\",");
    assert_eq!(written(CSV, " a"), "\" a\",");
    assert_eq!(written(CSV, "=1+1"), "'=1+1,");
    assert_eq!(written(CSV, "-1+A1"), "'-1+A1,");
    assert_eq!(written(CSV, "-1.5"), "-1.5,");
    assert_eq!(written(Style { guards_formulas: false, ..CSV }, "=1+1"), "=1+1,");
}

#[test]
fn a_file_is_replaced_only_on_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.csv");
    std::fs::write(&path, "old").unwrap();
    for (commits, expected) in [(false, "old"), (true, "new")] {
        let mut output = Output::create(&path).unwrap();
        output.write_all(b"new").unwrap();
        if commits {
            output.commit().unwrap();
        } else {
            drop(output);
        }
        assert_eq!(std::fs::read_to_string(&path).unwrap(), expected);
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_cell_that_gains_quotes_keeps_its_value() {
    assert_eq!(rewrite("size,x\n  3\" pipe ,1\n"), "size,x\n\"3\"\" pipe\",1\n");
}
