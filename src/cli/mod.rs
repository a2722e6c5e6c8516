//! The command line: parsing it, running a subcommand, and choosing the exit status.
//!
//! `commands` has a file for each subcommand. The other files are what those share:
//!
//! - Arguments: `arguments` parses values, `code` chooses a code, `set_args` finds sets,
//!   `destination` opens a decoded file's output, and `ranks` joins an MPI job.
//! - Results: `set_report` (for `verify` and `repair`), `tree_report`, `search_report`,
//!   `spread_report` and `json`.
//! - The process: `output` and `progress` write to the terminal, `status` maps errors to exit
//!   statuses, and `signals` cleans up when the process is killed.
//!
//! A new subcommand needs a file in `commands/` with its `mod` line, and here a variant of `Command`
//! and an arm in `run`. If it can run as an MPI job, add its name to `may_use_ranks` too.

mod arguments;
mod code;
mod commands;
mod destination;
mod json;
mod output;
mod progress;
mod ranks;
mod search_report;
mod set_args;
mod set_report;
mod shapes;
mod signals;
mod spread_report;
mod status;
mod table_report;
mod tree_report;

use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use self::commands::{
    bench, completions, decode, encode, gather, info, man, repair, schedule, search, spread, table,
    verify,
};
use crate::cluster::{self, Launcher};
use crate::shown::Show;

/// Erasure codes with the fewest XORs: search for them, store them, and protect files with them.
#[derive(Parser)]
#[command(name = "caco", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Examples:
  caco encode photos.tar -k 10 -m 4 -o shards
  caco verify shards
  caco decode shards -o photos.tar

Exit status: 0 done; 1 verify found damage that can be repaired; \
    2 bad usage, bad input or an I/O error; 3 the data cannot be recovered.";

#[derive(Subcommand)]
enum Command {
    Encode(encode::Args),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Info(info::Args),
    Spread(spread::Args),
    Gather(gather::Args),
    Search(search::Args),
    Schedule(schedule::Args),
    Table(table::Args),
    Bench(bench::Args),
    Completions(completions::Args),
    Man(man::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let launcher = Launcher::detect().filter(|_| may_use_ranks());
    let code = match Cli::try_parse().map(|cli| run(&cli.command, launcher)) {
        Err(usage) => fail(launcher, usage.exit_code() as u8, || print_usage(usage)),
        Ok(Ok(code)) => code,
        Ok(Err(error)) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Ok(Err(error)) => fail(launcher, status::of(&error), || status::report(&error)),
    };
    // An `ExitCode` does not tell its number.
    cluster::leave((0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(2));
    code
}

/// Prints a usage error. clap quotes arguments as they are, and a shell pattern can turn any file's
/// name into an argument. So the line is parsed again with its control characters escaped.
fn print_usage(usage: clap::Error) {
    let escaped = std::env::args_os().map(|argument| argument.shown().to_string());
    let _ = Cli::try_parse_from(escaped).err().unwrap_or(usage).print();
}

/// Whether the subcommand can run as an MPI job. The others run locally under any launcher. This
/// looks only at the subcommand's name, so that it also works for a line that cannot be parsed.
fn may_use_ranks() -> bool {
    let name = std::env::args_os().nth(1).unwrap_or_default();
    matches!(name.to_str(), Some("search" | "spread" | "gather" | "repair"))
        || (name == "schedule" && cfg!(feature = "mpi"))
}

fn run(command: &Command, launcher: Option<Launcher>) -> anyhow::Result<ExitCode> {
    signals::clean_up_on_signals();
    crate::system::allow_many_open_files();
    match command {
        Command::Encode(args) => return encode::run(args),
        Command::Decode(args) => return decode::run(args),
        Command::Verify(args) => return verify::run(args),
        Command::Repair(args) => {
            let is_meant = |launcher: &Launcher| launcher.starts_a_job() || args.names_ranks();
            return repair::run(args, launcher.filter(is_meant));
        }
        Command::Info(args) => info::run(args),
        Command::Spread(args) => spread::run(args, launcher),
        Command::Gather(args) => gather::run(args, launcher),
        Command::Search(args) => search::run(args, launcher),
        Command::Schedule(args) => schedule::run(args, launcher.filter(|it| it.starts_a_job())),
        Command::Table(args) => table::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Completions(args) => completions::run(args, Cli::command()),
        Command::Man(args) => man::run(args, Cli::command()),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Calls `print` to report a failure, and returns `status`. Before the ranks of a job have joined,
/// they all fail alike, so only rank 0 prints. The others wait for it, because the first to exit
/// may end the job.
fn fail(launcher: Option<Launcher>, status: u8, print: impl FnOnce()) -> ExitCode {
    if launcher.is_some_and(Launcher::is_follower) && !cluster::has_joined() {
        std::thread::sleep(Duration::from_secs(1));
    } else {
        print();
    }
    ExitCode::from(status)
}
