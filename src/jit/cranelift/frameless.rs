//! Takes the frame out of an x86-64 function that has no use for one.
//!
//! Cranelift always saves and restores `rbp` there. If the caller's loop keeps anything in that register,
//! each call then waits for the last one's trip through memory, which takes longer than a short formula.

use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc};

/// `push rbp; mov rbp, rsp`, and a no-op of the same length.
const PROLOGUE: [u8; 4] = [0x55, 0x48, 0x89, 0xe5];
const NOTHING: [u8; 4] = [0x0f, 0x1f, 0x40, 0x00];

/// `mov rsp, rbp; pop rbp; ret`.
const EPILOGUE: [u8; 5] = [0x48, 0x89, 0xec, 0x5d, 0xc3];
const RETURN: u8 = 0xc3;

/// Gives each return a source location of its own, so that its bytes can be found, and counts them.
/// Gives `None` for a function that reaches arguments on the stack, through `rbp`.
pub(super) fn mark_returns(function: &mut Function) -> Option<usize> {
    let params = &function.signature.params;
    let floats = params.iter().filter(|param| param.value_type.is_float()).count();
    if floats > 8 || params.len() - floats > 6 {
        return None;
    }
    let ends = function.layout.blocks().filter_map(|block| function.layout.last_inst(block));
    let returns: Vec<_> =
        ends.filter(|&inst| function.dfg.insts[inst].opcode().is_return()).collect();
    (1..)
        .zip(&returns)
        .for_each(|(number, &inst)| function.set_srcloc(inst, SourceLoc::new(number)));
    Some(returns.len())
}

/// Leaves the code as it is unless it makes no call, has no stack slot, and looks just as expected.
pub(super) fn remove_frame(compiled: &CompiledCode, returns: usize, code: &mut [u8]) {
    let buffer = &compiled.buffer;
    let is_leaf = buffer.call_sites().next().is_none();
    let is_empty = buffer.frame_layout().is_some_and(|frame| frame.frame_to_fp_offset == 0);
    let marked = buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
    let epilogues: Vec<Range<usize>> = marked
        .map(|range| range.start as usize..range.end as usize)
        .filter(|range| code[range.clone()].ends_with(&EPILOGUE))
        .collect();
    if is_leaf && is_empty && code.starts_with(&PROLOGUE) && epilogues.len() == returns {
        code[..PROLOGUE.len()].copy_from_slice(&NOTHING);
        epilogues.iter().for_each(|range| code[range.end - EPILOGUE.len()] = RETURN);
    }
}
