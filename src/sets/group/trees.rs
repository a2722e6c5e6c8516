//! Reading the manifests in a scan, and matching the other files to the sets that they list.
//!
//! A manifest decides what the shards alone cannot: which version belongs at a place, that two
//! places are two sets, and that a set existed at all.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::lost_sets::{Evidence, LostSet};
use super::scattered;
use super::set::{StoredSet, TreeMembership, TreeRole};
use super::versions::{Versions, is_current, is_replaced};
use crate::sets::codecs::Codecs;
use crate::sets::find::{Content, Disk, Scan};
use crate::sets::manifest::{FileDigest, Item, MAX_LEN, Manifest, removal_hash};
use crate::sets::names::{Place, Stem};
use crate::shown::Show;
use crate::{Error, Result};

/// A tree whose manifest was found.
pub(crate) struct Tree {
    pub manifest: Manifest,
    /// The manifest's folder, relative to its disks.
    pub root: PathBuf,
    /// The tree's name in messages: the manifest's folder on one of the disks.
    pub name: PathBuf,
    disks: Arc<[Disk]>,
    /// The numbers of the named disks that have any version of the manifest.
    named_disks: Vec<usize>,
}

/// Sorts files into the sets of trees.
pub(super) struct TreeSorter<'a> {
    scan: &'a Scan,
    /// Tells whether the user has asked for a version with `--set`.
    is_chosen: &'a dyn Fn(&StoredSet) -> bool,
    pub versions: Versions,
    pub lost: Vec<LostSet>,
    pub trees: Vec<Tree>,
}

impl<'a> TreeSorter<'a> {
    pub fn new(scan: &'a Scan, is_chosen: &'a dyn Fn(&StoredSet) -> bool) -> Self {
        Self { scan, is_chosen, versions: Versions::default(), lost: Vec::new(), trees: Vec::new() }
    }

    /// Takes the manifests and the sets that they list out of `parts`, each of which has one place and
    /// one content. Returns the other parts.
    pub fn sort(&mut self, mut parts: Vec<StoredSet>) -> Result<Vec<StoredSet>> {
        let stem = Stem::of_manifest();
        let manifests = parts.extract_if(.., |part| part.place.stem == stem).collect();
        let by_place =
            scattered::join(manifests, self.scan).into_iter().into_group_map_by(StoredSet::key);
        let mut others = Vec::new();
        for (_, versions) in by_place.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)) {
            others.extend(self.add_manifest(versions)?);
        }
        others.extend(self.take_listed_sets(parts));
        Ok(others)
    }

    /// Adds the tree of the latest of the `versions` of a manifest, which all have one place.
    /// Returns the versions that are to be treated as ordinary sets, because they cannot be read or
    /// are not manifests.
    fn add_manifest(&mut self, versions: Vec<StoredSet>) -> Result<Vec<StoredSet>> {
        let named_disks = versions.iter().flat_map(|set| set.entries(self.scan));
        let named_disks = named_disks.map(|entry| entry.folder.disk).unique().collect();
        let (mut readable, mut others) = (Vec::new(), Vec::new());
        for set in versions {
            match read(&set, self.scan)
                .map_err(Error::io("read the manifest", &set.name(self.scan)))?
            {
                Some(manifest) => readable.push((set, manifest)),
                None => others.push(set),
            }
        }
        let current = readable.iter().filter(|(set, _)| is_current(set));
        let trees = current.unique_by(|(_, manifest)| manifest.header.created);
        let trees = trees.map(|(set, _)| set.name(self.scan).shown().to_string()).collect_vec();
        if trees.len() > 1 {
            return Err(Error::parameters(format!(
                "{} are the manifests of different trees; name the disks of one tree at a time",
                trees.join(" and ")
            )));
        }
        readable.sort_by_key(|(set, Manifest { header, .. })| {
            ((self.is_chosen)(set), is_current(set), header.generation, header.read_at)
        });
        let Some((mut set, manifest)) = readable.pop() else { return Ok(others) };
        // A version that cannot be read may be the latest, unless it is on fewer disks.
        let stale = others.extract_if(.., |other| other.members.len() < set.members.len().max(1));
        let stale = stale.chain(readable.into_iter().map(|(set, _)| set)).collect_vec();
        let name = set.name(self.scan).parent().unwrap_or(Path::new("")).to_owned();
        let (root, disks) = (set.place.folder.clone(), Arc::clone(&set.disks));
        set.membership = Some(TreeMembership { tree: self.trees.len(), role: TreeRole::Manifest });
        self.trees.push(Tree { manifest, root, name, disks, named_disks });
        self.versions.keep(set, stale);
        Ok(others)
    }

    /// Makes a set for each file that a manifest lists. Returns the `parts` that no manifest knows of.
    fn take_listed_sets(&mut self, parts: Vec<StoredSet>) -> Vec<StoredSet> {
        if self.trees.is_empty() {
            return parts;
        }
        let by_digest = parts.iter().sorted_by_key(|part| part.indices.len());
        let by_digest: HashMap<FileDigest, Content> =
            by_digest.map(|it| (it.content.digest, it.content.clone())).collect();
        let mut by_place = parts.into_iter().into_group_map_by(|part| part.place.clone());
        let trees = std::mem::take(&mut self.trees);
        for (number, tree) in trees.iter().enumerate() {
            let roots =
                tree.disks.iter().map(|disk| disk.within.join(&tree.root)).unique().collect_vec();
            for (path, item) in &tree.manifest.items {
                let Some(digest) = item.digest() else { continue };
                let place = Place::in_tree(path);
                let mut parts = Vec::new();
                for root in &roots {
                    let Some(there) = by_place.get_mut(&place.below(root)) else { continue };
                    parts.extend(there.extract_if(.., |part| self.is_of(tree, part, digest)));
                }
                match self.pick_version(parts, (tree, &place, digest), &by_digest) {
                    Some((mut set, others)) => {
                        let is_listed_version = set.content.digest == *digest;
                        let role = TreeRole::File { path: path.clone(), is_listed_version };
                        set.membership = Some(TreeMembership { tree: number, role });
                        self.versions.keep(set, others);
                    }
                    None => self.lost.push(LostSet {
                        name: tree.name.join(path),
                        evidence: Evidence::Manifest {
                            places: roots.iter().map(|root| place.below(root)).collect(),
                            is_finished: tree.manifest.header.is_finished,
                        },
                    }),
                }
            }
            self.take_leftovers(tree, &roots, &mut by_place);
        }
        self.trees = trees;
        by_place.into_values().flatten().sorted_by_key(|part| part.files().min()).collect()
    }

    /// Moves from `by_place` to the leftovers each part within `tree` that has too few shards to
    /// decode, if its file is known to have been removed or is listed at another place.
    fn take_leftovers(
        &mut self,
        tree: &Tree,
        roots: &[PathBuf],
        by_place: &mut HashMap<Place, Vec<StoredSet>>,
    ) {
        by_place.retain(|_, parts| !parts.is_empty());
        let removed: HashSet<u64> = tree.manifest.header.removed.iter().copied().collect();
        let listed: HashSet<&FileDigest> =
            tree.manifest.items.values().filter_map(Item::digest).collect();
        for (place, parts) in by_place {
            let folder = roots.iter().find_map(|root| place.folder.strip_prefix(root).ok());
            let Some(folder) = folder.map(Path::to_owned) else { continue };
            let place = Place { folder, stem: place.stem.clone() };
            let is_left_over = |part: &mut StoredSet| {
                let digest = &part.content.digest;
                !part.has_enough()
                    && (listed.contains(digest) || removed.contains(&removal_hash(&place, digest)))
            };
            self.versions.leftovers.extend(parts.extract_if(.., is_left_over));
        }
    }

    /// Whether `part`, which is at the place of a listed file with `digest`, is a version of that
    /// file. It is not if it has other content, can be decoded, and lies on none of the tree's
    /// disks.
    fn is_of(&self, tree: &Tree, part: &StoredSet, digest: &FileDigest) -> bool {
        part.content.digest == *digest
            || !part.has_enough()
            || part.entries(self.scan).any(|entry| tree.named_disks.contains(&entry.folder.disk))
    }

    /// Decides which of the `parts` at a listed place is the set. Returns that set and the other
    /// versions, or `None` if the set is lost. If the listed version is gone from its place but its
    /// content is elsewhere, the set has no files of its own.
    fn pick_version(
        &mut self,
        parts: Vec<StoredSet>,
        (tree, place, digest): (&Tree, &Place, &FileDigest),
        by_digest: &HashMap<FileDigest, Content>,
    ) -> Option<(StoredSet, Vec<StoredSet>)> {
        let new = |content: &Content| {
            let disks = (Arc::clone(&tree.disks), tree.named_disks[0]);
            StoredSet::new(content.clone(), place.below(&tree.root), disks)
        };
        let mut versions = Vec::<StoredSet>::new();
        for part in parts {
            let at = versions.iter().position(|version| version.content == part.content);
            versions.extend(at.is_none().then(|| new(&part.content)));
            let at = at.unwrap_or(versions.len() - 1);
            versions[at].merge(part);
        }
        let is_listed = |set: &StoredSet| set.content.digest == *digest;
        versions.sort_by_key(|set| {
            Reverse(((self.is_chosen)(set), is_current(set), is_listed(set), set.indices.len()))
        });
        let may_be_the_set = |set: &StoredSet| {
            is_listed(set)
                || (self.is_chosen)(set)
                || (set.has_enough() && !is_replaced(set, self.scan))
        };
        match (versions.first().is_some_and(may_be_the_set), by_digest.get(digest)) {
            (true, _) => Some((versions.remove(0), versions)),
            (false, Some(content)) => Some((new(content), versions)),
            (false, None) => {
                self.versions.leftovers.append(&mut versions);
                None
            }
        }
    }
}

/// Decodes `set` as a manifest. Returns `None` if it cannot be decoded, or holds something else.
fn read(set: &StoredSet, scan: &Scan) -> io::Result<Option<Manifest>> {
    let opened = Codecs::default().open(scan, &set.content, &set.files().collect_vec());
    let Some(mut opened) = opened.ok().filter(|_| !is_replaced(set, scan)) else { return Ok(None) };
    let (len, mut bytes) = (opened.file_len(), Vec::new());
    if opened.decode_range(0..len.min(64), &mut bytes).is_err() || !Manifest::is_start(&bytes) {
        return Ok(None);
    }
    if len > MAX_LEN {
        return Err(io::Error::other(format!("it has {len} bytes, and the most is {MAX_LEN}")));
    }
    bytes.clear();
    let is_whole = opened.decode(&mut bytes).is_ok();
    is_whole.then(|| Manifest::from_bytes(&bytes).map_err(io::Error::other)).transpose()
}
