//! Opens a file or a pipe, and unpacks it if it is compressed.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use indicatif::ProgressBar;

/// A table's bytes, of which the first few have been read.
pub struct Input {
    start: Vec<u8>,
    rest: Box<dyn Read>,
    /// The file, if it holds these very bytes.
    file: Option<File>,
}

impl Input {
    /// Opens the file at `path`, or else standard input. `bar` counts the bytes that are read.
    pub fn open(path: Option<&Path>, bar: &ProgressBar) -> io::Result<Self> {
        let Some(path) = path else {
            return Self::peek(bar.wrap_read(io::stdin()), None)?.unpack();
        };
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let regular = metadata.is_file().then(|| file.try_clone()).transpose()?;
        if metadata.is_file() {
            bar.set_length(metadata.len());
        }
        Self::peek(bar.wrap_read(file), regular)?.unpack()
    }

    pub fn starts_with(&self, signature: &[u8]) -> bool {
        self.start.starts_with(signature)
    }

    pub fn into_stream(self) -> Box<dyn Read> {
        Box::new(Cursor::new(self.start).chain(self.rest))
    }

    /// For a format that is read from its end. A pipe is first copied to disk.
    pub fn into_file(mut self) -> io::Result<File> {
        let mut file = match self.file.take() {
            Some(file) => file,
            None => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut self.into_stream(), &mut copy)?;
                copy
            }
        };
        file.rewind().and(Ok(file))
    }

    fn peek(mut stream: impl Read + 'static, file: Option<File>) -> io::Result<Self> {
        let mut start = Vec::new();
        stream.by_ref().take(8).read_to_end(&mut start)?;
        Ok(Self { start, rest: Box::new(stream), file })
    }

    fn unpack(self) -> io::Result<Self> {
        match self.start[..] {
            [0x1F, 0x8B, ..] => Self::peek(MultiGzDecoder::new(self.into_stream()), None),
            // A zstd stream may start with a frame that holds no data.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Self::peek(zstd::Decoder::new(self.into_stream())?, None)
            }
            _ => Ok(self),
        }
    }
}
