//! `caco decode`.

use anyhow::{Result, ensure};

use super::arguments::{ByteRange, byte_range};
use super::destination::Destination;
use super::progress::bytes_bar;
use super::shards::{ScheduleArgs, ShardArgs, follow};
use crate::atomic::{Access, Rights};
use crate::shown::Show;

const EXAMPLES: &str = "Examples:
  caco decode shards -o photos.tar
  caco decode /mnt/disk*/photos -o - | tar -x
  caco decode shards --range 1000000-1004096 -o part.bin
  caco decode shards --salvage -o damaged.tar";

/// Restore a file from what is left of its shards
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    shards: ShardArgs,
    #[command(flatten)]
    output: Destination,
    /// Only the bytes from START up to, but not including, END; without END, to the end
    #[arg(long, value_name = "START-END", value_parser = byte_range)]
    range: Option<ByteRange>,
    #[command(flatten)]
    schedules: ScheduleArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (table, (scan, mut set, sources)) = (args.schedules.load()?, args.shards.one()?);
    follow(&mut set, table.as_ref())?;
    let output = &args.output.output;
    let mut shards = scan.labels().map(|(source, _)| &scan.entries[source].path);
    let is_output =
        |shard| output.is_file() && same_file::is_same_file(shard, output).unwrap_or(false);
    ensure!(!shards.any(is_output), "cannot write {}: it is one of the shards", output.shown());
    let ByteRange { start, end } = args.range.unwrap_or_default();
    let range = start..end.unwrap_or(set.file_len());
    let bar = bytes_bar("decoding", Some(range.end.saturating_sub(start)));
    let access = Access::within(scan.rights(&sources).reduce(Rights::within));
    args.output.write(access, |sink, on_loss| {
        Ok(set.decode_to(range, on_loss, sink.reporting(move |count| bar.inc(count)))?)
    })
}
