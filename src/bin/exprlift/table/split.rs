//! The grammar of a record: RFC 4180, with any line end and with spaces around quoted cells.
//!
//! The `csv` crate copies every cell, reads ` "a,b"` as two, and accepts a stray quote that
//! swallows the rows after it. Here a cell is a span, and such a quote is an error.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr2};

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

/// Hands the span of each cell of the record at `start` to `cell`, quotes and spaces included.
#[inline]
pub fn split_record(
    text: &[u8],
    start: usize,
    delimiter: u8,
    mut cell: impl FnMut(Range<usize>),
) -> Result<RecordEnd, BadQuote> {
    let ends_cell = |byte: u8| byte == delimiter || is_line_break(byte);
    let (mut cell_start, mut at, mut has_quotes) = (start, start, false);
    loop {
        while text.get(at).is_some_and(|&byte| !ends_cell(byte) && byte != b'"') {
            at += 1;
        }
        match text.get(at) {
            Some(b'"') => {
                has_quotes = true;
                if !opens_cell(text, at, delimiter) {
                    at += 1;
                    continue;
                }
                at = closing_quote(text, at).ok_or(BadQuote::Unclosed(cell_start))? + 1;
                at += text[at..].iter().take_while(|&&byte| byte == b' ').count();
                if text.get(at).is_some_and(|&byte| !ends_cell(byte)) {
                    return Err(BadQuote::FollowedByText(cell_start));
                }
            }
            Some(&byte) if byte == delimiter => {
                cell(cell_start..at);
                at += 1;
                cell_start = at;
            }
            _ => {
                cell(cell_start..at);
                return Ok(RecordEnd { next: next_line(text, at), has_quotes });
            }
        }
    }
}

/// The length of the whole records at the start of `text`, which may stop in the middle of one.
pub fn whole_records_len(text: &[u8], delimiter: u8) -> usize {
    // A last CR may be half of a CRLF.
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    let (mut len, mut at) = (0, 0);
    loop {
        let quote = memchr(b'"', &text[at..]).map(|offset| at + offset);
        if let Some(offset) = memrchr2(b'\n', b'\r', &text[at..quote.unwrap_or(text.len())]) {
            len = at + offset + 1;
        }
        let last_quote = match quote {
            Some(quote) if opens_cell(text, quote, delimiter) => closing_quote(text, quote),
            other => other,
        };
        match last_quote {
            Some(quote) => at = quote + 1,
            None => return len,
        }
    }
}

/// The start of the line after the one that holds `at`.
#[inline]
pub fn next_line(text: &[u8], at: usize) -> usize {
    let end = at + text[at..].iter().take_while(|&&byte| !is_line_break(byte)).count();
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
