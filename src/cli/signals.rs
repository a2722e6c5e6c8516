//! Ending on a signal without leaving unfinished files behind.

/// If the handlers cannot be set, the next run sweeps up instead.
#[cfg(unix)]
pub(super) fn tidy_up_on_signals() {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    // With a handler for the last, a file that grows past its limit is an ordinary failed write.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            crate::atomic::abandon_all();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal);
        }
    });
}

#[cfg(not(unix))]
pub(super) fn tidy_up_on_signals() {}
