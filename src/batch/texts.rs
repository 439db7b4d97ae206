//! Columns of strings.
//!
//! In Arrow's layouts the bytes of a block enter the store in one copy, and each row gets a handle into
//! that. Nothing is trusted: offsets, views and UTF-8 are checked here, while the block is in the cache.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::gather::Sink;
use crate::error::{ErrorKind, Result};
use crate::interp::block::vectorised;
use crate::ir::Word;
use crate::limits;
use crate::runtime::Store;

/// The size of one of Arrow's views, and the longest string that it holds itself, after its length.
const VIEW_BYTES: usize = 16;
const INLINE_BYTES: usize = 12;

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
    /// The string, which may be made in `scratch`.
    fn get<'s>(&'s self, row: usize, scratch: &'s mut String) -> Result<&'s str>;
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
            Texts::Views(views, _) => by_views(&views[rows.clone()], sink.store, handles),
            Texts::Found(..) => None,
        };
        if is_done.is_none() {
            let mut scratch = String::new();
            for (place, row) in (at..).zip(rows) {
                let handle = self.get(row, &mut scratch).and_then(|text| sink.store.add(text));
                sink.put(place, handle.map(|handle| [handle, 0]));
            }
        }
    }

    fn get<'s>(&'s self, row: usize, scratch: &'s mut String) -> Result<&'s [u8]> {
        let bytes = match self {
            Texts::Offsets(offsets, bytes) => between(offsets[row], offsets[row + 1], bytes),
            Texts::LargeOffsets(offsets, bytes) => between(offsets[row], offsets[row + 1], bytes),
            Texts::Views(views, buffers) => match views[row].map(|part| part as usize) {
                [len @ ..=INLINE_BYTES, ..] => Some(&bytemuck::bytes_of(&views[row])[4..][..len]),
                [len, _, buffer, start] => {
                    buffers.get(buffer).and_then(|bytes| bytes.get(start..)?.get(..len))
                }
            },
            Texts::Found(_, strings) => return strings.get(row, scratch).map(str::as_bytes),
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
    let place = |offset: T| offset.into().wrapping_sub(first.into()) as usize;
    if !bytes.is_ascii() {
        let text = str::from_utf8(bytes).ok()?;
        offsets.iter().all(|&offset| text.is_char_boundary(place(offset))).then_some(())?;
    }
    let block = store.add_block(bytes).ok()?;
    vectorised(
        #[inline(always)]
        || {
            let mut is_ordered = true;
            for ((handle, &start), &end) in handles.iter_mut().zip(offsets).zip(&offsets[1..]) {
                is_ordered &= start.into() <= end.into();
                *handle = Store::part(block, place(start), place(end).wrapping_sub(place(start)));
            }
            is_ordered.then_some(())
        },
    )
}

/// Gathers the strings all at once, if they are ASCII and all lie in their views.
fn by_views(views: &[[u32; 4]], store: &mut Store, handles: &mut [Word]) -> Option<()> {
    let bytes: &[u8] = bytemuck::cast_slice(views);
    let block = store.add_block(bytes).ok()?;
    vectorised(
        #[inline(always)]
        || {
            let mut longest = 0;
            for (row, (handle, &[len, ..])) in handles.iter_mut().zip(views).enumerate() {
                longest = longest.max(len);
                *handle = Store::part(block, row * VIEW_BYTES + 4, len as usize);
            }
            let is_ascii = || bytes.iter().fold(0, |bits, byte| bits | byte).is_ascii();
            (longest as usize <= INLINE_BYTES && is_ascii()).then_some(())
        },
    )
}
