//! Arrays that exist only while compiling, so that they cost native code no memory.
//!
//! An array is its first contents and a log of the writes since. A read at a constant index usually
//! finds its value at once; any other read is a table lookup, or selects among the writes.

use std::collections::BTreeMap;

use super::{Builder, Relation};
use crate::ir::{Op, Ty, Val, Word};

/// With more constant elements than this, a table lookup beats selecting among them.
const MOST_SELECTED: usize = 2;

/// A table may have this many elements for each that was written, so that it stays in proportion.
const SPARSEST_TABLE: usize = 64;

/// A one-dimensional array of words. It belongs to the body that it was made in.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    ty: Ty,
    len: u32,
    /// Where its first contents start among the tables. Without a table they are all zero.
    table: Option<u32>,
    writes: Vec<Writes>,
}

#[derive(Clone, Debug)]
enum Writes {
    /// A run of writes at constant indices.
    Known(BTreeMap<Word, Val>),
    Computed {
        index: Val,
        value: Val,
    },
}

impl Array {
    /// An array of `len` zeros, where `len` is at least 1.
    pub fn zeroed(ty: Ty, len: u32) -> Array {
        Array { ty, len, table: None, writes: Vec::new() }
    }

    /// An array whose contents the host supplies at `start` among the tables.
    pub fn in_table(ty: Ty, len: u32, start: u32) -> Array {
        Array { table: Some(start), ..Array::zeroed(ty, len) }
    }

    /// The element at an `I64` index from 0. Out of range it is some value of the right type.
    pub fn get(&mut self, ir: &mut Builder, index: Val) -> Val {
        let position: Option<Word> = ir.known(index);
        let is_written_here =
            |writes: &Writes| matches!(*writes, Writes::Computed { index: at, .. } if at == index);
        if position.is_none() && !self.writes.iter().rev().any(is_written_here) {
            self.tabulate(ir);
        }
        let latest = self.writes.iter().enumerate().rev().find_map(|(age, writes)| match *writes {
            Writes::Known(ref values) => Some((age + 1, *values.get(&position?)?)),
            // It is selected all the same, so that a null index still gives a null.
            Writes::Computed { index: written, value } => {
                (written == index).then_some((age, value))
            }
        });
        let (since, mut element) = latest.unwrap_or_else(|| match self.table {
            Some(start) => (0, ir.pure(Op::Element { start, len: self.len }, self.ty, &[index])),
            None => (0, ir.zero(self.ty)),
        });
        let mut overlay = |ir: &mut Builder, written: Val, value: Val| {
            let is_same = ir.compare(Relation::Eq, index, written);
            element = ir.choose(is_same, value, element);
        };
        for writes in &self.writes[since..] {
            match writes {
                Writes::Known(_) if position.is_some() => {}
                Writes::Known(values) => values.iter().for_each(|(&position, &value)| {
                    let written = ir.constant(Ty::I64, position);
                    overlay(ir, written, value);
                }),
                &Writes::Computed { index, value } => overlay(ir, index, value),
            }
        }
        element
    }

    /// Writes an element, where the builder's guard holds.
    pub fn set(&mut self, ir: &mut Builder, index: Val, mut value: Val) {
        if ir.known(ir.guard()) != Some(true) {
            let old = self.get(ir, index);
            value = ir.assigned(old, value);
        }
        match (ir.known(index), self.writes.last_mut()) {
            (Some(position), Some(Writes::Known(values))) => _ = values.insert(position, value),
            (Some(position), _) => self.writes.push(Writes::Known([(position, value)].into())),
            (None, _) => self.writes.push(Writes::Computed { index, value }),
        }
    }

    /// Copies the constants that a zeroed array was first given into a table.
    fn tabulate(&mut self, ir: &mut Builder) {
        let (None, Some(Writes::Known(values))) = (self.table, self.writes.first_mut()) else {
            return;
        };
        let len = self.len as usize;
        let constants = values.values().filter(|&&value| ir.known::<Word>(value).is_some()).count();
        if constants <= MOST_SELECTED || len > constants * SPARSEST_TABLE {
            return;
        }
        let start = ir.reserve_table(self.len);
        values.retain(|&position, &mut value| {
            let Some(word) = ir.known(value) else { return true };
            if position < len as Word {
                ir.program.tables[start as usize + position as usize] = word;
            }
            false
        });
        self.table = Some(start);
    }
}

impl Builder {
    /// Adds a table of `len` zeros, and says where it starts.
    pub fn reserve_table(&mut self, len: u32) -> u32 {
        let start = self.program.tables.len();
        self.program.tables.resize(start + len as usize, 0);
        start as u32
    }
}
