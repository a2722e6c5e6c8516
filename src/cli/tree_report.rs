//! `caco encode DIR` and `caco decode --tree`: what they print, and how they exit.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use indicatif::ProgressBar;
use itertools::Itertools;

use super::code::kernel_name;
use super::output::{Notes, counted, note, print};
use super::progress::SetsBar;
use super::set_args::{other_version, unfinished, unread, why_lost};
use super::status;
use crate::Error;
use crate::atomic::real;
use crate::error::command_message;
use crate::sets::{
    Changes, FileChange, Observer, Reader, Spread, TreeOptions, decode_tree, encode_tree,
    imbalance_warnings,
};
use crate::shown::Show;

/// Shows one progress bar, prints a line for each failure, and keeps the worst exit status.
struct TreeReporter {
    verb: &'static str,
    is_quiet: bool,
    /// Whether some shards could not be read, so that no loss is certain.
    has_unreadable: bool,
    bar: SetsBar,
    notes: Notes,
    failures: usize,
    worst: u8,
}

impl TreeReporter {
    fn new(verb: &'static str, is_quiet: bool) -> Self {
        let (bar, notes) = (SetsBar::new(verb, [].into_iter(), true), Notes::new("note", false));
        Self { verb, is_quiet, has_unreadable: false, bar, notes, failures: 0, worst: 0 }
    }

    fn record(&mut self, path: Option<&Path>, error: anyhow::Error) {
        let error = if self.has_unreadable { status::without_claim_of_loss(error) } else { error };
        let name = path.map(|path| format!("{}: ", path.shown())).unwrap_or_default();
        self.bar.bytes().suspend(|| note(format_args!("error: {name}{}", command_message(&error))));
        self.worst = self.worst.max(status::of(&error));
        self.failures += 1;
    }

    /// Prints the `summary`, and after it how many errors there were.
    fn finish(mut self, summary: &str) -> ExitCode {
        self.bar.bytes().finish_and_clear();
        self.notes.finish();
        // A failure to print is ignored, because the exit status must still say how the work went.
        if !self.is_quiet {
            let _ = print(summary);
        }
        if self.failures > 0 && !self.is_quiet {
            note(format_args!(
                "not all was done: see the {} above",
                counted(self.failures, "error")
            ));
        }
        ExitCode::from(self.worst)
    }
}

impl Observer for TreeReporter {
    fn start(&mut self, lens: &mut dyn Iterator<Item = u64>) -> ProgressBar {
        self.bar = SetsBar::new(self.verb, lens, self.is_quiet);
        self.bar.bytes().clone()
    }

    fn count_one(&mut self) {
        self.bar.count_one();
    }

    fn fail(&mut self, path: Option<&Path>, error: Error) {
        self.record(path, error.into());
    }

    fn note(&mut self, text: String) {
        self.bar.bytes().suspend(|| self.notes.add(text));
    }
}

pub(super) fn encode(options: &TreeOptions<'_>, is_quiet: bool) -> Result<ExitCode> {
    let mut reporter = TreeReporter::new("encoding", is_quiet);
    let Changes { files, removed, len } = encode_tree(options, &mut reporter)?;
    reporter.bar.bytes().finish_and_clear();
    let TreeOptions { disks, codec, .. } = *options;
    let word = |outcome: &FileChange| match outcome {
        FileChange::Added => "new",
        FileChange::Replaced => "replaced",
        FileChange::Rewritten => "written again",
        FileChange::Unchanged => "unchanged",
    };
    let counts = files.iter().map(|(outcome, count)| format!(", {count} {}", word(outcome)));
    let counts = counts.chain((removed > 0).then(|| format!(", {removed} removed")));
    let mut summary = format!(
        "{} in {}{}; encoded {} as {codec}, on {}\n",
        counted(files.values().sum::<usize>(), "file"),
        counted(disks.len(), "folder"),
        counts.format(""),
        counted(len, "byte"),
        kernel_name(codec)
    );
    let (n, tolerance) = (codec.n(), codec.tolerance());
    let (count, needed) = (disks.len(), n.div_ceil(tolerance.max(1)));
    match Spread::best((n, tolerance), count) {
        0 if count == 1 => {
            summary += &format!(
                "each file can lose {tolerance} of its {n} shards, but losing this one disk would lose them all\n"
            )
        }
        0 => note(format_args!(
            "warning: losing one of the {count} disks could lose files, since it holds up to {} of a file's \
             {n} shards and the code survives {tolerance}; to survive the loss of a disk, give {needed} disks",
            n.div_ceil(count)
        )),
        survived => {
            summary += &format!("losing any {survived} of the {count} disks would lose no file\n")
        }
    }
    let shards =
        (0..n).zip(disks.iter().cycle()).map(|(index, disk)| (index, real(disk).join("shard")));
    imbalance_warnings(codec, &shards.collect_vec(), false)
        .iter()
        .for_each(|it| note(format_args!("warning: {it}")));
    Ok(reporter.finish(&summary))
}

pub(super) fn decode(
    reader: &Reader<'_>,
    (output, force): (&Path, bool),
    is_quiet: bool,
) -> Result<ExitCode> {
    let (inventory, mut reporter) = (reader.inventory, TreeReporter::new("decoding", is_quiet));
    let unread = unread(&inventory.scan);
    reporter.has_unreadable = unread.is_some();
    let (written, present) = decode_tree(reader, (output, force), &mut reporter)?;
    for lost in &inventory.lost {
        reporter.record(Some(&lost.name), why_lost(lost, &inventory.scan));
    }
    for set in &inventory.sets {
        if let Some(error) = other_version(set, inventory) {
            reporter.record(Some(&set.name(&inventory.scan)), error);
        }
    }
    unfinished(inventory).for_each(|error| reporter.record(None, error));
    if inventory.trees.is_empty() {
        let why = "there is no manifest, so files may be missing, and modes, times and links are not restored";
        reporter.record(None, anyhow!(why));
    }
    if let Some(unread) = unread {
        reporter.note(unread.to_string());
    }
    let present =
        if present > 0 { format!(", and {present} were there already") } else { String::new() };
    let files = counted(written, "file");
    Ok(reporter.finish(&format!("restored {files} to {}{present}\n", output.shown())))
}
