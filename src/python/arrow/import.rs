//! Columns from any object with the Arrow PyCapsule interface.
//!
//! Arrow's reader panics at some malformed data, so it runs under [`catching`].

use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, ArrayRef, BooleanArray, make_array};
use arrow_buffer::{BooleanBuffer, Buffer};
use arrow_schema::DataType;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::python::error::{catching, refusal};
use crate::{ErrorKind, Type};

fn unreadable(cause: impl Display) -> PyErr {
    refusal(ErrorKind::Input, format!("the Arrow data cannot be read: {cause}"))
}

/// One column: its chunks, or else the number of the field that they will come from.
#[pyclass(frozen, module = "exprlift._native")]
pub(in crate::python) struct ArrowColumn {
    pub ty: Type,
    pub field: Option<usize>,
    pub chunks: Vec<ArrayRef>,
}

#[pymethods]
impl ArrowColumn {
    #[getter]
    fn shape(&self) -> (usize,) {
        (self.chunks.iter().map(|chunk| chunk.len()).sum(),)
    }
}

/// An array or a stream of arrays that has been handed over, and can be read once.
#[pyclass(module = "exprlift._native")]
pub(in crate::python) struct ArrowSource(Mutex<Reader>);

struct Reader {
    schema: FFI_ArrowSchema,
    chunks: Chunks,
}

enum Chunks {
    Array(Option<FFI_ArrowArray>),
    Stream(FFI_ArrowArrayStream),
}

#[pymethods]
impl ArrowSource {
    #[new]
    fn new(producer: &Bound<PyAny>) -> PyResult<ArrowSource> {
        let contents = |capsule: &Bound<PyCapsule>, name| capsule.pointer_checked(Some(name));
        let (schema, chunks) = if producer.hasattr("__arrow_c_array__")? {
            let (schema, array) = producer.call_method0("__arrow_c_array__")?.extract()?;
            let (schema_at, array_at) =
                (contents(&schema, c"arrow_schema")?, contents(&array, c"arrow_array")?);
            // SAFETY: By the interface, capsules of these names hold these structures for us to take.
            unsafe {
                let array = FFI_ArrowArray::from_raw(array_at.as_ptr().cast());
                (FFI_ArrowSchema::from_raw(schema_at.as_ptr().cast()), Chunks::Array(Some(array)))
            }
        } else {
            let capsule = producer.call_method0("__arrow_c_stream__")?.cast_into()?;
            let stream_at = contents(&capsule, c"arrow_array_stream")?;
            // SAFETY: As above.
            let mut stream = unsafe { FFI_ArrowArrayStream::from_raw(stream_at.as_ptr().cast()) };
            let get_schema = stream.get_schema();
            (fetch(&mut stream, get_schema, FFI_ArrowSchema::empty())?, Chunks::Stream(stream))
        };
        if schema.release().is_none() {
            return Err(unreadable("it has been consumed"));
        }
        Ok(ArrowSource(Mutex::new(Reader { schema, chunks })))
    }

    /// The names of a table's columns, or else that of the one column.
    fn names(&mut self) -> PyResult<Vec<&str>> {
        let reader = &*self.reader();
        catching(unreadable, || {
            Ok(match reader.is_table() {
                true => reader.schema.children().map(|field| field.name().unwrap_or("")).collect(),
                false => vec![reader.schema.name().unwrap_or("")],
            })
        })
    }

    /// The column at this place in `names`. It is not read yet.
    fn field(&mut self, place: usize) -> PyResult<ArrowColumn> {
        let reader = self.reader();
        let ty =
            catching(unreadable, || type_of(reader.schema_of(reader.is_table().then_some(place))))?;
        Ok(ArrowColumn { ty, field: Some(place), chunks: Vec::new() })
    }

    /// Reads it all as one column.
    fn column(&mut self) -> PyResult<ArrowColumn> {
        let reader = self.reader();
        catching(unreadable, || {
            let (ty, mut chunks) = (type_of(&reader.schema)?, Vec::new());
            while let Some(arrays) = reader.read(&[None])? {
                chunks.extend(arrays);
            }
            Ok(ArrowColumn { ty, field: None, chunks })
        })
    }
}

impl ArrowSource {
    /// The next chunk of the columns at these different places in `names`. The others go unread.
    pub fn next(&mut self, places: &[usize]) -> PyResult<Option<Vec<ArrayRef>>> {
        let is_table = self.reader().is_table();
        let parts: Vec<_> = places.iter().map(|&place| is_table.then_some(place)).collect();
        catching(unreadable, || self.reader().read(&parts))
    }

    /// The mutex is never locked. It only makes the class `Sync`, as PyO3 demands.
    fn reader(&mut self) -> &mut Reader {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reader {
    fn is_table(&self) -> bool {
        self.schema.format() == "+s"
    }

    /// A part is a child, or `None` for the whole.
    fn schema_of(&self, part: Option<usize>) -> &FFI_ArrowSchema {
        part.map_or(&self.schema, |place| self.schema.child(place))
    }

    /// Some different parts of the next chunk.
    fn read(&mut self, parts: &[Option<usize>]) -> PyResult<Option<Vec<ArrayRef>>> {
        let Some(mut chunk) = self.chunks.next()? else { return Ok(None) };
        let take = |&part: &Option<usize>| match part {
            Some(place) => take_child(&mut chunk, place, self.schema_of(part)),
            None => import(std::mem::replace(&mut chunk, FFI_ArrowArray::empty()), &self.schema),
        };
        parts.iter().map(take).collect::<PyResult<_>>().map(Some)
    }
}

impl Chunks {
    fn next(&mut self) -> PyResult<Option<FFI_ArrowArray>> {
        let chunk = match self {
            Chunks::Array(array) => array.take(),
            Chunks::Stream(stream) => {
                let get_next = stream.get_next();
                Some(fetch(stream, get_next, FFI_ArrowArray::empty())?)
            }
        };
        Ok(chunk.filter(|chunk| !chunk.is_released()))
    }
}

/// Has one of a stream's own callbacks fill in `blank`.
fn fetch<T: Send>(
    stream: &mut FFI_ArrowArrayStream,
    callback: Option<unsafe extern "C" fn(*mut FFI_ArrowArrayStream, *mut T) -> c_int>,
    mut blank: T,
) -> PyResult<T> {
    let callback =
        stream.release().and(callback).ok_or_else(|| unreadable("it has been consumed"))?;
    // SAFETY: The stream is live, and both pointers are to what this function has exclusively.
    let call = || unsafe { callback(stream, &mut blank) };
    // The producer may wait for threads of its own that need the GIL.
    let code = Python::attach(|py| py.detach(call));
    if code == 0 {
        return Ok(blank);
    }
    // SAFETY: After a failure the stream gives null or a string, which lasts until its next call.
    let message = unsafe {
        let text = stream.get_last_error().map(|get| get(stream)).filter(|text| !text.is_null());
        text.map(|text| CStr::from_ptr(text).to_string_lossy().into_owned())
    };
    Err(unreadable(message.unwrap_or_else(|| format!("error {code}"))))
}

/// The type of a field, if formulas can read it.
fn type_of(field: &FFI_ArrowSchema) -> PyResult<Type> {
    let refuse = |cause: &dyn Display| {
        let name = field.name().filter(|name| !name.is_empty());
        let place = name.map_or(String::new(), |name| format!("column `{name}`: "));
        refusal(ErrorKind::Type, format!("{place}{cause}"))
    };
    let data_type = DataType::try_from(field).map_err(|error| refuse(&error))?;
    Type::try_from(&data_type).map_err(|error| refuse(&error))
}

fn import(array: FFI_ArrowArray, field: &FFI_ArrowSchema) -> PyResult<ArrayRef> {
    // Producers disagree on whether a column of nulls has a buffer.
    if field.format() == "n" {
        return Ok(arrow_array::new_null_array(&DataType::Null, array.len()));
    }
    // SAFETY: The producer promises that its arrays match its schema.
    let data = unsafe { from_ffi(array, field) }.map_err(unreadable)?;
    // This checks the sizes of the buffers. A batch checks their contents as it reads them.
    data.validate().map_err(unreadable)?;
    Ok(make_array(data))
}

/// Moves a column out of a chunk of a table, with the chunk's own offset, length and nulls applied.
fn take_child(
    chunk: &mut FFI_ArrowArray,
    place: usize,
    field: &FFI_ArrowSchema,
) -> PyResult<ArrayRef> {
    /// The start of the interface's `ArrowArray`. Arrow's own type lends a child only as a shared reference.
    #[repr(C)]
    struct Parent {
        _sizes: [i64; 5],
        _buffers: *const u8,
        children: *const *mut FFI_ArrowArray,
    }
    if place >= chunk.num_children() {
        return Err(unreadable("a chunk has fewer columns than its schema"));
    }
    // SAFETY: The chunk has the interface's layout, and this child. The interface lets a consumer move a
    // child out, if the parent is then only released.
    let child = unsafe {
        let children = (*std::ptr::from_mut(chunk).cast::<Parent>()).children;
        FFI_ArrowArray::from_raw(*children.add(place))
    };
    let (offset, len) = (chunk.offset(), chunk.len());
    let column = import(child, field)?.slice(offset, len);
    if chunk.null_count_opt() == Some(0) || chunk.num_buffers() == 0 || chunk.buffer(0).is_null() {
        return Ok(column);
    }
    // SAFETY: The first buffer of a struct is its validity, with a bit for each row up to its end.
    let bitmap = unsafe { std::slice::from_raw_parts(chunk.buffer(0), (offset + len).div_ceil(8)) };
    let is_null = !&BooleanBuffer::new(Buffer::from(bitmap), offset, len);
    arrow_select::nullif::nullif(&column, &BooleanArray::new(is_null, None)).map_err(unreadable)
}
