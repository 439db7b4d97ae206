//! The C interface, a shell over the public API. `exprlift.h` is its contract.
//!
//! The functions here share one safety condition: a pointer that is neither null nor misaligned
//! leads to what the header says, and nothing else changes that memory during the call.

mod batch;
mod failure;
mod handle;
mod pointers;
mod types;

use std::ffi::{c_char, c_int, c_void};

use batch::RawColumn;
use failure::{Failure, Report, guard};
use handle::Handle;

use crate::OnError;

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_compile(
    dialect: *const c_char,
    source: *const c_char,
    inputs: *const c_char,
    error: *mut Report,
) -> *mut Handle {
    let compile = || {
        // SAFETY: The caller passes strings.
        let (dialect, source, inputs) = unsafe {
            (
                pointers::text(dialect, "`dialect`")?,
                pointers::text(source, "`source`")?,
                pointers::text(inputs, "`inputs`")?,
            )
        };
        Handle::compile(dialect, source, inputs).map(Box::new)
    };
    // SAFETY: The caller passes room for a report, or null.
    unsafe { guard(error, compile) }.map_or(std::ptr::null_mut(), Box::into_raw)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_result_type(formula: *const Handle) -> c_int {
    // SAFETY: The caller passes a live formula.
    let handle = unsafe { pointers::reference(formula, "`formula`") };
    handle.ok().and_then(|handle| types::code(handle.result_type()).ok()).unwrap_or(-1)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_call(
    formula: *const Handle,
    inputs: *const f64,
    count: usize,
    result: *mut f64,
    error: *mut Report,
) -> c_int {
    let call = || {
        // SAFETY: The caller passes a live formula.
        let handle = unsafe { pointers::reference(formula, "`formula`") }?;
        handle.check_count(count)?;
        pointers::check(result, 1, "`result`")?;
        // SAFETY: The caller passes `count` inputs.
        let value = handle.call(unsafe { pointers::slice(inputs, count, "`inputs`") }?)?;
        // SAFETY: The pointer has been checked. It may lead into the inputs, which are done with.
        unsafe { result.write(value) };
        Ok(())
    };
    // SAFETY: The caller passes room for a report, or null.
    unsafe { guard(error, call) }.map_or(-1, |()| 0)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_batch(
    formula: *const Handle,
    inputs: *const RawColumn,
    count: usize,
    results: *mut c_void,
    rows: usize,
    ty: c_int,
    threads: usize,
    failed: *mut usize,
    error: *mut Report,
) -> c_int {
    let run = || {
        // SAFETY: The caller passes a live formula.
        let handle = unsafe { pointers::reference(formula, "`formula`") }?;
        handle.check_count(count)?;
        // SAFETY: The caller passes `count` columns. The copy cannot overlap the results.
        let inputs = unsafe { pointers::slice(inputs, count, "`inputs`") }?.to_vec();
        let results = RawColumn { values: results, count: rows, ty };
        let mut batch = handle.formula.batch(rows).threads(threads);
        if !failed.is_null() {
            pointers::check(failed, 1, "`failed`")?;
            batch = batch.on_error(OnError::Null);
        }
        // SAFETY: The caller's columns are as they are described, and the results can be written.
        let outcome = unsafe { batch::run(handle, batch, &inputs, results) }?;
        if !failed.is_null() {
            // SAFETY: The pointer has been checked.
            unsafe { failed.write(outcome.failed()) };
        }
        if let Some(first) = outcome.first_error() {
            // SAFETY: The caller passes room for a report, or null.
            unsafe { Failure::from(first.clone()).report(error) };
        }
        Ok(())
    };
    // SAFETY: The caller passes room for a report, or null.
    unsafe { guard(error, run) }.map_or(-1, |()| 0)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_free(formula: *mut Handle) {
    let free = || {
        pointers::check(formula, 1, "`formula`")?;
        // SAFETY: The caller gives up a formula, which `exprlift_compile` made as a box.
        drop(unsafe { Box::from_raw(formula) });
        Ok(())
    };
    // SAFETY: A null report is never written.
    unsafe { guard(std::ptr::null_mut(), free) };
}
