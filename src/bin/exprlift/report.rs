//! Errors, warnings and notes on standard error, with their place in the formula underlined.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use exprlift::Formula;

use crate::failure::{Failure, Problem};

/// Bytes of a long line that are shown on each side of a place, and at each end of a long place.
const CONTEXT_BYTES: usize = 40;
/// A line of source code up to this long is shown whole.
const LINE_BYTES: usize = 132;
const MAX_MESSAGE_BYTES: usize = 400;
const MAX_WARNINGS: usize = 10;

/// `file_of` gives the file that a formula's text was read from.
pub fn failure<'a>(failure: &Failure, file_of: impl Fn(&str) -> Option<&'a Path>) {
    if let Failure::Usage(problem) | Failure::Failed(problem) = failure {
        let file = problem.place.as_ref().and_then(|place| file_of(&place.source));
        print(describe(Level::ERROR, problem, file));
    }
}

/// A problem that did not stop the command.
pub fn tolerated(problem: &Problem) {
    print(describe(Level::WARNING, problem, None));
}

pub fn warnings(formula: &Formula) {
    for warning in formula.warnings().iter().take(MAX_WARNINGS) {
        let group = Level::WARNING
            .primary_title(shorten(warning.message()))
            .element(underline(formula.source(), warning.span().range()))
            .element(Level::HELP.message(shorten(warning.hint())));
        print(group);
    }
    if let more @ 1.. = formula.warnings().len().saturating_sub(MAX_WARNINGS) {
        note(&format!("there are {more} more warnings"));
    }
}

pub fn note(text: &str) {
    print(Group::with_title(Level::NOTE.primary_title(text)));
}

fn describe<'a>(level: Level<'a>, problem: &'a Problem, file: Option<&Path>) -> Group<'a> {
    let origin = file.zip(problem.place.as_ref()).map(|(file, place)| {
        let (line, column) = place.line_and_column();
        Origin::path(file.display().to_string()).line(line).char_column(column)
    });
    Group::with_title(level.primary_title(shorten(&problem.message)).id(problem.kind))
        .elements(origin)
        .elements(problem.place.iter().map(|place| underline(&place.source, place.span.clone())))
        .elements(problem.notes.iter().map(|note| Level::NOTE.message(shorten(note))))
        .elements(problem.hint.iter().map(|hint| Level::HELP.message(shorten(hint))))
}

fn print(group: Group) {
    // If standard error is closed, there is nobody to tell.
    let _ = writeln!(anstream::stderr(), "{}", Renderer::styled().render(&[group]));
}

fn underline(source: &str, span: Range<usize>) -> Snippet<'static, Annotation<'static>> {
    // Of a long part such as a loop, the first line shows which is meant.
    let first_break = source[span.clone()].find(['\r', '\n']).filter(|_| span.len() > LINE_BYTES);
    let span = span.start..first_break.map_or(span.end, |len| span.start + len);
    let line_start = source[..span.start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = source[span.end..].find(['\r', '\n']).map_or(source.len(), |n| span.end + n);
    let context = if line_end - line_start <= LINE_BYTES { LINE_BYTES } else { CONTEXT_BYTES };
    let before = elide(&source[line_start..span.start], 0, context);
    let place = elide(&source[span.clone()], context, context);
    let after = elide(&source[span.end..line_end], context, 0);
    let shown = before.len()..before.len() + place.len();
    Snippet::source([before, place, after].concat())
        .line_start(1 + source[..line_start].matches('\n').count())
        .annotation(AnnotationKind::Primary.span(shown))
}

/// Such as `1 row` or `2 rows`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A part of a formula, on one short line.
pub fn quote(text: &str) -> String {
    elide(text, CONTEXT_BYTES, CONTEXT_BYTES).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A message may quote the formula or the data, at any length.
fn shorten(message: &str) -> String {
    let printable = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    elide(message, MAX_MESSAGE_BYTES / 2, MAX_MESSAGE_BYTES / 2).chars().map(printable).collect()
}

/// The first `head` and the last `tail` bytes of `text`, with dots for the rest.
fn elide(text: &str, head: usize, tail: usize) -> String {
    const DOTS: &str = "...";
    if text.len() <= head + DOTS.len() + tail {
        return text.to_owned();
    }
    let (head, tail) = (text.floor_char_boundary(head), text.ceil_char_boundary(text.len() - tail));
    [&text[..head], DOTS, &text[tail..]].concat()
}
