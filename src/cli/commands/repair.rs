//! `caco repair`, which rewrites missing and damaged shards, locally or under MPI.

use std::process::ExitCode;

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde_json::json;

use crate::cli::json::insert_paths;
use crate::cli::output::{counted, listed, note};
use crate::cli::ranks::{RankArgs, needs_launcher};
use crate::cli::set_args::{ScheduleTableArg, SetArgs, note_unused_table};
use crate::cli::set_report::{ReportArgs, SetReport, SetReporter, Style};
use crate::cluster::Launcher;
use crate::sets::{Depth, Reader, Restored, StoredSet, repair};
use crate::shown::Show;

const EXAMPLES: &str =
    "Each folder counts as a disk, so name all of a set's disks and no others. A missing shard goes to
a disk that has the fewest of its set, or to a whole path that you name for it. The exit status is
the worst of all the sets.

Examples:
  caco repair shards
  caco repair /mnt/disk*/photos --json
  mpirun -n 13 caco repair '/data/{rank}'";

/// Restore missing and damaged shards byte for byte, and spread each set over its disks
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    shards: SetArgs,
    #[command(flatten)]
    schedules: ScheduleTableArg,
    #[command(flatten)]
    ranks: RankArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    /// Whether a path has `{rank}` in it.
    pub fn names_ranks(&self) -> bool {
        self.shards.paths.iter().any(|path| path.to_string_lossy().contains("{rank}"))
    }
}

pub(in crate::cli) fn run(args: &Args, launcher: Option<Launcher>) -> Result<ExitCode> {
    if let Some(launcher) = launcher {
        return on_ranks(args, launcher);
    }
    if args.names_ranks() && !args.shards.paths.iter().all(|path| path.exists()) {
        return Err(needs_launcher("repair", "<k + m + 1>").context("a path has {rank} in it"));
    }
    let (table, inventory) = (args.schedules.load()?, args.shards.all(args.report.verbose)?);
    for disk in inventory.scan.absent_disks() {
        note(format_args!(
            "note: {} is not there, so it counts as an empty disk",
            disk.path.shown()
        ));
    }
    let reader = Reader::new(&inventory, table);
    for set in inventory.sets.iter().unique_by(|set| &set.content.code) {
        if let Ok(geometry) = reader.codecs.geometry(&set.content) {
            note_unused_table(&reader, &geometry.codec);
        }
    }
    let mut reporter = SetReporter::new(&inventory, &args.report, "repairing");
    let form = (reporter.style, args.report.quiet);
    reporter.visit(|set, bar| {
        Ok(set_report(set, &[(String::new(), repair(&reader, set, bar)?)], form))
    });
    inventory.scan.remove_abandoned();
    if inventory.is_divided && reporter.is_ok() {
        // If a shard had to go to another collection's disk, the two collections have become one,
        // and their sets may be unbalanced over its disks.
        let now = args.shards.inventory(Depth::Deep)?;
        let reader = Reader::new(&now, None);
        if now.sets.iter().any(|set| reader.is_unbalanced(set)) {
            let why = "the repair has joined two collections of folders, so some sets can be spread over more disks; run it again";
            reporter.record(Err(anyhow!(why)));
        }
    }
    if reporter.is_ok() {
        for disk in inventory.scan.absent_disks() {
            reporter.record(disk.create().map(|()| 0).map_err(Into::into));
        }
    }
    Ok(reporter.finish(CONCLUSION))
}

const CONCLUSION: &str = "; all is sound now";

/// The report on the repair of `set`. `all` has what each machine did, with the words that name the
/// machine, such as " on rank 3".
fn set_report(
    set: &StoredSet,
    all: &[(String, Restored)],
    (style, is_quiet): (Style, bool),
) -> SetReport {
    let (mut written, mut left) = (Vec::new(), Vec::new());
    let (mut moved_aside, mut removed) = (Vec::new(), Vec::new());
    let (mut bytes, mut warnings) = (0, Vec::new());
    for (rank, own) in all {
        written.extend(own.written.iter().map(|(index, path)| (*index, path, rank)));
        left.extend(own.left.iter().map(|(index, why)| (*index, why, rank)));
        moved_aside.extend(&own.moved_aside);
        removed.extend(&own.removed);
        warnings.extend_from_slice(&own.warnings);
        bytes += own.bytes_transferred;
    }
    written.sort_by_key(|line| line.0);
    left.sort_by_key(|line| line.0);
    let repaired = written.iter().map(|line| line.0).collect_vec();
    let is_changed = !written.is_empty() || !removed.is_empty();

    let mut lines = moved_aside
        .iter()
        .map(|path| format!("kept the file that was in the way as {}", path.shown()))
        .collect_vec();
    let mut json = json!({});
    let text = match style {
        Style::Json => {
            let left = left.iter().map(|line| line.0).collect_vec();
            json = json!({ "repaired": repaired, "left": left, "bytes_transferred": bytes });
            insert_paths(&mut json, "paths", &written.iter().map(|line| line.1).collect_vec());
            insert_paths(&mut json, "moved_aside", &moved_aside);
            insert_paths(&mut json, "removed", &removed);
            String::new()
        }
        Style::Brief if is_quiet => lines.join("; "),
        Style::Brief => {
            if !written.is_empty() {
                lines.push(format!("wrote {}", listed(&repaired, "shard")));
            }
            if !removed.is_empty() {
                lines.push(format!("removed {}", counted(removed.len(), "old file")));
            }
            lines.join("; ")
        }
        Style::Full if !is_changed && left.is_empty() => {
            "all is sound; there was nothing to repair\n".into()
        }
        Style::Full => {
            for (index, path, rank) in &written {
                lines.push(format!("wrote shard {index} to {}{rank}", path.shown()));
            }
            for path in &removed {
                lines.push(format!("removed {}, which is no longer needed", path.shown()));
            }
            if !written.is_empty() {
                let (shards, bytes) = (counted(written.len(), "shard"), counted(bytes, "byte"));
                lines.push(format!("repaired {shards}; helpers supplied {bytes}"));
            }
            lines.into_iter().map(|line| line + "\n").collect()
        }
    };
    let mut reasons = left.iter().map(|(index, why, rank)| format!("shard {index}{rank}: {why}"));
    let status = match left.first() {
        None => Ok(0),
        Some(_) if style == Style::Brief => {
            Err(anyhow!("still to be repaired: {}", reasons.join("; ")))
        }
        Some(&(first, ..)) => Err(anyhow!(
            "{} {} still to be repaired:\n  {}\nto write a shard elsewhere, add a folder for it to the paths, or its whole path, such as {}",
            counted(left.len(), "shard"),
            if left.len() == 1 { "is" } else { "are" },
            reasons.join("\n  "),
            set.place.stem.path("DIR".as_ref(), first).shown()
        )),
    };
    let heading = if is_changed { "repaired" } else { "sound" };
    SetReport { text, json, warnings, heading, status }
}

#[cfg(feature = "mpi")]
fn on_ranks(args: &Args, launcher: Launcher) -> Result<ExitCode> {
    use crate::cluster::Job;
    use crate::mist::{help_repair, repair};

    let follow = |job: &mut Job| {
        let paths =
            args.shards.paths.iter().map(|path| crate::cli::ranks::for_rank(path, job.rank()));
        help_repair(job, &paths.collect_vec(), args.schedules.load()?)
    };
    let lead = |job: &mut Job| repair(job, args.shards.set.as_deref());
    let Some((inventory, outcomes)) = args.ranks.run(launcher, lead, follow)? else {
        return Ok(ExitCode::SUCCESS);
    };
    crate::cli::set_args::note_skipped(&inventory, args.report.verbose);
    let mut reporter = SetReporter::new(&inventory, &args.report, "repairing");
    for (set, outcome) in inventory.sets.iter().zip(outcomes) {
        let ranks = (1..).map(|rank: usize| format!(" on rank {rank}"));
        let form = (reporter.style, args.report.quiet);
        reporter
            .add_set(set, outcome.map(|all| set_report(set, &ranks.zip(all).collect_vec(), form)));
    }
    Ok(reporter.finish(CONCLUSION))
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: &Args, launcher: Launcher) -> Result<ExitCode> {
    launcher.check(None).map(|()| ExitCode::SUCCESS)
}
