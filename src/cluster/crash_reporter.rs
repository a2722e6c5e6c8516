//! A shell that names this rank if it dies unannounced.
//!
//! MPICH's launcher names only a process id, and kills the other ranks before they can notice. It
//! kills their shells with them.

use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use super::launcher::Rank;

static WITNESS: Mutex<Option<Child>> = Mutex::new(None);

pub(super) fn post(rank: Rank) {
    let mut shell = Command::new("/bin/sh");
    shell.args([
        "-c",
        r#"read -r _ || echo "error: rank $0 has died, so the job is ended" >&2"#,
        &rank.to_string(),
    ]);
    *WITNESS.lock().unwrap_or_else(PoisonError::into_inner) =
        shell.env_clear().stdin(Stdio::piped()).spawn().ok();
}

pub(super) fn dismiss() {
    if let Some(mut shell) = WITNESS.lock().unwrap_or_else(PoisonError::into_inner).take() {
        let _ = shell.stdin.take().map(|mut stdin| stdin.write_all(b"\n"));
        let _ = shell.wait();
    }
}
