//! Ending on a signal without leaving unfinished files behind.

/// Starts a thread that removes partial files and locks when a signal ends the process. If the
/// handlers cannot be set, the next run removes those instead.
#[cfg(unix)]
pub(super) fn clean_up_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // A signal that was inherited as ignored, as under `nohup` or in a script's background, must
    // stay ignored. A signal is also left alone if an MPI library already handles it, or if `/proc`
    // does not say.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = |name: &str| {
        let digits = status.lines().find_map(|line| line.strip_prefix(name))?;
        u128::from_str_radix(digits.trim(), 16).ok()
    };
    let taken = mask("SigIgn:").zip(mask("SigCgt:")).map(|(ignored, caught)| ignored | caught);
    let is_default = |signal: &i32| taken.is_some_and(|mask| mask >> (signal - 1) & 1 == 0);
    // With a handler for SIGXFSZ, a file that grows past its limit is an ordinary failed write.
    let handled = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(is_default).chain([SIGXFSZ]);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(handled) else { return };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            crate::atomic::abandon_all();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal);
        }
    });
}

#[cfg(not(unix))]
pub(super) fn clean_up_on_signals() {}
