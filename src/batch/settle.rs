//! Settles the rows that plans cannot: those that are null, that fail, or that are in doubt.
//!
//! Most of that is logic on sets of rows. What is left is evaluated one row at a time.

use super::binding::Binding;
use super::column::Data;
use super::row_set::RowSet;
use super::staging::{Block, Ports};
use crate::error::{Error, Result};
use crate::interp::{Machine, block};
use crate::ir::Ty;

/// What the plans have made of the rows of a block.
#[derive(Default)]
pub(super) struct Verdicts {
    pub failing: RowSet,
    pub in_doubt: RowSet,
}

/// The failures of one chunk so far.
pub(super) struct Failures {
    /// Whether the first one ends the batch.
    pub are_fatal: bool,
    pub count: usize,
    /// The one in the lowest row.
    pub first: Option<Error>,
}

impl Failures {
    fn precedes_all(&self, row: usize) -> bool {
        self.first.as_ref().and_then(Error::row).is_none_or(|first| row < first)
    }

    /// Whether `row` is past the end of a batch that has been stopped.
    pub fn has_stopped_before(&self, row: usize) -> bool {
        self.are_fatal && !self.precedes_all(row)
    }
}

/// The text of a row that was evaluated on its own, which is not in the block's store.
pub(super) struct LooseText {
    pub output: usize,
    pub row: usize,
    pub bytes: Vec<u8>,
}

pub(super) struct Settler<'a> {
    binding: &'a Binding<'a>,
    machine: Option<Box<Machine>>,
    /// For each output, the rows of the last block that have no value.
    pub nulls: Vec<RowSet>,
    pub texts: Vec<LooseText>,
}

/// The inputs that have nulls in a block, and where.
type Missing = [(usize, RowSet)];

impl<'a> Settler<'a> {
    pub fn new(binding: &'a Binding<'a>) -> Settler<'a> {
        let nulls = vec![RowSet::default(); binding.unit.outputs.len()];
        Settler { binding, machine: None, nulls, texts: Vec::new() }
    }

    /// Puts the results right, and finds the nulls. The rows that are `dropped` are null in every output.
    pub fn settle(
        &mut self,
        block: &Block,
        dropped: &RowSet,
        ports: &mut Ports,
        verdicts: Verdicts,
        failures: &mut Failures,
    ) {
        let Verdicts { failing: mut failed, in_doubt: mut alone } = verdicts;
        let missing = self.missing(block);
        self.nulls.iter_mut().for_each(|nulls| nulls.clone_from(dropped));
        if missing.is_empty() && dropped.is_empty() && failed.is_empty() && alone.is_empty() {
            return;
        }
        if !missing.is_empty() {
            alone |= &self.propagate(&missing, &failed);
        }
        let mut void = RowSet::below(block.rows.len());
        self.nulls.iter().for_each(|nulls| void &= nulls);
        let live = void.complement(block.rows.len());
        alone &= &live;
        failed &= &live;
        failed -= &alone;
        let already_blank = failed.clone();
        // Only the interpreter can say how a row fails, and only the first needs saying.
        if let Some(first) =
            failed.iter().next().filter(|first| failures.precedes_all(block.rows.start + first))
        {
            alone.insert(first);
        }

        for row in alone.iter() {
            let in_batch = block.rows.start + row;
            if failures.has_stopped_before(in_batch) {
                break;
            }
            if let Err(error) = self.evaluate_alone(block, row, &missing, ports) {
                failed.insert(row);
                if failures.precedes_all(in_batch) {
                    failures.first = Some(error.in_row(in_batch, self.binding.is_filter));
                }
            }
        }
        failures.count += failed.len();
        self.nulls.iter_mut().for_each(|nulls| *nulls |= &failed);
        self.blank_nulls(ports, &already_blank);
    }

    fn missing(&self, Block { rows, .. }: &Block) -> Vec<(usize, RowSet)> {
        let nulls = self.binding.columns.iter().filter_map(|&(input, column)| {
            let (bitmap, offset) = column.validity.as_ref()?;
            Some((input, RowSet::missing_from(bitmap, offset + rows.start..offset + rows.end)))
        });
        nulls.filter(|(_, rows)| !rows.is_empty()).collect()
    }

    /// Passes nulls on to the outputs that always use them, and gives the rows that need a closer look.
    fn propagate(&mut self, missing: &Missing, failing: &RowSet) -> RowSet {
        let among = |inputs: &[usize]| -> RowSet {
            missing
                .iter()
                .filter(|(input, _)| inputs.binary_search(input).is_ok())
                .map(|(_, rows)| rows)
                .collect()
        };
        // A failure may be due to the garbage under a null.
        let mut unsure: RowSet = missing.iter().map(|(_, rows)| rows).collect();
        unsure &= failing;
        for (nulls, usage) in self.nulls.iter_mut().zip(self.binding.usage()) {
            *nulls |= &among(&usage.always);
            let mut perhaps = among(&usage.sometimes);
            perhaps -= nulls;
            unsure |= &perhaps;
        }
        unsure
    }

    fn evaluate_alone(
        &mut self,
        block: &Block,
        row: usize,
        missing: &Missing,
        ports: &mut Ports,
    ) -> Result<()> {
        let (binding, unit) = (self.binding, self.binding.unit);
        let body = &unit.program.main;
        let machine = self.machine.get_or_insert_with(|| Box::new(binding.machine.clone()));
        machine.store.reset();
        // This stays empty for a row without nulls.
        let mut is_null = Vec::new();
        for (input, _) in missing.iter().filter(|(_, rows)| rows.contains(row)) {
            is_null.resize(body.params, false);
            is_null[unit.params_of(*input)].fill(true);
        }
        for &(input, column) in &binding.columns {
            let (params, declared) = (unit.params_of(input), &unit.inputs[input]);
            if matches!(column.data, Data::Packed(..) | Data::InPlace(_)) {
                params.for_each(|param| {
                    machine.frame[param] =
                        block::read(ports.params[param], body.insts[param].ty, row)
                });
            } else if is_null.get(params.start) != Some(&true) {
                let words =
                    column.data.import(block.rows.start + row, declared.ty, &mut machine.store);
                let words = words.map_err(|error| error.about(&declared.name))?;
                machine.frame[params.clone()].copy_from_slice(&words[..params.len()]);
            }
        }

        if !is_null.is_empty() {
            machine.run_with_nulls(binding.env(), &mut is_null)?;
        } else if unit.is_stateful {
            unit.run(machine, binding.env().tables)?;
        } else {
            unit.interpret(machine, binding.env().tables)?;
        }

        let outputs = (0..)
            .zip(&unit.outputs)
            .flat_map(|(index, output)| std::iter::repeat_n(index, Ty::of(output.ty).1));
        for ((output, &result), column) in outputs.zip(&body.results).zip(&mut ports.results) {
            let word = machine.frame[result.index()];
            match body[result].ty {
                _ if is_null.get(result.index()) == Some(&true) => self.nulls[output].insert(row),
                Ty::Text => self.texts.push(LooseText {
                    output,
                    row,
                    bytes: machine.store.text(word).to_vec(),
                }),
                ty => block::write(column, ty, row, word),
            }
        }
        Ok(())
    }

    /// Blanks the rows that have no value, so that they are the same on every engine.
    fn blank_nulls(&self, ports: &mut Ports, already_blank: &RowSet) {
        let mut columns = ports.results.iter_mut();
        for (output, nulls) in self.binding.unit.outputs.iter().zip(&self.nulls) {
            let ((ty, parts), mut nulls) = (Ty::of(output.ty), nulls.clone());
            nulls -= already_blank;
            for column in columns.by_ref().take(parts).filter(|_| !nulls.is_empty()) {
                block::scatter(column, ty, nulls.iter(), ty.blank());
            }
        }
    }
}
