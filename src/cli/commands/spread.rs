//! `caco spread`: sending each rank of an MPI job its shard of a file, or printing how it would.

use std::num::NonZeroU64;
use std::path::PathBuf;

use anyhow::Result;

use crate::Error;
use crate::cli::arguments::{NameArg, byte_count, speed, stored_path, within};
use crate::cli::code::{CodeArgs, Counts};
use crate::cli::ranks::{RankArgs, needs_launcher};
use crate::cli::spread_report::{DryRunReport, Format};
use crate::cluster::Launcher;
use crate::mist::{Strategy, Topology, TopologyOptions};
use crate::sets::{Input, ShardLayout};
use crate::shard::Geometry;

const EXAMPLES: &str =
    "Rank 0 reads FILE, and each other rank writes one shard, so start k + m + 1 ranks.

Examples:
  mpirun -n 13 caco spread big.img -k 4 -m 8 -o '/data/{rank}'
  mpirun -n 9 caco spread big.img -k 4 -m 4 --code msr -d 6 --rate 50M -o '/data/{rank}'
  caco spread big.img -k 4 -m 8 --dry-run --format dot | dot -Tsvg > mist.svg";

/// Under mpirun, give each rank its shard in the time of sending the file once
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The file to spread, on rank 0; - is standard input
    file: PathBuf,
    #[command(flatten)]
    counts: Counts,
    /// Each rank's folder; {rank} stands for its number
    #[arg(short, long, value_name = "DIR", required_unless_present = "dry_run", value_parser = stored_path())]
    output: Option<PathBuf>,
    /// Replace the shards that are there
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    code: CodeArgs,
    /// Which bytes of the file go into which shard
    #[arg(long, value_enum, default_value_t)]
    layout: ShardLayout,
    #[command(flatten)]
    name: NameArg,
    /// Keep R copies of each replicated shard, each on a rank of its own
    #[arg(long, value_name = "R", default_value_t = 1, value_parser = within(1, 256))]
    replicas: usize,
    /// The shards that have replicas, numbered from 0 [default: the first k]
    #[arg(long, value_name = "I,I,...", value_delimiter = ',', requires = "replicas")]
    replicate: Vec<usize>,
    /// How much of each shard is coded and sent at a time, rounded down to what the code takes [default: as encode does, up to 256KiB]
    #[arg(long, value_name = "BYTES", value_parser = byte_count)]
    stripe_size: Option<NonZeroU64>,
    /// Who sends to whom
    #[arg(long, default_value = "mist")]
    topology: Strategy,
    /// The relative CPU speeds of ranks 1, 2 and so on; the fastest get the most coding
    #[arg(long, value_name = "S,S,...", value_delimiter = ',', value_parser = speed)]
    speeds: Vec<f64>,
    /// Cap what each rank sends; K, M and G are powers of 1000, and KiB, MiB and GiB of 1024
    #[arg(long, value_name = "BYTES_PER_S", value_parser = byte_count)]
    rate: Option<NonZeroU64>,
    #[command(flatten)]
    ranks: RankArgs,
    /// Print the topology and its traffic, and send nothing; needs no MPI
    #[arg(long)]
    dry_run: bool,
    /// How a dry run prints
    #[arg(long, default_value = "text", requires = "dry_run")]
    format: Format,
    /// Print the time and each rank's bytes as JSON
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl Args {
    /// The striped geometry and the topology that the arguments ask for.
    fn plan(&self) -> Result<(Geometry, Topology)> {
        let codec = self.code.codec(&self.counts)?;
        let options = TopologyOptions {
            strategy: self.topology,
            replicas: self.replicas,
            replicated: self.replicate.clone(),
            speeds: self.speeds.clone(),
        };
        Ok((self.resized(Geometry::for_codec(&codec)?)?, options.build(&codec)?))
    }

    /// `geometry`, with the stripe size that the arguments ask for, if they do.
    fn resized(&self, geometry: Geometry) -> Result<Geometry> {
        let Some(size) = self.stripe_size.map(NonZeroU64::get) else { return Ok(geometry) };
        let (least, most) = geometry.stripe_share_limits().into_inner();
        anyhow::ensure!(
            (least as u64..=most as u64).contains(&size),
            "--stripe-size is {size} bytes, but for {} it must be from {least} to {most}",
            geometry.codec
        );
        Ok(geometry.with_stripe_share(size as usize))
    }
}

pub(in crate::cli) fn run(args: &Args, launcher: Option<Launcher>) -> Result<()> {
    match launcher {
        Some(launcher) if args.dry_run && launcher.is_follower() => Ok(()),
        _ if args.dry_run => dry_run(args),
        Some(launcher) => on_ranks(args, launcher),
        None => Err(needs_launcher("spread", args.plan()?.1.nodes())),
    }
}

fn dry_run(args: &Args) -> Result<()> {
    let ((geometry, topology), mut input) = (args.plan()?, Input::open(&args.file)?);
    let count = || {
        std::io::copy(&mut input.reader, &mut std::io::sink())
            .map_err(Error::io("read", &args.file))
    };
    let file_len = input.len.map_or_else(count, Ok)?;
    let geometry = match args.layout {
        ShardLayout::Striped => geometry,
        ShardLayout::Contiguous => {
            args.resized(Geometry::contiguous(&geometry.codec, file_len)?)?
        }
    };
    let format = if args.json { Format::Json } else { args.format };
    DryRunReport { geometry, topology, file_len }.print(format)
}

#[cfg(feature = "mpi")]
fn on_ranks(args: &Args, launcher: Launcher) -> Result<()> {
    use crate::cli::output::print;
    use crate::cluster::Job;
    use crate::mist::{SpreadInput, receive, send};
    use crate::shard::{Description, StreamInput, StripeInput};

    let lead = |job: &mut Job| {
        let (geometry, topology) = args.plan()?;
        let (size, needed) = (job.size(), topology.nodes());
        anyhow::ensure!(
            size == needed,
            "the job has {size} ranks, but needs {needed}: the source and {} receivers; start it with `mpirun -n {needed}`",
            needed - 1
        );
        let input = Input::open(&args.file)?;
        let access = crate::atomic::RightsRule::within(input.rights);
        let (geometry, file_len, input): (_, _, Box<dyn StripeInput + Send>) = match args.layout {
            ShardLayout::Striped => {
                let bar = crate::cli::progress::bytes_bar("spreading", input.len);
                (geometry, 0, Box::new(StreamInput::new(bar.wrap_read(input.reader))))
            }
            ShardLayout::Contiguous => {
                let spans = input.into_spans(&geometry.codec, &std::env::temp_dir());
                let mut spans = spans.map_err(|error| error.reading(&args.file))?;
                let Description { file_len, digest, .. } = spans.description;
                spans.geometry = args.resized(spans.geometry)?;
                spans.description = spans.geometry.describe(file_len, digest);
                (spans.geometry.clone(), file_len, Box::new(spans))
            }
        };
        let (path, stem) = (args.file.clone(), args.name.stem(&args.file));
        let source = SpreadInput { input, file_len, access, path, stem, geometry, topology };
        send(job, source, args.rate)
    };
    let folder = |job: &Job| {
        crate::cli::ranks::for_rank(&args.output.clone().unwrap_or_default(), job.rank())
    };
    let follow = |job: &mut Job| receive(job, &folder(job), args.force, args.rate);
    let Some((time, bytes_sent)) = args.ranks.run(launcher, lead, follow)? else { return Ok(()) };
    let (seconds, shards, total) =
        (time.as_secs_f64(), bytes_sent.len() - 1, bytes_sent.iter().sum::<u64>());
    if args.json {
        return crate::cli::json::print(
            &serde_json::json!({ "seconds": seconds, "bytes_sent": bytes_sent }),
        );
    }
    print(format_args!(
        "{shards} shards are synced after {seconds:.2} s; the source sent {} bytes, and all ranks {total}\n",
        bytes_sent[0]
    ))
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: &Args, launcher: Launcher) -> Result<()> {
    launcher.check(None)
}
