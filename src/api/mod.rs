//! The public interface, where the languages meet the engines.

#[cfg(feature = "arrow")]
mod arrow;
mod batch;
mod column_names;
mod compare;
mod compiler;
mod derivative;
#[cfg(any(feature = "capi", feature = "python"))]
pub(crate) mod doubles;
mod execution;
mod explain;
mod formula;
mod function;
mod wrong_dialect;

pub use batch::Batch;
pub use column_names::ColumnNames;
pub use compare::{Comparison, Difference};
pub use compiler::{Compiler, Engine};
pub use execution::{Execution, Fallback};
pub use explain::View;
pub use formula::Formula;
pub use function::{Arguments, Function};
