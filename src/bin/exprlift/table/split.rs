//! The grammar of a record: RFC 4180, with any line end and with spaces around quoted cells.
//!
//! The `csv` crate copies every cell, reads ` "a,b"` as two, and accepts a stray quote that
//! swallows the rows after it. Here a cell is a span, and such a quote is an error.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr2};

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// A tab, or an ASCII punctuation mark other than the quote.
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
    /// A tab or at least two spaces, so that a cell can hold several words.
    WideBlanks,
}

impl Delimiter {
    pub const COMMA: Self = Self::Byte(b',');

    /// Whether the columns are lined up with blanks. A record is then always one line.
    pub fn is_blank(self) -> bool {
        !matches!(self, Self::Byte(_))
    }

    pub fn byte(self) -> u8 {
        if let Self::Byte(byte) = self { byte } else { b' ' }
    }
}

/// A quote that leaves the end of a cell in doubt. It holds where the cell starts.
#[derive(Clone, Copy, Debug)]
pub enum BadQuote {
    Unclosed(usize),
    FollowedByText(usize),
}

/// Where a record ends, and whether it can be copied without a look at its cells.
pub struct RecordEnd {
    pub next: usize,
    pub has_quotes: bool,
}

/// The bytes that one mask covers.
const WINDOW: usize = 64;

/// Splits the records of a text. It marks the delimiters, quotes and line ends of 64 bytes at a time
/// in a mask, so that a cell costs a few instructions whatever its length.
pub struct Splitter<'t> {
    text: &'t [u8],
    delimiter: Delimiter,
    /// Where the bytes of `marks` start.
    window: usize,
    marks: u64,
}

impl<'t> Splitter<'t> {
    pub fn new(text: &'t str, delimiter: Delimiter) -> Self {
        let text = text.as_bytes();
        Self { text, delimiter, window: 0, marks: marks(text, delimiter.byte()) }
    }

    /// Hands the span of each cell of the record at `start` to `cell`, with its quotes.
    #[inline]
    pub fn record(
        &mut self,
        start: usize,
        mut cell: impl FnMut(Range<usize>),
    ) -> Result<RecordEnd, BadQuote> {
        let Delimiter::Byte(delimiter) = self.delimiter else {
            return self.aligned_record(start, cell);
        };
        let text = self.text;
        let (mut cell_start, mut has_quotes) = (start, false);
        let mut pending = self.marks_from(start);
        loop {
            while pending == 0 && self.window + WINDOW < text.len() {
                pending = self.marks_from(self.window + WINDOW);
            }
            let at = self.window + pending.trailing_zeros() as usize;
            pending &= pending.wrapping_sub(1);
            match text.get(at) {
                Some(&byte) if byte == delimiter => {
                    cell(cell_start..at);
                    cell_start = at + 1;
                }
                Some(b'"') => {
                    has_quotes = true;
                    if opens_cell(text, at, delimiter) {
                        let end =
                            closing_quote(text, at).ok_or(BadQuote::Unclosed(cell_start))? + 1;
                        let after = text[end..].iter().find(|&&byte| byte != b' ');
                        if after.is_some_and(|&byte| byte != delimiter && !is_line_break(byte)) {
                            return Err(BadQuote::FollowedByText(cell_start));
                        }
                        pending = self.marks_from(end);
                    }
                }
                _ => {
                    let end = at.min(text.len());
                    cell(cell_start..end);
                    return Ok(RecordEnd { next: next_line(text, end), has_quotes });
                }
            }
        }
    }

    /// Moves to the window that holds `at`, and gives its marks from there on.
    #[inline]
    fn marks_from(&mut self, at: usize) -> u64 {
        let window = at - at % WINDOW;
        if window != self.window {
            (self.window, self.marks) =
                (window, marks(&self.text[window..], self.delimiter.byte()));
        }
        self.marks & u64::MAX << (at % WINDOW)
    }

    fn aligned_record(
        &self,
        start: usize,
        mut cell: impl FnMut(Range<usize>),
    ) -> Result<RecordEnd, BadQuote> {
        let line = &self.text[..line_end(self.text, start)];
        let is_blank = |at: usize| matches!(line.get(at), None | Some(b' ' | b'\t'));
        let ends_cell = |at: usize| {
            is_blank(at)
                && (self.delimiter == Delimiter::Blanks || is_blank(at + 1) || line[at] == b'\t')
        };
        let mut at = start;
        while let Some(first) = (at..line.len()).find(|&at| !is_blank(at)) {
            if line[first] == b'"' {
                at = closing_quote(line, first).ok_or(BadQuote::Unclosed(first))? + 1;
                if !is_blank(at) {
                    return Err(BadQuote::FollowedByText(first));
                }
            } else {
                let is_last =
                    |at: usize| ends_cell(at) || touches_next_number(&line[first..], at - first);
                at = (first..line.len()).find(|&at| is_last(at)).unwrap_or(line.len());
            }
            cell(first..at);
        }
        Ok(RecordEnd { next: next_line(self.text, line.len()), has_quotes: true })
    }
}

/// Whether a number with an exponent ends at `at`, and the sign of the next leaves no room for a blank, as
/// in Fortran's `0.1E+01-0.2E+01`.
#[inline]
fn touches_next_number(cell: &[u8], at: usize) -> bool {
    matches!(cell[at..], [b'-', b'0'..=b'9' | b'.', ..])
        && matches!(
            cell[..at],
            [.., b'0'..=b'9', b'E' | b'e' | b'D' | b'd', b'+' | b'-', b'0'..=b'9', b'0'..=b'9']
        )
        && cell[..at].contains(&b'.')
}

/// A bit for each of the first 64 bytes of `text` that is the delimiter, a quote or a line break.
#[inline]
fn marks(text: &[u8], delimiter: u8) -> u64 {
    let Some(window) = text.first_chunk::<WINDOW>() else {
        let mut padded = [0; WINDOW];
        padded[..text.len()].copy_from_slice(text);
        return marks(&padded, delimiter);
    };
    let mut hits = [0; WINDOW];
    for (hit, &byte) in hits.iter_mut().zip(window) {
        *hit = u8::from((byte == delimiter) | (byte == b'"') | (byte == b'\n') | (byte == b'\r'));
    }
    // The product gathers the low bits of eight bytes in its top byte.
    let gather =
        |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    hits.as_chunks().0.iter().rev().fold(0, |marks, bytes| marks << 8 | gather(bytes))
}

/// The length of the whole records at the start of `text`, which may stop in the middle of one.
///
/// `is_remark` is asked about the record that starts at an offset, since a quote in a remark opens nothing.
pub fn whole_records_len(
    text: &[u8],
    delimiter: Delimiter,
    is_remark: impl Fn(usize) -> bool,
) -> usize {
    // A last CR may be half of a CRLF.
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    let text = &text[..memrchr2(b'\n', b'\r', text).map_or(0, |last| last + 1)];
    let Delimiter::Byte(delimiter) = delimiter else { return text.len() };
    let (mut len, mut at) = (0, 0);
    while let Some(quote) = memchr(b'"', &text[at..]).map(|offset| at + offset) {
        if let Some(offset) = memrchr2(b'\n', b'\r', &text[at..quote]) {
            len = at + offset + 1;
        }
        at = if at <= len && is_remark(len) {
            line_end(text, quote)
        } else if !opens_cell(text, quote, delimiter) {
            quote + 1
        } else if let Some(closing) = closing_quote(text, quote) {
            closing + 1
        } else {
            return len;
        };
    }
    text.len()
}

/// Where the line that holds `at` ends, before its line break.
#[inline]
pub fn line_end(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|&&byte| !is_line_break(byte)).count()
}

/// The start of the line after the one that holds `at`.
#[inline]
pub fn next_line(text: &[u8], at: usize) -> usize {
    let end = line_end(text, at);
    match text[end..] {
        [] => end,
        [b'\r', b'\n', ..] => end + 2,
        _ => end + 1,
    }
}

/// How many line ends `text` holds, be they LF, CRLF or CR.
pub fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text).filter(|at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// The cell with its quotes and without the spaces around them, if it is quoted.
#[inline]
pub fn quoted(cell: &str) -> Option<&str> {
    Some(cell.trim_matches(' ')).filter(|cell| cell.starts_with('"'))
}

/// What a cell says: the text between its quotes, or else its text without the spaces around it.
#[inline]
pub fn value(cell: &str) -> Cow<'_, str> {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && *byte != b'"';
    if cell.as_bytes().first().is_some_and(is_plain) && cell.as_bytes().last().is_some_and(is_plain)
    {
        return Cow::Borrowed(cell);
    }
    match quoted(cell).and_then(|cell| cell[1..].strip_suffix('"')) {
        Some(inner) if inner.contains('"') => Cow::Owned(inner.replace("\"\"", "\"")),
        Some(inner) => Cow::Borrowed(inner),
        None => Cow::Borrowed(cell.trim()),
    }
}

#[inline]
fn is_line_break(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// Whether only spaces stand between the start of a cell and this quote. `5" pipe` opens nothing.
fn opens_cell(text: &[u8], quote: usize, delimiter: u8) -> bool {
    let before = text[..quote].iter().rfind(|&&byte| byte != b' ');
    before.is_none_or(|&byte| byte == delimiter || is_line_break(byte))
}

fn closing_quote(text: &[u8], opening: usize) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
