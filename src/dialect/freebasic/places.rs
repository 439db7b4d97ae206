//! The places that can be read and assigned, and the way from a variable to its parts.

use super::lower::Lowerer;
use super::types::{Dimensions, Field, Kind, Position, Term};
use crate::dialect::basic::storage::{self, Dimension, element_count};
use crate::error::{Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::{memory, text};

/// What an expression stands for, before anything is read.
#[derive(Clone)]
pub(super) enum Operand {
    Value(Term),
    /// A record is always one of these, if only a nameless one.
    Place(Place),
    /// Its first element, and its dimensions.
    Array(Place, Dimensions),
    /// The variable of an array that can be resized, with the type of the elements.
    Resizable(Place),
}

impl Operand {
    pub fn shaped(place: Place, dims: &Dimensions) -> Operand {
        if dims.is_empty() { Operand::Place(place) } else { Operand::Array(place, dims.clone()) }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Operand::Value(Term { kind, .. }) => *kind,
            Operand::Place(place) | Operand::Array(place, _) | Operand::Resizable(place) => {
                place.kind
            }
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Operand::Value(Term { span, .. }) => *span,
            Operand::Place(place) | Operand::Array(place, _) | Operand::Resizable(place) => {
                place.span
            }
        }
    }

    pub fn is_array(&self) -> bool {
        matches!(self, Operand::Array(..) | Operand::Resizable(_))
    }

    /// The same, as mentioned at `span`.
    pub fn at(self, span: Span) -> Operand {
        match self {
            Operand::Value(term) => Operand::Value(Term { span, ..term }),
            other => other.map_place(|place| place.at(span)),
        }
    }

    pub fn map_place(self, change: impl FnOnce(Place) -> Place) -> Operand {
        match self {
            Operand::Value(_) => self,
            Operand::Place(place) => Operand::Place(change(place)),
            Operand::Array(place, dims) => Operand::Array(change(place), dims),
            Operand::Resizable(place) => Operand::Resizable(change(place)),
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
    pub is_constant: bool,
    pub root: Root,
    pub position: Position<Val>,
    /// If set, the position is a string's, and the place is the byte at this index of that.
    pub byte: Option<Val>,
}

#[derive(Clone, Copy)]
pub(super) enum Root {
    Variable(usize),
    Pointer(Val),
}

impl Lowerer<'_, '_> {
    pub fn start_of(&mut self, root: Root, kind: Kind, span: Span) -> Place {
        let zero = self.integer(0);
        let position = Position { offset: zero, column: 0, row: zero, rows: 1 };
        Place { kind, span, is_constant: false, root, position, byte: None }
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
        storage::check_index(&mut self.cx.ir, index, len, "the index is outside the string", span);
        Ok(match string {
            Operand::Place(place) => Place { kind: Kind::UByte, byte: Some(index), ..place }.into(),
            _ => {
                let text = self.value(string)?.value;
                Term { kind: Kind::UByte, value: self.byte_at(text, index, span), span }.into()
            }
        })
    }

    pub fn byte_at(&mut self, text: Val, index: Val, span: Span) -> Val {
        let code = self.cx.ir.call(&text::BYTE_AT, &[text, index], span);
        self.cx.ir.convert(Sign::Unsigned, code, Ty::I32)
    }
}

impl Place {
    /// The same, as mentioned at `span`.
    pub fn at(self, span: Span) -> Place {
        Place { span, ..self }
    }

    pub fn constant_if(self, is_constant: bool) -> Place {
        Place { is_constant, ..self }
    }

    /// The same bytes as another type. The place must be in memory.
    pub fn retyped(self, kind: Kind) -> Place {
        Place { kind, ..self }
    }

    /// The string that this is a byte of.
    pub fn string(self) -> Place {
        Place { kind: Kind::String, byte: None, ..self }
    }
}
