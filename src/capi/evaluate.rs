//! The functions of the header that evaluate a formula.

use std::ffi::{c_int, c_void};

use super::arrays::{RawColumn, RawOutput};
use super::batch::{Cancelled, Job, Settings};
use super::failure::{Report, guard};
use super::handle::Handle;
use super::pointers;
use crate::OnError;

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
        handle.check_counts(count, 1)?;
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
unsafe extern "C" fn exprlift_call_all(
    formula: *const Handle,
    inputs: *const f64,
    count: usize,
    results: *mut f64,
    outputs: usize,
    error: *mut Report,
) -> c_int {
    let call = || {
        // SAFETY: The caller passes a live formula.
        let handle = unsafe { pointers::reference(formula, "`formula`") }?;
        handle.check_counts(count, outputs)?;
        pointers::check(results, outputs, "`results`")?;
        // SAFETY: The caller passes `count` inputs.
        let values = handle.call_all(unsafe { pointers::slice(inputs, count, "`inputs`") }?)?;
        // SAFETY: The pointer has been checked. It may lead into the inputs, which are done with.
        unsafe { results.copy_from_nonoverlapping(values.as_ptr(), outputs) };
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
    let (results, context) = (&RawOutput { values: results, ty }, std::ptr::null_mut());
    // SAFETY: The two functions ask the same of their caller.
    unsafe {
        exprlift_batch_all(
            formula, inputs, count, results, 1, rows, threads, None, context, failed, error,
        )
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn exprlift_batch_all(
    formula: *const Handle,
    inputs: *const RawColumn,
    count: usize,
    results: *const RawOutput,
    outputs: usize,
    rows: usize,
    threads: usize,
    is_cancelled: Option<Cancelled>,
    context: *mut c_void,
    failed: *mut usize,
    error: *mut Report,
) -> c_int {
    let run = || {
        // SAFETY: The caller passes a live formula.
        let handle = unsafe { pointers::reference(formula, "`formula`") }?;
        handle.check_counts(count, outputs)?;
        pointers::check(failed, usize::from(!failed.is_null()), "`failed`")?;
        let on_error = if failed.is_null() { OnError::Raise } else { OnError::Null };
        let settings = Settings { threads, on_error, is_cancelled, context };
        // SAFETY: The caller passes that many descriptions, and the arrays that they describe.
        let job = unsafe {
            let inputs = pointers::slice(inputs, count, "`inputs`")?;
            let results = pointers::slice(results, outputs, "`results`")?;
            Job::new(&handle.formula, inputs, results, rows, settings)?
        };
        let failures = job.run()?;
        if !failed.is_null() {
            // SAFETY: The pointer has been checked.
            unsafe { failed.write(failures.count) };
        }
        if let Some(lowest) = failures.lowest {
            // SAFETY: The caller passes room for a report, or null.
            unsafe { lowest.report(error) };
        }
        Ok(())
    };
    // SAFETY: The caller passes room for a report, or null.
    unsafe { guard(error, run) }.map_or(-1, |()| 0)
}
