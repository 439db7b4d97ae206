//! `exprlift._native`, the compiled half of the Python package. It uses only the crate's public API.
//!
//! The package's own source, in `exprlift/`, finds a formula's inputs in frames and brings arrays to
//! one shape and layout. This half takes such columns, compiles for their types, and runs without the
//! GIL. A `dict` of plain arrays and scalars needs no preparing, and comes straight here.

mod arrow;
mod buffer;
mod error;
mod evaluation;
mod operand;
mod program;
mod scalar;
mod variants;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::arrow::{ArrowColumn, ArrowSource};
    #[pymodule_export]
    use super::program::Program;
    #[pymodule_export]
    use super::variants::note_fork;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
