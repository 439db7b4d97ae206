//! The routines on strings of bytes that languages build their own from.
//!
//! Positions count from 0 and are `I64`. Nothing here fails for a position out of range: each
//! language checks or clamps as it sees fit.

use super::Ty::{Bool, F64, I64, Text};
use super::store::{handle, range};
use super::{Bits, Block, Call, Effect, Routine, Store, Ty, Word, number, scan, vectorised};
use crate::error::Result;

/// Describes a pure routine on strings.
pub(crate) const fn routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { name, topic: "strings", params, result, effect: Effect::Pure, run, shortcut: None }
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
    routine("text.length", &[Text], I64, |call| Ok(call.text(0).len() as Word))
        .with_shortcut(|block| vectorised(|| block.map(0, |_, text| scan::len(text) as Word)));

/// `(s, ...)`: all of them, end to end.
pub(crate) static JOIN: Routine =
    routine("text.join", &[Text], Text, |call| call.store.join(call.args));

/// `(a, b)`: -1, 0 or 1, byte by byte. A prefix is the smaller.
pub(crate) static COMPARE: Routine = routine("text.compare", &[Text, Text], I64, |call| {
    Ok((call.text(0).cmp(call.text(1)) as i64).word())
})
.with_shortcut(|block| compare_block(block, None, i64::word));

/// `(a, b)`: -1, 0 or 1, as if the shorter were padded with spaces.
pub(crate) static COMPARE_PADDED: Routine =
    routine("text.compare_padded", &[Text, Text], I64, |call| Ok(padded_order(call).word()))
        .with_shortcut(|block| compare_block(block, Some(b' '), i64::word));

/// `(a, b)`: 1 if [`COMPARE`] would not give 0. That is quicker to find out.
pub(crate) static DIFFER: Routine =
    routine("text.differ", &[Text, Text], I64, |call| Ok((call.text(0) != call.text(1)).word()))
        .with_shortcut(|block| differ_block(block, None));

/// `(a, b)`: likewise for [`COMPARE_PADDED`].
pub(crate) static DIFFER_PADDED: Routine =
    routine("text.differ_padded", &[Text, Text], I64, |call| Ok((padded_order(call) != 0).word()))
        .with_shortcut(|block| differ_block(block, Some(b' ')));

fn padded_order(call: &Call) -> i64 {
    let [a, b] = [0, 1].map(|index| call.store.head(call.args[index], b' '));
    call.store.compare_padded(a, b, b' ')
}

#[inline(always)]
fn compare_block(block: &mut Block, padding: Option<u8>, result: impl Fn(i64) -> Word) -> bool {
    // Padded with the least byte, two texts tie only if one is a prefix of the other.
    let (byte, length) = (padding.unwrap_or(0), |text| padding.map_or(scan::len(text), |_| 0));
    let prepare = |store: &Store, text| (store.head(text, byte), length(text) as i64);
    block.zip(prepare, |store, (a, a_len), (b, b_len)| {
        let order = store.compare_padded(a, b, byte);
        result(std::hint::select_unpredictable(order == 0, (a_len - b_len).signum(), order))
    })
}

#[inline(always)]
fn differ_block(block: &mut Block, padding: Option<u8>) -> bool {
    let constant = [(1, 0), (0, 1)]
        .into_iter()
        .find_map(|(own, other)| Some((vectorised(|| block.uniform(own))?, block.args[other])));
    constant.is_some_and(|(text, others)| block.store.differ_from(text, padding, others, block.out))
        || compare_block(block, padding, |order| (order != 0).word())
}

/// `(s, sought, start)`: the first match at or after `start`, or -1.
pub(crate) static FIND: Routine = routine("text.find", &[Text, Text, I64], I64, |call| {
    let found = call.store.find(call.args[0], call.args[1], call.size(2));
    Ok(found.map_or(-1, |offset| offset as i64).word())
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
pub(crate) static UPPER: Routine = routine("text.upper", &[Text], Text, |call| {
    call.store.edited(call.args[0], <[u8]>::make_ascii_uppercase)
})
.with_shortcut(|block| edit_together(block, <[u8]>::make_ascii_uppercase));

/// `(s)`: with ASCII letters in lower case.
pub(crate) static LOWER: Routine = routine("text.lower", &[Text], Text, |call| {
    call.store.edited(call.args[0], <[u8]>::make_ascii_lowercase)
})
.with_shortcut(|block| edit_together(block, <[u8]>::make_ascii_lowercase));

/// Changes the texts of a block in one pass, with an `edit` that treats each byte on its own.
fn edit_together(block: &mut Block, edit: fn(&mut [u8])) -> bool {
    let Some(span) = block.store.span(block.args[0]) else { return false };
    let Ok(copy) = block.store.edited_block(handle(span.clone()), edit) else { return false };
    block.map(0, |_, text| {
        Store::part(copy, range(text).start.wrapping_sub(span.start), scan::len(text))
    })
}

/// `(s, unwanted)`: without the leading bytes that occur in `unwanted`.
pub(crate) static TRIM_START: Routine = routine("text.trim_start", &[Text, Text], Text, |call| {
    let unwanted = ByteSet::new(call.text(1));
    let start = call.text(0).iter().take_while(|&&byte| unwanted.contains(byte)).count();
    Ok(call.store.slice(call.args[0], start..usize::MAX))
});

/// `(s, unwanted)`: without the trailing bytes that occur in `unwanted`.
pub(crate) static TRIM_END: Routine = routine("text.trim_end", &[Text, Text], Text, |call| {
    let unwanted = ByteSet::new(call.text(1));
    Ok(call.store.trim_end(call.args[0], |byte| unwanted.contains(byte)))
});

/// A bit for each byte.
struct ByteSet([u64; 4]);

impl ByteSet {
    fn new(bytes: &[u8]) -> ByteSet {
        let mut bits = [0; 4];
        bytes.iter().for_each(|&byte| bits[usize::from(byte / 64)] |= 1 << (byte % 64));
        ByteSet(bits)
    }

    fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }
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
