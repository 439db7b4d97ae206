//! Where a table goes. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;

use super::draft::Draft;

/// Parquet's writer hands over a few kilobytes at a time.
const BUFFER_BYTES: usize = 256 << 10;
/// As many as Linux follows.
const MAX_LINKS: usize = 40;
/// On tables this is several times as fast as gzip's usual 6, for a few percent of size.
const GZIP_LEVEL: u32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Codec {
    Gzip,
    Zstd,
}

/// A destination. Dropped without [`Output::commit`], it leaves an earlier file as it was.
#[derive(Default)]
pub enum Output {
    Plain(BufWriter<Target>),
    Gzip(GzEncoder<Target>),
    Zstd(zstd::Encoder<'static, Target>),
    #[default]
    Closed,
}

pub enum Target {
    /// Standard output, a device or a pipe, which must be written and not replaced.
    Stream(Box<dyn Write + Send>),
    File(Draft),
}

impl Output {
    /// Writes to the file at `path`, or else to standard output.
    pub fn create(path: Option<&Path>, codec: Option<Codec>) -> io::Result<Self> {
        let target = path.map_or_else(|| Ok(Target::stream(io::stdout())), Target::open)?;
        Ok(match codec {
            None => Self::Plain(BufWriter::with_capacity(BUFFER_BYTES, target)),
            Some(Codec::Gzip) => {
                Self::Gzip(GzEncoder::new(target, flate2::Compression::new(GZIP_LEVEL)))
            }
            Some(Codec::Zstd) => {
                let mut encoder = zstd::Encoder::new(target, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    /// Ends the output, and puts its file in place.
    pub fn commit(&mut self) -> io::Result<()> {
        let target = match std::mem::take(self) {
            Self::Plain(buffered) => buffered.into_inner().map_err(|error| error.into_error())?,
            Self::Gzip(encoder) => encoder.finish()?,
            Self::Zstd(encoder) => encoder.finish()?,
            Self::Closed => return Ok(()),
        };
        match target {
            Target::Stream(mut stream) => stream.flush(),
            Target::File(draft) => draft.publish(),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(buffered) => buffered.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
            Self::Zstd(encoder) => encoder.write(bytes),
            Self::Closed => Ok(0),
        }
    }

    /// A compressor keeps what it holds, since it would have to end its block early.
    fn flush(&mut self) -> io::Result<()> {
        if let Self::Plain(buffered) = self { buffered.flush() } else { Ok(()) }
    }
}

impl Target {
    fn stream(stream: impl Write + Send + 'static) -> Self {
        Self::Stream(Box::new(stream))
    }

    fn open(path: &Path) -> io::Result<Self> {
        // Windows has devices, such as `NUL`, that have no metadata.
        let is_missing = |error: io::Error| error.kind() == io::ErrorKind::NotFound;
        let path = follow_links(path)?;
        match descriptor(&path) {
            Some(1) => return Ok(Self::stream(io::stdout())),
            Some(2) => return Ok(Self::stream(io::stderr())),
            Some(_) => return File::options().append(true).open(path).map(Self::stream),
            None if fs::metadata(&path).is_err_and(is_missing) => {
                return Draft::new(path).map(Self::File);
            }
            None => {}
        }
        // This also refuses a file that is protected against writing.
        let opened = File::options().write(true).open(&path)?;
        match opened.metadata() {
            Ok(earlier) if earlier.is_file() => Draft::replacing(path, &earlier).map(Self::File),
            _ => Ok(Self::stream(opened)),
        }
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => stream.write(bytes),
            Self::File(draft) => draft.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.flush(),
            Self::File(draft) => draft.flush(),
        }
    }
}

/// What a chain of symbolic links ends in, whether or not it exists. The links stay as they are.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(next) if descriptor(&path).is_none() => path.set_file_name(next),
            _ => break,
        }
    }
    Ok(path)
}

/// The number of the open file that a path such as `/dev/fd/1` stands for. Whoever opened that file
/// has decided whether to empty it.
fn descriptor(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = path.parent()?.canonicalize().ok()?;
    (folder == Path::new("/dev/fd").canonicalize().ok()?).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_replaced_only_on_commit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        fs::write(&path, "old").unwrap();
        for (commits, expected) in [(false, "old"), (true, "new")] {
            let mut output = Output::create(Some(&path), None).unwrap();
            output.write_all(b"new").unwrap();
            if commits {
                output.commit().unwrap();
            }
            drop(output);
            assert_eq!(fs::read_to_string(&path).unwrap(), expected);
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}
