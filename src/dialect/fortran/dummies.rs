//! Binds the dummies of a procedure to its arguments, and makes the arrays whose sizes depend on them.

use std::collections::HashMap;

use super::lower::Lowerer;
use super::parse::program::{High, SymbolId, UnitId};
use super::storage::{Dim, Memory, Place, View};
use super::symbols::Meaning;
use super::types::{Kind, Term};
use crate::builder::Relation;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty};
use crate::limits;

/// The room of a local array whose size is known only at run time.
const AUTOMATIC_ELEMENTS: usize = 1024;

/// What is passed for each dummy, and where it stands. An optional dummy may have nothing.
pub(super) type Arguments = HashMap<SymbolId, (Meaning, Span)>;

/// The copies that stand in for arguments which may be assigned, each with its original.
type Borrowed = Vec<(View, Meaning)>;

impl Lowerer<'_, '_> {
    pub fn bind(
        &mut self,
        procedure: UnitId,
        arguments: &Arguments,
        span: Span,
    ) -> Result<Borrowed> {
        let unit = &self.program.units[procedure];
        // The bounds of an array may depend on any scalar.
        let (scalars, arrays): (Vec<SymbolId>, _) =
            unit.dummies.iter().partition(|&&it| self.symbol(it).dims.is_empty());
        let mut borrowed = Vec::new();
        for dummy in scalars.into_iter().chain(arrays) {
            let meaning = match arguments.get(&dummy).cloned() {
                None => self.stand_in(dummy, span)?,
                Some((actual, span)) if self.symbol(dummy).dims.is_empty() => {
                    self.scalar_dummy(dummy, actual, span)?
                }
                Some((actual, span)) => {
                    Meaning::Array(self.array_dummy(dummy, actual, span, &mut borrowed)?)
                }
            };
            self.meanings[dummy] = Some(meaning);
            match arguments.contains_key(&dummy) {
                true => self.absent.remove(&dummy),
                false => self.absent.insert(dummy),
            };
        }
        for &local in self.links.automatic.get(&procedure).into_iter().flatten() {
            self.meanings[local] = Some(Meaning::Array(self.automatic(local)?));
        }
        Ok(borrowed)
    }

    pub fn give_back(&mut self, borrowed: Borrowed, span: Span) -> Result<()> {
        for (copy, original) in borrowed {
            match original {
                Meaning::Array(original) => self.copy(&copy, &original, span)?,
                Meaning::Scalar(original) => {
                    let term = self.load(&Place::Element(copy.clone(), copy.start), span)?;
                    self.store(&original, term)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn scalar_dummy(&mut self, dummy: SymbolId, actual: Meaning, span: Span) -> Result<Meaning> {
        let is_written = self.usage.is_written(dummy);
        let place = match actual {
            Meaning::Procedure(..) | Meaning::Host(..) => return Ok(actual),
            Meaning::Value(term) => return self.by_value(dummy, term),
            Meaning::Scalar(place) => place,
            Meaning::Array(_) if self.program.units[self.symbol(dummy).unit].is_elemental => {
                return Err(ErrorKind::Type.at(span, "expected one value, not an array"));
            }
            Meaning::Array(view) => Place::Element(view.clone(), view.start),
        };
        let kind = place.slot().kind;
        if self.symbol(dummy).is_by_value || kind == Kind::Character && !is_written {
            return self.load(&place, span).and_then(|term| self.by_value(dummy, term));
        }
        self.check_type(kind, dummy, span).map(|()| Meaning::Scalar(place))
    }

    fn by_value(&mut self, dummy: SymbolId, term: Term) -> Result<Meaning> {
        self.check_type(term.kind, dummy, term.span)?;
        let slot = self.slot(dummy)?;
        if !self.usage.is_written(dummy) {
            return self.fit(term, slot).map(|term| Meaning::Value(term.stored()));
        }
        let place = Place::new(&mut self.cx.ir, slot);
        self.store(&place, term).map(|_| Meaning::Scalar(place))
    }

    /// What cannot be viewed where it lies is copied, and is added to `borrowed` if it must go back.
    fn array_dummy(
        &mut self,
        dummy: SymbolId,
        actual: Meaning,
        span: Span,
        borrowed: &mut Borrowed,
    ) -> Result<View> {
        let (symbol, bounds) = (self.symbol(dummy), self.bounds(dummy)?);
        let is_assumed_shape = symbol.dims.iter().any(|dim| dim.high == High::AssumedShape);
        let view = match actual {
            Meaning::Array(view) if is_assumed_shape && view.dims.len() == bounds.len() => {
                self.check_type(view.slot.kind, dummy, span)?;
                let dims = view.dims.iter().zip(bounds).map(|(&dim, (low, _))| Dim { low, ..dim });
                return Ok(View { dims: dims.collect(), ..view });
            }
            _ if is_assumed_shape => {
                let what =
                    format!("an array of rank {}, and its argument must be one too", bounds.len());
                return Err(self.misused(dummy, &what, span));
            }
            Meaning::Array(view) if view.is_contiguous => view,
            Meaning::Array(view) => {
                let ir = &mut self.cx.ir;
                let memory = Memory::new(ir, Some(view.slot.kind), view.memory.len);
                let (one, end) = (ir.int(Ty::I64, 1), view.count(ir, span)?);
                let copy =
                    View { end, ..View::of(ir, memory, view.slot).shaped(ir, &[(one, Some(end))]) };
                self.copy(&view, &copy, span)?;
                borrowed.extend(
                    self.usage.is_written(dummy).then(|| (copy.clone(), Meaning::Array(view))),
                );
                copy
            }
            Meaning::Scalar(Place::Element(view, start)) => {
                View { start, is_contiguous: true, ..view }
            }
            Meaning::Scalar(place) => {
                let term = self.load(&place, span)?;
                let copy = self.list(vec![term], place.slot())?;
                borrowed.extend(
                    self.usage.is_written(dummy).then(|| (copy.clone(), Meaning::Scalar(place))),
                );
                copy
            }
            Meaning::Value(term) => self.list(vec![term.stored()], term.kind.into())?,
            _ => {
                return Err(self.misused(
                    dummy,
                    "an array, and its argument must be one too",
                    span,
                ));
            }
        };
        self.check_type(view.slot.kind, dummy, span)?;
        Ok(View { is_open: true, ..view.shaped(&mut self.cx.ir, &bounds) })
    }

    pub fn check_type(&mut self, given: Kind, dummy: SymbolId, span: Span) -> Result<()> {
        let (wanted, name) = (self.slot(dummy)?.kind, self.symbol(dummy).name);
        match given == wanted {
            true => Ok(()),
            false => {
                Err(ErrorKind::Type.at(span, format!("expected {wanted}, not {given}")).with_hint(
                    format!("arguments are not converted: the dummy `{name}` needs the same type"),
                ))
            }
        }
    }

    /// Whether this is an optional dummy without an argument. The outputs of the entry are present.
    pub fn is_absent(&self, id: SymbolId) -> bool {
        let symbol = self.symbol(id);
        let is_output = symbol.unit == self.links.root && symbol.is_intent_out;
        symbol.is_optional && !is_output && self.absent.contains(&id)
    }

    /// Storage for a dummy that has no argument.
    fn stand_in(&mut self, dummy: SymbolId, span: Span) -> Result<Meaning> {
        if !self.symbol(dummy).dims.is_empty() {
            return self.automatic(dummy).map(Meaning::Array);
        }
        // A dummy subroutine has no type.
        let slot = self.slot(dummy).or_else(|error| {
            if self.usage.is_written(dummy) { Err(error) } else { Ok(Kind::Real.into()) }
        })?;
        let (blank, place) = (self.blank(slot, span)?, Place::new(&mut self.cx.ir, slot));
        self.store(&place, blank)?;
        Ok(Meaning::Scalar(self.watch_if_left_out(dummy, place)))
    }

    /// An array whose bounds depend on the arguments. A dimension without an end gets no elements.
    fn automatic(&mut self, id: SymbolId) -> Result<View> {
        let (slot, mut bounds, span) = (self.slot(id)?, self.bounds(id)?, self.symbol(id).span);
        let ir = &mut self.cx.ir;
        let (zero, mut count) = (ir.zero(Ty::I64), ir.real(Ty::F64, 1.0));
        for (_, extent) in &mut bounds {
            // As a real, the product cannot wrap.
            let extent = ir.convert(Sign::Signed, *extent.get_or_insert(zero), Ty::F64);
            count = ir.mul(count, extent);
        }
        let known = ir.known_real(count).filter(|&count| count <= limits::ARRAY_ELEMENTS as f64);
        let len = known.map_or(AUTOMATIC_ELEMENTS, |count| count as usize);
        let is_too_large = ir.compare_with(Relation::Gt, count, len as f64);
        let message = "an array whose size depends on the inputs has more than 1024 elements";
        ir.fail_if(is_too_large, ErrorKind::Limit, message, span);

        let (end, (word, words)) =
            (ir.convert(Sign::Signed, count, Ty::I64), Ty::of(slot.kind.host_type()));
        let parts = Vec::from_iter((0..words).map(|_| ir.empty_array(word, len as u32)));
        parts.iter().for_each(|&part| ir.clear(part, end));
        let memory = Memory { ty: Some(slot.kind.host_type()), parts, len, constants: Vec::new() };
        Ok(View { end, ..View::of(ir, memory, slot).shaped(ir, &bounds) })
    }
}
