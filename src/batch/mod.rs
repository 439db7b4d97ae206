//! Evaluation of many rows.
//!
//! A `column` describes the host's data where it lies: an `array` of values, which may be `strided` by a
//! `layout`, in chunks, or a dictionary, and another array for its nulls. A `target` describes where
//! results go. Rows are shared out among threads in *chunks*, and a chunk is worked through in *blocks*
//! that stay in the cache. From the outside in:
//!
//! - `binding` matches columns with inputs, and picks the `variant` of the formula to run. Nulls become
//!   Boolean columns like any other, and `precompute` takes out the work that rows would repeat.
//! - `job` deals out the chunks to the `pool` and merges what they report, in order, so that neither a
//!   result nor the first error depends on the number of threads.
//! - `worker` cuts a chunk into blocks, filters each, and writes its results or adds them to a `summary`.
//! - `evaluator` takes one formula through a block: a `reader` borrows or `gather`s each column, one of
//!   its two `runners` runs a `plan` of native kernels and interpreted steps, and `single_rows` sees to the
//!   rows that fail or that the plan leaves in doubt.

mod array;
mod binding;
mod column;
pub(crate) mod decimals;
mod evaluator;
mod failures;
mod flags;
mod gather;
mod groups;
mod job;
mod layout;
mod outcome;
mod owned;
mod plan;
mod pool;
mod precompute;
mod reader;
mod row_set;
mod runner;
mod runners;
mod single_rows;
mod strided;
mod summary;
mod target;
mod texts;
mod totals;
mod variant;
mod worker;

pub(crate) use binding::Source;
pub use column::Column;
pub(crate) use groups::Groups;
pub(crate) use job::Job;
pub use job::OnError;
pub use outcome::Outcome;
pub(crate) use owned::OwnedColumn;
pub(crate) use plan::Plan;
pub use summary::{Reduction, Summary};
pub use target::ColumnMut;
pub(crate) use variant::{Batchable, Cache};

/// What the shells describe their hosts' data with.
#[allow(unused_imports, reason = "each shell needs only some")]
pub(crate) mod parts {
    pub(crate) use super::array::{Array, NullKeys};
    pub(crate) use super::column::Typing;
    pub(crate) use super::job::CHUNK;
    pub(crate) use super::layout::Layout;
    pub(crate) use super::strided::{Encoding, Strided};
    pub(crate) use super::texts::Texts;
}
