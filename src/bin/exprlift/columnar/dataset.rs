//! A table in Parquet: one file, or a folder of them.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{Field, Schema};
use parquet::arrow::parquet_to_arrow_schema;

use super::part::Part;
use super::types::with_extension;
use super::{folder, unless_corrupt};
use crate::failure::{Failure, Problem, Result};

pub struct Dataset {
    /// The table has the columns of this file, and after them those of its folders.
    pub(super) first: Arc<Part>,
    /// Each is opened when its turn comes, so that a table may have any number of them.
    others: Vec<PathBuf>,
    partitions: Vec<ArrayRef>,
    pub schema: Schema,
    pub rows: u64,
    pub notes: Vec<String>,
}

impl Dataset {
    pub fn file(file: File) -> Result<Self> {
        unless_corrupt(|| Self::starting_with(Part::open(file)?, Vec::new()))
    }

    pub fn folder(path: &Path) -> Result<Self> {
        let (mut files, mut strays) = (Vec::new(), Vec::new());
        for file in folder::files(path)? {
            let is_parquet = is_parquet(&file).map_err(|error| Failure::in_file(&file, &error))?;
            if is_parquet { files.push(file) } else { strays.push(file) }
        }
        let Some(first) = files.first() else {
            let message = format!("{} is a folder with no Parquet file", path.display());
            return Err(Problem::new("data", message).into());
        };
        let partitions = folder::partitions(path, &files)?;
        let mut dataset = unless_corrupt(|| Self::starting_with(open_named(first)?, partitions))?;
        dataset.others = files.split_off(1);
        if let [stray, more @ ..] = &strays[..] {
            let more =
                if more.is_empty() { String::new() } else { format!(" and {} more", more.len()) };
            dataset.notes.push(format!("left out what is not Parquet: {}{more}", stray.display()));
        }
        // A file that does not fit is found before any row is written.
        let rows = dataset
            .parts()
            .try_fold(0, |rows: u64, part| part.map(|it| rows.saturating_add(it.rows())));
        Ok(Self { rows: rows?, ..dataset })
    }

    fn starting_with(mut first: Part, mut partitions: Vec<(String, ArrayRef)>) -> Result<Self> {
        let stored =
            parquet_to_arrow_schema(first.file.schema_descr(), first.file.key_value_metadata())?;
        if stored.fields().len() != first.roots.len() {
            return Err(Problem::new("data", "a column is a group with no members").into());
        }
        partitions.retain(|(name, _)| stored.column_with_name(name).is_none());
        first.constants = partitions.iter().map(|(_, values)| values.slice(0, 1)).collect();

        // Another file may have nulls where the first cannot.
        let field = |(column, field): (usize, &Arc<Field>)| {
            let is_nullable = field.is_nullable() || first.name.is_some();
            with_extension(Field::clone(field).with_nullable(is_nullable), first.field(column))
        };
        let mut fields: Vec<_> = stored.fields().iter().enumerate().map(field).collect();
        fields.extend(
            partitions.iter().map(|(name, it)| Field::new(name, it.data_type().clone(), true)),
        );
        let note =
            |name| format!("column {name} has a type that is not known, and keeps only its values");
        Ok(Self {
            schema: Schema::new_with_metadata(fields, stored.metadata().clone()),
            rows: first.rows(),
            notes: first.unknown_types.iter().map(note).collect(),
            first: first.into(),
            others: Vec::new(),
            partitions: partitions.into_iter().map(|(_, values)| values).collect(),
        })
    }

    /// How many of the columns are stored in the files.
    pub(super) fn stored_columns(&self) -> usize {
        self.first.roots.len()
    }

    pub fn has_several_parts(&self) -> bool {
        !self.others.is_empty()
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = Result<Arc<Part>>> + use<> {
        let (first, partitions) = (self.first.clone(), self.partitions.clone());
        let open = move |(path, index): (PathBuf, usize)| {
            let mut part = open_named(&path)?;
            part.constants = partitions.iter().map(|values| values.slice(index, 1)).collect();
            match_columns(&mut part, &first).map_err(|problem| part.locate(problem.into()))?;
            Ok(Arc::new(part))
        };
        let others = self.others.clone().into_iter().zip(1..).map(open);
        [Ok(self.first.clone())].into_iter().chain(others)
    }
}

/// A file that is named as Parquet counts even if it is damaged, so that its rows are not missed in silence.
fn is_parquet(path: &Path) -> io::Result<bool> {
    if path.extension().is_some_and(|it| it == "parquet" || it == "parq" || it == "pq") {
        return Ok(true);
    }
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(4).read_to_end(&mut start)?;
    }
    Ok(start == b"PAR1")
}

fn open_named(path: &Path) -> Result<Part> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Failure::in_file(path, &error))?;
    let part = unless_corrupt(|| Part::open(file)).map_err(|failure| failure.at(&name))?;
    Ok(Part { name: Some(name.into()), ..part })
}

/// Finds the columns of `first` in `part`, where they may stand in another order.
fn match_columns(part: &mut Part, first: &Part) -> Result<(), Problem> {
    let other = first.name.as_deref().unwrap_or_default();
    let refuse =
        |name: &str, what: &str| Problem::new("data", format!("column {name} {what} {other}"));
    let mut places = HashMap::<String, Vec<usize>>::new();
    for (root, field) in part.file.schema().get_fields().iter().enumerate().rev() {
        places.entry(field.name().to_owned()).or_default().push(root);
    }
    let mut take = |name: &str| {
        places.get_mut(name).and_then(Vec::pop).ok_or_else(|| refuse(name, "is missing, and is in"))
    };
    let names = first.file.schema().get_fields().iter().map(|field| field.name());
    part.roots = names.map(&mut take).collect::<Result<_, _>>()?;
    if let Some(&root) = places.values().flatten().min() {
        return Err(refuse(part.file.schema().get_fields()[root].name(), "is not in"));
    }
    let kinds = |part: &Part, column| -> Vec<_> {
        part.leaves(column)
            .map(|leaf| part.file.schema_descr().column(leaf).physical_type())
            .collect()
    };
    match (0..part.roots.len()).find(|&column| kinds(part, column) != kinds(first, column)) {
        Some(column) => Err(refuse(part.field(column).name(), "has another type in")),
        None => Ok(()),
    }
}
