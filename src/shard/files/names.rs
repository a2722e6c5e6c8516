//! The names of shard files: `<stem>.<index>.caco`. They are for people; nothing trusts them.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::atomic::with_suffix;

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

    pub fn commonest(stems: impl Iterator<Item = Self>) -> Option<Self> {
        stems.counts().into_iter().map(|(stem, count)| (count, stem)).max().map(|(_, stem)| stem)
    }

    pub fn path(&self, folder: &Path, index: usize) -> PathBuf {
        folder.join(with_suffix(Path::new(&self.0), &format!(".{index:03}.caco")))
    }
}
