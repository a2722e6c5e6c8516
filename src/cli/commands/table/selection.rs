//! The options that select a table, and schemes in it.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use itertools::Itertools;

use crate::cli::arguments::{Numbers, numbers, scheme_id, stored_path};
use crate::shown::Show;
use crate::table::{Goal, Scheme, Table, edition_2_table};

#[derive(clap::Args)]
pub(super) struct Filter {
    /// Only these numbers of data shards: a number, a range (4-13) or a list (4,6,10)
    #[arg(short, value_parser = numbers)]
    k: Option<Numbers>,
    /// Only these numbers of parity shards
    #[arg(short, value_parser = numbers)]
    m: Option<Numbers>,
    /// Only these word sizes
    #[arg(short, value_parser = numbers)]
    w: Option<Numbers>,
    /// Only the schemes with these ids, even if they are superseded
    #[arg(long, value_name = "ID,...", value_delimiter = ',', value_parser = scheme_id)]
    pub scheme: Vec<String>,
}

impl Filter {
    /// Whether no option selects anything.
    pub fn is_open(&self) -> bool {
        [&self.k, &self.m, &self.w].iter().all(|only| only.is_none()) && self.scheme.is_empty()
    }

    pub fn allows(&self, scheme: &Scheme) -> bool {
        let allows =
            |only: &Option<Numbers>, value| only.as_ref().is_none_or(|it| it.0.contains(&value));
        allows(&self.k, scheme.k())
            && allows(&self.m, scheme.m())
            && allows(&self.w, scheme.w())
            && (self.scheme.is_empty() || self.scheme.contains(&scheme.id()))
    }
}

#[derive(clap::Args)]
pub(super) struct Selection {
    /// The table [default: the one built into caco]
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
    /// The built-in table of records, which has the shortest schemes known
    #[arg(long, conflicts_with = "table")]
    records: bool,
    /// The built-in table of this edition; that of 2 has only the schemes that differ from 1's
    #[arg(long, value_name = "N", conflicts_with_all = ["table", "records"])]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=2))]
    edition: Option<u8>,
    /// The superseded schemes too, each after the winner of its shape
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    filter: Filter,
}

/// Refuses an `id` that `table`, which the user knows as `name`, does not have.
pub(super) fn check_id(table: &Table, name: &impl Display, id: &str) -> Result<()> {
    ensure!(
        table.by_id(id).is_some(),
        "{name} has no scheme {id}; `caco table list --all` shows the ids"
    );
    Ok(())
}

/// A scheme, with what its table knows of it.
pub(super) struct Selected<'a> {
    pub scheme: &'a Scheme,
    pub goal: Goal,
    pub is_superseded: bool,
}

impl Selection {
    pub fn table(&self) -> Result<Cow<'static, Table>> {
        Ok(match &self.table {
            Some(path) => Cow::Owned(Table::load(path)?),
            None if self.edition == Some(2) => Cow::Owned(edition_2_table()),
            None => Cow::Borrowed(if self.records { Table::records() } else { Table::shipped() }),
        })
    }

    pub fn table_name(&self) -> String {
        match &self.table {
            Some(path) => path.shown().to_string(),
            None if self.records => "the table of records".into(),
            None if self.edition == Some(2) => "the table of edition 2".into(),
            None => "the shipped table".into(),
        }
    }

    /// The schemes of `table` that are asked for.
    pub fn schemes<'a>(&self, table: &'a Table) -> Result<Vec<Selected<'a>>> {
        let (ids, name) = (&self.filter.scheme, self.table_name());
        match ids.iter().try_for_each(|id| check_id(table, &name, id)) {
            Err(error) if self.table.is_none() => {
                bail!("{error}; --records and --edition choose among the built-in tables")
            }
            outcome => outcome?,
        }
        let most = if self.all || !ids.is_empty() { usize::MAX } else { 1 };
        let all = table.entries().flat_map(|entry| {
            let selected =
                |(at, scheme)| Selected { scheme, goal: entry.goal, is_superseded: at > 0 };
            entry.schemes().enumerate().take(most).map(selected)
        });
        let schemes = all.filter(|it| self.filter.allows(it.scheme)).collect_vec();
        ensure!(
            !schemes.is_empty() || self.filter.is_open(),
            "{name} has no such scheme; `caco table list` shows those that it has, and `caco search` finds more"
        );
        Ok(schemes)
    }
}
