//! What can be told from the tokens alone: which parentheses are casts, and where a statement ends even
//! if it cannot be parsed.

use std::collections::HashSet;

use super::types::is_type_name;
use crate::error::Span;
use crate::names::Case;
use crate::syntax::{Token, TokenKind};

/// The structures that run to an `END` or an `ENDMACRO`, and that formulas lack.
pub(super) const FOREIGN_STRUCTURES: &[&str] =
    &["RECORD", "TRANSFORM", "INTERFACE", "SERVICE", "TYPE", "MACRO", "FUNCTIONMACRO"];

pub(super) struct Outline<'s> {
    source: &'s str,
    pub tokens: Vec<Token>,
}

/// A statement that has not been parsed.
pub(super) struct Sketch {
    /// Where the next statement can start.
    pub end: usize,
    /// What it defines.
    pub name: Option<Span>,
    pub has_params: bool,
    /// The first token of what it is defined as.
    pub head: Option<Span>,
    pub words: Vec<Span>,
}

impl<'s> Outline<'s> {
    pub fn new(source: &'s str, tokens: Vec<Token>) -> Outline<'s> {
        let mut outline = Outline { source, tokens };
        outline.mark_casts();
        outline
    }

    /// The text of a token, or nothing for a place that has none.
    fn text(&self, index: usize) -> &'s str {
        self.tokens.get(index).map_or("", |token| &self.source[token.span.range()])
    }

    fn is(&self, index: usize, spellings: &[&str]) -> bool {
        spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(self.text(index)))
    }

    fn is_word(&self, index: usize) -> bool {
        self.tokens.get(index).is_some_and(|token| token.kind == TokenKind::Word)
    }

    /// The last word of the qualified name that starts at `index`.
    fn last_of_path(&self, mut index: usize) -> usize {
        while self.text(index + 1) == "." && self.is_word(index + 2) {
            index += 2;
        }
        index
    }

    /// As in C, `(T) - x` can be parsed only by knowing whether `T` names a type. So this follows the
    /// aliases through the text, and makes a `Word` of each `(` that starts a cast to one.
    fn mark_casts(&mut self) {
        let mut aliases = HashSet::new();
        for index in 1..self.tokens.len() {
            if !self.is(index - 1, &[":=", "("]) {
                continue;
            }
            let last = self.last_of_path(index);
            let is_alias = aliases.contains(&Case::Ignored.key(self.text(last)));
            if self.text(index - 1) == "(" {
                if is_alias && self.text(last + 1) == ")" {
                    self.tokens[index - 1].kind = TokenKind::Word;
                }
                continue;
            }
            let name = Case::Ignored.key(self.text(index.wrapping_sub(2)));
            let is_set_type = self.is(index, &["SET"]) && self.is(index + 1, &["OF"]);
            match is_alias || is_set_type || is_type_name(self.text(index)) {
                true => aliases.insert(name),
                false => aliases.remove(&name),
            };
        }
    }

    /// The statement whose first token is at `start`. It stops at a `;` that is in no bracket or structure.
    pub fn sketch(&self, start: Span) -> Sketch {
        let first = self.tokens.partition_point(|it| it.span.range().start < start.range().start);
        let mut sketch = Sketch {
            end: self.source.len(),
            name: None,
            has_params: false,
            head: None,
            words: Vec::new(),
        };
        let (mut brackets, mut structures, mut last_word) = (0usize, 0usize, None);
        for (index, &Token { span, .. }) in self.tokens.iter().enumerate().skip(first) {
            let is_outermost = brackets == 0 && structures == 0;
            match self.text(index) {
                "(" | "[" | "{" => brackets += 1,
                ")" | "]" | "}" => brackets = brackets.saturating_sub(1),
                ";" if is_outermost => return Sketch { end: span.range().end, ..sketch },
                ":=" if is_outermost && sketch.head.is_none() => {
                    sketch.name = last_word;
                    sketch.has_params = self.text(index.wrapping_sub(1)) == ")";
                    sketch.head = self.tokens.get(index + 1).map(|token| token.span);
                }
                _ if self.begins_structure(index) => structures += 1,
                _ if self.ends_structure(index) && structures > 0 => structures -= 1,
                _ if self.is_word(index) => {
                    last_word = if is_outermost { Some(span) } else { last_word };
                    sketch.words.push(span);
                }
                _ => {}
            }
        }
        sketch
    }

    fn begins_structure(&self, index: usize) -> bool {
        let is_structure =
            self.is(index, &["FUNCTION", "MODULE"]) || self.is(index, FOREIGN_STRUCTURES);
        let is_inline = self.is(index, &["TRANSFORM"]) && self.text(index + 1) == "(";
        let is_defining = self.is(index.wrapping_sub(1), &[":=", "DEFINE", "RETURN"]);
        (is_structure && is_defining && !is_inline) || self.is(index, &["IFBLOCK"])
    }

    /// `#END` belongs to the template language.
    fn ends_structure(&self, index: usize) -> bool {
        self.is(index, &["END", "ENDMACRO"]) && self.text(index.wrapping_sub(1)) != "#"
    }
}
