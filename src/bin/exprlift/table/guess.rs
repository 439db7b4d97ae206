//! Chooses the likeliest delimiter, and the line of the header.

use super::cell::{is_quantity, looks_numeric};
use super::options::Options;
use super::sample::{Line, Sample};
use super::split::Delimiter;

/// On a tie the earlier one wins: a comma is likelier than a tab or semicolon to be part of a cell.
pub const DELIMITERS: [u8; 4] = *b"\t;,|";

/// The sample under the delimiter that cuts the most records into the same number of cells.
pub fn likeliest_split<'a>(
    split: impl Fn(Delimiter) -> Sample<'a>,
    options: &Options,
) -> Sample<'a> {
    // In one column of text, `a|b` is a cell: the header must split too.
    let splits_header = |sample: &Sample| {
        let index = delimited_header(sample, options);
        let is_split = |header: &Line| header.cells.len() > 1 || sample.has_row_names_under(index);
        let is_named = |header: &Line| header.names(sample.width, sample.delimiter).is_some();
        sample.width > 1 && sample.lines.get(index).is_some_and(|it| is_split(it) || is_named(it))
    };
    let delimited = DELIMITERS.into_iter().rev().map(|byte| split(Delimiter::Byte(byte)));
    let delimited = delimited.filter(splits_header).max_by_key(|sample| sample.rows().count());
    let blanks = || {
        let samples = [Delimiter::WideBlanks, Delimiter::Blanks].map(&split).into_iter();
        samples.filter(|sample| is_aligned(sample, options))
    };
    // Of two readings that fit as many rows, that with more columns of numbers has parted `1 2.5`.
    let merit = |sample: &Sample| {
        let rows = sample.lines[sample.first_row().unwrap_or(0)..].iter();
        let fitting = rows.filter(|it| !it.is_remark && it.cells.len() == sample.width).count();
        let numeric = sample.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
        (has_wanted(sample, options), header_index(sample, options).is_some(), fitting, numeric)
    };
    let Some(delimited) = delimited else {
        return blanks().max_by_key(merit).unwrap_or_else(|| split(Delimiter::COMMA));
    };
    // A title may have commas, and so may the cells between blanks.
    let (rows, is_found) = (delimited.rows().count(), has_wanted(&delimited, options));
    let is_sound =
        rows > 1 || delimited.is_numeric.contains(&true) && rows * 2 > delimited.records().count();
    let has_runs_of_tabs = delimited.has_runs_of_tabs();
    let is_better = |aligned: &Sample| {
        has_runs_of_tabs
            || (!is_sound && aligned.rows().count() > rows)
            || (!is_found && has_wanted(aligned, options) && aligned.rows().count() >= rows)
    };
    if is_sound && is_found && !has_runs_of_tabs {
        return delimited;
    }
    blanks().filter(is_better).max_by_key(merit).unwrap_or(delimited)
}

/// Whether the header has a column that the user asks for.
fn has_wanted(sample: &Sample, options: &Options) -> bool {
    let header = header_index(sample, options).and_then(|index| sample.lines.get(index));
    header.is_some_and(|header| is_wanted_in(header, sample, options))
}

fn is_wanted_in(line: &Line, sample: &Sample, options: &Options) -> bool {
    match line.names(sample.width, sample.delimiter) {
        Some(names) => names.iter().any(|name| options.wants(name)),
        None => line.filled().any(|name| options.wants(name)),
    }
}

/// Whether blanks part columns here, and not just the words of one column of text.
fn is_aligned(sample: &Sample, options: &Options) -> bool {
    let numeric = sample.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
    let Some(first_row) = sample.first_row().filter(|_| sample.width > 1) else { return false };
    let below = sample.lines[first_row..].iter().filter(|line| !line.is_remark);
    let (fitting, others): (Vec<_>, Vec<_>) = below.partition(|it| it.cells.len() == sample.width);
    // `1 234` and `1 234,5` may be one number.
    let are_grouped = fitting.iter().all(|row| looks_numeric(row.text()));
    let has_header = header_index(sample, options).is_some();
    fitting.len() >= others.len()
        && !sample.lines[..first_row].iter().any(|line| options.wants(line.text()))
        && (has_header || numeric > 1 && !are_grouped)
}

/// Which of the sample's lines is the header.
pub fn header_index(sample: &Sample, options: &Options) -> Option<usize> {
    match options.header_line {
        Some(0) => None,
        Some(_) => Some(0),
        None if !sample.delimiter.is_blank() => {
            let index = delimited_header(sample, options);
            (!is_headless(sample, index, options)).then_some(index)
        }
        None if sample.first_row().is_none() => Some(first_record(sample)),
        None => short_header(sample, options).or_else(|| header_above_rows(sample, options)),
    }
}

/// Whether the line that could be the header is all numbers, and the user calls the columns c1, c2...
fn is_headless(sample: &Sample, index: usize, options: &Options) -> bool {
    let Some(line) = sample.lines.get(index) else { return false };
    line.filled().all(|cell| is_quantity(cell) && !options.wants(cell))
        && (1..=sample.width).any(|number| options.wants(&format!("c{number}")))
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

/// The nearest line above the first row that has a name for each column, and is not their units. Prose may
/// have as many words, so a line with a name that the user asks for comes first.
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
    let is_wanted = |index: &usize| is_wanted_in(&sample.lines[*index], sample, options);
    if let Some(index) = (0..first_row).rfind(|index| is_wordy(index) && is_wanted(index)) {
        return Some(index);
    }
    let mut index = (0..first_row).rfind(is_wordy).or_else(just_above)?;
    while index > 0 && sample.lines[index].is_mostly_units() && is_wordy(&(index - 1)) {
        index -= 1;
    }
    Some(index)
}
