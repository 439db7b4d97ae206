//! Works on a stream's pieces in parallel, and keeps their order.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

/// Pieces in flight for each thread: one in work, and one ready so that it never waits.
const PIECES_PER_THREAD: usize = 2;

/// Hands `consume` the result of `work` on each piece, in order, until it fails.
///
/// Reading and consuming happen on the calling thread, which keeps only a few pieces ahead.
pub fn map_in_order<P: Send, R: Send, E>(
    threads: usize,
    pieces: impl Iterator<Item = P>,
    work: impl Fn(P) -> R + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    if threads <= 1 {
        return pieces.map(work).try_for_each(consume);
    }
    let (jobs, queue) = mpsc::channel();
    let queue = Mutex::new(queue);
    let next_job = || queue.lock().ok()?.recv().ok();
    // Nobody waits for the reply once an earlier piece has failed.
    let perform = |(piece, reply): (P, SyncSender<R>)| drop(reply.send(work(piece)));
    let worker = || std::iter::from_fn(next_job).for_each(perform);
    // A reply goes missing only if its worker panicked, and the scope passes that on.
    let mut finish = |reply: Receiver<R>| consume(reply.recv().expect("a worker panicked"));

    thread::scope(|scope| {
        // Owned here, so that the workers end when this closure does.
        let jobs = jobs;
        let (mut replies, mut workers) = (VecDeque::new(), 0);
        for piece in pieces {
            if workers < threads && thread::Builder::new().spawn_scoped(scope, worker).is_ok() {
                workers += 1;
            }
            let (reply, result) = mpsc::sync_channel(1);
            replies.push_back(result);
            if workers == 0 {
                perform((piece, reply));
            } else {
                jobs.send((piece, reply)).expect("the queue outlives the scope");
            }
            if replies.len() >= workers * PIECES_PER_THREAD {
                replies.pop_front().map_or(Ok(()), &mut finish)?;
            }
        }
        replies.into_iter().try_for_each(finish)
    })
}
