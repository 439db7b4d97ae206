//! Bytes in any encoding to UTF-8 text, a block at a time.

use std::io::Read;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::TableError;

/// Every block but the last is full, so nothing depends on how a pipe hands over its bytes.
pub const BLOCK_BYTES: usize = 256 << 10;
/// How far past the first byte outside ASCII the encoding is judged, at the least.
const EVIDENCE_BYTES: usize = 4 << 10;

const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook"),
    (b"BZh91AY&SY", "compressed with bzip2"),
    (b"\xFD7zXZ\0", "compressed with xz"),
];

/// An encoding of text. Those of the WHATWG's standard do not include UTF-32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Whatwg(&'static Encoding),
    Utf32 { is_big_endian: bool },
}

impl Charset {
    pub fn for_label(label: &str) -> Option<Self> {
        match label.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "utf32" | "utf32le" => Some(Self::Utf32 { is_big_endian: false }),
            "utf32be" => Some(Self::Utf32 { is_big_endian: true }),
            _ => Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Whatwg),
        }
    }

    /// The encoding that a byte-order mark gives away.
    fn for_mark(start: &[u8]) -> Option<Self> {
        match start {
            [0xFF, 0xFE, 0, 0, ..] => Some(Self::Utf32 { is_big_endian: false }),
            [0, 0, 0xFE, 0xFF, ..] => Some(Self::Utf32 { is_big_endian: true }),
            _ => Encoding::for_bom(start).map(|(encoding, _)| Self::Whatwg(encoding)),
        }
    }

    /// The encoding that the zero bytes of unmarked UTF-16 and UTF-32 give away.
    fn for_zeros(start: &[u8]) -> Option<Self> {
        match start {
            [_, _, 0, 0, _, _, 0, 0, ..] => Some(Self::Utf32 { is_big_endian: false }),
            [0, 0, _, _, 0, 0, ..] => Some(Self::Utf32 { is_big_endian: true }),
            [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(Self::Whatwg(UTF_16LE)),
            [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(Self::Whatwg(UTF_16BE)),
            _ => None,
        }
    }
}

pub struct Decoder<R> {
    input: R,
    block: Vec<u8>,
    charset: Option<Charset>,
    /// `None` while all has been ASCII, which every candidate reads alike.
    decoder: Option<encoding_rs::Decoder>,
    started: bool,
    ended: bool,
    assumed_windows_1252: bool,
}

impl<R: Read> Decoder<R> {
    pub fn new(input: R, charset: Option<Charset>) -> Self {
        Self {
            input,
            block: Vec::with_capacity(BLOCK_BYTES),
            charset,
            decoder: None,
            started: false,
            ended: false,
            assumed_windows_1252: false,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn assumed_windows_1252(&self) -> bool {
        self.assumed_windows_1252
    }

    /// Appends the next block to `text`. On an error, `text` has all that came before the fault.
    pub fn read_block(&mut self, text: &mut String) -> Result<(), TableError> {
        self.block.clear();
        self.read_bytes(BLOCK_BYTES)?;
        if !std::mem::replace(&mut self.started, true) {
            refuse_other_formats(&self.block)?;
            let start = &self.block;
            self.charset = Charset::for_mark(start).or(self.charset).or(Charset::for_zeros(start));
            match self.charset {
                Some(Charset::Whatwg(encoding)) => self.decoder = Some(encoding.new_decoder()),
                Some(_) if Charset::for_mark(start).is_some() => drop(self.block.drain(..4)),
                _ => {}
            }
        }
        if let Some(Charset::Utf32 { is_big_endian }) = self.charset {
            return decode_utf32(&self.block, is_big_endian, text);
        }
        if self.decoder.is_none() && !self.block.is_ascii() {
            self.read_bytes(EVIDENCE_BYTES)?;
            self.assumed_windows_1252 = looks_like_windows_1252(&self.block);
            let encoding = if self.assumed_windows_1252 { WINDOWS_1252 } else { UTF_8 };
            self.decoder = Some(encoding.new_decoder_without_bom_handling());
        }
        let Some(decoder) = &mut self.decoder else {
            text.push_str(&UTF_8.decode_without_bom_handling(&self.block).0);
            return Ok(());
        };
        let mut rest = &self.block[..];
        loop {
            text.reserve(rest.len() + 4);
            match decoder.decode_to_string_without_replacement(rest, text, self.ended) {
                (DecoderResult::InputEmpty, _) => return Ok(()),
                (DecoderResult::OutputFull, read) => rest = &rest[read..],
                (DecoderResult::Malformed(..), _) => {
                    return Err(invalid(decoder.encoding().name()));
                }
            }
        }
    }

    fn read_bytes(&mut self, count: usize) -> Result<(), TableError> {
        if !self.ended {
            self.ended = (&mut self.input).take(count as u64).read_to_end(&mut self.block)? < count;
        }
        Ok(())
    }
}

fn refuse_other_formats(start: &[u8]) -> Result<(), TableError> {
    match OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, format)) => Err(TableError::new(format!("the file is {format}"))
            .remedy("unpack it or save it as CSV first")),
        None => Ok(()),
    }
}

/// A block holds whole characters, since its size is a multiple of four.
fn decode_utf32(block: &[u8], is_big_endian: bool, text: &mut String) -> Result<(), TableError> {
    let number = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    for unit in block.chunks(4) {
        let character = unit.try_into().ok().map(number).and_then(char::from_u32);
        text.push(character.ok_or_else(|| invalid("UTF-32"))?);
    }
    Ok(())
}

fn invalid(encoding: &str) -> TableError {
    TableError::new(format!("the text is not valid {encoding}"))
        .remedy("name its encoding, as in --encoding windows-1251")
}

/// Western text has its accents one or two at a time, and they seldom form UTF-8 sequences.
/// Cyrillic, Greek and East Asian code pages have whole words of such bytes, and are not guessed at.
fn looks_like_windows_1252(bytes: &[u8]) -> bool {
    let outside_ascii = bytes.iter().filter(|byte| !byte.is_ascii()).count();
    let invalid: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let mut words = bytes.split(u8::is_ascii).filter(|run| run.len() >= 4);
    let has_several_words = words.next().is_some_and(|first| words.any(|word| word != first));
    2 * invalid > outside_ascii && !has_several_words
}
