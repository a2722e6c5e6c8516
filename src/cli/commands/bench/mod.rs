//! `caco bench`, which measures how fast codes encode and rebuild on this machine.
//!
//! `timing` takes the measurements. With a table, `comparison` sets each scheme beside two other codes.

mod comparison;
mod timing;

use std::num::NonZeroU64;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use itertools::{Itertools, iproduct};
use serde::Serialize;

use self::comparison::{Comparison, ComparisonJson, Timings};
use self::timing::{TURNS, check_size, measure, shard_len};
use crate::cli::arguments::{Numbers, byte_count, numbers, seconds};
use crate::cli::code::{CodeArgs, Counts, kernel_name};
use crate::cli::json;
use crate::cli::output::{counted, note, print};
use crate::code::Name;
use crate::codec::Spec;
use crate::{Codec, Scheme, Table};

const EXAMPLES: &str = "Speeds are of data on one thread, in GB/s. The rebuild is of as many shards as the code always survives.
With --table or --records, each scheme takes turns with the default code and Cauchy Good, in a chart.

Examples:
  caco bench
  caco bench --table caco.table
  caco bench -k 6,10,12 -m 3,4 --size 64KiB,16MiB
  CACO_KERNEL=avx2 caco bench -k 12 -m 4 --code lrc";

const USUAL: [(usize, usize); 4] = [(4, 2), (6, 3), (10, 4), (12, 4)];

/// Measure encoding and rebuilding on this machine
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// Data shards: a number, a range (4-13) or a list (4,6,10) [default: all of --table, or else four usual shapes]
    #[arg(short, value_parser = numbers)]
    k: Option<Numbers>,
    /// Parity shards: a number, a range or a list
    #[arg(short, value_parser = numbers)]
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
    /// With a table: time its superseded schemes too
    #[arg(long)]
    all: bool,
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
    #[serde(flatten)]
    comparison: Option<ComparisonJson>,
}

impl Row {
    fn new(codec: &Codec, size: u64, [encode_gb_per_s, rebuild_gb_per_s]: [f64; 2]) -> Self {
        let (code, k, m, shard_len) =
            (codec.to_string(), codec.k(), codec.m(), shard_len(codec, size));
        Self { code, k, m, shard_len, encode_gb_per_s, rebuild_gb_per_s, comparison: None }
    }
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let (table, spec) = (args.code.table()?, args.code.spec(&Counts { k: None, m: None })?);
    let is_one_code =
        spec.name != Name::Rs || spec.get("edition").is_some() || spec.coefficients(8)?.is_some();
    match table.as_deref().or(spec.scheme.is_some().then(Table::records)) {
        Some(table) if !is_one_code => compare(args, &schemes(args, &spec, table)?),
        _ => {
            ensure!(!args.all, "--all goes with --table or --records, and the code rs");
            ensure!(
                args.k.is_some() == args.m.is_some(),
                "give both -k and -m, unless they select the schemes of a table"
            );
            let codec = |counts| args.code.codec_of(&args.code.spec(&counts)?, table.as_deref());
            list(args, &counts(args).map(codec).collect::<Result<Vec<_>>>()?)
        }
    }
}

/// The k and m of each code to time, where `--code` does not have them.
fn counts(args: &Args) -> Box<dyn Iterator<Item = Counts> + '_> {
    let counts = |(k, m): (usize, usize)| Counts { k: Some(k), m: Some(m) };
    match (&args.k, &args.m) {
        (Some(k), Some(m)) => {
            Box::new(iproduct!(k.0.iter().copied(), m.0.iter().copied()).map(counts))
        }
        _ if args.code.has_counts() => Box::new([Counts { k: None, m: None }].into_iter()),
        _ => Box::new(USUAL.into_iter().map(counts)),
    }
}

/// The schemes of `table` that the options and `spec` select. For each k and m, those with the fewest
/// XORs for each byte come first.
fn schemes<'a>(args: &Args, spec: &Spec, table: &'a Table) -> Result<Vec<&'a Scheme>> {
    let allows = |key: &str, range: &Option<Numbers>, value: usize| {
        spec.get(key).is_none_or(|only| only == value)
            && range.as_ref().is_none_or(|it| it.0.contains(&value))
    };
    // The records are too many to time them all.
    let is_usual_only = args.code.records
        && args.k.is_none()
        && args.m.is_none()
        && !args.code.has_counts()
        && spec.scheme.is_none();
    let is_wanted = |it: &&Scheme| {
        let (k, m) = (it.k(), it.m());
        allows("k", &args.k, k)
            && allows("m", &args.m, m)
            && allows("w", &None, it.w())
            && (!is_usual_only || USUAL.contains(&(k, m)))
    };
    let candidates = match &spec.scheme {
        Some(id) => Vec::from_iter(table.by_id(id).or_else(|| Table::records().by_id(id))),
        None => table.iter().chain(table.superseded().filter(|_| args.all)).collect(),
    };
    let rank = |it: &&Scheme| (it.k(), it.m(), (it.xors() << 20) / it.w());
    let schemes = candidates.into_iter().filter(is_wanted).sorted_by_key(rank).collect_vec();
    ensure!(
        !schemes.is_empty(),
        "the table has no such scheme; `caco table list --all` shows those that it has, and `caco search` finds more"
    );
    Ok(schemes)
}

/// Times each of `schemes` beside the default code and Cauchy Good.
fn compare(args: &Args, schemes: &[&Scheme]) -> Result<()> {
    let mut rows = Vec::new();
    for (index, scheme) in schemes.iter().enumerate() {
        let comparison = Comparison::new(scheme)?;
        args.size.iter().try_for_each(|size| check_size(comparison.codec(), size.get()))?;
        if index == 0 {
            let seconds = args.time.as_secs_f64() * (9 * args.size.len() * schemes.len()) as f64;
            note(format_args!(
                "measuring {} on {}, for about {seconds:.0} s; each figure is the median of {TURNS} turns, ± half the range of their middle half",
                counted(schemes.len(), "scheme"),
                kernel_name(comparison.codec()),
            ));
        }
        let measure = |size: &NonZeroU64| comparison.measure(size.get(), args.time);
        let timings: Vec<Timings> = args.size.iter().map(measure).try_collect()?;
        if args.json {
            rows.extend(args.size.iter().zip(&timings).map(|(size, it)| Row {
                comparison: Some(comparison.json(it)),
                ..Row::new(comparison.codec(), size.get(), it.own_speeds())
            }));
        } else {
            print(format_args!(
                "{}{}",
                if index == 0 { "" } else { "\n" },
                comparison.chart(&timings)
            ))?;
        }
    }
    if args.json { json::print(&rows) } else { Ok(()) }
}

/// Times each of `codecs` alone.
fn list(args: &Args, codecs: &[Codec]) -> Result<()> {
    let first = codecs.first().context("there is no shape to measure")?;
    note(format_args!("measuring on {}", kernel_name(first)));
    let rows = iproduct!(codecs, &args.size).map(|(codec, size)| -> Result<Row> {
        check_size(codec, size.get())?;
        let speeds =
            measure(std::slice::from_ref(codec), &[0, codec.tolerance()], size.get(), args.time)?;
        Ok(Row::new(
            codec,
            size.get(),
            [0, 1].map(|operation| speeds[operation][0].quartiles().median),
        ))
    });
    if args.json {
        return json::print(&rows.collect::<Result<Vec<Row>>>()?);
    }
    let width = codecs.iter().map(|codec| codec.to_string().len()).max().unwrap_or(0);
    print(format_args!("{:width$}  shard bytes  encode GB/s  rebuild GB/s\n", "code"))?;
    for row in rows {
        let Row { code, shard_len, encode_gb_per_s: encode, rebuild_gb_per_s: rebuild, .. } = row?;
        print(format_args!("{code:width$}  {shard_len:>11}  {encode:>11.1}  {rebuild:>12.1}\n"))?;
    }
    Ok(())
}
