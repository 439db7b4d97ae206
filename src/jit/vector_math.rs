//! How a loop over columns calls a math function for all the rows of a turn.
//!
//! It passes a buffer of three parts, each of [`PART`] bytes: the two operands and the result.

use super::{MOST_LANES, kernel_fn};
use crate::ir::{Ty, Word};
use crate::math::Function;

pub(super) const PART: usize = MOST_LANES * size_of::<Word>();

/// The address of `fn(function: u8, buffer: *mut u8, rows: u32)` for a float type, in the convention of
/// kernels. `function` is a [`Function`] cast to a number, and `rows` is at most [`MOST_LANES`].
pub(super) fn entry(ty: Ty) -> *const () {
    let entry: kernel_fn!((u8, *mut u8, u32)) = if ty == Ty::F32 { single } else { double };
    entry as *const ()
}

macro_rules! entry {
    ($name:ident, $float:ty, $block:ident) => {
        entry!(#[cfg(target_arch = "x86_64")] "sysv64", $name, $float, $block);
        entry!(#[cfg(not(target_arch = "x86_64"))] "C", $name, $float, $block);
    };
    (#[$cfg:meta] $abi:literal, $name:ident, $float:ty, $block:ident) => {
        #[$cfg]
        unsafe extern $abi fn $name(function: u8, buffer: *mut u8, rows: u32) {
            // SAFETY: The kernel passes what `entry` describes. It has filled the first part and, if the
            // function has two operands, the second. The result is only written.
            unsafe {
                let function = std::mem::transmute::<u8, Function>(function);
                let part = |index: usize| {
                    std::ptr::slice_from_raw_parts_mut(buffer.add(index * PART).cast::<$float>(), rows as usize)
                };
                function.$block(&*part(0), &*part(function.arity() - 1), &mut *part(2));
            }
        }
    };
}

entry!(single, f32, block_f32);
entry!(double, f64, block_f64);
