//! Evaluation of many rows.
//!
//! Rows are shared out among threads in *chunks*, and a chunk is worked through in *blocks* that
//! stay in the cache. From the outside in:
//!
//! - `job` deals out the chunks and merges what they report, in order, so that neither a result nor
//!   the first error depends on the number of threads.
//! - `worker` cuts a chunk into blocks. While they are clean and need no copying, it only runs the plan.
//! - `evaluator` takes one formula through any other block: `staging` finds or makes its columns,
//!   `triage` picks the plan that computes them, and `settle` sees to the rows that are null, that fail,
//!   or that the plan leaves in doubt.
//! - `runner` runs a `plan`: native kernels, and between them what is interpreted a block at a time.

mod binding;
mod column;
mod evaluator;
mod job;
mod outcome;
mod owned;
mod plan;
mod row_set;
mod runner;
mod settle;
mod staging;
mod summary;
mod triage;
mod usage;
mod worker;

pub(crate) use binding::{Batchable, Source};
pub use column::{Column, ColumnMut};
pub(crate) use job::Job;
pub use job::OnError;
pub use outcome::Outcome;
pub(crate) use owned::OwnedColumn;
pub(crate) use plan::{Plan, Plans};
pub use summary::{Reduction, Summary};
