//! Streams a table of any format through a formula.
//!
//! ```text
//! source -> piece -+-> rows -> inputs -> job -> encoder -+-> sink
//!                  +-- a piece at a time on each thread --+
//! ```
//!
//! Before that, `bind` finds the columns that the formulas name, and `plan` those that are written.
//!
//! A table is cut into pieces by its content alone, and their products are consumed in order. So
//! the output, a sum's bits and the first error are the same on any number of threads.

mod advice;
mod bind;
mod convert;
mod encode;
mod inputs;
mod job;
mod lookup;
mod parallel;
mod plan;
mod print;
mod progress;
mod shape;
mod sink;
mod source;
mod text_use;

pub use bind::Binder;
pub use job::{Evaluated, Job, Tally};
pub use lookup::Lookup;
pub use plan::Plan;
pub use shape::{Rows, Shape};
pub use sink::Sink;
pub use source::Source;
