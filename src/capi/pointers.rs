//! Borrows from the caller's pointers, after every check that an address allows.
//!
//! `what` names the argument in a failure.

use std::ffi::{CStr, c_char};
use std::fmt::Display;

use super::failure::{Failure, Result};
use crate::ErrorKind;

/// Refuses a pointer that cannot lead to `count` values. Any will do for none.
#[inline]
pub(super) fn check<T>(pointer: *const T, count: usize, what: impl Display) -> Result<()> {
    let bytes = count.checked_mul(size_of::<T>()).and_then(|bytes| isize::try_from(bytes).ok());
    let fault = match bytes.and_then(|bytes| pointer.addr().checked_add_signed(bytes)) {
        _ if count == 0 => return Ok(()),
        _ if pointer.is_null() => "is a null pointer",
        _ if !pointer.is_aligned() => "is not aligned for its type",
        None => "has more values than fit in memory",
        Some(_) => return Ok(()),
    };
    Err(Failure::new(ErrorKind::Input, format!("{what} {fault}")))
}

/// # Safety
///
/// If the pointer passes [`check`], it must lead to a value that stays as it is during `'a`.
#[inline]
pub(super) unsafe fn reference<'a, T>(pointer: *const T, what: impl Display) -> Result<&'a T> {
    // SAFETY: The caller vouches for a pointer that has passed.
    check(pointer, 1, what).map(|()| unsafe { &*pointer })
}

/// # Safety
///
/// If the pointer passes [`check`], it must lead to `count` values that stay as they are during `'a`.
#[inline]
pub(super) unsafe fn slice<'a, T>(
    pointer: *const T,
    count: usize,
    what: impl Display,
) -> Result<&'a [T]> {
    check(pointer, count, what)?;
    // SAFETY: The caller vouches for a pointer that has passed.
    Ok(if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, count) } })
}

/// # Safety
///
/// The pointer must be null, or lead to bytes that end in a zero and stay as they are during `'a`.
pub(super) unsafe fn text<'a>(pointer: *const c_char, what: &str) -> Result<&'a str> {
    check(pointer, 1, what)?;
    // SAFETY: It is not null, so the caller vouches for it.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|error| {
        let message = format!("{what} is not UTF-8 at byte {}", error.valid_up_to());
        Failure::new(ErrorKind::Input, message)
    })
}
