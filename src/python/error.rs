//! Failures as `exprlift.Error`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;

use crate::{Error, ErrorKind, Span};

mod class {
    pyo3::import_exception!(exprlift._error, Error);
}

/// An error that has no place in a formula.
pub(super) fn refusal(kind: ErrorKind, message: impl Into<String>) -> PyErr {
    class::Error::new_err((message.into(), kind.name()))
}

/// The exception for an error whose span, if it has one, lies in `source`.
pub(super) fn located(error: &Error, source: &str) -> PyErr {
    let span = error.span().map(|span| characters(span, source));
    let (message, hint) = (error.message().to_owned(), error.hint().map(str::to_owned));
    let source = span.map(|_| source.to_owned());
    class::Error::new_err((message, error.kind().name(), span, error.row(), hint, source))
}

impl From<Error> for PyErr {
    fn from(error: Error) -> PyErr {
        let hint = error.hint().map(str::to_owned);
        let (message, span) = (error.message().to_owned(), None::<(usize, usize)>);
        class::Error::new_err((message, error.kind().name(), span, error.row(), hint))
    }
}

/// A span of bytes as the indices of a Python `str`.
pub(super) fn characters(span: Span, source: &str) -> (usize, usize) {
    let index = |offset| source[..source.floor_char_boundary(offset)].chars().count();
    (index(span.range().start), index(span.range().end))
}

/// Turns a panic into an error. Arrow's reader panics at some malformed data, and PyO3 would raise
/// that as an exception that `except Exception` misses.
pub(super) fn catching<T>(kind: ErrorKind, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
        Err(refusal(kind, format!("the data cannot be read: {cause}")))
    })
}

/// Says which input an exception is about.
pub(super) fn about(exception: PyErr, input: &str) -> PyErr {
    Python::attach(|py| {
        let named = exception.value(py).call_method1("_about", (input,));
        named.map_or(exception, PyErr::from_value)
    })
}
