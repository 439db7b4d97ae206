//! Any bytes give a table or an error, and a table that is written again reads back the same.

#![no_main]

#[allow(dead_code, unused_imports, reason = "the command uses the rest")]
#[path = "../../../src/bin/exprlift/table/mod.rs"]
mod table;

use table::cell::{self, Mark};
use table::write::{RowWriter, Style};
use table::{Charset, Delimiter, Options, Reader, Records, TableError};

/// The cells of each row, and the table as plain CSV.
fn read(bytes: &[u8], options: Options) -> Result<(Vec<Vec<String>>, Vec<u8>), TableError> {
    let mut reader = Reader::open(bytes, options)?;
    let mut out =
        RowWriter::new(Style { delimiter: b',', decimal: Mark::Point, guards_formulas: true });
    (0..reader.layout().headers.len()).for_each(|column| out.text(&format!("c{column}")));
    out.end_row();
    let mut rows = Vec::new();
    while let Some(chunk) = reader.next_chunk()? {
        let records = Records::split(chunk, reader.layout());
        for row in 0..records.rows() {
            let mut cells = Vec::new();
            for (column, profile) in reader.profiles().iter().enumerate() {
                let text = records.value(row, column);
                _ = (
                    cell::parse_f64(&text, profile.notation),
                    cell::parse_f32(&text, profile.notation),
                );
                _ = (cell::parse_integer::<i64>(&text, profile.notation), cell::parse_bool(&text));
                cells.push(text.into_owned());
            }
            rows.extend(cells.iter().any(|cell| !cell.trim().is_empty()).then_some(cells));
            out.copy_row(&records, row);
            out.end_row();
        }
        records.fault().cloned().map_or(Ok(()), Err)?;
    }
    Ok((rows, out.into_bytes()))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((rows, plain)) = read(bytes, Options::default()) {
        let encoding = Charset::for_label("utf-8");
        let as_written = Options {
            encoding,
            delimiter: Some(Delimiter::COMMA),
            header_line: Some(1),
            comment: Some(""),
            units_rows: Some(0),
            row_names: Some(false),
            ..Options::default()
        };
        assert_eq!(read(&plain, as_written).unwrap().0, rows);
    }
});
