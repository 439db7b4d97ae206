//! The bytes that come in and go out: files, pipes and their compression.

mod draft;
mod input;
mod output;

pub use input::Input;
pub use output::{Codec, Output};
