//! Opens a table, tells its format by its first bytes, and cuts it into pieces.

use std::fs::File;
use std::io::{self, BufReader, Cursor, IsTerminal, Read, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::progress::Progress;
use super::shape::{Piece, Shape};
use crate::args::{Format, Reading};
use crate::failure::{Failure, Problem, Result};
use crate::report;
use crate::table::{self, Options};

const PIECE_ROWS: usize = 8192;

const SIGNATURES: [(&[u8], Format); 3] = [
    // The last byte starts the Thrift struct of a page or of the footer, and no header has it.
    (b"PAR1\x15", Format::Parquet),
    (b"ARROW1\0", Format::Arrow),
    (b"\xFF\xFF\xFF\xFF", Format::Arrows),
];

/// The pieces of a table. They end after the first error.
pub struct Source {
    reader: Reader,
    progress: Progress,
    quiet: bool,
    has_failed: bool,
    notes_told: usize,
}

enum Reader {
    Text(Box<table::Reader<Box<dyn Read>>>),
    Columnar(Batches),
}

impl Source {
    /// Opens the file at `path`, or standard input.
    pub fn open(path: Option<&Path>, reading: &Reading, quiet: bool) -> Result<(Shape, Self)> {
        let progress = Progress::new(quiet);
        let input = match path.filter(|&path| path != "-") {
            Some(path) => Input::file(path).map_err(|error| Failure::in_file(path, &error))?,
            None if path.is_none() && io::stdin().is_terminal() => {
                return Err(Failure::usage("give a table, or - to type one"));
            }
            None => Input::stream(io::stdin())?,
        };
        if let Stream::File(file) = &input.rest {
            progress.bar.set_length(file.metadata()?.len());
        }
        let (shape, reader) = match input.format() {
            None => open_text(Box::new(progress.bar.wrap_read(input.into_stream())), reading)?,
            Some(format) => {
                let batches = unless_corrupt(|| Batches::open(input, format, &progress))?;
                (Shape::columnar(batches.rest.schema(), format), Reader::Columnar(batches))
            }
        };
        let mut source = Self { reader, progress, quiet, has_failed: false, notes_told: 0 };
        source.tell_notes();
        Ok((shape, source))
    }

    /// Keeps the progress bar from mixing with rows that go to the same terminal.
    pub fn share_terminal_with_stdout(&mut self) {
        self.progress.is_due &= !io::stdout().is_terminal();
    }

    /// Takes the progress bar away, and tells what is still untold of how the table was read.
    pub fn finish(mut self, empty_rows: u64) {
        self.progress.bar.finish_and_clear();
        self.tell_notes();
        if empty_rows > 0 && !self.quiet {
            report::note(&format!("left out {}", report::count(empty_rows, "empty row")));
        }
    }

    fn tell_notes(&mut self) {
        if let (Reader::Text(reader), false) = (&self.reader, self.quiet) {
            let notes = reader.notes();
            notes[self.notes_told..].iter().for_each(|note| report::note(note));
            self.notes_told = notes.len();
        }
    }
}

impl Iterator for Source {
    type Item = Result<Piece>;

    fn next(&mut self) -> Option<Result<Piece>> {
        self.progress.show_if_due();
        let piece = match &mut self.reader {
            _ if self.has_failed => return None,
            Reader::Text(reader) => {
                reader.next_chunk().map(|it| it.map(Piece::Text)).map_err(Into::into)
            }
            Reader::Columnar(batches) => batches.next_piece(&self.progress),
        };
        self.has_failed = piece.is_err();
        piece.transpose()
    }
}

fn open_text(input: Box<dyn Read>, reading: &Reading) -> Result<(Shape, Reader)> {
    let &Reading { encoding, delimiter, decimal, header_line, .. } = reading;
    let reader = table::Reader::open(input, Options { encoding, delimiter, decimal, header_line })?;
    let shape = Shape::Text {
        layout: reader.layout().clone(),
        profiles: reader.profiles().to_vec(),
        header_line: reader.header_line(),
    };
    Ok((shape, Reader::Text(Box::new(reader))))
}

/// A table's bytes, of which the first few have been read.
struct Input {
    start: Vec<u8>,
    rest: Stream,
}

enum Stream {
    File(File),
    Pipe(Box<dyn Read>),
}

impl Input {
    fn file(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_file() {
            Ok(Self { start: read_start(&mut file)?, rest: Stream::File(file) })
        } else {
            Self::stream(file)
        }
    }

    fn stream(mut pipe: impl Read + 'static) -> io::Result<Self> {
        Ok(Self { start: read_start(&mut pipe)?, rest: Stream::Pipe(Box::new(pipe)) })
    }

    /// The format, unless it is text.
    fn format(&self) -> Option<Format> {
        SIGNATURES
            .iter()
            .find(|(magic, _)| self.start.starts_with(magic))
            .map(|&(_, format)| format)
    }

    fn into_stream(self) -> impl Read {
        let rest = match self.rest {
            Stream::File(file) => Box::new(file),
            Stream::Pipe(pipe) => pipe,
        };
        Cursor::new(self.start).chain(rest)
    }

    /// Parquet and Arrow files are read from the end, so a pipe is first copied to disk.
    fn into_file(self) -> io::Result<File> {
        let mut file = match self.rest {
            Stream::File(file) => file,
            Stream::Pipe(_) => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut self.into_stream(), &mut copy)?;
                copy
            }
        };
        file.rewind().and(Ok(file))
    }
}

fn read_start(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(8).read_to_end(&mut start).and(Ok(start))
}

/// The batches of a columnar table, cut to the size of a piece.
struct Batches {
    reader: Box<dyn RecordBatchReader>,
    rest: RecordBatch,
    rows_before: usize,
    /// Whether progress is counted in rows, and not in bytes read.
    counts_rows: bool,
}

impl Batches {
    fn open(input: Input, format: Format, Progress { bar, .. }: &Progress) -> Result<Self> {
        let mut whole_schema = None;
        let reader: Box<dyn RecordBatchReader> = match format {
            Format::Parquet => {
                let builder = ParquetRecordBatchReaderBuilder::try_new(input.into_file()?)?;
                bar.set_length(builder.metadata().file_metadata().num_rows().unsigned_abs());
                // The reader's own schema lacks the metadata, where pandas keeps its index.
                whole_schema = Some(builder.schema().clone());
                Box::new(builder.with_batch_size(PIECE_ROWS).build()?)
            }
            Format::Arrow => Box::new(FileReader::try_new(
                bar.wrap_read(BufReader::new(input.into_file()?)),
                None,
            )?),
            _ => {
                Box::new(StreamReader::try_new_buffered(bar.wrap_read(input.into_stream()), None)?)
            }
        };
        let rest = RecordBatch::new_empty(whole_schema.unwrap_or_else(|| reader.schema()));
        Ok(Self { reader, rest, rows_before: 0, counts_rows: format == Format::Parquet })
    }

    fn next_piece(&mut self, progress: &Progress) -> Result<Option<Piece>> {
        while self.rest.num_rows() == 0 {
            match unless_corrupt(|| Ok(self.reader.next().transpose()?))? {
                Some(batch) => self.rest = batch,
                None => return Ok(None),
            }
        }
        let (rows, rows_before) = (self.rest.num_rows().min(PIECE_ROWS), self.rows_before);
        let batch = self.rest.slice(0, rows);
        self.rest = self.rest.slice(rows, self.rest.num_rows() - rows);
        self.rows_before += rows;
        if self.counts_rows {
            progress.bar.inc(rows as u64);
        }
        Ok(Some(Piece::Columnar { batch, rows_before }))
    }
}

/// The readers of Arrow and Parquet panic on some corrupt files. That becomes a quiet error.
fn unless_corrupt<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    panic::set_hook(hook);
    outcome.unwrap_or_else(|_| Err(Problem::new("data", "the file is corrupt").into()))
}
