//! The first lines of a table, split by one delimiter, and what they show.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

use super::cell::{is_null, is_quantity, looks_numeric};
use super::layout::{FENCE, in_characters, is_prose, is_spreadsheet_error};
use super::split::{Delimiter, Splitter, line_end, next_line, value};
use super::units::{is_field_format, is_unit};

const SAMPLE_ROWS: usize = 200;

pub struct Sample<'a> {
    pub delimiter: Delimiter,
    /// Those that are not empty.
    pub lines: Vec<Line<'a>>,
    /// The number of cells that rows have.
    pub width: usize,
    /// Which of that many columns hold mostly numbers.
    pub is_numeric: Vec<bool>,
}

/// A record, or a remark. One that does not split counts as one cell.
pub struct Line<'a> {
    /// For a remark, what follows its marker.
    text: &'a str,
    pub cells: Vec<Cow<'a, str>>,
    pub start: usize,
    pub next: usize,
    pub is_remark: bool,
    pub is_malformed: bool,
}

impl<'a> Sample<'a> {
    pub fn new(
        text: &'a str,
        mut start: usize,
        delimiter: Delimiter,
        marker: Option<&str>,
    ) -> Self {
        let (mut lines, mut rows) = (Vec::new(), 0);
        while start < text.len() && rows < SAMPLE_ROWS {
            let mut line = Line::remark(text, start, delimiter, marker)
                .unwrap_or_else(|| Line::record(text, start, delimiter));
            start = line.next;
            // A remark may follow a row's cells.
            let is_marker = |cell: &Cow<str>| delimiter.is_blank() && cell == marker.unwrap_or("#");
            let end = line.cells.iter().position(is_marker).unwrap_or(line.cells.len());
            if line.cells[..end].iter().any(|cell| is_quantity(cell)) {
                line.cells.truncate(end);
            }
            if line.used_width() > 0 {
                rows += usize::from(!line.is_remark);
                lines.push(line);
            }
        }
        let mut sample = Self { delimiter, lines, width: 0, is_numeric: Vec::new() };
        sample.width = sample.usual_width();
        sample.is_numeric = sample.numeric_columns();
        sample
    }

    /// The lines that are no remarks.
    pub fn records(&self) -> impl Iterator<Item = &Line<'a>> {
        self.lines.iter().filter(|line| !line.is_remark)
    }

    /// The records of the usual width.
    pub fn rows(&self) -> impl Iterator<Item = &Line<'a>> {
        self.records().filter(|line| line.cells.len() == self.width)
    }

    /// The commonest number of cells, unless the last two records agree: a preamble may have more
    /// lines than a short table.
    fn usual_width(&self) -> usize {
        let has_numbers = self.records().any(Line::has_number);
        // Between blanks any prose has cells, so it gets no vote.
        let votes = |line: &&Line| !(self.delimiter.is_blank() && has_numbers) || line.has_number();
        let widths: Vec<usize> = self.records().filter(votes).map(|it| it.cells.len()).collect();
        let count = |width| widths.iter().filter(|&&other| other == width).count();
        match widths[..] {
            [.., before, last] if before == last && last > 1 => last,
            _ => widths.iter().copied().max_by_key(|&width| (count(width), width)).unwrap_or(1),
        }
    }

    fn numeric_columns(&self) -> Vec<bool> {
        let mut leads = vec![0_isize; self.width];
        for row in self.rows().filter(|row| row.has_number()) {
            for (lead, cell) in leads.iter_mut().zip(&row.cells).filter(|it| !is_null(it.1)) {
                *lead += if is_quantity(cell) { 1 } else { -1 };
            }
        }
        leads.into_iter().map(|lead| lead > 0).collect()
    }

    /// The cells that `line` has in the columns of numbers.
    fn among_numbers<'l>(&self, line: &'l Line) -> impl Iterator<Item = &'l str> {
        line.cells.iter().zip(&self.is_numeric).filter(|it| *it.1).map(|(cell, _)| &**cell)
    }

    /// The first line that is plainly a row: it has numbers or `NA`, and no word where others have numbers.
    pub fn first_row(&self) -> Option<usize> {
        self.lines.iter().position(|line| {
            !line.is_remark
                && line.cells.len() == self.width
                && self.among_numbers(line).any(|cell| is_quantity(cell) || cell == "NA")
                && self.among_numbers(line).all(|cell| is_null(cell) || is_quantity(cell))
        })
    }

    /// Whether tabs line the cells up: records differ in their empty cells, and in nothing else.
    pub fn has_runs_of_tabs(&self) -> bool {
        let is_alike = |measure: fn(&Line) -> usize| {
            let first = self.records().next().map(measure);
            self.records().all(|line| Some(measure(line)) == first)
        };
        self.delimiter == Delimiter::Byte(b'\t')
            && is_alike(|line| line.filled().count())
            && !is_alike(|line| line.cells.len())
            && !is_alike(|line| line.used_width())
    }

    /// The characters of a line that each column takes, or nothing if they are not lined up.
    pub fn places(&self) -> Vec<Range<usize>> {
        let mut places: Vec<Range<usize>> = Vec::new();
        for row in self.rows() {
            let mut cells = Vec::new();
            // A line of this width has been split before.
            let _ = Splitter::new(row.text, self.delimiter).record(0, |cell| cells.push(cell));
            for (column, cell) in cells.into_iter().take(self.width).enumerate() {
                let cell = in_characters(row.text, cell);
                match places.get_mut(column) {
                    Some(place) => *place = place.start.min(cell.start)..place.end.max(cell.end),
                    None => places.push(cell),
                }
            }
        }
        if places.is_sorted_by(|left, right| left.end <= right.start) { places } else { Vec::new() }
    }

    /// Whether a line under the header describes the columns. A row of data with words for its missing
    /// numbers must not pass for one, so the words have to be units, or at least to differ.
    pub fn is_units_row(&self, line: &Line, follows_units: bool) -> bool {
        if line.is_rule() {
            return self.width > 1 || self.is_numeric[0];
        }
        let is_all = |test: fn(&str) -> bool| line.filled().count() > 1 && line.filled().all(test);
        if is_all(|cell| cell == "-")
            || is_all(is_field_format) && self.delimiter == Delimiter::Byte(b'\t')
        {
            return self.is_numeric.contains(&true);
        }
        if !self.is_numeric.contains(&true) || line.filled().any(is_spreadsheet_error) {
            return false;
        }
        if line.cells.len() != self.width {
            let has_gaps = self.delimiter.is_blank() && !line.filled().any(is_quantity);
            return has_gaps && line.is_mostly_units();
        }
        let words: HashSet<&str> = self.among_numbers(line).filter(|it| !is_null(it)).collect();
        let is_word = |cell: &str| cell.starts_with(char::is_alphabetic);
        let are_labels = self.among_numbers(line).all(is_word) && words.len() > 2;
        !line.has_number()
            && (words.iter().any(|it| is_unit(it))
                || are_labels
                || follows_units && !words.is_empty())
    }

    /// Whether the rows under `header` have one more cell at their start, as R writes them. A decimal
    /// comma or a name with a space also makes rows too long, and must stay an error.
    pub fn has_row_names_under(&self, header: usize) -> bool {
        let line = &self.lines[header];
        let rows: Vec<_> = self.lines[header + 1..].iter().filter(|it| !it.is_remark).collect();
        let Some(first) = rows.first() else { return false };
        let mut names = HashSet::new();
        let is_one_short = line.cells.len() + 1 == self.width
            && rows.iter().all(|row| row.cells.len() == self.width && names.insert(&row.cells[0]))
            && rows.iter().any(|row| row.has_cell(self.width - 1));
        let has_numbers = first.filled().skip(1).any(is_quantity);
        let is_quoted = |line: &Line| line.text.starts_with('"');
        let are_quoted = is_quoted(line) && rows.iter().all(|row| is_quoted(row));
        let number = |row: &Line| row.cells[0].parse::<u32>().ok();
        let are_counted =
            (0..2).any(|first| (first..).zip(&rows).all(|(n, row)| number(row) == Some(n)));
        let is_whole = |row: &Line, column: usize| row.cells[column].parse::<i64>().is_ok();
        let could_be_decimals =
            |column| rows.iter().all(|row| is_whole(row, column - 1) && is_whole(row, column));
        let is_group = |cell: &str| cell.split('.').next().is_some_and(|digits| digits.len() == 3);
        let could_be_thousands = |column: usize| {
            rows.iter().all(|row| is_whole(row, column - 1) && is_group(&row.cells[column]))
        };
        // With a number after it, a name is not the first half of `New York` or `Lee, Ann`.
        let are_plain = self.width > 2
            && rows.len() > 1
            && (are_counted || !self.is_numeric[0] && self.is_numeric[1]);
        is_one_short
            && !line.is_remark
            && !line.filled().any(looks_numeric)
            && (has_numbers || are_quoted && !self.is_numeric[1..].contains(&true))
            && match self.delimiter {
                Delimiter::COMMA => {
                    (are_quoted || are_plain && !(1..self.width).any(could_be_thousands))
                        && !(2..self.width).any(could_be_decimals)
                }
                Delimiter::Byte(_) => are_quoted || self.width > 2,
                // A data frame that is printed has its header indented past the names.
                _ => {
                    let indent = line.text.len() - line.text.trim_start().len();
                    let name_end =
                        first.text.len() - first.text.trim_start().len() + first.cells[0].len();
                    are_quoted || are_plain || indent > name_end || are_counted && self.width > 2
                }
            }
    }
}

impl<'a> Line<'a> {
    pub fn record(text: &'a str, start: usize, delimiter: Delimiter) -> Self {
        let mut cells = Vec::new();
        let rest = &text[start..];
        let end = Splitter::new(rest, delimiter).record(0, |span| cells.push(value(&rest[span])));
        let len = end.as_ref().map_or_else(|_| next_line(rest.as_bytes(), 0), |end| end.next);
        let (text, is_malformed) = (&rest[..len], end.is_err());
        if is_malformed {
            cells = vec![Cow::Borrowed(text)];
        }
        Self { text, cells, start, next: start + len, is_remark: false, is_malformed }
    }

    fn remark(
        text: &'a str,
        start: usize,
        delimiter: Delimiter,
        marker: Option<&str>,
    ) -> Option<Self> {
        let line = text[start..line_end(text.as_bytes(), start)].trim_start();
        let rest = match marker {
            Some("") => return None,
            Some(marker) => line.strip_prefix(marker)?.trim_start_matches(marker),
            // A Campbell logger describes itself on a line of the second kind.
            None if line.starts_with(FENCE) || line.starts_with("\"TOA5\",") => "",
            None if delimiter.is_blank() || is_prose(line) => {
                line.strip_prefix('#')?.trim_start_matches('#')
            }
            None => return None,
        };
        let next = next_line(text.as_bytes(), start);
        Some(Self { start, next, is_remark: true, ..Self::record(rest, 0, delimiter) })
    }

    /// The line as a header of `width` names. Above columns that are lined up with blanks, it may
    /// have units between its names, or commas. In a remark, it may have blanks above any delimiter, and a
    /// label such as `Columns:`.
    pub fn names(&self, width: usize, delimiter: Delimiter) -> Option<Vec<String>> {
        let names_of = |line: &Line| line.cells.iter().map(|it| it.trim().to_owned()).collect();
        let mut readings: Vec<Vec<String>> = vec![names_of(self)];
        if delimiter.is_blank() {
            readings.push(with_units_attached(&readings[0]));
            let text = self.text.trim_end();
            readings.push(names_of(&Line::record(text, 0, Delimiter::WideBlanks)));
            readings.insert(0, names_of(&Line::record(text, 0, Delimiter::COMMA)));
        }
        if self.is_remark {
            let words: Vec<String> = names_of(&Line::record(self.text, 0, Delimiter::Blanks));
            let is_labelled = words.first().is_some_and(|word| word.ends_with(':'));
            readings.extend(
                (self.cells.len() == 1 || is_labelled)
                    .then(|| words[usize::from(is_labelled)..].to_vec()),
            );
        }
        readings.into_iter().find(|names| names.len() == width && !self.is_malformed)
    }

    pub fn text(&self) -> &'a str {
        self.text.trim()
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &**cell).filter(|cell| !cell.is_empty())
    }

    pub fn has_cell(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| !cell.is_empty())
    }

    pub fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Such as `-----  -----`.
    pub fn is_rule(&self) -> bool {
        let is_stroke = |cell: &str| cell.chars().all(|c| "-=_+: ".contains(c));
        self.filled().all(is_stroke) && self.filled().any(|cell| cell.len() > 2)
    }

    pub fn is_mostly_units(&self) -> bool {
        2 * self.filled().filter(|cell| is_unit(cell)).count() > self.filled().count()
    }

    /// Among units, `1` is that of a pure number.
    fn has_number(&self) -> bool {
        self.filled().any(|cell| is_quantity(cell) && !(cell == "1" && self.is_mostly_units()))
    }
}

/// `time (s) x (m)` has two names.
fn with_units_attached(words: &[String]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        let is_open = |name: &str| name.contains(['(', '[']) && !name.contains([')', ']']);
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) || is_open(name) => name.extend([" ", word]),
            _ => names.push(word.clone()),
        }
    }
    names
}
