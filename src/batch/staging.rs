//! Brings the host's columns into the form that plans work on, and their results back.
//!
//! Most columns have that form already, and are used where they lie. The others pass through scratch:
//! narrow integers, complex numbers, strings, what is updated in place, and the last part of a tile.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::binding::Binding;
use super::column::{self, Buffer, Data, rows_of};
use super::row_set::RowSet;
use crate::interp::block;
use crate::ir::{Ty, Word};
use crate::jit::TILE;
use crate::runtime::Store;
use crate::value::Type;

/// The rows to evaluate next.
pub(super) struct Block {
    /// Their place in the batch.
    pub rows: Range<usize>,
    /// The place of the first in the buffers, which hold one chunk.
    pub offset: usize,
}

impl Block {
    /// The length of its columns.
    pub fn padded(&self) -> usize {
        self.rows.len().next_multiple_of(TILE)
    }

    fn in_chunk(&self) -> Range<usize> {
        self.offset..self.offset + self.rows.len()
    }

    /// Whether plans can use the host's slice of `ty` where it lies.
    fn is_direct(&self, ty: Type) -> bool {
        column::is_direct(ty) && self.rows.len().is_multiple_of(TILE)
    }

    /// Its rows in a buffer, if plans can write them where they lie.
    fn part_of<'b>(&self, buffer: &'b mut Buffer) -> Option<&'b mut [u8]> {
        match buffer {
            Buffer::Packed(ty, bytes) if self.is_direct(*ty) => {
                let size = column::size_of_scalar(*ty);
                Some(&mut bytes[self.offset * size..][..self.rows.len() * size])
            }
            _ => None,
        }
    }
}

/// The columns of a block.
pub(super) struct Ports<'p> {
    pub params: SmallVec<[&'p [u8]; 8]>,
    pub results: SmallVec<[&'p mut [u8]; 4]>,
}

impl<'p> Ports<'p> {
    /// The columns of a block of whole tiles, if every one can be used where it lies.
    pub fn direct(binding: &'p Binding, block: &Block, buffers: &'p mut [Buffer]) -> Ports<'p> {
        let mut ports = Ports { params: SmallVec::new(), results: SmallVec::new() };
        ports.params.resize(binding.unit.program.main.params, &[]);
        ports.borrow_inputs(binding, block);
        for buffer in buffers {
            ports.results.push(block.part_of(buffer).expect("the buffers are direct"));
        }
        ports
    }

    fn borrow_inputs(&mut self, binding: &'p Binding, block: &Block) {
        for &(input, column) in &binding.columns {
            if let Data::Packed(ty, bytes) = column.data
                && block.is_direct(ty)
            {
                self.params[binding.unit.places[input]] = rows_of(bytes, ty, block.rows.clone());
            }
        }
    }
}

/// A scratch column for each parameter and each result. It is empty until it is needed.
pub(super) struct Staging<'a> {
    binding: &'a Binding<'a>,
    params: Vec<Vec<Word>>,
    results: Vec<Vec<Word>>,
}

fn with_room<'c>(column: &'c mut Vec<Word>, block: &Block) -> &'c mut [u8] {
    column.resize(column.len().max(block.padded()), 0);
    cast_slice_mut(column)
}

impl<'a> Staging<'a> {
    pub fn new(binding: &'a Binding<'a>) -> Staging<'a> {
        let body = &binding.unit.program.main;
        Staging {
            binding,
            params: vec![Vec::new(); body.params],
            results: vec![Vec::new(); body.results.len()],
        }
    }

    /// The column of a result of the last block, if that had no buffer to go to.
    pub fn result(&self, index: usize) -> &[u8] {
        cast_slice(&self.results[index])
    }

    /// Converts the inputs that need it, and gives the rows where that fails. Texts go to `store`.
    pub fn stage(&mut self, block: &Block, buffers: &[Buffer], store: &mut Store) -> RowSet {
        let (unit, mut unreadable) = (self.binding.unit, RowSet::default());
        for &(input, column) in &self.binding.columns {
            let (ty, packed) = match column.data {
                Data::Packed(ty, _) if block.is_direct(ty) => continue,
                Data::Packed(ty, bytes) => (ty, Some(rows_of(bytes, ty, block.rows.clone()))),
                Data::InPlace(output) if let Buffer::Packed(ty, bytes) = &buffers[output] => {
                    (*ty, Some(rows_of(bytes, *ty, block.in_chunk())))
                }
                _ => (unit.inputs[input].ty, None),
            };
            let (word, parts) = (Ty::of(ty).0, self.params[unit.params_of(input)].iter_mut());
            let mut parts: SmallVec<[&mut [u8]; 2]> =
                parts.map(|part| with_room(part, block)).collect();
            let mut put = |row: usize, words: [Word; 2]| {
                parts
                    .iter_mut()
                    .zip(words)
                    .for_each(|(part, bits)| block::write(part, word, row, bits));
            };
            match packed {
                Some(bytes) if column::is_direct(ty) => {
                    parts[0][..bytes.len()].copy_from_slice(bytes)
                }
                Some(bytes) => column::unpack(ty, bytes, put),
                None => {
                    for (row, source) in block.rows.clone().enumerate() {
                        match column.data.import(source, ty, store) {
                            Ok(words) => put(row, words),
                            Err(_) => unreadable.insert(row),
                        }
                    }
                }
            }
            // The rows that fill up the last tile repeat a real one, so that they raise no false alarm.
            for part in parts {
                let first = block::read(part, word, 0);
                block::fill(
                    &mut part[block.rows.len() * word.bytes()..block.padded() * word.bytes()],
                    word,
                    first,
                );
            }
        }
        unreadable
    }

    /// The columns of a block that has been staged. Without buffers, the results stay here.
    pub fn ports<'p>(&'p mut self, block: &Block, buffers: &'p mut [Buffer]) -> Ports<'p> {
        let unit = self.binding.unit;
        let mut ports = Ports { params: SmallVec::new(), results: SmallVec::new() };
        ports.params.extend(self.params.iter().map(|staged| cast_slice(staged)));
        ports.borrow_inputs(self.binding, block);
        let (mut results, mut buffers) = (&mut self.results[..], buffers.iter_mut());
        for output in &unit.outputs {
            let staged = results.split_off_mut(..Ty::of(output.ty).1).unwrap_or_default();
            match buffers.next().and_then(|buffer| block.part_of(buffer)) {
                Some(part) => ports.results.push(part),
                None => {
                    ports.results.extend(staged.iter_mut().map(|staged| with_room(staged, block)))
                }
            }
        }
        ports
    }

    /// Converts the results that could not be written where the host wants them.
    pub fn deliver(&self, block: &Block, buffers: &mut [Buffer], store: &Store) {
        let mut results = &self.results[..];
        for (output, buffer) in self.binding.unit.outputs.iter().zip(buffers) {
            let (ty, parts) = Ty::of(output.ty);
            let parts = results.split_off(..parts).unwrap_or_default();
            if !matches!(*buffer, Buffer::Packed(ty, _) if block.is_direct(ty)) {
                let word = |part: usize, row| {
                    parts.get(part).map_or(0, |part| block::read(cast_slice(part), ty, row))
                };
                let rows = (0..block.rows.len()).map(|row| [word(0, row), word(1, row)]);
                buffer.write(block.offset, output.ty, store, rows);
            }
        }
    }
}
