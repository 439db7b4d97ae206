//! Declarations, and the definitions of statement functions.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::constants;
use super::lower::Lowerer;
use super::statements::{Declaration, Dimension, Entity, Size, Specification, TypeName};
use super::symbols::{Dims, Function, Meaning, Slot, letter_index};
use super::types::{Constancy, Kind, Term};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::limits;
use crate::syntax::NodeId;

/// As in Fortran 2008.
const MOST_DIMENSIONS: usize = 15;

/// How many indices a dimension has.
pub(super) fn extent(dim: &RangeInclusive<i64>) -> usize {
    let extent = i128::from(*dim.end()) - i128::from(*dim.start()) + 1;
    usize::try_from(extent.max(0)).unwrap_or(usize::MAX)
}

pub(super) fn element_count(dims: &[RangeInclusive<i64>]) -> usize {
    dims.iter().map(extent).fold(1, usize::saturating_mul)
}

impl Lowerer<'_, '_> {
    pub fn specify(&mut self, specification: &Specification) -> Result<()> {
        match specification {
            Specification::ImplicitNone => self.symbols.implicit.fill(None),
            Specification::Implicit(ty, letters) => {
                let slot = self.named_type(*ty)?;
                for letter in letters.iter().cloned().flatten() {
                    self.symbols.implicit[letter_index(letter)] = Some(slot);
                }
            }
            Specification::Declaration(declaration) => {
                let slot = declaration.ty.map(|ty| self.named_type(ty)).transpose()?;
                let dims = self.dimensions(&declaration.dims)?;
                for entity in &declaration.entities {
                    self.declare(entity, slot, dims.clone())?;
                    self.initialize(entity, declaration)?;
                }
            }
        }
        Ok(())
    }

    /// `slot` and `dims` are the statement's, which the entity's own override.
    fn declare(&mut self, entity: &Entity, slot: Option<Slot>, dims: Option<Dims>) -> Result<()> {
        let slot = match (slot, entity.size) {
            (Some(Slot { kind, .. }), size @ Some(_)) => {
                Some(self.named_type(TypeName { kind, size })?)
            }
            _ => slot,
        };
        let dims = self.dimensions(&entity.dims)?.or(dims);
        let symbol = self.symbols.entry(self.tree.text(entity.name));
        let contradicts_value = match symbol.meaning {
            Some(Meaning::Variable(term) | Meaning::Parameter(term)) => {
                dims.is_some() || entity.value.is_some() || slot != Some(term.kind.into())
            }
            _ => false,
        };
        if contradicts_value
            || slot.and(symbol.declared).is_some()
            || (dims.is_some() && symbol.dims.is_some())
        {
            return Err(self.repeated(entity.name));
        }
        symbol.declared = symbol.declared.or(slot);
        symbol.dims = symbol.dims.take().or(dims);
        Ok(())
    }

    fn initialize(&mut self, entity: &Entity, declaration: &Declaration) -> Result<()> {
        let Some(value) = entity.value else { return Ok(()) };
        let name = self.tree.text(entity.name);
        if self.symbols.dims(name).is_some() {
            return Err(ErrorKind::Type
                .at(entity.name, format!("`{name}` is an array, and cannot be given one value"))
                .with_hint("assign its elements one by one"));
        }
        let (term, slot) = (self.constant(value)?, self.slot(entity.name)?);
        let term = self.fit(term, slot)?;
        self.symbols.entry(name).meaning = Some(match declaration.is_parameter {
            true => Meaning::Parameter(term),
            false => Meaning::Variable(term.stored()),
        });
        Ok(())
    }

    fn named_type(&mut self, TypeName { kind, size }: TypeName) -> Result<Slot> {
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

    fn dimensions(&mut self, dims: &[Dimension]) -> Result<Option<Dims>> {
        let Some((first, last)) = dims.first().zip(dims.last()) else { return Ok(None) };
        let span = self.tree.span(first.low.unwrap_or(first.high)).to(self.tree.span(last.high));
        let mut ranges = Vec::new();
        for dim in dims {
            let low = dim.low.map_or(Ok(1), |low| self.constant_integer(low))?;
            ranges.push(low..=self.constant_integer(dim.high)?);
        }
        let (most, what) = if ranges.len() > MOST_DIMENSIONS {
            (MOST_DIMENSIONS, "dimensions")
        } else if element_count(&ranges) > limits::ARRAY_ELEMENTS {
            (limits::ARRAY_ELEMENTS, "elements")
        } else {
            return Ok(Some(ranges.into()));
        };
        Err(ErrorKind::Limit.at(span, format!("the array has more than {most} {what}")))
    }

    fn constant(&mut self, node: NodeId) -> Result<Term> {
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

    pub fn define_function(
        &mut self,
        name: NodeId,
        dummies: &[NodeId],
        body: NodeId,
    ) -> Result<()> {
        let (tree, span) = (self.tree, self.tree.span(name));
        let (result, positions) = (self.slot(span)?, HashMap::new());
        let mut function = Function { span, positions, dummies: Vec::new(), result, body };
        for (position, &dummy) in dummies.iter().enumerate() {
            let span = tree.span(dummy);
            if function.positions.insert(tree.text(span).to_ascii_lowercase(), position).is_some() {
                return Err(self.repeated(span));
            }
            function.dummies.push(self.slot(span)?);
        }
        match self
            .symbols
            .entry(tree.text(span))
            .meaning
            .replace(Meaning::Function(Rc::new(function)))
        {
            Some(_) => Err(self.repeated(span)),
            None => Ok(()),
        }
    }

    fn repeated(&self, name: Span) -> Error {
        ErrorKind::Syntax.at(name, format!("`{}` is already defined", self.tree.text(name)))
    }
}

fn not_constant(span: Span) -> Error {
    ErrorKind::Type.at(span, "this must be a constant")
}
