//! The Arrow PyCapsule interface, in both directions.

mod export;
mod import;

pub(super) use export::ArrowArray;
pub(super) use import::{ArrowColumn, ArrowSource};
