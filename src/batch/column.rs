//! The host's columns, borrowed.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::array::{Array, Keys, NullKeys};
use super::layout::Layout;
use super::strided::Strided;
use super::texts::{Strings, Texts};
use crate::error::{ErrorKind, Result};
use crate::runtime::Store;
use crate::value::{Scalar, Type, Value};

/// The values of one input, a value for each row. It borrows them, and copies nothing.
///
/// A slice, an array or a `Vec` of a [`Scalar`] type, of `String` or of `&str` converts to one. Its
/// type must be the input's. [`Column::view`] and [`Column::chunks`] describe data that does not lie in
/// one piece.
#[derive(Clone)]
pub struct Column<'a> {
    pub(super) values: Array<'a>,
    /// True for the rows that are null, if any can be.
    pub(super) nulls: Option<Array<'a>>,
    pub(super) typing: Typing,
}

/// Which inputs a column can be given to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "arrow"), allow(dead_code, reason = "only Arrow has some of these"))]
pub(crate) enum Typing {
    /// Those of its own type.
    Exact(Type),
    /// Those of its own type and, more slowly, those of any type that holds each value.
    Converting(Type),
    /// Any, since it is read a value at a time.
    Any,
}

struct Finder<'a, F>(F, PhantomData<&'a str>);

impl<'a, F: Fn(usize) -> &'a str + Send + Sync> Strings for Finder<'a, F> {
    fn get(&self, row: usize) -> &str {
        self.0(row)
    }
}

impl<'a> Column<'a> {
    pub(crate) fn new(values: Array<'a>, typing: Typing) -> Column<'a> {
        Column { values, nulls: None, typing }
    }

    /// A column of `len` strings, which `string` finds by row.
    pub fn strings(len: usize, string: impl Fn(usize) -> &'a str + Send + Sync + 'a) -> Column<'a> {
        let texts = Texts::Found(len, Arc::new(Finder(string, PhantomData)));
        Column::new(Array::Texts(texts), Typing::Exact(Type::String))
    }

    /// A column of `len` values of any type, which `value` makes by row. This is slower than a slice.
    pub fn from_fn(len: usize, value: impl Fn(usize) -> Value + Send + Sync + 'a) -> Column<'a> {
        Column::new(Array::Values(len, Arc::new(value)), Typing::Any)
    }

    /// The values that the buffer of the output numbered `output` holds beforehand. This is how a
    /// column is updated in place. The buffer must be of a [`Scalar`] type.
    pub fn in_place(output: usize) -> Column<'a> {
        Column::new(Array::InPlace(output), Typing::Any)
    }

    /// Marks some rows as null, in Arrow's way: row `r` has a value if bit `offset + r` of `bitmap` is
    /// set, counting from the low bit of the first byte.
    #[must_use]
    pub fn with_validity(self, bitmap: &'a [u8], offset: usize) -> Column<'a> {
        let len = bitmap.len().saturating_mul(8).saturating_sub(offset);
        Column {
            nulls: Some(Array::Bits { bytes: bitmap, offset, is_inverted: true, len }),
            ..self
        }
    }

    /// Picks rows of this column as a NumPy view does, and as `ndarray` describes its arrays.
    ///
    /// The new rows are the elements of `shape`, with the last index varying fastest. The element with the
    /// indices `(i, j)` is the row `start + i * strides[0] + j * strides[1]`. A stride of 0 broadcasts, and
    /// costly work that depends only on a broadcast column is not repeated.
    ///
    /// ```
    /// use exprlift::{Column, Compiler, Type};
    ///
    /// let formula = Compiler::default().input("x", Type::F64).input("k", Type::F64).compile("x * k")?;
    /// let points = [1.0, -1.0, 2.0, -2.0, 3.0, -3.0];
    /// // The first of each pair across, and the factors down.
    /// let x = Column::from(&points).view(0, &[2, 3], &[0, 2])?;
    /// let k = Column::from(&[1.0, 10.0]).view(0, &[2, 3], &[1, 0])?;
    /// let mut out = [0.0; 6];
    /// formula.batch(6).column("x", x).column("k", k).run(&mut out)?;
    /// assert_eq!(out, [1.0, 2.0, 3.0, 10.0, 20.0, 30.0]);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the view reaches outside the column, or has not a stride for each axis.
    pub fn view(self, start: usize, shape: &[usize], strides: &[isize]) -> Result<Column<'a>> {
        let layout = Layout::within(self.whole_len()?, start, shape, strides)?;
        Ok(self.picked(&layout))
    }

    /// The rows that `layout` gives, which must be among its own.
    pub(crate) fn picked(self, layout: &Layout) -> Column<'a> {
        match self.as_dictionary() {
            Some((keys, entries)) => entries.looked_up(Array::clone(keys).view(layout)),
            None => Column {
                values: self.values.view(layout),
                nulls: self.nulls.map(|nulls| nulls.view(layout)),
                typing: self.typing,
            },
        }
    }

    /// Columns end to end, such as the chunks of one column of an Arrow table.
    ///
    /// ```
    /// use exprlift::{Column, Compiler, Type};
    ///
    /// let formula = Compiler::default().input("n", Type::I32).compile("n > 1")?;
    /// let n = Column::chunks([Column::from(&[1, 2]), Column::from(&[3])])?;
    /// let mut out = [false; 3];
    /// formula.batch(3).column("n", n).run(&mut out)?;
    /// assert_eq!(out, [false, true, true]);
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If their types differ.
    pub fn chunks(chunks: impl IntoIterator<Item = Column<'a>>) -> Result<Column<'a>> {
        let mut chunks: Vec<Column> = chunks.into_iter().collect();
        if chunks.len() == 1 {
            return Ok(chunks.remove(0));
        }
        let lens: Vec<usize> = chunks.iter().map(Column::whole_len).collect::<Result<_>>()?;
        if lens.iter().try_fold(0usize, |sum, &len| sum.checked_add(len)).is_none() {
            return Err(ErrorKind::Input.error("the chunks have too many rows"));
        }
        let typing =
            chunks.iter().try_fold(Typing::Any, |so_far, chunk| so_far.and(chunk.typing))?;
        if let Some(joined) = Column::join_dictionaries(&chunks) {
            return joined;
        }
        let nulls = chunks.iter().any(|chunk| chunk.nulls.is_some()).then(|| {
            let flags = |(chunk, &len): (&Column<'a>, _)| {
                (chunk.nulls.clone().unwrap_or(Array::blank(len)), len)
            };
            Array::chunks(chunks.iter().zip(&lens).map(flags))
        });
        let values = Array::chunks(chunks.into_iter().map(|chunk| chunk.values).zip(lens));
        Ok(Column { values, nulls, typing })
    }

    /// Makes one dictionary of chunks that each have their own, so that work is still done by the entry.
    fn join_dictionaries(chunks: &[Column<'a>]) -> Option<Result<Column<'a>>> {
        let (mut keys, mut entries, mut first) = (Vec::new(), Vec::new(), 0i32);
        for chunk in chunks {
            let (own_keys, own_entries) = chunk.as_dictionary()?;
            let next = first.checked_add(own_entries.values.len().try_into().ok()?)?;
            keys.push((own_keys.shifted_keys(first), own_keys.len()));
            entries.push(own_entries);
            first = next;
        }
        (!keys.is_empty()).then(|| Ok(Column::chunks(entries)?.looked_up(Array::chunks(keys))))
    }

    /// The rows of `entries` that some integers give.
    #[cfg_attr(not(feature = "arrow"), allow(dead_code, reason = "only Arrow has dictionaries"))]
    pub(crate) fn dictionary(
        indices: Strided<'a>,
        nulls: NullKeys<'a>,
        entries: Column<'a>,
    ) -> Result<Column<'a>> {
        let Some(count) = i32::try_from(entries.whole_len()?).ok().filter(|&n| n < i32::MAX) else {
            return Err(ErrorKind::Limit.error("a dictionary has more than 2^31 entries"));
        };
        let null_entry = Column {
            values: Array::blank(1),
            nulls: Some(Array::Constant { len: 1, is_true: true }),
            typing: Typing::Any,
        };
        let null_entry = Some(null_entry).filter(|_| !matches!(nulls, NullKeys::None));
        let entries = Column::chunks([entries].into_iter().chain(null_entry))?;
        Ok(entries.looked_up(Array::Keys(Arc::new(Keys { indices, first: 0, count, nulls }))))
    }

    fn looked_up(self, keys: Array<'a>) -> Column<'a> {
        let keys = Arc::new(keys);
        let look_up =
            |entries| Array::Dictionary { keys: keys.clone(), entries: Arc::new(entries) };
        Column { values: look_up(self.values), nulls: self.nulls.map(look_up), ..self }.converting()
    }

    /// Lets it be given to an input of another type, if that holds each value.
    pub(crate) fn converting(mut self) -> Column<'a> {
        if let Typing::Exact(ty) = self.typing {
            self.typing = Typing::Converting(ty);
        }
        self
    }

    /// Its keys and its entries, if its values and its nulls are both found by those keys.
    fn as_dictionary(&self) -> Option<(&Arc<Array<'a>>, Column<'a>)> {
        let Array::Dictionary { keys, entries } = &self.values else { return None };
        let nulls = match &self.nulls {
            Some(Array::Dictionary { keys: own, entries }) if Arc::ptr_eq(own, keys) => {
                Some(Array::clone(entries))
            }
            Some(_) => return None,
            None => None,
        };
        Some((keys, Column { values: Array::clone(entries), nulls, typing: self.typing }))
    }

    /// Makes the rows null where `flags` is true, besides those that are.
    #[cfg(feature = "arrow")]
    pub(crate) fn with_nulls(self, flags: Option<Array<'a>>) -> Column<'a> {
        let either = |first, second| Array::Either(Arc::new([first, second]));
        Column { nulls: self.nulls.into_iter().chain(flags).reduce(either), ..self }
    }

    /// Fills a lookup table: the first word of every row, and then any second words.
    #[cfg(feature = "python")]
    pub(super) fn copy_to(&self, table: &mut [u64], ty: Type, store: &mut Store) -> Result<()> {
        let values = self.values_as(ty)?;
        if self.nulls.is_some() && (0..values.len()).any(|row| self.is_null(row)) {
            return Err(ErrorKind::Null.error("a lookup table cannot have nulls"));
        }
        values.copy_to(table, ty, store)
    }

    fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| value_in(nulls, row, Type::Bool) == Ok(true.into()))
    }

    /// Its length, for a column that is to be a part of another.
    fn whole_len(&self) -> Result<usize> {
        if let Array::InPlace(_) = self.values {
            return Err(ErrorKind::Input
                .error("a column in place has the layout of its buffer, and no other"));
        }
        self.check_nulls(self.values.len()).map(|()| self.values.len())
    }

    pub(super) fn check_nulls(&self, rows: usize) -> Result<()> {
        match &self.nulls {
            Some(nulls) if nulls.len() < rows => {
                Err(ErrorKind::Input
                    .error(format!("the validity bitmap is too short for {rows} rows")))
            }
            _ => Ok(()),
        }
    }

    /// Its values, in a form that can be gathered as `ty`.
    pub(super) fn values_as(&self, ty: Type) -> Result<Array<'a>> {
        Ok(match (self.typing, ty) {
            (Typing::Exact(own) | Typing::Converting(own), _) if own == ty => self.values.clone(),
            (Typing::Any, _)
            | (Typing::Converting(Type::Decimal { .. }), Type::Decimal { .. } | Type::F64) => {
                self.values.clone()
            }
            (Typing::Converting(own), _) => {
                let values = self.values.clone();
                // What cannot be read becomes a value that no input takes.
                let value =
                    move |row| value_in(&values, row, own).unwrap_or(Value::Array(Vec::new()));
                Array::Values(self.values.len(), Arc::new(value))
            }
            (Typing::Exact(own), _) => {
                return Err(
                    ErrorKind::Type.error(format!("expected a column of {ty}, not of {own}"))
                );
            }
        })
    }

    /// The value of a row as a `ty`, unless it is null, in place or no such value.
    pub(crate) fn get(&self, row: usize, ty: Type) -> Option<Value> {
        if self.is_null(row) || matches!(self.values, Array::InPlace(_)) {
            return None;
        }
        value_in(&self.values_as(ty).ok()?, row, ty).ok()
    }
}

fn value_in(array: &Array, row: usize, ty: Type) -> Result<Value> {
    let mut store = Store::default();
    array.words(row, ty, &mut store).map(|words| store.export(words, ty))
}

impl Typing {
    /// The typing of a column that has chunks of both.
    fn and(self, other: Typing) -> Result<Typing> {
        use Typing::*;
        match (self, other) {
            (Any, typing) | (typing, Any) => Ok(typing),
            (Exact(a) | Converting(a), Exact(b) | Converting(b)) if a != b => {
                Err(ErrorKind::Type.error(format!("one chunk is of {a}, and another of {b}")))
            }
            (Converting(_), _) => Ok(self),
            _ => Ok(other),
        }
    }
}

impl fmt::Debug for Column<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Column").finish_non_exhaustive()
    }
}

impl<'a, T: Scalar> From<&'a [T]> for Column<'a> {
    fn from(scalars: &'a [T]) -> Column<'a> {
        Column::new(Array::Strided(Strided::of_scalars(scalars)), Typing::Exact(T::TYPE))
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
pub(super) use from_owners;
