//! Opens a table, and hands out its rows in chunks.

use std::io::Read;

use encoding_rs::Encoding;

use super::cell::Mark;
use super::chunk::{Chunk, Chunker};
use super::decode::Decoder;
use super::error::TableError;
use super::infer::{self, Profile};
use super::layout::{self, Head, Layout};
use super::records::Records;

/// What the user says about a table. The rest is worked out from its first rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub encoding: Option<&'static Encoding>,
    /// A tab or an ASCII punctuation mark other than the quote.
    pub delimiter: Option<u8>,
    pub decimal: Option<Mark>,
    /// The line of the header, counted from 1. With 0 there is none, and the columns are c1, c2...
    pub header_line: Option<u64>,
}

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
        let mut chunker = Chunker::new(Decoder::new(input, options.encoding));
        let sample = chunker.peek_lines(options.header_line.unwrap_or(0).saturating_add(3))?;
        let head = layout::find(sample, options.delimiter, options.header_line)?;
        chunker.take(head.len);
        let first = chunker.next_chunk(head.layout.delimiter)?;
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
            None => self.chunker.next_chunk(self.head.layout.delimiter),
        }
    }

    /// The guesses made so far that the user should hear of.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.head.skips_title {
            notes.push(format!(
                "line {} is taken as the header, and the text above it is left out; \
                 --header-line names another",
                self.head.header_line
            ));
        }
        if self.chunker.decoder().assumed_windows_1252() {
            let note =
                "the text is not UTF-8, and is read as Windows-1252; --encoding names another";
            notes.push(note.to_owned());
        }
        notes
    }
}
