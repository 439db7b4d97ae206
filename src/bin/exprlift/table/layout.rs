//! What it takes to split any chunk of a table.

use std::ops::Range;

use super::cell::{is_null, is_quantity};
use super::split::{Delimiter, Splitter, line_end, value};

/// The lines around a table that was copied from Markdown start with this.
pub(super) const FENCE: &str = "```";

#[derive(Clone, Debug)]
pub struct Layout {
    pub delimiter: Delimiter,
    pub headers: Vec<String>,
    pub(super) remarks: Remarks,
    pub(super) pads_rows: bool,
    /// The characters of a line that each column takes, if they are lined up and rows may have gaps.
    pub(super) places: Vec<Range<usize>>,
}

/// Which lines are remarks, and no rows.
#[derive(Clone, Debug)]
pub enum Remarks {
    None,
    /// All that start with this.
    Marked(String),
    /// Those that start with `#` and cannot be rows, given which columns hold numbers. A row too may
    /// start with `#`, as a colour or a ticket does.
    Misfits(Vec<bool>),
}

impl Layout {
    /// Whether the line that starts at `at` is a remark.
    #[inline]
    pub(super) fn is_remark(&self, text: &str, at: usize) -> bool {
        let start = at + text.as_bytes()[at..].iter().take_while(|&&byte| byte == b' ').count();
        match &self.remarks {
            Remarks::None => false,
            Remarks::Marked(marker) => text[start..].trim_start_matches('\t').starts_with(marker),
            Remarks::Misfits(_) if text.as_bytes()[start..].starts_with(FENCE.as_bytes()) => true,
            Remarks::Misfits(is_numeric) => {
                text.as_bytes().get(start) == Some(&b'#')
                    && self.is_misfit(&text[start..line_end(text.as_bytes(), start)], is_numeric)
            }
        }
    }

    /// Whether a row would be a remark, but for its fitting the table.
    #[inline]
    pub(super) fn could_be_remark(&self, row: &str) -> bool {
        is_prose(row) && matches!(self.remarks, Remarks::Misfits(_))
    }

    /// Whether a cell after the last column starts a remark, as in `1.5  2.5  # checked`.
    pub(super) fn ends_row(&self, cell: &str) -> bool {
        matches!(&self.remarks, Remarks::Marked(marker) if cell.trim_start().starts_with(marker))
    }

    /// The column that each of these cells of `line` stands under, if that is clear for all.
    pub(super) fn columns_under(
        &self,
        line: &str,
        cells: impl Iterator<Item = Range<usize>>,
    ) -> Option<Vec<usize>> {
        let column_of = |cell| {
            let cell = in_characters(line, cell);
            let overlaps =
                |&it: &usize| self.places[it].start < cell.end && cell.start < self.places[it].end;
            let mut columns = (0..self.places.len()).filter(overlaps);
            columns.next().filter(|_| columns.next().is_none())
        };
        cells.map(column_of).collect::<Option<Vec<_>>>().filter(|it| it.is_sorted_by(|a, b| a < b))
    }

    #[cold]
    fn is_misfit(&self, line: &str, is_numeric: &[bool]) -> bool {
        let mut cells = Vec::new();
        let end =
            Splitter::new(line, self.delimiter).record(0, |span| cells.push(value(&line[span])));
        if cells.first().is_some_and(|cell| is_spreadsheet_error(cell)) {
            return false;
        }
        if end.is_err() {
            return is_prose(line);
        }
        let width = self.headers.len();
        let is_word = |cell: &str| !is_null(cell) && !is_quantity(cell);
        let has_misplaced_word = cells.iter().zip(is_numeric).any(|(it, &num)| num && is_word(it));
        let is_short = cells.len() < width && (is_prose(line) || !self.pads_rows);
        let is_long = cells.iter().skip(width).any(|cell| !cell.is_empty());
        // With the right number of cells, `#7,oops` is a row with a bad cell.
        is_short || is_long || (has_misplaced_word && (is_prose(line) || is_numeric[0]))
    }
}

pub(super) fn in_characters(line: &str, bytes: Range<usize>) -> Range<usize> {
    let start = line[..bytes.start].chars().count();
    start..start + line[bytes].chars().count()
}

/// Whether the `#` at the start of `line` stands apart, as it does in no colour or ticket.
pub(super) fn is_prose(line: &str) -> bool {
    line.strip_prefix('#')
        .is_some_and(|rest| rest.chars().next().is_none_or(|c| "# \t".contains(c)))
}

/// Such as `#N/A`, `#DIV/0!` and `#NAME?`.
pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    let is_shouted = !cell.contains(|c: char| c.is_lowercase() || c == ' ');
    cell.starts_with('#') && is_shouted && (cell.ends_with(['!', '?']) || is_null(cell))
}
