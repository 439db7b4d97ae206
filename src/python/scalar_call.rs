//! The call that a Python loop or an optimiser makes: a `float` for each variable, by keyword.

use std::sync::OnceLock;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use super::evaluation::Evaluation;
use super::inputs::Object;
use super::operand::{Data, Operand};
use super::options::Options;
use crate::api::doubles::{OfDoubles, of_doubles};
use crate::{Dialect, Execution, Value};

const MOST_VARIABLES: usize = 12;

/// It is set by the first call of this kind, which goes the usual way. That is under the GIL, so never
/// during a fork.
#[derive(Default)]
pub(super) struct ScalarCall(OnceLock<Option<Shortcut>>);

struct Shortcut {
    /// Interned, as the keywords in a program's source are.
    names: Vec<Py<PyString>>,
    function: OfDoubles,
}

impl ScalarCall {
    /// The result, unless this is another kind of call or it fails. Either is left to the usual way.
    #[inline]
    pub fn call<'py>(&self, keywords: &Bound<'py, PyDict>) -> Option<Object<'py>> {
        let Shortcut { names, function } = self.0.get()?.as_ref()?;
        let mut doubles = [0.0; MOST_VARIABLES];
        (keywords.len() == names.len()).then_some(())?;
        for (key, value) in keywords {
            doubles[names.iter().position(|name| name.is(&key))?] =
                value.cast_exact::<PyFloat>().ok()?.value();
        }
        Some(PyFloat::new(keywords.py(), function(&doubles).ok()?).into_any())
    }

    /// Takes note of a call that has gone well.
    pub fn learn(&self, Evaluation { py, program, variant, inputs, .. }: &Evaluation) {
        let is_float = |operand: &Operand| {
            matches!(operand.data, Data::Uniform(Value::F64(_)))
                && operand.signature.is_weak == (program.dialect == Dialect::Numpy)
        };
        let (required, optional) = inputs.operands.split_at(program.variants.variables.required);
        if self.0.get().is_some()
            || !required.iter().flatten().all(is_float)
            || optional.iter().any(Option::is_some)
        {
            return;
        }
        let (formula, names) =
            (&variant.formula, &program.variants.variables.names[..required.len()]);
        // What may take long must let go of the GIL.
        let is_fit = variant.filter.is_none()
            && formula.execution() == Execution::Jit
            && !formula.has_loops()
            && variant.keys().is_none()
            && formula.inputs().len() == names.len()
            && names.len() <= MOST_VARIABLES
            && !names.iter().any(|name| Options::is_reserved(name));
        let shortcut = is_fit.then(|| of_doubles(formula)).flatten().map(|function| Shortcut {
            names: names.iter().map(|name| PyString::intern(*py, name).unbind()).collect(),
            function,
        });
        _ = self.0.set(shortcut);
    }
}
