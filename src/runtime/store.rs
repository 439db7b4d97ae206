//! The private state of one evaluation.

use std::ops::Range;

use super::memory::Memory;
use super::{Ty, Word, decimal};
use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::value::{Decimal, Packed, Type, Value, with_scalar_type};

/// The texts and the memory of one evaluation, and the steps that it has taken.
///
/// Texts are immutable and lie end to end in one buffer. A handle is an offset and a length, so a
/// substring costs nothing, and everything is freed at once by [`Store::reset`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Store {
    bytes: Vec<u8>,
    /// How much of `bytes` survives a reset: the formula's constants and the call's scalars.
    kept: usize,
    pub(super) memory: Memory,
    pub steps: u64,
    pub max_steps: limits::MaxSteps,
}

#[inline(always)]
pub(super) fn handle(range: Range<usize>) -> Word {
    if range.is_empty() { 0 } else { (range.start as Word) << 32 | range.len() as Word }
}

#[inline(always)]
pub(super) fn range(handle: Word) -> Range<usize> {
    let start = (handle >> 32) as usize;
    start..start.saturating_add(handle as u32 as usize)
}

fn check_limit(bytes: usize, limit: usize, what: &str) -> Result<()> {
    match bytes > limit {
        true => Err(ErrorKind::Limit.error(format!("{what} than {} MiB", limit >> 20))),
        false => Ok(()),
    }
}

impl Store {
    /// Starts afresh with a formula's constant texts, whose handles are valid from here on.
    pub fn load(&mut self, constants: &[u8]) {
        self.kept = 0;
        self.reset();
        self.bytes.extend_from_slice(constants);
        self.keep();
    }

    /// Makes the texts so far survive a reset.
    pub fn keep(&mut self) {
        self.kept = self.bytes.len();
    }

    /// Forgets the last evaluation.
    pub fn reset(&mut self) {
        self.bytes.truncate(self.kept);
        self.memory.clear();
        self.steps = 0;
    }

    /// The bytes of all texts.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes of heap memory held.
    pub fn footprint(&self) -> usize {
        self.bytes.capacity() + self.memory.footprint()
    }

    /// Counts work against `max_steps`.
    pub fn spend(&mut self, steps: u64) -> Result<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > self.max_steps.0 {
            return Err(Error::out_of_steps(self.max_steps.0));
        }
        Ok(())
    }

    /// The bytes behind a handle. A word that is no handle reads as empty.
    #[inline]
    pub fn text(&self, handle: Word) -> &[u8] {
        self.bytes.get(range(handle)).unwrap_or_default()
    }

    /// A part of a text. The part is clamped to it.
    #[inline]
    pub fn slice(&self, text: Word, part: Range<usize>) -> Word {
        let (start, len) = (range(text).start, self.text(text).len());
        handle(start + part.start.min(len)..start + part.end.min(len))
    }

    /// Checks that a text of `len` bytes can be made. Call it before building a long one.
    pub fn reserve(&self, len: usize) -> Result<()> {
        check_limit(len, limits::STRING_BYTES, "a string is longer")?;
        self.reserve_total(len)
    }

    fn reserve_total(&self, len: usize) -> Result<()> {
        let what = "the strings of one evaluation take more";
        check_limit(self.bytes.len() + len, limits::STORE_BYTES, what)
    }

    /// Adds a text.
    pub fn add(&mut self, text: &[u8]) -> Result<Word> {
        self.reserve(text.len())?;
        self.add_block(text)
    }

    /// Adds the bytes of many texts at once. Only [`Store::part`] may be given the result.
    pub fn add_block(&mut self, bytes: &[u8]) -> Result<Word> {
        self.reserve_total(bytes.len())?;
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        Ok(handle(start..self.bytes.len()))
    }

    /// The text of `len` bytes at `start` in a block. Unlike [`Store::slice`] it does not clamp them.
    #[inline]
    pub fn part(block: Word, start: usize, len: usize) -> Word {
        let start = range(block).start.wrapping_add(start);
        if len == 0 { 0 } else { (start as Word) << 32 | len as Word }
    }

    /// Adds a copy of a text that `edit` has changed in place.
    pub fn edited(&mut self, text: Word, edit: impl FnOnce(&mut [u8])) -> Result<Word> {
        self.reserve(self.text(text).len())?;
        self.edited_block(text, edit)
    }

    /// Likewise for the bytes of many texts. Only [`Store::part`] may be given the result.
    pub fn edited_block(&mut self, block: Word, edit: impl FnOnce(&mut [u8])) -> Result<Word> {
        let (source, start) = (range(self.slice(block, 0..usize::MAX)), self.bytes.len());
        self.reserve_total(source.len())?;
        self.bytes.extend_from_within(source);
        edit(&mut self.bytes[start..]);
        Ok(handle(start..self.bytes.len()))
    }

    /// A text cut to `len` bytes, or padded to them with spaces.
    #[inline]
    pub fn resized(&mut self, text: Word, len: usize) -> Result<Word> {
        if len <= self.text(text).len() {
            return Ok(self.slice(text, 0..len));
        }
        self.reserve(len)?;
        let start = self.bytes.len();
        self.edited_block(text, |_| {})?;
        self.bytes.resize(start + len, b' ');
        Ok(handle(start..start + len))
    }

    /// Adds the concatenation of some texts. The newest text grows where it is, so that appending
    /// to a string again and again takes no more room than the result.
    pub fn join(&mut self, parts: &[Word]) -> Result<Word> {
        self.reserve(parts.iter().map(|&part| self.text(part).len()).sum())?;
        let (start, rest) = match parts {
            [first, rest @ ..] if range(*first).end == self.bytes.len() => {
                (range(*first).start, rest)
            }
            _ => (self.bytes.len(), parts),
        };
        for &part in rest {
            if !self.text(part).is_empty() {
                self.bytes.extend_from_within(range(part));
            }
        }
        Ok(handle(start..self.bytes.len()))
    }

    /// A text for the host. Bytes that are not UTF-8 are read as Latin-1, so that none is lost.
    pub fn string(&self, handle: Word) -> String {
        let mut string = String::new();
        for chunk in self.text(handle).utf8_chunks() {
            string.push_str(chunk.valid());
            string.extend(chunk.invalid().iter().copied().map(char::from));
        }
        string
    }

    /// The words of a host's value, converted to `ty` if that is exact.
    pub fn import(&mut self, value: &Value, ty: Type) -> Result<[Word; 2]> {
        let mismatch = || {
            let found = value.ty().map_or("an array".into(), |ty| format!("the {ty} `{value}`"));
            ErrorKind::Type.error(format!("expected a value of type {ty:#}, not {found}"))
        };
        with_scalar_type!(ty, T => value.get::<T>().map(T::to_words).ok_or_else(mismatch), _ => {
            match (value, ty) {
                (Value::String(text), Type::String) => Ok([self.add(text.as_bytes())?, 0]),
                (_, Type::Decimal { scale, .. }) => match (value.exactly(ty), Ty::of(ty).0) {
                    (Some(Value::Decimal(number)), Ty::Text) => Ok([self.add(number.as_str().as_bytes())?, 0]),
                    (Some(Value::Decimal(number)), _) => number.units(scale).map(decimal::split).ok_or_else(mismatch),
                    _ => Err(mismatch()),
                },
                _ => Err(mismatch()),
            }
        })
    }

    /// The host's value for some words.
    pub fn export(&self, words: [Word; 2], ty: Type) -> Value {
        with_scalar_type!(ty, T => T::from_words(words).into(), _ => match (ty, Ty::of(ty)) {
            (Type::String, _) => Value::String(self.string(words[0])),
            (Type::Decimal { scale, .. }, (Ty::I64, 1)) => Decimal::from_units((words[0] as i64).into(), scale).into(),
            (Type::Decimal { scale, .. }, (Ty::I64, _)) => Decimal::from_units(decimal::join(words), scale).into(),
            _ => Value::Decimal(self.string(words[0]).parse().unwrap_or_default()),
        })
    }
}
