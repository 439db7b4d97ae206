//! Evaluation of one row.

mod plan;

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

use crate::error::{ErrorKind, Result};
use crate::interp::{Env, Machine};
use crate::ir::{Program, Ty, Word};
use crate::names::Case;
use crate::value::{Input, Output, Value};
pub(crate) use plan::{Plan, register_kernel};

/// A program with its signature: all that evaluation needs to know about a formula.
pub(crate) struct Unit {
    pub program: Program,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// Where each input goes: at this parameter or, for an array, at this place among the tables.
    pub places: Vec<usize>,
    /// Whether to generate code.
    pub is_native: bool,
    /// Whether a call has state, so that rows must be evaluated one by one.
    pub is_stateful: bool,
    /// For each input, whether it needs a value.
    pub is_read: Vec<bool>,
    case: Case,
    by_name: OnceLock<HashMap<String, usize>>,
    plan: OnceLock<Plan>,
}

impl Unit {
    pub fn new(
        program: Program,
        inputs: Vec<Input>,
        outputs: Vec<Output>,
        places: Vec<usize>,
        case: Case,
        is_native: bool,
    ) -> Unit {
        let is_stateful = program.main.insts.iter().any(|inst| inst.op.is_stateful());
        let is_used = program.main.used();
        let is_read = (inputs.iter().zip(&places))
            .map(|(input, &place)| {
                !input.dims.is_empty() || is_used[place..][..Ty::of(input.ty).1].contains(&true)
            })
            .collect();
        let (by_name, plan) = Default::default();
        Unit {
            program,
            inputs,
            outputs,
            places,
            is_native,
            is_stateful,
            is_read,
            case,
            by_name,
            plan,
        }
    }

    /// The parameters that an input fills. An array fills none.
    pub fn params_of(&self, input: usize) -> Range<usize> {
        let (Input { ty, dims, .. }, place) = (&self.inputs[input], self.places[input]);
        if dims.is_empty() { place..place + Ty::of(*ty).1 } else { 0..0 }
    }

    /// The input of this name, in any of its spellings.
    pub fn input_named(&self, name: &str) -> Option<usize> {
        const FEW: usize = 8;
        if self.inputs.len() <= FEW {
            return self.inputs.iter().position(|input| self.case.is_same(&input.name, name));
        }
        let names = || self.inputs.iter().map(|input| self.case.key(&input.name).into_owned());
        self.by_name.get_or_init(|| names().zip(0..).collect()).get(&*self.case.key(name)).copied()
    }

    fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(&self.program.main, self.is_native))
    }

    /// Evaluates a value for each input.
    pub fn eval(&self, values: &[Value]) -> Result<Vec<Value>> {
        if values.len() != self.inputs.len() {
            let (given, wanted) = (values.len(), self.inputs.len());
            return Err(ErrorKind::Input
                .error(format!("the formula has {wanted} inputs, but {given} values were given")));
        }
        self.with_machine(|machine| {
            let mut tables = Cow::Borrowed(&self.program.tables[..]);
            for (index, value) in values.iter().enumerate() {
                self.bind(machine, &mut tables, index, value)?;
            }
            self.run(machine, &tables)?;
            let outputs = self.outputs.iter().zip(self.results(machine));
            Ok(outputs.map(|(output, words)| machine.store.export(words, output.ty)).collect())
        })
    }

    /// Lends this thread's machine, loaded with the program, so that most calls allocate nothing.
    pub fn with_machine<T>(&self, work: impl FnOnce(&mut Machine) -> T) -> T {
        const MOST_KEPT_BYTES: usize = 1 << 20;
        thread_local!(static SPARE: Cell<Option<Box<Machine>>> = const { Cell::new(None) });
        let mut machine = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default();
        machine.load(&self.program);
        let outcome = work(&mut machine);
        if machine.footprint() <= MOST_KEPT_BYTES {
            // This fails only while the thread is ending.
            _ = SPARE.try_with(|spare| spare.set(Some(machine)));
        }
        outcome
    }

    /// Gives an input its value.
    pub fn bind(
        &self,
        machine: &mut Machine,
        tables: &mut Cow<[Word]>,
        index: usize,
        value: &Value,
    ) -> Result<()> {
        let (input, place) = (&self.inputs[index], self.places[index]);
        let (parts, len) = (Ty::of(input.ty).1, input.len());
        let mut import =
            |value| machine.store.import(value, input.ty).map_err(|error| error.about(&input.name));
        match value {
            _ if input.dims.is_empty() => {
                let words = import(value)?;
                machine.frame[place..place + parts].copy_from_slice(&words[..parts]);
            }
            Value::Array(elements) if elements.len() == len => {
                let table = &mut tables.to_mut()[place..];
                for (position, element) in elements.iter().enumerate() {
                    let words = import(element)?;
                    (0..parts).for_each(|part| table[part * len + position] = words[part]);
                }
            }
            _ => {
                return Err(ErrorKind::Type
                    .error(format!("expected an array of {len} elements"))
                    .about(&input.name));
            }
        }
        Ok(())
    }

    /// Runs the program on a machine that is loaded and has its inputs.
    pub fn run(&self, machine: &mut Machine, tables: &[Word]) -> Result<()> {
        self.plan().run(machine, Env { program: &self.program, tables })
    }

    /// Like [`Unit::run`], for a row that native code has already given up on.
    pub fn interpret(&self, machine: &mut Machine, tables: &[Word]) -> Result<()> {
        let body = &self.program.main;
        if body.counts_steps() {
            // The row may only have been long, and native code is much quicker to find that out.
            return self.run(machine, tables);
        }
        machine.run(Env { program: &self.program, tables }, body.params..body.insts.len())
    }

    /// The words of each output, after a run.
    pub fn results<'a>(&'a self, machine: &'a Machine) -> impl Iterator<Item = [Word; 2]> + 'a {
        let mut words =
            self.program.main.results.iter().map(|result| machine.frame[result.index()]);
        self.outputs.iter().map(move |output| {
            let mut parts = [0; 2];
            parts[..Ty::of(output.ty).1].fill_with(|| words.next().unwrap_or(0));
            parts
        })
    }
}
