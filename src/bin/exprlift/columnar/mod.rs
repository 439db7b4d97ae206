//! Parquet and Arrow: reading what is needed, and writing the rest back as it was.
//!
//! A Parquet file is a list of *row groups*, each with a *chunk* for every *leaf*: a plain column,
//! or one of the plain parts of a nested column. Row groups are read independently, on any thread.
//!
//! Arrow has no equal for some of Parquet's types, so from Parquet to Parquet the columns never go
//! through Arrow. Their chunks are copied as bytes or, under a filter, value by value.
//!
//! This module knows nothing of formulas.

mod chunk;
mod dataset;
mod decode;
mod folder;
pub mod footer;
mod part;
mod splice;
mod storage;
mod thrift;
pub mod types;
mod writer;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

pub use dataset::Dataset;
pub use decode::{BATCH_ROWS, Cut, Span};
pub use splice::{RowGroup, Splicer};
pub use writer::parquet_writer;

use crate::failure::{Problem, Result};

/// The readers of Arrow and Parquet panic on some corrupt files. That becomes a quiet error.
pub fn unless_corrupt<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_READING.get() {
                report(panic);
            }
        }));
    });
    let was_reading = IS_READING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_READING.set(was_reading);
    outcome.unwrap_or_else(|_| Err(Problem::new("data", "the file is corrupt").into()))
}
