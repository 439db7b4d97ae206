//! Brings some rows of an array into columns of words.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::array::{Array, Keys, NullKeys};
use super::layout::Run;
use super::strided::Encoding;
use super::{decimals, flags, texts};
use crate::error::{Error, ErrorKind, Result};
use crate::interp::block;
use crate::ir::{Ty, Word};
use crate::runtime::Store;
use crate::value::{Type, Value};

/// Where gathered rows go.
pub(super) struct Sink<'s> {
    /// The type to read them as.
    pub ty: Type,
    /// A column for each word of that type.
    pub parts: [&'s mut [u8]; 2],
    pub store: &'s mut Store,
    /// The places that could not be filled, and why. They hold zeros.
    pub unreadable: &'s mut Vec<(usize, Error)>,
}

impl Sink<'_> {
    pub fn put(&mut self, place: usize, words: Result<[Word; 2]>) {
        let words = words.unwrap_or_else(|error| {
            self.unreadable.push((place, error));
            [0; 2]
        });
        let (word, parts) = Ty::of(self.ty);
        for (part, bits) in self.parts.iter_mut().zip(words).take(parts) {
            block::write(part, word, place, bits);
        }
    }

    /// `len` places of each column, from `at` on.
    pub fn columns(&mut self, at: usize, len: usize) -> [&mut [u8]; 2] {
        let size = Ty::of(self.ty).0.bytes();
        self.parts
            .each_mut()
            .map(|part| part.get_mut(at * size..(at + len) * size).unwrap_or_default())
    }

    /// A sink for something that is read along the way, whose failures count too.
    fn beside<'b>(&'b mut self, ty: Type, column: &'b mut [u8]) -> Sink<'b> {
        Sink { ty, parts: [column, &mut []], store: self.store, unreadable: self.unreadable }
    }

    /// Reads `rows` of an array of one word into a new column. Failures count from the place `at`.
    fn aside<T: Pod>(&mut self, array: &Array, ty: Type, rows: Range<usize>, at: usize) -> Vec<T> {
        let (mut column, before) = (vec![T::zeroed(); rows.len()], self.unreadable.len());
        array.gather(rows, &mut self.beside(ty, cast_slice_mut(&mut column)), 0);
        self.unreadable[before..].iter_mut().for_each(|(place, _)| *place += at);
        column
    }

    pub fn import(&mut self, place: usize, value: &Value) {
        let words = match (value, self.ty) {
            (Value::Decimal(decimal), Type::F64) => {
                Ok([decimals::nearest_double(decimal).to_bits(), 0])
            }
            _ => self.store.import(value, self.ty),
        };
        self.put(place, words);
    }
}

impl Array<'_> {
    /// The bytes of `rows`, if they are a column of words as they lie.
    #[inline]
    pub(super) fn borrow(&self, rows: Range<usize>) -> Option<&[u8]> {
        match self {
            Array::Strided(strided) => strided.borrow(rows),
            Array::Chunks(chunks) => {
                let (chunk, own) = pieces(chunks, rows.clone()).next()?;
                chunk.borrow(Some(own).filter(|own| own.len() == rows.len())?)
            }
            _ => None,
        }
    }

    /// How many rows from `row` on are in its chunk, or in its run.
    pub(super) fn rows_in_piece(&self, row: usize) -> usize {
        let rest = row..self.len();
        let len = match self {
            Array::Chunks(chunks) => pieces(chunks, rest.clone()).next().map(|(_, own)| own.len()),
            _ => self.layout().and_then(|layout| Some(layout.runs(rest.clone()).next()?.len)),
        };
        len.unwrap_or(rest.len())
    }

    /// The words of one row.
    pub(super) fn words(&self, row: usize, ty: Type, store: &mut Store) -> Result<[Word; 2]> {
        let (mut columns, mut unreadable) = ([[0 as Word]; 2], Vec::new());
        let parts = columns.each_mut().map(|column| cast_slice_mut(column));
        self.gather(row..row + 1, &mut Sink { ty, parts, store, unreadable: &mut unreadable }, 0);
        match unreadable.into_iter().next() {
            Some((_, error)) => Err(error),
            None => Ok(columns.map(|column| block::read(cast_slice(&column), Ty::of(ty).0, 0))),
        }
    }

    /// Fills `table` with the first word of every row, and then with any second words.
    #[cfg(feature = "python")]
    pub(super) fn copy_to(&self, table: &mut [Word], ty: Type, store: &mut Store) -> Result<()> {
        let (len, (word, words), mut unreadable) = (self.len(), Ty::of(ty), Vec::new());
        assert!(len > 0 && table.len() == words * len, "the table's type has these elements");
        let parts = <[_; 2]>::from(table.split_at_mut(len)).map(cast_slice_mut);
        self.gather(0..len, &mut Sink { ty, parts, store, unreadable: &mut unreadable }, 0);
        // The columns are packed, so narrow words have yet to be spread out.
        for column in table.chunks_mut(len).filter(|_| word.bytes() < size_of::<Word>()) {
            (0..len).rev().for_each(|row| column[row] = block::read(cast_slice(column), word, row));
        }
        unreadable.into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Writes `rows` to `sink`, from its place `at` on.
    pub(super) fn gather(&self, rows: Range<usize>, sink: &mut Sink, at: usize) {
        let len = rows.len();
        match self {
            Array::Strided(strided) => match strided.encoding() {
                Encoding::Decimal { scale, .. } => decimals::gather(strided, scale, rows, sink, at),
                Encoding::CodePoints(_) => texts::gather_code_points(strided, rows, sink, at),
                _ => {
                    let [first, second] = sink.columns(at, len);
                    strided.gather(rows, first, second);
                }
            },
            Array::Texts(texts) => texts.gather(rows, sink, at),
            &Array::Bits { bytes, offset, is_inverted, .. } => {
                flags::unpack(bytes, offset + rows.start, is_inverted, sink.columns(at, len)[0]);
            }
            &Array::Constant { is_true, .. } => {
                sink.columns(at, len).into_iter().for_each(|column| column.fill(is_true.into()));
            }
            Array::Values(_, value) => {
                (at..).zip(rows).for_each(|(place, row)| sink.import(place, &value(row)))
            }
            Array::Complex(parts) => {
                let ty = if sink.ty == Type::Complex64 { Type::F32 } else { Type::F64 };
                for (array, column) in parts.iter().zip(&mut sink.parts) {
                    let (store, unreadable) = (&mut *sink.store, &mut *sink.unreadable);
                    let mut part = Sink { ty, parts: [column, &mut []], store, unreadable };
                    array.gather(rows.clone(), &mut part, at);
                }
            }
            Array::Either(pair) => {
                pair[0].gather(rows.clone(), sink, at);
                let second = sink.aside(&pair[1], Type::Bool, rows, at);
                flags::include(sink.columns(at, len)[0], &second);
            }
            Array::Chunks(chunks) => {
                let mut at = at;
                for (chunk, own) in pieces(chunks, rows) {
                    chunk.gather(own.clone(), sink, at);
                    at += own.len();
                }
            }
            Array::View(array, layout) => {
                let mut at = at;
                for run in layout.runs(rows) {
                    array.gather_run(run, sink, at);
                    at += run.len;
                }
            }
            Array::Dictionary { keys, entries } => {
                let keys: Vec<u32> = sink.aside(keys, Type::I32, rows, at);
                entries.look_up(&keys, sink, at);
            }
            Array::Keys(keys) => keys.gather(rows, sink, at),
            Array::InPlace(_) => unreachable!("binding has put the output's buffer in its place"),
        }
    }

    fn gather_run(&self, Run { position, stride, len }: Run, sink: &mut Sink, at: usize) {
        let (first, before) = (position as usize, sink.unreadable.len());
        if stride == 1 {
            return self.gather(first..first + len, sink, at);
        }
        self.gather(first..first + 1, sink, at);
        if stride == 0 && sink.unreadable.len() == before {
            let (word, parts) = Ty::of(sink.ty);
            for column in sink.columns(at, len).into_iter().take(parts) {
                block::fill(column, word, block::read(column, word, 0));
            }
            return;
        }
        for index in 1..len {
            let row = first.wrapping_add_signed(index as isize * stride);
            self.gather(row..row + 1, sink, at + index);
        }
    }

    /// Writes the rows numbered `keys` to `sink`. A key that could not be read is 0, whether or not that
    /// is a row.
    fn look_up(&self, keys: &[u32], sink: &mut Sink, at: usize) {
        fn pick<T: Pod>(table: &[u8], keys: &[u32], out: &mut [u8]) {
            let table: &[T] = cast_slice(table);
            let last = table.len().checked_sub(1).expect("an empty dictionary is passed over");
            for (out, &key) in cast_slice_mut(out).iter_mut().zip(keys) {
                *out = table[last.min(key as usize)];
            }
        }
        if self.len() == 0 {
            return Array::blank(keys.len()).gather(0..keys.len(), sink, at);
        }
        let size = Ty::of(sink.ty).0.bytes();
        match (self.borrow(0..self.len()), size) {
            (Some(table), 1) if table.len() <= 32 => {
                flags::pick(table, keys, sink.columns(at, keys.len())[0])
            }
            (Some(table), 1) => pick::<u8>(table, keys, sink.columns(at, keys.len())[0]),
            (Some(table), 4) => pick::<u32>(table, keys, sink.columns(at, keys.len())[0]),
            (Some(table), _) => pick::<u64>(table, keys, sink.columns(at, keys.len())[0]),
            (None, _) => (at..).zip(keys).for_each(|(place, &key)| {
                self.gather(key as usize..key as usize + 1, sink, place);
            }),
        }
    }
}

/// The chunks that `rows` fall in, each with its own rows.
fn pieces<'c, 'a>(
    chunks: &'c [(Array<'a>, usize)],
    rows: Range<usize>,
) -> impl Iterator<Item = (&'c Array<'a>, Range<usize>)> {
    let first = chunks.partition_point(|&(_, end)| end <= rows.start);
    let mut start = first.checked_sub(1).map_or(0, |before| chunks[before].1);
    chunks[first..].iter().map_while(move |(chunk, end)| {
        let start = std::mem::replace(&mut start, *end);
        (start < rows.end)
            .then(|| (chunk, rows.start.saturating_sub(start)..rows.end.min(*end) - start))
    })
}

impl Keys<'_> {
    fn gather(&self, rows: Range<usize>, sink: &mut Sink, at: usize) {
        let (first, count, len) = (self.first, self.count, rows.len());
        let is_null: Vec<u8> = match &self.nulls {
            NullKeys::Flagged(flags) => sink.aside(flags, Type::Bool, rows.clone(), at),
            _ => Vec::new(),
        };
        let keys: &mut [i32] = &mut cast_slice_mut(sink.parts[0])[at..at + len];
        self.indices.gather_indices(rows, keys);
        // Each key becomes its entry, or else -1.
        let entry = move |key: i32, is_null: bool| {
            let own =
                select_unpredictable((key as u32) < count as u32, first.wrapping_add(key), -1);
            select_unpredictable(is_null, first + count, own)
        };
        let are_valid = block::vectorised(
            #[inline(always)]
            || {
                let (entry, keys) = (entry, &mut *keys);
                match self.nulls {
                    NullKeys::None => keys.iter_mut().for_each(|key| *key = entry(*key, false)),
                    NullKeys::Negative => {
                        keys.iter_mut().for_each(|key| *key = entry(*key, *key < 0))
                    }
                    NullKeys::Flagged(_) => {
                        keys.iter_mut()
                            .zip(&is_null)
                            .for_each(|(key, &flag)| *key = entry(*key, flag != 0));
                    }
                }
                keys.iter().fold(0, |signs, key| signs | key) >= 0
            },
        );
        if !are_valid {
            for (place, key) in (at..).zip(keys).filter(|(_, key)| **key < 0) {
                let message = format!("its key is outside a dictionary of {count} entries");
                sink.unreadable.push((place, ErrorKind::Input.error(message)));
                *key = 0;
            }
        }
    }
}
