//! The names by which a formula reaches the columns of a table.

use std::collections::HashMap;

use crate::dialect::Dialect;
use crate::names;

/// Finds a table's columns by name, although a header may be any text.
///
/// A column's name is the words of its header joined by `_`, with a `c` before a leading digit. A `_`
/// may be added to any name, which sets it apart from a keyword.
///
/// ```
/// use exprlift::{ColumnNames, Dialect};
///
/// let names = ColumnNames::new(Dialect::Gpl, ["Price (EUR)", "2024", "Mod", "Größe"]);
/// assert_eq!(names.find("price_eur"), [0]);
/// assert_eq!([1, 2, 3].map(|column| names.name(column).unwrap()), ["c2024", "Mod_", "Größe"]);
/// ```
#[derive(Clone, Debug)]
pub struct ColumnNames {
    dialect: Dialect,
    names: Vec<String>,
    /// The columns by their header, by their name, and by the name that the ASCII part of their header
    /// gives. Each is consulted only if those before it have no match.
    indexes: [HashMap<String, Vec<usize>>; 3],
}

impl ColumnNames {
    /// The names that formulas in `dialect` have for the columns with these headers.
    pub fn new(dialect: Dialect, headers: impl IntoIterator<Item: AsRef<str>>) -> ColumnNames {
        let mut this = ColumnNames { dialect, names: Vec::new(), indexes: Default::default() };
        for (column, header) in headers.into_iter().enumerate() {
            let name = join_words(header.as_ref(), names::is_part);
            let ascii = join_words(header.as_ref(), |c| c.is_ascii_alphanumeric() || c == '_');
            let keys =
                [header.as_ref(), &name, &ascii].map(|name| dialect.name_key(name).into_owned());
            for (index, key) in this.indexes.iter_mut().zip(keys).filter(|it| !it.1.is_empty()) {
                index.entry(key).or_default().push(column);
            }
            this.names.push(name);
        }
        this
    }

    /// The columns that `name` could mean: one, unless there is none or the name is ambiguous.
    ///
    /// Letter case counts only if it does in the language. Where no column has the name itself, it
    /// may be what is left of a header without its letters outside ASCII, as `T` is of `ΔT`.
    pub fn find(&self, name: &str) -> &[usize] {
        let look_up = |name: &str| {
            let key = self.dialect.name_key(name);
            self.indexes.iter().find_map(|index| index.get(&*key))
        };
        look_up(name).or_else(|| look_up(name.strip_suffix('_')?)).map_or(&[], Vec::as_slice)
    }

    /// The name of a column as a formula must write it, or `None` if its header has no letter or digit.
    pub fn name(&self, column: usize) -> Option<String> {
        let name = self.names.get(column).filter(|name| !name.is_empty())?;
        Some(if self.dialect.is_reserved(name) { format!("{name}_") } else { name.clone() })
    }
}

fn join_words(header: &str, is_in_word: impl Fn(char) -> bool) -> String {
    let words = header.split(|c| !is_in_word(c)).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_");
    if name.starts_with(|c| !names::is_start(c)) { format!("c{name}") } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_finds_the_columns_that_fit_it_best() {
        let headers = ["ΔT", "σT", "Größe (m²)", "Cafe\u{301}", "t 1", "T-1", "σx", "x", "%"];
        let names = ColumnNames::new(Dialect::Gpl, headers);
        for (name, columns) in [
            ("Δt", &[0][..]),
            ("ΣT_", &[1]),
            ("T", &[0, 1]),
            ("GRÖßE_M", &[2]),
            ("Gr_e_m", &[2]),
            ("café", &[3]),
            ("t_1", &[4, 5]),
            ("T 1", &[4]),
            ("x", &[7]),
            ("_", &[]),
        ] {
            assert_eq!(names.find(name), columns, "{name}");
        }
        assert_eq!(names.name(8), None);
    }
}
