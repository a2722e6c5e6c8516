//! `caco encode`.

use std::path::PathBuf;

use anyhow::Result;
use itertools::Itertools;

use super::code::{CodeArgs, Counts, kernel_name};
use super::output::{counted, print};
use super::progress::bytes_bar;
use super::streams::Input;
use crate::atomic::{AtomicFile, with_writeback};
use crate::shard::encode;
use crate::shard::files::{NewShards, Stem};

const EXAMPLES: &str = "Examples:
  caco encode photos.tar -k 10 -m 4 -o shards
  tar -c photos | caco encode - -k 6 -m 3 -o shards
  caco encode big.img -k 12 -m 4 --code lrc --local 2 -o shards";

/// Cut a file into k + m shards that survive losses and notice damage
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The file to protect; - is standard input
    file: PathBuf,
    #[command(flatten)]
    counts: Counts,
    /// The folder to write FILE.000.caco, FILE.001.caco and so on into
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace the shards that have those names
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    code: CodeArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let codec = args.code.codec(args.counts.k, args.counts.m)?;
    let (input, stem) = (Input::open(&args.file)?, Stem::of_input(&args.file));
    let shards = NewShards::create(
        &args.output,
        &stem,
        &(0..codec.n()).collect_vec(),
        codec.n(),
        args.force,
    )?;
    let bar = bytes_bar("encoding", input.len);
    let mut files = shards.files.iter().map(AtomicFile::file).collect_vec();
    let len =
        with_writeback(&shards.files, || encode(&codec, bar.wrap_read(input.reader), &mut files))
            .map_err(|error| {
            error.reading(&args.file).writing(|index| shards.files[index].destination())
        })?;
    shards.commit()?;
    drop(bar);
    let (bytes, folder, kernel) =
        (counted(len, "byte"), args.output.display(), kernel_name(&codec));
    print(format_args!(
        "encoded {bytes} into {} shards in {folder}: {codec}, on {kernel}\n",
        codec.n()
    ))
}
