//! The routines behind FreeBASIC's string functions. Their positions count from 1.

use super::literals::{leading_digits, radix_prefix};
use crate::error::Result;
use crate::runtime::Ty::{Bool, F64, I64, Text};
use crate::runtime::text::routine;
use crate::runtime::{Bits, Call, Routine, Word, number};

/// `(s, count)`.
pub(super) static LEFT: Routine = routine("freebasic.left", &[Text, I64], Text, |call| {
    Ok(call.store.slice(call.args[0], 0..call.size(1)))
});

/// `(s, count)`.
pub(super) static RIGHT: Routine = routine("freebasic.right", &[Text, I64], Text, |call| {
    let len = call.text(0).len();
    Ok(call.store.slice(call.args[0], len.saturating_sub(call.size(1))..len))
});

/// `(s, position, count)`, where a negative count takes the rest.
pub(super) static MID: Routine = routine("freebasic.mid", &[Text, I64, I64], Text, |call| {
    let count = usize::try_from(call.arg::<i64>(2)).unwrap_or(usize::MAX);
    let part = call.size(1).checked_sub(1).map_or(0..0, |start| start..start.saturating_add(count));
    Ok(call.store.slice(call.args[0], part))
});

/// `(position, s, sought)`.
pub(super) static INSTR: Routine = routine("freebasic.instr", &[I64, Text, Text], I64, |call| {
    let start = call.size(0).checked_sub(1).filter(|_| !call.text(2).is_empty());
    Ok(position(start.and_then(|start| call.store.find(call.args[1], call.args[2], start))))
});

/// `(s, sought, position)`, where a negative position is the end.
pub(super) static INSTR_REV: Routine =
    routine("freebasic.instr_rev", &[Text, Text, I64], I64, |call| {
        let (text, sought) = (call.text(0), call.text(1));
        let last = usize::try_from(call.arg::<i64>(2)).unwrap_or(text.len());
        if sought.is_empty() || !(1..=text.len()).contains(&last) {
            return Ok(0);
        }
        let searched = &text[..text.len().min(last - 1 + sought.len())];
        Ok(position(memchr::memmem::rfind(searched, sought)))
    });

fn position(index: Option<usize>) -> Word {
    index.map_or(0, |index| index as Word + 1)
}

/// `(s, unwanted)`.
pub(super) static LTRIM: Routine =
    routine("freebasic.ltrim", &[Text, Text], Text, |call| Ok(trim_start(call, call.args[0])));

/// `(s, unwanted)`.
pub(super) static RTRIM: Routine =
    routine("freebasic.rtrim", &[Text, Text], Text, |call| Ok(trim_end(call, call.args[0])));

/// `(s, unwanted)`.
pub(super) static TRIM: Routine = routine("freebasic.trim", &[Text, Text], Text, |call| {
    Ok(trim_end(call, trim_start(call, call.args[0])))
});

fn trim_start(call: &Call, text: Word) -> Word {
    let unwanted = call.text(1);
    let pieces = call.store.text(text).chunks(unwanted.len().max(1));
    let repeats = pieces.take_while(|&piece| piece == unwanted).count();
    call.store.slice(text, repeats * unwanted.len()..usize::MAX)
}

fn trim_end(call: &Call, text: Word) -> Word {
    let (bytes, unwanted) = (call.store.text(text), call.text(1));
    // Along with a single character, fbc strips the zeros that pad a string of fixed length.
    let is_unwanted = |&piece: &&[u8]| piece == unwanted || (unwanted.len() == 1 && piece == [0]);
    let repeats = bytes.rchunks(unwanted.len().max(1)).take_while(is_unwanted).count();
    call.store.slice(text, 0..bytes.len() - repeats * unwanted.len())
}

/// `(count, s)`: copies of its first byte.
pub(super) static REPEAT: Routine =
    routine("freebasic.repeat", &[I64, Text], Text, |call| match call.text(1).first() {
        Some(&byte) => repeat(call, byte),
        None => Ok(0),
    });

/// `(count)`.
pub(super) static SPACE: Routine =
    routine("freebasic.space", &[I64], Text, |call| repeat(call, b' '));

fn repeat(call: &mut Call, byte: u8) -> Result<Word> {
    call.store.reserve(call.size(0))?;
    call.give(vec![byte; call.size(0)])
}

/// `(s, position)`: the byte there, or 0.
pub(super) static ASC: Routine = routine("freebasic.asc", &[Text, I64], I64, |call| {
    let byte = call.size(1).checked_sub(1).and_then(|index| call.text(0).get(index));
    Ok(byte.map_or(0, |byte| byte.word()))
});

/// `(s, index, code)`: with the byte at an index from 0 replaced.
pub(super) static WITH_BYTE: Routine =
    routine("freebasic.with_byte", &[Text, I64, I64], Text, |call| {
        let mut bytes = call.text(0).to_vec();
        if let Some(byte) = bytes.get_mut(call.size(1)) {
            *byte = call.arg(2);
        }
        call.give(bytes)
    });

/// `(s, position, count, part)`: with at most `count` bytes replaced, or all of them if that is
/// negative. The length stays as it is.
pub(super) static WITH_PART: Routine =
    routine("freebasic.with_part", &[Text, I64, I64, Text], Text, |call| {
        let mut bytes = call.text(0).to_vec();
        let count = usize::try_from(call.arg::<i64>(2)).unwrap_or(usize::MAX);
        let start = call.size(1).checked_sub(1).unwrap_or(usize::MAX);
        bytes
            .iter_mut()
            .skip(start)
            .zip(call.text(3))
            .take(count)
            .for_each(|(old, new)| *old = *new);
        call.give(bytes)
    });

/// `(n, radix, count)`: the last digits of an unsigned number, or all of them for a count of 0.
pub(super) static DIGITS: Routine = routine("freebasic.digits", &[I64; 3], Text, |call| {
    let all = match call.args[1] {
        2 => format!("{:b}", call.args[0]),
        8 => format!("{:o}", call.args[0]),
        _ => format!("{:X}", call.args[0]),
    };
    let count = if call.size(2) == 0 { all.len() } else { call.size(2) };
    call.store.reserve(count)?;
    call.give("0".repeat(count.saturating_sub(all.len())) + &all[all.len().saturating_sub(count)..])
});

/// `(s)`: `Val`.
pub(super) static TO_REAL: Routine =
    routine("freebasic.to_real", &[Text], F64, |call| Ok(real(call.text(0)).word()));

/// `(s)`: `ValLng`.
pub(super) static TO_INTEGER: Routine =
    routine("freebasic.to_integer", &[Text], I64, |call| Ok(integer(call.text(0))));

/// `(s)`: `CBool`.
pub(super) static TO_BOOLEAN: Routine = routine("freebasic.to_boolean", &[Text], Bool, |call| {
    Ok((call.text(0).eq_ignore_ascii_case(b"true") || real(call.text(0)) != 0.0).word())
});

fn real(text: &[u8]) -> f64 {
    match text.trim_ascii_start() {
        pattern @ [b'&', ..] => integer(pattern) as i64 as f64,
        decimal => number::leading_real(decimal, b"eEdD").map_or(0.0, |(number, _)| number),
    }
}

fn integer(text: &[u8]) -> Word {
    match text.trim_ascii_start() {
        [b'-', digits @ ..] => leading_digits(digits, 10).0.wrapping_neg(),
        [b'+', digits @ ..] => leading_digits(digits, 10).0,
        text => {
            let (radix, prefix) = radix_prefix(text).unwrap_or((10, 0));
            leading_digits(&text[prefix..], radix).0
        }
    }
}
