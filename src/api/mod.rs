//! The public interface, where the languages meet the engines.

mod compiler;
mod execution;
mod explain;
mod formula;

pub use compiler::{Compiler, Engine};
pub use execution::{Execution, Fallback};
pub use explain::View;
pub use formula::Formula;
