//! GPL's tokens, and the values of its numbers.

use crate::dialect::basic::items::{self, Faults};
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{Scanner, Token, TokenKind};

const SYMBOLS: &[&str] = &[
    "<<=", ">>=", "<<", ">>", "<=", ">=", "<>", "+=", "-=", "*=", "/=", "\\=", "^=", "&=", "+",
    "-", "*", "/", "\\", "^", "&", "=", "<", ">", "(", ")", ",", ".", ":",
];

pub(super) fn tokens(source: &str) -> Result<(Vec<Token>, Faults)> {
    items::tokens(source, |scanner| {
        Ok(Some(match (scanner.peek(0), scanner.peek(1), scanner.peek(2)) {
            _ if scanner.eat_blanks() => {
                eat_continuation(scanner);
                return Ok(None);
            }
            _ if scanner.eat_line_break() => TokenKind::Break,
            (b'\'', ..) => {
                scanner.eat_line();
                return Ok(None);
            }
            // These only fold text in an editor.
            _ if scanner.eat_any(&["#Region", "#End Region"]) => {
                scanner.eat_line();
                return Ok(None);
            }
            (b'"', ..) => scanner.eat_quoted().map(|()| TokenKind::Text)?,
            (b'0'..=b'9', ..) | (b'.', b'0'..=b'9', _) => decimal(scanner)?,
            (b'&', b'H' | b'h', digit) if digit.is_ascii_hexdigit() => pattern(scanner, 16)?,
            (b'&', b'O' | b'o', b'0'..=b'7') => pattern(scanner, 8)?,
            _ if scanner.eat_name() => TokenKind::Word,
            _ if scanner.eat_any(SYMBOLS) => TokenKind::Symbol,
            _ => return Err(scanner.stray()),
        }))
    })
}

/// Passes a `_` that ends its line, and the line break.
fn eat_continuation(scanner: &mut Scanner) {
    let after = scanner.rest().strip_prefix('_').map(|rest| rest.trim_start_matches([' ', '\t']));
    if after.is_some_and(|after| after.starts_with(['\n', '\r', '\''])) {
        scanner.eat_line();
        scanner.eat_line_break();
    }
}

fn decimal(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.eat_digits();
    if scanner.eat(".") {
        scanner.eat_digits();
    }
    scanner.eat_exponent(b"eE");
    end_number(scanner, "GPL's numbers take no suffix")
}

fn pattern(scanner: &mut Scanner, radix: u32) -> Result<TokenKind> {
    scanner.eat_any(&["&H", "&O"]);
    scanner.eat_while(|next| next.is_digit(radix));
    end_number(scanner, "to join strings, put a space after `&`")
}

fn end_number(scanner: &mut Scanner, hint: &str) -> Result<TokenKind> {
    match scanner.eat_word() {
        true => Err(scanner.error("this is not a number").with_hint(hint)),
        false => Ok(TokenKind::Number),
    }
}

pub(super) enum Number {
    Integer(i32),
    Double(f64),
}

/// The value of a number token.
pub(super) fn number(text: &str, span: Span) -> Result<Number> {
    let too_big = || ErrorKind::Overflow.at(span, "this number is too large");
    if let Some(pattern) = text.strip_prefix('&') {
        let radix = if pattern.starts_with(['H', 'h']) { 16 } else { 8 };
        let bits = u32::from_str_radix(&pattern[1..], radix).map_err(|_| too_big())?;
        return Ok(Number::Integer(bits as i32));
    }
    let double = || text.parse().ok().filter(|x: &f64| x.is_finite()).map(Number::Double);
    text.parse().ok().map(Number::Integer).or_else(double).ok_or_else(too_big)
}
