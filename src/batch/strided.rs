//! Elements of a fixed size in the host's memory, and the loops that move them to and from a block.
//!
//! This is the one place where a batch touches numbers through raw pointers. A slice would not do: the
//! gaps between the elements may belong to another column, or to the rows of another thread.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, cast, cast_slice, cast_slice_mut};

use super::layout::{Layout, Run};
use crate::interp::block::vectorised;
use crate::ir::{Ty, Word};
use crate::value::{Scalar, Type, with_scalar_type};

/// How an element is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "python"), allow(dead_code, reason = "only some hosts have these"))]
pub(crate) enum Encoding {
    /// As the [`Scalar`] of this type.
    Scalar(Type),
    /// A Boolean that is true if its byte is not zero.
    Byte,
    /// A float of 16 bits, which is read as one of 32.
    Half,
    /// A decimal times 10 to the power of `scale`, as an integer of 4, 8 or 16 bytes.
    Decimal { bytes: u8, scale: u8 },
    /// A string of this many characters of 32 bits, padded with zeros.
    CodePoints(u32),
}

impl Encoding {
    pub fn size(self) -> usize {
        match self {
            Encoding::Scalar(ty) => with_scalar_type!(ty, T => size_of::<T>(), _ => 0),
            Encoding::Byte => 1,
            Encoding::Half => 2,
            Encoding::Decimal { bytes, .. } => bytes.into(),
            Encoding::CodePoints(count) => 4 * count as usize,
        }
    }

    pub fn ty(self) -> Type {
        match self {
            Encoding::Scalar(ty) => ty,
            Encoding::Byte => Type::Bool,
            Encoding::Half => Type::F32,
            Encoding::Decimal { .. } => Type::WIDEST_DECIMAL,
            Encoding::CodePoints(_) => Type::String,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Strided<'a> {
    /// Position 0 of the layout, whose strides are in bytes.
    base: *mut u8,
    layout: Layout,
    encoding: Encoding,
    /// Whether the byte order is not this machine's.
    is_swapped: bool,
    /// Whether a result is written over it, so that a block must copy it first.
    is_overwritten: bool,
    /// Whether its runs are already columns of words.
    has_word_runs: bool,
    _owner: Option<Arc<Vec<Word>>>,
    memory: PhantomData<&'a [u8]>,
}

// SAFETY: The elements are plain bytes, and the methods that write make their callers keep threads apart.
unsafe impl Send for Strided<'_> {}
// SAFETY: As above.
unsafe impl Sync for Strided<'_> {}

impl<'a> Strided<'a> {
    /// # Safety
    ///
    /// During `'a`, each position of `layout` from `base` must hold an element, aligned or not, and nothing
    /// may write to it. The exception is a batch's own result for the same row: see [`Strided::overwritten`].
    pub unsafe fn from_raw(
        base: *mut u8,
        layout: Layout,
        encoding: Encoding,
        is_swapped: bool,
    ) -> Strided<'a> {
        let is_word = matches!(encoding, Encoding::Scalar(_) if !is_swapped)
            && Ty::of(encoding.ty()).0.bytes() == encoding.size();
        Strided {
            has_word_runs: is_word && layout.innermost().1 == encoding.size() as isize,
            base,
            layout,
            encoding,
            is_swapped,
            is_overwritten: false,
            _owner: None,
            memory: PhantomData,
        }
    }

    pub fn of_scalars<T: Scalar>(scalars: &'a [T]) -> Strided<'a> {
        let layout = Layout::linear(scalars.len(), size_of::<T>() as isize);
        let base = scalars.as_ptr().cast_mut().cast();
        // SAFETY: The slice is borrowed, and no scalar type has padding.
        unsafe { Strided::from_raw(base, layout, Encoding::Scalar(T::TYPE), false) }
    }

    /// As many elements as `bytes` has room for, end to end.
    #[cfg(feature = "arrow")]
    pub fn of_bytes(bytes: &'a [u8], encoding: Encoding) -> Strided<'a> {
        assert!(encoding != Encoding::Scalar(Type::Bool), "not every byte is a Boolean");
        let layout = Layout::linear(bytes.len() / encoding.size(), encoding.size() as isize);
        // SAFETY: The bytes are borrowed, and any of them make an element.
        unsafe { Strided::from_raw(bytes.as_ptr().cast_mut(), layout, encoding, false) }
    }

    /// Takes over a packed column of `len` words.
    pub(super) fn of_words(words: Vec<Word>, ty: Type, len: usize) -> Strided<'a> {
        let encoding = Encoding::Scalar(ty);
        assert!(len * encoding.size() <= size_of_val(&words[..]));
        let (layout, words) = (Layout::linear(len, encoding.size() as isize), Arc::new(words));
        // SAFETY: The words are long enough, and stay alive and unchanged as long as any clone does.
        let strided =
            unsafe { Strided::from_raw(words.as_ptr().cast_mut().cast(), layout, encoding, false) };
        Strided { _owner: Some(words), ..strided }
    }

    /// The same elements, as the input of a batch that writes each row's result over them.
    pub fn overwritten(self) -> Strided<'a> {
        Strided { is_overwritten: true, ..self }
    }

    /// The same elements, to write to. Only 0 and 1 are written, so kernels can put Booleans in any bytes.
    pub(super) fn for_results(mut self) -> Strided<'a> {
        self.has_word_runs |= self.encoding == Encoding::Byte && self.layout.innermost().1 == 1;
        self
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The rows that `view` picks, if they have strides. It must stay within these rows.
    pub(super) fn view(&self, view: &Layout) -> Option<Strided<'a>> {
        assert!(
            view.len() == 0
                || (*view.bounds().start() >= 0
                    && *view.bounds().end() < self.layout.len() as i128)
        );
        Some(self.with_layout(self.layout.compose(view)?))
    }

    /// Each element once.
    pub(super) fn distinct(&self) -> Strided<'a> {
        assert!(self.layout.len() > 0);
        self.with_layout(self.layout.distinct())
    }

    /// `layout` must have no position that the present one has not.
    fn with_layout(&self, layout: Layout) -> Strided<'a> {
        // SAFETY: These are some of the same elements.
        let other = unsafe { Strided::from_raw(self.base, layout, self.encoding, self.is_swapped) };
        Strided { is_overwritten: self.is_overwritten, _owner: self._owner.clone(), ..other }
    }

    /// How many rows at a stretch kernels can use where they lie.
    pub(super) fn direct_rows(&self) -> usize {
        let is_aligned = || self.base.addr().is_multiple_of(self.encoding.size());
        if self.has_word_runs && !self.is_overwritten && is_aligned() {
            self.layout.innermost().0
        } else {
            0
        }
    }

    /// The bytes of `rows`, if they are a column of words as they lie.
    #[inline]
    pub(super) fn direct(&self, rows: Range<usize>) -> Option<*mut [u8]> {
        if !self.has_word_runs || self.is_overwritten {
            return None;
        }
        let run = self.layout.runs(rows.clone()).next().filter(|run| run.len == rows.len())?;
        let (start, size) = (self.base.wrapping_offset(run.position), run.stride as usize);
        (start.addr() & (size - 1) == 0)
            .then(|| std::ptr::slice_from_raw_parts_mut(start, run.len * size))
    }

    /// Like [`Strided::direct`], to read.
    #[inline]
    pub(super) fn borrow(&self, rows: Range<usize>) -> Option<&[u8]> {
        // SAFETY: These are elements and nothing else, which nothing writes to.
        self.direct(rows).map(|bytes| unsafe { &*bytes })
    }

    /// Converts `rows` to words: the first word of each to `first`, and that of a complex number's
    /// imaginary part to `second`. Not for decimals or strings.
    pub(super) fn gather(&self, rows: Range<usize>, first: &mut [u8], second: &mut [u8]) {
        use Type::*;
        match self.encoding {
            Encoding::Scalar(Bool) | Encoding::Byte => {
                self.map(rows, 0, first, |byte: u8| u8::from(byte != 0))
            }
            Encoding::Scalar(I8) => self.map(rows, 0, first, <i32 as From<i8>>::from),
            Encoding::Scalar(U8) => self.map(rows, 0, first, <i32 as From<u8>>::from),
            Encoding::Scalar(I16) => self.map(rows, 0, first, <i32 as From<i16>>::from),
            Encoding::Scalar(U16) => self.map(rows, 0, first, <i32 as From<u16>>::from),
            Encoding::Half => self.map(rows, 0, first, widen_half),
            Encoding::Scalar(ty) => {
                let (word, parts) = Ty::of(ty);
                for (part, out) in [first, second].into_iter().enumerate().take(parts) {
                    match word.bytes() {
                        4 => self.map(rows.clone(), 4 * part, out, std::convert::identity::<u32>),
                        _ => self.map(rows.clone(), 8 * part, out, std::convert::identity::<u64>),
                    }
                }
            }
            Encoding::Decimal { .. } | Encoding::CodePoints(_) => {
                unreachable!("these are gathered through a sink")
            }
        }
    }

    /// Reads integers as indices. Those past 32 bits become ones that are out of any range.
    pub(super) fn gather_indices(&self, rows: Range<usize>, out: &mut [i32]) {
        let out = cast_slice_mut(out);
        match self.encoding.size() {
            8 => self.map(rows, 0, out, |index: i64| i32::try_from(index).unwrap_or(i32::MAX)),
            _ => self.gather(rows, out, &mut []),
        }
    }

    /// Reads the integers of decimals. Those past 64 bits become `i64::MAX`.
    pub(super) fn gather_units(&self, rows: Range<usize>, out: &mut [i64]) {
        let out = cast_slice_mut(out);
        match self.encoding.size() {
            16 => self.map(rows, 0, out, |[a, b]: [i64; 2]| {
                let (low, high) = if cfg!(target_endian = "little") { (a, b) } else { (b, a) };
                if high == low >> 63 { low } else { i64::MAX }
            }),
            8 => self.map(rows, 0, out, std::convert::identity::<i64>),
            _ => self.map(rows, 0, out, <i64 as From<i32>>::from),
        }
    }

    /// Calls `take` with the place among `rows` and the integer of each decimal.
    #[inline(always)]
    pub(super) fn for_each_decimal(&self, rows: Range<usize>, mut take: impl FnMut(usize, i128)) {
        let (mut place, size) = (0, self.encoding.size());
        assert!(matches!(self.encoding, Encoding::Decimal { .. }) && !self.is_swapped);
        for Run { position, stride, len } in self.layout.runs(rows) {
            for index in 0..len {
                let at = self.base.wrapping_offset(position + index as isize * stride);
                // SAFETY: An element of this size lies there.
                let units = unsafe {
                    match size {
                        16 => at.cast::<i128>().read_unaligned(),
                        8 => at.cast::<i64>().read_unaligned().into(),
                        _ => at.cast::<i32>().read_unaligned().into(),
                    }
                };
                take(place + index, units);
            }
            place += len;
        }
    }

    pub(super) fn is_swapped(&self) -> bool {
        self.is_swapped
    }

    /// The bytes of `rows`, with neighbours in one piece. No result may be written over them.
    #[inline(always)]
    pub(super) fn pieces(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]> {
        assert!(!self.is_overwritten);
        let size = self.encoding.size();
        self.layout.runs(rows).flat_map(move |Run { position, stride, len }| {
            let (count, bytes) =
                if stride == size as isize { (1, len * size) } else { (len, size) };
            (0..count as isize).map(move |index| {
                let first = self.base.wrapping_offset(position + index * stride);
                // SAFETY: These are elements and nothing else, which nothing writes to.
                unsafe { std::slice::from_raw_parts(first.cast_const(), bytes) }
            })
        })
    }

    /// Converts the `E` that lies `offset` bytes into each element.
    fn map<E: Pod, W: Pod>(
        &self,
        rows: Range<usize>,
        offset: usize,
        out: &mut [u8],
        convert: impl Fn(E) -> W + Copy,
    ) {
        assert!(offset + size_of::<E>() <= self.encoding.size());
        let gather = Gather { strided: self, rows, offset, out: cast_slice_mut(out) };
        let (size, stride) = (size_of::<E>() as isize, self.layout.innermost().1);
        let swapped = move |element| convert(swap_bytes(element));
        match stride {
            _ if self.is_swapped && stride == size => gather.map(steps::<E, 1>, swapped),
            _ if self.is_swapped => gather.map(move || stride, swapped),
            0 => gather.map(steps::<E, 0>, convert),
            _ if stride == size => gather.map(steps::<E, 1>, convert),
            _ if stride == 2 * size => gather.map(steps::<E, 2>, convert),
            _ if stride == 3 * size => gather.map(steps::<E, 3>, convert),
            _ if stride == 4 * size => gather.map(steps::<E, 4>, convert),
            _ => gather.map(move || stride, convert),
        }
    }

    /// Writes `rows` from their words, except where `skipped` is set. `second` has the imaginary part of a
    /// complex number, or the high word of a decimal that has one.
    ///
    /// # Safety
    ///
    /// The memory must be writable, and nothing else may be using these rows.
    pub(super) unsafe fn scatter(
        &self,
        rows: Range<usize>,
        [first, second]: [&[u8]; 2],
        skipped: Option<&[u8]>,
    ) {
        let out = Scatter { strided: self, rows, skipped };
        match (self.encoding, self.encoding.size()) {
            (Encoding::Decimal { .. }, _) if second.is_empty() => {
                out.map([first; 2], |units: i64, _| [i128::from(units)])
            }
            (Encoding::Decimal { .. }, _) => out
                .map([first, second], |low: u64, high| [u128::from(high) << 64 | u128::from(low)]),
            (Encoding::Scalar(Type::Complex64), _) => {
                out.map([first, second], |re: u32, im| [re, im])
            }
            (Encoding::Scalar(Type::Complex128), _) => {
                out.map([first, second], |re: u64, im| [re, im])
            }
            (Encoding::Scalar(Type::Bool) | Encoding::Byte, _) => {
                out.map([first; 2], |b: u8, _| [b])
            }
            (_, 1) => out.map([first; 2], |n: u32, _| [n as u8]),
            (_, 2) => out.map([first; 2], |n: u32, _| [n as u16]),
            (_, 4) => out.map([first; 2], |n: u32, _| [n]),
            _ => out.map([first; 2], |n: u64, _| [n]),
        }
    }
}

/// A stride of `N` elements, as a type. With a stride that it knows, the compiler loads whole vectors and
/// shuffles them.
fn steps<E, const N: isize>() -> isize {
    N * size_of::<E>() as isize
}

/// The part of some rows that lies `offset` bytes into each element, and the column that it goes to.
struct Gather<'s, W> {
    strided: &'s Strided<'s>,
    rows: Range<usize>,
    offset: usize,
    out: &'s mut [W],
}

impl<W> Gather<'_, W> {
    /// `stride` must give that of the runs.
    fn map<E: Pod>(self, stride: impl Fn() -> isize + Copy, convert: impl Fn(E) -> W + Copy) {
        /// # Safety
        ///
        /// The run must be as long as `out`.
        #[inline(always)]
        unsafe fn read<E, W>(
            run: *const E,
            stride: isize,
            out: &mut [W],
            convert: impl Fn(E) -> W,
        ) {
            for (index, out) in out.iter_mut().enumerate() {
                // SAFETY: This is an element of the run.
                *out =
                    convert(unsafe { run.byte_offset(index as isize * stride).read_unaligned() });
            }
        }
        let Gather { strided: Strided { base, layout, .. }, rows, offset, mut out } = self;
        assert_eq!(stride(), layout.innermost().1);
        vectorised(
            #[inline(always)]
            move || {
                for Run { position, len, .. } in layout.runs(rows) {
                    let out = out.split_off_mut(..len).expect("the block has room");
                    let run = base.wrapping_offset(position + offset as isize).cast();
                    // SAFETY: The layout has such a run there.
                    unsafe { read(run, stride(), out, convert) };
                }
            },
        );
    }
}

/// Rows that the caller of [`Strided::scatter`] has vouched for.
struct Scatter<'s> {
    strided: &'s Strided<'s>,
    rows: Range<usize>,
    skipped: Option<&'s [u8]>,
}

impl Scatter<'_> {
    fn map<W: Pod, E: Pod, const PARTS: usize>(
        self,
        parts: [&[u8]; 2],
        convert: impl Fn(W, W) -> [E; PARTS] + Copy,
    ) {
        let Scatter {
            strided: &Strided { base, ref layout, is_swapped, encoding, .. },
            rows,
            skipped,
        } = self;
        let ([first, second], size) = (parts.map(cast_slice::<u8, W>), size_of::<[E; PARTS]>());
        assert_eq!(size, encoding.size());
        let mut done = 0;
        for Run { position, stride, len } in layout.runs(rows) {
            let run = base.wrapping_offset(position).cast::<[E; PARTS]>();
            let words = first[done..done + len].iter().zip(&second[done..done + len]);
            let elements = words.map(move |(&a, &b)| convert(a, b)).enumerate();
            if stride == size as isize && !is_swapped && skipped.is_none() {
                vectorised(
                    #[inline(always)]
                    move || {
                        for (index, element) in elements {
                            // SAFETY: This is an element of the run.
                            unsafe { run.add(index).write_unaligned(element) };
                        }
                    },
                );
            } else {
                let is_kept =
                    |index: usize| skipped.is_none_or(|skipped| skipped[done + index] == 0);
                for (index, element) in elements.filter(|&(index, _)| is_kept(index)) {
                    let element = if is_swapped { element.map(swap_bytes) } else { element };
                    // SAFETY: As above.
                    unsafe { run.byte_offset(index as isize * stride).write_unaligned(element) };
                }
            }
            done += len;
        }
    }
}

#[inline(always)]
fn swap_bytes<E: Pod>(element: E) -> E {
    match size_of::<E>() {
        1 => element,
        2 => cast(cast::<E, u16>(element).swap_bytes()),
        4 => cast(cast::<E, u32>(element).swap_bytes()),
        8 => cast(cast::<E, u64>(element).swap_bytes()),
        _ => cast(cast::<E, u128>(element).swap_bytes()),
    }
}

#[inline(always)]
fn widen_half(half: u16) -> f32 {
    let (sign, magnitude) = (u32::from(half >> 15) << 31, u32::from(half & 0x7fff) << 13);
    // In the place of a single's exponent, a half's is 112 too small. That is as true of subnormals.
    let finite = f32::from_bits(magnitude) * f32::from_bits((127 + 112) << 23);
    let is_finite = half & 0x7c00 != 0x7c00;
    f32::from_bits(sign | if is_finite { finite.to_bits() } else { magnitude | 0x7f80_0000 })
}
