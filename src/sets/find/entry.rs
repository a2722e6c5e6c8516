//! One file that may be a shard.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::hash::{Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::atomic::{Rights, real};
use crate::field::Shape;
use crate::sets::names::{ShardName, Suffix};
use crate::shard::{Basis, Description, Label, Unlabelled};

/// A set's description, shared by all the files of a scan that have it. Equal descriptions mean the
/// same bytes under the same code.
pub(crate) type Content = Arc<Description>;

/// The distinct descriptions that a scan has found, so that each is in memory only once.
#[derive(Default)]
pub(super) struct Contents(HashSet<Content>);

impl Contents {
    /// Converts `labels` to share their descriptions. Fails for a code with too many shards.
    pub fn intern(&mut self, labels: Vec<Label>) -> Result<Box<[SharedLabel]>, Unlabelled> {
        let intern = |Label { index, description, len, basis }| {
            if description.n() > Shape::MAX_SHARDS {
                let why =
                    format!("the shard's code is impossible: it has {} shards", description.n());
                return Err(io::Error::other(why).into());
            }
            let content = self.0.get(&description).cloned().unwrap_or_else(|| description.into());
            self.0.insert(Arc::clone(&content));
            Ok(SharedLabel { content, index, len, basis })
        };
        labels.into_iter().map(intern).collect()
    }
}

/// A [`Label`] that shares its description with the other shards.
#[derive(Clone, Debug)]
pub(crate) struct SharedLabel {
    pub content: Content,
    pub index: usize,
    pub len: u64,
    pub basis: Basis,
}

impl SharedLabel {
    pub fn to_label(&self) -> Label {
        let Self { index, len, basis, .. } = *self;
        Label { index, description: (*self.content).clone(), len, basis }
    }
}

/// A number that changes when a file is replaced or written to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp(u64);

impl Stamp {
    /// `None` if no file can be found at `path`.
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::of(&path.metadata().ok()?)
    }

    fn of(metadata: &fs::Metadata) -> Option<Self> {
        let mut hasher = std::hash::DefaultHasher::new();
        (crate::system::inode(metadata), metadata.len(), metadata.modified().ok())
            .hash(&mut hasher);
        (!metadata.is_dir()).then(|| Self(hasher.finish()))
    }
}

/// A folder in which the scan has read files.
#[derive(Debug, Default)]
pub(crate) struct Folder {
    /// The path of the folder's disk, joined with `within`.
    pub path: PathBuf,
    /// The folder's path with all links followed.
    pub real: PathBuf,
    /// The number of the folder's disk.
    pub disk: usize,
    /// The folder's path relative to its disk.
    pub within: PathBuf,
    /// Whether all of the folder's files were read, and not only those that the user named.
    pub is_listed: bool,
    /// Whether the folder has partial files, of a command that was killed or is still running.
    pub has_partials: bool,
    pub has_locks: bool,
}

/// A file that the scan has read.
pub(crate) struct ScannedFile {
    pub folder: Arc<Folder>,
    pub name: Box<OsStr>,
    /// The path that the file leads to, if it is a link.
    pub link: Option<Box<Path>>,
    /// Whether the user named this very file.
    pub is_named: bool,
    pub stamp: Option<Stamp>,
    /// The shards that the file claims to hold, or why it has no label. The list is empty for a
    /// file that is to be ignored: a link to a file with another entry, or macOS's attributes.
    pub labels: Result<Box<[SharedLabel]>, Unlabelled>,
    pub rights: Option<Rights>,
}

impl ScannedFile {
    /// Reads the file called `name` in `folder`. If that is a link, `link` is where it leads.
    pub(super) fn read(
        (folder, name): (&Arc<Folder>, &OsStr),
        link: Option<PathBuf>,
        contents: &mut Contents,
    ) -> Self {
        let path = link.clone().unwrap_or_else(|| folder.path.join(name));
        let metadata = path.metadata();
        // The stamp is taken first, so that any later change shows in it.
        let stamp = metadata.as_ref().ok().and_then(Stamp::of);
        let file = metadata.and_then(|metadata| open_regular(&path, &metadata));
        let rights = file.as_ref().ok().and_then(Rights::of);
        let labels = file.map_err(Unlabelled::from).and_then(|mut file| Label::read(&mut file));
        let labels = labels.and_then(|labels| contents.intern(labels));
        let (folder, name, link) = (Arc::clone(folder), name.into(), link.map(Into::into));
        Self { folder, name, link, is_named: false, stamp, labels, rights }
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path.join(&*self.name)
    }

    /// The file's path with all links followed.
    pub fn real(&self) -> PathBuf {
        self.link.as_deref().map_or_else(|| self.folder.real.join(&*self.name), Path::to_owned)
    }

    pub fn open(&self) -> io::Result<File> {
        let path = self.real();
        open_regular(&path, &path.metadata()?)
    }

    /// Whether the file has been replaced, written to or removed since the scan.
    pub fn has_changed(&self) -> bool {
        Stamp::of_path(&self.real()) != self.stamp
    }

    pub fn labels(&self) -> &[SharedLabel] {
        self.labels.as_deref().unwrap_or_default()
    }

    /// The file's label as a shard of `content`, if it has one.
    pub fn label_in(&self, content: &Content) -> Option<&SharedLabel> {
        self.labels().iter().find(|label| label.content == *content)
    }

    pub fn shard_name(&self) -> Option<ShardName<'_>> {
        ShardName::parse(&*self.name)
    }

    pub fn suffix(&self) -> Option<Suffix> {
        self.shard_name()?.suffix
    }

    /// Whether the file is an old shard that `encode` renamed, to put a new set in its place.
    pub fn is_backup(&self) -> bool {
        matches!(self.suffix(), Some(Suffix::Previous | Suffix::Replaced))
    }

    /// Whether the file is a backup made by an `encode` that has not finished. Earlier releases
    /// could leave backups after finishing, so theirs count only if there are partial files too.
    pub fn is_unfinished_backup(&self) -> bool {
        self.suffix() == Some(Suffix::Previous) || (self.is_backup() && self.folder.has_partials)
    }

    /// Whether the file is expected to be a shard: the user named it, or it has a shard's name.
    pub(super) fn is_expected_shard(&self) -> bool {
        self.is_named || self.shard_name().is_some()
    }

    /// Whether all of the file's labels were found inside it, and none at its start or end.
    pub(super) fn has_only_inner_labels(&self) -> bool {
        self.labels().iter().all(|label| label.basis == Basis::Inside)
    }

    /// Whether the file may lend blocks but belongs to no set. Either a repair moved it aside, or
    /// it may be an archive with a shard in it.
    pub fn only_lends(&self) -> bool {
        self.shard_name()
            .map_or(self.has_only_inner_labels(), |name| name.suffix == Some(Suffix::Aside))
    }

    /// Whether nothing is at the file's path, or at the end of its link.
    pub fn is_absent(&self) -> bool {
        matches!(&self.labels, Err(Unlabelled::Unreadable(cause)) if is_absence(cause))
    }

    /// The error from reading the file, unless it is absent or is not a regular file.
    pub fn read_error(&self) -> Option<&io::Error> {
        let Err(Unlabelled::Unreadable(cause)) = &self.labels else { return None };
        (!is_absence(cause) && cause.kind() != NOT_REGULAR).then_some(cause)
    }

    /// Why the file has no label, if it looks as if it should be a shard.
    pub fn why_not_a_shard(&self) -> Option<&Unlabelled> {
        self.labels.as_ref().err().filter(|why| {
            self.is_named
                || matches!(why, Unlabelled::Newer(_))
                || ShardName::plain(&*self.name).is_some()
        })
    }
}

/// Whether `entries` have at least k different shards of `content`, going by their labels alone.
pub(crate) fn has_enough_of<'a>(
    content: &Content,
    entries: impl Iterator<Item = &'a ScannedFile>,
) -> bool {
    let indices = entries.filter_map(|entry| Some(entry.label_in(content)?.index));
    indices.collect::<HashSet<_>>().len() >= content.code.k.into()
}

/// Whether `cause` says that nothing is at a path.
pub(super) fn is_absence(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// The end of the link at `path`, if it is one.
pub(super) fn link_of(path: &Path) -> Option<PathBuf> {
    path.is_symlink().then(|| real(path))
}

/// The kind of error by which [`open_regular`] refuses a file.
const NOT_REGULAR: ErrorKind = ErrorKind::NotSeekable;

/// Opens `path` only if it is a regular file. Opening anything else, such as a pipe, could block
/// for ever.
fn open_regular(path: &Path, metadata: &fs::Metadata) -> io::Result<File> {
    match metadata.is_file() {
        true => File::open(path),
        false => Err(io::Error::new(NOT_REGULAR, "not a regular file")),
    }
}
