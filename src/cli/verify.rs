//! `caco verify`.

use std::process::ExitCode;

use anyhow::Result;
use itertools::Itertools;
use serde::Serialize;

use super::output::counted;
use super::shards::{ShardArgs, examine};
use super::tally::{Account, Tally};
use crate::sets::{Group, Placement, Scan, Site};
use crate::shard::{Health, State};
use crate::shown::Show;

const EXAMPLES: &str =
    "Exit status: 0 all is sound; 1 there is damage that `caco repair` can mend; 3 data is lost.
Of several sets, the worst counts.

Examples:
  caco verify shards
  caco verify /mnt/disk*/photos --json";

/// Check every byte of each set of shards, and say how many more losses it can take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    shards: ShardArgs,
    /// Print the findings as JSON, one line for each set
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Line {
    index: usize,
    state: &'static str,
    bad_blocks: u64,
    path: Option<String>,
}

#[derive(Serialize)]
struct VerifyJson {
    shards: Vec<Line>,
    margin: Option<usize>,
    lost_ranges: Vec<[u64; 2]>,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let (scan, inventory) = args.shards.all()?;
    let mut site = Site::new(&scan, &inventory.sets);
    Ok(Tally::run((&scan.entries, &inventory), args.json, |group| verify(&scan, &mut site, group)))
}

fn verify<'a>(scan: &Scan, site: &mut Site<'a>, group: &'a Group) -> Result<Account> {
    let (set, health) = examine(scan, group, None)?;
    let found = health.findings.iter().map(|file| Line {
        index: file.index,
        state: if file.is_sound { "ok" } else { "damaged" },
        bad_blocks: file.bad_blocks,
        path: Some(scan.entries[file.source].path.shown().to_string()),
    });
    let missing = (0..set.codec().n()).filter(|&index| health.state(index) == State::Missing);
    let missing = missing.map(|index| Line {
        index,
        state: "missing",
        bad_blocks: health.blocks,
        path: None,
    });
    let report = VerifyJson {
        shards: found.chain(missing).sorted_by_key(|line| line.index).collect(),
        margin: health.margin(),
        lost_ranges: health.lost_ranges().iter().map(|range| [range.start, range.end]).collect(),
    };
    let (id, bytes) = (group.description.short_id(), counted(set.file_len(), "byte"));
    let lines = report.shards.iter().map(|line| line.text(&health)).join("");
    let warnings =
        |margin: usize| Placement::new(site, group, &health).warnings(set.codec(), margin);
    Ok(Account {
        text: format!("set {id}: {bytes}, {}\n{lines}{}\n", set.codec(), verdict(&health)),
        json: serde_json::to_value(report)?,
        warnings: health.margin().map(warnings).unwrap_or_default(),
        status: health.check().map(|()| u8::from(!health.is_sound())).map_err(Into::into),
    })
}

impl Line {
    fn text(&self, health: &Health) -> String {
        let Self { index, state, bad_blocks, ref path } = *self;
        let detail = match (state, bad_blocks) {
            ("damaged", 0) => " (in its description or its length)".into(),
            ("damaged", _) => format!(" ({bad_blocks} of {})", counted(health.blocks, "block")),
            _ => String::new(),
        };
        format!("shard {index:>3}  {state:<7}  {}{detail}", path.as_deref().unwrap_or_default())
            .trim_end()
            .to_owned()
            + "\n"
    }
}

fn verdict(health: &Health) -> String {
    let Some(margin) = health.margin() else { return "the file is beyond recovery".into() };
    let margin =
        format!("the set can take {margin} more {}", if margin == 1 { "loss" } else { "losses" });
    if health.is_sound() {
        format!("all is sound; {margin}")
    } else {
        format!("the file can be recovered, and {margin}; run `caco repair`")
    }
}
