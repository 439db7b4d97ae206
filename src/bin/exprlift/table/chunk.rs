//! Cuts a stream of text into pieces that hold whole records.

use std::io::Read;

use super::decode::{BLOCK_BYTES, Decoder};
use super::error::TableError;
use super::layout::Layout;
use super::split::{count_lines, next_line, whole_records_len};

/// The bound that keeps memory flat when a quote is never closed.
const MAX_RECORD_BYTES: usize = 4 << 20;

/// Some whole records. Where a chunk ends depends on the file alone.
#[derive(Clone, Debug, Default)]
pub struct Chunk {
    pub(super) text: String,
    pub(super) first_line: u64,
}

pub struct Chunker<R> {
    decoder: Decoder<R>,
    /// Text that is decoded and not yet handed out.
    pending: String,
    /// The line on which `pending` starts.
    line: u64,
    footer_lines: usize,
    /// A fault that waits until the records before it are handed out.
    fault: Option<TableError>,
}

impl<R: Read> Chunker<R> {
    pub fn new(decoder: Decoder<R>, footer_lines: usize) -> Self {
        Self { decoder, pending: String::new(), line: 1, footer_lines, fault: None }
    }

    pub fn decoder(&self) -> &Decoder<R> {
        &self.decoder
    }

    /// The first lines of the stream: a block, or more if that does not reach `wanted` lines.
    pub fn peek_lines(&mut self, wanted: u64) -> Result<&str, TableError> {
        while self.can_read() && count_lines(self.above_footer().as_bytes()) < wanted {
            self.read_block();
        }
        let text = self.above_footer();
        if self.is_complete() {
            return Ok(text);
        }
        let text = text.strip_suffix('\r').unwrap_or(text);
        match text.rfind(['\n', '\r']) {
            Some(last) => Ok(&self.pending[..next_line(text.as_bytes(), last)]),
            None => Err(self.obstacle()),
        }
    }

    /// Takes `len` bytes off the front of what was read.
    pub fn take(&mut self, len: usize) -> Chunk {
        let mut rest = String::with_capacity(self.pending.len() - len + BLOCK_BYTES);
        rest.push_str(&self.pending[len..]);
        let mut text = std::mem::replace(&mut self.pending, rest);
        text.truncate(len);
        let first_line = self.line;
        self.line += count_lines(text.as_bytes());
        Chunk { text, first_line }
    }

    pub fn next_chunk(&mut self, layout: &Layout) -> Result<Option<Chunk>, TableError> {
        loop {
            let text = self.above_footer();
            let len = if self.is_complete() {
                text.len()
            } else {
                whole_records_len(text.as_bytes(), layout.delimiter, |at| {
                    layout.is_remark(text, at)
                })
            };
            if len > 0 {
                return Ok(Some(self.take(len)));
            } else if self.is_complete() {
                return Ok(None);
            } else if !self.can_read() {
                return Err(self.obstacle());
            }
            self.read_block();
        }
    }

    /// The pending text without its last lines, which are the footer if the stream ends there.
    fn above_footer(&self) -> &str {
        let mut text = self.pending.as_str();
        for _ in 0..self.footer_lines.min(text.len()) {
            text = &text[..text.trim_end().rfind(['\n', '\r']).map_or(0, |last| last + 1)];
        }
        text
    }

    fn is_complete(&self) -> bool {
        self.decoder.has_ended() && self.fault.is_none()
    }

    fn can_read(&self) -> bool {
        !self.decoder.has_ended() && self.fault.is_none() && self.pending.len() <= MAX_RECORD_BYTES
    }

    fn read_block(&mut self) {
        if let Err(error) = self.decoder.read_block(&mut self.pending) {
            self.fault = Some(error.at(self.line + count_lines(self.pending.as_bytes())));
        }
        // DOS marks the end of a file with Ctrl-Z.
        if self.decoder.has_ended() {
            self.pending.truncate(self.pending.trim_end_matches('\u{1A}').len());
        }
    }

    /// Why no more can be read, although the stream is not complete.
    fn obstacle(&self) -> TableError {
        self.fault.clone().unwrap_or_else(|| {
            TableError::new(format!("the row is longer than {} MiB", MAX_RECORD_BYTES >> 20))
                .at(self.line)
                .remedy("look for a quote that is never closed")
        })
    }
}
