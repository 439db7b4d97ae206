//! The values of numbers and strings, as a formula spells them.

use super::lexer::SPACE_THE_JOIN;
use super::types::{Constant, Kind};
use crate::error::{ErrorKind, Result, Span};
use crate::runtime::{Bits, Word};
use crate::syntax::unquote;

/// The value of a number token.
pub(super) fn number(text: &str, span: Span) -> Result<Constant> {
    let text = text.to_ascii_lowercase();
    let malformed = || {
        let error = ErrorKind::Syntax.at(span, "this is not a number");
        if text.starts_with('&') { error.with_hint(SPACE_THE_JOIN) } else { error }
    };
    let pattern = radix_prefix(text.as_bytes());
    let (radix, prefix) = pattern.unwrap_or((10, 0));
    let body = &text[prefix..];
    let (digits, suffix) =
        body.split_at(body.find(|c: char| !c.is_digit(radix)).unwrap_or(body.len()));
    let kind = match suffix {
        _ if digits.is_empty() && pattern.is_some() => return Err(malformed()),
        "" => None,
        "%" | "ll" => Some(Kind::Integer),
        "u" | "ull" => Some(Kind::UInteger),
        "l" | "&" => Some(Kind::Long),
        "ul" => Some(Kind::ULong),
        _ => return real(&text).ok_or_else(malformed),
    };
    let too_large = |_| ErrorKind::Overflow.at(span, "this number does not fit 64 bits");
    let word = Word::from_str_radix(digits, radix).map_err(too_large)?;
    // fbc picks the first of its 32-bit and 64-bit types that fits, and then widens it.
    let is_unsigned = pattern.is_none() && (word >> 31 == 1 || word >> 63 == 1);
    let kind = kind.unwrap_or(if is_unsigned { Kind::UInteger } else { Kind::Integer });
    Ok(Constant { kind, word })
}

fn real(text: &str) -> Option<Constant> {
    let single = text.strip_suffix(['!', 'f']);
    let spelling = single.or(text.strip_suffix('#')).unwrap_or(text).replace('d', "e");
    let x: f64 = spelling.strip_suffix('e').unwrap_or(&spelling).parse().ok()?;
    Some(match single {
        Some(_) => Constant { kind: Kind::Single, word: (x as f32).word() },
        None => Constant { kind: Kind::Double, word: x.word() },
    })
}

/// The radix that `&H`, `&O`, `&B` or a bare `&` selects, and the length of that prefix.
pub(super) fn radix_prefix(text: &[u8]) -> Option<(u32, usize)> {
    Some(match text.strip_prefix(b"&")?.first()?.to_ascii_lowercase() {
        b'h' => (16, 2),
        b'o' => (8, 2),
        b'b' => (2, 2),
        _ => (8, 1),
    })
}

/// The number that the leading digits spell, wrapped to 64 bits, and how many they are.
pub(super) fn leading_digits(text: &[u8], radix: u32) -> (Word, usize) {
    let digits = text.iter().map_while(|&byte| char::from(byte).to_digit(radix));
    digits.fold((0, 0), |(number, count): (Word, usize), digit| {
        (number.wrapping_mul(radix.into()).wrapping_add(digit.into()), count + 1)
    })
}

/// The bytes of a string token.
pub(super) fn string(text: &str, span: Span) -> Result<Vec<u8>> {
    let Some(escaped) = text.strip_prefix('!') else {
        return Ok(unquote(text.trim_start_matches('$')).into_bytes());
    };
    let mut rest = &escaped.as_bytes()[1..escaped.len() - 1];
    let mut bytes = Vec::new();
    while let [first, after @ ..] = rest {
        let (byte, len) = match first {
            b'\\' => escape(after).ok_or_else(|| {
                ErrorKind::Syntax
                    .at(span, "this string has an unknown escape")
                    .with_hint(r#"the escapes are such as \n, \t, \\, \", \65 and \x41"#)
            })?,
            b'"' => (b'"', 1),
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &after[len..];
    }
    Ok(bytes)
}

/// The byte that is meant by what follows a backslash, and the length of that.
fn escape(text: &[u8]) -> Option<(u8, usize)> {
    const LETTERS: &[u8] = b"abflnrtv\\\"'";
    const MEANINGS: &[u8] = b"\x07\x08\x0c\n\n\r\t\x0b\\\"'";
    let (radix, prefix) = match text.first()? {
        b'0'..=b'9' => (10, 0),
        b'x' => (16, 1),
        b'&' => radix_prefix(text)?,
        letter => return Some((MEANINGS[LETTERS.iter().position(|known| known == letter)?], 1)),
    };
    let most_digits = u32::from(u8::MAX).ilog(radix) as usize + 1;
    let (code, len) = leading_digits(&text[prefix..text.len().min(prefix + most_digits)], radix);
    Some((u8::try_from(code).ok().filter(|_| len > 0)?, prefix + len))
}
