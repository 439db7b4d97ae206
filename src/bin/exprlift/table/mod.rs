//! Tables in text, as people and programs save them.
//!
//! ```text
//! bytes -> decode -> head -> chunk -> records -> cell      write
//! ```
//!
//! One thread decodes the stream, works out its [`Layout`] from the first lines, and cuts the rest
//! into chunks of whole records. Any thread can then split a chunk, read its cells and write its
//! rows. Cells are spans of the chunk, so a column that nobody reads is copied and never parsed.
//!
//! This module knows neither formulas nor the rest of the program.

mod amount;
pub mod cell;
mod chunk;
mod decode;
mod error;
mod guess;
mod head;
mod infer;
mod layout;
mod options;
mod reader;
mod records;
mod sample;
mod split;
mod units;
pub mod write;

pub use chunk::Chunk;
pub use decode::Charset;
pub use error::{TableError, excerpt};
pub use infer::{Content, Profile};
pub use layout::Layout;
pub use options::Options;
pub use reader::Reader;
pub use records::{Doubts, Records};
pub use split::Delimiter;

#[cfg(test)]
mod tests;
