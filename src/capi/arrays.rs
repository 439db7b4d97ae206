//! The caller's arrays: checked, and then described to the library as its columns.

use std::ffi::{c_int, c_void};
use std::ops::Range;

use super::failure::{Failure, Result};
use super::pointers;
use super::types::{self, with_type};
use crate::{Column, ColumnMut, ErrorKind, Input, Output, Type, Value};

/// `exprlift_column`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(super) struct RawColumn {
    values: *const c_void,
    count: usize,
    ty: c_int,
}

/// `exprlift_output`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(super) struct RawOutput {
    pub values: *mut c_void,
    pub ty: c_int,
}

/// Values of a type that has a code, at an address that has passed [`pointers::check`].
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Array {
    pub values: *mut u8,
    pub count: usize,
    pub ty: Type,
}

/// What an input is given.
pub(super) enum Operand {
    /// A copy, so that the caller's own may lie among the results.
    Scalar(Value),
    Array(Array),
}

impl RawOutput {
    /// Refuses it unless it can take `rows` values of `output`, and overlaps none of `others`.
    pub fn check(
        self,
        output: &Output,
        rows: usize,
        others: &[Array],
        what: &str,
    ) -> Result<Array> {
        let (own, ty) = (output.ty(), types::of_code(self.ty)?);
        if ty != own && (ty != Type::F64 || matches!(own, Type::Complex64 | Type::Complex128)) {
            let message = format!("the result is {own}, but {what} holds {ty}");
            return Err(Failure::new(ErrorKind::Type, message));
        }
        let array = Array::new(self.values, rows, ty, what)?;
        if others.iter().any(|&other| array.overlaps(other)) {
            return Err(Failure::new(ErrorKind::Input, format!("{what} overlaps another output")));
        }
        Ok(array)
    }
}

impl RawColumn {
    /// Refuses it unless it holds valid values for `input`, and can be read while `results` are written.
    ///
    /// # Safety
    ///
    /// If its pointer passes [`pointers::check`], the column must be as it describes itself.
    pub unsafe fn check(self, input: &Input, rows: usize, results: &[Array]) -> Result<Operand> {
        let what = format!("the column for `{}`", input.name());
        let refusal = |kind, fault: &str| Failure::new(kind, format!("{what} {fault}"));
        let (ty, count) = (types::of_code(self.ty)?, self.count);
        if ty != input.ty() {
            return Err(refusal(ErrorKind::Type, &format!("holds {ty}, not {}", input.ty())));
        }
        if count != rows && count != 1 {
            return Err(refusal(ErrorKind::Input, &format!("has {count} values for {rows} rows")));
        }
        let array = Array::new(self.values.cast_mut(), count, ty, &what)?;
        if count > 1 && results.iter().any(|&result| array != result && array.overlaps(result)) {
            return Err(refusal(
                ErrorKind::Input,
                "overlaps the results without being the same array",
            ));
        }
        if ty == Type::Bool {
            // SAFETY: The caller vouches for the column, and nothing is being written yet.
            let bytes = unsafe { array.slice::<u8>() };
            if let Some(row) = bytes.iter().position(|&byte| byte > 1) {
                let fault = format!("holds {}, and a Boolean is 0 or 1", bytes[row]);
                return Err(refusal(ErrorKind::Input, &fault).in_row(row));
            }
        }
        Ok(match count {
            // SAFETY: As above, and the value is valid.
            1 => with_type!(ty, T => Operand::Scalar(unsafe { array.slice::<T>() }[0].into())),
            _ => Operand::Array(array),
        })
    }
}

impl Array {
    fn new(values: *mut c_void, count: usize, ty: Type, what: &str) -> Result<Array> {
        with_type!(ty, T => {
            pointers::check(values.cast::<T>(), count, what)?;
            // Any pointer passes for no values, and a slice needs one that is aligned.
            let values = if count == 0 { std::ptr::dangling_mut::<T>() } else { values.cast() };
            Ok(Array { values: values.cast(), count, ty })
        })
    }

    /// Some of its rows.
    pub fn part(self, rows: Range<usize>) -> Array {
        assert!(rows.end <= self.count);
        let values = self.values.wrapping_add(rows.start * self.value_bytes());
        Array { values, count: rows.len(), ..self }
    }

    pub fn bytes(self) -> usize {
        self.count * self.value_bytes()
    }

    fn value_bytes(self) -> usize {
        with_type!(self.ty, T => size_of::<T>())
    }

    fn overlaps(self, other: Array) -> bool {
        let (start, other_start) = (self.values.addr(), other.values.addr());
        start < other_start + other.bytes() && other_start < start + self.bytes()
    }

    /// # Safety
    ///
    /// It must hold valid values of `T`, which stay as they are during `'a`.
    pub unsafe fn slice<'a, T>(self) -> &'a [T] {
        // SAFETY: The address has been checked, and the caller vouches for the values.
        unsafe { std::slice::from_raw_parts(self.values.cast(), self.count) }
    }

    /// # Safety
    ///
    /// It must hold valid values of `T`, which nothing else touches during `'a`.
    pub unsafe fn slice_mut<'a, T>(self) -> &'a mut [T] {
        // SAFETY: The address has been checked, and the caller vouches for the values.
        unsafe { std::slice::from_raw_parts_mut(self.values.cast(), self.count) }
    }

    /// # Safety
    ///
    /// As for [`Array::slice`].
    pub unsafe fn column<'a>(self) -> Column<'a> {
        // SAFETY: The caller vouches for the values, and `T` is their type.
        with_type!(self.ty, T => unsafe { self.slice::<T>() }.into())
    }

    /// # Safety
    ///
    /// As for [`Array::slice_mut`].
    pub unsafe fn column_mut<'a>(self) -> ColumnMut<'a> {
        // SAFETY: The caller vouches for the values, and `T` is their type.
        with_type!(self.ty, T => unsafe { self.slice_mut::<T>() }.into())
    }
}
