//! `caco repair`.

use std::process::ExitCode;

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::Serialize;

use super::output::counted;
use super::progress::bytes_bar;
use super::ranks::{RankArgs, needs_launcher};
use super::shards::{ScheduleArgs, ShardArgs, examine};
use super::tally::{Account, Tally};
use crate::Table;
use crate::atomic::with_writeback;
use crate::cluster::Launcher;
use crate::sets::{Group, Placement, Restoration, Restored, Scan, Site};
use crate::shown::Show;

const EXAMPLES: &str =
    "Each set in the paths is repaired, and the exit status is the worst. A missing shard goes to a
path that you name for it, or else to the emptiest folder, which is made if its parent is there.

Examples:
  caco repair shards
  caco repair /mnt/disk*/photos --json
  mpirun -n 13 caco repair '/data/{rank}'";

/// Restore missing and damaged shards in place, byte for byte
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    shards: ShardArgs,
    #[command(flatten)]
    schedules: ScheduleArgs,
    #[command(flatten)]
    ranks: RankArgs,
    /// Print what was done as JSON, one line for each set
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct RepairJson<'a> {
    repaired: Vec<usize>,
    paths: Vec<&'a str>,
    left: Vec<usize>,
    moved_aside: Vec<&'a String>,
    bytes_transferred: u64,
}

impl Args {
    /// Whether a path has `{rank}` in it.
    pub fn names_ranks(&self) -> bool {
        self.shards.paths.iter().any(|path| path.to_string_lossy().contains("{rank}"))
    }
}

pub(super) fn run(args: &Args, launcher: Option<Launcher>) -> Result<ExitCode> {
    if launcher.is_none()
        && args.names_ranks()
        && !args.shards.paths.iter().all(|path| path.exists())
    {
        return Err(needs_launcher("repair", "<k + m + 1>").context("a path has {rank} in it"));
    }
    if let Some(launcher) = launcher {
        return on_ranks(args, launcher);
    }
    let (table, (scan, inventory)) = (args.schedules.load()?, args.shards.all()?);
    let mut site = Site::new(&scan, &inventory.sets);
    Ok(Tally::run((&scan.entries, &inventory), args.json, |group| {
        account(group, &[(String::new(), repair_here((&scan, &mut site), group, table.as_ref())?)])
    }))
}

fn repair_here<'a>(
    (scan, site): (&Scan, &mut Site<'a>),
    group: &'a Group,
    table: Option<&Table>,
) -> Result<Restored> {
    let (mut set, health) = examine(scan, group, table)?;
    health.check()?;
    let (mut placement, mut restored) = (Placement::new(site, group, &health), Restored::default());
    while let Some(targets) = placement.next_round() {
        let restoration = Restoration::start(targets, placement.model);
        let bar =
            bytes_bar("repairing", Some(set.shard_len() * restoration.files().count() as u64));
        let outputs = restoration.outputs().into_iter();
        let mut outputs = outputs.map(|(index, file)| (index, bar.wrap_write(file))).collect_vec();
        if !outputs.is_empty() {
            restored.bytes_transferred +=
                with_writeback(restoration.files(), None, || set.repair(&mut outputs))?;
        }
        drop(outputs);
        placement.record(restoration.commit(&mut restored));
    }
    placement.conclude(set.codec(), &mut restored);
    Ok(restored)
}

/// `all` has what was done on each machine, with the words that name that.
fn account(group: &Group, all: &[(String, Restored)]) -> Result<Account> {
    let sorted = |list: fn(&Restored) -> &[(usize, String)]| {
        let lines = all.iter().flat_map(|(place, own)| {
            list(own).iter().map(move |(index, text)| (*index, place, text))
        });
        lines.sorted_by_key(|line| line.0).collect_vec()
    };
    let (written, left) = (sorted(|own| &own.written), sorted(|own| &own.left));
    let report = RepairJson {
        repaired: written.iter().map(|&(index, ..)| index).collect(),
        paths: written.iter().map(|(.., path)| path.as_str()).collect(),
        left: left.iter().map(|&(index, ..)| index).collect(),
        moved_aside: all.iter().flat_map(|(_, own)| &own.moved_aside).collect(),
        bytes_transferred: all.iter().map(|(_, own)| own.bytes_transferred).sum(),
    };
    let warnings = all.iter().flat_map(|(_, own)| own.warnings.clone()).collect_vec();
    let text = match (written.len(), left.len()) {
        (0, 0) => "all is sound; there was nothing to repair\n".into(),
        (0, _) => String::new(),
        (count, _) => {
            let aside = report
                .moved_aside
                .iter()
                .map(|path| format!("kept the file that was in the way as {path}\n"));
            let lines = written
                .iter()
                .map(|(index, place, path)| format!("wrote shard {index} to {path}{place}\n"));
            let (shards, bytes) =
                (counted(count, "shard"), counted(report.bytes_transferred, "byte"));
            format!("{}repaired {shards}; helpers supplied {bytes}\n", aside.chain(lines).join(""))
        }
    };
    let status = match left.first() {
        None => Ok(0),
        Some(&(first, ..)) => Err(anyhow!(
            "{} still to be repaired:\n{}to write a shard elsewhere, add a folder for it to the paths, or its whole path, such as {}",
            if left.len() == 1 {
                "1 shard is".into()
            } else {
                format!("{} shards are", left.len())
            },
            left.iter()
                .map(|(index, place, why)| format!("  shard {index}{place}: {why}\n"))
                .join(""),
            group.stem.clone().unwrap_or_default().path("DIR".as_ref(), first).shown()
        )),
    };
    Ok(Account { text, json: serde_json::to_value(report)?, warnings, status })
}

#[cfg(feature = "mpi")]
fn on_ranks(args: &Args, launcher: Launcher) -> Result<ExitCode> {
    use crate::cluster::Job;
    use crate::mist::{help_repair, repair};

    let follow = |job: &mut Job| {
        let paths = args.shards.paths.iter().map(|path| super::ranks::for_rank(path, job.rank()));
        help_repair(job, &paths.collect_vec(), args.schedules.load()?.as_ref())
    };
    let lead = |job: &mut Job| repair(job, args.shards.set.as_deref());
    let Some((scan, inventory, outcomes)) = args.ranks.run(launcher, lead, follow)? else {
        return Ok(ExitCode::SUCCESS);
    };
    super::shards::note_leftovers(&scan.entries, &inventory);
    let mut outcomes = outcomes.into_iter();
    Ok(Tally::run((&scan.entries, &inventory), args.json, |group| {
        let places = (1..).map(|rank: usize| format!(" on rank {rank}"));
        account(group, &places.zip(outcomes.next().transpose()?.unwrap_or_default()).collect_vec())
    }))
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: &Args, launcher: Launcher) -> Result<ExitCode> {
    launcher.check(None).map(|()| ExitCode::SUCCESS)
}
