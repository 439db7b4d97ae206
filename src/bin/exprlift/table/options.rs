//! What the user says about a table.

use super::cell::Mark;
use super::decode::Charset;
use super::split::Delimiter;

/// Whatever is `None` is worked out from the first rows.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub encoding: Option<Charset>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Mark>,
    /// The line of the header, counted from 1. With 0 there is none, and the columns are c1, c2...
    pub header_line: Option<u64>,
    /// What a remark starts with. If it is empty, no line is a remark.
    pub comment: Option<&'a str>,
    /// How many rows under the header are left out.
    pub units_rows: Option<usize>,
    /// Whether each row starts with a cell that the header does not name.
    pub row_names: Option<bool>,
    /// Whether a short row is filled up with empty cells.
    pub pads_rows: bool,
    /// How many lines at the end are left out, not counting blank ones.
    pub footer_lines: usize,
    /// Whether the user asks for a column with this header. That settles which of two lines is the
    /// header, and that `part number` is one name, although it could be two.
    pub is_wanted: Option<&'a dyn Fn(&str) -> bool>,
}

impl Options<'_> {
    pub(super) fn wants(&self, header: &str) -> bool {
        self.is_wanted.is_some_and(|is_wanted| is_wanted(header))
    }
}
