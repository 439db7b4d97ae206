//! Where values are kept: in variables of the IR, or in its arrays.
//!
//! Nothing recurses, so every variable has one home for the whole row, as in the first Fortrans. An
//! argument is passed by handing the callee that same home.

use std::rc::Rc;

use super::lower::Lowerer;
use super::parse::program::SymbolId;
use super::strings;
use super::types::{Kind, Term};
use crate::builder::flow::{Array, Variable};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::text;
use crate::value::Type;

/// The type of something that can be given a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slot {
    pub kind: Kind,
    /// The `I64` length of a string. Without one it takes the length of its first value.
    pub length: Option<Val>,
}

impl From<Kind> for Slot {
    fn from(kind: Kind) -> Slot {
        Slot { kind, length: None }
    }
}

/// Something that holds one value.
#[derive(Clone)]
pub(super) enum Place {
    /// A variable for each word.
    Variable(Slot, Rc<[Variable]>),
    /// The element at this offset in the view's memory.
    Element(View, Val),
    /// The place of a symbol that must not be read until the variable says that it has been assigned.
    Watched(Rc<Place>, Variable, SymbolId),
}

impl Place {
    pub fn new(ir: &mut Builder, slot: Slot) -> Place {
        let (word, count) = Ty::of(slot.kind.host_type());
        Place::Variable(slot, (0..count).map(|_| ir.variable(word)).collect())
    }

    pub fn slot(&self) -> Slot {
        match self {
            Place::Variable(slot, _) | Place::Element(View { slot, .. }, _) => *slot,
            Place::Watched(place, ..) => place.slot(),
        }
    }
}

pub(super) struct Memory {
    /// What the arrays hold, which for an input is the host's choice. Without a type they hold the
    /// 32-bit words of variables of different types, which `EQUIVALENCE` or `COMMON` has overlaid.
    pub ty: Option<Type>,
    /// One array for each word of the type.
    pub parts: Vec<Array>,
    pub len: usize,
    /// The elements of a constant array. Empty for any other.
    pub constants: Vec<Term>,
}

impl Memory {
    pub fn new(ir: &mut Builder, kind: Option<Kind>, len: usize) -> Memory {
        let ty = kind.map(Kind::host_type);
        let (word, count) = ty.map_or((Ty::I32, 1), Ty::of);
        let parts = (0..count).map(|_| ir.array(word, len as u32)).collect();
        Memory { ty, parts, len, constants: Vec::new() }
    }
}

/// An array as one unit sees it. Offsets, strides and bounds are `I64`s.
#[derive(Clone)]
pub(super) struct View {
    pub memory: Rc<Memory>,
    pub slot: Slot,
    /// The offsets where it starts, and where the array that it is a part of ends.
    pub start: Val,
    pub end: Val,
    pub dims: Rc<[Dim]>,
    pub is_contiguous: bool,
    /// Whether the last subscript may run on to `end`, as old code expects of a dummy `A(1)`.
    pub is_open: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Dim {
    pub low: Val,
    /// None for `*`.
    pub extent: Option<Val>,
    pub stride: Val,
}

/// The lowest subscript of a dimension, and its extent.
pub(super) type Bounds = (Val, Option<Val>);

impl View {
    /// All of a memory, as a list.
    pub fn of(ir: &mut Builder, memory: Memory, slot: Slot) -> View {
        let [start, one, end] = [0, 1, memory.len as i64].map(|n| ir.int(Ty::I64, n));
        let (memory, dims) =
            (Rc::new(memory), [Dim { low: one, extent: Some(end), stride: one }].into());
        View { memory, slot, start, end, dims, is_contiguous: true, is_open: false }
    }

    /// How far apart two neighbouring elements are.
    pub fn width(&self) -> i64 {
        if self.memory.ty.is_some() { 1 } else { self.slot.kind.bytes() / 4 }
    }

    /// The same elements under other bounds. The first subscript varies fastest.
    pub fn shaped(&self, ir: &mut Builder, bounds: &[Bounds]) -> View {
        let mut next = ir.int(Ty::I64, self.width());
        let dims = bounds.iter().map(|&(low, extent)| {
            let stride = next;
            next = extent.map_or(stride, |extent| ir.mul(stride, extent));
            Dim { low, extent, stride }
        });
        View { dims: dims.collect(), ..self.clone() }
    }

    /// How many elements it has.
    pub fn count(&self, ir: &mut Builder, span: Span) -> Result<Val> {
        let one = ir.int(Ty::I64, 1);
        let count = self.dims.iter().try_fold(one, |count, dim| Some(ir.mul(count, dim.extent?)));
        count.ok_or_else(|| ErrorKind::Type.at(span, "an array declared with `*` has no size"))
    }

    /// The element that comes at `position`, counted from 0.
    pub fn nth(&self, ir: &mut Builder, mut position: Val, span: Span) -> Place {
        let mut offset = self.start;
        let dims = if self.is_contiguous { &self.dims[..1] } else { &self.dims };
        for (index, dim) in dims.iter().enumerate() {
            let mut steps = position;
            if let Some(extent) = dim.extent.filter(|_| index + 1 < dims.len()) {
                steps = ir.binary(Binary::Remainder(Sign::Signed), position, extent);
                position = ir.binary(Binary::Quotient(Sign::Signed), position, extent);
            }
            let distance = ir.mul(steps, dim.stride);
            offset = ir.add(offset, distance);
        }
        if self.is_open {
            check_below(ir, offset, self.end, span);
        }
        Place::Element(self.clone(), offset)
    }

    /// How far `subscript` goes in one dimension. It fails outside the bounds.
    pub fn distance(&self, ir: &mut Builder, dimension: usize, subscript: Val, span: Span) -> Val {
        let Dim { low, extent, stride } = self.dims[dimension];
        let steps = ir.sub(subscript, low);
        let room = ir.sub(self.end, self.start);
        let extent = extent.filter(|_| !self.is_open || dimension + 1 < self.dims.len());
        check_below(ir, steps, extent.unwrap_or(room), span);
        ir.mul(steps, stride)
    }
}

/// Fails with `bounds` unless `0 <= value < limit`.
pub(super) fn check_below(ir: &mut Builder, value: Val, limit: Val, span: Span) {
    let is_inside = ir.compare_as(Sign::Unsigned, Relation::Lt, value, limit);
    ir.fail_unless(is_inside, ErrorKind::Bounds, "the subscript is outside the array", span);
}

impl Lowerer<'_, '_> {
    pub fn load(&mut self, place: &Place, span: Span) -> Result<Term> {
        let (ir, slot) = (&mut self.cx.ir, place.slot());
        let (ty, words): (Type, Vec<Val>) = match place {
            Place::Watched(place, is_assigned, id) => {
                let message = format!(
                    "`{}` has no value, and must be an input",
                    self.program.symbols[*id].name
                );
                let is_assigned = ir.get(*is_assigned);
                let is_missing = ir.not(is_assigned);
                let outer = ir.enter(is_missing);
                ir.fail(ErrorKind::UnknownName, &message, span)?;
                ir.leave(outer);
                return self.load(place, span);
            }
            Place::Variable(_, parts) => {
                (slot.kind.host_type(), parts.iter().map(|&part| ir.get(part)).collect())
            }
            Place::Element(View { memory, .. }, offset) => {
                let position = ir.known::<u64>(*offset);
                if let Some(&constant) = position.and_then(|at| memory.constants.get(at as usize)) {
                    return Ok(Term { span, ..constant });
                }
                match memory.ty {
                    Some(ty) => {
                        (ty, memory.parts.iter().map(|&part| ir.load(part, *offset)).collect())
                    }
                    None => {
                        (slot.kind.host_type(), load_words(ir, memory.parts[0], *offset, slot.kind))
                    }
                }
            }
        };
        let term =
            self.import(Datum { ty, value: words[0], imaginary: words.get(1).copied() }, span)?;
        self.fit(term, slot)
    }

    /// Converts a value as an assignment does, stores it, and gives what is stored.
    pub fn store(&mut self, place: &Place, term: Term) -> Result<Term> {
        let mut slot = place.slot();
        if slot == Kind::Character.into() {
            let texts = [self.load(place, term.span)?.value, term.exactly(Kind::Character)?];
            let ir = &mut self.cx.ir;
            let [old, new] = texts.map(|text| ir.call(&text::LENGTH, &[text], term.span));
            let is_first = ir.is_zero(old);
            slot.length = Some(ir.choose(is_first, new, old));
        }
        let term = self.fit(term, slot)?;
        let ir = &mut self.cx.ir;
        match place {
            Place::Watched(place, is_assigned, _) => {
                let yes = ir.bool(true);
                ir.set(*is_assigned, yes);
                return self.store(place, term);
            }
            Place::Variable(_, parts) => {
                parts.iter().zip(term.words()).for_each(|(&part, word)| ir.set(part, word));
            }
            Place::Element(View { memory, .. }, offset) => match memory.ty {
                None => store_words(ir, memory.parts[0], *offset, term),
                Some(ty)
                    if Kind::of(ty, term.span)? != slot.kind
                        || Ty::of(ty).0 != slot.kind.word() =>
                {
                    let message = format!(
                        "the array is an input of {ty} elements, so it cannot hold {}",
                        slot.kind
                    );
                    return Err(ErrorKind::Type.at(term.span, message));
                }
                Some(_) => {
                    let words = memory.parts.iter().zip(term.words());
                    words.for_each(|(&part, word)| ir.store(part, *offset, word));
                }
            },
        }
        Ok(term.stored())
    }

    /// Converts a value as an assignment does.
    pub fn fit(&mut self, term: Term, slot: Slot) -> Result<Term> {
        let term = self.coerce(term, slot.kind)?;
        let Some(length) = slot.length else { return Ok(term) };
        Ok(term.with(slot.kind, self.cx.ir.call(&strings::FIT, &[term.value, length], term.span)))
    }

    /// What a variable holds before it is assigned.
    pub fn blank(&mut self, slot: Slot, span: Span) -> Result<Term> {
        let zero = self.cx.ir.zero(slot.kind.word());
        let term = Term {
            imaginary: slot.kind.is_complex().then_some(zero),
            ..Term::new(slot.kind, zero, span)
        };
        self.fit(term, slot)
    }
}

/// Puts a value together from 32-bit words, of which the low one comes first.
fn load_words(ir: &mut Builder, array: Array, mut offset: Val, kind: Kind) -> Vec<Val> {
    let [one, half] = [1, 32].map(|n| ir.int(Ty::I64, n));
    let mut next = |ir: &mut Builder| {
        let word = ir.load(array, offset);
        offset = ir.add(offset, one);
        word
    };
    let part = |_| match next(ir) {
        word if kind == Kind::Logical => ir.is_nonzero(word),
        word if !kind.is_wide() => ir.reinterpret(word, kind.word()),
        low => {
            let [low, high] = [low, next(ir)].map(|word| ir.convert(Sign::Unsigned, word, Ty::I64));
            let high = ir.binary(Binary::Shl, high, half);
            let bits = ir.or(low, high);
            ir.reinterpret(bits, kind.word())
        }
    };
    (0..1 + usize::from(kind.is_complex())).map(part).collect()
}

fn store_words(ir: &mut Builder, array: Array, mut offset: Val, term: Term) {
    let [one, half] = [1, 32].map(|n| ir.int(Ty::I64, n));
    for mut part in term.words() {
        if ir.ty(part).is_float() {
            // The bits of a NaN differ between CPUs, and must not show.
            let (is_number, nan) =
                (ir.compare(Relation::Eq, part, part), ir.real(ir.ty(part), f64::NAN));
            part = ir.select(is_number, part, nan);
        }
        let words = match term.kind {
            Kind::Logical => vec![ir.bool_as(part, Ty::I32, 1.0)],
            kind if !kind.is_wide() => vec![ir.reinterpret(part, Ty::I32)],
            _ => {
                let bits = ir.reinterpret(part, Ty::I64);
                let high = ir.binary(Binary::Shr(Sign::Unsigned), bits, half);
                [bits, high].map(|word| ir.convert(Sign::Unsigned, word, Ty::I32)).into()
            }
        };
        for word in words {
            ir.store(array, offset, word);
            offset = ir.add(offset, one);
        }
    }
}
