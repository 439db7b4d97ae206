//! Evaluates one formula, block by block, on one thread.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::binding::Binding;
use super::failures::Progress;
use super::flags;
use super::reader::{Block, Reader, Scratch};
use super::row_set::RowSet;
use super::runners::Runners;
use super::single_rows::{Columns, SingleRows, Suspects};
use super::target::ColumnMut;
use crate::error::Error;
use crate::interp::block;
use crate::ir::{Ty, Val};
use crate::jit::TILE;
use crate::passes::Screening;
use crate::runtime::Store;
use crate::value::{Type, Value};

pub(super) struct Evaluator<'a> {
    binding: &'a Binding<'a>,
    readers: Vec<Reader<'a>>,
    runners: Runners<'a>,
    /// A column for each result that cannot be computed where it is wanted.
    results: SmallVec<[Scratch; 2]>,
    outputs: SmallVec<[Output; 1]>,
    /// The texts of the block.
    store: Store,
    unreadable: Vec<(usize, Error)>,
    /// Made on first need, which clean data may never bring.
    single_rows: Option<Box<SingleRows<'a>>>,
}

/// What has become of an output in the last block.
#[derive(Default)]
struct Output {
    is_delivered: bool,
    is_summed: bool,
    has_nulls: bool,
    nulls: Scratch,
}

/// One output of the last block.
pub(super) struct Results<'e> {
    pub ty: Type,
    /// Whether it was computed in the host's buffer, so that there are no `parts`.
    pub is_delivered: bool,
    /// Whether the kernel has [summed](crate::jit::Streams::are_summed) it, so that there are no rows.
    pub is_summed: bool,
    /// A column for each of its words.
    pub parts: [&'e [u8]; 2],
    /// A flag for each row, if any is null. They are clear to the end of the tile.
    pub nulls: Option<&'e [u8]>,
    store: &'e Store,
    /// By row, the strings and decimals that were evaluated alone, and so are not in the store.
    apart: &'e [(usize, Value)],
}

impl Results<'_> {
    pub fn value(&self, row: usize) -> Value {
        if let Ok(found) = self.apart.binary_search_by_key(&row, |&(own, _)| own) {
            return self.apart[found].1.clone();
        }
        let (word, words) = Ty::of(self.ty);
        let read =
            |part: usize| if part < words { block::read(self.parts[part], word, row) } else { 0 };
        self.store.export([read(0), read(1)], self.ty)
    }

    /// The very bytes of a string, unless some row of the block was evaluated alone.
    pub fn text(&self, row: usize) -> Option<&[u8]> {
        self.apart.is_empty().then(|| self.store.text(block::read(self.parts[0], Ty::Text, row)))
    }
}

impl Binding<'_> {
    /// The most rows that a block may have, so that a formula with very many columns fits in memory.
    pub fn most_block_rows(&self) -> usize {
        const MOST_WORDS: usize = 2 << 20;
        let columns =
            self.plan(Screening::Alarm).map_or(self.is_uniform.len(), |plan| plan.columns);
        1 << (MOST_WORDS / columns.max(1)).max(TILE).ilog2()
    }
}

impl<'a> Evaluator<'a> {
    /// A block has at most `capacity` rows.
    pub fn new(binding: &'a Binding<'a>, capacity: usize) -> Evaluator<'a> {
        Evaluator {
            binding,
            readers: binding
                .arguments
                .iter()
                .map(|own| Reader::new(binding, own, capacity))
                .collect(),
            runners: Runners::new(binding, capacity),
            results: binding
                .variant
                .program
                .main
                .results
                .iter()
                .map(|_| Scratch::default())
                .collect(),
            outputs: binding.outputs.iter().map(|_| Output::default()).collect(),
            store: binding.machine.store.clone(),
            unreadable: Vec::new(),
            single_rows: None,
        }
    }

    /// Evaluates `rows`, but for those that are `dropped`. An output is computed in its target, if it has one
    /// that allows it.
    ///
    /// # Safety
    ///
    /// Nothing else may be using these rows of the targets.
    pub unsafe fn evaluate(
        &mut self,
        rows: Range<usize>,
        dropped: Option<&[u8]>,
        targets: &[ColumnMut],
        progress: &mut Progress,
    ) {
        let Evaluator {
            binding,
            readers,
            runners,
            results,
            outputs,
            store,
            unreadable,
            single_rows,
        } = self;
        let (block, body) = (Block { rows, dropped }, &binding.variant.program.main);
        store.reset();
        single_rows.iter_mut().for_each(|single_rows| single_rows.forget());

        let mut columns =
            Columns { params: smallvec![&[][..]; body.params], results: SmallVec::new() };
        for reader in readers {
            let (param, words) = (reader.argument.param, Ty::of(reader.argument.ty).1);
            let parts = reader.read(&block, store, unreadable);
            columns.params[param..]
                .iter_mut()
                .zip(parts)
                .take(words)
                .for_each(|(to, part)| *to = part);
        }
        let mut scratch = results.iter_mut().zip(&body.results);
        let size = |result: Val| block.padded() * body[result].ty.bytes();
        for (index, (output, &ty)) in outputs.iter_mut().zip(&binding.outputs).enumerate() {
            let is_usable = |target: &&ColumnMut| {
                block.is_whole_tiles() && !(target.keeps_dropped && dropped.is_some())
            };
            let direct = targets
                .get(index)
                .filter(is_usable)
                .and_then(|target| target.direct(block.rows.clone()));
            output.is_delivered = direct.is_some();
            for (column, &result) in scratch.by_ref().take(Ty::of(ty).1) {
                columns.results.push(match direct {
                    // SAFETY: The caller has these rows to itself, and an input that shares them has been
                    // copied. What can be written where it lies has only one word.
                    Some(bytes) => unsafe { &mut *bytes },
                    None => column.with_room(size(result)),
                });
            }
        }
        scratch.for_each(|(flags, &result)| columns.results.push(flags.with_room(size(result))));

        let mut suspects = Suspects::default();
        unreadable.drain(..).for_each(|(row, _)| suspects.in_doubt.insert(row));
        if dropped.is_none_or(|dropped| dropped[..block.rows.len()].contains(&0)) {
            let is_summed = runners.run(&block, &mut columns, store, &mut suspects, progress);
            outputs.iter_mut().for_each(|output| output.is_summed = is_summed);
        }
        let mut failed = RowSet::default();
        if !(suspects.failing.is_empty() && suspects.in_doubt.is_empty()) {
            let single_rows = single_rows.get_or_insert_with(|| Box::new(SingleRows::new(binding)));
            failed = single_rows.resolve(&block, &mut columns, suspects, progress);
        }
        if dropped.is_some() || !binding.nulls.is_empty() || !failed.is_empty() {
            mark_nulls(
                binding,
                &block,
                &failed,
                &mut columns.results,
                outputs,
                !targets.is_empty(),
            );
        } else {
            outputs.iter_mut().for_each(|output| output.has_nulls = false);
        }
    }

    /// Each output of the last block.
    pub fn results(&self) -> impl Iterator<Item = Results<'_>> {
        let mut columns = self.results.iter().map(Scratch::bytes);
        self.outputs.iter().zip(&self.binding.outputs).enumerate().map(
            move |(index, (output, &ty))| {
                let mut parts = [&[][..]; 2];
                parts[..Ty::of(ty).1].fill_with(|| columns.next().unwrap_or_default());
                Results {
                    ty,
                    is_delivered: output.is_delivered,
                    is_summed: output.is_summed,
                    parts,
                    nulls: output.has_nulls.then(|| output.nulls.bytes()),
                    store: &self.store,
                    apart: self
                        .single_rows
                        .as_ref()
                        .map_or(&[], |single_rows| &single_rows.texts[index]),
                }
            },
        )
    }
}

/// Finds the nulls of each output. With `blanks` their values are blanked, so that they are the same on
/// every engine.
fn mark_nulls(
    binding: &Binding,
    block: &Block,
    failed: &RowSet,
    results: &mut [&mut [u8]],
    outputs: &mut [Output],
    blanks: bool,
) {
    let (mut values, mut null_flags) = results.split_at_mut(binding.output_words());
    for (output, &ty) in outputs.iter_mut().zip(&binding.outputs) {
        let ((word, words), nulls) = (Ty::of(ty), output.nulls.with_room(block.padded()));
        nulls.fill(0);
        let own_flags =
            null_flags.split_off_mut(..words).into_iter().flatten().map(|flags| &**flags);
        own_flags
            .chain(block.dropped)
            .for_each(|own| flags::include(&mut nulls[..block.rows.len()], own));
        failed.iter().for_each(|row| nulls[row] = 1);
        output.has_nulls = flags::any(nulls);
        for column in values
            .split_off_mut(..words)
            .into_iter()
            .flatten()
            .filter(|_| blanks && output.has_nulls)
        {
            flags::overwrite(column, word, nulls, word.blank());
        }
    }
}
