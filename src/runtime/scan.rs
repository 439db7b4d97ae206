//! Compares and searches texts a word at a time.
//!
//! Most texts in tables are short, and differ from row to row. A loop over their bytes would spend its
//! time on mispredicted branches. These read whole words, past the end of a text into whatever the store
//! has there, and mask that off.

use std::cmp::Ordering;
use std::ops::Range;

use super::store::range;
use super::{Store, Word, vectorised};

/// The bytes of a [`Head`].
const HEAD: usize = 16;

/// For each length, the bits of a head that a text of that length fills.
const FILLED: [u128; HEAD + 1] = {
    let mut masks = [u128::MAX; HEAD + 1];
    let mut len = 0;
    while len < HEAD {
        masks[len] = !(u128::MAX >> (8 * len));
        len += 1;
    }
    masks
};

/// A text with its first bytes as one number, the first byte highest, so that numbers order as texts do.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    text: Word,
    bytes: u128,
}

/// The length of a text. Unlike [`Store::text`], it takes any word at its word.
#[inline(always)]
pub(crate) fn len(text: Word) -> usize {
    text as u32 as usize
}

/// The highest bit of each byte of `word` that is 0, and perhaps of later bytes too.
#[inline(always)]
fn zero_bytes(word: u64) -> u64 {
    word.wrapping_sub(u64::from_le_bytes([1; 8])) & !word & u64::from_le_bytes([0x80; 8])
}

impl Store {
    /// `N` bytes from `offset` on, with zeros past the end of the store.
    #[inline(always)]
    fn window<const N: usize>(&self, offset: usize) -> [u8; N] {
        #[cold]
        fn padded<const N: usize>(rest: &[u8]) -> [u8; N] {
            std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
        }
        let rest = self.bytes().get(offset..).unwrap_or_default();
        rest.first_chunk().copied().unwrap_or_else(|| padded(rest))
    }

    /// The head of a text, filled up with `padding`.
    #[inline(always)]
    pub fn head(&self, text: Word, padding: u8) -> Head {
        let filled = FILLED[len(text).min(HEAD)];
        let bytes = u128::from_be_bytes(self.window(range(text).start));
        Head { text, bytes: bytes & filled | u128::from_be_bytes([padding; HEAD]) & !filled }
    }

    /// -1, 0 or 1, as if the shorter text were filled up with `padding`, which both heads must have.
    #[inline(always)]
    pub fn compare_padded(&self, a: Head, b: Head, padding: u8) -> i64 {
        if (len(a.text).max(len(b.text)) > HEAD) & (a.bytes == b.bytes) {
            return self.compare_long(a.text, b.text, padding) as i64;
        }
        i64::from(a.bytes > b.bytes) - i64::from(a.bytes < b.bytes)
    }

    #[inline(never)]
    fn compare_long(&self, a: Word, b: Word, padding: u8) -> Ordering {
        let (a, b) = (self.text(a), self.text(b));
        let shared = a.len().min(b.len());
        let against_padding = |rest: &[u8]| {
            let other = rest.iter().find(|&&byte| byte != padding);
            other.map_or(Ordering::Equal, |byte| byte.cmp(&padding))
        };
        (a[..shared].cmp(&b[..shared]))
            .then_with(|| against_padding(&a[shared..]))
            .then_with(|| against_padding(&b[shared..]).reverse())
    }

    /// Sets each of `out` to 1 if that of `texts` differs from `model`, trailing `padding` apart, and else
    /// to 0. It makes a pass for each word of the model, and so declines a long one.
    pub fn differ_from(
        &mut self,
        model: Word,
        padding: Option<u8>,
        texts: &[Word],
        out: &mut [Word],
    ) -> bool {
        const LONGEST: usize = 48;
        let model = self.trim_end(model, |byte| Some(byte) == padding);
        // The spare word lets a whole one be read from within any text.
        if len(model) > LONGEST || self.add_block(&[0; 8]).is_err() {
            return false;
        }
        let (bytes, length) = (self.bytes(), len(model));
        let (rows, is_padded) = (&mut *out, padding.is_some());
        let has_longer = vectorised(
            #[inline(always)]
            move || {
                let last = bytes.len().checked_sub(8).expect("there is a spare word");
                let word_at = move |text: Word, offset: usize| {
                    let at = (range(text).start + offset).min(last);
                    u64::from_le_bytes(*bytes[at..].first_chunk().unwrap_or(&[0; 8]))
                };
                for (out, &text) in rows.iter_mut().zip(texts) {
                    *out = Word::from((len(text) < length) | ((len(text) > length) & !is_padded));
                }
                for offset in (0..length).step_by(8) {
                    let mask = u64::MAX >> (64 - 8 * (length - offset).min(8));
                    let wanted = word_at(model, offset);
                    for (out, &text) in rows.iter_mut().zip(texts) {
                        *out |= (word_at(text, offset) ^ wanted) & mask;
                    }
                }
                let mut has_longer = false;
                for (out, &text) in rows.iter_mut().zip(texts) {
                    has_longer |= (*out == 0) & (len(text) > length);
                    *out = Word::from(*out != 0);
                }
                has_longer
            },
        );
        if has_longer {
            for (out, &text) in out.iter_mut().zip(texts).filter(|(out, _)| **out == 0) {
                *out = Word::from(len(self.trim_end(text, |byte| Some(byte) == padding)) > length);
            }
        }
        true
    }

    #[inline(always)]
    pub fn starts_with(&self, text: Word, prefix: Word) -> bool {
        if len(prefix) > HEAD {
            return self.text(text).starts_with(self.text(prefix));
        }
        let [a, b] = [text, prefix].map(|it| u128::from_be_bytes(self.window(range(it).start)));
        ((a ^ b) & FILLED[len(prefix)] == 0) & (len(text) >= len(prefix))
    }

    /// Where `sought` first occurs in `text`, at or after `start`.
    ///
    /// In a short text it tests eight places at once for the first and the last byte. For a long one the
    /// setup of a vector search pays.
    #[inline]
    pub fn find(&self, text: Word, sought: Word, start: usize) -> Option<usize> {
        const SHORT: usize = 64;
        let (rest, needle) = (self.text(text).get(start..)?, self.text(sought));
        let (&[first, ..], &[.., last], ..=SHORT) = (needle, needle, rest.len()) else {
            return Some(start + memchr::memmem::find(rest, needle)?);
        };
        let places = (rest.len() + 1).saturating_sub(needle.len());
        let differences = |at: usize, byte: u8| {
            u64::from_le_bytes(self.window(range(text).start + start + at))
                ^ u64::from_le_bytes([byte; 8])
        };
        let mut at = 0;
        loop {
            let mut candidates =
                zero_bytes(differences(at, first) | differences(at + needle.len() - 1, last));
            while candidates != 0 {
                let place = start + at + candidates.trailing_zeros() as usize / 8;
                if self.starts_with(self.slice(text, place..usize::MAX), sought) {
                    return Some(place);
                }
                candidates &= candidates - 1;
            }
            at += 8;
            if at >= places {
                return None;
            }
        }
    }

    /// Without the trailing bytes that `is_unwanted` picks.
    #[inline(always)]
    pub fn trim_end(&self, text: Word, is_unwanted: impl Fn(u8) -> bool) -> Word {
        let last = self.text(text).iter().rposition(|&byte| !is_unwanted(byte));
        self.slice(text, 0..last.map_or(0, |last| last + 1))
    }

    /// The stretch of the store that holds some texts, if they fill enough of it to treat it as a whole.
    #[inline(always)]
    pub fn span(&self, texts: &[Word]) -> Option<Range<usize>> {
        let (mut start, mut end, mut total) = (u32::MAX, 0, 0);
        for &text in texts {
            let (offset, len) = ((text >> 32) as u32, text as u32);
            start = start.min(if len == 0 { u32::MAX } else { offset });
            end = end.max(offset.saturating_add(len));
            total += u64::from(len);
        }
        let span = start.min(end) as usize..end as usize;
        let is_dense = span.len() as u64 <= 2 * total + (HEAD * texts.len()) as u64;
        (is_dense && span.end <= self.bytes().len()).then_some(span)
    }

    #[inline(always)]
    pub fn are_ascii(&self, texts: &[Word]) -> bool {
        let is_ascii = |&text: &Word| match len(text) > HEAD {
            true => self.text(text).is_ascii(),
            false => self.head(text, 0).bytes & u128::from_be_bytes([0x80; HEAD]) == 0,
        };
        let all_bits =
            |span| self.bytes()[span as Range<usize>].iter().fold(0, |all, byte| all | byte);
        self.span(texts).is_some_and(|span| all_bits(span) < 0x80) || texts.iter().all(is_ascii)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::{Block, Routine, text};

    /// Texts of every length around those of a word and of a head, that differ early, late or never.
    fn samples() -> (Store, Vec<Word>) {
        let mut store = Store::default();
        let mut texts = Vec::new();
        for len in [0, 1, 2, 7, 8, 9, 15, 16, 17, 33, 70] {
            for last in [&b""[..], b"\0", b"\t", b" ", b"b", b"ab", b"\xe9"] {
                texts.push(store.add(&[&b"a".repeat(len), last].concat()).unwrap());
            }
        }
        (store, texts)
    }

    fn in_a_block(routine: &Routine, store: &mut Store, args: &[&[Word]]) -> Vec<Word> {
        let (mut out, guard) = (vec![0; args[0].len()], vec![1; args[0].len()]);
        routine.call_block(Block { store, args, out: &mut out }, &guard, |row| panic!("row {row}"));
        out
    }

    #[test]
    fn words_give_the_answers_of_bytes() {
        let (store, texts) = samples();
        for (&a, &b) in texts.iter().flat_map(|a| texts.iter().map(move |b| (a, b))) {
            let (x, y) = (store.text(a), store.text(b));
            assert_eq!(store.starts_with(a, b), x.starts_with(y));
            for start in [0, 1, 9, 100] {
                let wanted = (start..=x.len()).find(|&at| x[at..].starts_with(y));
                assert_eq!(store.find(a, b, start), wanted, "{y:?} in {x:?} from {start}");
            }
            assert_eq!(store.are_ascii(&[a, b]), x.is_ascii() && y.is_ascii());
        }
    }

    #[test]
    fn blocks_compare_as_bytes_do() {
        let (mut store, texts) = samples();
        let padded = |text: &[u8]| [text, &b" ".repeat(99 - text.len())].concat();
        for index in 0..texts.len() {
            let rotated = [&texts[index..], &texts[..index]].concat();
            for others in [rotated, vec![texts[index]; texts.len()]] {
                let plain = in_a_block(&text::COMPARE, &mut store, &[&texts, &others]);
                let spaced = in_a_block(&text::COMPARE_PADDED, &mut store, &[&texts, &others]);
                for (routine, orders) in [(&text::DIFFER, &plain), (&text::DIFFER_PADDED, &spaced)]
                {
                    let wanted: Vec<_> = orders.iter().map(|&it| Word::from(it != 0)).collect();
                    assert_eq!(in_a_block(routine, &mut store, &[&texts, &others]), wanted);
                    assert_eq!(in_a_block(routine, &mut store, &[&others, &texts]), wanted);
                }
                for row in 0..texts.len() {
                    let (x, y) = (store.text(texts[row]), store.text(others[row]));
                    assert_eq!(plain[row] as i64, x.cmp(y) as i64, "{x:?} {y:?}");
                    assert_eq!(spaced[row] as i64, padded(x).cmp(&padded(y)) as i64, "{x:?} {y:?}");
                }
            }
        }
    }

    #[test]
    fn a_block_changes_case_whether_its_texts_are_close_or_scattered() {
        let (mut store, texts) = samples();
        for texts in [&texts[..], &texts[20..], &[texts[1], texts[60]], &[0, 0]] {
            for (upper, &text) in in_a_block(&text::UPPER, &mut store, &[texts]).iter().zip(texts) {
                assert_eq!(store.text(*upper), store.text(text).to_ascii_uppercase());
            }
        }
    }
}
