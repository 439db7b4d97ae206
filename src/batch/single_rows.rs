//! Evaluates, one at a time, the rows of a block that its plans cannot vouch for.

use smallvec::SmallVec;

use super::binding::Binding;
use super::failures::Progress;
use super::gather::Sink;
use super::reader::Block;
use super::row_set::RowSet;
use crate::error::{Error, Result};
use crate::interp::{Machine, block};
use crate::ir::Ty;
use crate::row::Unit;
use crate::value::{Type, Value};

/// The columns of a block.
pub(super) struct Columns<'c> {
    pub params: SmallVec<[&'c [u8]; 8]>,
    pub results: SmallVec<[&'c mut [u8]; 4]>,
}

/// The rows of a block whose results cannot be taken as they are.
#[derive(Default)]
pub(super) struct Suspects {
    pub failing: RowSet,
    /// Nothing is known of these.
    pub in_doubt: RowSet,
}

pub(super) struct SingleRows<'a> {
    binding: &'a Binding<'a>,
    machine: Machine,
    /// For each output, the rows of the last block whose text was made here, with their values. The
    /// block's own store may have no room for them.
    pub texts: Vec<Vec<(usize, Value)>>,
}

impl<'a> SingleRows<'a> {
    pub fn new(binding: &'a Binding<'a>) -> SingleRows<'a> {
        SingleRows {
            binding,
            machine: binding.machine.clone(),
            texts: vec![Vec::new(); binding.outputs.len()],
        }
    }

    pub fn forget(&mut self) {
        self.texts.iter_mut().for_each(Vec::clear);
    }

    /// Puts the results right, and gives the rows that fail.
    pub fn resolve(
        &mut self,
        block: &Block,
        columns: &mut Columns,
        suspects: Suspects,
        progress: &mut Progress,
    ) -> RowSet {
        let Suspects { failing: mut failed, in_doubt: mut alone } = suspects;
        let (policy, start) = (progress.policy, block.rows.start);
        let mut kept = RowSet::below(block.rows.len());
        block.dropped.into_iter().for_each(|dropped| kept -= &RowSet::from_booleans(dropped));
        if !failed.is_empty() {
            // A row whose results are all null cannot fail, and the plan does not say whether they are.
            let mut perhaps_null = self.rows_with_nulls(block);
            perhaps_null &= &failed;
            alone |= &perhaps_null;
        }
        alone &= &kept;
        failed &= &kept;
        failed -= &alone;
        // Only the interpreter can say how a row fails, and only the first needs saying.
        let first = policy.lowest(failed.iter().map(|row| start + row));
        if let Some(first) =
            first.filter(|&first| progress.failures.are_all_after(policy.number(first)))
        {
            alone.insert(first - start);
        }

        for row in alone.iter() {
            progress.poll();
            if progress.has_stopped_before(start + row) {
                break;
            }
            if let Err(error) = self.evaluate(block, row, columns) {
                failed.insert(row);
                progress
                    .failures
                    .note(error.in_row(policy.number(start + row), self.binding.is_filter));
            }
        }
        progress.failures.count += failed.len();
        failed
    }

    fn rows_with_nulls(&mut self, block: &Block) -> RowSet {
        let mut rows = RowSet::default();
        for (_, nulls) in &self.binding.nulls {
            let (mut flags, store) = (vec![0; block.padded()], &mut self.machine.store);
            let mut sink = Sink {
                ty: Type::Bool,
                parts: [&mut flags, &mut []],
                store,
                unreadable: &mut Vec::new(),
            };
            nulls.gather(block.rows.clone(), &mut sink, 0);
            rows |= &RowSet::from_booleans(&flags);
        }
        rows
    }

    fn load(&mut self, block: &Block, row: usize, params: &[&[u8]]) -> Result<()> {
        let (binding, Machine { frame, store, .. }) = (self.binding, &mut self.machine);
        store.reset();
        for argument in &binding.arguments {
            let (word, words) = Ty::of(argument.ty);
            let own = argument.param..argument.param + words;
            // What is updated in place can be had only from the block, and a text only from the host.
            if argument.is_plain() {
                own.for_each(|param| frame[param] = block::read(params[param], word, row));
                continue;
            }
            let read = match argument.array.words(block.rows.start + row, argument.ty, store) {
                Err(_) if binding.is_null(argument, block.rows.start + row) => [0; 2],
                read => read.map_err(|error| binding.blame(argument, error))?,
            };
            frame[own].copy_from_slice(&read[..words]);
        }
        Ok(())
    }

    /// Gives the failure of a row with nulls, which has gone on to find out whether its results are null.
    fn run(&mut self, block: &Block, row: usize, params: &[&[u8]]) -> Result<Option<Error>> {
        self.load(block, row, params)?;
        let (binding, unit) = (self.binding, &*self.binding.variant);
        if binding.nulls.is_empty() {
            let run = if unit.is_stateful { Unit::run } else { Unit::interpret };
            return run(unit, &mut self.machine, &binding.tables).map(|()| None);
        }
        // A plan leaves a whole block in doubt for one endless row, and native code can do the others.
        if binding.variant.traits().counts_steps && !unit.is_stateful {
            match unit.run(&mut self.machine, &binding.tables) {
                Err(error) if !error.is_out_of_steps() => self.load(block, row, params)?,
                outcome => return outcome.map(|()| None),
            }
        }
        self.machine.run_past_failures(binding.env())
    }

    fn evaluate(&mut self, block: &Block, row: usize, columns: &mut Columns) -> Result<()> {
        let failure = self.run(block, row, &columns.params)?;
        let (binding, machine) = (self.binding, &mut self.machine);
        let body = &binding.variant.program.main;
        let word = |result: usize| machine.frame[body.results[result].index()];
        let flags = binding.output_words()..body.results.len();
        let is_null = |result: usize| !flags.is_empty() && word(flags.start + result) != 0;
        if let Some(error) = failure.filter(|_| !(0..flags.len()).all(is_null)) {
            return Err(error);
        }
        for (result, column) in columns.results.iter_mut().enumerate() {
            block::write(column, body[body.results[result]].ty, row, word(result));
        }
        let mut result = 0;
        for (&ty, texts) in binding.outputs.iter().zip(&mut self.texts) {
            if Ty::of(ty).0 == Ty::Text && !is_null(result) {
                texts.push((row, machine.store.export([word(result), 0], ty)));
            }
            result += Ty::of(ty).1;
        }
        Ok(())
    }
}
