//! A formula as the C function that SciPy's integrators call. `exprlift.scipy` wraps it.

use std::collections::HashMap;
use std::ffi::{c_int, c_void};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use smallvec::SmallVec;

use super::error::{catching, located, refusal};
use super::inputs::{Inputs, Object};
use super::program::Program;
use crate::api::doubles::{OfDoubles, of_doubles};
use crate::{ErrorKind, Formula, Type, Value};

struct Integrand {
    formula: Formula,
    function: OfDoubles,
    /// For each input of the formula, its place among the arguments.
    places: Vec<usize>,
    arguments: usize,
    /// Whether an exception may be waiting for SciPy to return.
    has_failed: AtomicBool,
}

/// The function and its `user_data`, as `scipy.LowLevelCallable` takes them.
#[pyfunction]
pub(super) fn integrand<'py>(
    program: &Program,
    found: Object<'py>,
    places: HashMap<String, usize>,
    arguments: usize,
) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
    let py = found.py();
    let variant = program.variants.get(py, &Inputs::of_found(program, found)?.operands)?;
    program.warned.warn_of_text(py, &variant)?;
    if variant.filter.is_some() {
        return Err(refusal(ErrorKind::Input, "an integrand has no use for `where`"));
    }
    let formula = variant.formula.clone();
    let is_real =
        |ty: Type| matches!(ty, Type::F64 | Type::F32 | Type::Bool) || ty.integer().is_some();
    if !matches!(formula.outputs(), [output] if is_real(output.ty())) {
        let types: Vec<_> = formula.outputs().iter().map(|it| it.ty().to_string()).collect();
        let message = format!("an integrand gives one real number, not {}", types.join(" and "));
        return Err(refusal(ErrorKind::Type, message));
    }
    let place = |name: &str| {
        let place = places.get(name).copied().filter(|&place| place < arguments);
        place.ok_or_else(|| refusal(ErrorKind::Input, format!("`{name}` is no argument")))
    };
    let integrand = Integrand {
        function: of_doubles(&formula).unwrap_or_else(|| converting(formula.clone())),
        places: formula
            .inputs()
            .iter()
            .map(|input| place(input.name()))
            .collect::<PyResult<_>>()?,
        formula,
        arguments,
        has_failed: AtomicBool::new(false),
    };
    let address = NonNull::new(call as *mut c_void).expect("a function has an address");
    // SAFETY: A function lives for ever, and the name is its signature.
    let function =
        unsafe { PyCapsule::new_with_pointer(py, address, c"double (int, double *, void *)") }?;
    Ok((function, PyCapsule::new_with_value(py, integrand, c"exprlift.integrand")?))
}

/// For a result that is no double, or more inputs than a typed function has.
fn converting(formula: Formula) -> OfDoubles {
    Box::new(move |doubles| {
        let row: SmallVec<[_; 4]> = doubles.iter().copied().map(Value::F64).collect();
        Ok(match formula.eval(&row)? {
            Value::Bool(holds) => holds.into(),
            number => number.get().or(number.whole().map(|whole| whole as f64)).unwrap_or(f64::NAN),
        })
    })
}

/// SciPy does not look for an exception, so after one the rest of its calls give NaN at once.
///
/// # Safety
///
/// `arguments` must point to `count` doubles, and `integrand` must be from the capsule.
unsafe extern "C" fn call(count: c_int, arguments: *const f64, integrand: &Integrand) -> f64 {
    if integrand.has_failed.load(Ordering::Relaxed) && integrand.is_still_failing() {
        return f64::NAN;
    }
    // SAFETY: The caller vouches for them.
    let arguments = unsafe { std::slice::from_raw_parts(arguments, count.max(0) as usize) };
    let result =
        catching(pyo3::exceptions::PySystemError::new_err, || integrand.evaluate(arguments));
    result.unwrap_or_else(|error| integrand.fail(error))
}

impl Integrand {
    #[inline]
    fn evaluate(&self, arguments: &[f64]) -> PyResult<f64> {
        if arguments.len() != self.arguments {
            let (wanted, given) = (self.arguments, arguments.len());
            let message = format!("the integrand has {wanted} arguments, but {given} were given");
            return Err(refusal(ErrorKind::Input, message));
        }
        let mut row = SmallVec::<[f64; 12]>::new();
        self.places.iter().for_each(|&place| row.push(arguments[place]));
        (self.function)(&row).map_err(|error| located(&error, self.formula.source()))
    }

    #[cold]
    fn fail(&self, error: PyErr) -> f64 {
        self.has_failed.store(true, Ordering::Relaxed);
        Python::attach(|py| error.restore(py));
        f64::NAN
    }

    #[cold]
    fn is_still_failing(&self) -> bool {
        let is_pending = Python::attach(PyErr::occurred);
        self.has_failed.store(is_pending, Ordering::Relaxed);
        is_pending
    }
}
