//! Writes rows as text: cells of the input as they were, and results.

use super::cell::Mark;
use super::records::Records;
use super::split::quoted;

/// How a table is written.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub delimiter: u8,
    pub decimal: Mark,
    /// Whether a text result that a spreadsheet would run gets a `'` in front.
    pub guards_formulas: bool,
}

/// Builds rows in memory, a cell at a time.
pub struct RowWriter {
    style: Style,
    /// Every cell is followed by a delimiter, and `end_row` turns the last into a line end.
    bytes: Vec<u8>,
    row_start: usize,
}

impl RowWriter {
    pub fn new(style: Style) -> Self {
        Self { style, bytes: Vec::new(), row_start: 0 }
    }

    pub fn reserve(&mut self, bytes: usize) {
        self.bytes.reserve(bytes);
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Copies every cell of a row of the input.
    #[inline]
    pub fn copy_row(&mut self, records: &Records, row: usize) {
        if let Some(text) = records.raw_row(row, self.style.delimiter) {
            return self.push(text);
        }
        (0..records.width()).for_each(|column| self.copy_cell(records, row, column));
    }

    #[inline]
    pub fn copy_cell(&mut self, records: &Records, row: usize, column: usize) {
        let cell = records.raw_cell(row, column);
        match quoted(cell) {
            Some(cell) => self.push(cell),
            // Inside quotes the spaces around the cell would become a part of its value.
            None if self.needs_quotes(cell) => self.push_quoted(cell.trim()),
            None if cell.is_empty() => self.null(),
            None => self.push(cell),
        }
    }

    #[inline]
    pub fn null(&mut self) {
        // Between blanks, an empty cell would not be seen.
        self.push(if self.style.delimiter == b' ' { "\"\"" } else { "" });
    }

    #[inline]
    pub fn bool(&mut self, value: bool) {
        self.push(if value { "true" } else { "false" });
    }

    #[inline]
    pub fn integer(&mut self, value: impl itoa::Integer) {
        self.number(itoa::Buffer::new().format(value));
    }

    /// Writes the fewest digits that read back as the same number.
    #[inline]
    pub fn float(&mut self, value: impl zmij::Float) {
        self.number(zmij::Buffer::new().format(value));
    }

    /// Writes a number that is spelled with a point.
    #[inline]
    pub fn number(&mut self, text: &str) {
        match self.style {
            Style { decimal: Mark::Comma, .. } => self.text(&text.replace('.', ",")),
            Style { delimiter: b'.' | b'-' | b'+', .. } => self.text(text),
            _ => self.push(text),
        }
    }

    /// Writes text so that it reads back the same.
    pub fn text(&mut self, text: &str) {
        if self.needs_quotes(text) || text.is_empty() || text.trim() != text {
            self.push_quoted(text);
        } else {
            self.push(text);
        }
    }

    /// Writes text that a formula made, perhaps from cells that a stranger typed.
    pub fn computed_text(&mut self, text: &str) {
        if self.style.guards_formulas && spreadsheet_would_run(text) {
            self.text(&format!("'{text}"));
        } else {
            self.text(text);
        }
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.bytes.truncate(self.bytes.len().saturating_sub(1).max(self.row_start));
        if self.bytes.len() == self.row_start {
            // A lone null would make an empty line, which readers skip.
            self.bytes.extend_from_slice(b"\"\"");
        }
        self.bytes.push(b'\n');
        self.row_start = self.bytes.len();
    }

    fn needs_quotes(&self, text: &str) -> bool {
        let delimiter = self.style.delimiter;
        let is_special = |byte| byte == delimiter || matches!(byte, b'"' | b'\r' | b'\n');
        text.bytes().any(|byte| is_special(byte) || (byte == b'\t' && delimiter == b' '))
    }

    fn push_quoted(&mut self, text: &str) {
        self.push(&format!("\"{}\"", text.replace('"', "\"\"")));
    }

    #[inline]
    fn push(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(self.style.delimiter);
    }
}

/// The signs that OWASP lists for CSV injection. A signed number runs nothing.
fn spreadsheet_would_run(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number
}
