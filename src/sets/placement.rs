//! Where repaired shards go. Only the user's paths and the names of the files there decide that.
//!
//! A repair goes in rounds, so that a shard which cannot be written is tried somewhere else.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::entry::{Entry, Origin};
use super::exposure::{Exposure, device};
use super::folders::{Folder, Tenancy};
use super::inventory::Group;
use super::names::{REPAIRED, Stem};
use super::restore::{Model, Restored, Target};
use super::scan::Scan;
use crate::atomic::{exists, folder_of, real, unused_name};
use crate::shard::Health;
use crate::shown::Show;
use crate::{Codec, Result};

/// What holds across the sets of one run.
pub(crate) struct Site<'a> {
    tenancy: Tenancy<'a>,
    /// By real path, the set that has a shard there.
    claims: HashMap<PathBuf, &'a Group>,
    by_real: HashMap<&'a Path, &'a Entry>,
    by_name: HashMap<(Stem, usize), Vec<&'a Entry>>,
}

impl<'a> Site<'a> {
    pub fn new(scan: &'a Scan, sets: &'a [Group]) -> Self {
        let (entries, tenancy) = (&scan.entries, Tenancy::new(scan, sets));
        let claims = tenancy.sets.iter().flat_map(|set| {
            set.sources.iter().map(move |&source| (entries[source].real.clone(), set))
        });
        let named = entries.iter().filter_map(|entry| Some((Stem::of_shard(&entry.path)?, entry)));
        Self {
            claims: claims.collect(),
            by_real: entries.iter().map(|entry| (entry.real.as_path(), entry)).collect(),
            by_name: named.into_group_map(),
            tenancy,
        }
    }
}

/// A file of the set, as it was found or has been written.
struct Held<'a> {
    index: usize,
    real: PathBuf,
    /// Its entry, while it is damaged.
    damaged: Option<&'a Entry>,
}

pub(crate) struct Placement<'a, 'b> {
    site: &'b mut Site<'a>,
    set: &'a Group,
    stem: Stem,
    folders: Vec<Folder>,
    share: usize,
    /// How far each shard's folder is from its index, if the folders were named in that order.
    offset: Option<usize>,
    files: Vec<Held<'a>>,
    /// The index and the real path of each attempt that failed, and why.
    failures: Vec<(usize, PathBuf, String)>,
    /// Those of this round.
    targets: Vec<Target>,
    pub model: Model,
}

impl<'a, 'b> Placement<'a, 'b> {
    pub fn new(site: &'b mut Site<'a>, set: &'a Group, health: &Health) -> Self {
        let entries = &site.tenancy.scan.entries;
        let (folders, share) = site.tenancy.folders(set);
        let files = health.findings.iter().map(|file| {
            let entry = &entries[file.source];
            Held {
                index: file.index,
                real: entry.real.clone(),
                damaged: (!file.is_sound).then_some(entry),
            }
        });
        let files = files.collect_vec();
        let offset = |file: &Held<'_>| {
            folders
                .iter()
                .position(|folder| folder.real == folder_of(&file.real))?
                .checked_sub(file.index)
        };
        // What damaged a file may have changed its rights too.
        let models = health.findings.iter().max_set_by_key(|file| file.is_sound);
        let models = models.iter().map(|file| Model::of(&entries[file.source])).collect_vec();
        Self {
            offset: files.iter().map(offset).all_equal_value().ok().flatten(),
            stem: set.stem.clone().unwrap_or_default(),
            model: Model::commonest(&models),
            failures: Vec::new(),
            targets: Vec::new(),
            site,
            set,
            folders,
            share,
            files,
        }
    }

    /// The files to write next. `None` once the set is whole, or nothing more can be done.
    pub fn next_round(&mut self) -> Option<Vec<Target>> {
        let damaged = self.files.iter().filter(|file| !self.has_failed(&file.real));
        self.targets =
            damaged.filter_map(|file| Some(Target::in_place(file.damaged?, file.index))).collect();
        // A shard that has a place of its own comes first, so that no other takes that.
        for is_its_own in [true, false] {
            for index in 0..self.set.description.n() {
                let is_homeless = !self.has_sound(index) && !self.is_under_way(index);
                let places = match (is_homeless, is_its_own) {
                    (false, _) => continue,
                    (true, true) => self.own_places(index),
                    (true, false) => self.free_places(index),
                };
                places.into_iter().any(|(path, base)| self.take(index, &path, base));
            }
        }
        Some(std::mem::take(&mut self.targets)).filter(|targets| !targets.is_empty())
    }

    pub fn record(&mut self, outcomes: Vec<(Target, Result<()>)>) {
        for (Target { index, path, .. }, outcome) in outcomes {
            let real = real(&path);
            match outcome {
                Ok(()) => {
                    self.files.retain(|file| file.real != real);
                    self.site.claims.insert(real.clone(), self.set);
                    self.files.push(Held { index, real, damaged: None });
                }
                Err(error) => self.failures.push((index, real, error.to_string())),
            }
        }
    }

    /// Adds to `restored` what is still wrong.
    pub fn conclude(&self, codec: &Codec, restored: &mut Restored) {
        for index in 0..codec.n() {
            let mut reasons =
                self.failures.iter().filter(|failure| failure.0 == index).map(|failure| &failure.2);
            if self.has_sound(index) {
                restored.warnings.extend(reasons.cloned());
            } else {
                let full = "every folder has its share of the shards already";
                let why = Some(reasons.join("; ")).filter(|why| !why.is_empty());
                restored.left.push((index, why.unwrap_or(full.into())));
            }
        }
        let margin = codec.tolerance().saturating_sub(restored.left.len());
        restored.warnings.extend(self.warnings(codec, margin));
    }

    /// About the folders and devices that hold too much of a set that can take `margin` losses.
    pub fn warnings(&self, codec: &Codec, margin: usize) -> Vec<String> {
        let files = self.files.iter().map(|file| (file.index, file.real.as_path())).collect();
        let is_meant = |folder: &&Folder| !folder.is_reserve && folder.strangers == 0;
        Exposure { codec, files, folders: self.folders.iter().filter(is_meant).count(), margin }
            .warnings()
    }

    fn has_sound(&self, index: usize) -> bool {
        self.files.iter().any(|file| file.index == index && file.damaged.is_none())
    }

    fn is_under_way(&self, index: usize) -> bool {
        self.targets.iter().any(|target| target.index == index)
    }

    fn has_failed(&self, real: &Path) -> bool {
        self.failures.iter().any(|failure| failure.1 == real)
    }

    /// By real folder, how many of the set's files are there or about to be.
    fn loads(&self) -> HashMap<PathBuf, usize> {
        let held = self.files.iter().map(|file| file.real.clone());
        let all = held.chain(self.targets.iter().map(|target| real(&target.path))).unique();
        all.counts_by(|path| folder_of(&path).to_owned())
    }

    fn has_room(&self, folder: &Path) -> bool {
        self.loads().get(folder).is_none_or(|&load| load < self.share)
    }

    fn place_in(&self, folder: &Folder, index: usize) -> (PathBuf, Option<PathBuf>) {
        (self.stem.path(&folder.path, index), Some(folder.base.clone()))
    }

    /// The paths that the user gave or that are there for shard `index`, and its folder by order.
    fn own_places(&self, index: usize) -> Vec<(PathBuf, Option<PathBuf>)> {
        let is_ours = |entry: &&&Entry| {
            let folder = real(entry.folder());
            let is_meant =
                |own: &Folder| own.real == folder && !own.is_reserve && own.strangers == 0;
            let is_namesakes =
                |set: &Group| set.stem == self.set.stem && set.folders.contains(entry.folder());
            self.folders.iter().any(is_meant)
                || (entry.origin == Origin::Named
                    && !self.site.tenancy.sets.iter().any(is_namesakes))
        };
        let entries = self
            .site
            .by_name
            .get(&(self.stem.clone(), index))
            .into_iter()
            .flatten()
            .filter(is_ours);
        let entries = entries.sorted_by_key(|entry| {
            (entry.origin != Origin::Named, entry.label_in(&self.set.description).is_some())
        });
        let by_order = self
            .offset
            .filter(|_| self.share == 1)
            .and_then(|offset| self.folders.get(offset + index));
        let by_order = by_order
            .filter(|folder| self.has_room(&folder.real))
            .map(|folder| self.place_in(folder, index));
        entries.map(|entry| (entry.path.clone(), None)).chain(by_order).collect()
    }

    /// Its name in each folder that has room, with the emptiest folder and device first.
    fn free_places(&self, index: usize) -> Vec<(PathBuf, Option<PathBuf>)> {
        let loads = self.loads();
        let by_device =
            loads.iter().map(|(folder, load)| (device(folder), *load)).into_grouping_map().sum();
        let load = |folder: &Folder| loads.get(&folder.real).copied().unwrap_or(0);
        let free = self.folders.iter().filter(|folder| load(folder) < self.share);
        let free = free.sorted_by_cached_key(|folder| {
            (
                folder.is_reserve,
                folder.strangers,
                load(folder),
                by_device.get(&device(&folder.real)).copied(),
            )
        });
        free.map(|folder| self.place_in(folder, index)).collect()
    }

    /// Plans to write shard `index` at `path`, now or in a later round. False if that cannot be.
    fn take(&mut self, index: usize, path: &Path, base: Option<PathBuf>) -> bool {
        let place = real(path);
        if self.has_failed(&place) {
            return false;
        }
        let old = self.site.by_real.get(place.as_path()).copied();
        let mut target = Target::at(path, index, old);
        target.base = base.filter(|_| !path.is_symlink()).unwrap_or(target.base);
        let is_planned = self.targets.iter().any(|other| real(&other.path) == place);
        match self.files.iter().position(|file| file.real == place) {
            // A link to a file that has another name, and so is another shard's.
            Some(_) if path.is_symlink() && old.is_none_or(|old| old.path != path) => {
                target = Target { path: path.to_owned(), displaces: false, ..target };
            }
            _ if is_planned => return true,
            Some(at) => return self.evict(at, target),
            None => {
                if let Some(other) =
                    self.site.claims.get(&place).filter(|&&set| !std::ptr::eq(set, self.set))
                {
                    let id = other.description.short_id();
                    let why = format!(
                        "{} is a shard of set {id}; --set ID chooses the set to have that name",
                        path.shown()
                    );
                    self.failures.push((index, place, why));
                    return false;
                }
            }
        }
        self.targets.push(target);
        true
    }

    /// File `at`, which is another shard of this set, has the name of `target`. If it is the only
    /// copy, it first gets a name of its own.
    fn evict(&mut self, at: usize, target: Target) -> bool {
        let squatter = self.files.remove(at);
        if self.has_sound(squatter.index) {
            let displaces = squatter.damaged.is_some_and(|entry| entry.labels().len() > 1);
            self.targets.push(Target { displaces, ..target });
            return true;
        }
        let (index, folder) = (squatter.index, folder_of(&squatter.real).to_owned());
        self.files.insert(at, squatter);
        if self.is_under_way(index) {
            return true;
        }
        let own = self.stem.path(folder_of(&target.path), index);
        let instead = match exists(&own) || self.has_failed(&real(&own)) {
            false => Target::at(&own, index, None),
            true => Target::at(&unused_name(&target.path, REPAIRED), target.index, None),
        };
        let is_free = self.has_room(&folder) && !self.has_failed(&real(&instead.path));
        self.targets.extend(is_free.then_some(instead));
        is_free
    }
}
