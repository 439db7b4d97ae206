//! Pointers, and the memory that they address.

use super::ast::{Form, Op};
use super::lower::Lowerer;
use super::numeric;
use super::places::{Operand, Place};
use super::types::{Kind, Term};
use crate::builder::Relation;
use crate::dialect::basic::storage;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::memory::{self, Origin};
use crate::syntax::{Node, NodeId};

/// A count of elements that leaves every block, and still cannot overflow when it is scaled.
const FAR: i64 = 1 << 32;

impl Lowerer<'_, '_> {
    /// `@` or `VarPtr`.
    pub fn address_of(&mut self, node: NodeId, span: Span) -> Result<Term> {
        if let Node::Form(Form::Strings(_)) = self.tree[node] {
            return self.string_pointer(node, span);
        }
        if let Some(pointer) = self.function_pointer(node, span) {
            return Ok(pointer);
        }
        match self.operand(node)? {
            Operand::Place(place) => {
                let value = self.address(place)?;
                Ok(Term { kind: self.types.pointer_to(place.kind), value, span })
            }
            Operand::Array(..) | Operand::Resizable(_) => Err(ErrorKind::Type
                .at(span, "an array has no address, but its elements have")
                .with_hint("give an index, as in `@v(0)`")),
            Operand::Value(_) => Err(ErrorKind::Type.at(span, "only a variable has an address")),
        }
    }

    /// `StrPtr`.
    pub fn string_pointer(&mut self, node: NodeId, span: Span) -> Result<Term> {
        let place = match self.operand(node)? {
            Operand::Place(place) if place.kind == Kind::String => place,
            operand => {
                let term = self.value(operand)?;
                self.coerce(term, Kind::String)?;
                // A literal lasts, so this block is never freed.
                let (one, zero) = (self.integer(1), self.integer(0));
                let block = self.allocate(Kind::String, one, Origin::Variable, span);
                let place = self.pointed_place(block, zero, Kind::String, span);
                self.store(place, term.value).map(|()| place)?
            }
        };
        let slot = self.address(place)?;
        let value = self.cx.ir.call(&memory::TEXT_ADDRESS, &[slot], span);
        Ok(Term { kind: self.types.pointer_to(Kind::ZString), value, span })
    }

    /// `*pointer`, or `pointer[index]`.
    pub fn follow(&mut self, pointer: Term, index: Option<Val>, span: Span) -> Result<Place> {
        let kind = match self.types.pointee(pointer.kind) {
            None => return Err(self.mismatch("a pointer", pointer.kind, pointer.span)),
            Some(Kind::Any) => {
                return Err(ErrorKind::Type
                    .at(span, "an `Any Ptr` points to no type")
                    .with_hint("cast it first, as in `CPtr(Integer Ptr, p)`"));
            }
            Some(kind) => kind,
        };
        if index.is_some() || kind.is_record() {
            // Adding an offset would hide a null pointer.
            let is_null = self.cx.ir.is_zero(pointer.value);
            self.cx.ir.fail_if(is_null, ErrorKind::Null, "the pointer is null", span);
        }
        let index = index.unwrap_or_else(|| self.integer(0));
        let offset = self.scale(index, pointer.kind);
        Ok(self.pointed_place(pointer.value, offset, kind, span))
    }

    fn stride(&mut self, pointer: Kind) -> Val {
        self.integer(self.types.pointee(pointer).map_or(1, |kind| self.types.size(kind).max(1)))
    }

    /// The bytes in `count` elements. A huge count must not wrap around to a valid place.
    fn scale(&mut self, count: Val, pointer: Kind) -> Val {
        let (stride, ir) = (self.stride(pointer), &mut self.cx.ir);
        let mut count = count;
        for (relation, edge) in [(Relation::Gt, FAR), (Relation::Lt, -FAR)] {
            let edge = ir.int(Ty::I64, edge);
            let is_beyond = ir.compare(relation, count, edge);
            count = ir.select(is_beyond, edge, count);
        }
        ir.mul(count, stride)
    }

    /// `pointer + count` or `pointer - count`.
    pub fn advance(&mut self, pointer: Term, op: Op, count: Term) -> Result<Val> {
        let elements = self.coerce(count, Kind::Integer)?;
        let bytes = self.scale(elements, pointer.kind);
        let offset = if op == Op::Minus { self.cx.ir.neg(bytes) } else { bytes };
        Ok(storage::cell_address(
            &mut self.cx.ir,
            [pointer.value, offset],
            pointer.span.to(count.span),
        ))
    }

    /// `to - from`, in elements.
    pub fn distance(&mut self, to: Term, from: Term) -> Val {
        let (stride, bytes) = (self.stride(to.kind), self.cx.ir.sub(to.value, from.value));
        self.cx.ir.binary(Binary::Quotient(Sign::Signed), bytes, stride)
    }

    /// `New T(args)`.
    pub fn new_single(&mut self, kind: Kind, args: &[NodeId], span: Span) -> Result<Term> {
        let (one, zero) = (self.integer(1), self.integer(0));
        let block = self.allocate(kind, one, Origin::Single, span);
        let place = self.pointed_place(block, zero, kind, span);
        self.construct(place, args)?;
        Ok(Term { kind: self.types.pointer_to(kind), value: block, span })
    }

    /// `New T[count]`.
    pub fn new_array(&mut self, kind: Kind, count: NodeId, span: Span) -> Result<Term> {
        let count = self.index(count)?;
        let is_negative = self.cx.ir.compare_with(Relation::Lt, count, 0.0);
        self.cx.ir.fail_if(is_negative, ErrorKind::Domain, "the count is negative", span);
        let block = self.allocate(kind, count, Origin::Array, span);
        if self.has_defaults(kind) {
            let has_any = self.cx.ir.is_nonzero(count);
            self.fill_with_defaults(block, kind, has_any, span)?;
        }
        Ok(Term { kind: self.types.pointer_to(kind), value: block, span })
    }

    /// Gives the records of a zeroed block their defaults, where it `has_any`.
    pub fn fill_with_defaults(
        &mut self,
        block: Val,
        kind: Kind,
        has_any: Val,
        span: Span,
    ) -> Result<()> {
        let (zero, size) = (self.integer(0), self.integer(self.types.size(kind)));
        let first = self.pointed_place(block, zero, kind, span);
        self.under(has_any, |lowerer| lowerer.apply_defaults(first, 1))?;
        self.cx.ir.call(&memory::REPLICATE, &[block, size], span);
        Ok(())
    }

    pub fn delete(&mut self, pointer: NodeId, is_array: bool, span: Span) -> Result<()> {
        let pointer = self.expression(pointer)?;
        if self.types.pointee(pointer.kind).is_none() {
            return Err(self.mismatch("a pointer", pointer.kind, pointer.span));
        }
        storage::free(
            &mut self.cx.ir,
            pointer.value,
            if is_array { Origin::Array } else { Origin::Single },
            span,
        );
        Ok(())
    }

    // Memory. A cell is a pointer and an offset from it.

    pub fn allocate(&mut self, kind: Kind, count: Val, origin: Origin, span: Span) -> Val {
        storage::allocate(&mut self.cx.ir, count, self.types.size(kind), origin, span)
    }

    /// A ZString is read as its text.
    pub fn load_cell(&mut self, cell: [Val; 2], kind: Kind, span: Span) -> Val {
        let ir = &mut self.cx.ir;
        if kind == Kind::ZString {
            return ir.call(&memory::LOAD_TERMINATED, &cell, span);
        }
        let value = storage::load(ir, cell, kind.word(), kind.bytes(), span);
        numeric::wrap(ir, value, kind)
    }

    /// A ZString is given a text.
    pub fn store_cell(&mut self, cell: [Val; 2], kind: Kind, value: Val, span: Span) {
        match kind {
            Kind::ZString => {
                _ = self.cx.ir.call(&memory::STORE_TERMINATED, &[cell[0], cell[1], value], span)
            }
            _ => storage::store(&mut self.cx.ir, cell, value, kind.bytes(), span),
        }
    }
}
