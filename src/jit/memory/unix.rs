//! Pages from Linux, macOS and their kin.

use std::hash::{BuildHasher, RandomState};
use std::ptr::NonNull;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use libc::{MAP_ANONYMOUS, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

/// Under macOS's hardened runtime, code in any other memory kills the process when it runs. With this
/// flag a process that is not entitled to generate code is refused the mapping instead.
#[cfg(target_os = "macos")]
const MAP_JIT: i32 = libc::MAP_JIT;
#[cfg(not(target_os = "macos"))]
const MAP_JIT: i32 = 0;

/// There a mapping for code has all permissions, and each thread chooses between writing and running.
const IS_APPLE_SILICON: bool = cfg!(all(target_os = "macos", target_arch = "aarch64"));

pub(super) fn page_size() -> usize {
    // SAFETY: It only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Maps `len` bytes, for [`publish`].
pub(super) fn map(len: usize) -> Option<NonNull<u8>> {
    let is_placed = cfg!(all(target_arch = "x86_64", target_os = "linux"));
    let hint = std::ptr::without_provenance_mut(if is_placed { near_program(len) } else { 0 });
    let access = PROT_READ | PROT_WRITE | if IS_APPLE_SILICON { PROT_EXEC } else { 0 };
    // SAFETY: Without `MAP_FIXED` no existing mapping is touched.
    let start =
        unsafe { libc::mmap(hint, len, access, MAP_PRIVATE | MAP_ANONYMOUS | MAP_JIT, -1, 0) };
    NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
}

/// An address near the program's own code. Linux would choose one terabytes away, and a Zen 4 predicts
/// calls that far more slowly, which costs a short formula a third of its time. If the address is taken,
/// the kernel picks another.
fn near_program(len: usize) -> usize {
    const PAGE: usize = 4096;
    /// Mappings go round a window of this size, which ends as far again below the program.
    const WINDOW: usize = 1 << 30;
    static OFFSET: LazyLock<AtomicUsize> =
        LazyLock::new(|| AtomicUsize::new(RandomState::new().hash_one(()) as usize / PAGE * PAGE));
    let offset = OFFSET.fetch_add(len, Ordering::Relaxed) % WINDOW;
    let here = (near_program as *const ()).addr() / PAGE * PAGE;
    here.checked_sub(2 * WINDOW).map_or(0, |window| window + offset)
}

/// Writes code to some pages, and says whether every thread can now run it.
///
/// # Safety
///
/// The pages must come from [`map`], be unused so far, and have room for the code.
#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
pub(super) unsafe fn publish(start: *mut u8, len: usize, code: &[u8]) -> bool {
    // SAFETY: The caller vouches for the pages.
    let is_executable = unsafe {
        start.copy_from_nonoverlapping(code.as_ptr(), code.len());
        libc::mprotect(start.cast(), len, PROT_READ | PROT_EXEC) == 0
    };
    // x86-64 keeps its instruction cache coherent by itself.
    #[cfg(target_arch = "aarch64")]
    {
        unsafe extern "C" {
            fn __clear_cache(start: *mut u8, end: *mut u8);
        }
        // SAFETY: The range is readable.
        unsafe { __clear_cache(start, start.add(code.len())) };
        #[cfg(target_os = "linux")]
        flush_pipelines();
    }
    is_executable
}

/// As on the other systems, but only this thread can write meanwhile, and the others go on running code.
#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
pub(super) unsafe fn publish(start: *mut u8, _len: usize, code: &[u8]) -> bool {
    unsafe extern "C" {
        fn sys_icache_invalidate(start: *mut u8, len: usize);
    }
    // SAFETY: The caller vouches for the pages, and no generated code runs here between the switches.
    unsafe {
        libc::pthread_jit_write_protect_np(0);
        start.copy_from_nonoverlapping(code.as_ptr(), code.len());
        libc::pthread_jit_write_protect_np(1);
        sys_icache_invalidate(start, code.len());
    }
    true
}

/// Has the cores that run our other threads drop the instructions that they have fetched ahead.
///
/// A sandbox or an old kernel may deny this. That does no harm: the pages have not been executable since
/// they were mapped, so no core has fetched anything from them.
#[cfg(all(target_os = "linux", target_arch = "aarch64"))]
fn flush_pipelines() {
    use libc::{
        MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE as FLUSH,
        MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE as REGISTER,
    };
    // SAFETY: It touches no memory.
    let membarrier =
        |command: libc::c_int| unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 };
    if !membarrier(FLUSH) && membarrier(REGISTER) {
        membarrier(FLUSH);
    }
}

/// Gives the memory of some pages back, and leaves them mapped.
///
/// # Safety
///
/// The pages must come from [`map`], and never be used again.
pub(super) unsafe fn discard(start: *mut u8, len: usize) {
    let advice = if cfg!(target_os = "linux") { libc::MADV_DONTNEED } else { libc::MADV_FREE };
    // SAFETY: The caller vouches for the pages.
    unsafe { libc::madvise(start.cast(), len, advice) };
}

/// # Safety
///
/// The range must be all that one call of [`map`] gave, and never be used again.
pub(super) unsafe fn unmap(start: *mut u8, len: usize) {
    // SAFETY: The caller vouches for the range.
    unsafe { libc::munmap(start.cast(), len) };
}
