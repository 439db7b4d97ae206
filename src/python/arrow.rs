//! Columns from any object with the Arrow PyCapsule interface.
//!
//! Arrow's reader panics at some malformed data, so it runs under [`catching`].

use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, ArrayRef, BooleanArray, UInt64Array, make_array, new_empty_array};
use arrow_buffer::{BooleanBuffer, Buffer};
use arrow_schema::DataType;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::error::{catching, refusal};
use crate::{ErrorKind, Type};

fn unreadable(cause: impl Display) -> PyErr {
    refusal(ErrorKind::Input, format!("the Arrow data cannot be read: {cause}"))
}

/// One column, in one piece.
#[pyclass(frozen, module = "exprlift._native")]
pub(super) struct ArrowColumn(pub ArrayRef);

#[pymethods]
impl ArrowColumn {
    #[getter]
    fn shape(&self) -> (usize,) {
        (self.0.len(),)
    }

    #[getter]
    fn has_nulls(&self) -> bool {
        self.0.logical_null_count() > 0
    }

    /// The column of the given rows.
    fn take(&self, py: Python, rows: PyBuffer<u64>) -> PyResult<ArrowColumn> {
        let rows = UInt64Array::from(rows.to_vec(py)?);
        let take = || arrow_select::take::take(&self.0, &rows, None).map_err(unreadable);
        catching(unreadable, take).map(ArrowColumn)
    }
}

/// An array or a stream of arrays that has been handed over, and can be read once.
#[pyclass(module = "exprlift._native")]
pub(super) struct ArrowSource(Mutex<Reader>);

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

    /// Reads the columns at these places in `names`, and lets the others go unread.
    fn columns(&mut self, places: Vec<usize>) -> PyResult<Vec<ArrowColumn>> {
        let is_table = self.reader().is_table();
        let parts: Vec<_> = places.into_iter().map(|place| is_table.then_some(place)).collect();
        catching(unreadable, || self.reader().read(&parts))
    }

    /// Reads it all as one column.
    fn column(&mut self) -> PyResult<ArrowColumn> {
        catching(unreadable, || Ok(self.reader().read(&[None])?.remove(0)))
    }
}

impl ArrowSource {
    /// The mutex is never locked. It only makes the class `Sync`, as PyO3 demands.
    fn reader(&mut self) -> &mut Reader {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reader {
    fn is_table(&self) -> bool {
        self.schema.format() == "+s"
    }

    /// Each part is a different child, or `None` for the whole.
    fn read(&mut self, parts: &[Option<usize>]) -> PyResult<Vec<ArrowColumn>> {
        let field = |part: Option<usize>| part.map_or(&self.schema, |at| self.schema.child(at));
        let types: Vec<_> =
            parts.iter().map(|&part| data_type(field(part))).collect::<PyResult<_>>()?;
        let mut pieces = vec![Vec::new(); parts.len()];
        while let Some(mut chunk) = self.chunks.next()? {
            for (&part, pieces) in parts.iter().zip(&mut pieces) {
                pieces.push(match part {
                    Some(place) => take_child(&mut chunk, place, field(part))?,
                    None => {
                        import(std::mem::replace(&mut chunk, FFI_ArrowArray::empty()), field(part))?
                    }
                });
            }
        }
        let join = |(pieces, data_type): (Vec<ArrayRef>, DataType)| match &pieces[..] {
            [] => Ok(new_empty_array(&data_type)),
            _ => arrow_select::concat::concat(
                &pieces.iter().map(|piece| &**piece).collect::<Vec<_>>(),
            ),
        };
        let columns = pieces.into_iter().zip(types).map(join);
        columns.map(|column| column.map(ArrowColumn).map_err(unreadable)).collect()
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
fn data_type(field: &FFI_ArrowSchema) -> PyResult<DataType> {
    let refuse = |cause: &dyn Display| {
        let name = field.name().filter(|name| !name.is_empty());
        let place = name.map_or(String::new(), |name| format!("column `{name}`: "));
        refusal(ErrorKind::Type, format!("{place}{cause}"))
    };
    let data_type = DataType::try_from(field).map_err(|error| refuse(&error))?;
    Type::try_from(&data_type).map_err(|error| refuse(&error))?;
    Ok(data_type)
}

fn import(array: FFI_ArrowArray, field: &FFI_ArrowSchema) -> PyResult<ArrayRef> {
    // Producers disagree on whether a column of nulls has a buffer.
    if field.format() == "n" {
        return Ok(arrow_array::new_null_array(&DataType::Null, array.len()));
    }
    // SAFETY: The producer promises that its arrays match its schema. Their contents are checked next.
    let data = unsafe { from_ffi(array, field) }.map_err(unreadable)?;
    data.validate_full().map_err(unreadable)?;
    Ok(make_array(data))
}

/// Moves a column out of a chunk of a table, with the chunk's own offset, length and nulls applied.
fn take_child(
    chunk: &mut FFI_ArrowArray,
    place: usize,
    field: &FFI_ArrowSchema,
) -> PyResult<ArrayRef> {
    // SAFETY: The interface lets a consumer move a child out, if the parent is then only released.
    let child =
        unsafe { FFI_ArrowArray::from_raw(std::ptr::from_ref(chunk.child(place)).cast_mut()) };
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
