//! FreeBASIC's tokens.

use crate::dialect::basic::items::{self, Faults};
use crate::error::{ErrorKind, Result};
use crate::syntax::{Scanner, Token, TokenKind};
use crate::{limits, names};

/// `+=` and its like are two tokens, since a blank may stand between them.
const SYMBOLS: &[&str] = &[
    "...", "<=", ">=", "<>", "=>", "->", "+", "-", "*", "/", "\\", "^", "&", "=", "<", ">", "(",
    ")", "[", "]", "{", "}", ",", ".", "@", ";", "?", "#",
];

pub(super) const SPACE_THE_JOIN: &str = "to join two values, put a space on each side of `&`";

pub(super) fn tokens(source: &str) -> Result<(Vec<Token>, Faults)> {
    items::tokens(source, |scanner| {
        let kind = match (scanner.peek(0), scanner.peek(1).to_ascii_lowercase()) {
            _ if scanner.eat_blanks() => return Ok(None),
            _ if scanner.eat_line_break() || scanner.eat(":") => TokenKind::Break,
            _ if eat_comment(scanner)? || eat_continuation(scanner) => return Ok(None),
            (b'"', _) | (b'$', b'"') => {
                scanner.eat("$");
                return scanner.eat_quoted().map(|()| Some(TokenKind::Text));
            }
            // fbc ignores the suffix of `Left$(...)`.
            (b'$', b'(') => return Ok(scanner.bump().and(None)),
            (b'!', b'"') => return escaped_string(scanner).map(Some),
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => decimal(scanner),
            (b'&', b'h' | b'o' | b'b' | b'0'..=b'7') => pattern(scanner),
            _ if scanner.eat_name() => end_word(scanner)?,
            _ if scanner.eat_any(SYMBOLS) => TokenKind::Symbol,
            _ => return Err(scanner.stray()),
        };
        if scanner.span().range().len() > limits::WORD_BYTES {
            let message = format!("this is longer than {} characters", limits::WORD_BYTES);
            return Err(ErrorKind::Limit.at(scanner.span(), message));
        }
        Ok(Some(kind))
    })
}

fn eat_comment(scanner: &mut Scanner) -> Result<bool> {
    let is_short_word =
        scanner.rest().get(3..).is_some_and(|rest| !rest.starts_with(names::is_part));
    if scanner.eat("'") || (is_short_word && scanner.eat("Rem")) {
        scanner.eat_line();
        return Ok(true);
    }
    if !scanner.eat("/'") {
        return Ok(false);
    }
    let mut depth = 1;
    while depth > 0 {
        if scanner.eat("'/") {
            depth -= 1;
        } else if scanner.eat("/'") {
            depth += 1;
        } else if scanner.bump().is_none() {
            return Err(scanner.error("this comment is not closed"));
        }
    }
    Ok(true)
}

/// Passes a `_` that ends its line, and the line break.
fn eat_continuation(scanner: &mut Scanner) -> bool {
    let after = scanner.rest().strip_prefix('_').map(|rest| rest.trim_start_matches([' ', '\t']));
    let found = after.is_some_and(|after| after.starts_with(['\n', '\r', '\'']));
    if found {
        scanner.eat_line();
        scanner.eat_line_break();
    }
    found
}

fn escaped_string(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.eat("!\"");
    loop {
        scanner.eat_while(|next| !matches!(next, '"' | '\\' | '\n' | '\r'));
        if !scanner.eat_any(&["\"\"", "\\\"", "\\\\", "\\"]) {
            return match scanner.eat("\"") {
                true => Ok(TokenKind::Text),
                false => Err(scanner.error("this string is not closed")),
            };
        }
    }
}

fn end_word(scanner: &mut Scanner) -> Result<TokenKind> {
    if scanner.eat("&") {
        return Err(scanner.error("a name cannot have the suffix `&`").with_hint(SPACE_THE_JOIN));
    }
    Ok(TokenKind::Word)
}

fn decimal(scanner: &mut Scanner) -> TokenKind {
    scanner.eat_digits();
    if scanner.eat(".") {
        scanner.eat_digits();
    }
    scanner.eat_exponent(b"eEdD");
    end_number(scanner)
}

fn pattern(scanner: &mut Scanner) -> TokenKind {
    scanner.eat("&");
    end_number(scanner)
}

/// Takes in all that could belong to a number. `literals::number` tells whether it does.
fn end_number(scanner: &mut Scanner) -> TokenKind {
    scanner.eat_word();
    scanner.eat_any(&["%", "&", "!", "#"]);
    TokenKind::Number
}
