//! The rows that fail, and when a batch stops: for a failure, for endless rows, or because the host says so.

use std::sync::atomic::{AtomicBool, Ordering};

use super::layout::Layout;
use crate::error::{Error, ErrorKind};
use crate::limits::MaxSteps;

/// A host's function that says whether to cancel the batch.
pub(crate) type Cancel<'a> = &'a (dyn Fn() -> bool + Sync);

/// What the threads of a batch go by.
#[derive(Default)]
pub(super) struct Policy<'a> {
    pub are_failures_fatal: bool,
    /// The most rows that may run out of steps, if failures are not fatal.
    pub most_out_of_steps: usize,
    /// The host's number for each row, if it differs from the order in which they are evaluated.
    pub numbering: Option<&'a Layout>,
    /// What to add to that.
    pub first_row: usize,
    pub cancel: Option<Cancel<'a>>,
    pub is_cancelled: AtomicBool,
}

impl Policy<'_> {
    /// As many rows as use up four times the default budget, and at least four. So a smaller budget, which
    /// a host sets to give up on the rows that do not converge, lets more of them fail.
    pub fn most_out_of_steps(max_steps: MaxSteps) -> usize {
        const FEWEST: u64 = 4;
        (FEWEST * MaxSteps::default().0 / max_steps.0.max(1)).max(FEWEST) as usize
    }

    /// The host's number for a row.
    pub fn number(&self, row: usize) -> usize {
        self.first_row + self.numbering.map_or(row, |numbering| numbering.position(row) as usize)
    }

    /// Of some rows, which are in order, the one that the host numbers lowest.
    pub fn lowest(&self, mut rows: impl Iterator<Item = usize>) -> Option<usize> {
        if self.numbering.is_some() {
            rows.min_by_key(|&row| self.number(row))
        } else {
            rows.next()
        }
    }

    /// Asks the host whether to cancel. Only the thread that started the batch may.
    pub fn poll(&self) {
        if self.cancel.is_some_and(|cancel| !self.is_cancelled() && cancel()) {
            self.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    /// The error that the batch ends with, if any.
    pub fn error(&self, failures: &mut Failures) -> Option<Error> {
        if self.is_cancelled() {
            Some(ErrorKind::Cancelled.error("the batch was cancelled"))
        } else if self.are_failures_fatal {
            failures.first.take()
        } else {
            let (most, first) = (self.most_out_of_steps, &mut failures.first_out_of_steps);
            let hint = || format!("more than {most} rows do so, and that stops the batch");
            first.take_if(|_| failures.out_of_steps > most).map(|error| error.with_hint(hint()))
        }
    }

    /// Whether no row after the ones with these failures can change what the batch reports.
    pub fn is_decided_by(&self, failures: &Failures) -> bool {
        failures.out_of_steps > self.most_out_of_steps
            || (self.are_failures_fatal && self.numbering.is_none() && failures.first.is_some())
    }
}

/// The failures among some rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Failures {
    pub count: usize,
    /// The one in the lowest row.
    pub first: Option<Error>,
    /// How many are for running out of steps, and the first of those to be evaluated.
    pub out_of_steps: usize,
    pub first_out_of_steps: Option<Error>,
}

impl Failures {
    /// Whether all are in rows that the host numbers higher than `number`.
    pub fn are_all_after(&self, number: usize) -> bool {
        self.first.as_ref().and_then(Error::row).is_none_or(|first| number < first)
    }

    /// Notes an error that has its row. It does not count it.
    pub fn note(&mut self, error: Error) {
        if error.is_out_of_steps() {
            self.out_of_steps += 1;
            self.first_out_of_steps.get_or_insert_with(|| error.clone());
        }
        self.offer(error);
    }

    fn offer(&mut self, error: Error) {
        if error.row().is_some_and(|number| self.are_all_after(number)) {
            self.first = Some(error);
        }
    }

    pub fn append(&mut self, later: Failures) {
        self.count += later.count;
        self.out_of_steps += later.out_of_steps;
        self.first_out_of_steps = self.first_out_of_steps.take().or(later.first_out_of_steps);
        later.first.into_iter().for_each(|error| self.offer(error));
    }
}

/// One thread's view of how its chunk is going.
pub(super) struct Progress<'a> {
    pub policy: &'a Policy<'a>,
    /// Whether this thread started the batch.
    pub is_caller: bool,
    pub failures: Failures,
}

impl Progress<'_> {
    /// Whether there is no point in evaluating `row`, or any after it.
    pub fn has_stopped_before(&self, row: usize) -> bool {
        let Progress { policy, failures, .. } = self;
        // The filter is a block ahead of the formula, so its failure may yet be beaten.
        let could_come_first = policy.are_failures_fatal
            && policy.numbering.is_none()
            && failures.are_all_after(policy.number(row));
        policy.is_cancelled() || (policy.is_decided_by(failures) && !could_come_first)
    }

    pub fn poll(&self) {
        if self.is_caller {
            self.policy.poll();
        }
    }
}
