//! What is doubtful in a formula or its data, told through Python's `warnings` once for each formula.

use std::collections::HashSet;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyString;

use super::error::span_converter;
use super::variants::Variant;
use crate::Formula;

/// The fields of `exprlift.Note`.
pub(super) type Note = (String, Option<(usize, usize)>, Option<String>, Py<PyString>);

pub(super) fn warnings_of(py: Python, formula: &Formula) -> Vec<Note> {
    let (place, source) = (span_converter(formula.source()), PyString::new(py, formula.source()));
    let warnings = formula.warnings().iter();
    warnings
        .map(|it| {
            (
                it.message().into(),
                Some(place(it.span())),
                Some(it.hint().into()),
                source.clone().unbind(),
            )
        })
        .collect()
}

/// A message, and its place.
type Told = (String, Option<(usize, usize)>);

/// What has been said of one formula.
#[derive(Default)]
pub(super) struct Warned(Mutex<HashSet<Told>>);

impl Warned {
    /// A warning that a filter turns into an exception does not count as told, so it stops every call.
    pub fn warn(&self, py: Python, note: Note) -> PyResult<()> {
        let (key, told) =
            ((note.0.clone(), note.1), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if !told().contains(&key) {
            py.import("exprlift._reports")?.call_method1("warn", note)?;
            told().insert(key);
        }
        Ok(())
    }

    pub fn warn_of_text(&self, py: Python, variant: &Variant) -> PyResult<()> {
        if !variant.has_warned.load(Ordering::Relaxed) {
            variant
                .formulas()
                .flat_map(|formula| warnings_of(py, formula))
                .try_for_each(|note| self.warn(py, note))?;
            variant.has_warned.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}
