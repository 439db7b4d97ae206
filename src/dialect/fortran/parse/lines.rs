//! Cuts a text into statements, by the rules of one source form.
//!
//! Comments, labels and continuation marks end here. What is left of a statement is a [`Line`], which
//! remembers where in the text each of its bytes came from.

use std::ops::Range;

use crate::error::{Error, ErrorKind, Span, Warning};

/// A label has up to this many digits, which in fixed form are the columns before the mark.
const LABEL_COLUMNS: usize = 5;
/// A statement has columns 7 to 72 of a card.
const STATEMENT_COLUMNS: usize = 66;
/// Columns 73 to 80 hold the card's number.
const SEQUENCE_COLUMNS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Free,
    /// Fixed form, in which a line ends at column 72.
    Cards,
    /// Fixed form with lines of any length.
    Wide,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub number: u32,
    pub span: Span,
}

/// One statement, with its continuation lines joined.
#[derive(Default)]
pub struct Line {
    pub label: Option<Label>,
    pub text: String,
    offsets: Vec<u32>,
    pub fault: Option<Error>,
}

impl Line {
    /// Where some bytes of the line, at least one, stand in the whole text.
    pub fn span(&self, bytes: Range<usize>) -> Span {
        Span::new(self.offsets[bytes.start] as usize..self.offsets[bytes.end - 1] as usize + 1)
    }

    /// Whether anything was left out just before this byte.
    pub fn has_gap(&self, at: usize) -> bool {
        self.offsets.get(at).is_some_and(|&offset| offset != self.offsets[at - 1] + 1)
    }

    /// Drops the blanks outside strings, which mean nothing in fixed form.
    pub fn squeeze(&mut self) {
        let (text, offsets) = (std::mem::take(&mut self.text), std::mem::take(&mut self.offsets));
        let mut quote = None;
        for (at, character) in text.char_indices() {
            quote = quote_after(quote, character);
            if quote.is_some() || !character.is_whitespace() {
                self.push(offsets[at] as usize, character);
            }
        }
    }

    fn push(&mut self, offset: usize, character: char) {
        self.text.push(character);
        self.offsets.extend((offset..offset + character.len_utf8()).map(|offset| offset as u32));
    }

    /// Adds blanks that the text does not have.
    fn pad(&mut self, count: usize) {
        let Some(&last) = self.offsets.last() else { return };
        self.text.extend(std::iter::repeat_n(' ', count));
        self.offsets.resize(self.text.len(), last);
    }

    /// Takes the label from the start of a statement in free form.
    fn take_label(&mut self) {
        let start = self.text.len() - self.text.trim_start().len();
        let rest = self.text[start..].trim_start_matches(|next: char| next.is_ascii_digit());
        let end = self.text.len() - rest.len();
        if (1..=LABEL_COLUMNS).contains(&(end - start))
            && rest.starts_with(char::is_whitespace)
            && rest.trim_start().starts_with(char::is_alphabetic)
        {
            let number = self.text[start..end].parse().unwrap_or_default();
            self.label = Some(Label { number, span: self.span(start..end) });
            self.text.drain(..end);
            self.offsets.drain(..end);
        }
    }
}

/// The quote of the string that is open after `character`.
pub fn quote_after(open: Option<char>, character: char) -> Option<char> {
    match open {
        None => Some(character).filter(|quote| matches!(quote, '\'' | '"')),
        Some(quote) => open.filter(|_| quote != character),
    }
}

/// A text, as statements.
#[derive(Default)]
pub struct Lines {
    pub lines: Vec<Line>,
    pub warnings: Vec<Warning>,
    /// Whether some statement went on past column 72, and lost what stood there.
    pub is_cut: bool,
    /// Whether one went on past column 80 too, so that the text cannot have come from cards.
    pub outruns_cards: bool,
}

pub fn split(source: &str, layout: Layout) -> Lines {
    let mut splitter = Splitter {
        layout,
        done: Lines::default(),
        line: Line::default(),
        quote: None,
        hollerith: 0,
        ampersand: None,
    };
    let text = source.strip_prefix('\u{feff}').unwrap_or(source);
    let mut offset = source.len() - text.len();
    for row in text.split(['\n', '\r']) {
        match layout {
            Layout::Free => splitter.free_row(offset, row),
            Layout::Cards | Layout::Wide => splitter.fixed_row(offset, row),
        }
        offset += row.len() + 1;
    }
    if let Some(at) = splitter.ampersand.filter(|&at| !source[at..].contains(['\n', '\r'])) {
        splitter.refuse(at..at + 1, MISPLACED_AMPERSAND);
    }
    splitter.finish();
    splitter.done
}

pub const MISPLACED_AMPERSAND: &str =
    "`&` continues a line, so it must end one that another follows";

struct Splitter {
    layout: Layout,
    done: Lines,
    line: Line,
    quote: Option<char>,
    /// How many characters of a constant such as `5HHELLO` are still to come.
    hollerith: usize,
    /// Where the `&` stands that continues the line.
    ampersand: Option<usize>,
}

impl Splitter {
    fn free_row(&mut self, offset: usize, row: &str) {
        let code = row.trim_start();
        if code.is_empty() || code.starts_with('!') {
            return;
        }
        let mut body = row;
        if self.ampersand.take().is_some() {
            match code.strip_prefix('&') {
                Some(rest) => body = rest,
                None => self.line.pad(usize::from(self.quote.is_none())),
            }
        }
        self.scan(offset + row.len() - body.len(), body);
        if self.ampersand.is_none() {
            self.finish();
        }
    }

    fn fixed_row(&mut self, offset: usize, row: &str) {
        let (field, mark, rest) = fields(row);
        let width = if self.layout == Layout::Cards { STATEMENT_COLUMNS } else { usize::MAX };
        let (body, tail) = split_at_column(rest, width);
        let is_continuation = mark.is_some_and(|mark| !mark.is_whitespace() && mark != '0');
        let start = format!("{field}{body}");
        let is_remark = field.trim_start().starts_with('!')
            || (!is_continuation && start.trim_start().chars().next().is_none_or(|c| c == '!'));
        if row.starts_with(['C', 'c', '*']) || is_remark {
            return;
        }

        let digits: String = field.split_whitespace().collect();
        let label = offset..offset + field.trim_end().len();
        if !is_continuation || !digits.is_empty() {
            self.finish();
        }
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            self.refuse(label, "in fixed form, columns 1 to 5 hold nothing but a label");
        } else if is_continuation && self.line.text.is_empty() {
            let end = offset + row.len() - rest.len();
            self.refuse(offset..end, "column 6 marks a continuation, but no line is continued");
        } else if let Ok(number) = digits.parse() {
            self.line.label = Some(Label { number, span: Span::new(label) });
        }

        let start = offset + row.len() - rest.len();
        if self.scan(start, body) {
            self.drop_tail(start + body.len(), tail.trim_end());
        }
        // A card has blanks up to its last column, and they count inside a string.
        let blanks = STATEMENT_COLUMNS.saturating_sub(body.chars().count());
        self.hollerith = self.hollerith.saturating_sub(blanks);
        self.line.pad(if self.quote.is_some() { blanks } else { 1 });
    }

    /// Takes note of what stands past column 72.
    fn drop_tail(&mut self, offset: usize, tail: &str) {
        let code = tail.split('!').next().unwrap_or_default().trim_end();
        if code.is_empty() || code == "&" {
            return;
        }
        self.done.is_cut = true;
        self.done.outruns_cards |= code.chars().count() > SEQUENCE_COLUMNS;
        let could_be_number = code.chars().count() > SEQUENCE_COLUMNS / 2
            && code.chars().all(|next| next.is_alphanumeric() || next == ' ');
        if !could_be_number {
            self.done.warnings.push(Warning {
                span: Span::new(offset..offset + code.len()),
                message: "in fixed form, what stands past column 72 is ignored".into(),
                hint: "continue the statement on the next line, with a mark in column 6".into(),
            });
        }
    }

    /// Adds the code of one row, which starts at `offset`. Says whether the row was code to its end.
    fn scan(&mut self, offset: usize, body: &str) -> bool {
        for (at, character) in body.char_indices() {
            let (is_code, rest) = (self.quote.is_none(), &body[at + character.len_utf8()..]);
            match character {
                _ if self.hollerith > 0 => self.hollerith -= 1,
                '!' if is_code => {
                    self.comment(offset + at, rest);
                    return false;
                }
                ';' if is_code => self.finish(),
                '&' if self.layout == Layout::Free
                    && rest.trim_start().chars().next().is_none_or(|c| is_code && c == '!') =>
                {
                    self.ampersand = Some(offset + at);
                    return false;
                }
                'H' | 'h' if is_code && self.begin_hollerith(offset + at) => {}
                _ => {
                    self.quote = quote_after(self.quote, character);
                    self.line.push(offset + at, character);
                }
            }
        }
        true
    }

    fn comment(&mut self, offset: usize, rest: &str) {
        if rest.starts_with('=') && !rest.starts_with("==") && !self.line.text.trim().is_empty() {
            self.done.warnings.push(Warning {
                span: Span::new(offset..offset + 2),
                message: "`!` starts a comment".into(),
                hint: "write `/=` or `.NE.`".into(),
            });
        }
    }

    /// If the `H` at `offset` follows a count, makes the two an empty string, and drops what they
    /// count. Such constants are messages for error handlers, which need only be passed over.
    fn begin_hollerith(&mut self, offset: usize) -> bool {
        let text = &self.line.text;
        let before = text.trim_end_matches(|last: char| last.is_ascii_digit());
        let Ok(count) = text[before.len()..].parse() else { return false };
        let is_data = text.trim_start().get(..4).is_some_and(|w| w.eq_ignore_ascii_case("DATA"));
        let is_operand = before.trim_end().ends_with(['(', ',', '/', '='])
            || (is_data && before.trim_end().ends_with('*'));
        if self.layout == Layout::Free || !is_operand {
            return false;
        }
        let (len, start) = (before.len(), self.line.offsets[before.len()] as usize);
        self.line.text.truncate(len);
        self.line.offsets.truncate(len);
        self.line.push(start, '\'');
        self.line.push(offset, '\'');
        self.hollerith = count;
        true
    }

    fn refuse(&mut self, bytes: Range<usize>, message: &str) {
        self.line.fault.get_or_insert_with(|| ErrorKind::Syntax.at(Span::new(bytes), message));
    }

    fn finish(&mut self) {
        let mut line = std::mem::take(&mut self.line);
        (self.quote, self.hollerith) = (None, 0);
        if self.layout == Layout::Free {
            line.take_label();
        }
        if !line.text.trim().is_empty() || line.label.is_some() || line.fault.is_some() {
            self.done.lines.push(line);
        }
    }
}

/// A row in fixed form: its label, its mark, and the rest. A tab among the first columns ends the
/// label, and a digit after it is a mark.
fn fields(row: &str) -> (&str, Option<char>, &str) {
    let (field, rest) = split_at_column(row, LABEL_COLUMNS);
    let tab = field.find('\t').or(rest.starts_with('\t').then_some(field.len()));
    let (field, rest) = tab.map_or((field, rest), |at| (&row[..at], &row[at + 1..]));
    let mark = rest.chars().next().filter(|mark| tab.is_none() || matches!(mark, '1'..='9'));
    (field, mark, &rest[mark.map_or(0, char::len_utf8)..])
}

fn split_at_column(row: &str, columns: usize) -> (&str, &str) {
    row.split_at(row.char_indices().nth(columns).map_or(row.len(), |(at, _)| at))
}
