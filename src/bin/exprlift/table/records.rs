//! A chunk, split into rows and cells.

use std::borrow::Cow;
use std::ops::{AddAssign, Range};

use super::chunk::Chunk;
use super::error::TableError;
use super::layout::Layout;
use super::split::{BadQuote, Delimiter, Splitter, count_lines, next_line, value};

const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];

/// The rows of a chunk, up to the first that is malformed.
pub struct Records {
    chunk: Chunk,
    delimiter: Delimiter,
    width: usize,
    /// `width` spans for each row. A chunk is far smaller than 4 GiB.
    cells: Vec<Range<u32>>,
    /// For each row, whether its text is its cells and their delimiters, with no quote.
    is_plain: Vec<bool>,
    doubts: Doubts,
    fault: Option<TableError>,
}

/// How many lines were judged in a way that the user should hear of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Doubts {
    /// Those left out that could be taken for rows of nulls.
    pub empty_rows: u64,
    pub remarks: u64,
    /// Rows that start as a remark does.
    pub marked_rows: u64,
}

impl AddAssign for Doubts {
    fn add_assign(&mut self, other: Self) {
        self.empty_rows += other.empty_rows;
        self.remarks += other.remarks;
        self.marked_rows += other.marked_rows;
    }
}

impl Records {
    pub fn split(chunk: Chunk, layout: &Layout) -> Self {
        let mut records = Self {
            chunk: Chunk::default(),
            delimiter: layout.delimiter,
            width: layout.headers.len(),
            cells: Vec::with_capacity(chunk.text.len() / 4),
            is_plain: Vec::new(),
            doubts: Doubts::default(),
            fault: None,
        };
        records.fault = records.push_rows(&chunk, layout).err();
        Self { chunk, ..records }
    }

    pub fn rows(&self) -> usize {
        self.is_plain.len()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The size of the text in bytes.
    pub fn size(&self) -> usize {
        self.chunk.text.len()
    }

    pub fn doubts(&self) -> Doubts {
        self.doubts
    }

    /// The line of the last row, if it calls itself a total.
    pub fn total_line(&self) -> Option<u64> {
        let row = self.rows().checked_sub(1).filter(|_| self.width > 1)?;
        let label =
            (0..self.width).map(|column| self.value(row, column)).find(|it| !it.is_empty())?;
        let is_total = |word: &&str| label.trim_end_matches(':').eq_ignore_ascii_case(word);
        TOTALS.iter().any(is_total).then(|| self.line(row))
    }

    /// What is wrong with the row after the last.
    pub fn fault(&self) -> Option<&TableError> {
        self.fault.as_ref()
    }

    /// The text of a cell, without its quotes or the spaces around it.
    #[inline]
    pub fn value(&self, row: usize, column: usize) -> Cow<'_, str> {
        value(self.raw_cell(row, column))
    }

    /// The line on which a row starts. It is counted on demand, since only errors need it.
    pub fn line(&self, row: usize) -> u64 {
        line_at(&self.chunk, self.cells[row * self.width].start as usize)
    }

    /// The text of a row, if it can be copied as it is into a table with this delimiter.
    #[inline]
    pub(super) fn raw_row(&self, row: usize, delimiter: u8) -> Option<&str> {
        let cells = &self.cells[row * self.width..][..self.width];
        let span = cells.first()?.start as usize..cells.last()?.end as usize;
        let is_same = Delimiter::Byte(delimiter) == self.delimiter && self.is_plain[row];
        is_same.then(|| &self.chunk.text[span])
    }

    #[inline]
    pub(super) fn raw_cell(&self, row: usize, column: usize) -> &str {
        let span = &self.cells[row * self.width + column];
        &self.chunk.text[span.start as usize..span.end as usize]
    }

    fn push_rows(&mut self, chunk: &Chunk, layout: &Layout) -> Result<(), TableError> {
        let (text, width) = (chunk.text.as_str(), self.width);
        let is_filler = |byte: &u8| *byte == layout.delimiter.byte() || byte.is_ascii_whitespace();
        let (mut splitter, mut start) = (Splitter::new(text, layout.delimiter), 0);
        while start < text.len() {
            if layout.is_remark(text, start) {
                self.doubts.remarks += 1;
                start = next_line(text.as_bytes(), start);
                continue;
            }
            let first = self.cells.len();
            let end = splitter.record(start, |it| self.cells.push(it.start as u32..it.end as u32));
            let end = end.map_err(|quote| quote_error(chunk, quote))?;
            let count = self.cells.len() - first;
            if text.as_bytes()[start..end.next].iter().all(is_filler) {
                self.cells.truncate(first);
                self.doubts.empty_rows += u64::from(count >= width);
            } else {
                if count != width {
                    self.fit_row(text, start, first, layout)
                        .map_err(|it| it.at(line_at(chunk, start)))?;
                }
                self.doubts.marked_rows += u64::from(layout.could_be_remark(&text[start..]));
                self.is_plain.push(!end.has_quotes && count >= width);
            }
            start = end.next;
        }
        Ok(())
    }

    /// Brings the row at `start`, whose cells start at `first`, to the table's width, if that loses nothing.
    fn fit_row(
        &mut self,
        text: &str,
        start: usize,
        first: usize,
        layout: &Layout,
    ) -> Result<(), TableError> {
        let count = self.cells.len() - first;
        let surplus = self.cells.iter().skip(first + self.width);
        let mut surplus = surplus.map(|span| &text[span.start as usize..span.end as usize]);
        let is_long =
            surplus.find(|cell| !value(cell).is_empty()).is_some_and(|it| !layout.ends_row(it));
        if is_long || (count < self.width && !layout.pads_rows) {
            return Err(self.width_error(count));
        }
        let in_line = |cell: &Range<u32>| cell.start as usize - start..cell.end as usize - start;
        let columns = (count < self.width && !layout.places.is_empty())
            .then(|| layout.columns_under(&text[start..], self.cells[first..].iter().map(in_line)));
        self.cells.resize(first + self.width, start as u32..start as u32);
        for (cell, column) in columns.flatten().unwrap_or_default().into_iter().enumerate().rev() {
            self.cells.swap(first + cell, first + column);
        }
        Ok(())
    }

    #[cold]
    fn width_error(&self, count: usize) -> TableError {
        let cells = if count == 1 { "cell" } else { "cells" };
        let cause = format!("the row has {count} {cells} and the header has {}", self.width);
        let likeliest = match self.delimiter {
            _ if count < self.width => "--pad-rows fills short rows with nulls",
            Delimiter::COMMA => {
                "if a comma is part of a number, quote the cell or pass --delimiter ';' and --decimal; \
                 --row-names yes takes a first cell as the row's name"
            }
            _ => "--row-names yes takes a first cell as the row's name",
        };
        TableError::new(cause).remedy(format!(
            "{likeliest}; --skip-footer LINES leaves out a footer, and --comment TEXT a remark; \
             if the table was misjudged, pass --delimiter or --header-line"
        ))
    }
}

fn line_at(chunk: &Chunk, offset: usize) -> u64 {
    chunk.first_line + count_lines(&chunk.text.as_bytes()[..offset])
}

#[cold]
fn quote_error(chunk: &Chunk, quote: BadQuote) -> TableError {
    let (cause, start) = match quote {
        BadQuote::Unclosed(start) => ("a quote is never closed", start),
        BadQuote::FollowedByText(start) => ("text follows a cell's closing quote", start),
    };
    TableError::new(cause).at(line_at(chunk, start)).remedy("inside quotes, write a quote twice")
}
