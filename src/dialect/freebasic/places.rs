//! Variables, and the places that can be read and assigned.
//!
//! A variable starts out as plain IR values, which cost nothing at run time. An array or a record is
//! held by *columns*: one [`Array`] for each scalar field, however deeply nested, with a row for each
//! combination of the indices on the way to it. When something needs a variable's address, the
//! variable moves to memory for good. The IR has no branches, so the move can be made right there,
//! under the guard of the declaration. A [`Place`] knows both its row and its offset, and so stays
//! valid across a move; dead-code removal drops whichever is not used.

use std::collections::HashMap;

use super::lower::Lowerer;
use super::strings;
use super::types::{Constant, Dimension, Dimensions, Field, Kind, Position, Term, element_count};
use crate::builder::{Array, Builder, Relation};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::memory::{self, Origin};
use crate::runtime::text;

/// A read at a computed index selects among the writes so far. Once a variable's reads have taken
/// this many steps to build it moves to memory, which keeps the work in step with the text.
const MOST_SELECTING: usize = 128 << 10;

/// A record of more bytes than this is copied in memory, and not value by value.
const LARGEST_SPREAD: u32 = 16 << 10;

/// What an expression stands for, before anything is read.
#[derive(Clone)]
pub(super) enum Operand {
    Value(Term),
    /// A record is always one of these, if only a nameless one.
    Place(Place),
    /// Its first element, and its dimensions.
    Array(Place, Dimensions),
}

impl Operand {
    pub fn shaped(place: Place, dims: &Dimensions) -> Operand {
        if dims.is_empty() { Operand::Place(place) } else { Operand::Array(place, dims.clone()) }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Operand::Value(Term { kind, .. }) => *kind,
            Operand::Place(place) | Operand::Array(place, _) => place.kind,
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Operand::Value(Term { span, .. }) => *span,
            Operand::Place(place) | Operand::Array(place, _) => place.span,
        }
    }

    /// The same, as mentioned at `span`.
    pub fn at(self, span: Span) -> Operand {
        match self {
            Operand::Value(term) => Operand::Value(Term { span, ..term }),
            Operand::Place(place) => Operand::Place(place.at(span)),
            Operand::Array(place, dims) => Operand::Array(place.at(span), dims),
        }
    }
}

impl From<Term> for Operand {
    fn from(term: Term) -> Operand {
        Operand::Value(term)
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Operand {
        Operand::Place(place)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub kind: Kind,
    pub span: Span,
    root: Root,
    position: Position<Val>,
    /// If set, the position is a string's, and the place is the byte at this index of that.
    byte: Option<Val>,
}

#[derive(Clone, Copy)]
enum Root {
    Variable(usize),
    Pointer(Val),
}

pub(super) struct Variable {
    home: Home,
    /// The guard that it was declared under.
    guard: Val,
    kind: Kind,
    count: u32,
}

enum Home {
    Word(Val),
    Columns(Box<Columns>),
    /// Its block, and the text that made it move there.
    Memory(Val, Span),
}

#[derive(Default)]
struct Columns {
    arrays: HashMap<u32, Array>,
    /// The first contents of an array input. Anything else starts as zeros.
    input: Option<Array>,
    /// Every write with its guard, to be made again if the variable moves to memory.
    writes: Vec<(Place, Val, Val)>,
    /// The steps that have gone into selecting among writes.
    selecting: usize,
}

impl Columns {
    /// Reads or writes the column of a place.
    fn access<T>(
        &mut self,
        ir: &mut Builder,
        place: Place,
        action: impl FnOnce(&mut Array, &mut Builder, Val) -> T,
    ) -> T {
        const PLAIN_STEPS: usize = 16;
        let Position { column, row, rows, .. } = place.position;
        let zeroed = || Array::zeroed(place.kind.word(), rows);
        let first_contents = || self.input.clone().unwrap_or_else(zeroed);
        let before = ir.steps();
        let outcome = action(self.arrays.entry(column).or_insert_with(first_contents), ir, row);
        self.selecting += (ir.steps() - before).saturating_sub(PLAIN_STEPS);
        outcome
    }
}

impl Lowerer<'_, '_> {
    // Variables.

    /// A variable of `count` zeros that lasts as long as the current scope.
    pub fn variable(&mut self, kind: Kind, count: u32, span: Span) -> Place {
        if count > 1 || kind.is_record() {
            return self.aggregate(kind, count, span);
        }
        let home = Home::Word(self.cx.ir.zero(kind.word()));
        self.add_local(home, kind, count, span)
    }

    /// Likewise, but held by columns even if it is one scalar.
    pub fn aggregate(&mut self, kind: Kind, count: u32, span: Span) -> Place {
        self.add_local(Home::Columns(Box::default()), kind, count, span)
    }

    fn add_local(&mut self, home: Home, kind: Kind, count: u32, span: Span) -> Place {
        self.locals.push(self.variables.len());
        self.add_variable(Variable { home, guard: self.cx.ir.guard(), kind, count }, span)
    }

    /// A variable that holds an input or a literal, and lasts for the whole evaluation.
    pub fn lasting_variable(&mut self, Term { kind, value, span }: Term, guard: Val) -> Place {
        self.add_variable(Variable { home: Home::Word(value), guard, kind, count: 1 }, span)
    }

    pub fn input_array(&mut self, kind: Kind, count: u32, contents: Array, span: Span) -> Place {
        let home = Home::Columns(Box::new(Columns { input: Some(contents), ..Columns::default() }));
        let guard = self.cx.ir.bool(true);
        self.add_variable(Variable { home, guard, kind, count }, span)
    }

    fn add_variable(&mut self, variable: Variable, span: Span) -> Place {
        let place = self.start_of(Root::Variable(self.variables.len()), variable.kind, span);
        self.variables.push(variable);
        place
    }

    /// Runs `part`, and then ends the variables that it has made.
    pub fn scoped<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.locals.len();
        let outcome = part(self)?;
        for index in self.locals.split_off(outer) {
            if let Variable { home: Home::Memory(block, span), guard, .. } = self.variables[index] {
                let outer = self.cx.ir.resume(guard);
                self.free(block, Origin::Variable, span);
                self.cx.ir.leave(outer);
            }
        }
        Ok(outcome)
    }

    /// The constants that were written to an aggregate, and where.
    pub fn constant_writes(&self, place: Place) -> Option<Vec<(Position<u32>, Constant)>> {
        let (ir, Root::Variable(index)) = (&self.cx.ir, place.root) else { return None };
        let known = |&(Place { kind, position, .. }, value, _): &(Place, Val, Val)| {
            let Position { offset, column, row, rows } = position;
            let position =
                Position { offset: ir.known(offset)?, column, row: ir.known(row)?, rows };
            Some((position, Constant { kind, word: ir.known(value)? }))
        };
        match &self.variables[index].home {
            Home::Columns(columns) => columns.writes.iter().map(known).collect(),
            _ => None,
        }
    }

    // Finding places.

    fn start_of(&mut self, root: Root, kind: Kind, span: Span) -> Place {
        let zero = self.integer(0);
        let position = Position { offset: zero, column: 0, row: zero, rows: 1 };
        Place { kind, span, root, position, byte: None }
    }

    /// The place that lies `offset` bytes from where a pointer points.
    pub fn pointed_place(&mut self, pointer: Val, offset: Val, kind: Kind, span: Span) -> Place {
        let start = self.start_of(Root::Pointer(pointer), kind, span);
        Place { position: Position { offset, ..start.position }, ..start }
    }

    /// The place at a position relative to another.
    pub fn part(&mut self, whole: Place, kind: Kind, part: Position<Val>) -> Place {
        let (outer, rows) = (whole.position, self.integer(part.rows));
        let first_row = self.cx.ir.mul(outer.row, rows);
        let position = Position {
            offset: self.cx.ir.add(outer.offset, part.offset),
            column: outer.column + part.column,
            row: self.cx.ir.add(first_row, part.row),
            rows: outer.rows * part.rows,
        };
        Place { kind, position, ..whole }
    }

    /// A field, or its first element.
    pub fn field(&mut self, record: Place, field: &Field) -> Place {
        let (offset, row) = (self.integer(field.offset), self.integer(0));
        self.part(record, field.kind, Position { offset, column: field.offset, row, rows: 1 })
    }

    /// One of `rows` elements, counted from 0.
    pub fn nth(&mut self, first: Place, row: Val, rows: u32) -> Place {
        let size = self.integer(self.types.size(first.kind));
        let offset = self.cx.ir.mul(row, size);
        self.part(first, first.kind, Position { offset, column: 0, row, rows })
    }

    /// The start of what one index of the first dimension, counted from 0, leaves of an array.
    pub fn subarray(&mut self, first: Place, index: u32, dims: &[Dimension]) -> Place {
        let bytes = element_count(&dims[1..]) * self.types.size(first.kind);
        let (offset, row) = (self.integer(index * bytes), self.integer(index));
        self.part(first, first.kind, Position { offset, column: 0, row, rows: dims[0].len })
    }

    /// The element at some indices, which are checked.
    pub fn element(&mut self, first: Place, dims: &[Dimension], indices: &[Val]) -> Place {
        let mut row = self.integer(0);
        for (dim, &index) in dims.iter().zip(indices) {
            let (low, len) = (self.integer(dim.low), self.integer(dim.len));
            let step = self.cx.ir.sub(index, low);
            self.check_index(step, len, "the index is outside the array", first.span);
            let scaled = self.cx.ir.mul(row, len);
            row = self.cx.ir.add(scaled, step);
        }
        self.nth(first, row, element_count(dims))
    }

    /// `s[i]`.
    pub fn string_byte(&mut self, string: Operand, index: Val, span: Span) -> Result<Operand> {
        let len = match string {
            Operand::Place(place) if self.is_in_memory(place) => {
                let slot = self.address(place)?;
                self.cx.ir.call(&memory::TEXT_LENGTH, &[slot], span)
            }
            _ => {
                let text = self.value(string.clone())?.value;
                self.cx.ir.call(&text::LENGTH, &[text], span)
            }
        };
        self.check_index(index, len, "the index is outside the string", span);
        Ok(match string {
            Operand::Place(place) => Place { kind: Kind::UByte, byte: Some(index), ..place }.into(),
            _ => {
                let text = self.value(string)?.value;
                Term { kind: Kind::UByte, value: self.byte_at(text, index, span), span }.into()
            }
        })
    }

    fn byte_at(&mut self, text: Val, index: Val, span: Span) -> Val {
        let code = self.cx.ir.call(&text::BYTE_AT, &[text, index], span);
        self.cx.ir.convert(Sign::Unsigned, code, Ty::I32)
    }

    fn check_index(&mut self, index: Val, len: Val, message: &'static str, span: Span) {
        let is_outside = self.cx.ir.compare_as(Sign::Unsigned, Relation::Ge, index, len);
        self.cx.ir.fail_if(is_outside, ErrorKind::Bounds, message, span);
    }

    // Reading and writing. The type of the place must be a scalar.

    pub fn load(&mut self, place: Place) -> Result<Term> {
        let Place { kind, span, .. } = place;
        self.reads += 1;
        let value = match (self.native_variable(place), place.byte) {
            (None, _) => self.memory_cell(place).map(|cell| self.load_cell(cell, kind, span))?,
            (Some(_), Some(index)) => {
                let text = self.load(place.string())?.value;
                self.byte_at(text, index, span)
            }
            (Some(variable), None) => match &mut self.variables[variable].home {
                Home::Word(value) => *value,
                Home::Columns(columns) => columns.access(&mut self.cx.ir, place, Array::get),
                Home::Memory(..) => unreachable!("the variable has not moved"),
            },
        };
        Ok(Term { kind, value, span })
    }

    pub fn store(&mut self, place: Place, value: Val) -> Result<()> {
        let Some(variable) = self.native_variable(place) else {
            let cell = self.memory_cell(place)?;
            self.store_cell(cell, place.kind, value, place.span);
            return Ok(());
        };
        if let Some(index) = place.byte {
            let old = self.load(place.string())?.value;
            let code = self.cx.ir.convert(Sign::Unsigned, value, Ty::I64);
            let new = self.cx.ir.call(&strings::WITH_BYTE, &[old, index, code], place.span);
            return self.store(place.string(), new);
        }
        let (ir, Variable { home, guard: declared, .. }) =
            (&mut self.cx.ir, &mut self.variables[variable]);
        // Where its declaration does not run nothing reads a variable, so that guard can be ignored.
        let (guard, always) = (ir.guard(), ir.bool(true));
        let outer = ir.resume(if guard == *declared { always } else { guard });
        match home {
            Home::Word(old) => *old = ir.assigned(*old, value),
            Home::Columns(columns) => {
                columns.access(ir, place, |array, ir, row| array.set(ir, row, value));
                columns.writes.push((place, value, guard));
            }
            Home::Memory(..) => unreachable!("the variable has not moved"),
        }
        ir.leave(outer);
        Ok(())
    }

    /// Copies a place of any type to another of the same.
    pub fn copy(&mut self, to: Place, from: Place) -> Result<()> {
        let Some(record) = self.types.record(to.kind) else {
            return self.load(from).and_then(|term| self.store(to, term.value));
        };
        if record.size > LARGEST_SPREAD || (self.is_in_memory(to) && self.is_in_memory(from)) {
            let args = [self.address(to)?, self.address(from)?, self.integer(record.size)];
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

    fn is_in_memory(&self, place: Place) -> bool {
        self.native_variable(place).is_none()
    }

    /// The variable of a place, unless that is in memory or had better move there.
    fn native_variable(&self, place: Place) -> Option<usize> {
        let Root::Variable(index) = place.root else { return None };
        match &self.variables[index].home {
            Home::Word(_) => Some(index),
            Home::Columns(columns) => (columns.selecting <= MOST_SELECTING).then_some(index),
            Home::Memory(..) => None,
        }
    }

    pub fn address(&mut self, place: Place) -> Result<Val> {
        self.memory_cell(place).map(|cell| self.cell_address(cell, place.span))
    }

    /// A pointer and an offset from it, which reach the place. Its variable moves if it has to.
    pub fn memory_cell(&mut self, place: Place) -> Result<[Val; 2]> {
        let pointer = match place.root {
            Root::Pointer(pointer) => pointer,
            Root::Variable(index) => self.move_to_memory(index, place.span)?,
        };
        let cell = [pointer, place.position.offset];
        let Some(index) = place.byte else { return Ok(cell) };
        let slot = self.cell_address(cell, place.span);
        Ok([self.cx.ir.call(&memory::TEXT_ADDRESS, &[slot], place.span), index])
    }

    fn move_to_memory(&mut self, index: usize, span: Span) -> Result<Val> {
        let Variable { ref home, guard, kind, count } = self.variables[index];
        if let Home::Memory(block, _) = *home {
            return Ok(block);
        }
        let outer = self.cx.ir.resume(guard);
        let elements = self.integer(count);
        let block = self.allocate(kind, elements, Origin::Variable, span);
        let first = self.start_of(Root::Pointer(block), kind, span);
        match std::mem::replace(&mut self.variables[index].home, Home::Memory(block, span)) {
            Home::Word(value) => self.store(first, value)?,
            Home::Columns(columns) => {
                if let Some(input) = columns.input {
                    self.copy_input(input, kind, count, block, span);
                }
                for (place, value, guard) in columns.writes {
                    let outer = self.cx.ir.resume(guard);
                    self.store(place, value)?;
                    self.cx.ir.leave(outer);
                }
            }
            Home::Memory(..) => unreachable!("the variable has not moved"),
        }
        self.cx.ir.leave(outer);
        Ok(block)
    }

    /// Copies an array input to its block. The IR has no loops, so a function stores element `k`
    /// and calls itself for `2k + 1` and `2k + 2`, which keeps the calls shallow.
    fn copy_input(&mut self, mut input: Array, kind: Kind, count: u32, block: Val, span: Span) {
        let function = self.cx.ir.declare_function();
        let outer = self.cx.ir.begin_function(&[Ty::I64; 2]);
        let (destination, row) = (Val::new(0), Val::new(1));
        let [size, count] = [kind.bytes(), count].map(|number| self.integer(number));
        let (offset, value) = (self.cx.ir.mul(row, size), input.get(&mut self.cx.ir, row));
        self.store_cell([destination, offset], kind, value, span);
        let ir = &mut self.cx.ir;
        for step in [1, 2] {
            let (twice, step) = (ir.add(row, row), ir.int(Ty::I64, step));
            let next = ir.add(twice, step);
            let exists = ir.compare(Relation::Lt, next, count);
            let outer = ir.enter(exists);
            ir.call_function(function, Ty::I64, &[destination, next], span);
            ir.leave(outer);
        }
        ir.end_function(function, row, outer);
        let first = ir.zero(Ty::I64);
        ir.call_function(function, Ty::I64, &[block, first], span);
    }
}

impl Place {
    /// The same, as mentioned at `span`.
    pub fn at(self, span: Span) -> Place {
        Place { span, ..self }
    }

    /// The same bytes as another type. The place must be in memory.
    pub fn retyped(self, kind: Kind) -> Place {
        Place { kind, ..self }
    }

    /// The string that this is a byte of.
    fn string(self) -> Place {
        Place { kind: Kind::String, byte: None, ..self }
    }
}
