//! Choosing the set that is meant, when the files hold shards of several.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::error::first_lines;
use crate::shard::format::{Description, SetId};
use crate::{Error, Result};

/// The shards that have been found of one set.
struct SetTally<'a> {
    description: &'a Description,
    indices: BTreeSet<usize>,
    /// The number of one file that holds such a shard, for messages.
    example: usize,
}

/// Picks the set with the most shards. Returns `None` if there are no `labels`.
///
/// Each label is a file's number, a shard index and a description, and `name` turns a file's number
/// into words. With `id`, only the sets whose ids start with those digits count. It is an error if
/// none does, or if another set has as many shards, or enough to be decoded too.
pub(crate) fn choose<'a>(
    labels: impl IntoIterator<Item = (usize, usize, &'a Description)>,
    id: Option<&str>,
    name: impl Fn(usize) -> String,
) -> Result<Option<&'a Description>> {
    let mut sets: BTreeMap<SetId, SetTally<'a>> = BTreeMap::new();
    for (example, index, description) in labels {
        let new = SetTally { description, indices: BTreeSet::new(), example };
        sets.entry(description.set_id()).or_insert(new).indices.insert(index);
    }
    let sets = sets.into_values().sorted_by_key(|set| Reverse(set.indices.len())).collect_vec();
    let line = |SetTally { description, indices, example }: &SetTally<'_>| {
        let (k, m, len) = (description.code.k, description.code.m, description.file_len);
        let (id, count, example) = (description.short_id(), indices.len(), name(*example));
        format!("{id}: {len} bytes in {k}+{m} shards; {count} here, such as {example}")
    };
    let is_named = |set: &&SetTally<'_>| id.is_none_or(|id| set.description.has_id(id));
    let named = sets.iter().filter(is_named).collect_vec();
    let Some((best, others)) = named.split_first() else {
        let Some(id) = id.filter(|_| !sets.is_empty()) else { return Ok(None) };
        let lines = first_lines(&sets.iter().map(line).collect_vec());
        return Err(Error::not_a_shard(format!("there is no set {id} here, only:\n  {lines}")));
    };
    let rivals = |other: &&SetTally<'_>| {
        other.indices.len() >= best.indices.len().min(other.description.code.k.into())
    };
    if others.iter().any(rivals) {
        return Err(Error::SeveralSets { sets: named.into_iter().map(line).collect() });
    }
    Ok(Some(best.description))
}
