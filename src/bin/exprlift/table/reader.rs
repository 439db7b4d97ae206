//! Opens a table, and hands out its rows in chunks.

use std::io::Read;

use super::chunk::{Chunk, Chunker};
use super::decode::Decoder;
use super::error::TableError;
use super::head::{self, Head};
use super::infer::{self, Profile};
use super::layout::Layout;
use super::options::Options;
use super::records::Records;

/// An open table.
pub struct Reader<R> {
    chunker: Chunker<R>,
    head: Head,
    profiles: Vec<Profile>,
    /// The chunk that was read to profile the columns.
    first: Option<Chunk>,
}

impl<R: Read> Reader<R> {
    pub fn open(input: R, options: Options) -> Result<Self, TableError> {
        let mut chunker = Chunker::new(Decoder::new(input, options.encoding), options.footer_lines);
        let sample = chunker.peek_lines(options.header_line.unwrap_or(0).saturating_add(3))?;
        let head = head::find(sample, &options)?;
        chunker.take(head.len);
        let first = chunker.next_chunk(&head.layout)?;
        let rows = first.clone().unwrap_or_default();
        let sample = Records::split(rows, &head.layout);
        let profiles = infer::profiles(&sample, &head.layout, options.decimal);
        Ok(Self { chunker, head, profiles, first })
    }

    pub fn layout(&self) -> &Layout {
        &self.head.layout
    }

    /// The line of the header, or 0 if there is none.
    pub fn header_line(&self) -> u64 {
        self.head.header_line
    }

    /// A profile for each column.
    pub fn profiles(&self) -> &[Profile] {
        &self.profiles
    }

    pub fn next_chunk(&mut self) -> Result<Option<Chunk>, TableError> {
        match self.first.take() {
            Some(chunk) => Ok(Some(chunk)),
            None => self.chunker.next_chunk(&self.head.layout),
        }
    }

    /// The guesses made so far that the user should hear of.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.head.notes.clone();
        if self.chunker.decoder().assumed_windows_1252() {
            let note =
                "the text is not UTF-8, and is read as Windows-1252; --encoding names another";
            notes.push(note.to_owned());
        }
        notes
    }
}
