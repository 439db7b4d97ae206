//! Evaluation of one row.

use std::borrow::Cow;

use crate::error::{ErrorKind, Result};
use crate::interp::{Env, Machine};
use crate::ir::{Program, Ty, Word};
use crate::value::{Input, Output, Value};

/// A program with its signature: all that evaluation needs to know about a formula.
pub(crate) struct Unit {
    pub program: Program,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// Where each input goes: at this parameter or, for an array, at this place among the tables.
    places: Vec<usize>,
}

impl Unit {
    pub fn new(
        program: Program,
        inputs: Vec<Input>,
        outputs: Vec<Output>,
        places: Vec<usize>,
        _is_native: bool,
    ) -> Unit {
        Unit { program, inputs, outputs, places }
    }

    pub fn eval(&self, values: &[Value]) -> Result<Vec<Value>> {
        if values.len() != self.inputs.len() {
            return Err(ErrorKind::Input.error("wrong number of inputs"));
        }
        let mut machine = Machine::default();
        machine.load(&self.program);
        let mut tables: Cow<[Word]> = Cow::Borrowed(&self.program.tables);
        for ((input, value), &place) in self.inputs.iter().zip(values).zip(&self.places) {
            let count = Ty::of(input.ty).1;
            if let Value::Array(elements) = value {
                for (index, element) in elements.iter().enumerate() {
                    let words = machine.store.import(element, input.ty)?;
                    (0..count).for_each(|part| {
                        tables.to_mut()[place + part * input.len() + index] = words[part]
                    });
                }
            } else {
                let words = machine.store.import(value, input.ty)?;
                machine.frame[place..place + count].copy_from_slice(&words[..count]);
            }
        }
        machine.run(
            Env { program: &self.program, tables: &tables },
            0..self.program.main.insts.len(),
        )?;
        let mut words =
            self.program.main.results.iter().map(|result| machine.frame[result.index()]);
        Ok(self
            .outputs
            .iter()
            .map(|output| {
                let mut parts = [0; 2];
                parts[..Ty::of(output.ty).1].fill_with(|| words.next().unwrap_or(0));
                machine.store.export(parts, output.ty)
            })
            .collect())
    }
}
