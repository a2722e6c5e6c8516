//! The names of shard files: `<stem>.<index>.caco`.
//!
//! A name says which place a file is at. Which shard it holds is known only from its content.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::atomic::{is_lock, with_suffix};

/// What may follow a shard's name, with or without a dash and a number after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Suffix {
    /// The file was in the way of a repair. CaCo never removes it.
    Aside,
    /// The file is an old shard that `encode` keeps until the new set is in place.
    Previous,
    /// Earlier releases used this suffix as `Previous` is used, but could leave the file behind
    /// after they had finished.
    Replaced,
    /// Earlier releases gave this suffix to a repaired shard whose own name was taken.
    Repaired,
}

impl Suffix {
    pub fn text(self) -> &'static str {
        match self {
            Self::Aside => ".aside",
            Self::Previous => ".previous",
            Self::Replaced => ".replaced",
            Self::Repaired => ".repaired",
        }
    }

    fn of(name: &Path) -> Option<Self> {
        let extension = name.extension()?.to_str()?;
        let (word, number) = extension.split_once('-').unwrap_or((extension, "0"));
        let all = [Self::Aside, Self::Previous, Self::Replaced, Self::Repaired];
        number.parse::<u64>().ok()?;
        all.into_iter().find(|suffix| suffix.text()[1..] == *word)
    }
}

/// The parts of a shard's name.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShardName<'a> {
    pub stem: &'a OsStr,
    pub index: usize,
    pub suffix: Option<Suffix>,
}

impl<'a> ShardName<'a> {
    /// Parses the last component of `path`. Returns `None` if that is not a shard's name.
    pub fn parse(path: &'a (impl AsRef<Path> + ?Sized)) -> Option<Self> {
        let suffix = Suffix::of(path.as_ref());
        let name =
            if suffix.is_some() { path.as_ref().file_stem()?.as_ref() } else { path.as_ref() };
        let numbered =
            Path::new(name.file_stem().filter(|_| name.extension() == Some("caco".as_ref()))?);
        let digits = numbered.extension()?.to_str()?;
        let index =
            digits.parse().ok().filter(|_| digits.len() == 3 && !digits.starts_with('+'))?;
        Some(Self { stem: numbered.file_stem()?, index, suffix })
    }

    /// Like [`parse`](Self::parse), but also returns `None` for a name with a suffix.
    pub fn plain(path: &'a (impl AsRef<Path> + ?Sized)) -> Option<Self> {
        Self::parse(path).filter(|name| name.suffix.is_none())
    }
}

/// The longest stem in bytes. A name may have 255, and the rest is left for the index and a suffix.
const MAX_STEM: usize = 224;

const MANIFEST: &str = ".caco-manifest";

/// Another name for `name`, of at most [`MAX_STEM`] bytes: as much of it as fits, and a hash.
fn with_hash(name: &OsStr) -> OsString {
    let mut text = name.to_string_lossy().into_owned();
    while text.len() > MAX_STEM - 9 {
        text.pop();
    }
    format!("{text}-{}", &blake3::hash(name.as_encoded_bytes()).to_hex()[..8]).into()
}

/// What the names of a set's shards start with.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Stem(OsString);

impl Default for Stem {
    fn default() -> Self {
        Self("shard".into())
    }
}

impl From<ShardName<'_>> for Stem {
    fn from(name: ShardName<'_>) -> Self {
        Self(name.stem.into())
    }
}

impl AsRef<OsStr> for Stem {
    fn as_ref(&self) -> &OsStr {
        &self.0
    }
}

impl Stem {
    /// The stem for a file called `name`. A name that is too long, or is the manifest's, is hashed.
    pub fn of_file(name: &OsStr) -> Self {
        Self(if name.len() <= MAX_STEM && name != MANIFEST { name.into() } else { with_hash(name) })
    }

    pub fn of_manifest() -> Self {
        Self(MANIFEST.into())
    }

    /// The path of shard `index` in `folder`.
    pub fn path(&self, folder: &Path, index: usize) -> PathBuf {
        folder.join(with_suffix(Path::new(&self.0), &format!(".{index:03}.caco")))
    }
}

/// Where a set is on each of its disks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    /// The set's folder, relative to the disk.
    pub folder: PathBuf,
    pub stem: Stem,
}

impl Place {
    /// The place of the set of a tree's file. `path` is relative to the tree's top folder.
    pub fn in_tree(path: &Path) -> Self {
        let stem = Stem::of_file(path.file_name().unwrap_or_default());
        Self { folder: Self::folder_in_tree(path.parent().unwrap_or(path)), stem }
    }

    /// The path that a tree's `folder` has on the disks. It is the same path, except that a
    /// component which looks like the name of a shard or a lock gets a hash added.
    pub fn folder_in_tree(folder: &Path) -> PathBuf {
        let clashes = |name: &OsStr| ShardName::parse(name).is_some() || is_lock(name.as_ref());
        folder
            .iter()
            .map(|name| if clashes(name) { with_hash(name) } else { name.into() })
            .collect()
    }

    /// This place, with `root` put in front of its folder.
    pub fn below(&self, root: &Path) -> Self {
        Self { folder: root.iter().chain(&self.folder).collect(), stem: self.stem.clone() }
    }

    pub fn folder_on(&self, disk: &Path) -> PathBuf {
        if self.folder.as_os_str().is_empty() { disk.to_owned() } else { disk.join(&self.folder) }
    }

    /// The folder and the stem, as one path.
    pub fn path(&self) -> PathBuf {
        self.folder.join(&self.stem.0)
    }
}
