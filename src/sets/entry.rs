//! One file that may be a shard.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::names::{ASIDE, Stem, suffix};
use crate::atomic::{Rights, folder_of, real};
use crate::shard::Description;
use crate::shard::{Basis, Label, Unlabelled};
use crate::shown::Show;

/// How a file came to be looked at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The user named it.
    Named,
    /// It is in a folder that the user named, or in this subfolder of one.
    Within(PathBuf),
}

pub(crate) struct Entry {
    pub path: PathBuf,
    /// Where it is once all links are followed.
    pub real: PathBuf,
    pub origin: Origin,
    pub labels: Result<Vec<Label>, Unlabelled>,
    pub rights: Option<Rights>,
}

impl Entry {
    pub(super) fn read(path: PathBuf, origin: Origin) -> Self {
        let file = open(&path);
        let rights = file.as_ref().ok().and_then(Rights::of);
        let labels = file.map_err(Unlabelled::from).and_then(|mut file| Label::read(&mut file));
        Self { real: real(&path), path, origin, labels, rights }
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    pub fn labels(&self) -> &[Label] {
        self.labels.as_deref().unwrap_or_default()
    }

    /// Its label as a shard of the set that has `description`.
    pub fn label_in(&self, description: &Description) -> Option<&Label> {
        self.labels().iter().find(|label| label.description == *description)
    }

    pub fn stem(&self) -> Option<Stem> {
        Some(Stem::of_kin(&self.path)?.0)
    }

    /// What to call its set, for people: the path of the shards, up to their numbers.
    pub fn set_name(&self, stem: Option<&Stem>) -> String {
        stem.map_or(self.path.clone(), |stem| stem.within(self.folder())).shown().to_string()
    }

    pub(super) fn is_nested(&self) -> bool {
        matches!(&self.origin, Origin::Within(subfolder) if !subfolder.as_os_str().is_empty())
    }

    /// Whether the user or its name says that it is a shard.
    pub(super) fn is_likely(&self) -> bool {
        self.origin == Origin::Named || self.stem().is_some()
    }

    /// Whether it has no label but from what is inside it.
    pub(super) fn is_doubtful(&self) -> bool {
        self.labels().iter().all(|label| label.basis == Basis::Inside)
    }

    /// Whether it may give blocks, but is not to be kept sound: it was moved out of the way, or it
    /// may be an archive with a shard in it.
    pub(super) fn is_stray(&self) -> bool {
        suffix(&self.path) == Some(ASIDE) || (self.is_doubtful() && self.stem().is_none())
    }

    /// Why it is no shard, if it looks as if it should be one.
    pub fn suspicion(&self) -> Option<&Unlabelled> {
        self.labels.as_ref().err().filter(|why| {
            self.origin == Origin::Named
                || matches!(why, Unlabelled::Newer(_))
                || Stem::of_shard(&self.path).is_some()
        })
    }
}

/// Opening anything but a regular file, such as a pipe, could wait for ever.
pub(super) fn open(path: &Path) -> io::Result<File> {
    match fs::metadata(path)?.is_file() {
        true => File::open(path),
        false => Err(io::Error::other("not a regular file")),
    }
}
