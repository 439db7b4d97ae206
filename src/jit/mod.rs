//! Native code.
//!
//! The JIT compiles [`Kernel`]s: screened bodies that make no calls, except to `math`. A kernel computes
//! its results and tells whether an alarm went off, as one does if it runs out of steps. Strings, host
//! functions and the details of errors all stay outside it, so nothing can unwind through generated code.
//!
//! `cranelift` compiles any kernel for either CPU. Its vectors stop at 128 bits, so on x86-64 `avx`
//! takes the loops that it has the instructions for.

mod avx;
mod code;
mod cranelift;
mod memory;
mod target;
#[cfg(test)]
mod tests;
mod vector_math;

use crate::error::Result;
use crate::ir::{Body, Word};
pub(crate) use code::{Code, is_available, kernel_fn, probe};
pub use target::Cpu;
pub(crate) use target::Target;

/// Loops take a multiple of this many rows, so that they need no tail.
pub(crate) const TILE: usize = 64;

/// A kernel has at most this many instructions before screening. Longer bodies are cut up, which
/// keeps the time to compile in step with their length.
pub(crate) const KERNEL_SIZE: usize = 256;

/// A loop cannot be cut up. One with more instructions than this is left to the interpreter.
pub(crate) const LONGEST_LOOP: usize = 16 << 10;

/// The most rows that go through a kernel's loops together. Each needs local memory of its own.
pub(crate) const MOST_LANES: usize = 32;

/// A kernel that [sums](Streams::are_summed) adds up this many rows in [`MOST_LANES`] lanes.
pub(crate) const SUMMED_ROWS: usize = 16 * MOST_LANES;

/// The bits of a row's number that tell it from the others of its lane in such a sum.
const PLACE_IN_LANE: usize = SUMMED_ROWS - MOST_LANES;

/// Adding this to a whole number under 2^51 leaves it, in two's complement, in the low bits.
const ALIGNER: f64 = 1.5 * (1u64 << 52) as f64;

/// One function to compile.
pub(crate) struct Kernel {
    pub body: Body,
    pub shape: Shape,
}

/// How a kernel is called, in the convention of [`kernel_fn`]. `tables` points to the elements of all tables.
pub(crate) enum Shape {
    /// `fn(saved: *mut Word, params...) -> Reply`, for one row, with the address of the tables
    /// built in. A float is passed as itself, and anything else as a word. On an alarm the kernel
    /// writes its parameters to `saved`, which spares every call the cost of keeping them.
    Registers { tables: usize, steps: u64 },
    /// `fn(frame: *mut Word, tables, steps: *mut i64) -> bool`, for one row, with the places in the frame.
    /// Unless an alarm goes off, it takes from the steps that are left. If they run out, it writes there
    /// the complement of the number of the loop, among those that count steps.
    Frame { params: Vec<usize>, results: Vec<usize>, locals: usize },
    /// `fn(columns: *const *mut u8, tables, rows: usize, steps: u64) -> bool`. Rows that go through its
    /// loops together have those steps between them, and it returns at once if they run out.
    Loop(Streams),
}

/// The places of a loop among the columns.
pub(crate) struct Streams {
    pub params: Vec<Stream>,
    pub results: Vec<usize>,
    /// Whether the results, which must be doubles, are added up and not stored. Each [`SUMMED_ROWS`] rows of
    /// a column go to the first [`MOST_LANES`] of those rows: row 32 to row 0, row 33 to row 1, and so on.
    pub are_summed: bool,
    /// The column with local memory for [`MOST_LANES`] rows. If none is needed, any column will do.
    pub locals: usize,
    /// Whether it may raise the alarm for what is only rare, such as the sine of a huge angle.
    pub may_give_up: bool,
}

/// What a kernel of the shape `Registers` gives. It fits two registers.
#[repr(C)]
pub(crate) struct Reply<T> {
    pub value: T,
    pub alarm: u64,
}

/// A column that a loop reads.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Stream {
    pub column: usize,
    /// Whether all its rows are equal, so that the first tile can stand for them.
    pub is_uniform: bool,
}

impl Kernel {
    /// For a kernel of one row, a word for each instruction, with the constants filled in. From memory a
    /// float can be an operand, whereas Cranelift would build it in an integer register and move it over.
    fn pool(&self) -> Box<[Word]> {
        match self.shape {
            Shape::Loop(_) => Box::default(),
            _ => {
                self.body.iter().map(|(value, _)| self.body.constant(value).unwrap_or(0)).collect()
            }
        }
    }

    /// The code refers to `pool`, which must be the kernel's and must stay where it is.
    fn machine_code(&self, pool: &[Word], target: &Target) -> Result<Vec<u8>> {
        match self.as_wide_loop(target) {
            Some(instructions) => Ok(instructions.encode()),
            None => cranelift::machine_code(self, pool, target),
        }
    }

    /// The code for `target`, as text.
    pub fn assembly(&self, target: &Target) -> Result<String> {
        match self.as_wide_loop(target) {
            Some(instructions) => Ok(instructions.to_string()),
            None => cranelift::assembly(self, target),
        }
    }

    /// What Cranelift is given for `target`, as text.
    pub fn clif(&self, target: &Target) -> String {
        cranelift::clif(self, target)
    }

    fn as_wide_loop(&self, target: &Target) -> Option<avx::Loop> {
        match &self.shape {
            Shape::Loop(streams) => avx::compile(&self.body, streams, target.wide_loops?),
            _ => None,
        }
    }
}
