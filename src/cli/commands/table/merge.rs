//! `caco table merge`, which merges tables into one and says what that changes.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::atomic::folder_of;
use crate::cli::arguments::{alpha, stored_path};
use crate::cli::output::{counted, note, print};
use crate::cli::table_report::{lines, parity_warning};
use crate::shown::Show;
use crate::table::{Alpha, Changes, Entry, Goal, MergeRule, NewMatrices, Table, TableFile};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The tables to take schemes from
    #[arg(required = true, value_name = "FILE", value_parser = stored_path())]
    sources: Vec<PathBuf>,
    /// The table to merge them into, which need not exist yet
    #[arg(long, visible_alias = "output", short = 'o', value_name = "FILE")]
    #[arg(default_value = "caco.table", value_parser = stored_path())]
    table: PathBuf,
    /// Compare by A·(XORs to encode) + (1 − A)·(mean XORs to decode) [default: what the tables remember, or 1]
    #[arg(long, value_name = "A", value_parser = alpha)]
    alpha: Option<Alpha>,
    /// Take only better schedules for the matrices that the table has, and new pairs of k and m, so that no parity changes
    #[arg(long, conflicts_with = "alpha")]
    keep_matrix: bool,
    /// Say what would change, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let sources: Vec<Table> = args.sources.iter().map(Table::load).try_collect()?;
    let entries = sources.iter().flat_map(Table::entries);
    let folder = folder_of(&args.table);
    ensure!(folder.is_dir(), "there is no folder {} for the table", folder.shown());
    let open = if args.dry_run { TableFile::for_dry_run } else { TableFile::open };
    let mut file = open(&args.table)?;
    let new_matrices = if args.keep_matrix { NewMatrices::Ignore } else { NewMatrices::Keep };
    let rule = MergeRule { goal: Goal { alpha: args.alpha, decode_up_to: None }, new_matrices };
    let changes = file.merge(entries.clone(), rule)?;
    let lines = lines(&changes);
    print(lines.iter().map(|line| format!("{line}\n")).join(""))?;
    entries.filter_map(|entry| remark(entry, &changes, args)).unique().for_each(note);
    parity_warning(&changes).into_iter().for_each(note);
    if changes.values().any(|change| change.before.is_none()) {
        note(
            "note: an added shape may write other parity than the default code of its k and m does",
        );
    }
    let (name, count) = (args.table.shown(), counted(file.shapes().len(), "scheme"));
    let changed = counted(lines.len(), "shape");
    print(match args.dry_run {
        true => {
            format!("{name} would have {count}, with changes in {changed}; nothing was written\n")
        }
        false => format!("{name} has {count}, with changes in {changed}\n"),
    })
}

/// A note on what the table has not taken from a source's `entry`, if there is anything.
fn remark(entry: &Entry, changes: &Changes, args: &Args) -> Option<String> {
    let (shape, id) = (entry.shape(), entry.winner.id());
    let left_out = format!("note: {shape}: left out {id}, of {} XORs", entry.winner.xors());
    let Some(after) = changes.get(&shape).map(|change| &change.after) else {
        let spec = format!("rs k={} m={}", shape.k, shape.m);
        return Some(format!("{left_out}, because \"{spec}\" would then write other parity"));
    };
    if [&after.winner].into_iter().chain(&after.superseded).all(|known| known.id != id) {
        return Some(format!("{left_out}, which has another matrix"));
    }
    let [source, kept] = [entry.goal.alpha?, after.goal.alpha()].map(f64::from);
    (source != kept && args.alpha.is_none()).then(|| {
        format!("note: {shape}: {id} was searched with --alpha {source}, but the table ranks with --alpha {kept}")
    })
}
