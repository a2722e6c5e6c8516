//! Standard output and standard error, without a panic when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};
use itertools::Itertools;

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

/// Lines of one kind for standard error, of which there may be thousands. Only the first few are
/// printed, and at the end how many more there were.
pub(super) struct Notes {
    kind: &'static str,
    most: usize,
    count: usize,
}

impl Notes {
    /// Each line starts with `kind`, such as "warning". With `is_verbose`, every line is printed.
    pub fn new(kind: &'static str, is_verbose: bool) -> Self {
        Self { kind, most: if is_verbose { usize::MAX } else { 16 }, count: 0 }
    }

    pub fn add(&mut self, text: impl Display) {
        if self.count < self.most {
            note(format_args!("{}: {text}", self.kind));
        }
        self.count += 1;
    }

    /// Prints how many lines were left out, if any were.
    pub fn finish(&mut self) {
        if let Some(more @ 1..) = std::mem::take(&mut self.count).checked_sub(self.most) {
            note(format_args!("{}: and {more} more such lines", self.kind));
        }
    }
}

impl Drop for Notes {
    fn drop(&mut self) {
        self.finish();
    }
}

/// Whether `error` only says that the reader of our output has closed the pipe.
pub(super) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(crate::Error::Io { cause, .. }) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Lists `numbers` after `noun`, as in "shard 3" or "shards 1, 4".
pub(super) fn listed(numbers: &[usize], noun: &str) -> String {
    format!("{} {}", plural(noun, numbers.len() == 1), numbers.iter().join(", "))
}

/// Puts `count` before `noun`, as in "1 byte" or "2 bytes".
pub(super) fn counted(count: impl TryInto<u64> + Display + Copy, noun: &str) -> String {
    format!("{count} {}", plural(noun, count.try_into().ok() == Some(1)))
}

fn plural(noun: &str, is_one: bool) -> String {
    if is_one { noun.into() } else { format!("{noun}s") }
}
