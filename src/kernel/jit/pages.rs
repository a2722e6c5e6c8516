//! Pages of machine code, which are writable first and executable afterwards, but never both.
//!
//! On Unix they take only `mmap`, `mprotect` and `munmap`. The dynamic loader makes those calls too, so a
//! list of allowed system calls has them. A refusal is the operator's policy, and no other way is tried.

#[cfg(not(windows))]
#[derive(Debug)]
pub(super) struct CodePages(memmap2::Mmap);

#[cfg(not(windows))]
impl CodePages {
    /// Returns `None` if the system denies executable memory.
    pub fn new(code: &[u8]) -> Option<Self> {
        let mut memory = memmap2::MmapMut::map_anon(code.len()).ok()?;
        memory.copy_from_slice(code);
        memory.make_exec().ok().map(Self)
    }

    #[inline]
    pub fn code(&self) -> &[u8] {
        &self.0
    }
}

#[cfg(windows)]
pub(super) use windows::CodePages;

/// On Windows, memmap2 begins with a mapping that is both writable and executable.
#[cfg(windows)]
mod windows {
    use std::ptr::{NonNull, null};

    use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_READWRITE, VirtualAlloc,
        VirtualFree, VirtualProtect,
    };
    use windows_sys::Win32::System::Threading::GetCurrentProcess;

    #[derive(Debug)]
    pub struct CodePages {
        start: NonNull<u8>,
        len: usize,
    }

    // SAFETY: the pages belong to this value alone, and any thread may free them.
    unsafe impl Send for CodePages {}
    // SAFETY: nothing writes to the pages after `new`.
    unsafe impl Sync for CodePages {}

    impl CodePages {
        /// Returns `None` if the system denies executable memory, as Arbitrary Code Guard does.
        pub fn new(code: &[u8]) -> Option<Self> {
            let (len, mut before) = (code.len(), 0);
            // SAFETY: each call touches only the `len` bytes that the first has allocated.
            unsafe {
                let start = VirtualAlloc(null(), len, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
                let pages = Self { start: NonNull::new(start.cast())?, len };
                pages.start.as_ptr().copy_from_nonoverlapping(code.as_ptr(), len);
                let is_ready = VirtualProtect(start, len, PAGE_EXECUTE_READ, &raw mut before) != 0
                    && FlushInstructionCache(GetCurrentProcess(), start, len) != 0;
                is_ready.then_some(pages)
            }
        }

        #[inline]
        pub fn code(&self) -> &[u8] {
            // SAFETY: `new` filled these bytes, which stay readable until `self` is dropped.
            unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
        }
    }

    impl Drop for CodePages {
        fn drop(&mut self) {
            // SAFETY: `start` is that of an allocation, which nothing borrows any longer.
            unsafe { VirtualFree(self.start.as_ptr().cast(), 0, MEM_RELEASE) };
        }
    }
}
