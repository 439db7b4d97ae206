//! The routines on strings of bytes that languages build their own from.
//!
//! Positions count from 0 and are `I64`. Nothing here fails for a position out of range: each
//! language checks or clamps as it sees fit.

use std::cmp::Ordering;

use super::Ty::{Bool, F64, I64, Text};
use super::{Bits, Call, Effect, Routine, Ty, Word, number};
use crate::error::Result;

/// Describes a pure routine on strings.
pub(crate) const fn routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { name, topic: "strings", params, result, effect: Effect::Pure, run }
}

/// Describes a routine on strings that may fail.
pub(crate) const fn fallible(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { effect: Effect::Fallible, ..routine(name, params, result, run) }
}

/// `(s)`: the number of bytes.
pub(crate) static LENGTH: Routine =
    routine("text.length", &[Text], I64, |call| Ok(call.text(0).len() as Word));

/// `(s, ...)`: all of them, end to end.
pub(crate) static JOIN: Routine =
    routine("text.join", &[Text], Text, |call| call.store.join(call.args));

/// `(a, b)`: -1, 0 or 1, byte by byte. A prefix is the smaller.
pub(crate) static COMPARE: Routine = routine("text.compare", &[Text, Text], I64, |call| {
    Ok((call.text(0).cmp(call.text(1)) as i64).word())
});

/// `(a, b)`: -1, 0 or 1, as if the shorter were padded with spaces.
pub(crate) static COMPARE_PADDED: Routine =
    routine("text.compare_padded", &[Text, Text], I64, |call| {
        let (a, b) = (call.text(0), call.text(1));
        let shared = a.len().min(b.len());
        let against_spaces = |rest: &[u8]| {
            rest.iter().find(|&&byte| byte != b' ').map_or(Ordering::Equal, |byte| byte.cmp(&b' '))
        };
        let order = (a[..shared].cmp(&b[..shared]))
            .then_with(|| against_spaces(&a[shared..]))
            .then_with(|| against_spaces(&b[shared..]).reverse());
        Ok((order as i64).word())
    });

/// `(s, sought, start)`: the first match at or after `start`, or -1.
pub(crate) static FIND: Routine = routine("text.find", &[Text, Text, I64], I64, |call| {
    let start = call.size(2);
    let found = call.text(0).get(start..).and_then(|rest| memchr::memmem::find(rest, call.text(1)));
    Ok(found.map_or(-1, |offset| (start + offset) as i64).word())
});

/// `(s, position)`: the byte there, or 0.
pub(crate) static BYTE_AT: Routine = routine("text.byte_at", &[Text, I64], I64, |call| {
    let byte = usize::try_from(call.arg::<i64>(1)).ok().and_then(|at| call.text(0).get(at));
    Ok(byte.copied().unwrap_or(0).word())
});

/// `(code, ...)`: the low byte of each.
pub(crate) static FROM_BYTES: Routine = routine("text.from_bytes", &[I64], Text, |call| {
    call.give(call.args.iter().map(|&code| code as u8).collect::<Vec<_>>())
});

/// `(s)`: with ASCII letters in upper case.
pub(crate) static UPPER: Routine =
    routine("text.upper", &[Text], Text, |call| call.give(call.text(0).to_ascii_uppercase()));

/// `(s)`: with ASCII letters in lower case.
pub(crate) static LOWER: Routine =
    routine("text.lower", &[Text], Text, |call| call.give(call.text(0).to_ascii_lowercase()));

/// `(s, unwanted)`: without the leading bytes that occur in `unwanted`.
pub(crate) static TRIM_START: Routine = routine("text.trim_start", &[Text, Text], Text, |call| {
    let unwanted = byte_set(call.text(1));
    let start = call.text(0).iter().take_while(|&&byte| unwanted[usize::from(byte)]).count();
    Ok(call.store.slice(call.args[0], start..usize::MAX))
});

/// `(s, unwanted)`: without the trailing bytes that occur in `unwanted`.
pub(crate) static TRIM_END: Routine = routine("text.trim_end", &[Text, Text], Text, |call| {
    let unwanted = byte_set(call.text(1));
    let last = call.text(0).iter().rposition(|&byte| !unwanted[usize::from(byte)]);
    Ok(call.store.slice(call.args[0], 0..last.map_or(0, |last| last + 1)))
});

fn byte_set(bytes: &[u8]) -> [bool; 256] {
    let mut set = [false; 256];
    bytes.iter().for_each(|&byte| set[usize::from(byte)] = true);
    set
}

/// `(n, is_signed)`: its decimal digits.
pub(crate) static FROM_INTEGER: Routine =
    routine("text.from_integer", &[I64, Bool], Text, |call| {
        let is_signed = call.arg(1);
        call.give(if is_signed { call.arg::<i64>(0).to_string() } else { call.args[0].to_string() })
    });

/// `(x, digits)`: as C's `%.{digits}g`, for up to 17 digits.
pub(crate) static FROM_REAL: Routine = routine("text.from_real", &[F64, I64], Text, |call| {
    call.give(number::general(call.arg(0), call.size(1).min(17)))
});
