//! CSV and TSV as people save them.
//!
//! ```text
//! bytes -> decode -> layout -> chunk -> records -> cell      write -> output
//! ```
//!
//! One thread decodes the stream and cuts it into chunks of whole records. Any thread can then
//! split a chunk, read its cells and write its rows. Cells are spans of the chunk, so a column
//! that nobody reads is copied and never parsed.
//!
//! This module knows neither formulas nor the rest of the program.

pub mod cell;
mod chunk;
mod decode;
mod error;
mod infer;
mod layout;
pub mod names;
mod output;
mod reader;
mod records;
mod split;
pub mod write;

pub use chunk::Chunk;
pub use error::TableError;
pub use infer::{Content, Profile};
pub use layout::Layout;
pub use output::Output;
pub use reader::{Options, Reader};
pub use records::Records;

#[cfg(test)]
mod tests;
