//! A chunk, split into rows and cells.

use std::borrow::Cow;
use std::ops::Range;

use super::chunk::Chunk;
use super::error::TableError;
use super::layout::Layout;
use super::split::{BadQuote, count_lines, split_record, value};

/// The rows of a chunk, up to the first that is malformed.
pub struct Records {
    chunk: Chunk,
    delimiter: u8,
    width: usize,
    /// `width` spans for each row. A chunk is far smaller than 4 GiB.
    cells: Vec<Range<u32>>,
    has_quotes: Vec<bool>,
    empty_rows: u64,
    fault: Option<TableError>,
}

impl Records {
    pub fn split(chunk: Chunk, layout: &Layout) -> Self {
        let mut records = Self {
            delimiter: layout.delimiter,
            width: layout.headers.len(),
            cells: Vec::with_capacity(chunk.text.len() / 4),
            has_quotes: Vec::new(),
            empty_rows: 0,
            fault: None,
            chunk,
        };
        let mut at = 0;
        while at < records.chunk.text.len() {
            match records.push_row(at) {
                Ok(next) => at = next,
                Err(fault) => {
                    records.fault = Some(fault);
                    break;
                }
            }
        }
        records
    }

    pub fn rows(&self) -> usize {
        self.has_quotes.len()
    }

    /// How many rows were left out as empty that could be taken for rows of nulls.
    pub fn empty_rows(&self) -> u64 {
        self.empty_rows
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
        self.line_at(self.cells[row * self.width].start as usize)
    }

    #[inline]
    pub(super) fn raw_cells(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.width).map(move |column| self.raw_cell(row, column))
    }

    /// The text of a row, if it can be copied as it is into a table with this delimiter.
    #[inline]
    pub(super) fn raw_row(&self, row: usize, delimiter: u8) -> Option<&str> {
        let cells = &self.cells[row * self.width..][..self.width];
        let span = cells.first()?.start as usize..cells.last()?.end as usize;
        (delimiter == self.delimiter && !self.has_quotes[row]).then(|| &self.chunk.text[span])
    }

    #[inline]
    fn raw_cell(&self, row: usize, column: usize) -> &str {
        let span = &self.cells[row * self.width + column];
        &self.chunk.text[span.start as usize..span.end as usize]
    }

    /// Adds the record at `start` unless it is empty, and returns where the next one starts.
    #[inline]
    fn push_row(&mut self, start: usize) -> Result<usize, TableError> {
        let (text, width, delimiter) = (&self.chunk.text, self.width, self.delimiter);
        let (mut count, mut has_surplus) = (0, false);
        let end = split_record(text.as_bytes(), start, delimiter, |span| {
            count += 1;
            if count <= width {
                self.cells.push(span.start as u32..span.end as u32);
            } else {
                has_surplus |= !value(&text[span]).is_empty();
            }
        })
        .map_err(|quote| self.quote_error(quote))?;

        let is_filler = |byte: &u8| *byte == delimiter || byte.is_ascii_whitespace();
        if text.as_bytes()[start..end.next].iter().all(is_filler) {
            self.cells.truncate(self.rows() * width);
            self.empty_rows += u64::from(count >= width);
        } else if count < width || has_surplus {
            return Err(self.width_error(count).at(self.line_at(start)));
        } else {
            self.has_quotes.push(end.has_quotes);
        }
        Ok(end.next)
    }

    fn line_at(&self, offset: usize) -> u64 {
        self.chunk.first_line + count_lines(&self.chunk.text.as_bytes()[..offset])
    }

    #[cold]
    fn quote_error(&self, quote: BadQuote) -> TableError {
        let (cause, start) = match quote {
            BadQuote::Unclosed(start) => ("a quote is never closed", start),
            BadQuote::FollowedByText(start) => ("text follows a cell's closing quote", start),
        };
        TableError::new(cause).at(self.line_at(start)).remedy("inside quotes, write a quote twice")
    }

    #[cold]
    fn width_error(&self, count: usize) -> TableError {
        let cells = if count == 1 { "cell" } else { "cells" };
        let cause = format!("the row has {count} {cells} and the header has {}", self.width);
        TableError::new(cause).remedy(if count > self.width && self.delimiter == b',' {
            "if a comma is part of a number, quote the cell or pass --delimiter ';' and --decimal; \
             if the header is on another line, pass --header-line"
        } else {
            "if the table was misjudged, pass --delimiter or --header-line"
        })
    }
}
