//! `caco table`, which lists, checks, exports, merges and prunes tables of schemes.
//!
//! `selection` picks the schemes that `render` turns into text. `merge` and `prune` change a table.

mod merge;
mod prune;
mod render;
mod selection;

use anyhow::Result;
use itertools::Itertools;

use self::selection::{Selected, Selection};
use crate::cli::json::{self, SchemeJson};
use crate::cli::output::{counted, print};

const EXAMPLES: &str = "Examples:
  caco table list
  caco table show -k 6 -m 3 -w 4
  caco table export --table caco.table --format c -k 10 -m 4 > encode.c
  caco table merge tuesday.table --table fleet.table --dry-run
  caco table list --table fleet.table --all
  caco table prune --table fleet.table --dry-run";

/// Look into tables of schemes, check them, export them, merge them and prune them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// One line for each scheme
    List(Selection),
    /// Each scheme in full: its matrix, a drawing of its bit matrix, and its schedule
    Show(Selection),
    /// Check the checksum, that each code is MDS, and that each schedule computes its matrix
    Verify(Selection),
    /// Write schemes for use elsewhere
    Export {
        #[command(flatten)]
        selection: Selection,
        /// What to write
        #[arg(long, default_value = "json")]
        format: ExportFormat,
    },
    /// Merge tables into one; the best scheme of each shape wins, and the others stay as superseded
    Merge(merge::Args),
    /// Remove superseded schemes, whose ids then no longer load
    Prune(prune::Args),
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExportFormat {
    /// An array of schemes
    Json,
    /// A self-contained C function for each scheme
    C,
    /// A Verilog module for each scheme
    Verilog,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    match &args.action {
        Action::List(selection) => print(render::list(&selection.schemes(&*selection.table()?)?)),
        Action::Show(selection) => {
            print(selection.schemes(&*selection.table()?)?.iter().map(render::show).format("\n"))
        }
        Action::Verify(selection) => verify(selection),
        Action::Export { selection, format } => {
            export(&selection.schemes(&*selection.table()?)?, *format)
        }
        Action::Merge(args) => merge::run(args),
        Action::Prune(args) => prune::run(args),
    }
}

/// A table that loads has passed every check.
fn verify(selection: &Selection) -> Result<()> {
    let (table, name) = (selection.table()?, selection.table_name());
    let schemes = selection.schemes(&table)?;
    let count = counted(schemes.len(), "scheme");
    let unlisted =
        table.superseded().count() - schemes.iter().filter(|it| it.is_superseded).count();
    let others = if unlisted > 0 {
        format!(", as are {unlisted} more that are superseded")
    } else {
        String::new()
    };
    print(format_args!("{name} is sound: {count}, each MDS and correctly scheduled{others}\n"))
}

fn export(schemes: &[Selected<'_>], format: ExportFormat) -> Result<()> {
    let schemes = schemes.iter();
    match format {
        ExportFormat::Json => {
            let objects =
                schemes.map(|it| SchemeJson::new(it.scheme, it.goal).superseded(it.is_superseded));
            json::print(&objects.collect_vec())
        }
        ExportFormat::C => {
            print(format_args!("#include <stddef.h>\n{}", schemes.map(render::c_source).format("")))
        }
        ExportFormat::Verilog => print(schemes.map(render::verilog_source).format("\n")),
    }
}
