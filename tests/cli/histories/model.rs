//! What may be true of the sets on the disks. The model reads files, and never runs a command.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::support::noise;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Code {
    pub k: usize,
    pub m: usize,
}

impl Code {
    pub fn n(self) -> usize {
        self.k + self.m
    }

    pub fn options(self) -> String {
        format!("-k {} -m {}", self.k, self.m)
    }

    /// How many of `disks` a set can lose, when its shards are spread as evenly as they can be.
    pub fn allowed_loss(self, disks: usize) -> usize {
        let most_shards_on = |lost: usize| (0..self.n()).filter(|i| i % disks < lost).count();
        (1..disks).take_while(|&lost| most_shards_on(lost) <= self.m).count()
    }
}

/// A content and the code that it is stored with. Twins are places with one version.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Version {
    pub number: usize,
    pub code: Code,
}

impl Version {
    pub fn content(self) -> Vec<u8> {
        noise(3000 + 37 * self.number, self.number as u8)
    }
}

/// What the bytes of a file are known to be.
#[derive(Clone, Copy, PartialEq)]
pub struct Identity {
    pub version: Version,
    pub index: usize,
    pub is_sound: bool,
}

/// A file with the name of one of a place's shards.
#[derive(Clone, PartialEq)]
pub struct Shard {
    pub disk: usize,
    pub path: String,
    pub is_previous: bool,
    pub identity: Option<Identity>,
}

impl Shard {
    pub fn sound_index(&self, version: Version) -> Option<usize> {
        self.identity.filter(|it| it.version == version && it.is_sound).map(|it| it.index)
    }
}

#[derive(Default)]
pub struct Set {
    /// The versions that may be current. Any other is wrong or superseded.
    pub versions: Vec<Version>,
    /// An encode was killed here, and no command has tidied up since.
    pub is_interrupted: bool,
    /// The set was harmed while it was interrupted, so that CaCo may be unable to tell its version.
    pub is_confused: bool,
}

pub struct Model {
    pub root: PathBuf,
    pub disks: usize,
    /// The sets by their places, such as `a/f`.
    pub sets: BTreeMap<String, Set>,
    pub identities: HashMap<Vec<u8>, Identity>,
}

/// The names in `folder`, which may be gone.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().into_string().unwrap()).sorted().collect()
}

/// The folder of `place` on `disk`, and its name.
pub fn locate(disk: usize, place: &str) -> (String, &str) {
    match place.rsplit_once('/') {
        Some((folder, name)) => (format!("d{disk}/{folder}"), name),
        None => (format!("d{disk}"), place),
    }
}

impl Model {
    pub fn places(&self) -> Vec<String> {
        self.sets.keys().cloned().collect()
    }

    pub fn settle(&mut self, place: &str, version: Version) {
        self.sets.insert(place.into(), Set { versions: vec![version], ..Set::default() });
    }

    /// Notes that an encode of `version` was killed at any point.
    pub fn interrupt(&mut self, place: &str, version: Version) {
        let set = self.sets.entry(place.into()).or_default();
        set.versions.push(version);
        set.is_interrupted = true;
    }

    pub fn shards(&self, place: &str) -> Vec<Shard> {
        let mut shards = Vec::new();
        for disk in 0..self.disks {
            let (folder, stem) = locate(disk, place);
            for name in names_in(&self.root.join(&folder)) {
                let is_previous = name.contains(".previous");
                if name.starts_with(&format!("{stem}.")) && (is_previous || name.ends_with(".caco"))
                {
                    let path = format!("{folder}/{name}");
                    let identity = self.identities.get(&fs::read(self.root.join(&path)).unwrap());
                    shards.push(Shard { disk, path, is_previous, identity: identity.copied() });
                }
            }
        }
        shards
    }

    /// The sound shards of `version` that lie under their proper names, without the `lost` disks.
    pub fn indices(&self, place: &str, version: Version, lost: &[usize]) -> BTreeSet<usize> {
        let counts = |shard: &Shard| !shard.is_previous && !lost.contains(&shard.disk);
        self.shards(place)
            .into_iter()
            .filter(counts)
            .flat_map(|it| it.sound_index(version))
            .collect()
    }

    pub fn whole_version(&self, place: &str) -> Option<Version> {
        let is_whole = |it: &Version| self.indices(place, *it, &[]).len() == it.code.n();
        self.sets[place].versions.iter().copied().find(is_whole)
    }

    pub fn has_vanished(&self, place: &str) -> bool {
        self.sets[place].versions.iter().all(|&it| self.indices(place, it, &[]).is_empty())
    }

    /// Whether the set's own shards are enough to decode it.
    pub fn is_readable(&self, place: &str) -> bool {
        let (set, shards) = (&self.sets[place], self.shards(place));
        let is_enough = |&version: &Version| {
            let usable = shards.iter().filter(|shard| set.is_interrupted || !shard.is_previous);
            usable.flat_map(|shard| shard.sound_index(version)).unique().count() >= version.code.k
        };
        !set.is_confused && set.versions.iter().any(is_enough)
    }

    pub fn all_are_readable(&self) -> bool {
        self.sets.keys().all(|place| self.is_readable(place))
    }

    fn twins<'a>(&'a self, place: &'a str, of: Version) -> impl Iterator<Item = &'a String> {
        let is_twin = move |other: &&String| self.sets[*other].versions.contains(&of);
        self.sets.keys().filter(move |other| *other != place).filter(is_twin)
    }

    /// Twins that have no index in common look like one set, some of whose shards were moved.
    pub fn may_pass_for_moved(&self, place: &str) -> bool {
        self.sets[place].versions.iter().any(|&version| {
            let own = self.indices(place, version, &[]);
            let mut others = self.twins(place, version).map(|it| self.indices(it, version, &[]));
            !own.is_empty() && others.any(|other| !other.is_empty() && other.is_disjoint(&own))
        })
    }

    /// Whether `repair` has to succeed with this set, if need be with the blocks of its twins.
    pub fn is_repairable(&self, place: &str) -> bool {
        let (set, version) = (&self.sets[place], self.sets[place].versions[0]);
        let can_borrow = || {
            let lenders = self.twins(place, version).filter(|it| !self.sets[*it].is_interrupted);
            let mut indices = self.indices(place, version, &[]);
            indices.extend(lenders.flat_map(|lender| self.indices(lender, version, &[])));
            !set.is_interrupted && !self.has_vanished(place) && indices.len() >= version.code.k
        };
        !self.may_pass_for_moved(place) && (self.is_readable(place) || can_borrow())
    }

    fn disks_of(&self, place: &str) -> BTreeSet<usize> {
        let is_current = |it: Identity| self.sets[place].versions.contains(&it.version);
        let shards = self.shards(place).into_iter();
        shards.filter(|shard| shard.identity.is_some_and(is_current)).map(|it| it.disk).collect()
    }

    /// Whether one disk holds all the shards of a set, which it then keeps.
    pub fn is_on_one_disk(&self, place: &str) -> bool {
        let shards = self.shards(place);
        let indices = shards.iter().filter_map(|shard| Some((shard.disk, shard.identity?.index)));
        let most = indices.unique().counts_by(|(disk, _)| disk).into_values().max().unwrap_or(0);
        self.sets[place].versions.iter().any(|version| most >= version.code.n())
    }

    /// How many disks the set's collection has. Empty disks count if there is no other collection.
    pub fn collection_size(&self, place: &str) -> usize {
        let groups = self.sets.keys().map(|place| self.disks_of(place)).collect_vec();
        let mut own = self.disks_of(place);
        while let Some(group) =
            groups.iter().find(|it| !it.is_disjoint(&own) && !it.is_subset(&own))
        {
            own.extend(group);
        }
        if groups.iter().all(|group| group.is_subset(&own)) { self.disks } else { own.len() }
    }

    /// The disks that hold a copy of a tree's manifest.
    pub fn manifest_copies(&self) -> usize {
        let has_copy = |disk: &usize| {
            let names = names_in(&self.root.join(format!("d{disk}")));
            names.iter().any(|name| name.starts_with(".caco-manifest") && name.ends_with(".caco"))
        };
        (0..self.disks).filter(has_copy).count()
    }
}

#[test]
fn the_allowed_losses_are_those_of_the_manual() {
    assert_eq!([2, 3, 6].map(|disks| Code { k: 4, m: 2 }.allowed_loss(disks)), [0, 1, 2]);
}
