//! The command line: one file for each subcommand, which parses, calls and prints.

mod arguments;
mod json;
mod output;
mod progress;
mod schedule;
mod search;
mod search_report;
mod table;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};

use crate::cluster::Launcher;

/// Erasure codes with the fewest XORs: search for them, store them, and protect files with them.
#[derive(Parser)]
#[command(name = "caco", version, max_term_width = 100, after_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 done; 1 verify found damage that can be repaired; \
    2 bad usage, bad input or an I/O error; 3 the data cannot be recovered.";

#[derive(Subcommand)]
enum Command {
    Search(search::Args),
    Schedule(schedule::Args),
    Table(table::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let launcher = Launcher::detect();
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return fail(launcher, error.exit_code() as u8, || drop(error.print())),
    };
    let result = match cli.command {
        Command::Search(args) => search::run(&args, launcher),
        Command::Schedule(args) => schedule::run(&args),
        Command::Table(args) => table::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => fail(launcher, 2, || output::note(format_args!("error: {error:#}"))),
    }
}

/// Only rank 0 prints. The others give it time to, because the first to exit may end the job.
fn fail(launcher: Option<Launcher>, status: u8, print: impl FnOnce()) -> ExitCode {
    if launcher.is_some_and(|launcher| launcher.rank > 0) {
        std::thread::sleep(Duration::from_secs(1));
    } else {
        print();
    }
    ExitCode::from(status)
}
