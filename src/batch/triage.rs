//! The two plans of a formula on one thread, and the choice between them.

use super::binding::Binding;
use super::column::Buffer;
use super::row_set::RowSet;
use super::runner::Runner;
use super::settle::Verdicts;
use super::staging::{Block, Ports};
use crate::passes::Screening;
use crate::runtime::Store;

/// After an alarm, this many rows go straight to the plan that gives verdicts. Data that has one NaN or
/// bad row tends to have more.
const WARY_ROWS: usize = 1 << 18;

pub(super) struct Triage<'a> {
    binding: &'a Binding<'a>,
    /// The most rows in a block.
    capacity: usize,
    /// By [`Screening`], each made on first need.
    runners: [Option<Runner<'a>>; 2],
    wary_rows: usize,
    /// The texts of the block.
    pub store: Store,
}

impl<'a> Triage<'a> {
    pub fn new(binding: &'a Binding<'a>, capacity: usize) -> Triage<'a> {
        let store = binding.machine.store.clone();
        Triage { binding, capacity, runners: [None, None], wary_rows: 0, store }
    }

    /// Tries the plan with alarms on a block that needs no staging, and says whether all went well.
    pub fn run_clean(&mut self, block: &Block, buffers: &mut [Buffer]) -> bool {
        if self.is_wary() {
            return false;
        }
        self.store.reset();
        let (mut ports, mut is_sure) = (Ports::direct(self.binding, block, buffers), true);
        let has_run = self.run_plan(Screening::Alarm, block, &mut ports, |_| is_sure = false);
        has_run.is_some() && is_sure && !self.is_wary()
    }

    /// Runs the plan with alarms and, if one goes off, the plan that tells the rows apart.
    pub fn run(&mut self, block: &Block, ports: &mut Ports, verdicts: &mut Verdicts) {
        let Verdicts { failing, in_doubt } = verdicts;
        if !self.is_wary()
            && self.run_plan(Screening::Alarm, block, ports, |row| in_doubt.insert(row)).is_none()
        {
            *in_doubt = RowSet::below(block.rows.len());
        }
        if self.is_wary()
            && let Some(runner) =
                self.run_plan(Screening::Verdict, block, ports, |row| in_doubt.insert(row))
        {
            let [fails, doubts] = runner.verdicts(block.padded());
            *failing = fails;
            *in_doubt |= &doubts;
        }
        self.wary_rows = self.wary_rows.saturating_sub(block.padded());
    }

    fn is_wary(&self) -> bool {
        self.wary_rows > 0
    }

    /// Gives the runner that has run, unless the formula has no plans. An alarm makes it wary.
    fn run_plan(
        &mut self,
        screening: Screening,
        block: &Block,
        Ports { params, results }: &mut Ports,
        in_doubt: impl FnMut(usize),
    ) -> Option<&Runner<'a>> {
        let (binding, plan) = (self.binding, self.binding.plan(screening)?);
        let runner = self.runners[screening as usize].get_or_insert_with(|| {
            Runner::new(plan, binding.env(), &binding.machine.frame[..params.len()], self.capacity)
        });
        if runner.run(params, results, block.padded(), &mut self.store, in_doubt) {
            self.wary_rows = WARY_ROWS;
        }
        Some(runner)
    }
}
