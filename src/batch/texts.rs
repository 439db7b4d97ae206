//! Columns of strings.
//!
//! In Arrow's layouts the bytes of a block enter the store in one copy, and each row gets a handle into
//! that. Nothing is trusted: offsets, views and UTF-8 are checked here, while the block is in the cache.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::gather::Sink;
use super::strided::Strided;
use crate::error::{ErrorKind, Result};
use crate::interp::block::vectorised;
use crate::ir::Word;
use crate::limits;
use crate::runtime::Store;

/// The size of one of Arrow's views, and the longest string that it holds itself, after its length.
const VIEW_BYTES: usize = 16;
const INLINE_BYTES: usize = 12;

/// The bits of a word that ASCII leaves clear.
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; 8]);

#[derive(Clone)]
#[cfg_attr(not(feature = "arrow"), allow(dead_code, reason = "only Arrow has some of these"))]
pub(crate) enum Texts<'a> {
    /// String `r` is the bytes from offset `r` up to offset `r + 1`.
    Offsets(&'a [i32], &'a [u8]),
    LargeOffsets(&'a [i64], &'a [u8]),
    /// Each view is four `u32`: the length, and then the string or else a prefix, a buffer and an offset.
    Views(&'a [[u32; 4]], Arc<[&'a [u8]]>),
    Found(usize, Arc<dyn Strings + 'a>),
}

/// Finds strings by row. Unlike a `dyn Fn`, this lets a column's lifetime be shortened.
pub(crate) trait Strings: Send + Sync {
    fn get(&self, row: usize) -> &str;
}

impl Texts<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Texts::Offsets(offsets, _) => offsets.len().saturating_sub(1),
            Texts::LargeOffsets(offsets, _) => offsets.len().saturating_sub(1),
            Texts::Views(views, _) => views.len(),
            Texts::Found(len, _) => *len,
        }
    }

    pub(super) fn gather(&self, rows: Range<usize>, sink: &mut Sink, at: usize) {
        let handles = &mut cast_slice_mut(sink.parts[0])[at..at + rows.len()];
        let ends = rows.start..=rows.end;
        let is_done = match self {
            Texts::Offsets(offsets, bytes) => {
                by_offsets(&offsets[ends], bytes, sink.store, handles)
            }
            Texts::LargeOffsets(offsets, bytes) => {
                by_offsets(&offsets[ends], bytes, sink.store, handles)
            }
            Texts::Views(views, buffers) => {
                by_views(&views[rows.clone()], buffers, sink.store, handles)
            }
            Texts::Found(..) => None,
        };
        if is_done.is_none() {
            for (place, row) in (at..).zip(rows) {
                let handle = self.get(row).and_then(|text| sink.store.add(text));
                sink.put(place, handle.map(|handle| [handle, 0]));
            }
        }
    }

    fn get(&self, row: usize) -> Result<&[u8]> {
        let bytes = match self {
            Texts::Offsets(offsets, bytes) => between(offsets[row], offsets[row + 1], bytes),
            Texts::LargeOffsets(offsets, bytes) => between(offsets[row], offsets[row + 1], bytes),
            Texts::Views(views, buffers) => match views[row].map(|part| part as usize) {
                [len @ ..=INLINE_BYTES, ..] => Some(&bytemuck::bytes_of(&views[row])[4..][..len]),
                [len, _, buffer, start] => {
                    buffers.get(buffer).and_then(|bytes| bytes.get(start..)?.get(..len))
                }
            },
            Texts::Found(_, strings) => return Ok(strings.get(row).as_bytes()),
        };
        match bytes {
            Some(bytes) if bytes.is_ascii() || str::from_utf8(bytes).is_ok() => Ok(bytes),
            Some(_) => Err(ErrorKind::Input.error("its bytes are not UTF-8")),
            None => Err(ErrorKind::Input.error("its string lies outside the column's buffer")),
        }
    }
}

fn between<T: Into<i64>>(start: T, end: T, bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(usize::try_from(start.into()).ok()?..usize::try_from(end.into()).ok()?)
}

/// Gathers the strings between `offsets` all at once, unless one of them needs a closer look.
fn by_offsets<T: Copy + Into<i64>>(
    offsets: &[T],
    bytes: &[u8],
    store: &mut Store,
    handles: &mut [Word],
) -> Option<()> {
    let (first, last) = (offsets[0], offsets[handles.len()]);
    let bytes = between(first, last, bytes).filter(|bytes| bytes.len() <= limits::STRING_BYTES)?;
    let place = move |offset: T| offset.into().wrapping_sub(first.into()) as usize;
    if !bytes.is_ascii() {
        let text = str::from_utf8(bytes).ok()?;
        offsets.iter().all(|&offset| text.is_char_boundary(place(offset))).then_some(())?;
    }
    let block = store.add_block(bytes).ok()?;
    vectorised(
        #[inline(always)]
        move || {
            let mut is_ordered = true;
            for ((handle, &start), &end) in handles.iter_mut().zip(offsets).zip(&offsets[1..]) {
                is_ordered &= start.into() <= end.into();
                *handle = Store::part(block, place(start), place(end).wrapping_sub(place(start)));
            }
            is_ordered.then_some(())
        },
    )
}

/// Gathers the strings of `views` all at once, unless they are scattered or one needs a closer look.
fn by_views(
    views: &[[u32; 4]],
    buffers: &[&[u8]],
    store: &mut Store,
    handles: &mut [Word],
) -> Option<()> {
    let bytes: &[u8] = bytemuck::cast_slice(views);
    let block = store.add_block(bytes).ok()?;
    let are_short_and_ascii = vectorised(
        #[inline(always)]
        || {
            let (block, mut doubts) = (block, 0);
            for (row, (handle, &view)) in handles.iter_mut().zip(views).enumerate() {
                let [first, second] = bytemuck::cast::<_, [u64; 2]>(view);
                let len = u64::from(first as u32);
                doubts |= (first | second) & HIGH_BITS | u64::from(len > INLINE_BYTES as u64);
                *handle = Store::part(block, row * VIEW_BYTES + 4, len as usize);
            }
            doubts == 0
        },
    );
    if are_short_and_ascii {
        return Some(());
    }
    let is_sound = |view: &[u32; 4]| {
        let is_ascii = (view[1] | view[2] | view[3]) & HIGH_BITS as u32 == 0;
        is_ascii | is_long(view)
            || str::from_utf8(&bytemuck::bytes_of(view)[4..][..view[0] as usize]).is_ok()
    };
    views.iter().all(is_sound).then_some(())?;
    match views.iter().find(|view| is_long(view)) {
        Some(&[_, _, buffer, _]) => {
            long_views(views, (buffer, buffers.get(buffer as usize)?), store, handles)
        }
        None => Some(()),
    }
}

#[inline(always)]
fn is_long(view: &[u32; 4]) -> bool {
    view[0] as usize > INLINE_BYTES
}

/// Gathers the strings that are not in their views, if they are close together in the given buffer.
fn long_views(
    views: &[[u32; 4]],
    (buffer, bytes): (u32, &[u8]),
    store: &mut Store,
    handles: &mut [Word],
) -> Option<()> {
    /// Copying this much more than is needed is still quicker than a copy for each row.
    const MOST_WASTE: usize = 64;
    let (first, last, total, strays) = vectorised(
        #[inline(always)]
        move || {
            let (mut first, mut last, mut total, mut strays) = (u32::MAX, 0, 0, 0);
            for view @ &[len, _, own, start] in views {
                let long = u32::from(is_long(view)).wrapping_neg();
                first = first.min(start | !long);
                last = last.max(start.saturating_add(len) & long);
                total += (len & long) as usize;
                strays |= (own ^ buffer) & long;
            }
            (first, last, total, strays)
        },
    );
    let most = limits::STRING_BYTES.min(total + MOST_WASTE * views.len());
    let is_compact = |bytes: &&[u8]| strays == 0 && last < u32::MAX && bytes.len() <= most;
    let bytes = between(first, last, bytes).filter(is_compact)?;
    let place = |start: u32| start.wrapping_sub(first) as usize;
    if !bytes.is_ascii() {
        let text = str::from_utf8(bytes).ok()?;
        let is_whole = |view @ &[len, .., start]: &[u32; 4]| {
            let ends = [place(start), place(start) + len as usize];
            ends.map(|end| select_unpredictable(is_long(view), end, 0))
                .into_iter()
                .all(|end| text.is_char_boundary(end))
        };
        views.iter().all(is_whole).then_some(())?;
    }
    let block = store.add_block(bytes).ok()?;
    for (handle, view @ &[len, .., start]) in handles.iter_mut().zip(views) {
        let own = Store::part(block, place(start), len as usize);
        *handle = select_unpredictable(is_long(view), own, *handle);
    }
    Some(())
}

/// Gathers strings of the encoding `CodePoints`.
pub(super) fn gather_code_points(
    strings: &Strided,
    rows: Range<usize>,
    sink: &mut Sink,
    at: usize,
) {
    let handles = &mut cast_slice_mut(sink.parts[0])[at..at + rows.len()];
    if by_narrowing(strings, rows.clone(), sink.store, handles).is_some() {
        return;
    }
    let mut text = String::new();
    for (place, row) in (at..).zip(rows) {
        let codes = strings.pieces(row..row + 1).flat_map(|bytes| bytes.as_chunks().0);
        let mut codes = codes.map(|&code| u32::from_ne_bytes(code));
        text.clear();
        let is_valid = codes.all(|code| {
            let code = if strings.is_swapped() { code.swap_bytes() } else { code };
            char::from_u32(code).map(|character| text.push(character)).is_some()
        });
        let handle = match is_valid {
            true => sink.store.add(text.trim_end_matches('\0').as_bytes()),
            false => Err(ErrorKind::Type.error("the string has a lone surrogate")),
        };
        sink.put(place, handle.map(|handle| [handle, 0]));
    }
}

/// Gathers such strings all at once, if they are ASCII.
fn by_narrowing(
    strings: &Strided,
    rows: Range<usize>,
    store: &mut Store,
    handles: &mut [Word],
) -> Option<()> {
    let width = strings.encoding().size() / 4;
    (!strings.is_swapped() && width * rows.len() <= limits::STRING_BYTES).then_some(())?;
    // The spare word lets a whole one be read from within any string.
    let (mut bytes, mut bits) = (Vec::with_capacity(width * rows.len() + 8), 0);
    vectorised(
        #[inline(always)]
        || {
            for piece in strings.pieces(rows) {
                let codes = || piece.as_chunks().0.iter().map(|&code| u32::from_ne_bytes(code));
                bits |= codes().fold(0, |bits, code| bits | code);
                bytes.extend(codes().map(|code| code as u8));
            }
        },
    );
    (bits < 0x80).then_some(())?;
    bytes.extend([0; 8]);
    let block = store.add_block(&bytes).ok()?;
    for (row, handle) in handles.iter_mut().enumerate() {
        let len = (0..width).step_by(8).fold(0, |len, offset| {
            let word = bytes[row * width + offset..].first_chunk().expect("there is a spare word");
            let word = u64::from_le_bytes(*word) & u64::MAX >> (64 - 8 * (width - offset).min(8));
            select_unpredictable(word == 0, len, offset + 8 - word.leading_zeros() as usize / 8)
        });
        *handle = Store::part(block, row * width, len);
    }
    Some(())
}
