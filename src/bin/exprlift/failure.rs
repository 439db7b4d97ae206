//! The ways in which a command fails.

use std::error::Error;
use std::io;
use std::ops::Range;
use std::path::Path;

use arrow_schema::ArrowError;
use parquet::errors::ParquetError;

use crate::table::TableError;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// The command line is wrong.
    Usage(Problem),
    /// The formula or the data failed.
    Failed(Problem),
    /// Whoever reads the output has seen enough, which is no error.
    ClosedPipe,
}

/// All that is told of a failure.
#[derive(Debug, Default)]
pub struct Problem {
    /// One of the library's kinds, or `data` or `io`.
    pub kind: &'static str,
    pub message: String,
    pub place: Option<Box<Place>>,
    pub notes: Vec<String>,
    pub hint: Option<String>,
}

/// The text of a formula, and the part of it at fault.
#[derive(Debug)]
pub struct Place {
    pub source: String,
    pub span: Range<usize>,
}

impl Place {
    /// The line and the character on it where the part starts, both counted from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = &self.source[..self.span.start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (1 + before.matches('\n').count(), 1 + line.chars().count())
    }
}

impl Problem {
    pub fn new(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), ..Self::default() }
    }

    /// An error of the library about the formula `source`.
    pub fn in_formula(error: &exprlift::Error, source: &str) -> Self {
        let place = error.span().map(|span| Place { source: source.into(), span: span.range() });
        Self { place: place.map(Box::new), ..error.clone().into() }
    }

    /// Says where in a table it happened, such as `line 7`.
    pub fn at(self, position: &str) -> Self {
        Self { message: format!("{position}: {}", self.message), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

impl From<exprlift::Error> for Problem {
    fn from(error: exprlift::Error) -> Self {
        let hint = error.hint().map(str::to_owned);
        Self { hint, ..Self::new(error.kind().name(), error.message()) }
    }
}

impl From<TableError> for Problem {
    fn from(error: TableError) -> Self {
        let problem = Self { hint: error.remedy, ..Self::new("data", error.cause) };
        match error.line {
            Some(line) => problem.at(&format!("line {line}")),
            None => problem,
        }
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(Problem::new("usage", message))
    }

    /// Says where it happened, such as in which column.
    pub fn at(self, position: &str) -> Self {
        match self {
            Self::Failed(problem) => Self::Failed(problem.at(position)),
            other => other,
        }
    }

    pub fn in_file(path: &Path, error: &io::Error) -> Self {
        Problem::new("io", format!("{}: {error}", path.display())).into()
    }

    /// An error of Arrow or Parquet, which wrap those of the system.
    fn in_columnar(error: &(dyn Error + 'static)) -> Self {
        let mut causes = std::iter::successors(Some(error), |&error| error.source());
        match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
            Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Problem::new("data", error.to_string()).into(),
        }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Failed(problem)
    }
}

impl From<TableError> for Failure {
    fn from(error: TableError) -> Self {
        Problem::from(error).into()
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Problem::new("io", error.to_string()).into(),
        }
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        Self::in_columnar(&error)
    }
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        Self::in_columnar(&error)
    }
}
