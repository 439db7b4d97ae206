//! NumPy's arrays, borrowed through its array interface, which costs less than the buffer protocol.
//!
//! As with NumPy's own loops, it is the caller's duty that no other thread writes to an array while a
//! formula runs over it. No bound or address is ever taken from an array's contents unchecked.

use std::ffi::{c_char, c_int};
use std::ops::Range;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyCapsule, PyTuple, PyType};
use smallvec::SmallVec;

use super::grid::{Grid, Shape};
use crate::batch::parts::{Array, Encoding, Layout, Strided, Typing};
use crate::{Column, Type, Value};

/// The types that both sides have, each with the kind and the name of its dtype.
const TYPES: [(Type, u8, &str); 13] = [
    (Type::F64, b'f', "float64"),
    (Type::I64, b'i', "int64"),
    (Type::Bool, b'b', "bool"),
    (Type::F32, b'f', "float32"),
    (Type::I32, b'i', "int32"),
    (Type::I16, b'i', "int16"),
    (Type::I8, b'i', "int8"),
    (Type::U64, b'u', "uint64"),
    (Type::U32, b'u', "uint32"),
    (Type::U16, b'u', "uint16"),
    (Type::U8, b'u', "uint8"),
    (Type::Complex64, b'c', "complex64"),
    (Type::Complex128, b'c', "complex128"),
];

/// The dtype that holds `ty` unboxed, if one does.
pub(super) fn dtype(ty: Type) -> Option<&'static str> {
    TYPES.iter().find(|(known, ..)| *known == ty).map(|&(.., dtype)| dtype)
}

/// NumPy's `PyArrayInterface`, as far as it is used.
#[repr(C)]
struct Interface {
    two: c_int,
    dimensions: c_int,
    kind: c_char,
    item_size: c_int,
    flags: c_int,
    shape: *const usize,
    strides: *const isize,
    data: *mut u8,
}

const NOT_SWAPPED: c_int = 0x200;
const WRITEABLE: c_int = 0x400;

/// An array of numbers, Booleans or `U` strings, in any layout.
pub(super) struct NdArray {
    /// It keeps the memory alive.
    pub object: Py<PyAny>,
    /// The address of the element whose indices are all 0.
    address: usize,
    pub shape: Shape,
    pub strides: SmallVec<[isize; 4]>,
    item_size: usize,
    encoding: Encoding,
    flags: c_int,
}

impl NdArray {
    /// Borrows `object` if it is such an array. A subclass is passed over, since it may have a mask.
    pub fn new(object: &Bound<PyAny>) -> Option<NdArray> {
        static NDARRAY: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let class = NDARRAY.import(object.py(), "numpy", "ndarray").ok()?;
        object.is_exact_instance(class).then_some(())?;
        let capsule = object.getattr(intern!(object.py(), "__array_struct__")).ok()?;
        let interface = capsule.cast::<PyCapsule>().ok()?.pointer_checked(None).ok()?;
        // SAFETY: This is what the capsule of an `ndarray` holds, for as long as the capsule lives.
        let interface = unsafe { interface.cast::<Interface>().as_ref() };
        let (kind, item_size) = (interface.kind as u8, interface.item_size as usize);
        let fits = |&&(ty, own, _): &&(Type, u8, _)| {
            own == kind && Encoding::Scalar(ty).size() == item_size
        };
        let encoding = match (kind, item_size) {
            _ if interface.two != 2 => return None,
            (b'U', _) => Encoding::CodePoints(u32::try_from(item_size / 4).ok()?),
            (b'b', _) => Encoding::Byte,
            (b'f', 2) => Encoding::Half,
            _ => Encoding::Scalar(TYPES.iter().find(fits)?.0),
        };
        // SAFETY: It has an extent and a stride for each dimension.
        let axis = |axis| unsafe { (*interface.shape.add(axis), *interface.strides.add(axis)) };
        let (shape, strides) = (0..interface.dimensions as usize).map(axis).unzip();
        let (object, address) = (object.clone().unbind(), interface.data.expose_provenance());
        Some(NdArray {
            object,
            address,
            shape,
            strides,
            item_size,
            encoding,
            flags: interface.flags,
        })
    }

    /// One of NumPy's scalars, as an array of no dimensions.
    pub fn of_scalar(object: &Bound<PyAny>) -> Option<NdArray> {
        static GENERIC: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let class = GENERIC.import(object.py(), "numpy", "generic").ok()?;
        object.is_instance(class).ok().filter(|&is_scalar| is_scalar)?;
        NdArray::new(&object.call_method0(intern!(object.py(), "__array__")).ok()?)
    }

    /// A new array whose memory is in the order of the grid's rows, if `ty` has a dtype.
    pub fn allocate(
        py: Python,
        grid: &Grid,
        ty: Type,
        is_zeroed: bool,
    ) -> PyResult<Option<NdArray>> {
        static MAKERS: [PyOnceLock<Py<PyAny>>; 2] = [const { PyOnceLock::new() }; 2];
        static DTYPES: [PyOnceLock<Py<PyAny>>; TYPES.len()] = [const { PyOnceLock::new() }; _];
        let Some(place) = TYPES.iter().position(|&(known, ..)| known == ty) else {
            return Ok(None);
        };
        let make_dtype =
            || py.import("numpy")?.call_method1("dtype", (TYPES[place].2,)).map(Bound::unbind);
        let dtype = DTYPES[place].get_or_try_init(py, make_dtype)?;
        let make = MAKERS[usize::from(is_zeroed)].import(
            py,
            "numpy",
            if is_zeroed { "zeros" } else { "empty" },
        )?;
        let array = match grid.shape[..] {
            [rows] => make.call1((rows, dtype)),
            _ => make.call1((PyTuple::new(py, &grid.shape)?, dtype, grid.order())),
        };
        Ok(NdArray::new(&array?))
    }

    pub fn ty(&self) -> Type {
        self.encoding.ty()
    }

    /// Whether results of `ty` can be written straight to it.
    pub fn can_take(&self, ty: Type) -> bool {
        self.flags & WRITEABLE != 0
            && self.ty() == ty
            && matches!(self.encoding, Encoding::Scalar(_) | Encoding::Byte)
            && self.own_layout().is_disjoint(self.item_size)
    }

    fn own_layout(&self) -> Layout {
        Layout::new(0, self.shape.iter().copied().zip(self.strides.iter().copied()))
    }

    fn addresses(&self) -> Range<usize> {
        let (layout, at) =
            (self.own_layout(), |offset: i128| (self.address as i128 + offset) as usize);
        if layout.len() == 0 {
            0..0
        } else {
            at(*layout.bounds().start())..at(*layout.bounds().end()) + self.item_size
        }
    }

    /// Whether both have each element in the same place.
    pub fn coincides_with(&self, other: &NdArray) -> bool {
        (self.address, self.item_size, &self.shape)
            == (other.address, other.item_size, &other.shape)
            && self.own_layout() == other.own_layout()
            && self.ty() != Type::String
    }

    pub fn may_touch(&self, addresses: &Range<usize>) -> bool {
        let own = self.addresses();
        own.start.max(addresses.start) < own.end.min(addresses.end)
    }

    /// Arrays that only take turns, as the fields of a record or the bands of an image do, share nothing.
    pub fn may_share_memory(&self, other: &NdArray) -> bool {
        let (low, high) = if self.address < other.address { (self, other) } else { (other, self) };
        let take_turns = || {
            let (gap, layout) = (high.address - low.address, low.own_layout());
            gap >= low.item_size
                && layout == high.own_layout()
                && layout.is_disjoint(gap + high.item_size)
        };
        self.may_touch(&other.addresses()) && !take_turns()
    }

    /// Its elements as the rows of `grid`.
    pub fn elements(&self, grid: &Grid) -> Strided<'_> {
        let (base, layout) = (
            std::ptr::with_exposed_provenance_mut(self.address),
            grid.layout(&self.shape, &self.strides),
        );
        // SAFETY: The layout reaches only the array's elements, which live as long as it does. An evaluation
        // writes to an array that it reads only if they coincide, and then says so.
        unsafe { Strided::from_raw(base, layout, self.encoding, self.flags & NOT_SWAPPED == 0) }
    }

    /// Its elements as the rows of `grid`. `is_overwritten` says whether a result is written over them.
    pub fn array(&self, grid: &Grid, is_overwritten: bool) -> Array<'_> {
        let elements = self.elements(grid);
        Array::Strided(if is_overwritten { elements.overwritten() } else { elements })
    }

    /// # Safety
    ///
    /// It must be a new array of `T`, to which nothing else refers.
    pub unsafe fn as_mut_slice<T>(&mut self) -> &mut [T] {
        let first = std::ptr::with_exposed_provenance_mut(self.address);
        // SAFETY: A new array is dense and aligned, and its Booleans have been zeroed.
        unsafe { std::slice::from_raw_parts_mut(first, self.shape.iter().product()) }
    }

    /// The element whose indices are all 0. There must be one.
    pub fn first(&self) -> Option<Value> {
        let elements = self.array(&Grid::of(&self.shape), false);
        Column::new(elements, Typing::Exact(self.ty())).get(0, self.ty())
    }
}
