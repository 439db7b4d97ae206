//! Arrays whose bounds are known only at run time.
//!
//! An array variable is an empty block, whose address is the key to the *shape* that it holds: some
//! bounds, and the address of the elements. Several variables can hold one shape, and the last frees it.

use std::collections::BTreeMap;

use super::{Memory, Origin, advance, charged, routine};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::Ty::{Bool, I64};
use crate::runtime::{Call, Routine, Ty, Word};

/// Which elements a resized array keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    None,
    /// The first ones, as they lie in memory.
    Leading,
    /// Those whose indices, counted from 0, are still within the bounds.
    SameIndices,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Arrays {
    /// By the address of a variable, the number of its shape. An empty array has none.
    held: BTreeMap<Word, u64>,
    shapes: BTreeMap<u64, Shape>,
    made: u64,
}

#[derive(Clone, Debug)]
struct Shape {
    first: Word,
    element_size: u64,
    /// The lowest index and the length of each dimension.
    dims: Box<[(i64, u64)]>,
    holders: usize,
    /// Whether the elements belong to an array of fixed size, which this only describes.
    is_view: bool,
}

impl Shape {
    /// `bounds` has the lowest and the highest index of each dimension.
    fn new(element_size: u64, bounds: &[Word]) -> Result<Shape> {
        let dims = bounds.as_chunks().0.iter().map(|&[low, high]| {
            let len = i128::from(high as i64) - i128::from(low as i64) + 1;
            let len = u64::try_from(len.min(u64::MAX.into()));
            Ok((low as i64, len.map_err(|_| refused("the upper bound is below the lower"))?))
        });
        let (dims, element_size) = (dims.collect::<Result<_>>()?, element_size.max(1));
        Ok(Shape { first: 0, element_size, dims, holders: 1, is_view: false })
    }

    fn len(&self) -> u64 {
        self.dims.iter().fold(1, |len, dim| len.saturating_mul(dim.1))
    }

    fn address(&self, position: u64) -> Word {
        advance(self.first, position.saturating_mul(self.element_size).min(u32::MAX.into()) as i64)
    }

    /// The position of the element that has the indices of the one at `position` of `other`.
    fn position_of(&self, other: &Shape, mut position: u64) -> Option<u64> {
        let (mut found, mut stride) = (0, 1);
        for (&(_, len), &(_, other_len)) in self.dims.iter().zip(&other.dims).rev() {
            found += stride * Some(position % other_len).filter(|&index| index < len)?;
            (position, stride) = (position / other_len, stride * len);
        }
        Some(found)
    }
}

impl Arrays {
    fn shape(&self, variable: Word) -> Option<&Shape> {
        self.shapes.get(self.held.get(&variable)?)
    }

    /// Empties a variable. Gives the block of the elements, if no other variable needs it.
    pub fn let_go(&mut self, variable: Word) -> Option<Word> {
        let number = self.held.remove(&variable)?;
        let shape = self.shapes.get_mut(&number)?;
        shape.holders -= 1;
        let shape = if shape.holders == 0 { self.shapes.remove(&number)? } else { return None };
        (!shape.is_view).then_some(shape.first)
    }
}

impl Memory {
    fn empty(&mut self, variable: Word) -> Result<()> {
        self.tail(variable, 0)?;
        let elements = self.arrays.let_go(variable);
        self.release(Vec::from_iter(elements))
    }

    fn hold(&mut self, variable: Word, shape: Shape) -> Result<()> {
        self.empty(variable)?;
        self.arrays.made += 1;
        self.arrays.shapes.insert(self.arrays.made, shape);
        self.arrays.held.insert(variable, self.arrays.made);
        Ok(())
    }

    fn resizable(&self, variable: Word) -> Result<Option<Shape>> {
        match self.arrays.shape(variable) {
            Some(shape) if shape.is_view => Err(refused("the size of this array is fixed")),
            shape => Ok(shape.cloned()),
        }
    }

    fn resize(&mut self, variable: Word, mut new: Shape, keep: Keep) -> Result<()> {
        let old = self.resizable(variable)?;
        if old.as_ref().is_some_and(|old| old.dims.len() != new.dims.len()) {
            return Err(refused("an array keeps its number of dimensions"));
        }
        new.first = self.allocate(new.len().saturating_mul(new.element_size), Origin::Variable)?;
        if let Some(old) = old.filter(|old| keep != Keep::None && old.len().min(new.len()) > 0) {
            // Elements are copied in runs: all at once, or one for each row of the last dimension.
            let [old_run, new_run] = [&old, &new].map(|shape| match keep {
                Keep::Leading => shape.len(),
                _ => shape.dims.last().map_or(1, |dim| dim.1),
            });
            let bytes = (old_run.min(new_run) * new.element_size) as usize;
            for start in (0..old.len()).step_by(old_run as usize) {
                self.traffic += 64;
                if let Some(position) = new.position_of(&old, start) {
                    self.copy(new.address(position), old.address(start), bytes)?;
                }
            }
        }
        self.hold(variable, new)
    }
}

fn refused(message: &str) -> Error {
    ErrorKind::Bounds.error(message)
}

fn outside() -> Error {
    refused("the index is outside the array")
}

const fn array_routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { topic: "arrays of varying size", ..routine(name, params, result, run) }
}

fn shape<'c>(call: &'c Call) -> Option<&'c Shape> {
    call.store.memory.arrays.shape(call.args[0])
}

/// `(variable, element size, keep, low, high, ...)`: gives it new elements.
pub(crate) static RESIZE: Routine = array_routine("array.resize", &[I64; 4], Bool, |call| {
    let (variable, new) = (call.args[0], Shape::new(call.args[1], &call.args[3..])?);
    let mut ways = [Keep::Leading, Keep::SameIndices].into_iter();
    let keep = ways.find(|&keep| keep as Word == call.args[2]).unwrap_or(Keep::None);
    charged(call, |memory| memory.resize(variable, new, keep)).map(|()| 0)
});

/// `(variable, element size, first element, low, high, ...)`: lets it stand for a fixed array.
pub(crate) static VIEW: Routine = array_routine("array.view", &[I64; 4], Bool, |call| {
    let shape = Shape::new(call.args[1], &call.args[3..])?;
    let view = Shape { first: call.args[2], is_view: true, ..shape };
    call.store.memory.hold(call.args[0], view).map(|()| 0)
});

/// `(variable)`: empties it.
pub(crate) static ERASE: Routine = array_routine("array.erase", &[I64], Bool, |call| {
    let (memory, variable) = (&mut call.store.memory, call.args[0]);
    memory.resizable(variable).and_then(|_| memory.empty(variable)).map(|()| 0)
});

/// `(to, from)`: lets one variable hold the very elements of another.
pub(crate) static SHARE: Routine = array_routine("array.share", &[I64; 2], Bool, |call| {
    let (memory, [to, from]) = (&mut call.store.memory, [call.args[0], call.args[1]]);
    if to != from {
        memory.empty(to)?;
        let Arrays { held, shapes, .. } = &mut memory.arrays;
        if let Some(&number) = held.get(&from) {
            shapes.entry(number).and_modify(|shape| shape.holders += 1);
            held.insert(to, number);
        }
    }
    Ok(0)
});

/// `(variable, index, ...)`: the address of an element.
pub(crate) static ELEMENT: Routine = array_routine("array.element", &[I64; 2], I64, |call| {
    let (shape, indices) = (shape(call).ok_or_else(outside)?, &call.args[1..]);
    if shape.dims.len() != indices.len() {
        return Err(refused("the array has another number of dimensions"));
    }
    let position = shape.dims.iter().zip(indices).try_fold(0u64, |position, (dim, &index)| {
        let step = Some(index.wrapping_sub(dim.0 as Word)).filter(|&step| step < dim.1)?;
        position.checked_mul(dim.1)?.checked_add(step)
    });
    Ok(shape.address(position.ok_or_else(outside)?))
});

/// `(variable, position)`: the address of an element, counted from 0 over all dimensions.
pub(crate) static NTH_ELEMENT: Routine = array_routine("array.nth", &[I64; 2], I64, |call| {
    Ok(shape(call).ok_or_else(outside)?.address(call.args[1]))
});

/// `(variable)`: how many elements it has.
pub(crate) static ELEMENT_COUNT: Routine =
    array_routine("array.count", &[I64], I64, |call| Ok(shape(call).map_or(0, Shape::len)));

/// `(variable, dimension, is_upper)`: a bound of a dimension, counted from 1. Dimension 0 runs over
/// the dimensions, and one that is missing runs from 0 to -1.
pub(crate) static BOUND: Routine = array_routine("array.bound", &[I64, I64, Bool], I64, |call| {
    let dims = shape(call).map_or(&[][..], |shape| &shape.dims);
    let (low, len) = match call.args[1].checked_sub(1) {
        Some(index) => dims.get(index as usize).copied().unwrap_or((0, 0)),
        None => (1, dims.len() as u64),
    };
    Ok(if call.arg(2) { (low as Word).wrapping_add(len).wrapping_sub(1) } else { low as Word })
});
