//! Executable memory.
//!
//! A process may have only so many mappings, 65,530 on Linux, and a hole between two pages of code makes
//! two mappings of one. So code lives in *regions* of many pages, which are handed out in order:
//!
//! ```text
//! | code | freed | code | code | not yet used ... |
//! '------ executable ---------'---- writable ----'
//! ```
//!
//! A page is written once, and is executable from then on. When it is freed it gives its memory back but
//! keeps its place and its permissions, so it splits no mapping. A region goes with its last page.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::ptr::NonNull;
use std::sync::{Arc, Mutex, Weak};

/// Under the size of a huge page, so that the system never fills one for a few bytes of code.
const REGION_BYTES: usize = 1 << 20;

/// Whole pages that hold machine code, and can be run but not written.
pub(super) struct Pages {
    region: Arc<Region>,
    offset: usize,
    len: usize,
}

impl Pages {
    /// Copies some code to the start of fresh pages, unless the system refuses.
    pub fn new(code: &[u8]) -> Option<Pages> {
        let pages = Pages::take(code.len().max(1).next_multiple_of(system::page_size()))?;
        // SAFETY: The pages are mapped, have room for the code, and have never been anybody else's.
        unsafe { system::publish(pages.start(), pages.len, code) }.then_some(pages)
    }

    pub fn start(&self) -> *mut u8 {
        self.region.start.as_ptr().wrapping_add(self.offset)
    }

    /// Takes the next `len` bytes of the newest region, or of a new one.
    fn take(len: usize) -> Option<Pages> {
        const ATTEMPTS: usize = 64;
        /// The region, and how much of it has been handed out.
        static NEWEST: Mutex<(Weak<Region>, usize)> = Mutex::new((Weak::new(), 0));
        // The wait is bounded, because in the child of a fork the lock's holder may not exist.
        let attempt = |_| NEWEST.try_lock().inspect_err(|_| std::thread::yield_now()).ok();
        let Some(mut newest) = (0..ATTEMPTS).find_map(attempt) else {
            return Some(Pages { region: Region::new(len)?, offset: 0, len });
        };
        let (region, offset) = match (newest.0.upgrade(), newest.1) {
            (Some(region), used) if used + len <= region.len => (region, used),
            _ => (Region::new(len.max(REGION_BYTES))?, 0),
        };
        *newest = (Arc::downgrade(&region), offset + len);
        Some(Pages { region, offset, len })
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if Arc::strong_count(&self.region) > 1 {
            // SAFETY: The pages are mapped, and nothing runs them once their owner is gone.
            unsafe { system::discard(self.start(), self.len) }
        }
    }
}

/// One mapping.
struct Region {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: A region only keeps its mapping alive. The bytes belong to `Pages`, which do not overlap.
unsafe impl Send for Region {}
// SAFETY: As above.
unsafe impl Sync for Region {}

impl Region {
    fn new(len: usize) -> Option<Arc<Region>> {
        Some(Arc::new(Region { start: system::map(len)?, len }))
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: This is the whole mapping, and none of its pages has an owner any more.
        unsafe { system::unmap(self.start.as_ptr(), self.len) }
    }
}
