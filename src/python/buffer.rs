//! NumPy arrays, borrowed through the buffer protocol.
//!
//! As with NumPy's own loops, it is the caller's duty that no other thread writes to an array while a
//! formula runs over it. No bound or address is ever taken from an array's contents unchecked.

use std::ops::Range;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyTuple, PyType};

use crate::{Column, ColumnMut, Complex, Type, Value};

/// Evaluates `$number` with `$T` naming the Rust type of `$ty`, or `$boolean` if that is no number.
macro_rules! with_number_type {
    ($ty:expr, $T:ident => $number:expr, bool => $boolean:expr) => {
        with_number_type!(@arms $ty, $T, $number, $boolean; I8 i8, I16 i16, I32 i32, I64 i64, U8 u8,
            U16 u16, U32 u32, U64 u64, F32 f32, F64 f64, Complex64 Complex<f32>, Complex128 Complex<f64>)
    };
    (@arms $ty:expr, $T:ident, $number:expr, $boolean:expr; $($variant:ident $rust:ty),*) => {
        match $ty {
            $(Type::$variant => {
                type $T = $rust;
                $number
            })*
            _ => $boolean,
        }
    };
}

/// The types that both sides have: the formats that a buffer may give for each, its size, and its dtype.
const TYPES: [(Type, &[&[u8]], usize, &str); 13] = [
    (Type::F64, &[b"d"], 8, "float64"),
    (Type::I64, &[b"l", b"q"], 8, "int64"),
    (Type::Bool, &[b"?"], 1, "bool"),
    (Type::F32, &[b"f"], 4, "float32"),
    (Type::I32, &[b"i", b"l"], 4, "int32"),
    (Type::I16, &[b"h"], 2, "int16"),
    (Type::I8, &[b"b"], 1, "int8"),
    (Type::U64, &[b"L", b"Q"], 8, "uint64"),
    (Type::U32, &[b"I", b"L"], 4, "uint32"),
    (Type::U16, &[b"H"], 2, "uint16"),
    (Type::U8, &[b"B"], 1, "uint8"),
    (Type::Complex64, &[b"Zf"], 8, "complex64"),
    (Type::Complex128, &[b"Zd"], 16, "complex128"),
];

/// The prefix of a format that spells out this machine's byte order.
const NATIVE_ORDER: &[u8] = if cfg!(target_endian = "little") { b"<" } else { b">" };

/// The dtype that holds `ty` unboxed, if one does.
pub(super) fn dtype(ty: Type) -> Option<&'static str> {
    TYPES.iter().find(|(known, ..)| *known == ty).map(|&(.., dtype)| dtype)
}

/// A new array, not yet written.
pub(super) fn empty<'py>(
    py: Python<'py>,
    shape: &[usize],
    dtype: &str,
) -> PyResult<Bound<'py, PyAny>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    EMPTY.import(py, "numpy", "empty")?.call1((PyTuple::new(py, shape)?, dtype))
}

/// The value of one of NumPy's scalars, if it is a number or a Boolean.
pub(super) fn numpy_scalar(object: &Bound<PyAny>) -> Option<Value> {
    static GENERIC: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let class = GENERIC.import(object.py(), "numpy", "generic").ok()?;
    object.is_instance(class).ok().filter(|&is_scalar| is_scalar)?;
    let array = object.call_method0(intern!(object.py(), "ravel")).ok()?;
    Buffer::new(&array).filter(|buffer| buffer.len() == 1).map(|buffer| buffer.get(0))
}

/// The memory of an `ndarray`. A subclass is passed over, since it may have a mask.
fn view_of(array: &Bound<PyAny>) -> Option<PyUntypedBuffer> {
    static NDARRAY: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let class = NDARRAY.import(array.py(), "numpy", "ndarray").ok()?;
    array.is_exact_instance(class).then(|| PyUntypedBuffer::get(array).ok())?
}

/// The memory of an array of numbers or Booleans: aligned, in C order and in native byte order.
pub(super) struct Buffer {
    view: PyUntypedBuffer,
    pub ty: Type,
}

impl Buffer {
    /// Borrows `array`, if it is such an array.
    pub fn new(array: &Bound<PyAny>) -> Option<Buffer> {
        let view = view_of(array)?;
        let format = view.format().to_bytes();
        let format = format.strip_prefix(NATIVE_ORDER).unwrap_or(format);
        let &(ty, ..) = TYPES
            .iter()
            .find(|(_, formats, size, _)| *size == view.item_size() && formats.contains(&format))?;
        let alignment = with_number_type!(ty, T => align_of::<T>(), bool => 1);
        let is_aligned = view.len_bytes() == 0 || view.buf_ptr().addr().is_multiple_of(alignment);
        (is_aligned && view.dimensions() > 0 && view.is_c_contiguous())
            .then_some(Buffer { view, ty })
    }

    /// A copy of a strided array of one dimension, such as a column of a matrix.
    pub fn gathered(array: &Bound<PyAny>) -> Option<Buffer> {
        view_of(array).filter(|view| matches!(view.strides(), &[stride] if stride != 0))?;
        Buffer::new(&array.call_method0(intern!(array.py(), "copy")).ok()?)
    }

    pub fn shape(&self) -> &[usize] {
        self.view.shape()
    }

    pub fn len(&self) -> usize {
        self.view.item_count()
    }

    pub fn is_writable(&self) -> bool {
        !self.view.readonly()
    }

    pub fn addresses(&self) -> Range<usize> {
        let start = self.view.buf_ptr().addr();
        start..start + self.view.len_bytes()
    }

    /// The elements, which must have the size and the alignment of `T`.
    fn elements<T>(&self) -> *mut [T] {
        let start =
            if self.len() == 0 { std::ptr::dangling_mut() } else { self.view.buf_ptr().cast() };
        std::ptr::slice_from_raw_parts_mut(start, self.len())
    }

    /// The elements of a type that any bits are valid for.
    fn slice<T>(&self) -> &[T] {
        // SAFETY: `new` checked the layout, and the view keeps the memory alive. The one way to write
        // to it from here is `column_mut`, whose caller keeps readers away.
        unsafe { &*self.elements() }
    }

    pub fn get(&self, index: usize) -> Value {
        with_number_type!(self.ty, T => self.slice::<T>()[index].into(),
            bool => (self.slice::<u8>()[index] != 0).into())
    }

    pub fn column(&self) -> Column<'_> {
        with_number_type!(self.ty, T => self.slice::<T>().into(),
        bool => match are_booleans(self.slice()) {
            // SAFETY: As in `slice`, and every byte is a valid `bool`.
            true => unsafe { &*self.elements::<bool>() }.into(),
            false => Column::from_fn(self.len(), |row| self.get(row)),
        })
    }

    /// # Safety
    ///
    /// The buffer must be writable, and nothing else may refer to its memory while the column lives.
    pub unsafe fn column_mut(&self) -> ColumnMut<'_> {
        // SAFETY: `new` checked the layout, and the caller promises the only access. Any bits are a
        // valid number, and Booleans are made valid first.
        unsafe {
            with_number_type!(self.ty, T => (&mut *self.elements::<T>()).into(), bool => {
                let bytes = &mut *self.elements::<u8>();
                if !are_booleans(bytes) {
                    bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
                }
                (&mut *self.elements::<bool>()).into()
            })
        }
    }
}

/// NumPy takes any byte but 0 as true, while Rust allows only 1.
fn are_booleans(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |bits, byte| bits | byte) <= 1
}

pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}
