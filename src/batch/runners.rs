//! Chooses between a formula's two plans: the fast one, which only raises an alarm if some row is
//! suspect, and the one that gives a verdict on each row.

use bytemuck::cast_slice_mut;
use smallvec::SmallVec;

use super::binding::Binding;
use super::failures::Progress;
use super::reader::Block;
use super::row_set::RowSet;
use super::runner::Runner;
use super::single_rows::{Columns, Suspects};
use crate::ir::Val;
use crate::jit::{MOST_LANES, SUMMED_ROWS, TILE};
use crate::passes::Screening;
use crate::runtime::Store;

/// After an alarm, this many rows go straight to the plan with verdicts. Data that has one NaN or bad row
/// tends to have more.
const ROWS_AFTER_ALARM: usize = 1 << 18;

/// The two plans of a formula on one thread.
pub(super) struct Runners<'a> {
    binding: &'a Binding<'a>,
    capacity: usize,
    /// By their screening. Each is made on first need.
    runners: [Option<Runner<'a>>; 2],
    rows_after_alarm: usize,
}

impl<'a> Runners<'a> {
    /// A block has at most `capacity` rows.
    pub fn new(binding: &'a Binding<'a>, capacity: usize) -> Runners<'a> {
        Runners { binding, capacity, runners: [None, None], rows_after_alarm: 0 }
    }

    fn runner(&mut self, screening: Screening) -> &mut Runner<'a> {
        let binding = self.binding;
        self.runners[screening as usize].get_or_insert_with(|| {
            let plan = binding.plan(screening).expect("a formula without state has plans");
            let params = &binding.machine.frame[..binding.is_uniform.len()];
            Runner::new(plan, binding.env(), params, self.capacity)
        })
    }

    /// Runs the plan with alarms and, if one goes off, the plan with verdicts. Says whether the results
    /// have been [summed](crate::jit::Streams::are_summed).
    #[inline]
    pub fn run(
        &mut self,
        block: &Block,
        columns: &mut Columns,
        store: &mut Store,
        suspects: &mut Suspects,
        progress: &Progress,
    ) -> bool {
        if self.binding.variant.is_stateful {
            suspects.in_doubt = RowSet::below(block.rows.len());
            return false;
        }
        // A sum would take in the rows that fill up a tile, and no row can be put right once it is in one.
        let sums = self.binding.plan(Screening::Alarm).is_some_and(|plan| plan.sums);
        if self.rows_after_alarm == 0 && (!sums || block.rows.len().is_multiple_of(SUMMED_ROWS)) {
            let (Columns { params, results }, rows) = (&mut *columns, block.padded());
            for column in results.iter_mut().filter(|_| sums) {
                let stretches = cast_slice_mut::<u8, f64>(column).chunks_exact_mut(SUMMED_ROWS);
                stretches.for_each(|stretch| stretch[..MOST_LANES].fill(0.0));
            }
            let doubt = |row| suspects.in_doubt.insert(row);
            let alarm = self.runner(Screening::Alarm).run(params, results, rows, store, doubt);
            if !alarm && (!sums || suspects.in_doubt.is_empty()) {
                return sums;
            }
            self.rows_after_alarm = ROWS_AFTER_ALARM;
        }
        self.rows_after_alarm = self.rows_after_alarm.saturating_sub(block.padded());
        self.judge(block, columns, store, suspects, progress);
        false
    }

    /// Runs the plan with verdicts. It lets loops take all their steps, so those go a tile at a time, and
    /// the host can cancel in between.
    fn judge(
        &mut self,
        block: &Block,
        Columns { params, results }: &mut Columns,
        store: &mut Store,
        Suspects { failing, in_doubt }: &mut Suspects,
        progress: &Progress,
    ) {
        let variant = &self.binding.variant;
        let (body, runner) = (&variant.program.main, self.runner(Screening::Verdict));
        let rows = if variant.traits().counts_steps { TILE } else { block.padded() };
        for start in (0..block.padded()).step_by(rows) {
            let offset = |value: Val| start * body[value].ty.bytes();
            let params: SmallVec<[_; 8]> = (params.iter().enumerate())
                .map(|(param, column)| column.get(offset(Val::new(param))..).unwrap_or_default())
                .collect();
            let mut results: SmallVec<[_; 4]> = (results.iter_mut().zip(&body.results))
                .map(|(column, &result)| &mut column[offset(result)..])
                .collect();
            if start > 0 {
                progress.poll();
            }
            // This plan has no alarms. It gives up only when a row runs out of steps.
            let doubt = |row| in_doubt.insert(start + row);
            if progress.policy.is_cancelled()
                || runner.run(&params, &mut results, rows, store, doubt)
            {
                return (start..block.rows.len()).for_each(|row| in_doubt.insert(row));
            }
            let [fails, doubts] = runner.verdicts(rows).map(|rows| rows.after(start));
            *failing |= &fails;
            *in_doubt |= &doubts;
        }
    }
}
