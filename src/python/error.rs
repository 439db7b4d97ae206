//! Failures as `exprlift.Error`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PySystemError;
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
    let span = error.span().map(span_converter(source));
    let (message, hint) = (error.message().to_owned(), error.hint().map(str::to_owned));
    let source = span.map(|_| source.to_owned());
    class::Error::new_err((message, error.kind().name(), span, error.row(), hint, source))
}

/// The exception for an error that no formula's text is to blame for.
pub(super) fn unlocated(error: Error) -> PyErr {
    located(&error, "")
}

/// The exception as an object. Making it runs Python code, where a pending Ctrl-C may be raised instead.
pub(super) fn instance(py: Python<'_>, exception: PyErr) -> PyResult<Bound<'_, PyAny>> {
    let value = exception.value(py).clone().into_any();
    if value.is_instance_of::<class::Error>() { Ok(value) } else { Err(exception) }
}

/// Says which input an exception is about.
pub(super) fn about(py: Python, exception: PyErr, input: &str) -> PyErr {
    let named = instance(py, exception).and_then(|error| error.call_method1("_about", (input,)));
    named.map_or_else(|other| other, PyErr::from_value)
}

/// A function that turns spans of the bytes of `source` into indices of a Python `str`.
pub(super) fn span_converter(source: &str) -> impl Fn(Span) -> (usize, usize) {
    let trailing_bytes: Vec<usize> =
        (0..source.len()).filter(|&offset| !source.is_char_boundary(offset)).collect();
    let index = move |offset| offset - trailing_bytes.partition_point(|&byte| byte < offset);
    move |span| (index(span.range().start), index(span.range().end))
}

/// Runs `work`, and has `blame` make an exception of any panic. PyO3's own is no `Exception`, so it
/// would end a server or a worker.
pub(super) fn catching<T>(
    blame: impl FnOnce(String) -> PyErr,
    work: impl FnOnce() -> PyResult<T>,
) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(blame(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").to_owned()))
    })
}

/// Runs the compiler or an engine while other Python threads go on.
pub(super) fn without_gil<T: Send>(
    py: Python,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    let bug = |cause| PySystemError::new_err(format!("a bug in exprlift: {cause}"));
    py.detach(|| catching(bug, work))
}
