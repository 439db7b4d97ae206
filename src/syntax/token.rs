//! Tokens, and the cursor that a language cuts them with.

use crate::error::{Error, ErrorKind, Result, Span};
use crate::names;

/// A word, a literal or a sign. Its spelling and its value are read from its span.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    /// A name or a keyword.
    Word,
    Number,
    Text,
    Symbol,
    /// The end of a statement, in a language where a line break is one.
    Break,
    End,
}

/// A position in a formula's text. It moves over whole characters.
pub(crate) struct Scanner<'s> {
    source: &'s str,
    start: usize,
    position: usize,
}

impl<'s> Scanner<'s> {
    /// Cuts all the tokens of `source`, the last being `End`. Each call of `next` must move on, and
    /// gives the kind of what it has passed, or `None` for a blank or a comment.
    pub fn tokens(
        source: &'s str,
        mut next: impl FnMut(&mut Scanner<'s>) -> Result<Option<TokenKind>>,
    ) -> Result<Vec<Token>> {
        let mut scanner = Scanner { source, start: 0, position: 0 };
        scanner.eat("\u{feff}");
        let mut tokens: Vec<Token> = Vec::new();
        while scanner.position < source.len() {
            scanner.start = scanner.position;
            if let Some(kind) = next(&mut scanner)? {
                tokens.push(Token { kind, span: scanner.span() });
            }
        }
        let last = tokens.iter().rfind(|token| token.kind != TokenKind::Break);
        let end = last.map_or(0, |token| token.span.range().end);
        tokens.push(Token { kind: TokenKind::End, span: Span::new(end..end) });
        Ok(tokens)
    }

    /// The current token so far.
    pub fn span(&self) -> Span {
        Span::new(self.start..self.position)
    }

    /// The text that is still to be read.
    pub fn rest(&self) -> &'s str {
        &self.source[self.position..]
    }

    /// The byte `offset` bytes on, or 0 past the end.
    pub fn peek(&self, offset: usize) -> u8 {
        self.rest().as_bytes().get(offset).copied().unwrap_or(0)
    }

    /// Passes one character, and gives it.
    pub fn bump(&mut self) -> Option<char> {
        let next = self.rest().chars().next()?;
        self.position += next.len_utf8();
        Some(next)
    }

    /// Passes `text`, in any letter case, if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        let found =
            self.rest().get(..text.len()).is_some_and(|next| next.eq_ignore_ascii_case(text));
        self.position += if found { text.len() } else { 0 };
        found
    }

    /// Passes the first of `spellings` that comes next. Put the longer ones first.
    pub fn eat_any(&mut self, spellings: &[&str]) -> bool {
        spellings.iter().any(|spelling| self.eat(spelling))
    }

    /// Passes characters while `wanted` holds, and says whether there were any.
    pub fn eat_while(&mut self, wanted: impl Fn(char) -> bool) -> bool {
        let len = self.rest().find(|next| !wanted(next)).unwrap_or(self.rest().len());
        self.position += len;
        len > 0
    }

    /// Passes white space other than line breaks.
    pub fn eat_blanks(&mut self) -> bool {
        self.eat_while(|next| next.is_whitespace() && !matches!(next, '\n' | '\r'))
    }

    pub fn eat_line_break(&mut self) -> bool {
        self.eat_any(&["\r\n", "\n", "\r"])
    }

    /// Passes everything before the next line break.
    pub fn eat_line(&mut self) {
        self.eat_while(|next| !matches!(next, '\n' | '\r'));
    }

    pub fn eat_digits(&mut self) -> bool {
        self.eat_while(|next| next.is_ascii_digit())
    }

    /// Passes letters of any script, digits and `_`.
    pub fn eat_word(&mut self) -> bool {
        self.eat_while(names::is_part)
    }

    /// Passes a word, unless it starts with a digit or a loose accent.
    pub fn eat_name(&mut self) -> bool {
        self.rest().starts_with(names::is_start) && self.eat_word()
    }

    /// Passes an exponent that starts with one of `letters`, if a whole one comes next.
    pub fn eat_exponent(&mut self, letters: &[u8]) -> bool {
        let digits = 1 + usize::from(matches!(self.peek(1), b'+' | b'-'));
        let found = letters.contains(&self.peek(0)) && self.peek(digits).is_ascii_digit();
        self.position += if found { digits } else { 0 };
        found && self.eat_digits()
    }

    /// Passes a one-line string in which a doubled quote stands for one. Its quote must come next.
    pub fn eat_quoted(&mut self) -> Result<()> {
        let quote = self.bump();
        while quote.is_some() {
            self.eat_while(|next| Some(next) != quote && !matches!(next, '\n' | '\r'));
            if !self.rest().starts_with(|next| Some(next) == quote) {
                break;
            }
            self.bump();
            if !self.rest().starts_with(|next| Some(next) == quote) {
                return Ok(());
            }
            self.bump();
        }
        Err(self.error("this string is not closed"))
    }

    /// A syntax error at the current token.
    pub fn error(&self, message: impl Into<String>) -> Error {
        ErrorKind::Syntax.at(self.span(), message)
    }

    /// The error for a character that starts no token.
    pub fn stray(&mut self) -> Error {
        let stray = self.bump().unwrap_or_default();
        let shown =
            if stray.is_control() { stray.escape_debug().to_string() } else { stray.into() };
        self.error(format!("unexpected character `{shown}`"))
    }
}

/// The contents of a string that [`Scanner::eat_quoted`] has passed.
pub(crate) fn unquote(literal: &str) -> String {
    let quote = &literal[..1];
    literal[1..literal.len() - 1].replace(&quote.repeat(2), quote)
}
