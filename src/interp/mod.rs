//! The interpreter: the reference for every other engine, and the fallback for what they cannot do.
//!
//! `ops` defines the operations. `machine` runs them for one row, and `block` runs one of them for
//! many rows.

pub(crate) mod block;
mod machine;
pub(crate) mod ops;

pub(crate) use machine::{Env, Machine};
