//! `caco decode`, which restores a file or a tree from its shards.

use std::process::ExitCode;

use anyhow::{Result, bail, ensure};

use crate::atomic::RightsRule;
use crate::cli::arguments::{ByteRange, byte_range};
use crate::cli::destination::OutputArgs;
use crate::cli::output::note;
use crate::cli::progress::{bytes_bar, quiet_or};
use crate::cli::set_args::{ScheduleTableArg, SetArgs, note_unused_table, unread};
use crate::cli::status::{self, Salvaged};
use crate::cli::tree_report;
use crate::error::command_message;
use crate::sets::{Reader, ScannedFile};
use crate::shown::Show;

const EXAMPLES: &str = "Examples:
  caco decode shards -o photos.tar
  caco decode /mnt/disk*/photos -o - | tar -x
  caco decode --tree /mnt/disk*/photos -o restored
  caco decode shards --range 1000000-1004096 -o part.bin
  caco decode shards --salvage -o damaged.tar";

/// Restore a file, or a whole tree, from what is left of its shards
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    shards: SetArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Restore every file, folder and link that `caco encode DIR` stored, into the folder that -o names
    #[arg(long, conflicts_with_all = ["range", "salvage", "set"])]
    tree: bool,
    /// Only the bytes from START up to, but not including, END; without END, to the end
    #[arg(long, value_name = "START-END", value_parser = byte_range)]
    range: Option<ByteRange>,
    #[command(flatten)]
    schedules: ScheduleTableArg,
    /// Print no progress
    #[arg(short, long)]
    quiet: bool,
}

pub(in crate::cli) fn run(args: &Args) -> Result<ExitCode> {
    if !args.tree {
        return decode_file(args).map(|()| ExitCode::SUCCESS);
    }
    let output = &args.output.output;
    ensure!(
        output.as_os_str() != "-",
        "--tree writes a folder, and cannot write to standard output"
    );
    let (table, inventory) = (args.schedules.load()?, args.shards.all(false)?);
    tree_report::decode(&Reader::new(&inventory, table), (output, args.output.force), args.quiet)
}

fn decode_file(args: &Args) -> Result<()> {
    let (table, (inventory, chosen)) = (args.schedules.load()?, args.shards.one()?);
    let (scan, set, reader) =
        (&inventory.scan, &inventory.sets[chosen], Reader::new(&inventory, table));
    let (mut opened, rights) = reader.open(set)?;
    note_unused_table(&reader, opened.codec());
    let output = &args.output.output;
    let mut shards = scan.entries.iter().filter(|entry| !entry.labels().is_empty());
    let is_output =
        |shard: &ScannedFile| same_file::is_same_file(shard.real(), output).unwrap_or(false);
    let is_a_shard = output.is_file() && shards.any(is_output);
    ensure!(!is_a_shard, "cannot write {}: it is one of the shards", output.shown());
    if set.members.is_empty() && set.is_interrupted(scan) {
        note(
            "warning: an encode that was replacing this set has not finished, so this is the version from before it",
        );
    }
    // Files that are already open cannot be swapped, but another command may have replaced some
    // between the scan and the opening.
    if !set.has_enough()
        || set.is_interrupted(scan)
        || set.entries(scan).any(ScannedFile::has_changed)
    {
        reader.check_unchanged(set)?;
    }
    let ByteRange { start, end } = args.range.unwrap_or_default();
    let range = start..end.unwrap_or(opened.file_len());
    let bar = quiet_or(args.quiet, bytes_bar("decoding", Some(range.end.saturating_sub(start))));
    let decoded = args.output.write(RightsRule::within(rights), |sink, on_loss| {
        Ok(opened.decode_to(range, on_loss, sink.reporting(move |count| bar.inc(count)))?)
    });
    match (decoded, unread(scan)) {
        (Err(error), Some(unread)) if status::of(&error) == 3 => {
            let error =
                if error.is::<Salvaged>() { error } else { status::without_claim_of_loss(error) };
            bail!("{}\n  {unread}", command_message(&error))
        }
        (decoded, _) => decoded,
    }
}
