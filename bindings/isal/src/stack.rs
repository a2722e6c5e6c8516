//! A stack for each thread, on which CaCo runs so that a call takes little of the host's stack.
//!
//! A host's user-level threads may have only 16 KB, while compiled code alone may spill 64 KiB. A call
//! cannot find out how much room its caller has left, and any call may have to compile a variant of its
//! loop. So every call into CaCo changes stacks, which takes a few instructions.

/// Runs `job` on this thread's stack. The stack is mapped on first use, and unmapped when the thread ends.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"))]
#[inline]
pub(crate) fn on_own_stack<T>(job: impl FnOnce() -> T) -> T {
    use std::cell::Cell;

    use corosensei::stack::DefaultStack;

    /// Only the pages that calls touch take memory. A guard page lies below them.
    const STACK_LEN: usize = 256 << 10;
    thread_local!(static IDLE: Cell<Option<DefaultStack>> = const { Cell::new(None) });

    // A call within another, or in a thread that is ending, finds no idle stack and maps one more.
    let idle = IDLE.try_with(Cell::take).ok().flatten();
    let Some(mut stack) = idle.or_else(|| DefaultStack::new(STACK_LEN).ok()) else {
        // ISA-L's functions cannot report an error, and most hosts' own stacks are large enough.
        return job();
    };
    let outcome = corosensei::on_stack(&mut stack, job);
    let _ = IDLE.try_with(|idle| idle.set(Some(stack)));
    outcome
}

/// Runs `job` on the caller's stack, since this architecture has no other.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")))]
pub(crate) fn on_own_stack<T>(job: impl FnOnce() -> T) -> T {
    job()
}
