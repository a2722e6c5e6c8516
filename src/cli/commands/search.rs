//! `caco search`: searches for schemes, merges them into a table, and prints them.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::atomic::real;
use crate::cli::arguments::{alpha, seconds, stored_path, within};
use crate::cli::json::{self, SchemeJson};
use crate::cli::output::{self, note};
use crate::cli::progress::SearchProgress;
use crate::cli::ranks::RankArgs;
use crate::cli::search_report::describe;
use crate::cli::shapes::{ShapeArgs, ShapeRule, advice_on_w};
use crate::cli::table_report;
use crate::cluster::{Invocation, Launcher};
use crate::field::Shape;
use crate::search::Search;
use crate::search::schemes::results::Results;
use crate::shown::Show;
use crate::table::{Alpha, Scheme, Table, TableFile};

const EXAMPLES: &str = "Examples:
  caco search -k 10 -m 4 -w 4
  caco search --shapes 6+3,10+4,17+3 --records
  caco search --keep-matrix --effort 100 --table fleet.table
  caco search -k 4-13 -m 3,4 -w 4 --paper --json
  mpirun -n 64 caco search -k 2-20 -m 2-6 -w 5 --effort 100 --table batch.table";

/// Find the matrix and XOR schedule with the fewest XORs, and merge them into a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    shapes: ShapeArgs,
    /// The table to start from, and to merge the results into
    #[arg(long, value_name = "FILE", default_value = "caco.table", value_parser = stored_path())]
    table: PathBuf,
    /// Also start from the schemes of this table; may be repeated
    #[arg(long, value_name = "FILE", value_parser = stored_path(), conflicts_with = "paper")]
    from: Vec<PathBuf>,
    /// Also start from the built-in records, which are the shortest schemes known
    #[arg(long, conflicts_with = "paper")]
    records: bool,
    /// Improve only the schedules of the table's matrices, so that no parity changes [default shapes: all of --table and --from]
    #[arg(long, conflicts_with_all = ["paper", "alpha"])]
    keep_matrix: bool,
    /// Run only the paper's grid of 4 matrix heuristics by 8 schedule heuristics
    #[arg(long)]
    paper: bool,
    /// How much work to do; with --seed, this fixes the result on any number of workers
    #[arg(long, value_name = "N", default_value_t = Search::DEFAULT_EFFORT as usize)]
    #[arg(value_parser = within(1, 1_000_000))]
    effort: usize,
    /// Search each shape for this long instead, on all workers; overrides --effort
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// The seed for all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Threads [default: one for each core; under mpirun, one for each rank]
    #[arg(long, value_name = "N", value_parser = within(1, 4096))]
    threads: Option<usize>,
    /// Select by A·(XORs to encode) + (1 − A)·(mean XORs to decode) [default: what the table remembers, or 1]
    #[arg(long, value_name = "A", value_parser = alpha)]
    alpha: Option<Alpha>,
    /// Also store a decoding schedule for every loss of up to N shards [default: what the table remembers, or 0]
    #[arg(long, value_name = "N")]
    decode_up_to: Option<usize>,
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
        let results = search.run_on(workers, &mut |now| progress.update(now))?;
        drop(progress);
        print(args, &results)?;
        advice_on_w(&search.shapes).filter(|_| !args.keep_matrix).into_iter().for_each(note);
        table_report::parity_warning(&results.changes).into_iter().for_each(note);
        Ok(results.check_complete()?)
    })
}

fn search(args: &Args) -> Result<Search> {
    // The search starts from its own table anyway, and in a way that survives a restart.
    let others = args.from.iter().filter(|path| real(path) != real(&args.table));
    let mut starts: Vec<Table> = others.map(Table::load).try_collect()?;
    starts.extend(args.records.then(|| Table::records().clone()));
    let search = Search::new([])
        .paper(args.paper)
        .keep_matrix(args.keep_matrix)
        .effort(args.effort as u32)
        .seed(args.seed)
        .table(&args.table);
    let search = args.time.into_iter().fold(search, Search::time);
    let search = args.alpha.map(f64::from).into_iter().fold(search, Search::alpha);
    let mut search = args.decode_up_to.into_iter().fold(search, Search::decode_up_to);
    search.shapes = shapes(args, &search, &starts)?;
    search.starts = starts;
    Ok(search)
}

fn shapes(args: &Args, search: &Search, starts: &[Table]) -> Result<Vec<Shape>> {
    let mut with_matrix = BTreeSet::new();
    if args.keep_matrix {
        with_matrix.extend(TableFile::for_dry_run(&args.table)?.shapes());
    }
    if args.shapes.is_open() {
        // The records come last, and are too many to take them all.
        let files = &starts[..starts.len() - usize::from(args.records)];
        with_matrix.extend(files.iter().flat_map(Table::iter).map(Scheme::shape));
        let shapes = args.shapes.narrowed(with_matrix.into_iter());
        ensure!(!shapes.is_empty(), "{} has no such matrix to keep", args.table.shown());
        return Ok(shapes);
    }
    with_matrix.extend(starts.iter().flat_map(Table::iter).map(Scheme::shape));
    let options = search.options(1)?;
    let shapes = args.shapes.searchable(&ShapeRule {
        is_classic: args.paper,
        with_matrix: args.keep_matrix.then_some(&with_matrix),
        check: &|shape| options.check(shape),
    });
    Ok(shapes?.into_iter().unique().collect())
}

fn print(args: &Args, Results { reports, changes, .. }: &Results) -> Result<()> {
    if !args.json {
        for (index, (shape, report)) in reports.iter().enumerate() {
            let gap = if index == 0 { "" } else { "\n" };
            output::print(format_args!(
                "{gap}{}",
                describe(report, changes.get(shape), &args.table)
            ))?;
        }
        return Ok(());
    }
    if reports.values().flat_map(|report| &report.grid).any(|cell| cell.reduced) {
        note("note: some heuristics ran with cheaper settings; their cells have \"reduced\": true");
    }
    if reports.values().any(|report| json::not_run(&report.grid).next().is_some()) {
        note(
            "note: some heuristics could not finish; they are under \"not_run\", and have no cells",
        );
    }
    table_report::lines(changes).into_iter().for_each(note);
    let schemes = reports.iter().map(|(shape, report)| {
        SchemeJson::new(report.scheme(), report.entry.goal)
            .searched(&report.grid, changes.get(shape))
    });
    json::print(&schemes.collect_vec())
}
