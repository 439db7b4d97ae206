//! The values of numbers and strings.

use num_bigint::BigInt;

use crate::error::{ErrorKind, Result, Span};
use crate::limits;

pub(super) enum Number {
    Whole(BigInt),
    Real(f64),
    Imaginary(f64),
}

pub(super) fn number(text: &str, span: Span) -> Result<Number> {
    let malformed = || ErrorKind::Syntax.at(span, "this is not a number");
    let text = text.to_ascii_lowercase();
    let (radix, body) = match text.split_at_checked(2) {
        Some(("0x", body)) => (16, body.strip_prefix('_').unwrap_or(body)),
        Some(("0o", body)) => (8, body.strip_prefix('_').unwrap_or(body)),
        Some(("0b", body)) => (2, body.strip_prefix('_').unwrap_or(body)),
        _ => (10, &text[..]),
    };
    let is_digit = |next: char| next.is_digit(radix);
    let mut underscores = body.match_indices('_');
    if !underscores
        .all(|(at, _)| body[..at].ends_with(is_digit) && body[at + 1..].starts_with(is_digit))
    {
        return Err(malformed());
    }
    let body = body.replace('_', "");
    if body.chars().all(is_digit) {
        if body.len() as u64 > limits::WHOLE_NUMBER_BITS {
            return Err(ErrorKind::Limit.at(span, "this number has too many digits"));
        }
        let whole = BigInt::parse_bytes(body.as_bytes(), radix).ok_or_else(malformed)?;
        if radix == 10 && body.starts_with('0') && whole != BigInt::ZERO {
            return Err(malformed().with_hint("drop the leading zero, or write `0o` for octal"));
        }
        return Ok(Number::Whole(whole));
    }
    let real = |digits: &str| digits.parse().ok().filter(|_| radix == 10).ok_or_else(malformed);
    match body.strip_suffix('j') {
        Some(digits) => real(digits).map(Number::Imaginary),
        None => real(&body).map(Number::Real),
    }
}

/// The contents of a string, in UTF-8. Those of a `bytes` literal are its bytes.
pub(super) fn string(text: &str, span: Span) -> Result<Vec<u8>> {
    let (prefix, quoted) = text.split_at(usize::from(!text.starts_with(['\'', '"'])));
    let mut rest = &quoted[1..quoted.len() - 1];
    let mut bytes = Vec::new();
    while let Some((before, after)) = rest.split_once('\\')
        && !prefix.eq_ignore_ascii_case("r")
    {
        let (character, len) = escape(after)
            .ok_or_else(|| ErrorKind::Syntax.at(span, "this string has a malformed escape"))?;
        bytes.extend(before.bytes());
        match character {
            Some(byte @ ..='\u{ff}') if prefix.eq_ignore_ascii_case("b") => bytes.push(byte as u8),
            Some(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            None => {}
        }
        rest = &after[len..];
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// The character, if any, that a backslash before `text` stands for, and how many bytes it takes.
fn escape(text: &str) -> Option<(Option<char>, usize)> {
    let coded = |start: usize, end: usize, radix: u32| {
        let digits = text.get(start..end).filter(|digits| !digits.starts_with('+'))?;
        Some((Some(char::from_u32(u32::from_str_radix(digits, radix).ok()?)?), end))
    };
    let plain = |character| Some((Some(character), 1));
    match text.chars().next()? {
        '\r' if text.starts_with("\r\n") => Some((None, 2)),
        '\n' | '\r' => Some((None, 1)),
        itself @ ('\\' | '\'' | '"') => plain(itself),
        'a' => plain('\x07'),
        'b' => plain('\x08'),
        'f' => plain('\x0c'),
        'n' => plain('\n'),
        'r' => plain('\r'),
        't' => plain('\t'),
        'v' => plain('\x0b'),
        'x' => coded(1, 3, 16),
        'u' => coded(1, 5, 16),
        'U' => coded(1, 9, 16),
        '0'..='7' => coded(0, text.chars().take(3).take_while(|c| c.is_digit(8)).count(), 8),
        'N' => None,
        _ => Some((Some('\\'), 0)),
    }
}
