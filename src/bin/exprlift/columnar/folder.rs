//! A folder of Parquet files, as Spark, Hive and pyarrow write a table.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, StringArray};

use crate::failure::{Failure, Problem, Result};

/// What Hive calls the folder of the rows whose key is null.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";
/// The bound that ends a loop of symbolic links.
const MAX_DEPTH: usize = 16;
/// A table in these formats is its log. Its folder also holds the files of rows that were deleted.
const LOGS: [(&str, &str); 3] =
    [("_delta_log", "Delta Lake"), (".hoodie", "Hudi"), ("metadata/version-hint.text", "Iceberg")];

/// The files in and under `folder`, in the order of their names. Hidden ones and markers such as
/// `_SUCCESS` are no part of the table.
pub fn files(folder: &Path) -> Result<Vec<PathBuf>> {
    if let Some((_, format)) = LOGS.iter().find(|(log, _)| folder.join(log).exists()) {
        let message =
            format!("{} is a table of {format}, whose log cannot be read", folder.display());
        return Err(Problem::new("data", message).hint("export it to Parquet first").into());
    }
    let mut files = Vec::new();
    gather(folder, MAX_DEPTH, &mut files)?;
    Ok(files)
}

fn gather(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    let names =
        fs::read_dir(folder).and_then(|it| it.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = names.map_err(|error| Failure::in_file(folder, &error))?;
    names.sort_by_cached_key(|name| (natural_order(&name.to_string_lossy()), name.clone()));
    for name in names {
        let (text, path) = (name.to_string_lossy(), folder.join(&name));
        if text.starts_with('.') || (text.starts_with('_') && !text.contains('=')) {
            continue;
        } else if !path.is_dir() {
            files.push(path);
        } else if depth == 0 {
            let message = format!("{}: the folders are nested too deeply", path.display());
            return Err(Problem::new("data", message).into());
        } else {
            gather(&path, depth - 1, files)?;
        }
    }
    Ok(())
}

/// A key that puts `part-2` before `part-10`.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| {
        let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
        let digits = if run[0].is_ascii_digit() { run.len() - zeros } else { usize::MAX };
        (digits, run[zeros..].to_vec())
    };
    runs.map(key).collect()
}

/// The columns that folders such as `year=2024` stand for: each one's name, and its value in each file.
pub fn partitions(folder: &Path, files: &[PathBuf]) -> Result<Vec<(String, ArrayRef)>> {
    let pairs_of = |file: &PathBuf| -> Vec<(String, String)> {
        let folders =
            file.parent().and_then(|it| it.strip_prefix(folder).ok()).into_iter().flatten();
        let pair = |name: &str| name.split_once('=').map(|(a, b)| (unescape(a), unescape(b)));
        folders.filter_map(|name| pair(&name.to_string_lossy())).collect()
    };
    let pairs: Vec<_> = files.iter().map(pairs_of).collect();
    let keys = |file: usize| pairs[file].iter().map(|(key, _)| key);
    if let Some(odd) = (1..files.len()).find(|&file| !keys(file).eq(keys(0))) {
        let (odd, first) = (files[odd].display(), files[0].display());
        return Err(
            Problem::new("data", format!("{odd} is partitioned otherwise than {first}")).into()
        );
    }
    let column = |(index, key): (usize, &String)| {
        let texts =
            pairs.iter().map(|it| Some(it[index].1.as_str()).filter(|&it| it != NULL_PARTITION));
        // `007` stays text, since as a number it would lose its zeros.
        let number =
            |text: &str| text.parse::<i64>().ok().filter(|number| number.to_string() == text);
        let values: ArrayRef = if texts.clone().flatten().all(|text| number(text).is_some()) {
            Arc::new(texts.map(|text| text.and_then(number)).collect::<Int64Array>())
        } else {
            Arc::new(texts.collect::<StringArray>())
        };
        (key.clone(), values)
    };
    Ok(keys(0).enumerate().map(column).collect())
}

/// Undoes escapes such as `%20`.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend(b"%".iter().copied().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
