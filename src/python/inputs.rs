//! The operands of a call. Those of a `dict` of arrays and scalars are taken here, and any others are
//! found and described by `exprlift._inputs`.

use arrow_array::ArrayRef;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};
use smallvec::SmallVec;

use super::arrow::ArrowSource;
use super::error::about;
use super::operand::{Data, Description, Operand};
use super::program::Program;

pub(super) type Object<'py> = Bound<'py, PyAny>;

pub(super) struct Inputs<'py> {
    /// By the place of their variable.
    pub operands: SmallVec<[Option<Operand>; 3]>,
    /// The `exprlift._inputs.Found` that they are from, if they are from one.
    pub found: Option<Object<'py>>,
    /// Whether one is a masked array, so that the result must be one too.
    pub has_masks: bool,
    /// The table that some are columns of, until it has been read to its end.
    stream: Option<Bound<'py, ArrowSource>>,
}

impl<'py> Inputs<'py> {
    /// `named` are keyword arguments that each name a variable.
    pub fn new(
        program: &Bound<'py, Program>,
        inputs: Option<&Object<'py>>,
        named: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Inputs<'py>> {
        static FIND: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let mut plain =
            Inputs { operands: SmallVec::new(), found: None, has_masks: false, stream: None };
        match plain.take_plain(program.get(), inputs, named) {
            Some(()) => Ok(plain),
            None => {
                let found = FIND
                    .import(program.py(), "exprlift._inputs", "find")?
                    .call1((program, inputs, named))?;
                Inputs::of_found(program.get(), found)
            }
        }
    }

    fn take_plain(
        &mut self,
        program: &Program,
        inputs: Option<&Object<'py>>,
        named: Option<&Bound<'py, PyDict>>,
    ) -> Option<()> {
        let variables = &program.variants.variables;
        let inputs = inputs.map(|inputs| inputs.cast_exact::<PyDict>()).transpose().ok()?;
        // No Python code runs in this loop, so no other thread can change a dictionary under it.
        let mut values: SmallVec<[_; 8]> = smallvec::smallvec![None; variables.names.len()];
        for (key, value) in inputs.into_iter().chain(named).flatten() {
            let Ok(key) = key.cast::<PyString>() else { continue };
            if let Some(place) = variables.place_of(key.to_str().ok()?)
                && values[place].replace(value).is_some()
            {
                return None;
            }
        }
        for (place, value) in values.iter().enumerate() {
            self.operands.push(match value {
                None if place >= variables.required => None,
                _ => Some(Operand::plain(value.as_ref()?, program.dialect)?),
            });
        }
        self.read_as_reals(program);
        Some(())
    }

    fn read_as_reals(&mut self, program: &Program) {
        for &place in &program.variants.reals {
            self.operands[place].iter_mut().for_each(Operand::read_as_real);
        }
    }

    pub fn of_found(program: &Program, found: Object<'py>) -> PyResult<Inputs<'py>> {
        let (described, has_masks, stream): (Vec<Option<Description>>, _, _) =
            found.call_method0("describe")?.extract()?;
        let operand = |(given, name): (Option<Description>, &String)| {
            let operand = given.map(|given| Operand::described(given, program.dialect)).transpose();
            operand.map_err(|error| about(found.py(), error, name))
        };
        let operands = described
            .into_iter()
            .zip(&program.variants.variables.names)
            .map(operand)
            .collect::<PyResult<_>>()?;
        let mut inputs = Inputs { operands, found: Some(found), has_masks, stream };
        inputs.read_as_reals(program);
        Ok(inputs)
    }

    /// The columns of the stream, each with the number of its field and the chunks that it has now.
    fn streamed(&mut self) -> impl Iterator<Item = (usize, &mut Vec<ArrayRef>, &mut usize)> {
        self.operands.iter_mut().flatten().filter_map(|operand| match &mut operand.data {
            Data::Arrow { field: Some(field), chunks, rows } => Some((*field, chunks, rows)),
            _ => None,
        })
    }

    /// Whether there is a stream, and nothing else differs from row to row.
    pub fn is_only_a_stream(&self) -> bool {
        let is_fit = |own: &Operand| {
            own.shape().is_empty() || matches!(own.data, Data::Arrow { field: Some(_), .. })
        };
        self.stream.is_some() && self.operands.iter().flatten().all(is_fit)
    }

    /// Reads on until the columns of the stream have `wanted` rows, and says whether it has ended.
    pub fn read(&mut self, wanted: usize) -> PyResult<bool> {
        let Some(stream) = self.stream.clone() else { return Ok(true) };
        let mut fields: Vec<usize> = self.streamed().map(|(field, ..)| field).collect();
        fields.sort_unstable();
        fields.dedup();
        while self.streamed().any(|(.., rows)| *rows < wanted) {
            stream.py().check_signals()?;
            let Some(arrays) = stream.try_borrow_mut()?.next(&fields)? else { return Ok(true) };
            for (field, chunks, rows) in self.streamed() {
                let array = &arrays[fields.partition_point(|&own| own < field)];
                *rows += array.len();
                chunks.push(array.clone());
            }
        }
        Ok(fields.is_empty())
    }

    /// Leaves the columns of the stream a multiple of `grain` rows, and gives the chunks that it cuts off.
    pub fn cut_off(&mut self, grain: usize) -> Vec<Vec<ArrayRef>> {
        let cut = |(_, chunks, rows): (usize, &mut Vec<ArrayRef>, &mut usize)| {
            let (mut rest, mut excess) = (Vec::new(), *rows % grain);
            *rows -= excess;
            while let Some(last) = chunks.pop_if(|_| excess > 0) {
                let kept = last.len().saturating_sub(excess);
                excess -= last.len() - kept;
                rest.push(last.slice(kept, last.len() - kept));
                chunks.extend((kept > 0).then(|| last.slice(0, kept)));
            }
            rest.into_iter().rev().collect()
        };
        self.streamed().map(cut).collect()
    }

    /// Lets go of the chunks that the columns of the stream have, and goes on with what was cut off.
    pub fn go_on_with(&mut self, rest: Vec<Vec<ArrayRef>>) {
        for ((_, chunks, rows), rest) in self.streamed().zip(rest) {
            (*rows, *chunks) = (rest.iter().map(|chunk| chunk.len()).sum(), rest);
        }
    }
}
