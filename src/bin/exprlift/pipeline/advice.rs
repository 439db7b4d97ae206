//! What a table has to say about a formula that does not compile.

use std::collections::HashSet;

use exprlift::{Compiler, Dialect, Error, ErrorKind};

use super::convert::Conversion;
use super::lookup::Lookup;
use super::shape::Shape;
use crate::failure::Problem;
use crate::request::words;
use crate::table::{Content, Profile};
use crate::variable::Given;

pub struct Advice<'a> {
    pub shape: &'a Shape,
    pub lookup: &'a Lookup,
    pub dialect: Dialect,
    pub source: &'a str,
}

impl Advice<'_> {
    /// The error of `compiler`, whose inputs are `columns` and `scalars`, with notes on the table.
    pub fn on(
        &self,
        error: &Error,
        compiler: &Compiler,
        columns: &[&Conversion],
        scalars: &[Given],
    ) -> Problem {
        let mut problem = Problem::in_formula(error, self.source);
        let note = match error.kind() {
            ErrorKind::UnknownName => {
                let inputs =
                    columns.iter().map(|it| &it.name).chain(scalars.iter().map(|it| &it.name));
                problem.hint = self.suggest_column(error, compiler, inputs);
                problem.notes.push(self.lookup.list());
                self.doubt_header()
            }
            ErrorKind::Type => list_types(columns),
            _ => self.on_keyword(),
        };
        problem.notes.extend(note);
        problem
    }

    /// A note on a keyword in the formula that is also a column's header.
    pub fn on_keyword(&self) -> Option<String> {
        let words: HashSet<_> =
            words(self.dialect, self.source).map(|it| self.dialect.name_key(it)).collect();
        let is_used = |name: &str| words.contains(&self.dialect.name_key(name));
        self.lookup.names().find_map(|name| {
            let keyword = name.strip_suffix('_').filter(|word| self.dialect.is_reserved(word))?;
            let note = || format!("{keyword} is a keyword, so write its column as {name}");
            (is_used(keyword) && !is_used(&name)).then(note)
        })
    }

    /// The library suggests the nearest of the names that it knows, so it is told the other columns.
    fn suggest_column<'n>(
        &self,
        error: &Error,
        compiler: &Compiler,
        inputs: impl Iterator<Item = &'n String>,
    ) -> Option<String> {
        let key = |name: &String| self.dialect.name_key(name).into_owned();
        let mut known: HashSet<_> = inputs.map(key).collect();
        let others = self.lookup.names().filter(|name| known.insert(key(name)));
        let informed = others.fold(compiler.clone(), |compiler, name| compiler.constant(name, 0.0));
        let second =
            informed.compile(self.source).err().filter(|it| it.message() == error.message());
        let hint = second.as_ref().unwrap_or(error).hint()?;
        // The list of columns says more than that of inputs. A remark in brackets may follow that.
        match hint.strip_prefix("the inputs are") {
            Some(list) => Some(list.split_once('(')?.1.trim_end_matches(')').to_owned()),
            None => Some(hint.to_owned()),
        }
    }

    /// A word among a column's numbers may be its real header.
    fn doubt_header(&self) -> Option<String> {
        let Shape::Text { profiles, header_line, .. } = self.shape else { return None };
        let is_mixed = |it: &Profile| it.content == Content::Numbers && it.needs_text;
        let note =
            || format!("line {header_line} is taken as the header; --header-line names another");
        (*header_line > 0 && profiles.iter().any(is_mixed)).then(note)
    }
}

fn list_types(columns: &[&Conversion]) -> Option<String> {
    let types: Vec<_> = columns.iter().map(|it| format!("{}:{:#}", it.name, it.ty)).collect();
    let note =
        || format!("the columns are read as {}; --type NAME=TYPE changes that", types.join(", "));
    (!types.is_empty()).then(note)
}
