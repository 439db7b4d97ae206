//! The names by which a formula reaches columns.

use std::collections::HashMap;

use super::error::{TableError, excerpt};

/// The name of the column with this header: `Price (EUR)` is `Price_EUR`, and `2024` is `c2024`.
pub fn identifier(header: &str) -> String {
    let words = header.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    if name.starts_with(|c: char| c.is_ascii_digit()) { format!("c{name}") } else { name }
}

/// Finds columns by name, in any letter case.
pub struct Names<'a> {
    headers: &'a [String],
    columns: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    pub fn new(headers: &'a [String]) -> Self {
        let mut columns = HashMap::<_, Vec<_>>::new();
        for (column, header) in headers.iter().enumerate() {
            columns.entry(identifier(header).to_ascii_lowercase()).or_default().push(column);
        }
        Self { headers, columns }
    }

    /// Gives `name` to the column that has exactly this header, or else this number.
    pub fn assign(&mut self, name: &str, header: &str) -> Result<(), TableError> {
        let mut found: Vec<usize> = self.positions(|other| other == header);
        if found.is_empty() {
            found = self.positions(|other| other.to_lowercase() == header.to_lowercase());
        }
        if found.is_empty() {
            let numbers = 1..=self.headers.len();
            found.extend(header.parse().ok().filter(|n| numbers.contains(n)).map(|n| n - 1));
        }
        if found.is_empty() {
            return Err(TableError::new(format!("no column has the header `{}`", excerpt(header))));
        }
        self.columns.insert(name.to_ascii_lowercase(), found);
        Ok(())
    }

    /// The column called `name`. A `_` may be added to any name, which sets it apart from a keyword.
    pub fn find(&self, name: &str) -> Result<Option<usize>, TableError> {
        let key = name.to_ascii_lowercase();
        let found = self.columns.get(&key).or_else(|| self.columns.get(key.strip_suffix('_')?));
        match found.map_or(&[][..], Vec::as_slice) {
            [] => Ok(None),
            &[column] => Ok(Some(column)),
            &[first, second, ..] => {
                let show = |n: usize| format!("{} (`{}`)", n + 1, excerpt(&self.headers[n]));
                let cause = format!("{name} could be column {} or {}", show(first), show(second));
                Err(TableError::new(cause).remedy(format!(
                    "choose one by its number or its exact header, as in --column {name}={}",
                    first + 1
                )))
            }
        }
    }

    fn positions(&self, matches: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.headers.len()).filter(|&column| matches(&self.headers[column])).collect()
    }
}
