//! Where a table goes. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Stdout, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;

/// A destination. Dropped without [`Output::commit`], it leaves an earlier file as it was.
pub enum Output {
    Stdout(Stdout),
    /// A device or a named pipe, which must be written and not replaced.
    Stream(File),
    File(AtomicWriteFile),
}

impl Output {
    pub fn create(path: &Path) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(found) if !found.is_file() => {
                File::options().write(true).open(path).map(Self::Stream)
            }
            // A link keeps pointing at the file, and the file is what is replaced.
            Ok(_) => AtomicWriteFile::open(path.canonicalize()?).map(Self::File),
            Err(_) => AtomicWriteFile::open(path).map(Self::File),
        }
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        match self {
            Self::File(file) => file.commit(),
            Self::Stdout(_) | Self::Stream(_) => Ok(()),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(stdout) => stdout,
            Self::Stream(stream) => stream,
            Self::File(file) => file,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
