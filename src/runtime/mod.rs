//! What evaluation needs beyond arithmetic: words, the store of strings, and routines.
//!
//! Every value is one 64-bit [`Word`], so frames, columns and calls need no tags. What does not fit
//! a word lives in the [`Store`], and the word is its handle. Whatever is not a machine operation is
//! a [`Routine`]: a described Rust function that the interpreter calls. The ones that several
//! languages share are here, and a dialect defines its own beside its other rules.

mod block;
pub(crate) mod decimal;
mod host;
pub(crate) mod memory;
pub(crate) mod number;
mod routine;
mod scan;
mod store;
pub(crate) mod text;
mod word;

pub(crate) use block::{Block, vectorised};
pub(crate) use host::Host;
pub use host::{HostFunction, HostValue};
pub(crate) use routine::{Call, Effect, Routine, SAME_OBJECT};
pub(crate) use store::Store;
pub(crate) use word::{Bits, Ty, Word};
