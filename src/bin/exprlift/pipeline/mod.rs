//! Streams a table of any format through a formula.
//!
//! ```text
//! source -> piece -+-> rows -> inputs -> job -> encoder -+-> sink
//!                  +-- a piece at a time on each thread --+
//! ```
//!
//! A table is cut into pieces by its content alone, and their products are consumed in order. So
//! the output, a sum's bits and the first error are the same on any number of threads.

mod bind;
mod convert;
mod encode;
mod inputs;
mod job;
mod parallel;
mod progress;
mod shape;
mod sink;
mod source;

pub use bind::Binder;
pub use job::{Job, Tally};
pub use parallel::map_in_order;
pub use shape::{Piece, Rows, Shape};
pub use sink::Sink;
pub use source::Source;
