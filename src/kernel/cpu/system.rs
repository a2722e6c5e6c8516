//! The systems that may kill a process for running compiled code, instead of refusing to map it.
//!
//! A refusal needs no foresight: the mapping fails, and the precompiled loops run.

/// Says why this process must not even try to compile, if it must not.
pub(in crate::kernel) fn ban_on_compiling() -> Option<&'static str> {
    if cfg!(target_os = "openbsd") {
        // A process cannot ask whether it has pledged to do without `prot_exec`.
        Some("OpenBSD kills a pledged process that makes memory executable")
    } else if cfg!(target_vendor = "apple") && !may_run_unsigned_code() {
        Some("the system demands that this process runs only signed code")
    } else {
        None
    }
}

/// Whether the process is outside the hardened runtime. Within it, code needs `MAP_JIT`, which takes an
/// entitlement of the host's and a mapping that is both writable and executable.
#[cfg(target_os = "macos")]
fn may_run_unsigned_code() -> bool {
    use std::ffi::{c_int, c_uint, c_void};

    const CS_OPS_STATUS: c_uint = 0;
    const CS_ENFORCEMENT: u32 = 0x1000;
    const CS_RUNTIME: u32 = 0x1_0000;
    unsafe extern "C" {
        fn csops(process: c_int, operation: c_uint, to: *mut c_void, len: usize) -> c_int;
    }
    let (process, mut flags) = (std::process::id() as c_int, 0_u32);
    // SAFETY: this operation writes only the four bytes of `flags`.
    let status = unsafe { csops(process, CS_OPS_STATUS, (&raw mut flags).cast(), 4) };
    status == 0 && flags & (CS_RUNTIME | CS_ENFORCEMENT) == 0
}

/// Of Apple's systems, only macOS runs unsigned code.
#[cfg(not(target_os = "macos"))]
fn may_run_unsigned_code() -> bool {
    false
}
