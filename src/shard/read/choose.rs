//! Which set is meant, when shards of several are at hand.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::error::first_lines;
use crate::shard::format::{Description, SetId};
use crate::{Error, Result};

struct SetTally<'a> {
    description: &'a Description,
    indices: BTreeSet<usize>,
    /// Where one of its shards is.
    example: usize,
}

/// The set with the most shards, unless another has as many or has enough to be decoded too.
/// Each label is a number that `name` turns into words, an index and a description. With `id`, only the sets whose ids
/// start with those digits count. `None` if there is no label at all.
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
