//! The arguments that say where a set's shards are.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use itertools::Itertools;

use super::arguments::stored_path;
use super::output::{counted, note};
use super::progress::bytes_bar;
use super::status::Ruined;
use crate::Table;
use crate::sets::{Depth, Entry, Group, Inventory, Scan};
use crate::shard::{Health, Set, Unlabelled};
use crate::shown::Show;

#[derive(clap::Args)]
pub(super) struct ShardArgs {
    /// Shards, or folders of them; they are known by their content, not their names
    #[arg(required = true, value_name = "PATH", value_parser = stored_path())]
    pub paths: Vec<PathBuf>,
    /// Of several sets, only the one whose id starts with these digits
    #[arg(long, value_name = "ID")]
    pub set: Option<String>,
}

impl ShardArgs {
    /// The one set that is meant, and the numbers of its entries. Subfolders count only if the
    /// named folders have too few shards.
    pub fn one(&self) -> Result<(Scan, Set<File>, Vec<usize>)> {
        let mut scan = Scan::new(&self.paths, Depth::Shallow);
        let is_there = |id: &String| scan.labels().any(|(_, label)| label.description.has_id(id));
        let mut chosen = match self.set.as_ref().is_none_or(is_there) {
            true => scan.choose(self.set.as_deref())?.cloned(),
            false => None,
        };
        let own = scan.labels().filter(|(_, label)| Some(&label.description) == chosen.as_ref());
        let count = own.map(|(_, label)| label.index).unique().count();
        if chosen.as_ref().is_none_or(|description| count < description.code.k.into()) {
            scan = Scan::new(&self.paths, Depth::Deep);
        }
        if chosen.is_none() {
            chosen = scan.choose(self.set.as_deref())?.cloned();
        }
        let description = chosen.ok_or_else(|| self.nothing_in(&scan))?;
        note_suspects(&scan);
        let others = scan.labels().filter(|(_, label)| label.description != description).count();
        if others > 0 && self.set.is_none() {
            let id = description.short_id();
            note(format_args!("note: using set {id}, and skipping {others} of other sets' shards"));
        }
        let sources = scan.sources(&description);
        let set = scan.open(&description, &sources)?;
        Ok((scan, set, sources))
    }

    /// Every set, in subfolders too.
    pub fn all(&self) -> Result<(Scan, Inventory)> {
        let scan = Scan::new(&self.paths, Depth::Deep);
        let inventory = Inventory::of(&scan.entries, self.set.as_deref());
        if inventory.sets.is_empty() && inventory.ruins.len() < 2 {
            scan.choose(self.set.as_deref())?;
            return Err(self.nothing_in(&scan));
        }
        note_suspects(&scan);
        note_leftovers(&scan.entries, &inventory);
        Ok((scan, inventory))
    }

    fn nothing_in(&self, scan: &Scan) -> anyhow::Error {
        unreadable(&scan.entries, self.paths.iter().map(|path| path.shown()).join(", "))
    }
}

/// The option of the commands that rebuild.
#[derive(clap::Args)]
pub(super) struct ScheduleArgs {
    /// Rebuild by the schedules that `caco search --decode-up-to` stored in this table
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
}

impl ScheduleArgs {
    pub fn load(&self) -> Result<Option<Table>> {
        Ok(self.table.as_ref().map(Table::load).transpose()?)
    }
}

/// Shards describe their own matrix, so a table with another is no error.
pub(super) fn follow(set: &mut Set<File>, table: Option<&Table>) -> Result<()> {
    if table.map(|table| set.follow(table)).transpose()? == Some(false) {
        note(format_args!(
            "note: the table has no scheme with the matrix of this {}, so it is not used",
            set.codec()
        ));
    }
    Ok(())
}

/// Why there is no shard among `entries`, which are in `place`.
pub(super) fn unreadable<'a>(
    entries: impl IntoIterator<Item = &'a Entry>,
    place: String,
) -> anyhow::Error {
    let suspects = entries.into_iter().filter_map(|entry| Some((entry, entry.suspicion()?)));
    let most_telling = suspects.min_by_key(|(entry, why)| match why {
        Unlabelled::Newer(_) => 0,
        Unlabelled::Foreign if entry.stem().is_some() => 1,
        _ => 2,
    });
    match most_telling {
        Some((entry, Unlabelled::Foreign)) if entry.stem().is_some() => Ruined(place).into(),
        Some((entry, why)) => anyhow!("{}: {why}", entry.path.shown()),
        None => anyhow!("there is no shard in {place}"),
    }
}

fn note_suspects(scan: &Scan) {
    for (entry, why) in scan.entries.iter().filter_map(|entry| Some((entry, entry.suspicion()?))) {
        note(format_args!("note: skipping {}: {why}", entry.path.shown()));
    }
}

pub(super) fn note_leftovers(entries: &[Entry], inventory: &Inventory) {
    for Group { description, sources, .. } in &inventory.leftovers {
        let (count, path) = (counted(sources.len(), "shard"), entries[sources[0]].path.shown());
        note(format_args!(
            "note: skipping {count} left over from set {}, such as {path}",
            description.short_id()
        ));
    }
}

/// Opens and verifies `group`. Other files with its content count only if its own are not enough,
/// and only for their blocks.
pub(super) fn examine(
    scan: &Scan,
    group: &Group,
    table: Option<&Table>,
) -> Result<(Set<File>, Health)> {
    let verified = |sources: &[usize]| -> Result<(Set<File>, Health)> {
        let mut set = scan.open(&group.description, sources)?;
        follow(&mut set, table)?;
        let bar = bytes_bar("verifying", Some(set.file_len()));
        let mut health = set.verify_with(|bytes| bar.inc(bytes))?;
        health.findings.retain(|file| group.sources.contains(&file.source));
        Ok((set, health))
    };
    match verified(&group.sources)? {
        (_, health) if health.margin().is_none() && group.donors.len() > group.sources.len() => {
            verified(&group.donors)
        }
        own => Ok(own),
    }
}
