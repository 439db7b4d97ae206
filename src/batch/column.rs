//! The host's columns, borrowed.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::ir::{Ty, Word};
use crate::runtime::Store;
use crate::value::{Packed, Scalar, Type, Value, with_scalar_type};

/// The values of one input, a value for each row. It borrows them, and copies nothing.
///
/// A slice, an array or a `Vec` of a [`Scalar`] type, of `String` or of `&str` converts to one. Its
/// type must be the input's.
#[derive(Clone)]
pub struct Column<'a> {
    pub(super) data: Data<'a>,
    /// The bitmap of the rows that are not null, and the bit of the first row.
    pub(super) validity: Option<(Cow<'a, [u8]>, usize)>,
}

#[derive(Clone)]
pub(super) enum Data<'a> {
    /// The bytes of a slice of the scalar type.
    Packed(Type, &'a [u8]),
    Strings(usize, Arc<dyn Strings + 'a>),
    Values(usize, Arc<dyn Fn(usize) -> Value + Send + Sync + 'a>),
    /// What the buffer of this output holds before it is overwritten.
    InPlace(usize),
}

/// Finds strings by row. Unlike a `dyn Fn`, this lets a column's lifetime be shortened.
pub(super) trait Strings: Send + Sync {
    fn get(&self, row: usize) -> &str;
}

struct Finder<'a, F>(F, PhantomData<&'a str>);

impl<'a, F: Fn(usize) -> &'a str + Send + Sync> Strings for Finder<'a, F> {
    fn get(&self, row: usize) -> &str {
        self.0(row)
    }
}

impl<'a> Column<'a> {
    fn new(data: Data<'a>) -> Column<'a> {
        Column { data, validity: None }
    }

    /// A column of `len` strings, which `string` finds by row.
    pub fn strings(len: usize, string: impl Fn(usize) -> &'a str + Send + Sync + 'a) -> Column<'a> {
        Column::new(Data::Strings(len, Arc::new(Finder(string, PhantomData))))
    }

    /// A column of `len` values of any type, which `value` makes by row. This is slower than a slice.
    pub fn from_fn(len: usize, value: impl Fn(usize) -> Value + Send + Sync + 'a) -> Column<'a> {
        Column::new(Data::Values(len, Arc::new(value)))
    }

    /// The values that the buffer of the output numbered `output` holds beforehand. This is how a
    /// column is updated in place. The buffer must be a slice of a [`Scalar`] type.
    pub fn in_place(output: usize) -> Column<'a> {
        Column::new(Data::InPlace(output))
    }

    /// Marks some rows as null, in Arrow's way: row `r` has a value if bit `offset + r` of `bitmap` is
    /// set, counting from the low bit of the first byte.
    #[must_use]
    pub fn with_validity(self, bitmap: &'a [u8], offset: usize) -> Column<'a> {
        self.with_bitmap(bitmap.into(), offset)
    }

    pub(crate) fn with_bitmap(self, bitmap: Cow<'a, [u8]>, offset: usize) -> Column<'a> {
        Column { validity: Some((bitmap, offset)), ..self }
    }

    /// The value of a row, unless it is null or in place.
    pub(crate) fn get(&self, row: usize) -> Option<Value> {
        if let Some((bitmap, offset)) = &self.validity
            && bitmap[(offset + row) / 8] >> ((offset + row) % 8) & 1 == 0
        {
            return None;
        }
        match &self.data {
            &Data::Packed(ty, bytes) => {
                let mut value = None;
                unpack(ty, rows_of(bytes, ty, row..row + 1), |_, words| {
                    value = Some(Store::default().export(words, ty))
                });
                value
            }
            Data::Strings(_, strings) => Some(strings.get(row).into()),
            Data::Values(_, value) => Some(value(row)),
            Data::InPlace(_) => None,
        }
    }
}

impl fmt::Debug for Column<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Column").finish_non_exhaustive()
    }
}

/// Where the values of one output go.
///
/// A mutable slice, array or `Vec` converts to one. It may hold the output's own [`Scalar`] type,
/// `String`s if the output is a string, or [`Value`]s for any output.
pub struct ColumnMut<'a>(pub(super) Buffer<'a>);

pub(super) enum Buffer<'a> {
    /// The bytes of a slice of the scalar type. A Boolean's must stay 0 or 1.
    Packed(Type, &'a mut [u8]),
    Strings(&'a mut [String]),
    Values(&'a mut [Value]),
}

impl fmt::Debug for ColumnMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("ColumnMut").finish_non_exhaustive()
    }
}

impl<'a> Buffer<'a> {
    /// Its length, and its type unless it takes any.
    pub fn shape(&self) -> (usize, Option<Type>) {
        match self {
            Buffer::Packed(ty, bytes) => (bytes.len() / size_of_scalar(*ty), Some(*ty)),
            Buffer::Strings(strings) => (strings.len(), Some(Type::String)),
            Buffer::Values(values) => (values.len(), None),
        }
    }

    pub fn is_direct(&self) -> bool {
        matches!(*self, Buffer::Packed(ty, _) if is_direct(ty))
    }

    /// Splits off its first rows.
    pub fn take(&mut self, rows: usize) -> Buffer<'a> {
        fn front<'a, T>(slice: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            slice.split_off_mut(..len).unwrap_or_default()
        }
        match self {
            Buffer::Packed(ty, bytes) => {
                Buffer::Packed(*ty, front(bytes, rows * size_of_scalar(*ty)))
            }
            Buffer::Strings(strings) => Buffer::Strings(front(strings, rows)),
            Buffer::Values(values) => Buffer::Values(front(values, rows)),
        }
    }

    /// Writes rows from `start` on, given their words.
    pub fn write(
        &mut self,
        start: usize,
        ty: Type,
        store: &Store,
        rows: impl Iterator<Item = [Word; 2]>,
    ) {
        match self {
            Buffer::Packed(ty, bytes) => with_scalar_type!(*ty, T => {
                // SAFETY: These are the bytes of a slice of `T`, all of them valid.
                let (_, scalars, _) = unsafe { bytes.align_to_mut::<T>() };
                scalars[start..].iter_mut().zip(rows).for_each(|(out, words)| *out = T::from_words(words));
            }, _ => {}),
            Buffer::Strings(strings) => {
                strings[start..]
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(out, words)| *out = store.string(words[0]));
            }
            Buffer::Values(values) => {
                values[start..]
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(out, words)| *out = store.export(words, ty));
            }
        }
    }
}

impl Data<'_> {
    /// The words of a row, whose texts go to `store`. Not for packed data.
    pub fn import(&self, row: usize, ty: Type, store: &mut Store) -> Result<[Word; 2]> {
        match self {
            Data::Strings(_, strings) => Ok([store.add(strings.get(row).as_bytes())?, 0]),
            Data::Values(_, value) => store.import(&value(row), ty),
            Data::Packed(..) | Data::InPlace(_) => unreachable!("packed data is read in bulk"),
        }
    }
}

/// Calls `take` with each row and its words.
pub(super) fn unpack(ty: Type, bytes: &[u8], mut take: impl FnMut(usize, [Word; 2])) {
    with_scalar_type!(ty, T => {
        // SAFETY: These are the bytes of a slice of `T`, all of them valid.
        let (_, scalars, _) = unsafe { bytes.align_to::<T>() };
        scalars.iter().enumerate().for_each(|(row, scalar)| take(row, scalar.to_words()));
    }, _ => {});
}

pub(super) fn rows_of(bytes: &[u8], ty: Type, rows: Range<usize>) -> &[u8] {
    let size = size_of_scalar(ty);
    &bytes[rows.start * size..rows.end * size]
}

pub(super) fn size_of_scalar(ty: Type) -> usize {
    with_scalar_type!(ty, T => size_of::<T>(), _ => 1)
}

/// Whether a slice of `ty` is already a column of its words, which kernels can use where it lies.
pub(super) fn is_direct(ty: Type) -> bool {
    Ty::of(ty).0 != Ty::Text && size_of_scalar(ty) == Ty::of(ty).0.bytes()
}

impl<'a, T: Scalar> From<&'a [T]> for Column<'a> {
    fn from(scalars: &'a [T]) -> Column<'a> {
        // SAFETY: No scalar type has padding, so all the bytes are initialised.
        let bytes =
            unsafe { std::slice::from_raw_parts(scalars.as_ptr().cast(), size_of_val(scalars)) };
        Column::new(Data::Packed(T::TYPE, bytes))
    }
}

impl<'a> From<&'a [String]> for Column<'a> {
    fn from(strings: &'a [String]) -> Column<'a> {
        Column::strings(strings.len(), |row| &strings[row])
    }
}

impl<'a> From<&'a [&str]> for Column<'a> {
    fn from(strings: &'a [&str]) -> Column<'a> {
        Column::strings(strings.len(), |row| strings[row])
    }
}

impl<'a, T: Scalar> From<&'a mut [T]> for ColumnMut<'a> {
    fn from(scalars: &'a mut [T]) -> ColumnMut<'a> {
        let len = size_of_val(scalars);
        // SAFETY: No scalar type has padding. Any bytes make a valid one, except for a `bool`, and
        // every engine writes a Boolean as 0 or 1.
        let bytes = unsafe { std::slice::from_raw_parts_mut(scalars.as_mut_ptr().cast(), len) };
        ColumnMut(Buffer::Packed(T::TYPE, bytes))
    }
}

impl<'a> From<&'a mut [String]> for ColumnMut<'a> {
    fn from(strings: &'a mut [String]) -> ColumnMut<'a> {
        ColumnMut(Buffer::Strings(strings))
    }
}

impl<'a> From<&'a mut [Value]> for ColumnMut<'a> {
    fn from(values: &'a mut [Value]) -> ColumnMut<'a> {
        ColumnMut(Buffer::Values(values))
    }
}

/// Lets a `Vec` and an array stand for their slices.
macro_rules! from_owners {
    ($Column:ident $($mut:ident)?) => {
        impl<'a, T> From<&'a $($mut)? Vec<T>> for $Column<'a>
        where
            &'a $($mut)? [T]: Into<$Column<'a>>,
        {
            fn from(values: &'a $($mut)? Vec<T>) -> $Column<'a> {
                (&$($mut)? values[..]).into()
            }
        }

        impl<'a, T, const N: usize> From<&'a $($mut)? [T; N]> for $Column<'a>
        where
            &'a $($mut)? [T]: Into<$Column<'a>>,
        {
            fn from(values: &'a $($mut)? [T; N]) -> $Column<'a> {
                (&$($mut)? values[..]).into()
            }
        }
    };
}

from_owners!(Column);
from_owners!(ColumnMut mut);
