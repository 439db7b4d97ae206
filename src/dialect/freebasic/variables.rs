//! Variables, and where they lie.
//!
//! An array or a record is held by *columns*: one of the builder's arrays for each scalar field,
//! however deeply nested, with a row for each combination of the indices on the way to it. That is
//! native code. A variable whose address is needed lies in memory instead. A [`Place`] knows both
//! its row and its offset, and dead-code removal drops whichever is not used.

use std::collections::HashMap;

use super::lower::Lowerer;
use super::places::{Operand, Place, Root};
use super::strings;
use super::types::{Constant, Kind, Position, Term};
use crate::builder::flow;
use crate::dialect::basic::storage::{self, MOST_NATIVE_ELEMENTS, element_count};
use crate::error::{Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::memory::{self, Origin};

/// A record of more fields than this, nested ones included, lies in memory.
const MOST_COLUMNS: u32 = 1 << 10;

/// A record of more bytes than this is copied in memory, and not value by value.
const LARGEST_SPREAD: u32 = 16 << 10;

#[derive(Default)]
pub(super) struct Variables {
    all: Vec<Variable>,
    /// The blocks of memory of the open scopes, which are freed with them.
    open: Vec<(flow::Variable, Span)>,
    /// Those of the scopes that have closed within the open calls.
    closed: Vec<(flow::Variable, Span)>,
}

struct Variable {
    home: Home,
    declaration: Span,
    /// Whether it lasts for the whole evaluation, so that any function may use it.
    is_lasting: bool,
}

enum Home {
    Columns(HashMap<u32, Column>),
    /// What holds the address of its block, or 0 outside its scope.
    Block(flow::Variable),
    /// A block of this size that is never freed.
    Lasting(u32),
    /// It only notes what is written to it.
    Model(Vec<(Place, Val)>),
}

#[derive(Clone, Copy)]
enum Column {
    Word(flow::Variable),
    Array(flow::Array),
}

impl Lowerer<'_, '_> {
    // Making and ending.

    /// A variable of `count` zeros that lasts as long as the current scope. With no elements at all,
    /// it is that of a resizable array.
    pub fn variable(&mut self, kind: Kind, count: u32, span: Span) -> Place {
        let home = if self.needs_memory(kind, count, span) {
            // A jump may have left the scope of its last block.
            let (block, count) = (self.cx.ir.variable(Ty::I64), self.integer(count));
            self.free_blocks(&[(block, span)]);
            let address = self.allocate(kind, count, Origin::Variable, span);
            self.cx.ir.set(block, address);
            self.variables.open.push((block, span));
            Home::Block(block)
        } else {
            self.columns(kind, count, false)
        };
        self.add_variable(Variable { home, declaration: span, is_lasting: false }, kind)
    }

    /// A variable that is zero when the evaluation begins, and lasts to its end.
    pub fn lasting_variable(&mut self, kind: Kind, count: u32, span: Span) -> Place {
        let home = match self.needs_memory(kind, count, span) {
            true => Home::Lasting(count * self.types.size(kind)),
            false => self.columns(kind, count, true),
        };
        self.add_variable(Variable { home, declaration: span, is_lasting: true }, kind)
    }

    /// A new variable with a copy of `value`.
    pub fn holding(&mut self, kind: Kind, value: Operand) -> Result<Place> {
        let place = self.variable(kind, 1, value.span());
        self.assign(place, value).map(|()| place)
    }

    /// A variable for the elements of an array input, which have the type `given`.
    pub fn input_array(
        &mut self,
        kind: Kind,
        count: u32,
        (given, elements): (Kind, flow::Array),
        span: Span,
    ) -> Result<Place> {
        if kind == given && !self.addressed.contains(span) {
            let home = Home::Columns([(0, Column::Array(elements))].into());
            return Ok(
                self.add_variable(Variable { home, declaration: span, is_lasting: false }, kind)
            );
        }
        let first = self.variable(kind, count, span);
        storage::for_each_position(
            self,
            |it| &mut it.cx.ir,
            (count, span),
            |lowerer, row| {
                let term = Term { kind: given, value: lowerer.cx.ir.load(elements, row), span };
                let element = lowerer.nth(first, row, count);
                lowerer.assign(element, term.into())
            },
        )?;
        Ok(first)
    }

    /// A variable that is only written to, so that [`Lowerer::constant_writes`] can tell with what.
    pub fn model(&mut self, kind: Kind, declaration: Span) -> Place {
        self.add_variable(
            Variable { home: Home::Model(Vec::new()), declaration, is_lasting: false },
            kind,
        )
    }

    pub fn constant_writes(&self, model: Place) -> Option<Vec<(Position<u32>, Constant)>> {
        let (ir, Root::Variable(index)) = (&self.cx.ir, model.root) else { return None };
        let Home::Model(writes) = &self.variables.all[index].home else { return None };
        let known = |&(Place { kind, position, .. }, value): &(Place, Val)| {
            let Position { offset, column, row, rows } = position;
            let position =
                Position { offset: ir.known(offset)?, column, row: ir.known(row)?, rows };
            Some((position, Constant { kind, word: ir.known(value)? }))
        };
        writes.iter().map(known).collect()
    }

    fn needs_memory(&self, kind: Kind, count: u32, declaration: Span) -> bool {
        let record = self.types.record(kind);
        let (columns, scalars) = record.map_or((1, 1), |record| (record.columns, record.scalars));
        self.addressed.contains(declaration)
            || columns > MOST_COLUMNS
            || !(1..=MOST_NATIVE_ELEMENTS).contains(&count.saturating_mul(scalars))
    }

    fn columns(&mut self, kind: Kind, count: u32, is_lasting: bool) -> Home {
        let (ir, mut columns, mut parts) =
            (&mut self.cx.ir, HashMap::new(), vec![(kind, 0, count)]);
        while let Some((kind, column, rows)) = parts.pop() {
            let ty = kind.word();
            if let Some(record) = self.types.record(kind) {
                let fields = record.fields.iter();
                parts.extend(
                    fields.map(|it| (it.kind, column + it.offset, rows * element_count(&it.dims))),
                );
            } else if rows == 1 {
                let (variable, zero) = (ir.variable(ty), ir.zero(ty));
                if !is_lasting {
                    ir.set(variable, zero);
                }
                columns.insert(column, Column::Word(variable));
            } else if is_lasting {
                columns.insert(column, Column::Array(ir.array(ty, rows)));
            } else {
                columns.insert(
                    column,
                    Column::Array(storage::zeroed_array(ir, ty, rows, self.program.has_goto)),
                );
            }
        }
        Home::Columns(columns)
    }

    fn add_variable(&mut self, variable: Variable, kind: Kind) -> Place {
        let place =
            self.start_of(Root::Variable(self.variables.all.len()), kind, variable.declaration);
        self.variables.all.push(variable);
        place
    }

    /// Runs `part`, and then ends the variables that it has made.
    pub fn scoped<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.variables.open.len();
        let outcome = part(self)?;
        let ended = self.variables.open.split_off(outer);
        self.free_blocks(&ended);
        self.variables.closed.extend(ended);
        Ok(outcome)
    }

    /// Likewise for a call, whose `Return` may have jumped past the ends of inner scopes.
    pub fn scoped_call<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = (self.variables.open.len(), self.variables.closed.len());
        let outcome = call(self)?;
        let ended =
            [self.variables.open.split_off(outer.0), self.variables.closed.split_off(outer.1)];
        self.free_blocks(&ended.concat());
        Ok(outcome)
    }

    fn free_blocks(&mut self, blocks: &[(flow::Variable, Span)]) {
        let ir = &mut self.cx.ir;
        for &(block, span) in blocks {
            let (address, zero) = (ir.get(block), ir.zero(Ty::I64));
            storage::free(ir, address, Origin::Variable, span);
            ir.set(block, zero);
        }
    }

    // Reading and writing. The type of the place must be a scalar.

    /// Where the variable of a place is declared.
    pub fn declaration_of(&self, place: Place) -> Option<Span> {
        let Root::Variable(index) = place.root else { return None };
        Some(self.variables.all[index].declaration)
    }

    /// The column of a place, unless that is in memory or has to be.
    fn column(&self, place: Place) -> Option<Column> {
        let Root::Variable(index) = place.root else { return None };
        match &self.variables.all[index] {
            Variable { is_lasting: true, .. } if self.functions.bodies.is_inside => None,
            Variable { home: Home::Columns(columns), .. } => {
                columns.get(&place.position.column).copied()
            }
            _ => None,
        }
    }

    pub fn is_in_memory(&self, place: Place) -> bool {
        let Root::Variable(index) = place.root else { return true };
        matches!(self.variables.all[index].home, Home::Block(_) | Home::Lasting(_))
    }

    pub fn load(&mut self, place: Place) -> Result<Term> {
        let Place { kind, span, .. } = place;
        self.reads += 1;
        self.declaration_of(place).into_iter().for_each(|it| self.unassigned.note_read(it));
        let value = match (self.column(place), place.byte) {
            (None, _) => self.memory_cell(place).map(|cell| self.load_cell(cell, kind, span))?,
            (Some(_), Some(index)) => {
                let text = self.load(place.string())?.value;
                self.byte_at(text, index, span)
            }
            (Some(Column::Word(variable)), None) => self.cx.ir.get(variable),
            (Some(Column::Array(array)), None) => self.cx.ir.load(array, place.position.row),
        };
        Ok(Term { kind, value, span })
    }

    pub fn store(&mut self, place: Place, value: Val) -> Result<()> {
        if let Root::Variable(index) = place.root {
            let Variable { home, declaration, .. } = &mut self.variables.all[index];
            self.unassigned.note_write(*declaration);
            if let Home::Model(writes) = home {
                writes.push((place, value));
                return Ok(());
            }
        }
        match (self.column(place), place.byte) {
            (None, _) => self
                .memory_cell(place)
                .map(|cell| self.store_cell(cell, place.kind, value, place.span))?,
            (Some(_), Some(index)) => {
                let old = self.load(place.string())?.value;
                let code = self.cx.ir.convert(Sign::Unsigned, value, Ty::I64);
                let new = self.cx.ir.call(&strings::WITH_BYTE, &[old, index, code], place.span);
                self.store(place.string(), new)?;
            }
            (Some(Column::Word(variable)), None) => self.cx.ir.set(variable, value),
            (Some(Column::Array(array)), None) => {
                self.cx.ir.store(array, place.position.row, value)
            }
        }
        Ok(())
    }

    /// Copies a place of any type to another of the same.
    pub fn copy(&mut self, to: Place, from: Place) -> Result<()> {
        let Some(record) = self.types.record(to.kind) else {
            return self.load(from).and_then(|term| self.store(to, term.value));
        };
        if record.size > LARGEST_SPREAD || (self.is_in_memory(to) && self.is_in_memory(from)) {
            let args = [self.address(to)?, self.address(from)?, self.integer(record.size)];
            self.reads += 1;
            self.cx.ir.call(&memory::COPY, &args, to.span.to(from.span));
            return Ok(());
        }
        for field in &record.fields {
            let rows = element_count(&field.dims);
            let firsts = [to, from].map(|record| self.field(record, field));
            for row in 0..rows {
                let row = self.integer(row);
                let [to, from] = firsts.map(|first| self.nth(first, row, rows));
                self.descend(to.span, |lowerer| lowerer.copy(to, from))?;
            }
        }
        Ok(())
    }

    // Memory.

    pub fn address(&mut self, place: Place) -> Result<Val> {
        self.memory_cell(place).map(|cell| storage::cell_address(&mut self.cx.ir, cell, place.span))
    }

    /// A pointer and an offset from it, which reach the place.
    pub fn memory_cell(&mut self, place: Place) -> Result<[Val; 2]> {
        let ir = &mut self.cx.ir;
        let pointer = match place.root {
            Root::Pointer(pointer) => pointer,
            Root::Variable(index) => {
                let Variable { home, declaration, .. } = &self.variables.all[index];
                self.unassigned.note_write(*declaration);
                match *home {
                    Home::Block(block) => ir.get(block),
                    Home::Lasting(size) => storage::lasting_block(ir, index, size, place.span),
                    _ if self.functions.is_checking || self.is_measuring => ir.zero(Ty::I64),
                    _ => self.addressed.request(ir, *declaration),
                }
            }
        };
        let cell = [pointer, place.position.offset];
        let Some(index) = place.byte else { return Ok(cell) };
        let slot = storage::cell_address(ir, cell, place.span);
        Ok([ir.call(&memory::TEXT_ADDRESS, &[slot], place.span), index])
    }
}
