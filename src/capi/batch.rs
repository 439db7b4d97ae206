//! Batches over the caller's arrays.

use std::ffi::{c_int, c_void};
use std::ops::Range;

use super::failure::{Failure, Result};
use super::handle::Handle;
use super::pointers;
use super::types::{self, with_type};
use crate::{Batch, Column, ErrorKind, Input, Outcome, Scalar, Type};

const RESULTS: &str = "`results`";

/// `exprlift_column`.
#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RawColumn {
    pub values: *mut c_void,
    pub count: usize,
    pub ty: c_int,
}

impl RawColumn {
    /// The addresses of its bytes, if it can be a column at all.
    fn extent(self, what: &str) -> Result<Range<usize>> {
        with_type!(types::of_code(self.ty)?, T => {
            pointers::check(self.values.cast::<T>(), self.count, what)?;
            Ok(self.values.addr()..self.values.addr() + self.count * size_of::<T>())
        })
    }
}

/// Gives `batch` a column for each input, and runs it into `results`.
///
/// # Safety
///
/// Each column that passes [`pointers::check`] must be as it describes itself, and `results` writable.
pub(super) unsafe fn run<'a>(
    handle: &'a Handle,
    mut batch: Batch<'a>,
    columns: &[RawColumn],
    results: RawColumn,
) -> Result<Outcome> {
    let (own, wanted) = (handle.result_type(), types::of_code(results.ty)?);
    if wanted != own && (wanted != Type::F64 || matches!(own, Type::Complex64 | Type::Complex128)) {
        let message = format!("the result is {own}, but {RESULTS} holds {wanted}");
        return Err(Failure::new(ErrorKind::Type, message));
    }
    results.extent(RESULTS)?;
    for (input, &column) in handle.formula.inputs().iter().zip(columns) {
        // SAFETY: The caller vouches for the column.
        unsafe { check_column(input, column, results) }?;
        batch = if column == results && wanted == own {
            batch.column(input.name(), Column::in_place(0))
        } else {
            with_type!(input.ty(), T => {
                // SAFETY: These are valid values of `T`. If they lie among the results, they are a
                // scalar, which is copied here, or the results wait until `batch` is gone.
                match unsafe { pointers::slice(column.values.cast::<T>(), column.count, "") }? {
                    &[value] => batch.scalar(input.name(), value),
                    values => batch.column(input.name(), values),
                }
            })
        };
    }
    if wanted != own {
        // SAFETY: The results are doubles, which the caller vouches for.
        return with_type!(own, T => unsafe { run_into_doubles::<T>(batch, results) });
    }
    if own == Type::Bool && results.count > 0 && !columns.contains(&results) {
        // SAFETY: The extent has been checked. Zeros make valid Booleans of whatever was there.
        unsafe { results.values.cast::<u8>().write_bytes(0, results.count) };
    }
    with_type!(own, T => {
        // SAFETY: These are valid values of `T`, and no column that `batch` borrows overlaps them.
        let out = unsafe { pointers::slice_mut(results.values.cast::<T>(), results.count, RESULTS) };
        Ok(batch.run(out?)?)
    })
}

/// Refuses a column unless it holds valid values for `input`, and can be read while `results` is written.
///
/// # Safety
///
/// As for [`run`].
unsafe fn check_column(input: &Input, column: RawColumn, results: RawColumn) -> Result<()> {
    let what = format!("the column for `{}`", input.name());
    let refusal = |kind, fault: &str| Failure::new(kind, format!("{what} {fault}"));
    let (ty, count, rows) = (types::of_code(column.ty)?, column.count, results.count);
    if ty != input.ty() {
        return Err(refusal(ErrorKind::Type, &format!("holds {ty}, not {}", input.ty())));
    }
    if count != rows && count != 1 {
        return Err(refusal(ErrorKind::Input, &format!("has {count} values for {rows} rows")));
    }
    let (read, written) = (column.extent(&what)?, results.extent(RESULTS)?);
    if count > 1 && column != results && read.start < written.end && written.start < read.end {
        return Err(refusal(ErrorKind::Input, "overlaps `results` without being the same array"));
    }
    if ty == Type::Bool {
        // SAFETY: The caller vouches for the column, and nothing is being written yet.
        let bytes = unsafe { pointers::slice(column.values.cast::<u8>(), count, &what) }?;
        if let Some(row) = bytes.iter().position(|&byte| byte > 1) {
            let fault = format!("holds {}, and a Boolean is 0 or 1", bytes[row]);
            return Err(refusal(ErrorKind::Input, &fault).in_row(row));
        }
    }
    Ok(())
}

/// Runs a batch whose result is a `T`, and converts that.
///
/// # Safety
///
/// `results` must be writable doubles, which nothing but `batch` borrows.
unsafe fn run_into_doubles<T: Scalar>(batch: Batch, results: RawColumn) -> Result<Outcome> {
    let mut values = Vec::new();
    values.try_reserve_exact(results.count).map_err(|_| {
        Failure::new(ErrorKind::Limit, format!("no memory to convert {} rows", results.count))
    })?;
    values.resize(results.count, T::default());
    let outcome = batch.run(&mut values[..])?;
    drop(batch);
    // SAFETY: The caller vouches for the doubles, and the batch is gone.
    let doubles = unsafe { pointers::slice_mut(results.values.cast(), results.count, RESULTS) }?;
    for (row, (double, value)) in doubles.iter_mut().zip(values).enumerate() {
        *double = match outcome.is_null(0, row) {
            true => f64::NAN,
            false => types::to_double(value.into()).map_err(|failure| failure.in_row(row))?,
        };
    }
    Ok(outcome)
}
