//! Python's tokens, and pandas' names in backticks.

use crate::error::Result;
use crate::syntax::{Scanner, Token, TokenKind};

const SYMBOLS: &[&str] = &[
    "**=", "//=", "<<=", ">>=", "**", "//", "<<", ">>", "<=", ">=", "==", "!=", "+=", "-=", "*=",
    "/=", "%=", "&=", "|=", "^=", "+", "-", "*", "/", "%", "&", "|", "^", "~", "<", ">", "=", ",",
    ".", ":", "{", "}",
];

/// Spellings from other languages, each with what to do instead.
const FOREIGN: &[(&str, &str)] = &[
    ("&&", "write `and`"),
    ("||", "write `or`"),
    ("<>", "write `!=`"),
    ("!", "write `not`"),
    ("?", "write `a if condition else b`"),
    ("@", "give the value as an input, and write its name alone"),
];

pub(super) fn tokens(source: &str) -> Result<Vec<Token>> {
    // Inside brackets a line break is a blank.
    let mut open = 0usize;
    Scanner::tokens(source, |scanner| {
        Ok(Some(match (scanner.peek(0), scanner.peek(1)) {
            _ if scanner.eat_blanks() => return Ok(None),
            _ if scanner.eat_any(&["\\\r\n", "\\\n", "\\\r"]) => return Ok(None),
            (b'#', _) => {
                scanner.eat_line();
                return Ok(None);
            }
            _ if scanner.eat_line_break() => return Ok((open == 0).then_some(TokenKind::Break)),
            _ if scanner.eat(";") => TokenKind::Break,
            (b'\'' | b'"', _) | (b'b' | b'r' | b'u' | b'B' | b'R' | b'U', b'\'' | b'"') => {
                string(scanner)?
            }
            (b'`', _) => quoted_name(scanner)?,
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => number(scanner),
            _ if scanner.eat_name() => TokenKind::Word,
            _ if scanner.eat_any(&["(", "["]) => {
                open += 1;
                TokenKind::Symbol
            }
            _ if scanner.eat_any(&[")", "]"]) => {
                open = open.saturating_sub(1);
                TokenKind::Symbol
            }
            _ => symbol(scanner)?,
        }))
    })
}

/// The name that a word stands for.
pub(super) fn name(word: &str) -> &str {
    word.trim_matches('`')
}

fn symbol(scanner: &mut Scanner) -> Result<TokenKind> {
    if !scanner.rest().starts_with("!=")
        && let Some(&(spelling, hint)) = FOREIGN.iter().find(|(spelling, _)| scanner.eat(spelling))
    {
        return Err(scanner.error(format!("there is no operator `{spelling}`")).with_hint(hint));
    }
    if scanner.eat_any(SYMBOLS) { Ok(TokenKind::Symbol) } else { Err(scanner.stray()) }
}

/// Passes all that clings to a number. `literals` decides whether it is one.
fn number(scanner: &mut Scanner) -> TokenKind {
    let digits = |scanner: &mut Scanner| scanner.eat_while(|c| c.is_ascii_digit() || c == '_');
    digits(scanner);
    if scanner.eat(".") {
        digits(scanner);
    }
    scanner.eat_exponent(b"eE");
    scanner.eat_word();
    TokenKind::Number
}

fn string(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.eat_any(&["b", "r", "u"]);
    let quote = scanner.bump();
    loop {
        scanner.eat_while(|next| Some(next) != quote && !matches!(next, '\\' | '\n' | '\r'));
        if scanner.eat("\\") {
            _ = scanner.eat_line_break() || scanner.bump().is_some();
        } else if scanner.rest().starts_with(|next| Some(next) == quote) {
            scanner.bump();
            return Ok(TokenKind::Text);
        } else {
            return Err(scanner.error("this string is not closed"));
        }
    }
}

fn quoted_name(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.bump();
    let has_text = scanner.eat_while(|next| !matches!(next, '`' | '\n' | '\r'));
    match (has_text, scanner.eat("`")) {
        (true, true) => Ok(TokenKind::Word),
        (false, true) => Err(scanner.error("there is no name between these backticks")),
        (_, false) => Err(scanner.error("this backtick is not closed")),
    }
}
