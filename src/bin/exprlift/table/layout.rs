//! Finds the delimiter and the header in the first lines of a table.

use std::borrow::Cow;

use super::cell::looks_numeric;
use super::error::{TableError, excerpt};
use super::split::{count_lines, next_line, split_record, value};

/// On a tie the earlier one wins: a comma is likelier than a tab or semicolon to be part of a cell.
const DELIMITERS: [u8; 4] = *b"\t;,|";
const SAMPLE_RECORDS: usize = 200;

/// What it takes to split any chunk of a table.
#[derive(Clone, Debug)]
pub struct Layout {
    pub delimiter: u8,
    pub headers: Vec<String>,
}

/// A layout, and where it was found.
pub struct Head {
    pub layout: Layout,
    /// The line of the header, or 0 if there is none.
    pub header_line: u64,
    /// Whether text above the header was left out without the user asking for it.
    pub skips_title: bool,
    /// Where the rows start in the sample.
    pub len: usize,
}

/// Reads the head of the table that starts with `sample`, and guesses what is not given.
pub fn find(
    sample: &str,
    delimiter: Option<u8>,
    header_line: Option<u64>,
) -> Result<Head, TableError> {
    let bytes = sample.as_bytes();
    let announced = announced_delimiter(bytes);
    let lines_above = header_line.map_or(0, |line| line.saturating_sub(1));
    let mut start = if announced.is_some() { next_line(bytes, 0) } else { 0 };
    for _ in u64::from(announced.is_some())..lines_above.min(bytes.len() as u64) {
        start = next_line(bytes, start);
    }
    let delimiter = delimiter.or(announced).unwrap_or_else(|| likeliest_delimiter(sample, start));
    let records = sample_records(sample, start, delimiter);
    let Some(first) = records.first() else {
        return Err(match header_line {
            Some(line @ 2..) => TableError::new(format!("there is no header on line {line}")),
            _ => TableError::new("the table is empty"),
        });
    };
    if header_line == Some(0) {
        let headers = (1..=first.cells.len()).map(|n| format!("c{n}")).collect();
        let layout = Layout { delimiter, headers };
        return Ok(Head { layout, header_line: 0, skips_title: false, len: start });
    }

    let index = if header_line.is_some() { 0 } else { header_index(&records) };
    let header = &records[index];
    let line = 1 + count_lines(&bytes[..header.start]);
    if header.is_malformed {
        return Err(TableError::new("the header has a stray quote").at(line));
    }
    if records[..index].iter().any(|above| above.is_like_a_row_under(header)) {
        let first = 1 + count_lines(&bytes[..first.start]);
        return Err(TableError::new(
            "this could be the header, but the lines above it look like a table",
        )
        .at(line)
        .remedy(format!(
            "pass --header-line {line} to leave them out, or --header-line {first} to keep them"
        )));
    }
    if header_line.is_none() && header.filled().all(looks_numeric) {
        let number = excerpt(header.filled().next().unwrap_or_default());
        return Err(TableError::new(format!(
            "the header has numbers such as `{number}` for names"
        ))
        .at(line)
        .remedy(format!(
            "pass --header-line {line} if that is right, or --header-line 0 if there is none"
        )));
    }
    // A delimiter at the end of each line makes no column.
    let width = records[index..].iter().map(Record::used_width).max().unwrap_or(0);
    let headers = header.cells.iter().take(width).map(|name| name.trim().to_owned()).collect();
    let layout = Layout { delimiter, headers };
    Ok(Head { layout, header_line: line, skips_title: index > 0, len: header.next })
}

struct Record<'a> {
    cells: Vec<Cow<'a, str>>,
    start: usize,
    next: usize,
    is_malformed: bool,
}

impl Record<'_> {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &**cell).filter(|cell| !cell.is_empty())
    }

    fn has_cell(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| !cell.is_empty())
    }

    fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether it is too much like a part of the table to be left out as a title or a remark.
    fn is_like_a_row_under(&self, header: &Record) -> bool {
        let filled = self.filled().count();
        let is_as_wide = self.cells.len() == header.cells.len() && 2 * filled > header.used_width();
        filled > 1 && !self.is_comment() && (is_as_wide || self.filled().all(looks_numeric))
    }

    fn is_comment(&self) -> bool {
        self.cells[0].starts_with("# ")
    }
}

/// Excel's `sep=;` line.
fn announced_delimiter(text: &[u8]) -> Option<u8> {
    match *text {
        [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] => {
            Some(delimiter).filter(|delimiter| DELIMITERS.contains(delimiter))
        }
        _ => None,
    }
}

/// The first records that are not empty. A line that does not split counts as one cell.
fn sample_records(sample: &str, mut start: usize, delimiter: u8) -> Vec<Record<'_>> {
    let bytes = sample.as_bytes();
    let mut records = Vec::new();
    while start < bytes.len() && records.len() < SAMPLE_RECORDS {
        let mut cells = Vec::new();
        let end = split_record(bytes, start, delimiter, |span| cells.push(value(&sample[span])));
        let next = end.as_ref().map_or_else(|_| next_line(bytes, start), |end| end.next);
        if end.is_err() {
            cells = vec![Cow::Borrowed(&sample[start..next])];
        }
        let record = Record { cells, start, next, is_malformed: end.is_err() };
        if record.used_width() > 0 {
            records.push(record);
        }
        start = next;
    }
    records
}

/// The number of cells that rows have, and how many records have it. That is the commonest, unless
/// the last two records agree: a preamble may have more lines than a short table.
fn usual_width(records: &[Record]) -> (usize, usize) {
    let rows = records.iter().filter(|record| !record.is_comment());
    let widths: Vec<usize> = rows.map(|record| record.cells.len()).collect();
    let count = |width| widths.iter().filter(|&&other| other == width).count();
    let width = match widths[..] {
        [.., before, last] if before == last && last > 1 => last,
        _ => widths.iter().copied().max_by_key(|&width| (count(width), width)).unwrap_or(1),
    };
    (width, count(width))
}

/// The delimiter that cuts the most records into the same number of cells.
fn likeliest_delimiter(sample: &str, start: usize) -> u8 {
    let candidates = DELIMITERS.into_iter().rev().filter_map(|delimiter| {
        let records = sample_records(sample, start, delimiter);
        let (width, count) = usual_width(&records);
        // In one column of text, `a|b` is a cell: the header must split too.
        let header = records.get(header_index(&records))?;
        (width > 1 && header.cells.len() > 1).then_some((delimiter, count))
    });
    candidates.max_by_key(|&(_, count)| count).map_or(b',', |(delimiter, _)| delimiter)
}

/// The first record that names every column in use, where a title or a remark names only a few.
/// If that record looks like data, nothing is taken for a title.
fn header_index(records: &[Record]) -> usize {
    let (width, _) = usual_width(records);
    // pandas and R leave the first column without a name.
    let in_use: Vec<usize> = (usize::from(width > 1)..width)
        .filter(|&column| records.iter().any(|record| record.has_cell(column)))
        .collect();
    let names_all = |record: &Record| in_use.iter().all(|&column| record.has_cell(column));
    records
        .iter()
        .position(|record| !record.is_comment() && names_all(record))
        .filter(|&index| !records[index].filled().any(looks_numeric))
        .unwrap_or(0)
}
