//! The routines behind GPL's string functions.

use super::builtins::Param;
use super::types::{DOUBLE_DIGITS, SINGLE_DIGITS};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::Ty::{Bool, F64, I64, Text};
use crate::runtime::text::{self, fallible, routine};
use crate::runtime::{Bits, Call, Routine, Word, number};

/// An omitted count, which no Integer can be mistaken for.
const REST: i64 = i64::MAX;
pub(super) const TO_THE_END: Param = Param::OrInteger(REST);

fn outside() -> Error {
    ErrorKind::Bounds.error("the position or the count is outside the string")
}

pub(super) static TO_NUMBER: Routine = fallible("gpl.to_number", &[Text], F64, |call| {
    let text = call.text(0).trim_ascii();
    match number::leading_real(text, b"eE").filter(|&(_, len)| len == text.len()) {
        Some((number, _)) if number.is_finite() => Ok(number.word()),
        Some(_) => Err(ErrorKind::Overflow.error("the number in the string is too large")),
        None => Err(ErrorKind::Domain.error("the string is not a number")),
    }
});

pub(super) static HEX: Routine =
    routine("gpl.hex", &[I64], Text, |call| call.give(format!("{:X}", call.arg::<u32>(0))));

pub(super) static ASC: Routine = fallible("gpl.asc", &[Text], I64, |call| {
    let first = call.text(0).first().map(|&byte| byte.word());
    first.ok_or_else(|| ErrorKind::Domain.error("an empty string has no first character"))
});

pub(super) static CHR: Routine = fallible("gpl.chr", &[I64], Text, |call| {
    let byte = u8::try_from(call.args[0]);
    call.give([byte.map_err(|_| ErrorKind::Domain.error("a character code is from 0 to 255"))?])
});

pub(super) static MID: Routine = fallible("gpl.mid", &[Text, I64, I64], Text, |call| {
    let start =
        call.size(1).checked_sub(1).filter(|_| call.arg::<i64>(2) >= 0).ok_or_else(outside)?;
    Ok(call.store.slice(call.args[0], start..start.saturating_add(call.size(2))))
});

pub(super) static INSTR: Routine = fallible("gpl.instr", &[I64, Text, Text], I64, |call| {
    let start = call.size(0).checked_sub(1).ok_or_else(outside)?;
    Ok(call.store.find(call.args[1], call.args[2], start).map_or(0, |offset| offset as Word + 1))
});

pub(super) static SUBSTRING: Routine = fallible("gpl.substring", &[Text, I64, I64], Text, |call| {
    let (len, start, count) = (call.text(0).len() as i64, call.arg::<i64>(1), call.arg::<i64>(2));
    let end = if count == REST { len } else { start.saturating_add(count) };
    if start < 0 || start > end || end > len {
        return Err(outside());
    }
    Ok(call.store.slice(call.args[0], start as usize..end as usize))
});

pub(super) static INDEX_OF: Routine = fallible("gpl.index_of", &[Text, Text, I64], I64, |call| {
    if call.args[2] > call.text(0).len() as Word {
        return Err(outside());
    }
    (text::FIND.run)(call)
});

pub(super) static TRIM: Routine = routine("gpl.trim", &[Text, Text], Text, |call| {
    let started = (text::TRIM_START.run)(call)?;
    (text::TRIM_END.run)(&mut Call { store: call.store, args: &[started, call.args[1]] })
});

pub(super) static COMPARE: Routine = routine("gpl.compare", &[Text, Text, Bool], I64, |call| {
    let ignores_case = call.arg(2);
    let letters = |index| {
        call.text(index).iter().map(move |b| if ignores_case { b.to_ascii_uppercase() } else { *b })
    };
    Ok((letters(0).cmp(letters(1)) as i64).word())
});

/// `(x, pattern, is_single)`.
pub(super) static FORMAT: Routine = fallible("gpl.format", &[F64, Text, Bool], Text, format);

fn format(call: &mut Call) -> Result<Word> {
    let x = call.arg(0);
    call.give(match call.text(1) {
        b"G" | b"g" | b"" => {
            number::general(x, if call.arg(2) { SINGLE_DIGITS } else { DOUBLE_DIGITS })
        }
        b"F" | b"f" => number::fixed(x, 2),
        b"E" | b"e" => number::scientific(x, 6),
        pattern => by_pattern(x, pattern)?,
    })
}

/// Lays a number out by a pattern in which `0` is a required digit and `#` an optional one.
fn by_pattern(x: f64, pattern: &[u8]) -> Result<String> {
    let point = pattern.iter().position(|&byte| byte == b'.').unwrap_or(pattern.len());
    let (before, after) = (&pattern[..point], pattern.get(point + 1..).unwrap_or_default());
    if !before.iter().chain(after).all(|byte| b"0#".contains(byte)) {
        return Err(ErrorKind::Domain
            .error("this is no format")
            .with_hint("the formats are \"G\", \"F\", \"E\" and patterns such as \"0.00#\""));
    }
    let digits = number::fixed(x.abs(), after.len());
    let sign =
        if x < 0.0 && digits.contains(|digit| !matches!(digit, '0' | '.')) { "-" } else { "" };
    if !x.is_finite() {
        return Ok(format!("{sign}{digits}"));
    }
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let is_required = |&byte: &u8| byte == b'0';
    let whole = whole.trim_start_matches('0');
    let width = before.iter().position(is_required).map_or(0, |first| before.len() - first);
    let places = after.iter().rposition(is_required).map_or(0, |last| last + 1);
    let fraction = &fraction[..fraction.trim_end_matches('0').len().max(places)];
    let padding = "0".repeat(width.saturating_sub(whole.len()));
    Ok([sign, &padding, whole, if fraction.is_empty() { "" } else { "." }, fraction].concat())
}
