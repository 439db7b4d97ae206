//! Finds the delimiter, the header and the start of the rows in the first lines of a table.

use super::cell::{is_quantity, looks_numeric};
use super::error::{TableError, excerpt};
use super::layout::{Layout, Remarks};
use super::options::Options;
use super::sample::{Line, Sample};
use super::split::{Delimiter, count_lines, next_line};

/// On a tie the earlier one wins: a comma is likelier than a tab or semicolon to be part of a cell.
const DELIMITERS: [u8; 4] = *b"\t;,|";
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
    let layout =
        Layout { delimiter: sample.delimiter, headers, remarks, pads_rows: options.pads_rows };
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
        if let (true, Some(names)) = (delimiter.is_blank(), header.names(*width, *delimiter)) {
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

/// The sample under the delimiter that cuts the most records into the same number of cells.
fn likeliest_split<'a>(split: impl Fn(Delimiter) -> Sample<'a>, options: &Options) -> Sample<'a> {
    // In one column of text, `a|b` is a cell: the header must split too.
    let splits_header = |sample: &Sample| {
        let index = delimited_header(sample, options);
        let is_split = |header: &Line| header.cells.len() > 1 || sample.has_row_names_under(index);
        sample.width > 1 && sample.lines.get(index).is_some_and(is_split)
    };
    let delimited = DELIMITERS.into_iter().rev().map(|byte| split(Delimiter::Byte(byte)));
    let delimited = delimited.filter(splits_header).max_by_key(|sample| sample.rows().count());
    // A title may have commas, and columns may be lined up with runs of tabs.
    let is_sound = |sample: &Sample| {
        sample.is_numeric.contains(&true) && sample.rows().count() * 2 > sample.records().count()
    };
    let to_beat = match &delimited {
        Some(sample) if is_sound(sample) || sample.rows().count() > 1 => usize::MAX,
        Some(sample) => sample.rows().count(),
        None => 0,
    };
    let blanks =
        [Delimiter::WideBlanks, Delimiter::Blanks].into_iter().filter(|_| to_beat < usize::MAX);
    let aligned =
        blanks.map(&split).filter(|it| it.rows().count() > to_beat && is_aligned(it, options));
    let has_header = |sample: &Sample| header_index(sample, options).is_some();
    let aligned = aligned.max_by_key(|sample| (has_header(sample), sample.rows().count()));
    aligned.or(delimited).unwrap_or_else(|| split(Delimiter::COMMA))
}

/// Whether blanks part columns here, and not just the words of one column of text.
fn is_aligned(sample: &Sample, options: &Options) -> bool {
    let numeric = sample.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
    let Some(first_row) = sample.first_row().filter(|_| sample.width > 1) else { return false };
    let below = sample.lines[first_row..].iter().filter(|line| !line.is_remark);
    let (fitting, others): (Vec<_>, Vec<_>) = below.partition(|it| it.cells.len() == sample.width);
    let is_wanted = |line: &Line| options.is_wanted.is_some_and(|is_wanted| is_wanted(line.text()));
    // `1 234` and `1 234,5` may be one number.
    let are_grouped = fitting.iter().all(|row| looks_numeric(row.text()));
    let has_header = header_index(sample, options).is_some();
    fitting.len() >= others.len()
        && !sample.lines[..first_row].iter().any(is_wanted)
        && (has_header || numeric > 1 && !are_grouped)
}

/// Which of the sample's lines is the header.
fn header_index(sample: &Sample, options: &Options) -> Option<usize> {
    match options.header_line {
        Some(0) => None,
        Some(_) => Some(0),
        None if !sample.delimiter.is_blank() => Some(delimited_header(sample, options)),
        None if sample.first_row().is_none() => Some(first_record(sample)),
        None => short_header(sample, options).or_else(|| header_above_rows(sample, options)),
    }
}

fn first_record(sample: &Sample) -> usize {
    sample.lines.iter().position(|line| !line.is_remark).unwrap_or(0)
}

/// The header of a table whose rows have names.
fn short_header(sample: &Sample, options: &Options) -> Option<usize> {
    let first = first_record(sample);
    let guess = || first < sample.lines.len() && sample.has_row_names_under(first);
    (options.row_names == Some(true) || guess()).then_some(first)
}

/// The first record that names every column in use, where a title names only a few. If that record
/// looks like data, nothing is taken for a title, and the header may be in a remark.
fn delimited_header(sample: &Sample, options: &Options) -> usize {
    // pandas and R leave the first column without a name.
    let in_use: Vec<usize> = (usize::from(sample.width > 1)..sample.width)
        .filter(|&column| sample.records().any(|record| record.has_cell(column)))
        .collect();
    let names_all = |line: &Line| !line.is_remark && in_use.iter().all(|&it| line.has_cell(it));
    let named = sample.lines.iter().position(names_all);
    let first = first_record(sample);
    short_header(sample, options)
        .or(named.filter(|&index| !sample.lines[index].filled().any(looks_numeric)))
        .or_else(|| header_above_rows(sample, options).filter(|&index| index < first))
        .unwrap_or(first)
}

/// The nearest line above the first row that has a name for each column, and is not their units.
fn header_above_rows(sample: &Sample, options: &Options) -> Option<usize> {
    let first_row = sample.first_row()?;
    let names = |index: usize| {
        let line = &sample.lines[index];
        line.names(sample.width, sample.delimiter).filter(|_| !line.is_rule())
    };
    let is_wordy =
        |index: &usize| names(*index).is_some_and(|it| !it.iter().any(|it| is_quantity(it)));
    // Some names may be numbers, as in `depth 10 20`.
    let just_above = || first_row.checked_sub(1).filter(|&index| names(index).is_some());
    let mut index = (0..first_row).rfind(is_wordy).or_else(just_above)?;
    while index > 0
        && sample.lines[index].is_mostly_units()
        && !options.is_wanted.is_some_and(|is_wanted| sample.lines[index].filled().any(is_wanted))
        && is_wordy(&(index - 1))
    {
        index -= 1;
    }
    Some(index)
}
