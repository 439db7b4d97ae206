//! Compiled kernels, and the calls into them.

use std::mem::transmute;
use std::sync::atomic::{AtomicBool, Ordering};

use super::memory::Pages;
use super::{Cpu, Kernel, Target};
use crate::ir::Word;

/// The type of a pointer to a kernel. On x86-64 that follows System V even on Windows, whose own
/// convention has fewer registers for arguments and only one for a result.
#[cfg(target_arch = "x86_64")]
macro_rules! kernel_fn {
    ($($signature:tt)*) => { unsafe extern "sysv64" fn $($signature)* };
}
#[cfg(not(target_arch = "x86_64"))]
macro_rules! kernel_fn {
    ($($signature:tt)*) => { unsafe extern "C" fn $($signature)* };
}

pub(crate) use kernel_fn;

/// Whether generated code has run, and no memory for more has been refused since.
static HAS_WORKED: AtomicBool = AtomicBool::new(false);

/// Whether this process can run generated code, as far as is known. A hardened host may refuse it the
/// memory, and may begin to at any time.
pub(crate) fn is_available() -> bool {
    HAS_WORKED.load(Ordering::Relaxed) || probe()
}

/// Finds out afresh whether this process can run generated code, by running some.
pub(crate) fn probe() -> bool {
    let run = |host: &Target| {
        let returns_42: &[u8] = match host.cpu {
            // mov eax, 42; ret
            Cpu::X86_64 => &[0xb8, 42, 0, 0, 0, 0xc3],
            // mov w0, #42; ret
            Cpu::Aarch64 => &[0x40, 0x05, 0x80, 0x52, 0xc0, 0x03, 0x5f, 0xd6],
        };
        // SAFETY: That is a whole function of this type for this CPU.
        Pages::new(returns_42)
            .map(|pages| unsafe { transmute::<*mut u8, kernel_fn!(() -> u32)>(pages.start())() })
    };
    let works = Target::host().and_then(run) == Some(42);
    HAS_WORKED.store(works, Ordering::Relaxed);
    works
}

/// Some compiled kernels. They have no relocations: what they need, they reach by absolute address.
pub(crate) struct Code {
    pages: Pages,
    /// Where each kernel starts.
    offsets: Vec<usize>,
    _pools: Vec<Box<[Word]>>,
}

impl Code {
    /// Compiles kernels for this machine, or gives `None` if the interpreter has to take over.
    pub fn new(kernels: &[Kernel]) -> Option<Code> {
        Code::for_target(kernels, Target::host()?)
    }

    /// `host` must be a target that this machine can run.
    pub(super) fn for_target(kernels: &[Kernel], host: &Target) -> Option<Code> {
        const ALIGNMENT: usize = 64;
        let pools: Vec<_> = kernels.iter().map(Kernel::pool).collect();
        let (mut bytes, mut offsets) = (Vec::new(), Vec::new());
        for (kernel, pool) in kernels.iter().zip(&pools) {
            let function = kernel.machine_code(pool, host);
            debug_assert_eq!(function.as_ref().err(), None);
            bytes.resize(bytes.len().next_multiple_of(ALIGNMENT), 0);
            offsets.push(bytes.len());
            bytes.extend(function.ok()?);
        }
        let Some(pages) = Pages::new(&bytes) else {
            HAS_WORKED.store(false, Ordering::Relaxed);
            return None;
        };
        Some(Code { pages, offsets, _pools: pools })
    }

    /// The address of a kernel, which is valid while `self` lives.
    pub fn entry(&self, kernel: usize) -> *const u8 {
        self.pages.start().wrapping_add(self.offsets[kernel])
    }

    /// Runs a kernel for one row, and says whether an alarm went off.
    ///
    /// # Safety
    ///
    /// The kernel must have the shape `Frame`, with all its places and its local memory inside `frame`, and all its tables
    /// inside `tables`.
    pub unsafe fn run_frame(
        &self,
        kernel: usize,
        frame: &mut [Word],
        tables: &[Word],
        steps: &mut i64,
    ) -> bool {
        type Entry = kernel_fn!((*mut Word, *const Word, *mut i64) -> u8);
        // SAFETY: That is the signature of this shape, and the caller vouches for the memory.
        unsafe {
            transmute::<*const u8, Entry>(self.entry(kernel))(
                frame.as_mut_ptr(),
                tables.as_ptr(),
                steps,
            ) != 0
        }
    }

    /// Runs a kernel over columns, and says whether an alarm went off.
    ///
    /// # Safety
    ///
    /// The kernel must have the shape `Loop`, with all its tables inside `tables`. `rows` must be a
    /// positive multiple of [`TILE`](super::TILE). Each of its columns must hold that many values of
    /// its type, or one tile if it is uniform, and those that it writes must overlap no other.
    pub unsafe fn run_loop(
        &self,
        kernel: usize,
        columns: &[*mut u8],
        tables: &[Word],
        rows: usize,
        steps: u64,
    ) -> bool {
        type Entry = kernel_fn!((*const *mut u8, *const Word, usize, u64) -> u8);
        // SAFETY: That is the signature of this shape, and the caller vouches for the memory.
        unsafe {
            transmute::<*const u8, Entry>(self.entry(kernel))(
                columns.as_ptr(),
                tables.as_ptr(),
                rows,
                steps,
            ) != 0
        }
    }
}
