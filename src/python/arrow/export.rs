//! A result that other libraries take over without a copy.

use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, Field, Schema};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// A result in Arrow's layout, with its nulls. As a stream it is a table of this one column.
#[pyclass(frozen, module = "exprlift")]
pub(in crate::python) struct ArrowArray {
    field: Field,
    array: ArrayRef,
}

impl ArrowArray {
    pub fn new(name: &str, array: ArrayRef) -> ArrowArray {
        ArrowArray { field: Field::new(name, array.data_type().clone(), true), array }
    }
}

fn unexportable(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The interface lets a producer pass over `requested_schema`. The consumer then casts.
#[pymethods]
impl ArrowArray {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        _ = requested_schema;
        let schema = FFI_ArrowSchema::try_from(&self.field).map_err(unexportable)?;
        let array = FFI_ArrowArray::new(&self.array.to_data());
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        _ = requested_schema;
        let schema = Arc::new(Schema::new(vec![self.field.clone()]));
        let table = RecordBatch::try_new(schema.clone(), vec![self.array.clone()]);
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([table], schema)));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    fn __len__(&self) -> usize {
        self.array.len()
    }

    fn __repr__(&self) -> String {
        format!("<exprlift.ArrowArray of {} {}>", self.array.len(), self.array.data_type())
    }
}
