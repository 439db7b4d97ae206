//! Loops in the 256-bit vectors of AVX2 and the 512-bit ones of AVX-512, which Cranelift does not have.
//!
//! A kernel is a straight line but for its loops, so its compiler can be small:
//!
//! 1. `select` picks instructions over virtual registers, with `masks` for Booleans, `sequences` for what
//!    takes several instructions, `control` for loops, memory and calls, and `inline` for math.
//! 2. `unroll` interleaves them for several vectors of rows.
//! 3. `allocate` gives them real registers, with `boundaries` for where control flow meets.
//! 4. `assemble` makes a function of them, and `encode` gives the bytes of each.
//!
//! A kernel with an operation that has no vector form here is left to Cranelift.

mod allocate;
mod assemble;
mod boundaries;
mod control;
mod encode;
mod inline;
mod listing;
mod masks;
mod opcodes;
mod select;
mod sequences;
mod steps;
mod unroll;

use super::Streams;
use crate::ir::Body;
pub(super) use assemble::Loop;
pub(super) use inline::trace_of;

/// The widest registers in use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Width {
    Ymm,
    Zmm,
}

impl Width {
    fn bytes(self) -> usize {
        if self == Width::Ymm { 32 } else { 64 }
    }

    fn registers(self) -> usize {
        if self == Width::Ymm { 16 } else { 32 }
    }
}

pub(super) fn compile(body: &Body, streams: &Streams, width: Width) -> Option<Loop> {
    allocate::allocate(select::select(body, streams, width)?, streams.locals)
}
