//! Loops in 256-bit vectors, which Cranelift does not have.
//!
//! A kernel is one straight line, so its compiler can be small: `select` picks instructions over
//! virtual registers, `allocate` unrolls them and gives them real ones, and `encode` wraps them in a
//! loop and writes the bytes. A kernel with an operation that AVX2 lacks is left to Cranelift.

mod allocate;
mod encode;
mod opcodes;
mod select;

use super::Stream;
use crate::ir::Body;
pub(super) use encode::Loop;

pub(super) fn compile(body: &Body, params: &[Stream], results: &[usize]) -> Option<Loop> {
    allocate::allocate(select::select(body, params, results)?)
}
