//! `caco search`: searches for schemes, merges them into a table, and prints them.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use itertools::iproduct;

use crate::cli::arguments::{Numbers, alpha, numbers, seconds, stored_path, within};
use crate::cli::json::{self, SchemeJson};
use crate::cli::output::{self, note};
use crate::cli::progress::SearchProgress;
use crate::cli::ranks::RankArgs;
use crate::cli::search_report::describe;
use crate::cluster::{Invocation, Launcher};
use crate::error::Audience;
use crate::field::{Field, Shape};
use crate::search::Search;
use crate::search::schemes::phases::ShapeReport;
use crate::table::{Alpha, Goal, Table};

const EXAMPLES: &str = "Examples:
  caco search -k 10 -m 4 -w 4
  caco search -k 4-13 -m 3,4 -w 4 --paper --json
  mpirun -n 64 caco search -k 2-20 -m 2-6 -w 5 --effort 100 --table batch.table";

/// Find the matrix and XOR schedule with the fewest XORs, and merge them into a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// Data shards: a number, a range (4-13) or a list (4,6,10)
    #[arg(short, value_parser = numbers)]
    k: Numbers,
    /// Parity shards, likewise
    #[arg(short, value_parser = numbers)]
    m: Numbers,
    /// The field is GF(2^W), for W from 2 to 16; likewise
    #[arg(short, value_parser = numbers)]
    w: Numbers,
    /// The table to merge the results into
    #[arg(long, value_name = "FILE", default_value = "caco.table", value_parser = stored_path())]
    table: PathBuf,
    /// Run only the paper's grid of 4 matrix heuristics by 8 schedule heuristics
    #[arg(long)]
    paper: bool,
    /// How much work to do; with --seed, this fixes the result on any number of workers
    #[arg(long, value_name = "N", default_value_t = Search::DEFAULT_EFFORT as usize)]
    #[arg(value_parser = within(1, 1_000_000))]
    effort: usize,
    /// Search each configuration for this long instead, on all workers; overrides --effort
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// The seed for all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Threads [default: one for each core; under mpirun, one for each rank]
    #[arg(long, value_name = "N", value_parser = within(1, 4096))]
    threads: Option<usize>,
    /// Select by A·(XORs to encode) + (1 − A)·(mean XORs to decode)
    #[arg(long, value_name = "A", default_value = "1", value_parser = alpha)]
    alpha: Alpha,
    /// Also store a decoding schedule for every loss of up to N shards
    #[arg(long, value_name = "N", default_value_t = 0)]
    decode_up_to: usize,
    #[command(flatten)]
    ranks: RankArgs,
    /// Print the schemes as JSON
    #[arg(long)]
    json: bool,
}

pub(in crate::cli) fn run(args: &Args, launcher: Option<Launcher>) -> Result<()> {
    args.ranks.with_workers(launcher, args.threads, Invocation::default(), |workers| {
        let search = search(args)?;
        let mut progress = SearchProgress::new(search.shapes.len());
        let (reports, table) = search.run_on(workers, &mut |now| progress.update(now))?;
        drop(progress);
        print(args, &reports, &table)
    })
}

fn search(args: &Args) -> Result<Search> {
    let shapes = iproduct!(&args.k.0, &args.m.0, &args.w.0).map(|(&k, &m, &w)| (k, m, w));
    let mut search = Search::new(shapes)
        .paper(args.paper)
        .effort(args.effort as u32)
        .seed(args.seed)
        .alpha(args.alpha.into())
        .decode_up_to(args.decode_up_to)
        .table(&args.table);
    args.w.0.iter().try_for_each(|&w| Field::checked(w).map(drop))?;
    search.shapes = searchable_shapes(&search)?;
    Ok(args.time.into_iter().fold(search, Search::time))
}

fn print(args: &Args, reports: &[ShapeReport], table: &Table) -> Result<()> {
    if reports.iter().flat_map(|report| &report.grid).any(|cell| cell.reduced) && args.json {
        note("note: some heuristics ran with cheaper settings; their cells have \"reduced\": true");
    }
    if reports.iter().any(|report| json::not_run(&report.grid).next().is_some()) && args.json {
        note(
            "note: some heuristics could not finish; they are under \"not_run\", and have no cells",
        );
    }
    if args.json {
        let schemes = reports.iter().map(|report| {
            SchemeJson::new(&report.scheme, Goal::default()).searched(&report.grid, None)
        });
        return json::print(&schemes.collect::<Vec<_>>());
    }
    for (index, report) in reports.iter().enumerate() {
        let gap = if index == 0 { "" } else { "\n" };
        output::print(format_args!("{gap}{}", describe(report, args.alpha, table, &args.table)))?;
    }
    Ok(())
}

/// The shapes that can be searched. The others are skipped with a note, and it is an error if none
/// is left.
fn searchable_shapes(search: &Search) -> Result<Vec<Shape>> {
    let options = search.options(1)?;
    let (mut shapes, mut skipped) = (Vec::new(), Vec::new());
    for &shape in &search.shapes {
        match options.check(shape) {
            Ok(()) => shapes.push(shape),
            Err(error) => skipped.push((shape, error.message(Audience::Command))),
        }
    }
    match (&shapes[..], &skipped[..]) {
        ([], [(_, error)]) => bail!("{error}"),
        ([], [(shape, error), ..]) => {
            bail!("none of the configurations can be searched; {shape}: {error}")
        }
        _ => {}
    }
    const LISTED: usize = 20;
    for (shape, error) in skipped.iter().take(LISTED) {
        note(format_args!("note: skipping {shape}: {error}"));
    }
    if skipped.len() > LISTED {
        note(format_args!("note: skipping {} more that do not fit", skipped.len() - LISTED));
    }
    Ok(shapes)
}
