//! Finds the keywords of a statement.
//!
//! No word is reserved, and in fixed form nothing parts a keyword from what follows it. So a statement
//! is known by its shape: `DO10I=1.5` assigns to `DO10I`, while `DO10I=1,5` is `DO 10 I = 1, 5`.

use std::ops::Range;

use super::lines::{Line, quote_after};
use crate::names;
use crate::syntax::TokenKind;

/// A blank is optional. Where one starts another, the longer comes first.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "ABSTRACT INTERFACE", "ALLOCATABLE", "ALLOCATE", "ASSIGN", "ASSOCIATE", "BACKSPACE",
    "BLOCK DATA", "BLOCK", "BYTE", "CALL", "CASE DEFAULT", "CASE", "CHARACTER", "CLASS", "CLOSE",
    "COMMON", "COMPLEX", "CONTAINS", "CONTINUE", "CYCLE", "DATA", "DEALLOCATE", "DIMENSION",
    "DOUBLE COMPLEX", "DOUBLE PRECISION", "DO CONCURRENT", "DO", "ELEMENTAL", "ELSE IF",
    "ELSE WHERE", "ELSE", "END ASSOCIATE", "END BLOCK DATA", "END BLOCK", "END DO", "END ENUM",
    "END FILE", "END FORALL", "END FUNCTION", "END IF", "END INTERFACE", "END MODULE",
    "END PROGRAM", "END SELECT", "END SUBROUTINE", "END TYPE", "END WHERE", "END", "ENTRY",
    "ENUMERATOR", "ENUM", "EQUIVALENCE", "ERROR STOP", "EXIT", "EXTERNAL", "FLUSH", "FORALL",
    "FORMAT", "FUNCTION", "GO TO", "IF", "IMPLICIT", "IMPURE", "INCLUDE", "INQUIRE", "INTEGER",
    "INTENT", "INTERFACE", "INTRINSIC", "LOGICAL", "MODULE PROCEDURE", "MODULE", "NAMELIST",
    "NULLIFY", "OPEN", "OPTIONAL", "PARAMETER", "PAUSE", "POINTER", "PRINT", "PRIVATE",
    "PROCEDURE", "PROGRAM", "PUBLIC", "PURE", "READ", "REAL", "RECURSIVE", "RETURN", "REWIND",
    "SAVE", "SELECT CASE", "SELECT TYPE", "STOP", "SUBROUTINE", "TARGET", "THEN", "TYPE", "USE",
    "VALUE", "VOLATILE", "WHERE", "WRITE",
];

pub const TYPES: &[&str] =
    &["INTEGER", "REAL", "COMPLEX", "LOGICAL", "CHARACTER", "DOUBLE PRECISION", "DOUBLE COMPLEX"];

/// What may stand before `FUNCTION` or `SUBROUTINE`.
pub const PREFIXES: &[&str] = &["PURE", "IMPURE", "ELEMENTAL", "RECURSIVE"];

/// The usual spelling of a keyword, given any.
pub fn spelled(keyword: &str) -> Option<&'static str> {
    let letters = |text: &'static str| text.bytes().filter(|&byte| byte != b' ');
    let wanted = || keyword.bytes().map(|byte| byte.to_ascii_uppercase());
    KEYWORDS.iter().copied().find(|known| letters(known).eq(wanted()))
}

/// The tokens of a line that only its shape sets apart: its keywords, which count as symbols, and
/// the digits of a label or a size, which a name may follow at once.
pub fn find(line: &Line, is_squeezed: bool) -> Vec<(Range<usize>, TokenKind)> {
    let mut cursor = Cursor { line, is_squeezed, at: 0, found: Vec::new() };
    cursor.statement();
    cursor.found
}

struct Cursor<'l> {
    line: &'l Line,
    is_squeezed: bool,
    at: usize,
    found: Vec<(Range<usize>, TokenKind)>,
}

impl<'l> Cursor<'l> {
    fn statement(&mut self) {
        if let Some(rest) = after_name(self.rest()).and_then(|rest| rest.strip_prefix(':'))
            && !rest.starts_with(':')
        {
            self.skip_to(rest);
        }
        while !self.is_assignment() {
            match self.keyword(KEYWORDS) {
                // A logical IF holds one statement, so only `THEN` or a simple one is still to come.
                Some("IF" | "ELSE IF") if self.found.len() == 1 => self.parentheses(),
                Some("DO") => {
                    self.digits();
                    self.eat(",");
                    let rest = self.rest();
                    if after_name(rest).is_some_and(|rest| rest.starts_with('(')) {
                        self.keyword(&["WHILE"]);
                    }
                    return;
                }
                Some("ASSIGN") => {
                    self.digits();
                    self.keyword(&["TO"]);
                    return;
                }
                Some(word) if TYPES.contains(&word) || PREFIXES.contains(&word) => {
                    return self.heading(word);
                }
                _ => return,
            }
        }
    }

    /// Passes the types and prefixes that follow `first`, up to `FUNCTION` or `SUBROUTINE`.
    fn heading(&mut self, first: &'static str) {
        let mut word = Some(first);
        while word.is_some() {
            if self.eat("*") {
                self.digits();
            }
            self.parentheses();
            let (at, count) = (self.at, self.found.len());
            word = self.keyword(PREFIXES).or_else(|| self.keyword(TYPES));
            let is_found = word.or_else(|| self.keyword(&["FUNCTION", "SUBROUTINE"])).is_some();
            if is_found && !PREFIXES.contains(&first) && self.is_in_declaration() {
                self.at = at;
                self.found.truncate(count);
                return;
            }
        }
    }

    /// Whether the word just passed after a type is a variable's name, or the start of one, as in
    /// `REAL PURE` and `REAL FUNCTIONS(N)`. In fixed form only the blanks as written tell.
    fn is_in_declaration(&mut self) -> bool {
        let Some((word, _)) = self.found.last() else { return true };
        let is_joined =
            self.is_squeezed && self.line.has_gap(word.start) && !self.line.has_gap(word.end);
        let rest = self.rest();
        is_joined || !rest.starts_with(names::is_start) || !rest.trim_end().ends_with(')')
    }

    fn is_assignment(&mut self) -> bool {
        let Some(target) = after_name(self.rest()) else { return false };
        let Some(value) = after_parentheses(after_parentheses(target)).strip_prefix('=') else {
            return false;
        };
        let has_comma = || outermost(value).any(|(_, character)| character == ',');
        !(value.starts_with(['=', '>']) || self.is_squeezed && has_comma())
    }

    fn keyword(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let start = self.rest();
        let (choice, rest) = choices.iter().find_map(|&choice| {
            let rest = choice.split(' ').try_fold(start, |rest, word| {
                let (head, rest) = rest.trim_start().split_at_checked(word.len())?;
                head.eq_ignore_ascii_case(word).then_some(rest)
            })?;
            // `DO CONCURRENT` is no counted loop over a name that starts so.
            let is_whole = !rest.starts_with(names::is_part);
            (is_whole || self.is_squeezed && choice != "DO CONCURRENT").then_some((choice, rest))
        })?;
        self.take(rest, TokenKind::Symbol);
        Some(choice)
    }

    fn digits(&mut self) {
        let start = self.rest();
        let rest = start.trim_start_matches(|next: char| next.is_ascii_digit());
        if rest.len() < start.len() {
            self.take(rest, TokenKind::Number);
        }
    }

    fn parentheses(&mut self) {
        let rest = after_parentheses(self.rest());
        self.skip_to(rest);
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.rest().strip_prefix(symbol).map(|rest| self.skip_to(rest)).is_some()
    }

    /// Passes blanks, and gives what follows.
    fn rest(&mut self) -> &'l str {
        let rest = self.line.text[self.at..].trim_start();
        self.skip_to(rest);
        rest
    }

    fn skip_to(&mut self, rest: &str) {
        self.at = self.line.text.len() - rest.len();
    }

    fn take(&mut self, rest: &str, kind: TokenKind) {
        let start = self.at;
        self.skip_to(rest);
        self.found.push((start..self.at, kind));
    }
}

fn after_name(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches(names::is_part).trim_start();
    text.starts_with(names::is_start).then_some(rest)
}

/// What follows the parentheses that `text` starts with, if it does.
fn after_parentheses(text: &str) -> &str {
    if !text.starts_with('(') {
        return text;
    }
    outermost(text).next().map_or("", |(at, _)| text[at + 1..].trim_start())
}

/// The characters that leave no string and no bracket open.
fn outermost(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut quote, mut depth) = (None, 0);
    text.char_indices().filter(move |&(_, character)| {
        quote = quote_after(quote, character);
        match character {
            '(' | '[' if quote.is_none() => depth += 1,
            ')' | ']' if quote.is_none() => depth -= 1,
            _ => {}
        }
        quote.is_none() && depth == 0
    })
}
