//! Bytes that several threads can read at once, and a place for pages that wait to be written.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::column::page_store::{PageKey, PageStore, PageStoreArgs, PageStoreFactory};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use tempfile::{SpooledData, SpooledTempFile};

/// What the new chunks of one row group may take in memory. The rest waits in a temporary file.
pub const SPOOL_BYTES: usize = 12 << 20;
/// Enough for most page headers.
const HEADER_BYTES: usize = 512;
const COPY_BYTES: usize = 128 << 10;

/// The clones of a `File` share their position, so the crate's own reader for it is not for threads.
#[derive(Clone)]
pub struct Storage {
    place: Place,
    len: u64,
    read_ahead: usize,
}

#[derive(Clone)]
enum Place {
    File(Arc<File>),
    Memory(Bytes),
}

impl Storage {
    pub fn file(file: File) -> io::Result<Self> {
        let len = file.metadata()?.len();
        Ok(Self { place: Place::File(file.into()), len, read_ahead: HEADER_BYTES })
    }

    pub fn spooled(spool: SpooledTempFile) -> io::Result<Self> {
        match spool.into_inner() {
            SpooledData::OnDisk(file) => Self::file(file),
            SpooledData::InMemory(cursor) => {
                let len = cursor.get_ref().len() as u64;
                Ok(Self { place: Place::Memory(cursor.into_inner().into()), len, read_ahead: 0 })
            }
        }
    }

    /// The same bytes, for a reader that goes through `len` of them from start to end.
    pub fn for_copying(&self, len: usize) -> Self {
        Self { read_ahead: len.min(COPY_BYTES), ..self.clone() }
    }

    pub fn range(&self, range: Range<u64>) -> Result<Bytes> {
        self.get_bytes(range.start, range.end.saturating_sub(range.start) as usize)
    }
}

impl Length for Storage {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Storage {
    type T = Box<dyn Read + Send>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(match &self.place {
            Place::Memory(bytes) => Box::new(bytes.get_read(start)?),
            Place::File(file) => {
                let cursor = FileCursor { file: file.clone(), position: start };
                Box::new(BufReader::with_capacity(self.read_ahead, cursor))
            }
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.len {
            return Err(ParquetError::EOF("the file is cut short".to_owned()));
        }
        match &self.place {
            Place::Memory(bytes) => bytes.get_bytes(start, length),
            Place::File(file) => {
                let mut bytes = vec![0; length];
                FileCursor { file: file.clone(), position: start }.read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }
}

struct FileCursor {
    file: Arc<File>,
    position: u64,
}

impl Read for FileCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, self.position)?;
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, self.position)?;
        self.position += read as u64;
        Ok(read)
    }
}

/// Gives each new chunk a spool that holds this many bytes in memory.
#[derive(Debug)]
pub struct Spools(pub usize);

impl PageStoreFactory for Spools {
    fn create(&self, _: &PageStoreArgs) -> Result<Box<dyn PageStore>> {
        Ok(Box::new(Pages { spool: SpooledTempFile::new(self.0), places: Vec::new() }))
    }
}

struct Pages {
    spool: SpooledTempFile,
    /// The start and the length of each.
    places: Vec<(u64, usize)>,
}

impl PageStore for Pages {
    fn put(&mut self, page: Bytes) -> Result<PageKey> {
        self.places.push((self.spool.seek(SeekFrom::End(0))?, page.len()));
        self.spool.write_all(&page)?;
        Ok(PageKey::new(self.places.len() as u64 - 1))
    }

    fn take(&mut self, key: PageKey) -> Result<Bytes> {
        let (start, len) = self.places[key.get() as usize];
        let mut page = vec![0; len];
        self.spool.seek(SeekFrom::Start(start))?;
        self.spool.read_exact(&mut page)?;
        Ok(page.into())
    }
}
