//! Judges from the first rows what each column holds and how it writes numbers.

use super::cell::{
    Mark, Notation, is_label, is_null, looks_numeric, parse_bool, parse_f64, telling_mark,
};
use super::layout::Layout;
use super::records::Records;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Numbers,
    Bools,
    Text,
}

/// What the first rows say about a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    pub content: Content,
    pub notation: Notation,
    /// Whether the cells could lose something if they were stored as `content` says: `007` would, and
    /// a column that is empty so far could go on with anything.
    pub needs_text: bool,
}

/// A profile for each column.
pub fn profiles(sample: &Records, layout: &Layout, declared: Option<Mark>) -> Vec<Profile> {
    let columns: Vec<Evidence> =
        (0..layout.headers.len()).map(|column| Evidence::gather(sample, column)).collect();
    let any_point = columns.iter().any(|column| column.point);
    let any_comma = columns.iter().any(|column| column.comma);
    // A column that proves nothing itself follows the other columns, or else the delimiter.
    let usual = match (layout.delimiter, any_point, any_comma) {
        (b',', _, _) | (_, true, false) => Notation::Seen(Mark::Point),
        (_, false, true) => Notation::Seen(Mark::Comma),
        (b';', _, _) | (_, true, true) => Notation::Unknown,
        (_, false, false) => Notation::Seen(Mark::Point),
    };
    let profile = |column: &Evidence| Profile {
        content: column.content(),
        needs_text: column.text || column.code || column.number == column.bool,
        notation: match declared {
            Some(mark) => Notation::Declared(mark),
            None if column.point => Notation::Seen(Mark::Point),
            None if column.comma => Notation::Seen(Mark::Comma),
            None => usual,
        },
    };
    columns.iter().map(profile).collect()
}

/// The kinds of cell that a column was seen to hold.
#[derive(Default)]
struct Evidence {
    number: bool,
    bool: bool,
    text: bool,
    point: bool,
    comma: bool,
    /// A number that is likelier a label: a leading `0` or `+`, spaces, or too many digits.
    code: bool,
}

impl Evidence {
    fn gather(sample: &Records, column: usize) -> Self {
        let mut seen = Self::default();
        for row in 0..sample.rows() {
            let cell = sample.value(row, column);
            let cell = cell.trim();
            if looks_numeric(cell) {
                seen.number = true;
                seen.code |= is_label(cell)
                    || [Mark::Point, Mark::Comma]
                        .iter()
                        .all(|&mark| parse_f64(cell, Notation::Seen(mark)).is_err());
                let mark = telling_mark(cell);
                seen.point |= mark == Some(Mark::Point);
                seen.comma |= mark == Some(Mark::Comma);
            } else if !is_null(cell) && parse_bool(cell).is_ok() {
                seen.bool = true;
            } else if parse_f64(cell, Notation::Unknown).is_err() {
                seen.text = true;
            }
        }
        seen
    }

    /// One number makes a column numeric. A stray word among numbers is then an error with a
    /// line, where as text it would quietly turn `x + y` into a concatenation.
    fn content(&self) -> Content {
        match self {
            Self { number: false, text: true, .. } => Content::Text,
            Self { number: false, bool: true, .. } => Content::Bools,
            _ => Content::Numbers,
        }
    }
}
