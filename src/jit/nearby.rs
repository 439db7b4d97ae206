//! Executable memory near the program's own code, on x86-64 Linux.
//!
//! The kernel would place it terabytes away. A Zen 4 predicts calls that far more slowly, which costs a
//! short formula a third of its time. The address is only a hint: if it is taken, the kernel picks another.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};

const PAGE: usize = 4096;

/// Mappings go round a window of this size, which ends as far again below the program.
const WINDOW: usize = 1 << 30;

/// One mapping, of a size that is known in advance.
pub(super) struct Nearby {
    start: *mut u8,
    len: usize,
    used: usize,
}

// SAFETY: It owns its mapping.
unsafe impl Send for Nearby {}

fn next_hint(len: usize) -> usize {
    static OFFSET: LazyLock<AtomicUsize> =
        LazyLock::new(|| AtomicUsize::new(RandomState::new().hash_one(()) as usize / PAGE * PAGE));
    let offset = OFFSET.fetch_add(len, Ordering::Relaxed) % WINDOW;
    let here = (next_hint as *const ()).addr() / PAGE * PAGE;
    here.checked_sub(2 * WINDOW).map_or(0, |window| window + offset)
}

impl Nearby {
    /// Maps `len` bytes, to be written.
    pub fn new(len: usize) -> Option<Nearby> {
        let len = len.next_multiple_of(PAGE);
        let hint = std::ptr::without_provenance_mut(next_hint(len));
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: Without `MAP_FIXED` no existing mapping is touched.
        let start = unsafe { libc::mmap(hint, len, access, kind, -1, 0) };
        (start != libc::MAP_FAILED).then_some(Nearby { start: start.cast(), len, used: 0 })
    }
}

impl JITMemoryProvider for Nearby {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let offset = self.used.next_multiple_of(align as usize);
        if offset + size > self.len {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        self.used = offset + size;
        Ok(self.start.wrapping_add(offset))
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        // SAFETY: The range is this mapping. x86-64 keeps its instruction cache coherent by itself.
        match unsafe {
            libc::mprotect(self.start.cast(), self.len, libc::PROT_READ | libc::PROT_EXEC)
        } {
            0 => Ok(()),
            _ => Err(ModuleError::Allocation { err: io::Error::last_os_error() }),
        }
    }

    unsafe fn free_memory(&mut self) {
        // SAFETY: The range is this mapping, or empty the second time, and the caller is done with it.
        unsafe { libc::munmap(self.start.cast(), std::mem::take(&mut self.len)) };
    }
}
