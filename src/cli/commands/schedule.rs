//! `caco schedule`: reads a bit matrix, searches for a short schedule, and prints it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use itertools::Itertools;
use serde::Serialize;
use twox_hash::XxHash3_64;

use crate::Error;
use crate::cli::arguments::{seconds, stored_path, within};
use crate::cli::json::{self, ScheduleJson};
use crate::cli::output::{self, note};
use crate::cli::progress::SearchProgress;
use crate::cli::ranks::RankArgs;
use crate::cluster::{Invocation, Launcher};
use crate::field::bits;
use crate::schedule::{Schedule, Settings, Start};
use crate::search::schedules::found::ANNEAL;
use crate::search::schedules::scheduler::heuristic_names;
use crate::search::{BitMatrix, Scheduled, Scheduler};
use crate::shown::Show;
use crate::text::circuit::{self, c_function, listing, nist_circuit, verilog_module};
use crate::text::read::{self, InputFormat, Reading};

const MAX_THRESHOLD: usize = 16;
/// The name of the C function, the Verilog module or the circuit.
const NAME: &str = "caco_schedule";
const EXAMPLES: &str = "The matrix may have up to 4096 rows and 4096 columns (4096 × 4096).

Examples:
  caco schedule matrix.txt --time 10 > best.txt
  mpirun -n 64 caco schedule matrix.txt --time 600 --from best.txt
  caco schedule matrix.txt --depth 3 --format verilog
  caco schedule matrix.txt --frontier --time 60
  caco schedule crc.v --time 30 --format nist
  caco schedule matrix.txt --heuristic uber-xset --threshold 2 --level 3 --json
  printf '110\\n011\\n111\\n' | caco schedule - --format c";

#[derive(Clone, Copy, clap::ValueEnum)]
enum ScheduleFormat {
    Text,
    Json,
    /// A self-contained C function
    C,
    /// A Verilog module
    Verilog,
    /// NIST's format for circuits
    Nist,
}

/// Find a short XOR schedule for any 0/1 matrix
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// A text file with the matrix, or with XOR equations or a circuit to start from; - is standard input
    matrix: PathBuf,
    /// The form of that file [default: the one that the text shows]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<InputFormat>,
    /// Run only this heuristic [default: the best of all of them, improved by annealing]
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(heuristic_names()))]
    heuristic: Option<String>,
    /// X-Sets: keep the X-Sets within T of a target's smallest [default: try several]
    #[arg(long, value_name = "T", value_parser = within(0, MAX_THRESHOLD))]
    threshold: Option<usize>,
    /// Build a target from up to L earlier sums [default: try several]
    #[arg(long, value_name = "L", value_parser = within(0, Settings::MAX_LEVEL))]
    level: Option<usize>,
    /// Uber-CSHR: start from earlier targets only (T), or from all intermediate sums (I)
    #[arg(long, value_name = "T|I", ignore_case = true, hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(["T", "I"]).map(start))]
    start: Option<Start>,
    /// Run the heuristic once, as the papers do, and not again with its ties broken anew
    #[arg(long, requires = "heuristic", conflicts_with_all = ["time", "from"])]
    once: bool,
    /// Let no output be more than D XORs deep
    #[arg(long, value_name = "D")]
    depth: Option<usize>,
    /// Print the shortest schedule at each depth that gains, from the least depth up
    #[arg(long)]
    frontier: bool,
    /// Go on from the schedule in this file: equations, Verilog, NIST's format or JSON
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    from: Option<PathBuf>,
    /// Search for this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// The seed for all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Threads [default: one for each core; under mpirun, one for each rank]
    #[arg(long, value_name = "N", value_parser = within(1, 4096))]
    threads: Option<usize>,
    #[command(flatten)]
    ranks: RankArgs,
    /// How to print the schedule
    #[arg(long, default_value = "text")]
    format: ScheduleFormat,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

fn start(letter: String) -> Start {
    if letter.eq_ignore_ascii_case("T") { Start::Targets } else { Start::Intermediates }
}

#[derive(Serialize)]
struct ResultJson<'a> {
    rows: usize,
    columns: usize,
    #[serde(flatten)]
    schedule: ScheduleJson<'a>,
    heuristic: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'a str>,
}

pub(in crate::cli) fn run(args: &Args, launcher: Option<Launcher>) -> Result<()> {
    let invocation = launcher.map(|_| invocation(args)).unwrap_or_default();
    args.ranks.with_workers(launcher, args.threads, invocation, |workers| {
        let start = Instant::now();
        let Reading { matrix, schedule, .. } = read(args)?;
        let scheduler = scheduler(args, &matrix, schedule, start)?;
        let mut progress = SearchProgress::new(1);
        let watch = &mut |now: &_| progress.update(now);
        let found = match args.frontier {
            true => scheduler.frontier_on(workers, watch)?,
            false => vec![scheduler.run_on(workers, watch)?],
        };
        drop(progress);
        print(args, &matrix, &found)
    })
}

/// What this rank was started to do. Ranks with different arguments or matrices each search alone. A
/// rank that cannot read a matrix works on rank 0's.
fn invocation(args: &Args) -> Invocation {
    let path = &args.matrix;
    let hash = |text: String| XxHash3_64::oneshot(text.as_bytes());
    let file = (path != Path::new("-") && path.is_file()).then(|| File::open(path).ok()).flatten();
    let matrix = file.and_then(|file| read::read(file, args.input_format).ok());
    let arguments = format!("{:?}", std::env::args_os().skip(1).collect_vec());
    let input = matrix.map(|reading| hash(reading.matrix.to_string()));
    Invocation { arguments: hash(arguments), input }
}

/// Reads the matrix, and says what was read.
fn read(args: &Args) -> Result<Reading> {
    let path = &args.matrix;
    let (name, read) = if path == Path::new("-") {
        ("standard input".into(), read::read(std::io::stdin().lock(), args.input_format))
    } else {
        let file = File::open(path).map_err(Error::io("open", path))?;
        (path.shown().to_string(), read::read(file, args.input_format))
    };
    let reading = read.with_context(|| name.clone())?;
    let Reading { matrix, format, notes, .. } = &reading;
    notes.iter().for_each(|text| note(format_args!("note: {name}: {text}")));
    let format = format.to_possible_value().map(|it| it.get_name().to_owned()).unwrap_or_default();
    let (rows, columns, ones) =
        (matrix.rows(), matrix.columns(), output::counted(matrix.ones(), "one"));
    note(format_args!("note: {name}: read a {rows} × {columns} matrix with {ones}, as {format}"));
    Ok(reading)
}

/// `own` is the schedule that came with the matrix. Reading, which began at `start`, counts as time.
fn scheduler<'a>(
    args: &Args,
    matrix: &'a BitMatrix,
    own: Option<Schedule>,
    start: Instant,
) -> Result<Scheduler<'a>> {
    let earlier = args.from.as_deref().map(|path| circuit::read(path, matrix)).transpose()?;
    let own = own.filter(|_| args.heuristic.as_ref().is_none_or(|name| name == ANNEAL));
    let earlier = earlier.into_iter().chain(own).min_by_key(Schedule::xors);
    // A pipe may have been slow, so the search keeps at least half of the time.
    let time = args.time.map(|time| time - start.elapsed().min(time / 2));
    let mut scheduler = Scheduler::new(matrix).seed(args.seed);
    scheduler.settings = (args.threshold, args.level, args.start);
    scheduler.once = args.once;
    scheduler = args.heuristic.as_deref().into_iter().fold(scheduler, Scheduler::heuristic);
    scheduler = args.depth.into_iter().fold(scheduler, Scheduler::depth);
    scheduler = time.into_iter().fold(scheduler, Scheduler::time);
    Ok(earlier.into_iter().fold(scheduler, Scheduler::earlier))
}

fn print(args: &Args, matrix: &BitMatrix, found: &[Scheduled]) -> Result<()> {
    let notes = found.iter().flat_map(|it| &it.note).take(1);
    notes.for_each(|text| note(format_args!("note: {text}")));
    let each = |write: fn(&str, &Schedule) -> String| {
        let name = |schedule: &Schedule| match args.frontier {
            true => format!("{NAME}_depth_{}", schedule.depth()),
            false => NAME.into(),
        };
        found.iter().map(|it| write(&name(&it.schedule), &it.schedule)).join("\n")
    };
    match if args.json { ScheduleFormat::Json } else { args.format } {
        ScheduleFormat::Text => {
            let line = |it: &Scheduled| {
                format!(
                    "# depth {}: {}\n",
                    it.schedule.depth(),
                    output::counted(it.schedule.xors(), "XOR")
                )
            };
            let summary = args.frontier.then(|| found.iter().map(line).collect());
            output::print(
                summary.into_iter().chain(found.iter().map(|it| text(matrix, it))).join("\n"),
            )
        }
        ScheduleFormat::C => output::print(format!("#include <stddef.h>\n\n{}", each(c_function))),
        ScheduleFormat::Verilog => output::print(each(verilog_module)),
        ScheduleFormat::Nist => output::print(each(nist_circuit)),
        ScheduleFormat::Json => {
            let (rows, columns) = (matrix.rows(), matrix.columns());
            let results =
                found.iter().map(|Scheduled { schedule, heuristic, note, .. }| ResultJson {
                    rows,
                    columns,
                    schedule: schedule.into(),
                    heuristic,
                    note: note.as_deref(),
                });
            let results = results.collect_vec();
            if args.frontier { json::print(&results) } else { json::print(&results[0]) }
        }
    }
}

fn text(matrix: &BitMatrix, found: &Scheduled) -> String {
    let Scheduled { schedule, heuristic, settings, .. } = found;
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let naive: usize = (0..rows).map(|row| bits::count(matrix.row(row)).saturating_sub(1)).sum();
    let settings = settings.as_ref().map(|settings| format!(" ({settings})")).unwrap_or_default();
    let (xors, depth) = (output::counted(schedule.xors(), "XOR"), schedule.depth());
    format!(
        "# {rows} × {columns} matrix: {xors} by {heuristic}{settings}, against {naive} unscheduled; depth {depth}\n{}",
        listing(schedule)
    )
}
