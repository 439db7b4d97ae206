//! Python's scalars and ours.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyComplex, PyFloat, PyInt, PyString, PyType};

use super::error::{refusal, unlocated};
use crate::{Complex, Dialect, ErrorKind, Type, Value};

fn decimal_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    DECIMAL.import(py, "decimal", "Decimal")
}

/// The value of a `bool`, `int`, `float`, `complex` or `str`, or `None` for anything else.
pub(super) fn from_builtin(object: &Bound<PyAny>, dialect: Dialect) -> PyResult<Option<Value>> {
    Ok(Some(if let Ok(real) = object.cast::<PyFloat>() {
        real.value().into()
    } else if let Ok(boolean) = object.cast::<PyBool>() {
        boolean.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        narrowest(object, dialect)?
    } else if let Ok(text) = object.cast::<PyString>() {
        self::text(text)?.into()
    } else if let Ok(number) = object.cast::<PyComplex>() {
        Complex { re: number.real(), im: number.imag() }.into()
    } else {
        return Ok(None);
    }))
}

pub(super) fn text<'s>(text: &'s Bound<PyString>) -> PyResult<&'s str> {
    text.to_str().map_err(|_| refusal(ErrorKind::Type, "the string has a lone surrogate"))
}

/// The value of a built-in scalar or a `Decimal`, which is a double in a language without decimals.
pub(super) fn from_python(object: &Bound<PyAny>, dialect: Dialect) -> PyResult<Value> {
    if let Some(value) = from_builtin(object, dialect)? {
        return Ok(value);
    }
    if !object.is_instance(decimal_class(object.py())?)? {
        let message = format!("formulas have no type for `{}`", object.get_type().name()?);
        return Err(refusal(ErrorKind::Type, message));
    }
    if !dialect.has_decimals()
        && let Some(double) = object.extract::<f64>().ok().filter(|double| double.is_finite())
    {
        return Ok(double.into());
    }
    // The check of the exponent keeps `1E+999999999` from being spelled out.
    if object.call_method0("adjusted")?.extract::<i64>()?.abs() > 1000 {
        return Err(refusal(ErrorKind::Overflow, format!("no decimal type holds {object}")));
    }
    let digits = object.call_method1("__format__", ("f",))?;
    digits.extract::<&str>()?.parse().map(Value::Decimal).map_err(unlocated)
}

/// The language's usual integer if that holds the number, and otherwise one of 64 bits.
fn narrowest(whole: &Bound<PyAny>, dialect: Dialect) -> PyResult<Value> {
    let too_wide = |_| refusal(ErrorKind::Overflow, "the integer does not fit in 64 bits");
    let Ok(whole) = whole.extract::<i64>() else {
        return whole.extract().map(Value::U64).map_err(too_wide);
    };
    let narrow = i32::try_from(whole).ok().filter(|_| dialect.integer_type() == Type::I32);
    Ok(narrow.map_or(Value::I64(whole), Value::I32))
}

pub(super) fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    let complex = |re, im| Ok(PyComplex::from_doubles(py, re, im).into_any());
    match value {
        Value::Bool(boolean) => boolean.into_bound_py_any(py),
        Value::I8(n) => n.into_bound_py_any(py),
        Value::I16(n) => n.into_bound_py_any(py),
        Value::I32(n) => n.into_bound_py_any(py),
        Value::I64(n) => n.into_bound_py_any(py),
        Value::U8(n) => n.into_bound_py_any(py),
        Value::U16(n) => n.into_bound_py_any(py),
        Value::U32(n) => n.into_bound_py_any(py),
        Value::U64(n) => n.into_bound_py_any(py),
        Value::F32(x) => x.into_bound_py_any(py),
        Value::F64(x) => x.into_bound_py_any(py),
        Value::Complex64(z) => complex(z.re.into(), z.im.into()),
        Value::Complex128(z) => complex(z.re, z.im),
        Value::Decimal(decimal) => decimal_class(py)?.call1((decimal.to_string(),)),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Object(object) => object.handle().into_bound_py_any(py),
        Value::Array(_) => Err(refusal(ErrorKind::Type, "an array cannot be a result")),
    }
}
