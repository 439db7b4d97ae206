//! ECL's routines on strings. Inside a formula a string is Latin-1, one byte to a character.

use super::lexer::not_latin1;
use crate::error::{ErrorKind, Result};
use crate::runtime::Ty::{Bool, F64, I64, Text};
use crate::runtime::text::{fallible, routine};
use crate::runtime::{Bits, Block, Call, Routine, Store, Word, number, vectorised};

/// `(s)`: a string of the host's, in Latin-1.
pub(super) static FROM_UTF8: Routine = fallible("ecl.from_utf8", &[Text], Text, |call| {
    if call.text(0).is_ascii() {
        return Ok(call.args[0]);
    }
    let byte = |next| u8::try_from(next).map_err(|_| ErrorKind::Domain.error(not_latin1(next)));
    call.give(call.store.string(call.args[0]).chars().map(byte).collect::<Result<Vec<u8>>>()?)
})
.with_shortcut(keep_ascii);

/// `(s)`: a string for the host.
pub(super) static TO_UTF8: Routine = routine("ecl.to_utf8", &[Text], Text, |call| {
    if call.text(0).is_ascii() {
        return Ok(call.args[0]);
    }
    call.give(call.text(0).iter().copied().map(char::from).collect::<String>())
})
.with_shortcut(keep_ascii);

/// ASCII is the same in both encodings.
fn keep_ascii(block: &mut Block) -> bool {
    block.out.copy_from_slice(block.args[0]);
    vectorised(
        #[inline(always)]
        || block.store.are_ascii(block.args[0]),
    )
}

// Casts.

/// `(p)`: `'1'` or `''`.
pub(super) static FROM_BOOLEAN: Routine = routine("ecl.from_boolean", &[Bool], Text, |call| {
    call.give(if call.arg(0) { "1" } else { "" })
});

/// `(x, digits)`: see [`real_text`].
pub(super) static FROM_REAL: Routine = routine("ecl.from_real", &[F64, I64], Text, |call| {
    call.give(real_text(call.arg(0), call.size(1).min(17)))
});

/// C's `%g`, with `.0` after what would look like an integer.
pub(super) fn real_text(x: f64, digits: usize) -> String {
    let text = number::general(x, digits);
    let looks_whole = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    if looks_whole { text + ".0" } else { text }
}

/// `(s, is_signed)`: the digits after any blanks and signs, wrapped to 64 bits.
pub(super) static TO_INTEGER: Routine = routine("ecl.to_integer", &[Text, Bool], I64, |call| {
    let text = call.text(0);
    let (signs, rest) = text.split_at(text.iter().take_while(|b| b" \t+-".contains(b)).count());
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit());
    let size = digits.fold(0, |n: u64, digit| n.wrapping_mul(10).wrapping_add((digit & 15).into()));
    Ok(if call.arg(1) && signs.contains(&b'-') { size.wrapping_neg() } else { size })
});

/// `(s)`: as C's `strtod` reads it.
pub(super) static TO_REAL: Routine = routine("ecl.to_real", &[Text], F64, |call| {
    let text = call.text(0);
    let text = &text[text.iter().take_while(|byte| matches!(byte, b' ' | 9..=13)).count()..];
    let (sign, unsigned) = match text {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, text),
    };
    let starts =
        |word: &[u8]| unsigned.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    let real = match unsigned {
        _ if starts(b"inf") => sign * f64::INFINITY,
        _ if starts(b"nan") => f64::NAN,
        [b'0', b'x' | b'X', digits @ ..] => sign * hexadecimal_real(digits),
        _ => number::leading_real(text, b"eE").map_or(0.0, |(real, _)| real),
    };
    Ok(real.word())
});

/// Reads the longest prefix of the form `digits [. digits] [p exponent]`.
fn hexadecimal_real(text: &[u8]) -> f64 {
    let (mut bits, mut exponent, mut in_fraction) = (0u64, 0i32, false);
    let mut rest = text;
    while let [byte, after @ ..] = rest {
        match char::from(*byte).to_digit(16) {
            Some(digit) if bits >> 60 == 0 => {
                bits = bits << 4 | u64::from(digit);
                exponent -= 4 * i32::from(in_fraction);
            }
            // What does not fit can only break a tie.
            Some(digit) => {
                bits |= u64::from(digit != 0);
                exponent += 4 * i32::from(!in_fraction);
            }
            None if *byte == b'.' && !in_fraction => in_fraction = true,
            None => break,
        }
        rest = after;
    }
    if let [b'p' | b'P', power @ ..] = rest {
        let whole = power.split(|&byte| byte == b'.').next().unwrap_or_default();
        let power = number::leading_real(whole, b"").map_or(0, |(power, _)| power as i32);
        exponent = exponent.saturating_add(power);
    }
    libm::scalbn(bits as f64, exponent)
}

/// `(s, len)`: cut, or padded with spaces.
pub(super) static RESIZE: Routine = routine("ecl.resize", &[Text, I64], Text, |call| {
    call.store.resized(call.args[0], call.size(1))
});

/// `(s, len)`: the text of a number, padded with spaces, or asterisks if it is too long.
pub(super) static FIT_NUMBER: Routine =
    routine("ecl.fit_number", &[Text, I64], Text, |call| fit(call, call.text(0).len()));

/// `(s, len)`: likewise, but the text can be cut at or after its point.
pub(super) static FIT_REAL: Routine = routine("ecl.fit_real", &[Text, I64], Text, |call| {
    fit(call, call.text(0).iter().take_while(|&&byte| byte != b'.').count())
});

fn fit(call: &mut Call, needed: usize) -> Result<Word> {
    match call.size(1) {
        len if len < needed => call.give("*".repeat(len)),
        len => call.store.resized(call.args[0], len),
    }
}

// Functions.

/// `(s, first, last)`: counting from 1, and padded with spaces past the end.
pub(super) static SUBSTRING: Routine = routine("ecl.substring", &[Text, I64, I64], Text, |call| {
    let start = call.size(1).saturating_sub(1);
    let rest = call.store.slice(call.args[0], start..usize::MAX);
    call.store.resized(rest, call.size(2).saturating_sub(start))
});

/// `(s, unwanted)`: without the bytes that occur in `unwanted`, which is short.
pub(super) static REMOVE: Routine = routine("ecl.remove", &[Text, Text], Text, |call| {
    let is_kept = |byte: &u8| !call.text(1).contains(byte);
    call.give(call.text(0).iter().copied().filter(is_kept).collect::<Vec<_>>())
});

/// `(n, width, mode)`.
pub(super) static INT_FORMAT: Routine = routine("ecl.int_format", &[I64, I64, I64], Text, |call| {
    let (n, width) = (call.arg::<i64>(0), call.size(1));
    call.store.reserve(width)?;
    let (sign, digits) = (if n < 0 { "-" } else { "" }, n.unsigned_abs().to_string());
    call.give(match width.checked_sub(sign.len() + digits.len()) {
        None => "*".repeat(width),
        Some(room) if call.args[2] & 1 == 1 => [sign, &"0".repeat(room), &digits].concat(),
        Some(room) => [&" ".repeat(room), sign, &digits].concat(),
    })
});

/// `(x, width, places)`.
pub(super) static REAL_FORMAT: Routine =
    routine("ecl.real_format", &[F64, I64, I64], Text, |call| {
        let width = call.size(1);
        call.store.reserve(width)?;
        let places = call.size(2).min(width.saturating_sub(1));
        let full = number::fixed(call.arg(0), places);
        let text = full.strip_prefix('0').filter(|_| full.len() > width).unwrap_or(&full);
        call.give(match width.checked_sub(text.len()) {
            Some(room) => " ".repeat(room) + text,
            None if places == 0 => "*".repeat(width),
            None => "*".repeat(width - places - 1) + "." + &"*".repeat(places),
        })
    });

/// `(s, sought, n)`: where the n-th match starts, counting from 1, or 0.
pub(super) static FIND: Routine = routine("ecl.find", &[Text, Text, I64], I64, |call| {
    let found = call.size(2).checked_sub(1).and_then(|skipped| matches(call).nth(skipped));
    Ok(found.map_or(0, |offset| offset as Word + 1))
});

/// `(s, sought)`.
pub(super) static FIND_COUNT: Routine =
    routine("ecl.find_count", &[Text, Text], I64, |call| Ok(matches(call).count() as Word));

/// Where the second argument occurs in the first, without overlapping.
fn matches(call: &Call) -> impl Iterator<Item = usize> {
    let (mut start, stride) = (0, call.text(1).len().max(1));
    std::iter::from_fn(move || {
        let found = call.store.find(call.args[0], call.args[1], start)?;
        start = found + stride;
        Some(found)
    })
}

/// `(s, sought, replacement)`.
pub(super) static FIND_REPLACE: Routine =
    routine("ecl.find_replace", &[Text, Text, Text], Text, |call| {
        let (text, sought, replacement) = (call.text(0), call.text(1), call.text(2));
        if sought.is_empty() {
            return Ok(call.args[0]);
        }
        let (mut replaced, mut copied) = (Vec::new(), 0);
        for offset in matches(call) {
            replaced.extend_from_slice(&text[copied..offset]);
            replaced.extend_from_slice(replacement);
            call.store.reserve(replaced.len())?;
            copied = offset + sought.len();
        }
        replaced.extend_from_slice(&text[copied..]);
        call.give(replaced)
    });

/// `(s)`.
pub(super) static REVERSE: Routine =
    routine("ecl.reverse", &[Text], Text, |call| call.store.edited(call.args[0], <[u8]>::reverse));

/// `(s, prefix)`, without the trailing spaces of either.
pub(super) static STARTS_WITH: Routine = routine("ecl.starts_with", &[Text, Text], Bool, |call| {
    Ok(call.store.starts_with(call.args[0], trimmed(call.store, call.args[1])).word())
})
.with_shortcut(|block| {
    let prefix = block.uniform(1).map(|prefix| trimmed(block.store, prefix));
    prefix.is_some_and(|prefix| block.map(0, |store, text| store.starts_with(text, prefix).word()))
});

/// `(s, suffix)`, without the trailing spaces of either.
pub(super) static ENDS_WITH: Routine = routine("ecl.ends_with", &[Text, Text], Bool, |call| {
    let store = &*call.store;
    let [text, suffix] = [0, 1].map(|index| trimmed(store, call.args[index]));
    let start = store.text(text).len().saturating_sub(store.text(suffix).len());
    Ok(store.starts_with(store.slice(text, start..usize::MAX), suffix).word())
});

fn trimmed(store: &Store, text: Word) -> Word {
    store.trim_end(text, |byte| byte == b' ')
}
