//! Threads that outlast a batch, so that the next one need not start its own.
//!
//! A batch borrows idle threads, and starts more if there are too few, so batches never wait for one
//! another. A thread ends after a second without work. A forked child has none of its parent's threads and
//! may have inherited their locks, so it leaves that pool alone and makes its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const MOST_IDLE_TIME: Duration = Duration::from_secs(1);

/// How often the calling thread calls `meanwhile` while it waits for the others.
const POLLING_INTERVAL: Duration = Duration::from_millis(10);

/// Runs `own` on this thread and `work` on up to `helpers` others, and returns when all have ended.
/// A helper that has not begun by the time that `own` ends does not run at all.
pub(super) fn run(
    helpers: usize,
    work: &(dyn Fn() + Sync),
    own: impl FnOnce(),
    meanwhile: impl Fn(),
) {
    // SAFETY: Only the lifetime changes. `Team` takes the work back, or waits for it, even in a panic.
    let work = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), Work>(work) };
    let mut team = Team { pool: Pool::get(), members: Vec::with_capacity(helpers) };
    while team.members.len() < helpers
        && let Some(member) = team.pool.assign(work)
    {
        team.members.push(member);
    }
    own();
    while let Some(member) = team.members.last() {
        let panic = member.recall(&meanwhile);
        lock(&team.pool.idle).extend(team.members.pop());
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

type Work = &'static (dyn Fn() + Sync);
type Panic = Box<dyn Any + Send>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Pool {
    process: u32,
    /// The most recently used last, since its cache is the warmest.
    idle: Mutex<Vec<Arc<Helper>>>,
}

/// The helpers of one batch.
struct Team {
    pool: &'static Pool,
    members: Vec<Arc<Helper>>,
}

impl Drop for Team {
    fn drop(&mut self) {
        self.members.iter().for_each(|member| _ = member.recall(&|| ()));
        lock(&self.pool.idle).append(&mut self.members);
    }
}

struct Helper {
    state: Mutex<State>,
    has_changed: Condvar,
}

enum State {
    /// With the panic of its last work, until that is collected.
    Idle(Option<Panic>),
    Assigned(Work),
    Working,
}

impl Pool {
    fn get() -> &'static Pool {
        static CURRENT: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());
        let (process, current) = (std::process::id(), CURRENT.load(Ordering::Acquire));
        // SAFETY: The pointer is null or to a pool, and none is ever freed.
        unsafe { current.as_ref() }.filter(|pool| pool.process == process).unwrap_or_else(|| {
            // If two threads get here at once, the helpers of one pool are used once and then end.
            let pool: &Pool = Box::leak(Box::new(Pool { process, idle: Mutex::default() }));
            CURRENT.store(std::ptr::from_ref(pool).cast_mut(), Ordering::Release);
            pool
        })
    }

    /// Gives `work` to an idle helper or to a new one, unless no thread can be started.
    fn assign(&'static self, work: Work) -> Option<Arc<Helper>> {
        let idle = lock(&self.idle).pop();
        if let Some(helper) = idle {
            *lock(&helper.state) = State::Assigned(work);
            helper.has_changed.notify_all();
            return Some(helper);
        }
        let helper = Arc::new(Helper {
            state: Mutex::new(State::Assigned(work)),
            has_changed: Condvar::new(),
        });
        let (own, thread) = (helper.clone(), std::thread::Builder::new().name("exprlift".into()));
        thread.spawn(move || self.serve(&own)).ok().map(|_| helper)
    }

    fn serve(&self, helper: &Arc<Helper>) {
        loop {
            let is_idle = |state: &mut State| matches!(state, State::Idle(_));
            let waited =
                helper.has_changed.wait_timeout_while(lock(&helper.state), MOST_IDLE_TIME, is_idle);
            let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if let State::Assigned(work) = *state {
                *state = State::Working;
                drop(state);
                let panic = catch_unwind(AssertUnwindSafe(work)).err();
                *lock(&helper.state) = State::Idle(panic);
                helper.has_changed.notify_all();
            } else {
                drop(state);
                // A helper that is not on the list belongs to a batch, which may yet give it work.
                let mut idle = lock(&self.idle);
                if let Some(place) = idle.iter().position(|other| Arc::ptr_eq(other, helper)) {
                    idle.remove(place);
                    return;
                }
            }
        }
    }
}

impl Helper {
    /// Takes back work that has not begun, or else waits for its end.
    fn recall(&self, meanwhile: &dyn Fn()) -> Option<Panic> {
        // It is nearly done as a rule, and going to sleep would take longer than that.
        const SPINS: usize = 2000;
        let is_working = |state: &mut State| matches!(state, State::Working);
        (0..SPINS)
            .take_while(|_| is_working(&mut lock(&self.state)))
            .for_each(|_| std::hint::spin_loop());
        loop {
            let waited = self.has_changed.wait_timeout_while(
                lock(&self.state),
                POLLING_INTERVAL,
                is_working,
            );
            let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if !is_working(&mut state) {
                let State::Idle(panic) = std::mem::replace(&mut *state, State::Idle(None)) else {
                    return None;
                };
                return panic;
            }
            drop(state);
            meanwhile();
        }
    }
}
