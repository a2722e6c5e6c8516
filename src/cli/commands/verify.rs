//! `caco verify`, which reads every set and reports its state.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::cli::json::hex_unless_text;
use crate::cli::output::{counted, listed, note};
use crate::cli::set_args::SetArgs;
use crate::cli::set_report::{ReportArgs, SetReport, SetReporter, Style};
use crate::sets::{Reader, Scan, Spread, StoredSet, Verification};
use crate::shard::State;
use crate::shown::Show;

const EXAMPLES: &str =
    "Exit status: 0 every set is sound, and survives as many lost disks as it can; \
1 `caco repair` has work to do; 2 something could not be read; 3 data is lost.

Examples:
  caco verify shards
  caco verify /mnt/disk*/photos --json";

/// Check every byte of each set of shards, and say how many more losses it can take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    shards: SetArgs,
    #[command(flatten)]
    report: ReportArgs,
}

/// One line of a set's report: a file, or a shard that has none.
struct Line {
    index: usize,
    state: &'static str,
    bad_blocks: u64,
    path: Option<PathBuf>,
}

pub(in crate::cli) fn run(args: &Args) -> Result<ExitCode> {
    let inventory = args.shards.all(args.report.verbose)?;
    let reader = Reader::new(&inventory, None);
    let mut reporter = SetReporter::new(&inventory, &args.report, "verifying");
    let (style, has_unreadable) = (reporter.style, reporter.has_unreadable);
    let [margin, disk_margin] = [usize::MAX; 2].map(AtomicUsize::new);
    reporter.visit(|set, bar| {
        let verified = reader.verify(set, bar)?;
        margin.fetch_min(verified.margin().unwrap_or(0), Ordering::Relaxed);
        disk_margin.fetch_min(verified.spread.survived(), Ordering::Relaxed);
        Ok(set_report((set, &inventory.scan), verified, (style, has_unreadable)))
    });
    for disk in inventory.scan.absent_disks() {
        note(format_args!(
            "warning: {} is not there; `caco repair` makes it again",
            disk.path.shown()
        ));
        reporter.record(Ok(1));
    }
    let disks = if inventory.is_divided { 1 } else { inventory.scan.disks.len() };
    let margin = margin_in_words(margin.into_inner(), disk_margin.into_inner(), disks);
    Ok(reporter.finish(&format!("; all is sound, and each can take {margin}")))
}

fn set_report(
    (set, scan): (&StoredSet, &Scan),
    verified: Verification,
    (style, has_unreadable): (Style, bool),
) -> SetReport {
    let Verification { codec, health, spread, .. } = &verified;
    let (mut text, mut json) = (String::new(), Value::Null);
    match style {
        Style::Brief => text = problems(&verified).join("; "),
        Style::Full => {
            let (id, bytes) = (set.content.short_id(), counted(set.content.file_len, "byte"));
            let lines = lines(scan, &verified).iter().map(|line| line.text(health.blocks)).join("");
            text = format!(
                "set {id}: {bytes}, {codec}\n{lines}{}\n",
                conclusion(&verified, has_unreadable)
            );
        }
        Style::Json => {
            let lost = health.lost_ranges().iter().map(|it| [it.start, it.end]).collect_vec();
            json = json!({
                "shards": lines(scan, &verified).iter().map(Line::json).collect_vec(),
                "margin": verified.margin(),
                "disks": spread.held.len(),
                "disk_margin": verified.margin().map(|_| spread.survived()),
                "safe": verified.is_safe(),
                "lost_ranges": lost,
            });
        }
    }
    let (heading, status) = if verified.is_safe() { ("sound", 0) } else { ("to be repaired", 1) };
    let status = health.check().map(|()| status).map_err(Into::into);
    SetReport { text, json, warnings: verified.warnings, heading, status }
}

fn lines(scan: &Scan, Verification { codec, health, .. }: &Verification) -> Vec<Line> {
    let found = health.findings.iter().map(|file| Line {
        index: file.index,
        state: if file.is_sound { "ok" } else { "damaged" },
        bad_blocks: file.bad_blocks,
        path: Some(scan.entries[file.source].path()),
    });
    let missing = (0..codec.n()).filter(|&index| health.state(index) == State::Missing);
    let missing = missing.map(|index| Line {
        index,
        state: "missing",
        bad_blocks: health.blocks,
        path: None,
    });
    found.chain(missing).sorted_by_key(|line| line.index).collect()
}

impl Line {
    fn json(&self) -> Value {
        let Self { index, state, bad_blocks, path } = self;
        let text = path.as_deref().and_then(|path| path.to_str());
        let mut json =
            json!({ "index": index, "state": state, "bad_blocks": bad_blocks, "path": text });
        path.as_ref().and_then(hex_unless_text).inspect(|hex| json["path_hex"] = json!(hex));
        json
    }

    fn text(&self, blocks: u64) -> String {
        let Self { index, state, bad_blocks, ref path } = *self;
        let shown = path.as_ref().map(|path| path.shown().to_string()).unwrap_or_default();
        let detail = match (state, bad_blocks) {
            ("damaged", 0) => " (in its description or its length)".into(),
            ("damaged", _) => format!(" ({bad_blocks} of {})", counted(blocks, "block")),
            _ => String::new(),
        };
        format!("shard {index:>3}  {state:<7}  {shown}{detail}").trim_end().to_owned() + "\n"
    }
}

/// A phrase for each problem that a repair would put right.
fn problems(verified: &Verification) -> Vec<String> {
    let Verification { codec, health, .. } = verified;
    let missing =
        (0..codec.n()).filter(|&index| health.state(index) == State::Missing).collect_vec();
    let damaged = health.findings.iter().filter(|file| !file.is_sound).map(|file| file.index);
    let shards = [(missing, "missing"), (damaged.dedup().collect(), "damaged")].into_iter();
    let shards = shards.filter(|(indices, _)| !indices.is_empty());
    let shards = shards.map(|(indices, state)| format!("{} {state}", listed(&indices, "shard")));
    shards.chain(other_problems(verified)).collect()
}

/// A phrase for each problem that the list of shards does not show.
fn other_problems(verified: &Verification) -> impl Iterator<Item = String> {
    let Verification { health, spread, has_borrowed, is_interrupted, .. } = verified;
    let (disks, survived) = (spread.held.len(), spread.survived());
    let crowded = (health.is_sound() && !spread.is_safe()).then(|| {
        let best = Spread::best((spread.n, spread.tolerance), disks);
        format!("it survives the loss of {survived} of its {disks} disks, but spread evenly it would survive {best}")
    });
    let borrowed = "it has too few shards of its own, but another set has the same content";
    let interrupted = "an encode that was replacing it has not finished";
    let fixed = [(has_borrowed, borrowed), (is_interrupted, interrupted)].into_iter();
    fixed.filter(|(applies, _)| **applies).map(|(_, text)| text.into()).chain(crowded)
}

/// The last lines of a set's full report.
fn conclusion(verified: &Verification, has_unreadable: bool) -> String {
    let margin = match verified.margin() {
        Some(margin) => margin,
        None if has_unreadable => return "too few shards could be read".into(),
        None => return "the file is beyond recovery".into(),
    };
    let margin = margin_in_words(margin, verified.spread.survived(), verified.spread.held.len());
    if verified.is_safe() {
        return format!("all is sound; the set can take {margin}");
    }
    let problems = other_problems(verified).map(|problem| problem + "\n").join("");
    format!("{problems}the file can be recovered, and the set can take {margin}; run `caco repair`")
}

/// Says how many more shards may be lost, and how many of the `disks`.
fn margin_in_words(margin: usize, disk_margin: usize, disks: usize) -> String {
    let losses = format!("{margin} more {}", if margin == 1 { "loss" } else { "losses" });
    match (disks, disk_margin) {
        (..=1, _) => losses,
        (_, 0) => format!("{losses} of shards, but not the loss of any one of its {disks} disks"),
        _ => format!("{losses} of shards, or the loss of {disk_margin} of its {disks} disks"),
    }
}
