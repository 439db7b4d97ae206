//! The routines behind Fortran's strings, in which a character is a byte and positions count from 1.

use std::ops::Range;

use crate::error::{ErrorKind, Result};
use crate::runtime::Ty::{I64, Text};
use crate::runtime::text::{fallible, routine};
use crate::runtime::{Bits, Call, Routine, Word};

fn trimmed_len(text: &[u8]) -> usize {
    text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)
}

/// `text` cut or padded with blanks to `len`.
fn fitted(text: &[u8], len: usize) -> Vec<u8> {
    let mut fitted = text[..len.min(text.len())].to_vec();
    fitted.resize(len, b' ');
    fitted
}

/// The bytes that the arguments `(s, first, last)` select.
fn selected(call: &Call) -> Result<Range<usize>> {
    let (first, last, len) = (call.arg::<i64>(1), call.arg::<i64>(2), call.text(0).len());
    if first > last {
        Ok(0..0)
    } else if first < 1 || last > len as i64 {
        let message = format!("the substring {first}:{last} is outside a string of length {len}");
        Err(ErrorKind::Bounds.error(message))
    } else {
        Ok(first as usize - 1..last as usize)
    }
}

/// `(s, len)`: as assigned to a variable of that length.
pub(super) static FIT: Routine = routine("fortran.fit", &[Text, I64], Text, |call| {
    call.store.resized(call.args[0], call.size(1))
});

/// `(s, first, last)`.
pub(super) static SUBSTRING: Routine =
    fallible("fortran.substring", &[Text, I64, I64], Text, |call| {
        Ok(call.store.slice(call.args[0], selected(call)?))
    });

/// `(s, first, last, new)`: `s` after an assignment to its substring.
pub(super) static REPLACE: Routine =
    fallible("fortran.replace", &[Text, I64, I64, Text], Text, |call| {
        let (part, old) = (selected(call)?, call.text(0));
        call.give(
            [&old[..part.start], &fitted(call.text(3), part.len()), &old[part.end..]].concat(),
        )
    });

pub(super) static LEN_TRIM: Routine =
    routine("fortran.len_trim", &[Text], I64, |call| Ok(trimmed_len(call.text(0)) as Word));

pub(super) static TRIM: Routine = routine("fortran.trim", &[Text], Text, |call| {
    Ok(call.store.slice(call.args[0], 0..trimmed_len(call.text(0))))
});

pub(super) static ADJUSTL: Routine = routine("fortran.adjustl", &[Text], Text, |call| {
    let blanks = call.text(0).iter().take_while(|&&byte| byte == b' ').count();
    call.store.edited(call.args[0], |text| text.rotate_left(blanks))
});

pub(super) static ADJUSTR: Routine = routine("fortran.adjustr", &[Text], Text, |call| {
    call.store.edited(call.args[0], |text| text.rotate_left(trimmed_len(text)))
});

pub(super) static INDEX: Routine = routine("fortran.index", &[Text, Text], I64, |call| {
    Ok(call.store.find(call.args[0], call.args[1], 0).map_or(0, |offset| offset as Word + 1))
});

pub(super) static REPEAT: Routine = fallible("fortran.repeat", &[Text, I64], Text, |call| {
    if call.arg::<i64>(1) < 0 {
        return Err(ErrorKind::Domain.error("the number of copies is negative"));
    }
    call.store.reserve(call.text(0).len().saturating_mul(call.size(1)))?;
    call.give(call.text(0).repeat(call.size(1)))
});

pub(super) static ICHAR: Routine =
    fallible("fortran.ichar", &[Text], I64, |call| match call.text(0) {
        &[code] => Ok(code.word()),
        text => Err(ErrorKind::Type.error(format!("expected one character, not {}", text.len()))),
    });

pub(super) static CHAR: Routine =
    fallible("fortran.char", &[I64], Text, |call| match call.args[0] {
        code @ 0..=255 => call.give([code as u8]),
        _ => Err(ErrorKind::Domain.error("a character code is from 0 to 255")),
    });
