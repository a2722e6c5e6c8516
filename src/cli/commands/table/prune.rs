//! `caco table prune`, which removes superseded schemes.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::selection::{Filter, check_id};
use crate::Codec;
use crate::cli::arguments::{scheme_id, stored_path};
use crate::cli::output::{counted, print};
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
    /// Say what would be removed, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (table, name) = (Table::load(&args.table)?, args.table.shown());
    // A mistyped id after --keep would otherwise lose the scheme that was meant.
    args.keep.iter().chain(&args.filter.scheme).try_for_each(|id| check_id(&table, &name, id))?;
    for id in &args.filter.scheme {
        let is_superseded = table.superseded().any(|scheme| scheme.id() == *id);
        ensure!(
            is_superseded,
            "{id} is the winner of its shape, and only superseded schemes can be pruned"
        );
    }
    drop(table);
    let open = if args.dry_run { TableFile::for_dry_run } else { TableFile::open };
    let unwanted =
        |scheme: &Scheme| args.filter.allows(scheme) && !args.keep.contains(&scheme.id());
    let removed = open(&args.table)?.prune(unwanted)?;
    let verb = if args.dry_run { "would remove" } else { "removed" };
    for scheme in &removed {
        let (shape, id, spec) = (scheme.shape(), scheme.id(), Codec::from_scheme(scheme)?.spec());
        print(format_args!(
            "{shape}: {verb} {id}; its parity needs no table with the spec \"{spec}\"\n"
        ))?;
    }
    print(format_args!("{verb} {} from {name}\n", counted(removed.len(), "superseded scheme")))
}
