//! Judges from the first rows what each column holds and how it writes numbers.

use super::amount::Amount;
use super::cell::{
    Mark, Notation, is_grouped, is_label, is_null, looks_numeric, parse_bool, parse_f64,
    telling_mark, without_percent_sign,
};
use super::layout::Layout;
use super::records::Records;
use super::split::Delimiter;

/// What a column holds. A formula may want the last three as text, or else as what they stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Numbers,
    Bools,
    Text,
    /// Such as `$10.00` and `(3.00)`.
    Amounts,
    Percentages,
    /// Fortran's `T` and `F`.
    Letters,
}

/// What the first rows say about a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    pub content: Content,
    pub notation: Notation,
    /// Whether the cells could lose something if they were stored as `content` says: `007` would, and
    /// a column that is empty so far could go on with anything.
    pub needs_text: bool,
    pub mixes_currencies: bool,
    pub has_percentages: bool,
}

/// A profile for each column.
pub fn profiles(sample: &Records, layout: &Layout, declared: Option<Mark>) -> Vec<Profile> {
    let columns: Vec<Evidence> =
        (0..layout.headers.len()).map(|column| Evidence::gather(sample, column)).collect();
    let any_point = columns.iter().any(|column| column.point);
    let any_comma = columns.iter().any(|column| column.comma);
    // A column that proves nothing itself follows the other columns, or else the delimiter.
    let usual = match (layout.delimiter, any_point, any_comma) {
        (Delimiter::COMMA, _, _) | (_, true, false) => Notation::Seen(Mark::Point),
        (_, false, true) => Notation::Seen(Mark::Comma),
        (Delimiter::Byte(b';'), _, _) | (_, true, true) => Notation::Unknown,
        (_, false, false) => Notation::Seen(Mark::Point),
    };
    // Once a file groups the thousands of one number beyond doubt, `1,234` is clear too.
    let any_grouped = columns.iter().any(|column| column.grouped);
    let notation = |column: &Evidence| {
        // Money is grouped so often that `1.200 €` must not be read by the delimiter alone.
        let has_currency = column.currency.is_some();
        let may_group = any_grouped || has_currency;
        let (point, comma) = match (column.point, column.comma) {
            (false, false) => (any_point, any_comma),
            own => own,
        };
        match (declared, point, comma) {
            (Some(mark), ..) => Notation::Declared(mark),
            (_, true, false) if may_group => Notation::Declared(Mark::Point),
            (_, false, true) if may_group => Notation::Declared(Mark::Comma),
            _ if column.point => Notation::Seen(Mark::Point),
            _ if column.comma => Notation::Seen(Mark::Comma),
            _ if has_currency => Notation::Unknown,
            _ => usual,
        }
    };
    let profile = |column: &Evidence| Profile {
        content: column.content(),
        notation: notation(column),
        needs_text: column.words + column.letters + column.amounts + column.percentages > 0
            || column.code
            || column.grouped
            || column.number == column.bool,
        mixes_currencies: column.mixes_currencies,
        has_percentages: column.percentages > 0,
    };
    columns.iter().map(profile).collect()
}

/// The kinds of cell that a column was seen to hold.
#[derive(Default)]
struct Evidence {
    number: bool,
    bool: bool,
    words: usize,
    letters: usize,
    amounts: usize,
    percentages: usize,
    point: bool,
    comma: bool,
    /// A number with grouped thousands and a decimal mark, such as `1,200.50`.
    grouped: bool,
    /// A number that is likelier a label: a leading `0` or `+`, spaces, or too many digits.
    code: bool,
    currency: Option<String>,
    mixes_currencies: bool,
}

impl Evidence {
    fn gather(sample: &Records, column: usize) -> Self {
        let mut seen = Self::default();
        (0..sample.rows()).for_each(|row| seen.add(sample.value(row, column).trim()));
        seen
    }

    fn add(&mut self, cell: &str) {
        if looks_numeric(cell) {
            self.number = true;
            let fails = |mark| parse_f64(cell, Notation::Seen(mark)).is_err();
            self.code |= is_label(cell) || fails(Mark::Point) && fails(Mark::Comma);
            self.add_marks(cell);
        } else if matches!(cell, "T" | "F") {
            self.letters += 1;
        } else if cell.len() > 1 && !is_null(cell) && parse_bool(cell).is_ok() {
            self.bool = true;
        } else if let Some(amount) = Amount::parse(cell) {
            self.amounts += 1;
            self.add_marks(amount.digits);
            if let Some(currency) = amount.currency {
                self.mixes_currencies |= self.currency.get_or_insert(currency.into()) != currency;
            }
        } else if let Some(number) = without_percent_sign(cell) {
            self.percentages += 1;
            self.add_marks(&number);
        } else if parse_f64(cell, Notation::Unknown).is_err() {
            self.words += 1;
        }
    }

    fn add_marks(&mut self, number: &str) {
        let is_new = (!self.point && number.contains('.'))
            || !number.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
        if let Some(mark) = is_new.then(|| telling_mark(number)).flatten() {
            self.point |= mark == Mark::Point;
            self.comma |= mark == Mark::Comma;
            self.grouped |= is_grouped(number, mark);
        }
    }

    /// One number makes a column numeric. A stray word among numbers is then an error with a
    /// line, where as text it would quietly turn `x + y` into a concatenation.
    fn content(&self) -> Content {
        let words = self.words + self.letters;
        match self {
            Self { number: true, .. } => Content::Numbers,
            Self { percentages: count @ 1.., .. } if *count >= words => Content::Percentages,
            Self { amounts: count @ 1.., .. } if *count >= words => Content::Amounts,
            Self { words: 1.., .. } => Content::Text,
            Self { letters: 1.., .. } => Content::Letters,
            Self { bool: true, .. } => Content::Bools,
            _ => Content::Numbers,
        }
    }
}
