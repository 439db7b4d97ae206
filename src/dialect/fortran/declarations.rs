//! The types, bounds and constant values that declarations give.

use super::constants;
use super::link::implicit_type;
use super::lower::Lowerer;
use super::parse::program::{FORMULA, High, SymbolId};
use super::parse::type_names::{Size, TypeName};
use super::storage::{Bounds, Memory, Slot, View};
use super::symbols::Meaning;
use super::types::{Constancy, Kind, Term};
use crate::builder::Relation;
use crate::dialect::context::Binding;
use crate::dialect::scopes::declared_twice;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Ty, Val};
use crate::limits;
use crate::runtime::text;
use crate::syntax::NodeId;

/// As in Fortran 2008.
const MOST_DIMENSIONS: usize = 15;

impl Lowerer<'_, '_> {
    /// The type of a symbol: as declared, or else an input's, or else by its first letter.
    pub fn slot(&mut self, id: SymbolId) -> Result<Slot> {
        let symbol = self.symbol(id);
        let mut slot = match (symbol.ty, self.host_binding(id)) {
            (Some(ty), _) => self.named_type(ty)?,
            (_, Some(Binding::Input(datum) | Binding::Constant(datum))) => {
                Kind::of(datum.ty, symbol.span)?.into()
            }
            (_, Some(Binding::Array(array))) => Kind::of(array.ty, symbol.span)?.into(),
            _ => self.implicit_slot(id)?,
        };
        if let Some(late) = symbol.late_type.filter(|_| symbol.unit == FORMULA)
            && self.implicit_slot(id).ok() != Some(slot)
        {
            return Err(declared_twice(symbol.name, late));
        }
        if let Some(Binding::Input(datum)) = self.host_binding(id)
            && slot == Kind::Character.into()
            && Kind::of(datum.ty, symbol.span)? == Kind::Character
        {
            slot.length = Some(self.cx.ir.call(&text::LENGTH, &[datum.value], symbol.span));
        }
        Ok(slot)
    }

    fn implicit_slot(&mut self, id: SymbolId) -> Result<Slot> {
        let symbol = self.symbol(id);
        let ty = implicit_type(self.program, symbol).ok_or_else(|| {
            ErrorKind::UnknownName
                .at(symbol.span, format!("`{}` has no type", symbol.name))
                .with_hint("after `IMPLICIT NONE` every name must be declared")
        })?;
        self.named_type(ty)
    }

    pub fn named_type(&mut self, TypeName { kind, size }: TypeName) -> Result<Slot> {
        let (node, parts) = match size {
            None if kind == Kind::Character => return Ok(self.string_of(1)),
            None | Some(Size::Assumed) => return Ok(kind.into()),
            Some(Size::Bytes(node)) if kind.is_complex() => (node, 2),
            Some(Size::Bytes(node) | Size::Selector(node)) => (node, 1),
        };
        let (number, span) = (self.constant_integer(node)?, self.tree.span(node));
        match kind {
            Kind::Character if number > limits::STRING_BYTES as i64 => {
                let message = format!("a string is longer than {} MiB", limits::STRING_BYTES >> 20);
                Err(ErrorKind::Limit.at(span, message))
            }
            Kind::Character => Ok(self.string_of(number.max(0))),
            _ if number % parts != 0 => {
                Err(ErrorKind::Type.at(span, format!("there is no {kind}*{number}")))
            }
            _ => kind.numbered(number / parts, span).map(Slot::from),
        }
    }

    fn string_of(&mut self, length: i64) -> Slot {
        Slot { kind: Kind::Character, length: Some(self.cx.ir.int(Ty::I64, length)) }
    }

    // Arrays.

    /// The bounds of a dummy or an automatic array, which may depend on the arguments.
    pub fn bounds(&mut self, id: SymbolId) -> Result<Vec<Bounds>> {
        let [zero, one] = [0, 1].map(|n| self.cx.ir.int(Ty::I64, n));
        let mut bounds = Vec::new();
        for dim in self.symbol(id).dims.iter() {
            let low = dim.low.map_or(Ok(one), |low| self.index(low))?;
            let High::Given(high) = dim.high else {
                bounds.push((low, None));
                continue;
            };
            let high = self.index(high)?;
            let ir = &mut self.cx.ir;
            let (span, is_empty) = (ir.sub(high, low), ir.compare(Relation::Lt, high, low));
            let extent = ir.add(span, one);
            bounds.push((low, Some(ir.select(is_empty, zero, extent))));
        }
        Ok(bounds)
    }

    pub fn constant_bounds(&mut self, id: SymbolId) -> Result<Vec<Bounds>> {
        self.constant_count(id).and_then(|_| self.bounds(id))
    }

    /// How many elements a symbol is declared with. A scalar has one.
    pub fn constant_count(&mut self, id: SymbolId) -> Result<usize> {
        let (symbol, mut count) = (self.symbol(id), 1usize);
        for dim in symbol.dims.iter() {
            let High::Given(high) = dim.high else {
                return Err(self.misused(
                    id,
                    "no argument, so its bounds must be given",
                    symbol.span,
                ));
            };
            let low = dim.low.map_or(Ok(1), |low| self.constant_integer(low))?;
            let extent = i128::from(self.constant_integer(high)?) - i128::from(low) + 1;
            count = count.saturating_mul(usize::try_from(extent.max(0)).unwrap_or(usize::MAX));
        }
        let (most, what) = if symbol.dims.len() > MOST_DIMENSIONS {
            (MOST_DIMENSIONS, "dimensions")
        } else if count > limits::ARRAY_ELEMENTS {
            (limits::ARRAY_ELEMENTS, "elements")
        } else {
            return Ok(count);
        };
        Err(ErrorKind::Limit.at(symbol.span, format!("the array has more than {most} {what}")))
    }

    /// Gives an array of constant size its elements, which are zero or blank until they are assigned.
    pub fn allocate(&mut self, id: SymbolId) -> Result<View> {
        let (slot, count, bounds) = (self.slot(id)?, self.constant_count(id)?, self.bounds(id)?);
        let ir = &mut self.cx.ir;
        let memory = Memory::new(ir, Some(slot.kind), count);
        Ok(View::of(ir, memory, slot).shaped(ir, &bounds))
    }

    // Constants.

    pub fn parameter(&mut self, id: SymbolId) -> Result<Meaning> {
        let symbol = self.symbol(id);
        let (Some(value), slot) = (symbol.value, self.slot(id)?) else {
            return Err(not_constant(symbol.span));
        };
        if symbol.dims.is_empty() {
            let term = self.constant(value)?;
            return self.fit(term, slot).map(Meaning::Value);
        }
        let is_implied = matches!(&*symbol.dims, [dim] if dim.high == High::AssumedSize);
        let count = (!is_implied).then(|| self.constant_count(id)).transpose()?;
        let terms = self.constant_elements(value, count)?;
        let view = self.list(terms, slot)?;
        let mut bounds = self.bounds(id)?;
        bounds[0].1 = bounds[0].1.or(view.dims[0].extent);
        Ok(Meaning::Array(view.shaped(&mut self.cx.ir, &bounds)))
    }

    /// The `count` values of a constant array, or as many copies of a scalar.
    pub fn constant_elements(&mut self, node: NodeId, count: Option<usize>) -> Result<Vec<Term>> {
        let span = self.tree.span(node);
        let Some(terms) = self.elements(node)? else {
            self.cx.spend(count.unwrap_or(1), span)?;
            return Ok(vec![self.constant(node)?; count.unwrap_or(1)]);
        };
        if let Some(count) = count.filter(|&count| count != terms.len()) {
            return Err(
                ErrorKind::Type.at(span, format!("expected {count} values, not {}", terms.len()))
            );
        }
        let variable = terms.iter().find(|term| term.constancy == Constancy::Variable);
        variable.map_or(Ok(()), |term| Err(not_constant(term.span))).map(|()| terms)
    }

    pub fn constant(&mut self, node: NodeId) -> Result<Term> {
        let term = self.expression(node)?;
        if term.constancy == Constancy::Variable { Err(not_constant(term.span)) } else { Ok(term) }
    }

    pub fn constant_integer(&mut self, node: NodeId) -> Result<i64> {
        let term = self.expression(node)?;
        self.integer_value(term)
    }

    /// The value of what must be a constant integer.
    pub fn integer_value(&mut self, term: Term) -> Result<i64> {
        let value = self.position(term)?;
        let known = constants::integer(&self.cx.ir, value);
        known
            .filter(|_| term.constancy != Constancy::Variable)
            .ok_or_else(|| not_constant(term.span))
    }

    /// An integer expression, as an `I64`.
    pub fn index(&mut self, node: NodeId) -> Result<Val> {
        let term = self.expression(node)?;
        self.position(term)
    }
}

fn not_constant(span: Span) -> Error {
    ErrorKind::Type.at(span, "this must be a constant")
}
