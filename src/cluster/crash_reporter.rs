//! A child shell that prints this rank's number if the rank dies without warning.
//!
//! The shell waits for a line on a pipe from this process, and prints if the pipe closes first. It is
//! needed because MPICH's launcher names only a process id, and kills the other ranks before they can
//! notice. The launcher kills their shells with them, so only the rank that died is named.

use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use super::launcher::Rank;

const SCRIPT: &str = r#"read -r _ || echo "error: rank $0 has died, so the job is ended" >&2"#;

static REPORTER: Mutex<Option<Child>> = Mutex::new(None);

pub(super) fn start(rank: Rank) {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", SCRIPT, &rank.to_string()]).env_clear().stdin(Stdio::piped());
    *REPORTER.lock().unwrap_or_else(PoisonError::into_inner) = shell.spawn().ok();
}

/// Lets the shell exit without printing.
pub(super) fn stop() {
    if let Some(mut shell) = REPORTER.lock().unwrap_or_else(PoisonError::into_inner).take() {
        let _ = shell.stdin.take().map(|mut stdin| stdin.write_all(b"\n"));
        let _ = shell.wait();
    }
}
