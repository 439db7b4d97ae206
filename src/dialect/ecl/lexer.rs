//! ECL's tokens, and the values of its literals.

use std::num::IntErrorKind;

use super::types::Digits;
use crate::error::{ErrorKind, Result, Span};
use crate::names;
use crate::syntax::{Scanner, Token, TokenKind};

/// Some of these belong to other languages, or to the rest of ECL. They are cut all the same, so that an
/// error can name them and a definition that has them can be passed over.
const SYMBOLS: &[&str] = &[
    "<=>", "<<", ">>", "<=", ">=", "<>", "!=", ":=", "=>", "..", "**", "==", "=<", "&&", "||", "+",
    "-", "*", "/", "%", "&", "|", "^", "~", "=", "<", ">", "(", ")", "[", "]", ",", ".", ";", "#",
    "!", "{", "}", ":", "$", "@", "?",
];

/// The words around code in another language, in lower case.
const EMBEDDINGS: [(&str, &str); 2] = [("beginc++", "endc++"), ("embed", "endembed")];

/// What can stand before a quote to make a literal of a type that we lack.
const STRING_PREFIXES: &[&str] = &["U", "U8", "V", "Q", "D", "X"];

pub(super) fn tokens(source: &str) -> Result<Vec<Token>> {
    let lower = source.to_ascii_lowercase();
    let last_ends = EMBEDDINGS.map(|(_, end)| lower.rfind(end));
    Scanner::tokens(source, |scanner| {
        let position = source.len() - scanner.rest().len();
        for ((begin, end), last_end) in EMBEDDINGS.into_iter().zip(last_ends) {
            let rest = &lower[position..];
            let is_whole_word =
                |after: &str| !after.starts_with(names::is_part) || begin.ends_with('+');
            if last_end > Some(position) && rest.strip_prefix(begin).is_some_and(is_whole_word) {
                scanner.eat(&scanner.rest()[..rest.find(end).unwrap_or(0) + end.len()]);
                return Ok(Some(TokenKind::Symbol));
            }
        }
        Ok(Some(match (scanner.peek(0), scanner.peek(1)) {
            _ if scanner.eat_while(char::is_whitespace) => return Ok(None),
            (b'/', b'/') => {
                scanner.eat_line();
                return Ok(None);
            }
            _ if scanner.eat("/*") => return eat_through(scanner, "*/", "comment").map(|()| None),
            _ if scanner.eat("'''") => {
                eat_through(scanner, "'''", "string").map(|()| TokenKind::Text)?
            }
            (b'\'', _) => eat_string(scanner).map(|()| TokenKind::Text)?,
            (b'"', _) => return Err(scanner.stray().with_hint("a string takes single quotes")),
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => {
                eat_number(scanner).map(|()| TokenKind::Number)?
            }
            _ if scanner.eat_name() => {
                scanner.eat_while(|next| names::is_part(next) || next == '$');
                let word = &source[scanner.span().range()];
                let is_prefix = STRING_PREFIXES.iter().any(|it| it.eq_ignore_ascii_case(word));
                match is_prefix && scanner.peek(0) == b'\'' {
                    true => eat_string(scanner).map(|()| TokenKind::Text)?,
                    false => TokenKind::Word,
                }
            }
            _ if scanner.eat_any(SYMBOLS) => TokenKind::Symbol,
            _ => return Err(scanner.stray()),
        }))
    })
}

/// Whether a token is a whole piece of code in another language.
pub(super) fn is_embedded_code(token: &str) -> bool {
    let token = token.to_ascii_lowercase();
    EMBEDDINGS.iter().any(|(begin, end)| token.starts_with(begin) && token.ends_with(end))
}

/// Passes the rest of `what`, which has just been opened.
fn eat_through(scanner: &mut Scanner, close: &str, what: &str) -> Result<()> {
    let opening = scanner.span();
    while !scanner.eat(close) {
        let unclosed = || ErrorKind::Syntax.at(opening, format!("this {what} is not closed"));
        scanner.bump().ok_or_else(unclosed)?;
    }
    Ok(())
}

fn eat_string(scanner: &mut Scanner) -> Result<()> {
    scanner.bump();
    loop {
        scanner.eat_while(|next| !matches!(next, '\'' | '\\' | '\n' | '\r'));
        if scanner.eat("'") {
            return match scanner.eat("'") {
                true => Err(scanner.error("two strings touch").with_hint("write a quote as `\\'`")),
                false => Ok(()),
            };
        }
        if !scanner.eat("\\") || matches!(scanner.bump(), None | Some('\n' | '\r')) {
            return Err(scanner.error("this string is not closed"));
        }
    }
}

/// Passes whatever looks like one number. [`number`] decides whether it is.
fn eat_number(scanner: &mut Scanner) -> Result<()> {
    scanner.eat_digits();
    if scanner.peek(1) != b'.' && scanner.eat(".") {
        if !scanner.eat_digits() {
            return Err(scanner.error("a digit must follow the point").with_hint("as in `1.0`"));
        }
        scanner.eat_exponent(b"eE");
    } else if matches!(scanner.peek(1), b'+' | b'-') {
        scanner.eat_exponent(b"eE");
    }
    scanner.eat_word();
    Ok(())
}

pub(super) enum Number<'s> {
    Signed(u64),
    Unsigned(u64),
    Real(f64),
    Decimal(&'s str, Digits),
}

/// The value of a number token.
pub(super) fn number(text: &str, span: Span) -> Result<Number<'_>> {
    let too_big = || ErrorKind::Overflow.at(span, "this number is too large");
    let malformed = || {
        let error = ErrorKind::Syntax.at(span, "this is not a number");
        match text.find(['e', 'E']).filter(|_| text.parse::<f64>().is_ok()) {
            Some(at) => error.with_hint(format!(
                "an exponent needs a point: write `{}.0{}`",
                &text[..at],
                &text[at..]
            )),
            None => error,
        }
    };
    let is_plain = |digits: &&str| digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
    if let Some(digits) = text.strip_suffix(['d', 'D']).filter(is_plain) {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let whole = whole.trim_start_matches('0').len();
        let ty = (whole <= Digits::MOST.into()).then(|| Digits::signed(whole, fraction.len()));
        return Ok(Number::Decimal(digits, ty.ok_or_else(too_big)?));
    }
    if text.contains('.') {
        let real: f64 = text.parse().map_err(|_| malformed())?;
        return real.is_finite().then_some(Number::Real(real)).ok_or_else(too_big);
    }
    let unsigned = text.strip_suffix(['u', 'U']);
    let (digits, radix) = radix_of(unsigned.unwrap_or(text));
    match u64::from_str_radix(digits, radix) {
        Ok(bits) if unsigned.is_some() => Ok(Number::Unsigned(bits)),
        Ok(bits) => Ok(Number::Signed(bits)),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Err(too_big()),
        Err(_) => Err(malformed()),
    }
}

/// The digits of an integer, without the marks of their radix.
fn radix_of(text: &str) -> (&str, u32) {
    let marked = |letters: [char; 2]| {
        let after_prefix = text.strip_prefix('0').and_then(|rest| rest.strip_prefix(letters));
        text.strip_suffix(letters).or(after_prefix)
    };
    let hexadecimal = marked(['x', 'X']).map(|digits| (digits, 16));
    hexadecimal.or(marked(['b', 'B']).map(|digits| (digits, 2))).unwrap_or((text, 10))
}

/// The Latin-1 bytes of a string token.
pub(super) fn string(text: &str, span: Span) -> Result<Vec<u8>> {
    if !text.starts_with('\'') || text.starts_with("'''") {
        return Err(ErrorKind::Syntax.at(span, "only plain strings, such as 'abc', are supported"));
    }
    let mut bytes = Vec::new();
    let mut rest = &text[1..text.len() - 1];
    while let Some(first) = rest.chars().next() {
        let start = span.range().end - 1 - rest.len();
        let place = Span::new(start..start + first.len_utf8());
        let (byte, len) = match first {
            '\\' => escape(rest.as_bytes()).ok_or_else(|| {
                ErrorKind::Syntax.at(place, "this is not an escape").with_hint(
                    r#"the escapes are \' \\ \" \? \a \b \f \n \r \t \v and \000 to \377"#,
                )
            })?,
            _ => match u8::try_from(first) {
                Ok(byte) => (byte, first.len_utf8()),
                Err(_) => return Err(ErrorKind::Syntax.at(place, not_latin1(first))),
            },
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
    Ok(bytes)
}

pub(super) fn not_latin1(character: char) -> String {
    format!("a STRING holds Latin-1, which has no `{}`", character.escape_debug())
}

/// The byte that the escape at the start of `text` stands for, and the length of the escape.
fn escape(text: &[u8]) -> Option<(u8, usize)> {
    let byte = match text[1..] {
        [high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
            return Some(((high & 7) << 6 | (middle & 7) << 3 | low & 7, 4));
        }
        [itself @ (b'\'' | b'\\' | b'"' | b'?'), ..] => itself,
        [b'a', ..] => 0x07,
        [b'b', ..] => 0x08,
        [b't', ..] => b'\t',
        [b'n', ..] => b'\n',
        [b'v', ..] => 0x0b,
        [b'f', ..] => 0x0c,
        [b'r', ..] => b'\r',
        _ => return None,
    };
    Some((byte, 2))
}
