//! The names of shard files: `<stem>.<index>.caco`. They are for people; nothing trusts them.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::atomic::with_suffix;

/// For a file that was in the way of a repair.
pub(super) const ASIDE: &str = ".aside";
/// For a shard of an old set, until the new one is whole.
pub(super) const REPLACED: &str = ".replaced";
/// For a repaired shard whose own name is taken.
pub(super) const REPAIRED: &str = ".repaired";
const SUFFIXES: [&str; 3] = [ASIDE, REPLACED, REPAIRED];

/// Which of the [`SUFFIXES`] `path` ends in, with or without a number after it.
pub(super) fn suffix(path: &Path) -> Option<&'static str> {
    let word = path.extension()?.to_str()?.split('-').next()?;
    SUFFIXES.into_iter().find(|suffix| suffix[1..] == *word)
}

/// Of the 255 bytes that a name may have, some are left for the index and for setting it aside.
const MAX_STEM: usize = 224;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Stem(OsString);

impl Default for Stem {
    fn default() -> Self {
        Self("shard".into())
    }
}

impl Stem {
    /// For the shards of `input`, which is `-` for standard input.
    pub fn of_input(input: &Path) -> Self {
        let name =
            input.file_name().filter(|_| input != Path::new("-")).unwrap_or(OsStr::new("stdin"));
        if name.len() <= MAX_STEM {
            return Self(name.into());
        }
        let mut text = name.to_string_lossy().into_owned();
        while text.len() > MAX_STEM - 9 {
            text.pop();
        }
        Self(format!("{text}-{}", &blake3::hash(name.as_encoded_bytes()).to_hex()[..8]).into())
    }

    /// The stem and the index in a name that `path` below could have made.
    pub fn of_shard(path: &Path) -> Option<(Self, usize)> {
        let numbered =
            Path::new(path.file_stem().filter(|_| path.extension() == Some(OsStr::new("caco")))?);
        let digits = numbered
            .extension()?
            .to_str()
            .filter(|digits| digits.len() == 3 && !digits.starts_with('+'))?;
        Some((Self(numbered.file_stem()?.into()), digits.parse().ok()?))
    }

    /// The same, also for such a name with one of the [`SUFFIXES`] after it.
    pub fn of_kin(path: &Path) -> Option<(Self, usize)> {
        match suffix(path) {
            Some(_) => Self::of_shard(Path::new(path.file_stem()?)),
            None => Self::of_shard(path),
        }
    }

    pub fn commonest(stems: impl Iterator<Item = Self>) -> Option<Self> {
        stems.counts().into_iter().map(|(stem, count)| (count, stem)).max().map(|(_, stem)| stem)
    }

    /// The name of a set in `folder`, for people.
    pub fn within(&self, folder: &Path) -> PathBuf {
        folder.join(&self.0)
    }

    pub fn path(&self, folder: &Path, index: usize) -> PathBuf {
        folder.join(with_suffix(Path::new(&self.0), &format!(".{index:03}.caco")))
    }
}
