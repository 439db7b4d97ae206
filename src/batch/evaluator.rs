//! Evaluates one formula, block by block, on one thread.

use super::binding::Binding;
use super::column::Buffer;
use super::row_set::RowSet;
use super::runner::Runner;
use super::settle::{Failures, LooseText, Settler, Verdicts};
use super::staging::{Block, Ports, Staging};
use crate::passes::Screening;
use crate::runtime::Store;

/// After an alarm, this many rows go straight to the plan that gives verdicts. Data that has one NaN or
/// bad row tends to have more.
const WARY_ROWS: usize = 1 << 18;

pub(super) struct Evaluator<'a> {
    staging: Staging<'a>,
    plans: Runners<'a>,
    settler: Settler<'a>,
}

/// The two plans of a formula, ready to run.
struct Runners<'a> {
    binding: &'a Binding<'a>,
    /// The most rows in a block.
    capacity: usize,
    /// By [`Screening`], each made on first need.
    runners: [Option<Runner<'a>>; 2],
    wary_rows: usize,
    /// The texts of the block.
    store: Store,
}

impl<'a> Evaluator<'a> {
    pub fn new(binding: &'a Binding<'a>, capacity: usize) -> Evaluator<'a> {
        let store = binding.machine.store.clone();
        let plans = Runners { binding, capacity, runners: [None, None], wary_rows: 0, store };
        Evaluator { staging: Staging::new(binding), plans, settler: Settler::new(binding) }
    }

    /// Evaluates a block, but for the rows that a filter has `dropped`. `buffers` are those of the batch's
    /// outputs, if it has any. A filter may read them, for an input that is in place, but never writes them.
    pub fn evaluate(
        &mut self,
        block: &Block,
        dropped: &RowSet,
        buffers: &mut [Buffer],
        failures: &mut Failures,
    ) {
        let Evaluator { staging, plans, settler } = self;
        plans.store.reset();
        let mut verdicts = Verdicts {
            in_doubt: staging.stage(block, buffers, &mut plans.store),
            ..Verdicts::default()
        };
        let buffers = if plans.binding.is_filter { &mut [] } else { buffers };
        {
            let mut ports = staging.ports(block, buffers);
            plans.run(block, &mut ports, &mut verdicts);
            settler.settle(block, dropped, &mut ports, verdicts, failures);
        }
        staging.deliver(block, buffers, &plans.store);

        for LooseText { output, row, bytes } in settler.texts.drain(..) {
            plans.store.reset();
            if let (Some(buffer), Ok(word)) = (buffers.get_mut(output), plans.store.add(&bytes)) {
                let ty = plans.binding.unit.outputs[output].ty;
                buffer.write(block.offset + row, ty, &plans.store, [[word, 0]].into_iter());
            }
        }
    }

    /// The column of a result of the last block, if that had no buffer to go to.
    pub fn result(&self, index: usize) -> &[u8] {
        self.staging.result(index)
    }

    /// For each output, the rows of the last block that have no value.
    pub fn nulls(&self) -> &[RowSet] {
        &self.settler.nulls
    }
}

impl Runners<'_> {
    /// Runs the plan with alarms and, if one goes off, the plan that tells the rows apart.
    fn run(&mut self, block: &Block, ports: &mut Ports, verdicts: &mut Verdicts) {
        let (binding, rows) = (self.binding, block.padded());
        let is_wary = self.wary_rows > 0;
        self.wary_rows = self.wary_rows.saturating_sub(rows);
        for screening in [Screening::Alarm, Screening::Verdict].into_iter().skip(is_wary.into()) {
            let Some(plan) = binding.plan(screening) else {
                return verdicts.in_doubt = RowSet::below(block.rows.len());
            };
            let scalars = &binding.machine.frame[..ports.params.len()];
            let runner = self.runners[screening as usize].get_or_insert_with(|| {
                Runner::new(plan.clone(), binding.env(), scalars, self.capacity)
            });
            let in_doubt = |row| verdicts.in_doubt.insert(row);
            let alarm =
                runner.run(&ports.params, &mut ports.results, rows, &mut self.store, in_doubt);
            match screening {
                Screening::Alarm if !alarm => return,
                Screening::Alarm => self.wary_rows = WARY_ROWS,
                Screening::Verdict => {
                    let [failing, in_doubt] = runner.verdicts(rows);
                    verdicts.failing = failing;
                    verdicts.in_doubt |= &in_doubt;
                }
            }
        }
    }
}
