//! The one description of data that a batch reads: a value for each row, wherever and however it lies.
//!
//! An array only points at the host's memory. `gather` brings a block of it into the form that kernels
//! work on. An array has no nulls: a [`Column`](super::Column) marks those in a second one, of Booleans.

use std::sync::Arc;

use super::layout::Layout;
use super::strided::Strided;
use super::texts::Texts;
use crate::value::Value;

#[derive(Clone)]
#[cfg_attr(not(feature = "arrow"), allow(dead_code, reason = "only Arrow has some of these"))]
pub(crate) enum Array<'a> {
    Strided(Strided<'a>),
    Texts(Texts<'a>),
    /// Booleans, from the low bit of the first byte on.
    Bits {
        bytes: &'a [u8],
        offset: usize,
        is_inverted: bool,
        len: usize,
    },
    /// This many of zero or the like, or else of true.
    Constant {
        len: usize,
        is_true: bool,
    },
    Values(usize, Arc<dyn Fn(usize) -> Value + Send + Sync + 'a>),
    /// The real parts and the imaginary ones.
    Complex(Arc<[Array<'a>; 2]>),
    /// True where either of two arrays of Booleans is.
    Either(Arc<[Array<'a>; 2]>),
    /// Arrays end to end, each with the row that follows it. None is empty.
    Chunks(Arc<[(Array<'a>, usize)]>),
    /// For each row, the row of the array that the layout gives.
    View(Arc<Array<'a>>, Layout),
    /// For each row, the row of `entries` that its key gives. Arrays that share keys share this `Arc`.
    Dictionary {
        keys: Arc<Array<'a>>,
        entries: Arc<Array<'a>>,
    },
    Keys(Arc<Keys<'a>>),
    /// What the buffer of this output holds before it is overwritten.
    InPlace(usize),
}

/// The host's indices into one dictionary, which are read as `i32` rows of the entries of all chunks.
#[derive(Clone)]
pub(crate) struct Keys<'a> {
    pub indices: Strided<'a>,
    /// Where the dictionary starts among the entries, and its length.
    pub first: i32,
    pub count: i32,
    pub nulls: NullKeys<'a>,
}

/// Which keys are null. Those get the entry that follows the dictionary.
#[derive(Clone)]
#[cfg_attr(not(feature = "python"), allow(dead_code, reason = "only some hosts have these"))]
pub(crate) enum NullKeys<'a> {
    None,
    Flagged(Array<'a>),
    /// As in pandas.
    Negative,
}

impl<'a> Array<'a> {
    pub fn len(&self) -> usize {
        match self {
            Array::Strided(strided) => strided.layout().len(),
            Array::Texts(texts) => texts.len(),
            Array::Bits { len, .. } | Array::Constant { len, .. } | Array::Values(len, _) => *len,
            Array::Complex(pair) | Array::Either(pair) => pair[0].len().min(pair[1].len()),
            Array::Chunks(chunks) => chunks.last().map_or(0, |&(_, end)| end),
            Array::View(_, layout) => layout.len(),
            Array::Dictionary { keys, .. } => keys.len(),
            Array::Keys(keys) => keys.indices.layout().len(),
            Array::InPlace(_) => 0,
        }
    }

    pub fn blank(len: usize) -> Array<'a> {
        Array::Constant { len, is_true: false }
    }

    /// The first rows of each array, end to end.
    pub fn chunks(chunks: impl IntoIterator<Item = (Array<'a>, usize)>) -> Array<'a> {
        let mut end = 0;
        let ended = |(chunk, len): (Array<'a>, usize)| {
            end += len;
            (len > 0).then_some((chunk, end))
        };
        let mut chunks: Vec<_> = chunks.into_iter().filter_map(ended).collect();
        match &chunks[..] {
            [(only, end)] if only.len() == *end => chunks.remove(0).0,
            _ => Array::Chunks(chunks.into()),
        }
    }

    /// The rows that `layout` picks. It must stay within the array.
    pub fn view(self, layout: &Layout) -> Array<'a> {
        match self {
            Array::Strided(ref strided) if let Some(view) = strided.view(layout) => {
                Array::Strided(view)
            }
            _ => Array::View(Arc::new(self), layout.clone()),
        }
    }

    /// Where its rows lie, if that is by a rule.
    pub(super) fn layout(&self) -> Option<&Layout> {
        match self {
            Array::Strided(strided) => Some(strided.layout()),
            Array::View(_, layout) => Some(layout),
            _ => None,
        }
    }

    /// The array without the axes that it is broadcast along. It must not be empty.
    pub(super) fn distinct(&self) -> Array<'a> {
        match self {
            Array::Strided(strided) => Array::Strided(strided.distinct()),
            Array::View(array, layout) => Array::View(array.clone(), layout.distinct()),
            other => other.clone(),
        }
    }

    /// The keys of a dictionary whose entries are to start `shift` rows later.
    pub(super) fn shifted_keys(&self, shift: i32) -> Array<'a> {
        match self {
            Array::Keys(keys) => {
                Array::Keys(Arc::new(Keys { first: keys.first + shift, ..(**keys).clone() }))
            }
            Array::Chunks(chunks) => Array::Chunks(
                chunks.iter().map(|(keys, end)| (keys.shifted_keys(shift), *end)).collect(),
            ),
            Array::View(keys, layout) => {
                Array::View(Arc::new(keys.shifted_keys(shift)), layout.clone())
            }
            _ => unreachable!("keys are only ever joined and viewed"),
        }
    }

    /// About how many rows at a stretch kernels can use where they lie.
    pub(super) fn direct_rows(&self) -> usize {
        match self {
            Array::Strided(strided) => strided.direct_rows(),
            Array::Chunks(chunks) if !chunks.is_empty() => {
                chunks.iter().map(|(chunk, _)| chunk.direct_rows()).sum::<usize>() / chunks.len()
            }
            _ => 0,
        }
    }
}
