//! Variables that must lie in the checked memory, and arrays that can be resized there.
//!
//! A variable is the builder's, and costs nothing at run time, unless something needs its address: a
//! pointer, a recursive call, a `ReDim`. That may show only after it has been used in a loop. So the
//! place of its declaration is noted, and the whole text is lowered again.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use crate::builder::{Builder, Relation, flow};
use crate::dialect::Context;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::memory::{self, Origin};

/// An array of more elements than this is not worth room in every lane of a vector.
pub(crate) const MOST_NATIVE_ELEMENTS: u32 = 1 << 18;

/// Where the variables are declared that have to be in memory.
#[derive(Default)]
pub(crate) struct Addressed(HashSet<Span>);

impl Addressed {
    /// Runs `lower` until it finds no more such variables.
    pub fn settle<'a, T>(
        cx: &mut Context<'a>,
        mut lower: impl FnMut(&mut Context<'a>, &mut Addressed) -> Result<T>,
    ) -> Result<T> {
        let mut addressed = Addressed::default();
        loop {
            let known = addressed.0.len();
            let outcome = lower(cx, &mut addressed);
            if addressed.0.len() == known {
                return outcome;
            }
            cx.restart()?;
        }
    }

    pub fn contains(&self, declaration: Span) -> bool {
        self.0.contains(&declaration)
    }

    /// Notes a variable that has no address yet. Any value will do for it in this void attempt.
    pub fn request(&mut self, ir: &mut Builder, declaration: Span) -> Val {
        self.0.insert(declaration);
        ir.zero(Ty::I64)
    }
}

/// The indices of one dimension.
#[derive(Clone, Copy)]
pub(crate) struct Dimension {
    pub low: i64,
    pub len: u32,
}

impl Dimension {
    pub fn of(indices: &RangeInclusive<i64>) -> Dimension {
        Dimension { low: *indices.start(), len: (indices.end() - indices.start() + 1) as u32 }
    }

    pub fn high(self) -> i64 {
        self.low.wrapping_add(i64::from(self.len) - 1)
    }
}

/// The limits on the size of an array keep this from overflowing.
pub(crate) fn element_count(dims: &[Dimension]) -> u32 {
    dims.iter().map(|dim| dim.len).product()
}

/// An array that is zero from here on. If this `may_be_skipped`, it must be so from the start too.
pub(crate) fn zeroed_array(
    ir: &mut Builder,
    ty: Ty,
    len: u32,
    may_be_skipped: bool,
) -> flow::Array {
    let array = if may_be_skipped { ir.array(ty, len) } else { ir.empty_array(ty, len) };
    let count = ir.int(Ty::I64, len.into());
    ir.clear(array, count);
    array
}

pub(crate) fn check_rank(rank: usize, indices: usize, span: Span) -> Result<()> {
    let noun = if rank == 1 { "index" } else { "indices" };
    match rank == indices {
        true => Ok(()),
        false => {
            Err(ErrorKind::Type.at(span, format!("the array takes {rank} {noun}, not {indices}")))
        }
    }
}

/// Which element some indices choose, the last varying fastest. They are checked.
pub(crate) fn flatten(ir: &mut Builder, dims: &[Dimension], indices: &[Val], span: Span) -> Val {
    let mut position = ir.zero(Ty::I64);
    for (dim, &index) in dims.iter().zip(indices) {
        let [low, len] = [dim.low, dim.len.into()].map(|number| ir.int(Ty::I64, number));
        let step = ir.sub(index, low);
        check_index(ir, step, len, "the index is outside the array", span);
        let scaled = ir.mul(position, len);
        position = ir.add(scaled, step);
    }
    position
}

pub(crate) fn check_index(
    ir: &mut Builder,
    index: Val,
    len: Val,
    message: &'static str,
    span: Span,
) {
    let is_outside = ir.compare_as(Sign::Unsigned, Relation::Ge, index, len);
    ir.fail_if(is_outside, ErrorKind::Bounds, message, span);
}

/// Lowers a loop over the `I64` positions below `count`, of which there is at least one.
pub(crate) fn for_each_position<L>(
    lowerer: &mut L,
    ir: fn(&mut L) -> &mut Builder,
    (count, span): (u32, Span),
    body: impl FnOnce(&mut L, Val) -> Result<()>,
) -> Result<()> {
    let builder = ir(lowerer);
    let [zero, one, count] = [0, 1, count.into()].map(|number| builder.int(Ty::I64, number));
    let (counter, start) = (builder.variable(Ty::I64), builder.label());
    builder.set(counter, zero);
    builder.place(start);
    let position = builder.get(counter);
    body(lowerer, position)?;
    let builder = ir(lowerer);
    let next = builder.add(position, one);
    builder.set(counter, next);
    let goes_on = builder.compare(Relation::Lt, next, count);
    builder.jump_if(goes_on, start, span);
    Ok(())
}

// Memory. A cell is a pointer and an offset from it.

/// A new block for `count` elements of `size` bytes.
pub(crate) fn allocate(ir: &mut Builder, count: Val, size: u32, origin: Origin, span: Span) -> Val {
    let [size, origin] = [size.into(), origin as i64].map(|number| ir.int(Ty::I64, number));
    ir.call(&memory::ALLOCATE, &[count, size, origin], span)
}

pub(crate) fn free(ir: &mut Builder, block: Val, origin: Origin, span: Span) {
    let origin = ir.int(Ty::I64, origin as i64);
    ir.call(&memory::FREE, &[block, origin], span);
}

/// The block of a variable that lasts as long as the evaluation, which any body can ask for.
pub(crate) fn lasting_block(ir: &mut Builder, number: usize, size: u32, span: Span) -> Val {
    let args = [number as i64, size.into()].map(|number| ir.int(Ty::I64, number));
    ir.call(&memory::LASTING, &args, span)
}

pub(crate) fn cell_address(
    ir: &mut Builder,
    cell @ [pointer, offset]: [Val; 2],
    span: Span,
) -> Val {
    match ir.known(offset) {
        Some(0u64) => pointer,
        _ => ir.call(&memory::ADVANCE, &cell, span),
    }
}

/// Reads a word that takes `size` bytes. An integer is extended with zeros.
pub(crate) fn load(ir: &mut Builder, cell: [Val; 2], ty: Ty, size: u32, span: Span) -> Val {
    if ty == Ty::Text {
        let slot = cell_address(ir, cell, span);
        return ir.call(&memory::LOAD_TEXT, &[slot], span);
    }
    let size = ir.int(Ty::I64, size.into());
    let bits = ir.call(&memory::LOAD, &[cell[0], cell[1], size], span);
    match ty {
        Ty::Bool => ir.is_nonzero(bits),
        Ty::I32 | Ty::F32 => {
            let low = ir.convert(Sign::Unsigned, bits, Ty::I32);
            ir.reinterpret(low, ty)
        }
        _ => ir.reinterpret(bits, ty),
    }
}

pub(crate) fn store(ir: &mut Builder, cell: [Val; 2], value: Val, size: u32, span: Span) {
    if ir.ty(value) == Ty::Text {
        let slot = cell_address(ir, cell, span);
        ir.call(&memory::STORE_TEXT, &[slot, value], span);
    } else {
        let args = [cell[0], cell[1], ir.int(Ty::I64, size.into()), to_bits(ir, value)];
        ir.call(&memory::STORE, &args, span);
    }
}

/// An `I64` whose low bytes are a value's in memory. Every NaN has the same, whatever the CPU.
fn to_bits(ir: &mut Builder, value: Val) -> Val {
    let (bits, nan) = match ir.ty(value) {
        Ty::Bool => return ir.bool_as(value, Ty::I64, 1.0),
        Ty::F32 => (Ty::I32, 0x7fc0 << 16),
        Ty::F64 => (Ty::I64, 0x7ff8 << 48),
        _ => return ir.convert(Sign::Unsigned, value, Ty::I64),
    };
    let (is_number, nan) = (ir.compare(Relation::Eq, value, value), ir.constant(bits, nan));
    let bits = ir.reinterpret(value, bits);
    let canonical = ir.select(is_number, bits, nan);
    ir.convert(Sign::Unsigned, canonical, Ty::I64)
}

/// An array that can be resized, known by the address of its variable.
#[derive(Clone, Copy)]
pub(crate) struct Resizable {
    pub address: Val,
    pub element_size: u32,
    pub span: Span,
}

impl Resizable {
    /// Gives it new elements, with the lowest and the highest index of each dimension.
    pub fn resize(self, ir: &mut Builder, bounds: &[[Val; 2]], keep: memory::Keep) {
        let [size, keep] = [self.element_size.into(), keep as i64].map(|it| ir.int(Ty::I64, it));
        let args = [&[self.address, size, keep], bounds.as_flattened()].concat();
        ir.call(&memory::RESIZE, &args, self.span);
    }

    /// The address of an element.
    pub fn element(self, ir: &mut Builder, indices: &[Val]) -> Val {
        ir.call(&memory::ELEMENT, &[&[self.address], indices].concat(), self.span)
    }

    /// The address of the element at a position from 0, as if it had one dimension.
    pub fn nth(self, ir: &mut Builder, position: Val) -> Val {
        ir.call(&memory::NTH_ELEMENT, &[self.address, position], self.span)
    }
}

/// The lowest and the highest index of each dimension.
pub(crate) fn bounds_of(ir: &mut Builder, dims: &[Dimension]) -> Vec<[Val; 2]> {
    dims.iter().map(|dim| [dim.low, dim.high()].map(|bound| ir.int(Ty::I64, bound))).collect()
}
