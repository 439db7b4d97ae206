//! Finds the delimiter, the header and the start of the rows in the first lines of a table.

use super::cell::looks_numeric;
use super::error::{TableError, excerpt};
use super::guess::{DELIMITERS, header_index, likeliest_split};
use super::layout::{Layout, Remarks};
use super::options::Options;
use super::sample::{Line, Sample};
use super::split::{Delimiter, count_lines, next_line};

/// What MATLAB, Fortran, C and assemblers start a remark with, and so do the tables of their users.
const OTHER_MARKERS: [&str; 4] = ["%", "!", "//", ";"];
/// Instruments write a row of units, and perhaps one of sensors and one of methods.
const MAX_UNITS_ROWS: usize = 3;

/// A layout, and where it was found.
pub struct Head {
    pub layout: Layout,
    /// The line of the header, or 0 if there is none.
    pub header_line: u64,
    /// Where the rows start in the text.
    pub len: usize,
    /// The guesses that the user should hear of.
    pub notes: Vec<String>,
}

/// Reads the head of the table that starts with `text`, and guesses what is not given.
pub fn find(text: &str, options: &Options) -> Result<Head, TableError> {
    let marker = OTHER_MARKERS.into_iter().find(|&marker| text.trim_start().starts_with(marker));
    // Between delimiters, `% change` is as likely to be a name.
    if let (None, Some(marker)) = (options.comment, marker)
        && let Ok(mut head) = read(text, &Options { comment: Some(marker), ..*options })
        && head.layout.delimiter.is_blank()
    {
        head.notes
            .push(format!("`{marker}` is taken to start a remark; --comment names another mark"));
        return Ok(head);
    }
    read(text, options)
}

fn read(text: &str, options: &Options) -> Result<Head, TableError> {
    let bytes = text.as_bytes();
    let announced = announced_delimiter(bytes);
    let lines_above = options.header_line.map_or(0, |line| line.saturating_sub(1));
    let mut start = if announced.is_some() { next_line(bytes, 0) } else { 0 };
    for _ in u64::from(announced.is_some())..lines_above.min(bytes.len() as u64) {
        start = next_line(bytes, start);
    }
    let split = |delimiter| Sample::new(text, start, delimiter, options.comment);
    let given = options.delimiter.or(announced);
    let sample = given.map_or_else(|| likeliest_split(split, options), split);
    if sample.lines.is_empty() {
        return Err(match options.header_line {
            Some(line @ 2..) => TableError::new(format!("there is no header on line {line}")),
            _ => TableError::new("the table is empty"),
        });
    }

    let mut finder = Finder { text, options, sample: &sample, notes: Vec::new() };
    if given.is_none() && sample.delimiter.is_blank() {
        finder.note(
            "the columns are taken to be lined up with spaces; --delimiter names another way",
        );
    }
    let (headers, header_line, len) = match header_index(&sample, options) {
        Some(index) => {
            (finder.headers(index)?, finder.line_of(&sample.lines[index]), finder.skip_units(index))
        }
        None => {
            let (headers, len) = finder.numbered_columns(start);
            (headers, 0, len)
        }
    };
    let remarks = match options.comment {
        Some("") => Remarks::None,
        Some(marker) => Remarks::Marked(marker.to_owned()),
        None if sample.delimiter.is_blank() => Remarks::Marked("#".to_owned()),
        None => Remarks::Misfits(sample.is_numeric.clone()),
    };
    let (delimiter, pads_rows) = (sample.delimiter, options.pads_rows);
    let places = if pads_rows && delimiter.is_blank() { sample.places() } else { Vec::new() };
    let layout = Layout { delimiter, headers, remarks, pads_rows, places };
    Ok(Head { layout, header_line, len, notes: finder.notes })
}

/// Reads a head once the delimiter is settled, and keeps a note of each guess.
struct Finder<'a> {
    text: &'a str,
    options: &'a Options<'a>,
    sample: &'a Sample<'a>,
    notes: Vec<String>,
}

impl Finder<'_> {
    fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    fn line_of(&self, line: &Line) -> u64 {
        1 + count_lines(&self.text.as_bytes()[..line.start])
    }

    /// The names of a table without a header, and where its rows start.
    fn numbered_columns(&mut self, start: usize) -> (Vec<String>, usize) {
        let sample = self.sample;
        let (first, start) = match (self.options.header_line, sample.first_row()) {
            (None, Some(index)) => {
                let first = &sample.lines[index];
                self.note(format!(
                    "no header is found above line {}, so the columns are c1, c2...; \
                     --header-line names one",
                    self.line_of(first)
                ));
                (first, first.start)
            }
            _ => (sample.records().next().unwrap_or(&sample.lines[0]), start),
        };
        ((1..=first.cells.len()).map(|n| format!("c{n}")).collect(), start)
    }

    fn headers(&mut self, index: usize) -> Result<Vec<String>, TableError> {
        let Sample { delimiter, lines, width, .. } = self.sample;
        // On a first line, the `#` may well be a part of the name, as in `# of items`.
        let keeps_marker = index == 0 && !delimiter.is_blank() && self.options.comment.is_none();
        let whole = keeps_marker.then(|| Line::record(self.text, lines[0].start, *delimiter));
        let header = whole.as_ref().unwrap_or(&lines[index]);
        let line = self.line_of(header);
        self.check(header, &lines[..index]).map_err(|error| error.at(line))?;
        if self.options.header_line.is_none() && (index > 0 || header.is_remark) {
            let above = if index > 0 { ", and the text above it is left out" } else { "" };
            self.note(format!(
                "line {line} is taken as the header{above}; --header-line names another"
            ));
        }

        let cells = || header.cells.iter().map(|name| name.trim().to_owned());
        if self.options.row_names.unwrap_or_else(|| self.sample.has_row_names_under(index)) {
            if self.options.row_names.is_none() {
                self.note(
                    "the header is one name short, so the first column is taken to hold the names \
                     of the rows; --row-names no refuses that",
                );
            }
            return Ok([String::new()].into_iter().chain(cells()).collect());
        }
        let is_reread = delimiter.is_blank() || header.cells.len() == 1;
        if let Some(names) =
            lines[index].names(*width, *delimiter).filter(|_| is_reread && *width > 1)
        {
            return Ok(names);
        }
        // A delimiter at the end of each line makes no column.
        let rows = lines[index + 1..].iter().filter(|line| !line.is_remark);
        Ok(cells().take(rows.map(Line::used_width).fold(header.used_width(), usize::max)).collect())
    }

    fn check(&self, header: &Line, above: &[Line]) -> Result<(), TableError> {
        let line = self.line_of(header);
        if header.is_malformed {
            return Err(TableError::new("the header has a stray quote"));
        }
        if above.iter().any(|other| self.is_like_a_row(other, header)) {
            let first = self.line_of(&above[0]);
            let cause = "this could be the header, but the lines above it look like a table";
            return Err(TableError::new(cause).remedy(format!(
                "pass --header-line {line} to leave them out, or --header-line {first} to keep them"
            )));
        }
        if self.options.header_line.is_none() && header.filled().all(looks_numeric) {
            let number = excerpt(header.filled().next().unwrap_or_default());
            let cause = format!("the header has numbers such as `{number}` for names");
            return Err(TableError::new(cause).remedy(format!(
                "pass --header-line {line} if that is right, or --header-line 0 if there is none"
            )));
        }
        Ok(())
    }

    /// Whether `line` is too much like a part of the table to be left out as a title.
    fn is_like_a_row(&self, line: &Line, header: &Line) -> bool {
        let filled = line.filled().count();
        let is_as_wide = !self.sample.delimiter.is_blank()
            && line.cells.len() == header.cells.len()
            && 2 * filled > header.used_width();
        filled > 1 && !line.is_remark && (is_as_wide || line.filled().all(looks_numeric))
    }

    /// Where the rows start, past the header at `index` and the rows of units under it.
    fn skip_units(&mut self, index: usize) -> usize {
        let sample = self.sample;
        let below = sample.lines[index + 1..].iter().filter(|line| !line.is_remark);
        let mut end = sample.lines[index].next;
        if let Some(count) = self.options.units_rows {
            return below.take(count).last().map_or(end, |line| line.next);
        }
        let mut follows_units = false;
        for line in below.take(MAX_UNITS_ROWS) {
            if !sample.is_units_row(line, follows_units) {
                break;
            }
            let what = if line.is_rule() { "a rule" } else { "units" };
            self.note(format!(
                "line {} is taken for {what} and left out; --units-rows COUNT says how many such \
                 rows there are",
                self.line_of(line)
            ));
            follows_units |= !line.is_rule();
            end = line.next;
        }
        end
    }
}

/// Excel's `sep=;` line.
fn announced_delimiter(text: &[u8]) -> Option<Delimiter> {
    match *text {
        [b's', b'e', b'p', b'=', byte, b'\r' | b'\n', ..] if DELIMITERS.contains(&byte) => {
            Some(Delimiter::Byte(byte))
        }
        _ => None,
    }
}
