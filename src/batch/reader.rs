//! Finds or makes the columns of one argument, block by block.

use std::ops::Range;
use std::sync::atomic::Ordering;

use bytemuck::{cast_slice, cast_slice_mut};

use super::binding::{Argument, Binding, is_rounded};
use super::flags;
use super::gather::Sink;
use crate::error::Error;
use crate::interp::block;
use crate::ir::{Ty, Word};
use crate::jit::TILE;
use crate::runtime::Store;
use crate::value::Type;

/// The longest period of a broadcast column that is gathered once and for all.
const MOST_PERIOD: usize = 4096;

/// A column that starts at a cache line, so that no vector straddles two. It is empty until it is needed.
#[derive(Default)]
pub(super) struct Scratch(Vec<Word>);

impl Scratch {
    const LINE_WORDS: usize = 8;

    fn start(&self) -> usize {
        (self.0.as_ptr().addr().wrapping_neg() / size_of::<Word>() % Scratch::LINE_WORDS)
            .min(self.0.len())
    }

    /// Its first `len` bytes. If it has to grow, what it held is lost.
    pub fn with_room(&mut self, len: usize) -> &mut [u8] {
        let words = len.div_ceil(size_of::<Word>()) + Scratch::LINE_WORDS;
        if self.0.len() < words && len > 0 {
            self.0 = vec![0; words];
        }
        let start = self.start();
        &mut cast_slice_mut(&mut self.0[start..])[..len]
    }

    pub fn bytes(&self) -> &[u8] {
        cast_slice(&self.0[self.start()..])
    }
}

/// The rows to evaluate next.
pub(super) struct Block<'b> {
    pub rows: Range<usize>,
    /// A flag for each row that the filter has dropped, if it has dropped any.
    pub dropped: Option<&'b [u8]>,
}

impl Block<'_> {
    /// The length of its columns.
    pub fn padded(&self) -> usize {
        self.rows.len().next_multiple_of(TILE)
    }

    pub fn is_whole_tiles(&self) -> bool {
        self.rows.len().is_multiple_of(TILE)
    }
}

pub(super) struct Reader<'a> {
    binding: &'a Binding<'a>,
    pub argument: &'a Argument<'a>,
    columns: [Scratch; 2],
    /// The number of rows after which the argument repeats, if that is worth using.
    period: Option<usize>,
    /// How many of the first rows the columns hold, which serve for any block of such an argument.
    cycle_rows: usize,
}

impl<'a> Reader<'a> {
    /// A block has at most `capacity` rows.
    pub fn new(
        binding: &'a Binding<'a>,
        argument: &'a Argument<'a>,
        capacity: usize,
    ) -> Reader<'a> {
        let is_useful = |&period: &usize| {
            period <= MOST_PERIOD && period + capacity < argument.array.len() && argument.is_plain()
        };
        let period = argument.array.layout().and_then(|layout| layout.period()).filter(is_useful);
        Reader { binding, argument, columns: Default::default(), period, cycle_rows: 0 }
    }

    /// A column for each word of the argument. Texts go to `store`, and rows that cannot be read are noted.
    #[inline]
    pub fn read(
        &mut self,
        block: &Block,
        store: &mut Store,
        unreadable: &mut Vec<(usize, Error)>,
    ) -> [&[u8]; 2] {
        let (binding, argument) = (self.binding, self.argument);
        // A loop may never end for the very rows that a filter is there to keep from it.
        let replaced = block.dropped.filter(|_| binding.variant.traits().counts_steps);
        let is_as_given = block.is_whole_tiles() && replaced.is_none();
        let columns =
            match (is_as_given.then(|| argument.array.borrow(block.rows.clone())), self.period) {
                (Some(Some(column)), _) => [column, &[]],
                (Some(None), Some(period)) => self.window(block, period, store),
                _ => self.gather(block, replaced, store, unreadable),
            };
        if let Some(is_rounded) =
            argument.is_rounded.as_ref().filter(|is| !is.load(Ordering::Relaxed))
            && has_rounded(binding, argument, block, cast_slice(columns[0]))
        {
            is_rounded.store(true, Ordering::Relaxed);
        }
        columns
    }

    fn fill(
        &mut self,
        rows: Range<usize>,
        room: usize,
        store: &mut Store,
        unreadable: &mut Vec<(usize, Error)>,
    ) -> [&mut [u8]; 2] {
        let (ty, (word, words)) = (self.argument.ty, Ty::of(self.argument.ty));
        let [first, second] = &mut self.columns;
        let parts = [
            first.with_room(room * word.bytes()),
            second.with_room(room * word.bytes() * (words - 1)),
        ];
        let [first, second] = parts;
        let mut sink = Sink { ty, parts: [&mut *first, &mut *second], store, unreadable };
        self.argument.array.gather(rows, &mut sink, 0);
        [first, second]
    }

    fn window(&mut self, block: &Block, period: usize, store: &mut Store) -> [&[u8]; 2] {
        let (size, needed) = (Ty::of(self.argument.ty).0.bytes(), period + block.rows.len());
        if self.cycle_rows < needed {
            self.fill(0..needed, needed, store, &mut Vec::new());
            self.cycle_rows = needed;
        }
        let start = block.rows.start % period * size;
        self.columns.each_ref().map(|column| column.bytes().get(start..).unwrap_or_default())
    }

    /// The rows that are `replaced`, and those that fill up the last tile, repeat one that counts. So they
    /// take no longer than it does, and raise no false alarm.
    fn gather(
        &mut self,
        block: &Block,
        replaced: Option<&[u8]>,
        store: &mut Store,
        unreadable: &mut Vec<(usize, Error)>,
    ) -> [&[u8]; 2] {
        let (word, words) = Ty::of(self.argument.ty);
        self.cycle_rows = 0;
        let mut columns = self.fill(block.rows.clone(), block.padded(), store, unreadable);
        let model =
            replaced.and_then(|flags| memchr::memchr(0, &flags[..block.rows.len()])).unwrap_or(0);
        for column in &mut columns[..words] {
            let model = block::read(column, word, model);
            replaced.into_iter().for_each(|flags| flags::overwrite(column, word, flags, model));
            block::fill(&mut column[block.rows.len() * word.bytes()..], word, model);
        }
        columns.map(|column| &*column)
    }
}

/// Whether a row that counts has an integer that no double is equal to.
fn has_rounded(binding: &Binding, argument: &Argument, block: &Block, column: &[Word]) -> bool {
    let (column, bias) =
        (&column[..block.rows.len()], if argument.ty == Type::I64 { 1 << 53 } else { 0 });
    let bits = block::vectorised(
        #[inline(always)]
        || column.iter().fold(0, |bits, word| bits | word.wrapping_add(bias)),
    );
    let counts = |row: usize| {
        block.dropped.is_none_or(|dropped| dropped[row] == 0)
            && !binding.is_null(argument, block.rows.start + row)
    };
    bits >= bias + (1 << 53)
        && (0..column.len()).any(|row| is_rounded(column[row], argument.ty) && counts(row))
}
