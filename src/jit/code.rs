//! The owner of executable memory.

use std::mem::{ManuallyDrop, transmute};
use std::sync::LazyLock;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::{Kernel, Target};
use crate::ir::Word;

/// Whether this process can run generated code. A hardened host may refuse it the memory.
pub(crate) fn is_available() -> bool {
    static IS_AVAILABLE: LazyLock<bool> = LazyLock::new(|| {
        Target::host().and_then(|host| Code::install(host, &[vec![0; 4]], Vec::new())).is_some()
    });
    *IS_AVAILABLE
}

/// Some compiled kernels. Their memory is written first and made executable after, never both at once.
pub(crate) struct Code {
    module: ManuallyDrop<JITModule>,
    entries: Vec<*const u8>,
    _pools: Vec<Box<[Word]>>,
}

// SAFETY: The entries point to code that never changes, and the module is touched only to be freed.
unsafe impl Send for Code {}
// SAFETY: As above.
unsafe impl Sync for Code {}

impl Code {
    /// Compiles kernels for this machine, or gives `None` if the interpreter has to take over.
    pub fn new(kernels: &[Kernel]) -> Option<Code> {
        Code::for_target(kernels, Target::host()?)
    }

    /// `host` must be a target that this machine can run.
    pub(super) fn for_target(kernels: &[Kernel], host: &Target) -> Option<Code> {
        let pools: Vec<_> = kernels.iter().map(Kernel::pool).collect();
        let functions: Result<Vec<_>, _> = kernels
            .iter()
            .zip(&pools)
            .map(|(kernel, pool)| kernel.machine_code(pool, host))
            .collect();
        debug_assert_eq!(functions.as_ref().err(), None);
        Code::install(host, &functions.ok()?, pools)
    }

    /// The functions have no relocations: what they need, they reach by absolute address.
    fn install(host: &Target, functions: &[Vec<u8>], pools: Vec<Box<[Word]>>) -> Option<Code> {
        const ALIGNMENT: usize = 64;
        #[allow(unused_mut, reason = "only one platform has memory of its own")]
        let mut builder = JITBuilder::with_isa(host.isa.clone(), default_libcall_names());
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        builder.memory_provider(Box::new(super::nearby::Nearby::new(
            functions.iter().map(|bytes| bytes.len().next_multiple_of(ALIGNMENT)).sum(),
        )?));
        let module = JITModule::new(builder);
        let mut code =
            Code { module: ManuallyDrop::new(module), entries: Vec::new(), _pools: pools };
        let signature = code.module.make_signature();
        let mut ids = Vec::new();
        for bytes in functions {
            let id = code.module.declare_anonymous_function(&signature).ok()?;
            code.module.define_function_bytes(id, ALIGNMENT as u64, bytes, &[]).ok()?;
            ids.push(id);
        }
        code.module.finalize_definitions().ok()?;
        code.entries = ids.into_iter().map(|id| code.module.get_finalized_function(id)).collect();
        Some(code)
    }

    /// The address of a kernel, which is valid while `self` lives.
    pub fn entry(&self, kernel: usize) -> *const u8 {
        self.entries[kernel]
    }

    /// Runs a kernel for one row, and says whether an alarm went off.
    ///
    /// # Safety
    ///
    /// The kernel must have the shape `Frame`, with all its places inside `frame`, and all its tables
    /// inside `tables`.
    pub unsafe fn run_frame(&self, kernel: usize, frame: &mut [Word], tables: &[Word]) -> bool {
        type Entry = unsafe extern "C" fn(*mut Word, *const Word) -> u8;
        // SAFETY: That is the signature of this shape, and the caller vouches for the memory.
        unsafe {
            transmute::<*const u8, Entry>(self.entry(kernel))(frame.as_mut_ptr(), tables.as_ptr())
                != 0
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
    ) -> bool {
        type Entry = unsafe extern "C" fn(*const *mut u8, *const Word, usize) -> u8;
        // SAFETY: That is the signature of this shape, and the caller vouches for the memory.
        unsafe {
            transmute::<*const u8, Entry>(self.entry(kernel))(
                columns.as_ptr(),
                tables.as_ptr(),
                rows,
            ) != 0
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: Whoever runs an entry keeps `self` alive meanwhile, and the module is not used again.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}
