//! `caco gather`: decoding a file at rank 0 of an MPI job, from the other ranks' shards.

use std::num::NonZeroU64;
use std::path::PathBuf;

use anyhow::Result;

use crate::cli::arguments::{byte_count, stored_path};
use crate::cli::destination::OutputArgs;
use crate::cli::ranks::{RankArgs, needs_launcher};
use crate::cluster::Launcher;

const EXAMPLES: &str = "Examples:
  mpirun -n 13 caco gather '/data/{rank}' -o big.img";

/// Under mpirun, rebuild a file at rank 0 from the shards that the other ranks still have
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// Each rank's folder; {rank} stands for its number
    #[arg(value_parser = stored_path())]
    dir: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    /// Of several sets, the one whose id starts with these digits
    #[arg(long, value_name = "ID")]
    set: Option<String>,
    /// Cap what each rank sends; K, M and G are powers of 1000, and KiB, MiB and GiB of 1024
    #[arg(long, value_name = "BYTES_PER_S", value_parser = byte_count)]
    rate: Option<NonZeroU64>,
    #[command(flatten)]
    ranks: RankArgs,
}

pub(in crate::cli) fn run(args: &Args, launcher: Option<Launcher>) -> Result<()> {
    on_ranks(args, launcher.ok_or_else(|| needs_launcher("gather", "<k + m + 1>"))?)
}

#[cfg(feature = "mpi")]
fn on_ranks(args: &Args, launcher: Launcher) -> Result<()> {
    use crate::cluster::Job;
    use crate::mist::{Gathering, serve_gather};

    let lead = |job: &mut Job| {
        let gathering = Gathering::start(job, args.set.as_deref())?;
        args.output.write(gathering.access(), |sink, on_loss| {
            let bar = crate::cli::progress::bytes_bar("gathering", None);
            gathering.decode(job, on_loss, sink.reporting(move |count| bar.inc(count)))
        })
    };
    let follow = |job: &mut Job| {
        serve_gather(job, &crate::cli::ranks::for_rank(&args.dir, job.rank()), args.rate)
    };
    args.ranks.run(launcher, lead, follow).map(drop)
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: &Args, launcher: Launcher) -> Result<()> {
    launcher.check(None)
}
