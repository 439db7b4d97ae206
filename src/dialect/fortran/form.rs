//! Tells fixed form from free form, by reading the text both ways.
//!
//! The reading with fewer faults wins. Where both are sound and differ, the text is refused, unless
//! one of them makes no sense: a free one that throws a line away, or a fixed one that needs a name
//! which nobody gives a value.

use std::collections::HashSet;

use super::free_names;
use super::parse::program::{FORMULA, Program};
use super::parse::{Layout, Lexed, grammar, lex, parse, split};
use crate::dialect::{Environment, SourceForm};
use crate::error::{ErrorKind, Result, Span, Warning};
use crate::names::{self, Case};
use crate::syntax::TokenKind;

/// Parses `source` in the form that it has, and hands it to `then`.
pub(super) fn read<T>(
    source: &str,
    environment: &Environment,
    then: impl FnOnce(Program) -> Result<T>,
) -> Result<T> {
    if environment.source_form == Some(SourceForm::Fixed) {
        return then(parse(source, &Fixed::read(source).lexed));
    }
    let free = lex(source, split(source, Layout::Free), Layout::Free);
    let mut program = parse(source, &free);
    if environment.source_form.is_none() && (!program.faults.is_empty() || could_be_fixed(source)) {
        let fixed = Fixed::read(source);
        if fixed.is_meant(source, &free, &program, environment)? {
            return then(parse(source, &fixed.lexed));
        }
    }
    program.warnings.extend(dangling_line(&program, source));
    then(program)
}

/// A quick test that spares most formulas their second reading.
fn could_be_fixed(source: &str) -> bool {
    source.contains(['\t']) || source.contains("  ")
}

/// A text, read in fixed form.
struct Fixed {
    lexed: Lexed,
    faults: usize,
    /// Whether it loses more of some line than a card's number.
    loses_code: bool,
}

impl Fixed {
    /// Lines end at column 72, unless the text reads better whole.
    fn read(source: &str) -> Fixed {
        let (cards, is_cut) = Fixed::read_as(source, Layout::Cards);
        let wide = (is_cut && cards.faults > 0).then(|| Fixed::read_as(source, Layout::Wide).0);
        wide.filter(|wide| wide.faults < cards.faults).unwrap_or(cards)
    }

    fn read_as(source: &str, layout: Layout) -> (Fixed, bool) {
        let lines = split(source, layout);
        let (is_cut, loses_code) = (lines.is_cut, lines.outruns_cards);
        let lexed = lex(source, lines, layout);
        let faults = parse(source, &lexed).faults.len();
        (Fixed { lexed, faults, loses_code }, is_cut)
    }

    fn is_meant(
        &self,
        source: &str,
        free: &Lexed,
        program: &Program,
        environment: &Environment,
    ) -> Result<bool> {
        if self.lexed.heads.is_empty() || self.faults != program.faults.len() {
            return Ok(self.faults < program.faults.len() && !self.lexed.heads.is_empty());
        }
        let Some(parting) = first_difference(source, free, &self.lexed) else { return Ok(false) };
        let has_cards = self.lexed.heads.len() != free.heads.len();
        if parse(source, &self.lexed).faults != program.faults || self.loses_code && !has_cards {
            return Ok(false);
        }

        let needs = |lexed| -> Option<HashSet<String>> {
            let names = free_names::of(source, parse(source, lexed), environment).ok()?;
            Some(names.iter().map(|name| Case::Ignored.key(name).into_owned()).collect())
        };
        let (Some(mut given), Some(needed)) = (needs(free), needs(&self.lexed)) else {
            return Ok(false);
        };
        let inputs = environment.inputs.iter();
        given.extend(inputs.map(|input| Case::Ignored.key(&input.name).into_owned()));
        if !needed.is_subset(&given) {
            return Ok(false);
        }
        if dangling(program).is_some_and(|value| value.range().start == parting.range().start) {
            return Ok(true);
        }
        Err(ErrorKind::Syntax
            .at(parting, "this means one thing in fixed form, and another in free form")
            .with_hint("choose with `--form fixed` or `--form free`, or with the option `form`"))
    }
}

/// The first token of the free reading that the fixed one does not have.
fn first_difference(source: &str, free: &Lexed, fixed: &Lexed) -> Option<Span> {
    let mut at = 0;
    for &own in &fixed.tokens {
        // Two words in a row are one in fixed form, as in `IMPLICIT DOUBLE PRECISION`.
        let makes_it = |&count: &usize| {
            let words = free.tokens.get(at..at + count).unwrap_or_default();
            let joined: String = words.iter().map(|&word| free.spelling(source, word)).collect();
            !words.is_empty()
                && words.iter().all(|word| word.kind == own.kind)
                && joined == fixed.spelling(source, own)
        };
        let most = if own.kind == TokenKind::Word { 2 } else { 1 };
        match (1..=most).find(makes_it) {
            Some(count) => at += count,
            None => break,
        }
    }
    let next = free.tokens[at..].iter().find(|token| !token.span.range().is_empty());
    Some(next.or(free.tokens.get(at))?.span)
}

/// The value of a formula, if it makes no use of the assignment just above it.
fn dangling(program: &Program) -> Option<Span> {
    let (tree, formula) = (&program.tree, &program.units[FORMULA]);
    let assigned = tree.name(grammar::root_name(tree, program.last_assignment()?.target)?)?;
    let value = tree.span(formula.value?);
    let mut words = tree.text(value).split(|next| !names::is_part(next));
    (!words.any(|word| Case::Ignored.is_same(word, assigned))).then_some(value)
}

/// Warns of a last line that starts with a sign or a mark, as if it continued the one above.
fn dangling_line(program: &Program, source: &str) -> Option<Warning> {
    let span = dangling(program)?;
    let indent = source[..span.range().start].rsplit(['\n', '\r']).next()?;
    let is_marked = indent.len() == 5 || source[span.range()].starts_with(['+', '-']);
    (is_marked && indent.trim().is_empty()).then(|| Warning {
        span,
        message: "this line does not continue the one above".into(),
        hint: "to continue a line, end it with `&`".into(),
    })
}
