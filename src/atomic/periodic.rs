//! Running a task at intervals while a job runs.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Runs `job`, while another thread calls `task` after each `pause`. If the system has no thread to
/// spare, `task` is never called.
pub(super) fn repeating<T>(pause: Duration, task: impl Fn() + Send, job: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                task();
            }
        });
        job()
    })
}
