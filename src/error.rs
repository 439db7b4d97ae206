//! Failures and warnings, each with a place in the formula.

use std::fmt;
use std::ops::Range;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A range of bytes in a formula's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// Offsets fit, since the length of a formula is limited.
    pub(crate) fn new(range: Range<usize>) -> Span {
        Span { start: range.start as u32, end: range.end as u32 }
    }

    /// The bytes covered. The range lies on character boundaries, so it can index the text.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The smallest span that covers both.
    pub(crate) fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// What went wrong, in terms that every language and every binding shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is no formula of its language.
    Syntax,
    /// An operand, argument or input has the wrong type, or there are too few or too many.
    Type,
    /// A name is neither declared, nor built in, nor supplied by the host.
    UnknownName,
    /// A divisor is zero, in a language that refuses that.
    DivisionByZero,
    /// A result does not fit its type.
    Overflow,
    /// A function is not defined for its argument.
    Domain,
    /// An index or a pointer is outside its array, string or block.
    Bounds,
    /// A null pointer was followed.
    Null,
    /// A pointer is dangling or forged, or its block was freed twice.
    Pointer,
    /// The formula needs more text, nesting, memory or time than the stated limits allow.
    Limit,
    /// A host function failed or panicked.
    Host,
    /// The host's request does not fit the formula: a missing column, say, or unequal lengths.
    Input,
    /// The formula cannot run on the engine or target that the host insisted on.
    Unsupported,
    /// The host cancelled the batch.
    Cancelled,
}

impl ErrorKind {
    /// The name used in JSON, Python and C, such as `division_by_zero`.
    pub fn name(self) -> &'static str {
        match self {
            ErrorKind::Syntax => "syntax",
            ErrorKind::Type => "type",
            ErrorKind::UnknownName => "unknown_name",
            ErrorKind::DivisionByZero => "division_by_zero",
            ErrorKind::Overflow => "overflow",
            ErrorKind::Domain => "domain",
            ErrorKind::Bounds => "bounds",
            ErrorKind::Null => "null",
            ErrorKind::Pointer => "pointer",
            ErrorKind::Limit => "limit",
            ErrorKind::Host => "host",
            ErrorKind::Input => "input",
            ErrorKind::Unsupported => "unsupported",
            ErrorKind::Cancelled => "cancelled",
        }
    }

    /// An error of this kind that has no place yet.
    #[cold]
    pub(crate) fn error(self, message: impl Into<String>) -> Error {
        let (message, span, hint, row) = (message.into(), None, None, None);
        Error(Box::new(Details { kind: self, message, span, hint, row, is_in_filter: false }))
    }

    /// An error of this kind at `span`.
    #[cold]
    pub(crate) fn at(self, span: Span, message: impl Into<String>) -> Error {
        self.error(message).or_at(span)
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A failure to compile or to evaluate a formula.
///
/// ```
/// use exprlift::{Compiler, Dialect, ErrorKind, Type};
///
/// let text = "1 + 10 / x";
/// let formula = Compiler::new(Dialect::Gpl).input("x", Type::F64).compile(text)?;
/// let error = formula.eval(&[0.0.into()]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::DivisionByZero);
/// assert_eq!(&text[error.span().unwrap().range()], "10 / x");
/// # Ok::<(), exprlift::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    hint: Option<String>,
    row: Option<usize>,
    is_in_filter: bool,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place or the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The part of the formula that failed, if the formula is at fault.
    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// A suggestion, such as a name that is spelled almost the same.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The failing row of a batch, counted from 0.
    pub fn row(&self) -> Option<usize> {
        self.0.row
    }

    /// Whether it is the filter of a batch that failed, so that the span is in the filter's text.
    pub fn is_in_filter(&self) -> bool {
        self.0.is_in_filter
    }

    #[cold]
    pub(crate) fn out_of_steps(most: u64) -> Error {
        let error = ErrorKind::Limit.error(format!("the evaluation takes more than {most} steps"));
        error.with_hint(Error::STEPS_HINT)
    }

    pub(crate) fn is_out_of_steps(&self) -> bool {
        self.hint() == Some(Error::STEPS_HINT)
    }

    const STEPS_HINT: &str = "a loop may be endless; if it is only long, raise the limit on steps";

    /// Places the error at `span`, unless it has a place already.
    pub(crate) fn or_at(mut self, span: Span) -> Error {
        self.0.span.get_or_insert(span);
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.0.hint = Some(hint.into());
        self
    }

    /// Says which of the host's inputs is at fault.
    pub(crate) fn about(mut self, input: &str) -> Error {
        self.0.message = format!("input `{input}`: {}", self.0.message);
        self
    }

    pub(crate) fn in_row(mut self, row: usize, is_in_filter: bool) -> Error {
        (self.0.row, self.0.is_in_filter) = (Some(row), is_in_filter);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.message())?;
        if let Some(span) = self.span() {
            write!(f, " at {:?}", span.range())?;
        }
        if self.is_in_filter() {
            f.write_str(" of the filter")?;
        }
        if let Some(row) = self.row() {
            write!(f, " in row {row}")?;
        }
        self.hint().map_or(Ok(()), |hint| write!(f, "; {hint}"))
    }
}

impl std::error::Error for Error {}

/// The choice that displays as `text`, in any letter case. `what` names the choices in the error.
pub(crate) fn parse_choice<T: Copy + fmt::Display>(
    what: &str,
    text: &str,
    choices: &[T],
) -> Result<T> {
    let names: Vec<String> = choices.iter().map(T::to_string).collect();
    let found = names.iter().position(|name| name.eq_ignore_ascii_case(text));
    found.map(|index| choices[index]).ok_or_else(|| {
        let error = ErrorKind::Input.error(format!("`{text}` is no {what}"));
        error.with_hint(format!("choose from {}", names.join(", ")))
    })
}

/// Something that is legal and probably not what its writer meant, such as `-2 ^ 2`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Warning {
    pub(crate) span: Span,
    pub(crate) message: String,
    pub(crate) hint: String,
}

impl Warning {
    /// The doubtful part of the formula.
    pub fn span(&self) -> Span {
        self.span
    }

    /// How the language reads it.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to write what was probably meant.
    pub fn hint(&self) -> &str {
        &self.hint
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} at {:?}; {}", self.message, self.span.range(), self.hint)
    }
}
