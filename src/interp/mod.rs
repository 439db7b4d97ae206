//! The interpreter: the reference for every other engine, and the fallback for what they cannot do.
//!
//! `ops` defines the operations. `machine` runs them for one row, `nulls` for a row with missing
//! inputs, and `block` runs one of them for many rows.

pub(crate) mod block;
mod machine;
mod nulls;
pub(crate) mod ops;

pub(crate) use machine::{Env, Machine};
