//! How failures, and panics, reach a C caller.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, ErrorKind};

pub(super) type Result<T> = std::result::Result<T, Failure>;

/// `exprlift_error`.
#[repr(C)]
#[derive(Debug)]
pub(super) struct Report {
    kind: [u8; 32],
    message: [u8; 512],
    start: i64,
    end: i64,
    row: i64,
}

/// A report on its way to the caller. The box keeps results small where nothing fails.
#[derive(Debug)]
pub(super) struct Failure(Box<Report>);

/// Runs `work`, and reports its failure or its panic to `report`.
///
/// # Safety
///
/// As for [`Failure::report`].
#[inline]
pub(super) unsafe fn guard<T>(report: *mut Report, work: impl FnOnce() -> Result<T>) -> Option<T> {
    // Formulas are immutable, so a panic cannot leave one half changed.
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let outcome = outcome.unwrap_or_else(|payload| Err(Failure::of_panic(&*payload)));
    // SAFETY: The caller vouches for the pointer.
    outcome.map_err(|failure| unsafe { failure.report(report) }).ok()
}

impl Failure {
    #[cold]
    pub fn new(kind: ErrorKind, message: String) -> Failure {
        Failure::named(kind.name(), &message)
    }

    pub fn row(&self) -> Option<usize> {
        self.0.row.try_into().ok()
    }

    pub fn in_row(mut self, row: usize) -> Failure {
        self.0.row = row as i64;
        self
    }

    /// # Safety
    ///
    /// `report` must be null, or have room for one.
    #[cold]
    pub unsafe fn report(self, report: *mut Report) {
        if !report.is_null() {
            // SAFETY: There is room. A misaligned report is served, having nowhere to be refused.
            unsafe { report.write_unaligned(*self.0) };
        }
    }

    fn named(kind: &str, message: &str) -> Failure {
        let (kind, message) = (c_string(kind), c_string(message));
        Failure(Box::new(Report { kind, message, start: -1, end: -1, row: -1 }))
    }

    #[cold]
    fn of_panic(payload: &(dyn Any + Send)) -> Failure {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let cause = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Failure::named("internal", &format!("a bug in exprlift: {cause}"))
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Failure {
        let hint = error.hint().map(|hint| format!("; {hint}")).unwrap_or_default();
        let mut failure = Failure::new(error.kind(), format!("{}{hint}", error.message()));
        if let Some(range) = error.span().map(|span| span.range()) {
            (failure.0.start, failure.0.end) = (range.start as i64, range.end as i64);
        }
        error.row().into_iter().fold(failure, Failure::in_row)
    }
}

/// `text`, cut between characters if it is too long, and then zeros.
fn c_string<const N: usize>(text: &str) -> [u8; N] {
    const CUT: &str = "...";
    let (kept, mark) = match text.len() < N {
        true => (text, ""),
        false => (&text[..text.floor_char_boundary(N - 1 - CUT.len())], CUT),
    };
    let mut bytes = kept.bytes().chain(mark.bytes());
    std::array::from_fn(|_| bytes.next().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_report() {
        let mut report = *Failure::named("", "").0;
        // SAFETY: The pointer is to a report.
        let outcome = unsafe { guard::<()>(&mut report, || panic!("row {}", 7)) };
        assert_eq!(outcome, None);
        assert_eq!(report.kind, c_string("internal"));
        assert_eq!(report.message, c_string("a bug in exprlift: row 7"));
    }

    #[test]
    fn long_text_is_cut_between_characters() {
        assert_eq!(&c_string("abcdefg"), b"abcdefg\0");
        assert_eq!(&c_string("abcdefgh"), b"abcd...\0");
        assert_eq!(&c_string("abcéfgh"), b"abc...\0\0");
    }
}
