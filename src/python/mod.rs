//! `exprlift._native`, the compiled half of the Python package.
//!
//! It takes `inputs` as `operand`s, broadcasts them to a `grid`, compiles a `variant` for their types, and
//! runs the `evaluation` without the GIL. No array is copied: each is described to the batch as it lies.
//! The package's own source, in `exprlift/`, only knows other libraries: where a frame keeps a column, and
//! where a column keeps its values and its mask.

mod arrow;
mod error;
mod evaluation;
mod grid;
mod inputs;
mod integrand;
mod ndarray;
mod operand;
mod options;
mod program;
mod reductions;
mod results;
mod scalar;
mod scalar_call;
mod variables;
mod variants;
mod warnings;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::arrow::{ArrowArray, ArrowColumn, ArrowSource};
    #[pymodule_export]
    use super::integrand::integrand;
    #[pymodule_export]
    use super::program::Program;
    #[pymodule_export]
    use super::variants::note_fork;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
