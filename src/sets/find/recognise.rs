//! Labelling the shards that have no description left at either end.

use std::collections::HashMap;

use itertools::Itertools;

use super::entry::{Contents, ScannedFile};
use super::scan::Scan;
use crate::shard::{Description, Geometry, Unlabelled, label_by_description, label_by_sibling};

/// The most sets that a file with no description is tried against.
const MAX_SIBLINGS: usize = 8;

impl Scan {
    /// Labels the files that have no description at either end. Each is first tried against the
    /// other files' descriptions, and then searched for a description further inside.
    pub(super) fn recognise(&mut self) {
        self.label_from_siblings();
        let mut has_new_labels = false;
        for entry in
            self.entries.iter_mut().filter(|entry| lacks_label(entry) && entry.is_expected_shard())
        {
            if let Some(label) =
                entry.open().ok().and_then(|mut file| label_by_description(&mut file))
            {
                (entry.labels, has_new_labels) = (self.contents.intern(vec![label]), true);
            }
        }
        if has_new_labels {
            self.label_from_siblings();
        }
    }

    /// Tries each unlabelled file against the sets that it most likely belongs to: those with its
    /// name at its own place, then those with its name elsewhere, and then all sets if they are
    /// few.
    fn label_from_siblings(&mut self) {
        let unlabelled = self.entries.iter().positions(lacks_label).collect_vec();
        if unlabelled.is_empty() {
            return;
        }
        let (mut all, mut by_stem, mut by_place) = (Vec::new(), HashMap::new(), HashMap::new());
        for entry in &self.entries {
            let stem = entry.shard_name().map(|name| name.stem);
            for label in entry.labels() {
                let of_stem = by_stem.entry(stem).or_default();
                let at_place = by_place.entry((&entry.folder.within, stem)).or_default();
                for known in [&mut all, of_stem, at_place] {
                    if known.len() <= MAX_SIBLINGS && !known.contains(&&label.content) {
                        known.push(&label.content);
                    }
                }
            }
        }
        let siblings = |&number: &usize| {
            let entry = &self.entries[number];
            let stem = entry.shard_name().map(|name| name.stem);
            let named = [by_place.get(&(&entry.folder.within, stem)), by_stem.get(&stem)];
            let named = named.into_iter().flatten().flatten().filter(|_| stem.is_some());
            let others = all.iter().filter(|_| all.len() <= MAX_SIBLINGS);
            named.chain(others).unique().take(MAX_SIBLINGS).map(|&it| it.clone()).collect_vec()
        };
        let siblings = unlabelled.iter().map(siblings).collect_vec();
        for (number, contents) in unlabelled.into_iter().zip(siblings) {
            contents.iter().any(|it| label_as(&mut self.entries[number], it, &mut self.contents));
        }
    }

    /// Tries the unlabelled files against a `description` that another rank has found. Returns the
    /// numbers of the entries that prove to be its shards.
    #[cfg(feature = "mpi")]
    pub fn label_from(&mut self, description: &Description) -> Vec<usize> {
        let is_new = |entry: &mut ScannedFile| {
            (lacks_label(entry) || (entry.has_only_inner_labels() && !entry.labels().is_empty()))
                && entry.labels().iter().all(|label| *label.content != *description)
                && label_as(entry, description, &mut self.contents)
                && !entry.only_lends()
        };
        self.entries.iter_mut().positions(is_new).collect()
    }
}

/// Whether `entry` is a file whose ends hold no description, or could not be read.
fn lacks_label(entry: &ScannedFile) -> bool {
    matches!(entry.labels, Err(Unlabelled::Foreign | Unlabelled::Newer(_)))
        || entry.read_error().is_some()
}

/// Labels `entry` as a shard of the set that has `description`, if it is one. Returns whether it
/// is.
fn label_as(entry: &mut ScannedFile, description: &Description, contents: &mut Contents) -> bool {
    let label = entry.open().ok().and_then(|mut file| {
        let geometry = Geometry::of(description).ok()?;
        label_by_sibling(&mut file, (&geometry, description), entry.is_expected_shard())
    });
    label.map(|label| entry.labels = contents.intern(vec![label])).is_some()
}
