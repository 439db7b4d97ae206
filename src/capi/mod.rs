//! The C interface, a shell over the public API. `exprlift.h` is its contract.
//!
//! The functions that make, describe and free a formula are here, and the others in `evaluate`. They share
//! one safety condition: a pointer that is neither null nor misaligned leads to what the header says, and
//! nothing else changes that memory during the call.

mod arrays;
mod batch;
mod evaluate;
mod failure;
mod handle;
mod pointers;
mod types;

use std::ffi::{c_char, c_int};

use failure::{Report, Result, guard};
use handle::Handle;

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_compile(
    dialect: *const c_char,
    source: *const c_char,
    inputs: *const c_char,
    error: *mut Report,
) -> *mut Handle {
    // SAFETY: The two functions ask the same of their caller.
    unsafe { exprlift_compile_with(dialect, source, inputs, c"".as_ptr(), error) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_compile_with(
    dialect: *const c_char,
    source: *const c_char,
    inputs: *const c_char,
    options: *const c_char,
    error: *mut Report,
) -> *mut Handle {
    // SAFETY: The caller passes strings, and room for a report or null.
    unsafe {
        hand_over(error, || {
            Handle::compile(
                pointers::text(dialect, "`dialect`")?,
                pointers::text(source, "`source`")?,
                pointers::text(inputs, "`inputs`")?,
                pointers::text(options, "`options`")?,
            )
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_derivative(
    formula: *const Handle,
    input: *const c_char,
    error: *mut Report,
) -> *mut Handle {
    // SAFETY: The caller passes a live formula, a string, and room for a report or null.
    unsafe {
        hand_over(error, || {
            pointers::reference(formula, "`formula`")?.derivative(pointers::text(input, "`input`")?)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_gradient(
    formula: *const Handle,
    inputs: *const c_char,
    error: *mut Report,
) -> *mut Handle {
    // SAFETY: The caller passes a live formula, a string, and room for a report or null.
    unsafe {
        hand_over(error, || {
            pointers::reference(formula, "`formula`")?.gradient(pointers::text(inputs, "`inputs`")?)
        })
    }
}

/// Gives C the formula that `make` makes, or else null.
///
/// # Safety
///
/// As for [`guard`].
unsafe fn hand_over(error: *mut Report, make: impl FnOnce() -> Result<Handle>) -> *mut Handle {
    // SAFETY: The caller vouches for the pointer.
    unsafe { guard(error, make) }.map_or(std::ptr::null_mut(), |it| Box::into_raw(Box::new(it)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_result_type(formula: *const Handle) -> c_int {
    // SAFETY: The caller passes a live formula.
    unsafe { exprlift_output_type(formula, 0) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_output_count(formula: *const Handle) -> usize {
    // SAFETY: The caller passes a live formula.
    unsafe { pointers::reference(formula, "`formula`") }.map_or(0, |it| it.formula.outputs().len())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_output_type(formula: *const Handle, index: usize) -> c_int {
    // SAFETY: The caller passes a live formula.
    let handle = unsafe { pointers::reference(formula, "`formula`") }.ok();
    handle.and_then(|it| types::code(it.formula.outputs().get(index)?.ty()).ok()).unwrap_or(-1)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_free(formula: *mut Handle) {
    let free = || {
        pointers::check(formula, 1, "`formula`")?;
        // SAFETY: The caller gives up a formula, which `hand_over` made as a box.
        drop(unsafe { Box::from_raw(formula) });
        Ok(())
    };
    // SAFETY: A null report is never written.
    unsafe { guard(std::ptr::null_mut(), free) };
}
