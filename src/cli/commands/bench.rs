//! `caco bench`, which measures how fast codes encode and rebuild on this machine.

use std::hint::black_box;
use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use itertools::{Itertools, iproduct};
use serde::Serialize;

use crate::Codec;
use crate::cli::arguments::{Numbers, byte_count, numbers, seconds};
use crate::cli::code::{CodeArgs, Counts, kernel_name};
use crate::cli::json;
use crate::cli::output::{note, print};
use crate::rng::Rng;

const EXAMPLES: &str = "Speeds are of data on one thread, in GB/s. The rebuild is of as many shards as the code always survives.

Examples:
  caco bench
  caco bench -k 6,10,12 -m 3,4 --size 64KiB,16MiB
  CACO_KERNEL=avx2 caco bench -k 12 -m 4 --code lrc";

const USUAL: [(usize, usize); 4] = [(4, 2), (6, 3), (10, 4), (12, 4)];
/// The most memory, in bytes, that the shards of one measurement may take up.
const MAX_MEMORY: u64 = 4 << 30;

/// Measure encoding and rebuilding on this machine
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// Data shards: a number, a range (4-13) or a list (4,6,10) [default: four usual shapes]
    #[arg(short, value_parser = numbers, requires = "m")]
    k: Option<Numbers>,
    /// Parity shards: a number, a range or a list
    #[arg(short, value_parser = numbers, requires = "k")]
    m: Option<Numbers>,
    /// The lengths of a shard
    #[arg(long, value_name = "BYTES,...", value_delimiter = ',', value_parser = byte_count)]
    #[arg(default_value = "4KiB,64KiB,1MiB")]
    size: Vec<NonZeroU64>,
    /// How long to measure each figure
    #[arg(long, value_name = "SECONDS", default_value = "0.1", value_parser = seconds)]
    time: Duration,
    #[command(flatten)]
    code: CodeArgs,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    code: String,
    k: usize,
    m: usize,
    shard_len: usize,
    encode_gb_per_s: f64,
    rebuild_gb_per_s: f64,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let shape = |(k, m): (usize, usize)| Counts { k: Some(k), m: Some(m) };
    let shapes = match (&args.k, &args.m) {
        (Some(k), Some(m)) => {
            iproduct!(k.0.iter().copied(), m.0.iter().copied()).map(shape).collect()
        }
        _ if args.code.has_counts() => vec![Counts { k: None, m: None }],
        _ => USUAL.map(shape).into(),
    };
    let codecs: Vec<Codec> = shapes.iter().map(|counts| args.code.codec(counts)).try_collect()?;
    note(format_args!(
        "measuring on {}",
        kernel_name(codecs.first().context("there is no shape to measure")?)
    ));
    let width = codecs.iter().map(|codec| codec.to_string().len()).max().unwrap_or(0);
    let rows =
        iproduct!(&codecs, &args.size).map(|(codec, size)| measure(codec, size.get(), args.time));
    if args.json {
        return json::print(&rows.collect::<Result<Vec<Row>>>()?);
    }
    print(format_args!("{:width$}  shard bytes  encode GB/s  rebuild GB/s\n", "code"))?;
    for row in rows {
        let Row { code, shard_len, encode_gb_per_s: encode, rebuild_gb_per_s: rebuild, .. } = row?;
        print(format_args!("{code:width$}  {shard_len:>11}  {encode:>11.1}  {rebuild:>12.1}\n"))?;
    }
    Ok(())
}

fn measure(codec: &Codec, size: u64, time: Duration) -> Result<Row> {
    let fits = size <= MAX_MEMORY / codec.n() as u64;
    ensure!(fits, "{} shards of {size} bytes are over the limit of 4 GiB; lower --size", codec.n());
    let shard_len = (size as usize).next_multiple_of(codec.len_multiple());
    let (mut rng, stride) = (Rng::new(0), shard_len.next_multiple_of(64) + 256);
    let mut bytes = (0..codec.n() * stride + 64).map(|_| rng.next() as u8).collect_vec();
    let start = bytes.as_ptr().addr().wrapping_neg() % 64;
    let mut shards =
        bytes[start..].chunks_exact_mut(stride).map(|shard| &mut shard[..shard_len]).collect_vec();
    let lost = (0..codec.tolerance()).collect_vec();
    codec.prepare(&lost)?;
    let speed = |call: &mut dyn FnMut() -> crate::Result<()>| -> Result<f64> {
        call()?;
        let (start, mut calls, batch) = (Instant::now(), 0, (64 << 10) / shard_len + 1);
        while calls == 0 || start.elapsed() < time {
            (0..batch).try_for_each(|_| call())?;
            calls += batch;
        }
        Ok((calls * codec.k() * shard_len) as f64 / start.elapsed().as_secs_f64() / 1e9)
    };
    let encode_gb_per_s = speed(&mut || codec.encode_shards(black_box(&mut shards)))?;
    let rebuild_gb_per_s = speed(&mut || codec.reconstruct(black_box(&mut shards), &lost))?;
    ensure!(
        codec.verify(&shards)?,
        "the rebuilt shards do not match their parity; this machine's memory or CPU may be faulty"
    );
    Ok(Row {
        code: codec.to_string(),
        k: codec.k(),
        m: codec.m(),
        shard_len,
        encode_gb_per_s,
        rebuild_gb_per_s,
    })
}
