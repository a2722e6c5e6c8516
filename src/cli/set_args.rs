//! Finding the sets that a command's arguments name, and explaining why any are missing.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use itertools::Itertools;

use super::arguments::stored_path;
use super::output::{Notes, counted, note};
use super::status::TotalLoss;
use crate::error::first_lines;
use crate::sets::{Depth, Evidence, Inventory, LostSet, Reader, Scan, ScannedFile, StoredSet};
use crate::shard::Unlabelled;
use crate::shown::Show;
use crate::{Codec, Table};

#[derive(clap::Args)]
pub(super) struct SetArgs {
    /// Shards, or folders of them; each folder counts as a disk
    #[arg(required = true, value_name = "PATH", value_parser = stored_path())]
    pub paths: Vec<PathBuf>,
    /// Work only on the set whose id starts with these digits
    #[arg(long, value_name = "ID")]
    pub set: Option<String>,
}

impl SetArgs {
    pub fn inventory(&self, depth: Depth) -> Result<Inventory> {
        Ok(Inventory::of(Scan::new(&self.paths, depth), self.set.as_deref())?)
    }

    /// Finds the one set to decode. Returns the inventory and that set's number. Subfolders are
    /// scanned only if the named folders have too few shards.
    pub fn one(&self) -> Result<(Inventory, usize)> {
        let id = self.set.as_deref();
        let mut inventory = self.inventory(Depth::Shallow)?;
        let choose = |inventory: &Inventory| match inventory.choose(id) {
            Err(error) if !inventory.trees.is_empty() => {
                Err(anyhow!(error).context("this is a tree, and --tree restores all of it"))
            }
            other => Ok(other?),
        };
        // The shards in a tree's top folder are only a few of its files.
        let needs_subfolders = inventory.sets.is_empty() || !inventory.trees.is_empty();
        let mut chosen = if needs_subfolders { None } else { choose(&inventory)? };
        if !chosen.is_some_and(|number| inventory.sets[number].has_enough()) {
            let content = chosen.map(|number| inventory.sets[number].content.set_id());
            inventory = self.inventory(Depth::Deep)?;
            let same = inventory.sets.iter().position(|set| Some(set.content.set_id()) == content);
            chosen = if same.is_some() { same } else { choose(&inventory)? };
        }
        let chosen = chosen.ok_or_else(|| self.why_no_set(&inventory))?;
        let mut notes = note_skipped(&inventory, false);
        let content = &inventory.sets[chosen].content;
        let others =
            inventory.sets.iter().filter(|set| set.content != *content && !set.is_manifest());
        let others: usize = others.map(|set| set.members.len()).sum();
        if others > 0 {
            let (id, name) = (content.short_id(), inventory.sets[chosen].name(&inventory.scan));
            notes.add(format_args!(
                "using set {id}, {}, and skipping {others} of other sets' shards",
                name.shown()
            ));
        }
        Ok((inventory, chosen))
    }

    /// Finds every set, in subfolders too. Fails if there is nothing to report on.
    pub fn all(&self, is_verbose: bool) -> Result<Inventory> {
        let inventory = self.inventory(Depth::Deep)?;
        inventory.scan.check_disks_are_apart()?;
        if inventory.sets.is_empty() && inventory.lost.len() < 2 {
            inventory.choose(self.set.as_deref())?;
            return Err(self.why_no_set(&inventory));
        }
        note_skipped(&inventory, is_verbose);
        Ok(inventory)
    }

    /// The error that says why the paths have no set to work on.
    fn why_no_set(&self, Inventory { scan, lost, leftovers, .. }: &Inventory) -> anyhow::Error {
        if let Some(error) = unread(scan) {
            return error;
        }
        if let Some(lost) = lost.first() {
            return why_lost(lost, scan);
        }
        let place = self.paths.iter().map(Show::shown).join(", ");
        if let Some(leftover) = leftovers.first() {
            let id = leftover.content.short_id();
            return anyhow!("{place} has only shards that were moved aside; --set {id} uses them");
        }
        let absent = scan.absent.first().map(|path| anyhow!("{} is not there", path.shown()));
        why_no_shard(&scan.entries, &place)
            .or(absent)
            .unwrap_or_else(|| anyhow!("there is no shard in {place}"))
    }
}

/// The option of the commands that rebuild.
#[derive(clap::Args)]
pub(super) struct ScheduleTableArg {
    /// Rebuild by the schedules that `caco search --decode-up-to` stored in this table
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
}

impl ScheduleTableArg {
    pub fn load(&self) -> Result<Option<Table>> {
        Ok(self.table.as_ref().map(Table::load).transpose()?)
    }
}

/// Prints a note if the user's table does not have the matrix of `codec`. That is no error, because
/// shards describe their own matrix.
pub(super) fn note_unused_table(reader: &Reader<'_>, codec: &Codec) {
    if reader.codecs.lacks_scheme(codec) {
        note(format_args!(
            "note: the table has no scheme with the matrix of this {codec}, so it is not used"
        ));
    }
}

/// An error that names the files and folders that could not be read, if there are any.
pub(super) fn unread(scan: &Scan) -> Option<anyhow::Error> {
    let lines =
        scan.unreadable().map(|(path, cause)| format!("cannot read {}: {cause}", path.shown()));
    let lines = lines.collect_vec();
    (!lines.is_empty()).then(|| anyhow!(first_lines(&lines)))
}

/// The error for a set of which no shard is left.
pub(super) fn why_lost(lost: &LostSet, scan: &Scan) -> anyhow::Error {
    match &lost.evidence {
        Evidence::Names(files) => {
            let place = scan.entries[files[0]].folder.path.shown().to_string();
            let entries = files.iter().map(|&number| &scan.entries[number]);
            why_no_shard(entries, &place).unwrap_or_else(|| no_description(&place))
        }
        Evidence::Manifest { is_finished: true, .. } => {
            TotalLoss("the manifest lists this file, but no disk has a shard of it".into()).into()
        }
        Evidence::Manifest { is_finished: false, .. } => {
            anyhow!("no disk has a shard of this file; the unfinished encode may have removed it")
        }
        Evidence::EarlierVersion(id) => TotalLoss(format!(
            "only the shards of an earlier version are left; --set {id} uses those"
        ))
        .into(),
    }
}

/// The error for a set that is not the version which the manifest of its finished tree lists.
pub(super) fn other_version(set: &StoredSet, inventory: &Inventory) -> Option<anyhow::Error> {
    let tree = &inventory.trees[set.membership.as_ref()?.tree];
    (set.is_other_version() && tree.manifest.header.is_finished).then(|| {
        anyhow!(
            "this is another version of the file than the manifest lists; encode the tree again"
        )
    })
}

/// An error for each tree whose `encode` has not finished.
pub(super) fn unfinished(inventory: &Inventory) -> impl Iterator<Item = anyhow::Error> {
    inventory.trees.iter().filter(|tree| !tree.manifest.header.is_finished).map(|tree| {
        anyhow!(
            "an encode into {} has not finished, so files may be missing or out of date; run it again",
            tree.name.shown()
        )
    })
}

/// The error that says why none of `entries`, which are in `place`, is a shard. Returns `None` if
/// none of them looks like one.
fn why_no_shard<'a>(
    entries: impl IntoIterator<Item = &'a ScannedFile>,
    place: &str,
) -> Option<anyhow::Error> {
    let suspects = entries.into_iter().filter_map(|entry| Some((entry, entry.why_not_a_shard()?)));
    let most_telling = suspects.min_by_key(|(entry, why)| match why {
        Unlabelled::Newer(_) => 0,
        Unlabelled::Foreign if entry.shard_name().is_some() => 1,
        _ => 2,
    });
    Some(match most_telling? {
        (entry, Unlabelled::Foreign) if entry.shard_name().is_some() => no_description(place),
        (entry, why) => anyhow!("{}: {why}", entry.path().shown()),
    })
}

fn no_description(place: &str) -> anyhow::Error {
    TotalLoss(format!("no shard in {place} has a sound description")).into()
}

/// Prints a note for each file that looks like a shard but is in no set, and each named file that
/// is absent. Returns the notes, so that any more count towards the same limit.
pub(super) fn note_skipped(
    Inventory { scan, leftovers, .. }: &Inventory,
    is_verbose: bool,
) -> Notes {
    let mut notes = Notes::new("note", is_verbose);
    for entry in scan.entries.iter().filter(|entry| entry.read_error().is_none()) {
        if let Some(why) = entry.why_not_a_shard() {
            notes.add(format_args!("skipping {}: {why}", entry.path().shown()));
        }
    }
    let is_disk = |path: &PathBuf| scan.disks.iter().any(|disk| disk.path == *path);
    for path in scan.absent.iter().filter(|path| !is_disk(path)) {
        notes.add(format_args!("{} is not there", path.shown()));
    }
    for leftover in leftovers {
        let (count, id) = (counted(leftover.files().count(), "shard"), leftover.content.short_id());
        let path =
            leftover.files().next().map(|number| scan.entries[number].path()).unwrap_or_default();
        notes.add(format_args!(
            "skipping {count} left over from set {id}, such as {}",
            path.shown()
        ));
    }
    notes
}
