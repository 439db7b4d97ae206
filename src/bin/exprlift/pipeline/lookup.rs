//! Finds the column that the user means, in a formula or in a flag.

use std::collections::HashMap;

use exprlift::{ColumnNames, Dialect};

use super::shape::Shape;
use crate::args::Reading;
use crate::failure::Problem;
use crate::table::excerpt;

pub struct Lookup {
    dialect: Dialect,
    headers: Vec<String>,
    /// 0 if the headers stand on no line.
    header_line: u64,
    names: ColumnNames,
    /// The names of `--column`, by their key.
    assigned: HashMap<String, Vec<usize>>,
}

impl Lookup {
    pub fn new(shape: &Shape, dialect: Dialect, reading: &Reading) -> Result<Self, Problem> {
        let headers = shape.headers().to_vec();
        let header_line =
            if let Shape::Text { header_line, .. } = shape { *header_line } else { 0 };
        let names = ColumnNames::new(dialect, &headers);
        let mut lookup = Self { dialect, headers, header_line, names, assigned: HashMap::new() };
        for (name, header) in &reading.columns {
            let columns = lookup.with_header(header);
            if columns.is_empty() {
                let message = format!("no column has the header `{}`", excerpt(header));
                return Err(Problem::new("data", message).note(lookup.list()));
            }
            lookup.assigned.insert(dialect.name_key(name).into_owned(), columns);
        }
        Ok(lookup)
    }

    pub fn header(&self, column: usize) -> &str {
        &self.headers[column]
    }

    /// The column that a formula calls `name`.
    pub fn find(&self, name: &str) -> Result<Option<usize>, Problem> {
        let assigned = |name: &str| self.assigned.get(&*self.dialect.name_key(name));
        let found = self.names.find(name);
        let without_mark = || assigned(name.strip_suffix('_').filter(|_| found.is_empty())?);
        self.only(name, assigned(name).or_else(without_mark).map_or(found, Vec::as_slice))
    }

    /// The column that a flag calls `word`, which may also be its exact header or its number.
    pub fn find_loosely(&self, word: &str) -> Result<Option<usize>, Problem> {
        let is_assigned = self.assigned.contains_key(&*self.dialect.name_key(word));
        if let (false, &[column]) = (is_assigned, &self.positions(|header| header == word)[..]) {
            return Ok(Some(column));
        }
        let as_name = ColumnNames::new(self.dialect, [word]).name(0).unwrap_or_default();
        match self.find(word)? {
            None => self
                .find(&as_name)?
                .map_or_else(|| self.only(word, &self.with_header(word)), |it| Ok(Some(it))),
            found => Ok(found),
        }
    }

    /// The name of a column as a formula must write it, or else its number.
    pub fn name(&self, column: usize) -> String {
        self.names.name(column).unwrap_or_else(|| (column + 1).to_string())
    }

    /// The names of the columns that have one.
    pub fn names(&self) -> impl Iterator<Item = String> {
        (0..self.headers.len()).filter_map(|column| self.names.name(column))
    }

    /// Whether `name` reaches its column only by leaving out letters, as `T` does `ΔT`.
    pub fn drops_letters(&self, name: &str, column: usize) -> bool {
        let has_other_letters =
            self.headers[column].contains(|c: char| c.is_alphabetic() && !c.is_ascii());
        has_other_letters
            && name.is_ascii()
            && !self.assigned.contains_key(&*self.dialect.name_key(name))
    }

    pub fn list(&self) -> String {
        let names: Vec<_> = self.names().collect();
        let list = format!("the columns are {}", names.join(", "));
        match self.headers.len() - names.len() {
            0 => list,
            unnamed => format!("{list}, and {unnamed} that --column NAME=NUMBER can name"),
        }
    }

    /// The columns with exactly this header, or else in another case, or else the one of this number.
    fn with_header(&self, header: &str) -> Vec<usize> {
        let mut found = self.positions(|other| other == header);
        if found.is_empty() {
            found = self.positions(|other| other.to_lowercase() == header.to_lowercase());
        }
        if found.is_empty() {
            let numbers = 1..=self.headers.len();
            found.extend(header.parse().ok().filter(|n| numbers.contains(n)).map(|n| n - 1));
        }
        found
    }

    fn positions(&self, matches: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.headers.len()).filter(|&column| matches(&self.headers[column])).collect()
    }

    fn only(&self, name: &str, columns: &[usize]) -> Result<Option<usize>, Problem> {
        let &[first, second, ..] = columns else { return Ok(columns.first().copied()) };
        let show = |n: usize| format!("{} (`{}`)", n + 1, excerpt(&self.headers[n]));
        let cause = format!("{name} could be column {} or {}", show(first), show(second));
        let hint = format!(
            "choose one by its number or its exact header, as in --column {name}={}",
            first + 1
        );
        let problem = Problem::new("data", cause).hint(hint);
        Err(if self.header_line > 0 {
            problem.at(&format!("line {}", self.header_line))
        } else {
            problem
        })
    }
}
