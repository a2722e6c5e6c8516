//! A tree's manifest, which lists its files, folders and links. `docs/formats.md` has the format.
//!
//! A manifest comes from shards that anyone may have written, so reading one checks every path.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::names::Place;
use crate::serial::{decode_value, encode_value};
use crate::shown::Show;
use crate::system::{name_from_bytes, name_to_bytes};

const MAGIC: &[u8; 8] = b"CACOTRE\n";
const VERSION: u32 = 1;
/// The longest manifest in bytes, which is enough for about two million files.
pub(super) const MAX_LEN: u64 = 256 << 20;
/// The most removed sets that a manifest remembers.
const MAX_REMOVED: usize = 1 << 16;

/// The BLAKE3 digest of a file's content.
pub(crate) type FileDigest = [u8; blake3::OUT_LEN];

/// Seconds and nanoseconds since 1970.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Time(pub i64, pub u32);

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let nanoseconds = match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self(
            nanoseconds.div_euclid(1_000_000_000) as i64,
            nanoseconds.rem_euclid(1_000_000_000) as u32,
        )
    }
}

impl Time {
    pub fn modified(metadata: &Metadata) -> Self {
        metadata.modified().map(Self::from).unwrap_or_default()
    }

    /// Converts to the system's time, or returns `None` if that cannot express this one.
    pub fn to_system(self) -> Option<SystemTime> {
        let (epoch, seconds) = (SystemTime::UNIX_EPOCH, Duration::from_secs(self.0.unsigned_abs()));
        let whole =
            if self.0 < 0 { epoch.checked_sub(seconds) } else { epoch.checked_add(seconds) };
        whole?.checked_add(Duration::from_nanos(self.1.into()))
    }
}

/// What a manifest records of one file, folder or link.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Item {
    pub mode: u32,
    pub modified: Time,
    pub kind: ItemKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ItemKind {
    Folder,
    File {
        len: u64,
        digest: FileDigest,
        /// A hash of the source file's inode number, length and times. If it is the same in a later
        /// run, the file need not be read again.
        fingerprint: u64,
    },
    /// A symbolic link, with the bytes of its target.
    Link(Vec<u8>),
}

impl Item {
    pub fn digest(&self) -> Option<&FileDigest> {
        if let ItemKind::File { digest, .. } = &self.kind { Some(digest) } else { None }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ManifestHeader {
    /// When the tree was first encoded. All versions of one tree's manifest have the same value.
    pub created: Time,
    /// A number that is greater in each later version of the manifest.
    pub generation: u64,
    /// The start time of the `encode` that read the files.
    pub read_at: Time,
    /// False from the time that an `encode` first changes a set until it has finished.
    pub is_finished: bool,
    /// The [`removal_hash`] of each set that was removed lately, oldest first. A disk that was away
    /// may still have shards of those sets.
    pub removed: Vec<u64>,
}

impl ManifestHeader {
    /// The generation for an `encode` that starts at the given time. It follows the clock, so that
    /// the later run wins if disks were updated separately, and it grows even if the clock has gone
    /// back.
    pub fn next_generation(&self, Time(seconds, nanoseconds): Time) -> u64 {
        let clock = u64::try_from(seconds).unwrap_or(0).saturating_mul(1_000_000_000);
        self.generation.saturating_add(1).max(clock.saturating_add(nanoseconds.into()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Manifest {
    pub header: ManifestHeader,
    /// The items, by their paths within the tree. The tree's own folder has the empty path, and a
    /// folder sorts before its contents.
    pub items: BTreeMap<PathBuf, Item>,
}

/// The hash by which a manifest remembers the set that had `digest`, at `place` within the tree.
pub(super) fn removal_hash(place: &Place, digest: &FileDigest) -> u64 {
    XxHash3_64::oneshot(&[path_to_bytes(&place.path()), digest.to_vec()].concat())
}

impl Manifest {
    /// The manifest, still without items, of a tree that is first encoded at the time `now`.
    pub fn empty(now: Time) -> Self {
        Self {
            header: ManifestHeader { created: now, ..ManifestHeader::default() },
            items: BTreeMap::new(),
        }
    }

    /// Remembers the sets with these `hashes` as removed, and forgets the oldest beyond the limit.
    pub fn note_removed(&mut self, hashes: impl Iterator<Item = u64>) {
        let removed = &mut self.header.removed;
        removed.extend(hashes);
        removed.drain(..removed.len().saturating_sub(MAX_REMOVED));
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let items: Vec<_> =
            self.items.iter().map(|(path, item)| (path_to_bytes(path), item)).collect();
        [&MAGIC[..], &VERSION.to_le_bytes(), &encode_value(&(&self.header, items))].concat()
    }

    /// Whether a file that starts with `bytes` claims to be a manifest.
    pub fn is_start(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    /// Parses and checks a manifest. The error says what is wrong with `bytes`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (version, payload) = bytes
            .strip_prefix(MAGIC)
            .and_then(<[u8]>::split_first_chunk)
            .ok_or("it is cut short")?;
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            return Err(format!(
                "it has format version {version}, and this release reads version {VERSION}; upgrade CaCo"
            ));
        }
        let (header, listed): (ManifestHeader, Vec<(Vec<u8>, Item)>) = decode_value(payload)?;
        let mut items = BTreeMap::<PathBuf, Item>::new();
        for (bytes, item) in listed {
            let refuse = |why: &str| {
                format!("its path \"{}\" {why}", String::from_utf8_lossy(&bytes).shown())
            };
            let path =
                path_from_bytes(&bytes).ok_or_else(|| refuse("is not a plain relative path"))?;
            let is_in_a_folder = match path.parent() {
                Some(parent) => {
                    items.get(parent).is_some_and(|parent| parent.kind == ItemKind::Folder)
                }
                None => item.kind == ItemKind::Folder,
            };
            if !is_in_a_folder {
                return Err(refuse("is not in a folder that it lists"));
            }
            if item.modified.1 >= 1_000_000_000 {
                return Err(refuse("has an impossible time"));
            }
            if items.insert(path, item).is_some() {
                return Err(refuse("is listed twice"));
            }
        }
        Ok(Self { header, items })
    }
}

/// The components of `path`, joined by slashes on any system.
fn path_to_bytes(path: &Path) -> Vec<u8> {
    path.iter().map(name_to_bytes).collect::<Vec<_>>().join(&b'/')
}

/// Reverses [`path_to_bytes`]. Returns `None` unless each component is a plain name on this system.
fn path_from_bytes(bytes: &[u8]) -> Option<PathBuf> {
    let names = bytes.split(|&byte| byte == b'/').filter(|_| !bytes.is_empty());
    names.map(|name| name_from_bytes(name).filter(|name| is_plain_name(name.as_ref()))).collect()
}

/// Whether `name`, joined to a folder, stays within that folder.
pub(super) fn is_plain_name(name: &Path) -> bool {
    name.components().eq([Component::Normal(name.as_os_str())])
        && !name.as_os_str().as_encoded_bytes().contains(&0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mutation::{mutate, rounds, within_memory};

    fn bytes_of(items: &[(&str, ItemKind)]) -> Vec<u8> {
        let item =
            |kind: &ItemKind| Item { mode: 0o755, modified: Time(-5, 7), kind: kind.clone() };
        let items: Vec<_> =
            items.iter().map(|(path, kind)| (path.as_bytes().to_vec(), item(kind))).collect();
        [&MAGIC[..], &VERSION.to_le_bytes(), &encode_value(&(ManifestHeader::default(), items))]
            .concat()
    }

    const FILE: ItemKind = ItemKind::File { len: 3, digest: [9; 32], fingerprint: 1 };

    fn sample() -> Vec<u8> {
        let link = ItemKind::Link(b"/etc".into());
        bytes_of(&[("", ItemKind::Folder), ("a", ItemKind::Folder), ("a/b", FILE), ("l", link)])
    }

    #[test]
    fn a_path_that_could_lead_out_of_the_tree_is_refused() {
        assert_eq!(Manifest::from_bytes(&sample()).unwrap().to_bytes(), sample());
        for path in [
            "..",
            "../x",
            "/x",
            "a/../../x",
            "a//x",
            "a/.",
            "./x",
            "a/",
            "l/x",
            "f/x",
            "b/x",
            "a",
            "x\0",
        ] {
            let link = ItemKind::Link(b"/".into());
            let items = [
                ("", ItemKind::Folder),
                ("a", ItemKind::Folder),
                ("f", FILE),
                ("l", link),
                (path, FILE),
            ];
            assert!(Manifest::from_bytes(&bytes_of(&items)).is_err(), "{path}");
        }
        assert!(Manifest::from_bytes(&bytes_of(&[("", ItemKind::Link(b"/".into()))])).is_err());
    }

    #[test]
    fn a_newer_version_is_refused_by_name() {
        let mut bytes = sample();
        bytes[8] = 2;
        assert!(Manifest::from_bytes(&bytes).unwrap_err().contains("version 2"));
    }

    #[test]
    fn mutated_manifests_are_refused_or_stay_within_the_tree() {
        let mut accepted = 0;
        rounds(5000, |rng| {
            let mut bytes = sample();
            (0..1 + rng.below(3)).for_each(|_| mutate(&mut bytes, rng));
            within_memory(8, || {
                let Ok(manifest) = Manifest::from_bytes(&bytes) else { return };
                let mut parts = manifest.items.keys().flat_map(|path| path.components());
                assert!(parts.all(|part| matches!(part, Component::Normal(_))));
                accepted += 1;
            });
        });
        assert!(accepted > 50, "{accepted}");
    }

    #[test]
    fn a_time_before_1970_comes_back() {
        let time = SystemTime::UNIX_EPOCH - Duration::new(5, 250);
        assert_eq!(
            (Time::from(time), Time::from(time).to_system()),
            (Time(-6, 999_999_750), Some(time))
        );
    }
}
