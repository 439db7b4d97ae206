//! Opens a table, tells its format by its first bytes, and cuts it into pieces.

use std::io::{self, BufReader, IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use exprlift::ColumnNames;

use super::job::Tally;
use super::parallel::flat_map_in_order;
use super::progress::Progress;
use super::shape::{Arrays, Piece, Shape};
use crate::args::{Format, Reading, Setting};
use crate::columnar::{BATCH_ROWS, Cut, Dataset, Span, unless_corrupt};
use crate::failure::{Failure, Result};
use crate::files::Input;
use crate::report;
use crate::request::words;
use crate::table::{self, Layout, Options};

const SIGNATURES: [(&[u8], Format); 3] = [
    // The last byte starts the Thrift struct of a page or of the footer, and no header has it.
    (b"PAR1\x15", Format::Parquet),
    (b"ARROW1\0", Format::Arrow),
    (b"\xFF\xFF\xFF\xFF", Format::Arrows),
];

/// An open table.
pub struct Source {
    reader: Reader,
    progress: Progress,
    quiet: bool,
    notes_told: usize,
    tally: Tally,
}

enum Reader {
    Text(Box<table::Reader<Box<dyn Read>>>, Arc<Layout>),
    Arrow(Batches),
    Parquet(Dataset, Box<dyn Iterator<Item = Result<Span>>>),
}

impl Source {
    /// Opens the file or the folder at `path`, or standard input, for these formulas.
    pub fn open(
        path: Option<&Path>,
        reading: &Reading,
        setting: &Setting,
        formulas: &[&str],
    ) -> Result<(Shape, Self)> {
        if path.is_none() && io::stdin().is_terminal() {
            return Err(Failure::usage("give a table, or - to type one"));
        }
        let (path, progress) = (path.filter(|&path| path != "-"), Progress::new(setting.quiet));
        let is_wanted = |header: &str| {
            let dialect = setting.language.dialect;
            let names = ColumnNames::new(dialect, [header]);
            let mut words = formulas.iter().flat_map(|formula| words(dialect, formula));
            words.any(|word| !names.find(word).is_empty())
                || reading.columns.iter().any(|(_, wanted)| wanted == header)
        };
        let (shape, reader) = match path {
            Some(folder) if folder.is_dir() => open_parquet(Dataset::folder(folder)?, &progress),
            _ => {
                let input = Input::open(path, &progress.bar);
                let input =
                    input.map_err(|it| Failure::in_file(path.unwrap_or("-".as_ref()), &it))?;
                match SIGNATURES.iter().find(|(signature, _)| input.starts_with(signature)) {
                    None => open_text(
                        input,
                        Options { is_wanted: Some(&is_wanted), ..reading.options() },
                    )?,
                    Some((_, Format::Parquet)) => {
                        open_parquet(Dataset::file(input.into_file()?)?, &progress)
                    }
                    Some(&(_, format)) => unless_corrupt(|| open_arrow(input, format, &progress))?,
                }
            }
        };
        let mut source =
            Self { reader, progress, quiet: setting.quiet, notes_told: 0, tally: Tally::default() };
        source.tell_notes();
        Ok((shape, source))
    }

    pub fn dataset(&self) -> Option<&Dataset> {
        if let Reader::Parquet(dataset, _) = &self.reader { Some(dataset) } else { None }
    }

    /// Says which columns are needed, before any piece is read. That may settle their types in `shape`.
    pub fn select(
        &mut self,
        shape: &mut Shape,
        columns: impl Iterator<Item = usize>,
        cut: Cut,
    ) -> Result<()> {
        if let Reader::Parquet(dataset, spans) = &mut self.reader {
            let mut columns: Vec<_> = columns.collect();
            columns.sort_unstable();
            columns.dedup();
            *spans = Box::new(dataset.spans(&columns, cut)?);
            *shape = Shape::columnar(dataset.schema.clone().into(), Format::Parquet);
        }
        Ok(())
    }

    /// Keeps the progress bar from mixing with rows that go to the same terminal.
    pub fn share_terminal_with_stdout(&mut self) {
        self.progress.is_due &= !io::stdout().is_terminal();
    }

    /// Hands `consume` the products of `work` on each piece, in order, until something fails.
    pub fn stream<T: Send, I: Iterator<Item = Result<(T, Tally)>>>(
        &mut self,
        threads: usize,
        work: impl Fn(Piece) -> I + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let Self { reader, progress, tally, .. } = self;
        let mut has_failed = false;
        let pieces = std::iter::from_fn(|| {
            progress.show_if_due();
            let piece = if has_failed { None } else { reader.next_piece(progress).transpose() };
            has_failed |= matches!(piece, Some(Err(_)));
            piece
        });
        // A piece that cannot be read fails in its turn, after the errors of earlier rows.
        let products = |piece: Result<Piece>| {
            let (products, failure) =
                piece.map_or_else(|it| (None, Some(Err(it))), |it| (Some(work(it)), None));
            products.into_iter().flatten().chain(failure)
        };
        flat_map_in_order(threads, pieces, products, |product| {
            let (product, later) = product?;
            tally.merge(later);
            consume(product)
        })
    }

    /// Closes the table, and tells what is still untold of how it was read.
    pub fn finish(mut self) {
        self.progress.bar.finish_and_clear();
        self.tell_notes();
        if !self.quiet {
            self.tally.notes().iter().for_each(|note| report::note(note));
        }
        self.tally.summary().iter().for_each(report::tolerated);
    }

    fn tell_notes(&mut self) {
        let notes = match &self.reader {
            Reader::Text(reader, _) if !self.quiet => reader.notes(),
            Reader::Parquet(dataset, _) if !self.quiet => dataset.notes.clone(),
            _ => Vec::new(),
        };
        notes[self.notes_told..].iter().for_each(|note| report::note(note));
        self.notes_told = notes.len();
    }
}

impl Reader {
    fn next_piece(&mut self, progress: &Progress) -> Result<Option<Piece>> {
        Ok(match self {
            Self::Text(reader, layout) => {
                reader.next_chunk()?.map(|it| Piece::Text(it, layout.clone()))
            }
            Self::Arrow(batches) => batches.next_arrays()?.map(Piece::Arrow),
            Self::Parquet(_, spans) => {
                let span = spans.next().transpose()?;
                span.inspect(|span| progress.bar.inc(span.len() as u64)).map(Piece::Parquet)
            }
        })
    }
}

fn open_text(input: Input, options: Options) -> Result<(Shape, Reader)> {
    let reader = table::Reader::open(input.into_stream(), options)?;
    let (layout, profiles) = (Arc::new(reader.layout().clone()), reader.profiles().to_vec());
    let shape = Shape::Text { layout: layout.clone(), profiles, header_line: reader.header_line() };
    Ok((shape, Reader::Text(Box::new(reader), layout)))
}

fn open_parquet(dataset: Dataset, Progress { bar, .. }: &Progress) -> (Shape, Reader) {
    bar.set_length(dataset.rows);
    bar.set_position(0);
    let shape = Shape::columnar(dataset.schema.clone().into(), Format::Parquet);
    (shape, Reader::Parquet(dataset, Box::new(std::iter::empty())))
}

fn open_arrow(
    input: Input,
    format: Format,
    Progress { bar, .. }: &Progress,
) -> Result<(Shape, Reader)> {
    let reader: Box<dyn RecordBatchReader> = match format {
        Format::Arrow => {
            Box::new(FileReader::try_new(bar.wrap_read(BufReader::new(input.into_file()?)), None)?)
        }
        _ => Box::new(StreamReader::try_new_buffered(input.into_stream(), None)?),
    };
    let rest = RecordBatch::new_empty(reader.schema());
    Ok((
        Shape::columnar(reader.schema(), format),
        Reader::Arrow(Batches { reader, rest, rows_before: 0 }),
    ))
}

/// The batches of an Arrow table, cut to the size of a piece.
struct Batches {
    reader: Box<dyn RecordBatchReader>,
    rest: RecordBatch,
    rows_before: usize,
}

impl Batches {
    fn next_arrays(&mut self) -> Result<Option<Arrays>> {
        while self.rest.num_rows() == 0 {
            match unless_corrupt(|| Ok(self.reader.next().transpose()?))? {
                Some(batch) => self.rest = batch,
                None => return Ok(None),
            }
        }
        let rows = self.rest.num_rows().min(BATCH_ROWS);
        let arrays = Arrays::of(&self.rest.slice(0, rows), self.rows_before);
        self.rest = self.rest.slice(rows, self.rest.num_rows() - rows);
        self.rows_before += rows;
        Ok(Some(arrays))
    }
}
