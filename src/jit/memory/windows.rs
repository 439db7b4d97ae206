//! Pages from Windows. The functions and their contracts are those of `unix.rs`.

use std::ptr::NonNull;

use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_DECOMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_READWRITE,
    VirtualAlloc, VirtualFree, VirtualProtect,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

/// It is the same on x86-64 and on Arm.
pub(super) fn page_size() -> usize {
    4096
}

/// Only reserves the addresses, since committed memory counts against a limit even if it is untouched.
pub(super) fn map(len: usize) -> Option<NonNull<u8>> {
    // SAFETY: Without an address no existing mapping is touched.
    NonNull::new(unsafe { VirtualAlloc(std::ptr::null(), len, MEM_RESERVE, PAGE_READWRITE) }.cast())
}

pub(super) unsafe fn publish(start: *mut u8, len: usize, code: &[u8]) -> bool {
    // SAFETY: The caller vouches for the pages, which are written only once they are committed.
    unsafe {
        if VirtualAlloc(start.cast(), len, MEM_COMMIT, PAGE_READWRITE).is_null() {
            return false;
        }
        start.copy_from_nonoverlapping(code.as_ptr(), code.len());
        VirtualProtect(start.cast(), len, PAGE_EXECUTE_READ, &mut 0) != 0
            && FlushInstructionCache(GetCurrentProcess(), start.cast(), code.len()) != 0
    }
}

pub(super) unsafe fn discard(start: *mut u8, len: usize) {
    // SAFETY: The caller vouches for the pages.
    unsafe { VirtualFree(start.cast(), len, MEM_DECOMMIT) };
}

pub(super) unsafe fn unmap(start: *mut u8, _len: usize) {
    // SAFETY: The caller vouches for the range, whose length Windows knows.
    unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
}
