//! The interpreter: the reference for every other engine, and the fallback for what they cannot do.

mod machine;
pub(crate) mod ops;

pub(crate) use machine::{Env, Machine};
