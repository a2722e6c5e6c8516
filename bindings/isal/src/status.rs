//! Tells a host, or its operator, that the stand-in is in use and whether it compiles.

use std::ffi::c_int;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use caco::Kernel;

use crate::product::{coder, kernel};
use crate::stack::on_own_stack;

/// Returns 1 if tables that keep coming back are compiled in this process, and otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn caco_isal_is_compiled() -> c_int {
    on_own_stack(|| coder().why_not_compiling().is_none().into())
}

/// At the first coding call, reports a wrong `CACO_KERNEL`. If `CACO_ISAL_VERBOSE` is set, also reports that
/// call, which has so many `inputs` and `outputs`.
pub(crate) fn log_first_call(inputs: usize, outputs: usize) {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    if HAS_RUN.load(Relaxed) || HAS_RUN.swap(true, Relaxed) {
        return;
    }
    if let Err(error) = Kernel::chosen() {
        log(format_args!("{error}"));
    }
    if std::env::var_os("CACO_ISAL_VERBOSE").is_some_and(|value| value != "0") {
        log(format_args!(
            "coding {inputs} inputs into {outputs} outputs on the {} kernel",
            kernel()
        ));
        match coder().why_not_compiling() {
            None => log(format_args!("code is compiled")),
            Some(reason) => log(format_args!("code is not compiled, because {reason}")),
        }
    }
}

fn log(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "caco-isal: {message}");
}
