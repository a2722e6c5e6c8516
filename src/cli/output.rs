//! Standard output and standard error, without a panic when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};

/// Writes a result to standard output, as it is.
pub(super) fn print(text: impl Display) -> Result<()> {
    let mut stdout = io::BufWriter::new(io::stdout().lock());
    write!(stdout, "{text}")
        .and_then(|()| stdout.flush())
        .context("cannot write to standard output")
}

/// Writes a line to standard error.
pub(super) fn note(text: impl Display) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Whether all that went wrong is that the reader of our output has had enough.
pub(super) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(crate::Error::Io { cause, .. }) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// `count` and `noun`, in the plural unless there is one.
pub(super) fn counted(count: impl TryInto<u64> + Display + Copy, noun: &str) -> String {
    format!(
        "{count} {noun}{}",
        if count.try_into().is_ok_and(|count| count == 1) { "" } else { "s" }
    )
}
