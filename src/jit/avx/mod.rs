//! Loops in the 256-bit vectors of AVX2 and the 512-bit ones of AVX-512, which Cranelift does not have.
//!
//! A kernel is one straight line, so its compiler can be small: `select` picks instructions over
//! virtual registers, with `masks` for Booleans and `recipes` for what takes several; `allocate` unrolls
//! them and gives them real registers; and `encode` wraps them in a loop and writes the bytes. A kernel
//! with an operation that has no vector form here is left to Cranelift.

mod allocate;
mod encode;
mod listing;
mod masks;
mod opcodes;
mod recipes;
mod select;
mod steps;

use super::Stream;
use crate::ir::Body;
pub(super) use encode::Loop;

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

pub(super) fn compile(
    body: &Body,
    params: &[Stream],
    results: &[usize],
    width: Width,
) -> Option<Loop> {
    allocate::allocate(select::select(body, params, results, width)?)
}
