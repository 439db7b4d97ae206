//! Where results go.
//!
//! All threads share the targets. Each writes only the rows of its own chunk, which is what makes the
//! `unsafe` methods here sound.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::column::from_owners;
use super::evaluator::Results;
use super::layout::Layout;
use super::strided::{Encoding, Strided};
use crate::error::{ErrorKind, Result};
use crate::value::{Scalar, Type, Value};

/// Where the values of one output go.
///
/// A mutable slice, array or `Vec` converts to one. It may hold the output's own [`Scalar`] type,
/// `String`s if the output is a string, or [`Value`]s for any output.
pub struct ColumnMut<'a> {
    values: Destination<'a>,
    /// Booleans that are set for the null rows, and cleared for the others.
    mask: Option<Mask<'a>>,
    /// Whether the rows that a filter drops stay as they were.
    pub(super) keeps_dropped: bool,
}

enum Destination<'a> {
    Strided(Strided<'a>),
    Strings(Cells<'a, String>),
    Values(Cells<'a, Value>),
}

struct Mask<'a> {
    flags: Strided<'a>,
    /// Whether all are false to begin with, so that a block without nulls need not touch them.
    is_clear: bool,
}

/// A mutable slice that threads share.
struct Cells<'a, T> {
    first: *mut T,
    /// Each position is inside the slice, and no two are equal.
    layout: Layout,
    slice: PhantomData<&'a mut [T]>,
}

// SAFETY: This is a `&mut [T]`.
unsafe impl<T: Send> Send for Cells<'_, T> {}
// SAFETY: No element is reached from two threads, as the callers of `write` promise.
unsafe impl<T: Send> Sync for Cells<'_, T> {}

impl<'a, T> Cells<'a, T> {
    fn new(slice: &'a mut [T]) -> Cells<'a, T> {
        Cells {
            first: slice.as_mut_ptr(),
            layout: Layout::linear(slice.len(), 1),
            slice: PhantomData,
        }
    }

    fn view(self, view: &Layout) -> Option<Cells<'a, T>> {
        Some(Cells { layout: self.layout.compose(view)?, ..self })
    }

    /// # Safety
    ///
    /// As for [`ColumnMut::write`].
    unsafe fn write(&self, rows: Range<usize>, skipped: Option<&[u8]>, value: impl Fn(usize) -> T) {
        let positions = self.layout.runs(rows).flat_map(|run| {
            (0..run.len as isize).map(move |index| run.position + index * run.stride)
        });
        for (row, position) in positions.enumerate() {
            if skipped.is_none_or(|skipped| skipped[row] == 0) {
                // SAFETY: The element is in the slice, and the caller has its row to itself.
                unsafe { *self.first.offset(position) = value(row) };
            }
        }
    }
}

impl<'a> ColumnMut<'a> {
    fn new(values: Destination<'a>) -> ColumnMut<'a> {
        ColumnMut { values, mask: None, keeps_dropped: false }
    }

    /// # Safety
    ///
    /// The elements must be writable and must not overlap. Nothing else may use them during `'a`, except
    /// as an input that is [`Strided::overwritten`]. Any bytes must do for an element, or for a Boolean 0 and 1.
    pub(crate) unsafe fn of_strided(elements: Strided<'a>) -> ColumnMut<'a> {
        ColumnMut::new(Destination::Strided(elements.for_results()))
    }

    /// For an output that is a decimal of this scale, and of up to 38 digits.
    #[cfg(feature = "arrow")]
    pub(crate) fn of_units(units: &'a mut [i128], scale: u8) -> ColumnMut<'a> {
        let (layout, encoding) =
            (Layout::linear(units.len(), 16), Encoding::Decimal { bytes: 16, scale });
        // SAFETY: The slice is borrowed exclusively, and any bytes make an integer.
        unsafe {
            ColumnMut::of_strided(Strided::from_raw(
                units.as_mut_ptr().cast(),
                layout,
                encoding,
                false,
            ))
        }
    }

    /// # Safety
    ///
    /// As for [`ColumnMut::of_strided`]. `flags` must have a Boolean for each row.
    #[cfg(feature = "python")]
    pub(crate) unsafe fn with_mask(self, flags: Strided<'a>, is_clear: bool) -> ColumnMut<'a> {
        ColumnMut { mask: Some(Mask { flags, is_clear }), ..self }
    }

    #[cfg(feature = "python")]
    pub(crate) fn keeping_dropped_rows(self) -> ColumnMut<'a> {
        ColumnMut { keeps_dropped: true, ..self }
    }

    /// Picks the places to write to, as [`Column::view`](crate::Column::view) picks those to read.
    ///
    /// # Errors
    ///
    /// As for that, and if the view could give two rows one place, or is of a view of several axes.
    pub fn view(self, start: usize, shape: &[usize], strides: &[isize]) -> Result<ColumnMut<'a>> {
        let view = Layout::within(self.len(), start, shape, strides)?;
        if !view.is_disjoint(1) {
            return Err(ErrorKind::Input
                .error("the rows of a view to write to must not interleave or repeat"));
        }
        let values = match self.values {
            Destination::Strided(strided) => strided.view(&view).map(Destination::Strided),
            Destination::Strings(cells) => cells.view(&view).map(Destination::Strings),
            Destination::Values(cells) => cells.view(&view).map(Destination::Values),
        };
        let nested = || ErrorKind::Input.error("a view of several axes cannot be viewed again");
        values.map(ColumnMut::new).ok_or_else(nested)
    }

    pub(super) fn len(&self) -> usize {
        match &self.values {
            Destination::Strided(strided) => strided.layout().len(),
            Destination::Strings(cells) => cells.layout.len(),
            Destination::Values(cells) => cells.layout.len(),
        }
    }

    /// Its type, unless it takes any or is made for its output.
    pub(super) fn ty(&self) -> Option<Type> {
        match &self.values {
            Destination::Strided(strided) => match strided.encoding() {
                Encoding::Decimal { .. } => None,
                encoding => Some(encoding.ty()),
            },
            Destination::Strings(_) => Some(Type::String),
            Destination::Values(_) => None,
        }
    }

    pub(super) fn strided(&self) -> Option<&Strided<'a>> {
        if let Destination::Strided(strided) = &self.values { Some(strided) } else { None }
    }

    /// The bytes of `rows`, if kernels can write them where they lie.
    #[inline]
    pub(super) fn direct(&self, rows: Range<usize>) -> Option<*mut [u8]> {
        self.strided()?.direct(rows)
    }

    /// Writes a block's results for one output, unless they were computed in their place. Then marks its nulls.
    ///
    /// # Safety
    ///
    /// Nothing else may be using these rows.
    pub(super) unsafe fn write(
        &self,
        rows: Range<usize>,
        results: &Results,
        dropped: Option<&[u8]>,
    ) {
        let skipped = dropped.filter(|_| self.keeps_dropped);
        let string =
            |row| if let Value::String(text) = results.value(row) { text } else { String::new() };
        // SAFETY: The memory is this column's to write, and the caller has the rows to itself.
        unsafe {
            match &self.values {
                _ if results.is_delivered => {}
                Destination::Strided(strided) => {
                    strided.scatter(rows.clone(), results.parts, skipped)
                }
                Destination::Strings(cells) => cells.write(rows.clone(), skipped, string),
                Destination::Values(cells) => {
                    cells.write(rows.clone(), skipped, |row| results.value(row))
                }
            }
            match (&self.mask, results.nulls) {
                (Some(mask), Some(nulls)) => mask.flags.scatter(rows, [nulls, &[]], skipped),
                (Some(Mask { flags, is_clear: false }), None) => {
                    flags.scatter(rows.clone(), [&vec![0; rows.len()], &[]], skipped);
                }
                _ => {}
            }
        }
    }
}

impl fmt::Debug for ColumnMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("ColumnMut").finish_non_exhaustive()
    }
}

impl<'a, T: Scalar> From<&'a mut [T]> for ColumnMut<'a> {
    fn from(scalars: &'a mut [T]) -> ColumnMut<'a> {
        let layout = Layout::linear(scalars.len(), size_of::<T>() as isize);
        let (first, encoding) = (scalars.as_mut_ptr().cast(), Encoding::Scalar(T::TYPE));
        // SAFETY: The slice is borrowed exclusively. No scalar type has padding, and any bytes make a valid
        // one, except for a `bool`.
        unsafe { ColumnMut::of_strided(Strided::from_raw(first, layout, encoding, false)) }
    }
}

impl<'a> From<&'a mut [String]> for ColumnMut<'a> {
    fn from(strings: &'a mut [String]) -> ColumnMut<'a> {
        ColumnMut::new(Destination::Strings(Cells::new(strings)))
    }
}

impl<'a> From<&'a mut [Value]> for ColumnMut<'a> {
    fn from(values: &'a mut [Value]) -> ColumnMut<'a> {
        ColumnMut::new(Destination::Values(Cells::new(values)))
    }
}

from_owners!(ColumnMut mut);
