//! Warnings about text that free form reads otherwise than its author surely did.

use super::statements::Unit;
use crate::dialect::Notes;
use crate::error::Span;

/// In fixed form, any mark in this column continues the line above.
const MARK_COLUMN: usize = 6;

pub(super) fn review(unit: &Unit, source: &str, notes: &mut Notes) {
    for end in unit.assignments.iter().map(|line| line.value).chain(unit.result) {
        let after = unit.tree.text_after(end).trim_start_matches([' ', '\t']);
        if after.starts_with("!=") && !after.starts_with("!==") {
            let start = source.len() - after.len();
            notes.warn(Span::new(start..start + 2), "`!` starts a comment", "write `/=` or `.NE.`");
        }
    }

    let (Some(above), Some(result)) = (unit.assignments.last(), unit.result) else { return };
    let (target, result) = (unit.tree.span(above.target), unit.tree.span(result));
    let column = |span: Span| {
        let before = source[..span.range().start].rsplit('\n').next().unwrap_or_default();
        before.trim().is_empty().then_some(before.len() + 1)
    };
    let words = |span| unit.tree.text(span).split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let assigned = words(target).next().unwrap_or_default();
    let is_marked = column(result) == Some(MARK_COLUMN) && column(target) > Some(MARK_COLUMN);
    let dangles = column(result).is_some()
        && unit.tree.text(result).starts_with(['+', '-'])
        && !words(result).any(|word| word.eq_ignore_ascii_case(assigned));
    if is_marked || dangles {
        notes.warn(
            result,
            "this line does not continue the one above",
            "to continue a line, end it with `&`",
        );
    }
}
