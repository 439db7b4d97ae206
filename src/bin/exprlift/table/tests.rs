use super::cell::{self, CellFault, Mark, Notation};
use super::decode::BLOCK_BYTES;
use super::write::{RowWriter, Style};
use super::{Charset, Content, Delimiter, Options, Reader, Records, TableError};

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
fn utf_32_is_read_in_either_order() {
    for text in ["\u{FEFF}name,x\nZoë,1\n", "name,x\nZoë,1\n"] {
        for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
            let table: Vec<u8> = text.chars().flat_map(|c| bytes(c.into())).collect();
            assert_eq!(rewrite(&table), "name,x\nZoë,1\n");
            check_refused(&table[..table.len() - 1], 2, "not valid UTF-32");
        }
    }
}

#[test]
fn what_programs_and_instruments_write_reads_alike() {
    for variant in [
        "t x\n0 1.5\n1 -2\n",
        "   t      x\r\n   0    1.5  \r\n\r\n   1\t  -2\r\n",
        "# t x\n0 1.5\n1 -2\n",
        "#t,x\n0 1.5\n1 -2 # checked\n",
        "# Arm 7, left\n# two words\n#\n#  t  x\n0 1.5\n# it's 5\" off\n1 -2\n# end\n",
        "#t   x\n#sec m/s\n0 1.5\n1 -2\n",
        "Results of run 7, left arm\n\n t  x\n s  m\n--- ---\n 0  1.5\n 1  -2\n",
        " t    x\n    (km)\n 0  1.5\n 1   -2\n",
        "t,x\ns,kPa\n0,1.5\n1,-2\n",
        "t;x\n;[mm]\n;Avg\n0;1.5\n1;-2\n",
        "t,x\n-,-\n0,1.5\n1,-2\n",
        "```csv\nt,x\n0,1.5\n1,-2\n```\n",
        "# Arm 7\n# t,x\n0,1.5\n1,-2\n",
        "# t x\n0,1.5\n1,-2\n",
        "# t x\n0\t1.5\n1\t-2\n",
        "# Columns: t x\n0 1.5\n1 -2\n",
        "% t x\n0 1.5\n% checked\n1 -2\n",
        "! Arm 7, left\nt x\n0 1.5 ! checked\n1 -2\n! end\n",
        "t\t\tx\n0\t\t1.5\n1\t-2\n",
        "t,x\nN.m,kg m-3\n0,1.5\n1,-2\n",
        "t\tx\n5s\t14n\n0\t1.5\n1\t-2\n",
        "t|x\n--:|:--\n0|1.5\n1|-2\n",
        "\"TOA5\",\"mast\",\"CR1000\"\nt,x\n\"RN\",\"Deg C\"\n\"\",\"Avg\"\n0,1.5\n1,-2\n",
        "t,x\r\n0,1.5\r\n1,-2\r\n\u{1A}",
        "t,x\n#0,7\n0,1.5\n# then, \"as before\n# again, twice\n1,-2\n#end\n",
    ] {
        assert_eq!(rewrite(variant), "t,x\n0,1.5\n1,-2\n", "{variant:?}");
    }
    assert_eq!(rewrite("t x\nNA NA\n0 1\n"), "t,x\nNA,NA\n0,1\n");
    assert_eq!(rewrite("t,x,n\ns,1/s,1\n0,1,2\n"), "t,x,n\n0,1,2\n");
    assert_eq!(rewrite(" t x\n 0.1E+01-0.2E-01\n"), "t,x\n0.1E+01,-0.2E-01\n");
    assert_eq!(rewrite("# t (s) x [m]\n0 1\n"), "t (s),x [m]\n0,1\n");
    assert_eq!(
        rewrite("City name  Mean t\nNew York   1,5\nRome       2\n"),
        "City name,Mean t\nNew York,\"1,5\"\nRome,2\n"
    );
    assert_eq!(
        rewrite("1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n"),
        "c1,c2\n1.0e+00,2.0e+00\n3.0e+00,4.0e+00\n"
    );
}

#[test]
fn rows_are_not_mistaken_for_remarks_units_or_several_columns() {
    for table in [
        "colour,x\n#FF0000,1\n# 2,3\n#7,oops\n",
        "x,y\n#N/A,1\n#DIV/0!,2\n3,4\n",
        "name,x,y\nann,missing,missing\nbob,1,2\n",
        "name,x\nann,<0.5\nbob,1\n",
        "full name\nAnn Lee\nBob Ray\n",
        "amount\n1 234\n5 678\n",
        "start time\n2024-01-01 12:00\n",
        "# of items,price\n1,2\n",
        "% change,price\n1,2\n",
    ] {
        assert_eq!(rewrite(table), table);
    }
}

#[test]
fn a_header_that_is_one_name_short_is_that_of_r() {
    assert_eq!(rewrite("\"a\" \"b\"\n\"car 1\" 21 2.5\n"), "\"\",a,b\n\"car 1\",21,2.5\n");
    assert_eq!(rewrite("\"a\"\n\"1\",2.5\n\"2\",3\n"), "\"\",a\n\"1\",2.5\n\"2\",3\n");
    assert_eq!(rewrite("a\tb\nx\t1\t2\ny\t3\t4\n"), "\"\",a,b\nx,1,2\ny,3,4\n");
    assert_eq!(rewrite("     a  b\nx  1.5  2\n"), "\"\",a,b\nx,1.5,2\n");
    for delimiter in [" ", ",", "\t", ";"] {
        for table in ["\"a\",\"b\"\n\"1\",4,2.5\n\"2\",3,1.5\n", "a,b\nx,4,2.5\ny,3,1.5\n"] {
            let rows = table.split_once('\n').unwrap().1;
            assert_eq!(rewrite(table.replace(',', delimiter)), format!("\"\",a,b\n{rows}"));
        }
    }
    check_refused("name,price\nbolt,1,200.50\nnut,2,300.25\n", 2, "--row-names yes");
    check_refused("name,age\nLee, Ann,30\nRay, Bob,40\n", 2, "--row-names yes");
    check_refused("name,price\nbolt,1,50\nnut,2,30\n", 2, "--row-names yes");
    check_refused("\"name\",\"price\"\n\"bolt\",1,50\n", 2, "--row-names yes");
}

#[test]
fn every_guess_has_an_option() {
    let with = |options, table: &str| rewrite_with(table.as_bytes(), options).unwrap();
    let usual = Options::default();
    assert_eq!(with(Options { units_rows: Some(0), ..usual }, "x\nm\n1\n"), "x\nm\n1\n");
    assert_eq!(with(Options { units_rows: Some(2), ..usual }, "x\nfoo\n7\n1\n"), "x\n1\n");
    assert_eq!(with(Options { comment: Some(""), ..usual }, "x\n1\n# a\n"), "x\n1\n# a\n");
    assert_eq!(with(Options { comment: Some("//"), ..usual }, "// x y\n1 2\n// a\n"), "x,y\n1,2\n");
    assert_eq!(
        with(Options { row_names: Some(true), ..usual }, "a,b\nx,1,2\n"),
        "\"\",a,b\nx,1,2\n"
    );
    assert_eq!(with(Options { pads_rows: true, ..usual }, "a,b,c\n1\n2,3\n"), "a,b,c\n1,,\n2,3,\n");
    let blanks = Some(Delimiter::Blanks);
    assert_eq!(with(Options { delimiter: blanks, ..usual }, "a b\nx y\n"), "a,b\nx,y\n");
    let rows = format!("a,b\n{}", "1,2\n".repeat(BLOCK_BYTES / 4 - 2));
    assert!(
        with(Options { footer_lines: 2, ..usual }, &format!("{rows}Total\n\n(9 rows)\n\n")) == rows
    );
}

#[test]
fn a_gap_between_blanks_is_filled_where_it_stands() {
    let options = Options { pads_rows: true, ..Options::default() };
    let table = " é   b    c\n 1 2.5    3\n 4       60\n    -7\n 8 9.5  100\n 8 9.5  100\n";
    let expected = "é,b,c\n1,2.5,3\n4,,60\n,-7,\n8,9.5,100\n8,9.5,100\n";
    assert_eq!(rewrite_with(table.as_bytes(), options).unwrap(), expected);
}

#[test]
fn a_quote_in_a_remark_opens_nothing() {
    let rows = "1,2\n".repeat(BLOCK_BYTES / 2);
    assert!(
        rewrite(format!("a,b\n# see,\"notes\n{rows}3,\"x\ny\"\n"))
            == format!("a,b\n{rows}3,\"x\ny\"\n")
    );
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
    let options = Options { encoding: Charset::for_label("windows-1251"), ..Options::default() };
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
        // The first rows are looked at closely, which for so long a one would take a while.
        let rows = "1,2\r\n".repeat(200);
        let padding = "x".repeat(BLOCK_BYTES - 10 - rows.len() - shift);
        let table = format!("a,b\r\n{rows}#{padding}\r\n{row}{row}");
        let rewritten = row.replace("5\r", "5");
        let expected = format!("a,b\n{}{rewritten}{rewritten}", rows.replace('\r', ""));
        assert!(rewrite(&table) == expected, "shifted by {shift}");
        check_refused(table + "6\r\n", 207, "1 cell");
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
        ("1,200.50", POINT, Ok(Some(1200.5))),
        ("5.148200-131", POINT, Ok(Some(5.1482e-131))),
        ("-0.10+101", POINT, Ok(Some(-1e100))),
        ("2024-101", POINT, Err(NotANumber)),
        ("1.50-2.50", POINT, Err(NotANumber)),
        ("$1,200.50", POINT, Ok(Some(1200.5))),
        ("-$1,200", Notation::Unknown, Ok(Some(-1200.0))),
        ("$ (3.00)", POINT, Ok(Some(-3.0))),
        ("$ -", POINT, Ok(Some(0.0))),
        ("10,50\u{A0}€", Notation::Unknown, Ok(Some(10.5))),
        ("1.200 €", Notation::Unknown, Err(Ambiguous)),
        ("R$ 1.200,5", comma, Ok(Some(1200.5))),
        ("－１２．５", POINT, Ok(Some(-12.5))),
        ("3.00-", POINT, Ok(Some(-3.0))),
        ("(-3)", POINT, Err(NotANumber)),
        ("$3 €", POINT, Err(NotANumber)),
        ("10%", POINT, Err(CellFault::Percentage)),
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
fn a_cell_that_gains_quotes_keeps_its_value() {
    assert_eq!(rewrite("size,x\n  3\" pipe ,1\n"), "size,x\n\"3\"\" pipe\",1\n");
}
