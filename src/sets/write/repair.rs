//! Repairing one set whose disks are all on this machine.

use indicatif::ProgressBar;
use itertools::Itertools;

use super::placement::Placement;
use super::restore::{Restoration, Restored, ShardRights};
use crate::atomic::{Holder, with_writeback};
use crate::sets::group::{Inventory, StoredSet};
use crate::sets::read::{Reader, Snapshot, Verification};
use crate::{Error, Result};

/// Rewrites the damaged and missing shards of `set`, and spreads it over its disks. A shard that
/// cannot be written does not stop the others, and is listed in the result.
pub(crate) fn repair(reader: &Reader<'_>, set: &StoredSet, bar: &ProgressBar) -> Result<Restored> {
    let Inventory { scan, .. } = reader.inventory;
    let examined = reader.examine(set, bar).and_then(|it| it.1.health.check().map(|()| it));
    let (mut opened, verified) =
        examined.or_else(|error| reader.check_unchanged(set).and(Err(error)))?;
    if verified.is_safe() && set.backups.is_empty() {
        return Ok(Restored { warnings: verified.warnings, ..Restored::default() });
    }
    let (mut snapshot, holder) = (Snapshot::of(set, scan), Holder::new());
    let (mut placement, mut restored) =
        (Placement::new(reader.inventory, set, &verified), Restored::default());
    let model = model(reader, set, &verified);
    // Each round writes a shard or rules out a path, so only a bug could reach this limit.
    for _ in 0..4 * set.content.n() * set.disks.len() {
        let Some(targets) = placement.next_round() else { break };
        let restoration = Restoration::start(targets, model);
        let len = opened.shard_len() * restoration.files().count() as u64;
        bar.inc_length(len);
        let outputs = restoration.outputs().into_iter();
        let mut outputs = outputs.map(|(index, file)| (index, bar.wrap_write(file))).collect_vec();
        if !outputs.is_empty() {
            restored.bytes_transferred +=
                with_writeback(restoration.files(), Some(len), || opened.repair(&mut outputs))?;
        }
        drop(outputs);
        placement.record(restoration.commit((&mut snapshot, holder), &mut restored)?);
    }
    let spread = placement.conclude(&mut restored);
    if restored.left.is_empty() {
        if spread.is_unbalanced() {
            return Err(Error::parameters("its shards could not be spread evenly over its disks"));
        }
        restored.remove_backups((&mut snapshot, holder), (scan, &set.backups))?;
    }
    Ok(restored)
}

/// The rights for new shards: those that most of the sound members have, since whatever damaged a
/// file may have changed its rights too. A set with no members takes the rights of the files that
/// lend it blocks.
fn model(reader: &Reader<'_>, set: &StoredSet, verified: &Verification) -> ShardRights {
    let members = verified.health.findings.iter().max_set_by_key(|file| file.is_sound);
    let members = members.iter().map(|file| file.source).collect_vec();
    let files = if members.is_empty() { reader.inventory.lenders(&set.content) } else { &members };
    let models =
        files.iter().map(|&number| ShardRights::of(&reader.inventory.scan.entries[number]));
    ShardRights::commonest(&models.collect_vec())
}
