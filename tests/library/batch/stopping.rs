//! Batches that do not run to their end: the host cancels them, or their rows are endless.

use std::sync::atomic::{AtomicUsize, Ordering};

use exprlift::{Column, Compiler, ErrorKind, OnError};

use super::{compiled, gpl};

#[test]
fn the_host_can_cancel_between_blocks_and_between_single_rows() {
    let with_state = compiled(Compiler::default().function("F", |x: f64| x), "x", "F(x)");
    for (formula, threads) in [gpl("x", "x + 1"), with_state].iter().flatten().zip([1, 3, 2, 1]) {
        let (polls, caller) = (AtomicUsize::new(0), std::thread::current().id());
        let is_cancelled = || {
            assert_eq!(std::thread::current().id(), caller);
            polls.fetch_add(1, Ordering::Relaxed) == 2
        };
        let x = Column::from(&[1.0, 2.0]).view(0, &[1 << 50, 2], &[0, 1]).unwrap();
        let batch = formula.batch(1 << 51).column("x", x).threads(threads).on_error(OnError::Null);
        assert_eq!(
            batch.cancel_if(&is_cancelled).summarize().unwrap_err().kind(),
            ErrorKind::Cancelled
        );
        assert_eq!(polls.into_inner(), 3);
    }
}
