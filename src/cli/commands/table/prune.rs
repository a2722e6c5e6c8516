//! `caco table prune`, which removes superseded schemes, or whole shapes.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::selection::{Filter, check_id};
use crate::Codec;
use crate::cli::arguments::{scheme_id, stored_path};
use crate::cli::output::{counted, note, print};
use crate::shown::Show;
use crate::table::{Scheme, Table, TableFile};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The table
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: PathBuf,
    #[command(flatten)]
    filter: Filter,
    /// Keep the schemes with these ids, which stored parity still needs
    #[arg(long, value_name = "ID,...", value_delimiter = ',', value_parser = scheme_id)]
    keep: Vec<String>,
    /// Also remove each shape whose schemes are all selected, such as a w that is not wanted
    #[arg(long)]
    winners: bool,
    /// Say what would be removed, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (table, name) = (Table::load(&args.table)?, args.table.shown());
    // A mistyped id after --keep would otherwise lose the scheme that was meant.
    args.keep.iter().chain(&args.filter.scheme).try_for_each(|id| check_id(&table, &name, id))?;
    ensure!(
        !args.winners || !args.filter.is_open(),
        "--winners would empty the table; select shapes with -k, -m, -w or --scheme"
    );
    let unwanted =
        |scheme: &Scheme| args.filter.allows(scheme) && !args.keep.contains(&scheme.id());
    for entry in table.entries() {
        let id = entry.winner.id();
        ensure!(
            !args.filter.scheme.contains(&id) || (args.winners && entry.schemes().all(unwanted)),
            "{id} is the winner of its shape, which can be pruned only with --winners, and together \
             with the schemes that it has superseded"
        );
    }
    let open = if args.dry_run { TableFile::for_dry_run } else { TableFile::open };
    let removed = open(&args.table)?.prune(unwanted, args.winners)?;
    let verb = if args.dry_run { "would remove" } else { "removed" };
    for scheme in &removed {
        let (shape, id, spec) = (scheme.shape(), scheme.id(), Codec::from_scheme(scheme)?.spec());
        print(format_args!(
            "{shape}: {verb} {id}; its parity needs no table with the spec \"{spec}\"\n"
        ))?;
    }
    if removed.iter().any(|it| table.get(it.k(), it.m(), it.w()) == Some(it)) {
        note(
            "warning: a spec without an id that got a removed winner now gets another w, or fails. \
             Rebuild that winner's bare parity with the spec above: any other gives wrong bytes.",
        );
    }
    let kind = if args.winners { "scheme" } else { "superseded scheme" };
    print(format_args!("{verb} {} from {name}\n", counted(removed.len(), kind)))
}
