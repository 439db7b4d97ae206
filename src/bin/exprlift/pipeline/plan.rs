//! Decides the format of the output, and which columns it has.

use std::collections::HashSet;
use std::path::Path;

use exprlift::Type;

use super::lookup::Lookup;
use super::shape::Shape;
use crate::args::{Format, Writing};
use crate::columnar::{Cut, Dataset};
use crate::failure::{Failure, Problem, Result};
use crate::files::Codec;
use crate::table::cell::{Mark, Notation};
use crate::table::write::Style;

/// Those of formats that plain CSV must not pass for.
const FOREIGN_EXTENSIONS: &str = "xls xlsx ods json jsonl ndjson orc avro h5 npy bz2 xz zip";

pub struct Plan {
    pub form: Form,
    pub codec: Option<Codec>,
    pub columns: Vec<Written>,
}

#[derive(Clone, Copy)]
pub enum Form {
    Text(Style),
    Parquet,
    Arrow,
    Arrows,
}

/// A column of the output.
pub struct Written {
    pub header: String,
    pub slot: Slot,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Input(usize),
    Result(usize, Type),
}

impl Plan {
    /// A table of `results` alone.
    pub fn alone(writing: &Writing, shape: &Shape, results: &[(String, Type)]) -> Result<Self> {
        let written = |(index, (name, ty)): (usize, &(String, Type))| Written {
            header: name.clone(),
            slot: Slot::Result(index, *ty),
        };
        let (form, codec) = form_of(writing, shape)?;
        let plan = Self { form, codec, columns: results.iter().enumerate().map(written).collect() };
        plan.check_headers()?;
        Ok(plan)
    }

    /// The input's columns with `results`, as `--select` and `--overwrite` arrange them.
    pub fn beside(
        writing: &Writing,
        shape: &Shape,
        lookup: &Lookup,
        results: &[(String, Type)],
    ) -> Result<Self> {
        let mut plan = Self::alone(writing, shape, results)?;
        let mut added = std::mem::take(&mut plan.columns);
        let copied = |(column, header): (usize, &String)| Written {
            header: header.clone(),
            slot: Slot::Input(column),
        };
        plan.columns = shape.headers().iter().enumerate().map(copied).collect();
        if writing.overwrite {
            added = plan.overwrite(added, lookup)?;
        }
        plan.columns.extend(added);
        if !writing.select.is_empty() {
            plan.select(&writing.select, shape.headers().len(), lookup)?;
        }
        plan.check_headers()?;
        Ok(plan)
    }

    /// The columns of the input that are written.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.columns
            .iter()
            .filter_map(|it| if let Slot::Input(column) = it.slot { Some(column) } else { None })
    }

    /// Which of those have to be decoded, and how the input may be cut.
    pub fn needs(&self, dataset: Option<&Dataset>) -> (Vec<usize>, Cut) {
        match (self.form, dataset) {
            (Form::Parquet, Some(dataset)) => {
                (self.inputs().filter(|&column| !dataset.stores(column)).collect(), Cut::RowGroups)
            }
            _ => (self.inputs().collect(), Cut::Spans),
        }
    }

    /// Puts each result in the place of the column of its name, and gives back the others.
    fn overwrite(
        &mut self,
        results: Vec<Written>,
        lookup: &Lookup,
    ) -> Result<Vec<Written>, Problem> {
        let (count, mut others) = (results.len(), Vec::new());
        for result in results {
            let column =
                lookup.find_loosely(&result.header)?.map(|column| &mut self.columns[column]);
            match column.filter(|column| matches!(column.slot, Slot::Input(_))) {
                Some(column) => column.slot = result.slot,
                None => others.push(result),
            }
        }
        if others.len() == count {
            let message = format!("there is no column `{}` to overwrite", others[0].header);
            return Err(Problem::new("unknown_name", message)
                .note(lookup.list())
                .hint("name one with --as"));
        }
        Ok(others)
    }

    /// Keeps the columns that `words` name, in their order, and after them the results that they do not.
    /// The first `width` places are those of the input's columns.
    fn select(&mut self, words: &[String], width: usize, lookup: &Lookup) -> Result<(), Problem> {
        let mut places = Vec::new();
        for word in words.iter().map(|word| word.trim()) {
            let result =
                (width..self.columns.len()).find(|&place| self.columns[place].header == word);
            let message = || format!("--select names {word}, which is no column");
            let missing = || Problem::new("unknown_name", message()).note(lookup.list());
            places.push(result.map_or_else(|| lookup.find_loosely(word)?.ok_or_else(missing), Ok)?);
        }
        let is_result = |place: &usize| matches!(self.columns[*place].slot, Slot::Result(..));
        places.extend((0..self.columns.len()).filter(is_result));
        let mut columns: Vec<_> = self.columns.drain(..).map(Some).collect();
        self.columns = places.into_iter().filter_map(|place| columns[place].take()).collect();
        Ok(())
    }

    /// A second column of the same name would hide the first from most readers.
    fn check_headers(&self) -> Result<(), Problem> {
        let (copied, results): (Vec<_>, Vec<_>) =
            self.columns.iter().partition(|column| matches!(column.slot, Slot::Input(_)));
        let mut taken: HashSet<_> = copied.iter().map(|column| &column.header).collect();
        match results.iter().find(|result| !taken.insert(&result.header)) {
            Some(Written { header, .. }) => {
                Err(Problem::new("data", format!("there is already a column `{header}`"))
                    .hint("give the result another name with --as, or pass --overwrite"))
            }
            None => Ok(()),
        }
    }
}

fn form_of(writing: &Writing, shape: &Shape) -> Result<(Form, Option<Codec>)> {
    let extension =
        |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let path = writing.file().unwrap_or(Path::new(""));
    let codec = match extension(path).as_str() {
        "gz" | "gzip" => Some(Codec::Gzip),
        "zst" | "zstd" => Some(Codec::Zstd),
        _ => None,
    };
    let inner = if codec.is_some() { extension(&path.with_extension("")) } else { extension(path) };
    let text = |delimiter, decimal| {
        Form::Text(Style { delimiter, decimal, guards_formulas: !writing.no_formula_guard })
    };
    let form = match (writing.to.map_or_else(|| format_of(&inner), Ok)?, shape) {
        (Format::Csv, _) => text(b',', Mark::Point),
        (Format::Tsv, _) => text(b'\t', Mark::Point),
        (Format::Same, Shape::Text { layout, profiles, .. }) => {
            let is_comma =
                |it| matches!(it, Notation::Seen(Mark::Comma) | Notation::Declared(Mark::Comma));
            let has_commas = profiles.iter().any(|profile| is_comma(profile.notation));
            text(layout.delimiter.byte(), if has_commas { Mark::Comma } else { Mark::Point })
        }
        (Format::Same, &Shape::Columnar { format, .. }) | (format, _) => match format {
            Format::Parquet => Form::Parquet,
            Format::Arrow => Form::Arrow,
            _ => Form::Arrows,
        },
    };
    Ok((form, writing.compress.or(codec)))
}

fn format_of(extension: &str) -> Result<Format> {
    Ok(match extension {
        "tsv" | "tab" => Format::Tsv,
        "parquet" | "pq" => Format::Parquet,
        "arrow" | "feather" | "ipc" => Format::Arrow,
        "arrows" => Format::Arrows,
        foreign if FOREIGN_EXTENSIONS.split(' ').any(|known| known == foreign) => {
            return Err(Failure::usage(format!(
                "a .{foreign} file cannot be written; --to chooses a format"
            )));
        }
        _ => Format::Csv,
    })
}
