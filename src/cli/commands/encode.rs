//! `caco encode`, which writes the shards of a file or of a tree.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::Codec;
use crate::atomic::{Holder, real};
use crate::cli::arguments::{NameArg, stored_path};
use crate::cli::code::{CodeArgs, Counts, kernel_name};
use crate::cli::output::{counted, note, print};
use crate::cli::progress::{bytes_bar, quiet_or};
use crate::cli::tree_report;
use crate::sets::{
    Input, NewShards, Overwrite, SetDestination, ShardLayout, Spread, TreeOptions,
    imbalance_warnings,
};
use crate::shard::Geometry;
use crate::shown::Show;

const EXAMPLES: &str = "Examples:
  caco encode photos.tar -k 10 -m 4 -o shards
  caco encode photos.tar -k 2 -m 1 -o /mnt/a/photos -o /mnt/b/photos -o /mnt/c/photos
  caco encode photos -k 4 -m 2 -o /mnt/a/photos -o /mnt/b/photos -o /mnt/c/photos
  tar -c photos | caco encode - --name photos.tar -k 6 -m 3 -o shards
  caco encode big.img -k 12 -m 4 --code lrc --local 2 -o shards";

/// Cut a file, or each file of a folder, into k + m shards that survive losses and notice damage
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The file or folder to protect; - is standard input
    file: PathBuf,
    #[command(flatten)]
    counts: Counts,
    /// The folder to write FILE.000.caco, FILE.001.caco and so on into; give one for each disk, and the shards are dealt to them in turn
    #[arg(short, long, value_name = "DIR", required = true, value_parser = stored_path())]
    output: Vec<PathBuf>,
    /// Replace the shards that have those names; for a folder, also remove those of files that are gone
    #[arg(short, long)]
    force: bool,
    /// For a folder: read the sets of unchanged files too, and write those again that are damaged
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    code: CodeArgs,
    /// Which bytes of the file go into which shard
    #[arg(long, value_enum, default_value_t)]
    layout: ShardLayout,
    #[command(flatten)]
    name: NameArg,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub(in crate::cli) fn run(args: &Args) -> Result<ExitCode> {
    let codec = args.code.codec(&args.counts)?;
    Geometry::for_codec(&codec)?;
    if args.file.as_os_str() == "-" || !args.file.is_dir() {
        return encode_file(args, codec).map(|()| ExitCode::SUCCESS);
    }
    let folder = args.file.shown();
    ensure!(args.name.name.is_none(), "--name is for one file, and {folder} is a folder");
    let disks = args.output.iter().unique_by(|disk| real(disk)).cloned().collect_vec();
    let Args { layout, force, verify, .. } = *args;
    tree_report::encode(
        &TreeOptions { top: &args.file, disks: &disks, codec: &codec, layout, force, verify },
        args.quiet,
    )
}

fn encode_file(args: &Args, codec: Codec) -> Result<()> {
    ensure!(!args.verify, "--verify is for a folder; `caco verify` checks the set of one file");
    let (n, given) = (codec.n(), args.output.len());
    ensure!(
        given == 1 || given >= n || Spread::best((n, codec.tolerance()), given) > 0,
        "-o is given {given} times, and losing one of so few disks could lose the file; give more \
         disks, or -o once, or once for each of the {n} shards"
    );
    let input = Input::open(&args.file)?;
    let destination = SetDestination::dealt(args.name.stem(&args.file), args.output.clone(), n, 0);
    let overwrite = if args.force { Overwrite::Anything } else { Overwrite::Incomplete };
    let bar = quiet_or(args.quiet, bytes_bar("encoding", input.len));
    let shards = NewShards::encode(input, (&codec, args.layout), (destination, overwrite), &bar)?;
    let len = shards.description()?.file_len;
    let files = shards.files.iter().map(|file| real(file.destination())).enumerate().collect_vec();
    shards.commit(Holder::new())?;
    drop(bar);
    imbalance_warnings(&codec, &files, false)
        .iter()
        .for_each(|it| note(format_args!("warning: {it}")));
    if args.quiet {
        return Ok(());
    }
    let place = match args.output.iter().take(n).unique().exactly_one() {
        Ok(folder) => folder.shown().to_string(),
        Err(folders) => format!("{} folders", folders.count()),
    };
    let scheme = codec.scheme_id().map(|id| format!(", with scheme {id}")).unwrap_or_default();
    let (bytes, kernel) = (counted(len, "byte"), kernel_name(&codec));
    print(format_args!(
        "encoded {bytes} into {n} shards in {place}: {codec}, on {kernel}{scheme}\n"
    ))
}
