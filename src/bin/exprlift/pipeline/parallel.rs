//! Works on a stream's pieces in parallel, and keeps their order.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

/// Pieces in flight for each thread: one in work, and one ready so that it never waits.
const PIECES_PER_THREAD: usize = 2;

/// How far a worker may get ahead of the consumer within one piece.
const PRODUCTS_PER_PIECE: usize = 16;

/// Hands `consume` the products of `work` on each piece, in order, until it fails.
///
/// Reading and consuming happen on the calling thread, which keeps only a few pieces ahead.
pub fn flat_map_in_order<P: Send, I: Iterator<Item: Send>, E>(
    threads: usize,
    pieces: impl Iterator<Item = P>,
    work: impl Fn(P) -> I + Sync,
    mut consume: impl FnMut(I::Item) -> Result<(), E>,
) -> Result<(), E> {
    if threads <= 1 {
        return pieces.flat_map(work).try_for_each(consume);
    }
    let (jobs, queue) = mpsc::channel();
    let queue = Mutex::new(queue);
    let next_job = || queue.lock().ok()?.recv().ok();
    // A reply ends in `None`. Nobody waits for it once an earlier piece has failed.
    let perform = |(piece, reply): (P, SyncSender<Option<I::Item>>)| {
        drop(work(piece).map(Some).chain([None]).try_for_each(|product| reply.send(product)));
    };
    let worker = || std::iter::from_fn(next_job).for_each(perform);
    // It breaks off only if its worker panicked, and the scope passes that on.
    let products =
        |reply: Receiver<_>| std::iter::from_fn(move || reply.recv().expect("a worker panicked"));

    thread::scope(|scope| {
        // Owned here, so that the workers end when this closure does.
        let jobs = jobs;
        let (mut replies, mut workers) = (VecDeque::new(), 0);
        for piece in pieces {
            if workers < threads && thread::Builder::new().spawn_scoped(scope, worker).is_ok() {
                workers += 1;
            }
            if workers == 0 {
                work(piece).try_for_each(&mut consume)?;
                continue;
            }
            let (reply, result) = mpsc::sync_channel(PRODUCTS_PER_PIECE);
            replies.push_back(result);
            jobs.send((piece, reply)).expect("the queue outlives the scope");
            if replies.len() >= workers * PIECES_PER_THREAD {
                replies.pop_front().into_iter().flat_map(products).try_for_each(&mut consume)?;
            }
        }
        replies.into_iter().flat_map(products).try_for_each(consume)
    })
}
