//! Fortran's tokens, in free form.

use crate::error::{Error, Result};
use crate::syntax::{Scanner, Token, TokenKind};

const SYMBOLS: &[&str] = &[
    "**", "//", "==", "/=", "<=", ">=", "::", "+", "-", "*", "/", "=", "<", ">", "(", ")", ",", ":",
];

const DOTTED: &[&str] = &[
    ".LT.", ".LE.", ".EQ.", ".NE.", ".GT.", ".GE.", ".NOT.", ".AND.", ".OR.", ".EQV.", ".NEQV.",
    ".TRUE.", ".FALSE.",
];

pub(super) fn tokens(source: &str) -> Result<Vec<Token>> {
    Scanner::tokens(source, |scanner| {
        Ok(Some(match (scanner.peek(0), scanner.peek(1)) {
            _ if scanner.eat_blanks() || eat_comment(scanner) => return Ok(None),
            _ if scanner.eat_line_break() || scanner.eat(";") => TokenKind::Break,
            (b'&', _) => return continuation(scanner).map(|()| None),
            (b'\'' | b'"', _) => scanner.eat_quoted().map(|()| TokenKind::Text)?,
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => number(scanner)?,
            (first, _) if first.is_ascii_alphabetic() && scanner.eat_word() => TokenKind::Word,
            _ if scanner.eat_any(SYMBOLS) || scanner.eat_any(DOTTED) => TokenKind::Symbol,
            _ => return Err(stray(scanner)),
        }))
    })
}

fn eat_comment(scanner: &mut Scanner) -> bool {
    let found = scanner.eat("!");
    if found {
        scanner.eat_line();
    }
    found
}

/// Passes a `&` that ends its line, any empty lines, and the `&` that may start the next.
fn continuation(scanner: &mut Scanner) -> Result<()> {
    scanner.bump();
    let misplaced = scanner.error("`&` continues a line, so it must end one that another follows");
    scanner.eat_blanks();
    eat_comment(scanner);
    if !scanner.eat_line_break() {
        let hint = "there is no fixed form; `.AND.` joins conditions, and `//` joins strings";
        return Err(misplaced.with_hint(hint));
    }
    while scanner.eat_blanks() || eat_comment(scanner) || scanner.eat_line_break() {}
    scanner.eat("&");
    Ok(())
}

/// Whether letters between two dots come next, as after the `1` of `1.EQ.2`.
fn at_dotted_word(scanner: &Scanner) -> bool {
    let letters = (1..).take_while(|&offset| scanner.peek(offset).is_ascii_alphabetic()).count();
    scanner.peek(0) == b'.' && letters > 0 && scanner.peek(letters + 1) == b'.'
}

fn number(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.eat_digits();
    if !at_dotted_word(scanner) && scanner.eat(".") {
        scanner.eat_digits();
    }
    scanner.eat_exponent(b"eEdD");
    let has_kind = scanner.peek(0) == b'_' && scanner.peek(1).is_ascii_alphanumeric();
    match scanner.eat_word() && !has_kind {
        true => Err(scanner.error("this is not a number")),
        false => Ok(TokenKind::Number),
    }
}

fn stray(scanner: &mut Scanner) -> Error {
    if at_dotted_word(scanner) {
        scanner.bump();
        scanner.eat_word();
        scanner.bump();
        let hint = format!("the dotted words are {}", DOTTED.join(" "));
        return scanner.error("there is no such operator").with_hint(hint);
    }
    match scanner.peek(0) {
        b'^' => scanner.stray().with_hint("a power is written `**`"),
        b'%' => scanner.stray().with_hint("a remainder is written `MOD(a, p)`"),
        _ => scanner.stray(),
    }
}
