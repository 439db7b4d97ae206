//! The names that a formula and its filter take values for.

use std::cell::LazyCell;
use std::collections::HashMap;

use crate::{ColumnNames, Dialect};

pub(super) struct Variables {
    dialect: Dialect,
    /// As first spelled. Those that need a value come first. The language has one for the others.
    pub names: Vec<String>,
    pub required: usize,
    /// The place of each in `names`, by its key.
    places: HashMap<String, usize>,
}

impl Variables {
    pub fn new(dialect: Dialect) -> Variables {
        Variables { dialect, names: Vec::new(), required: 0, places: HashMap::new() }
    }

    /// Gives the place of a name, which may be known already. The required ones must be added first.
    pub fn add(&mut self, name: String, is_required: bool) -> usize {
        *self.places.entry(self.dialect.name_key(&name).into_owned()).or_insert_with(|| {
            self.required += usize::from(is_required);
            self.names.push(name);
            self.names.len() - 1
        })
    }

    /// The place of a name, in any of its spellings.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        const FEW: usize = 8;
        let as_spelled = self.names.iter().take(FEW).position(|own| own == name);
        as_spelled.or_else(|| self.places.get(&*self.dialect.name_key(name)).copied())
    }

    /// For each variable, the columns that it could mean: those of its very name, or else those that have
    /// it by the rule for odd headers.
    pub fn candidates(&self, headers: &[String]) -> Vec<Vec<usize>> {
        let mut found = vec![Vec::new(); self.names.len()];
        for (column, header) in headers.iter().enumerate() {
            self.place_of(header).into_iter().for_each(|place| found[place].push(column));
        }
        let odd_names = LazyCell::new(|| ColumnNames::new(self.dialect, headers));
        for (columns, name) in found.iter_mut().zip(&self.names[..self.required]) {
            if columns.is_empty() {
                columns.extend(odd_names.find(name));
            }
        }
        found
    }

    /// How a formula writes the name of a column, if it can.
    pub fn spelling(&self, header: &str) -> Option<String> {
        ColumnNames::new(self.dialect, [header]).name(0)
    }
}
