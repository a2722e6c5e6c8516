//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// How the name of a file that is still being written starts.
pub(crate) const PARTIAL_PREFIX: &str = ".caco-partial-";

/// A file being written beside its destination. If it is dropped unfinished, it is removed.
#[derive(Debug)]
pub(crate) struct AtomicFile {
    partial: NamedTempFile,
    destination: PathBuf,
}

impl AtomicFile {
    /// If `destination` is a link, the file that it leads to will be replaced, and the link kept.
    pub fn create(destination: &Path) -> Result<Self> {
        let destination = resolved(destination);
        let mut builder = tempfile::Builder::new();
        // Unlike the crate's own, this way of opening leaves the permissions to the umask.
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let partial = builder.prefix(PARTIAL_PREFIX).make_in(folder_of(&destination), open);
        let partial = partial.map_err(Error::io("write", &destination))?;
        if let Ok(old) = fs::metadata(&destination) {
            // Some file systems have no permissions to set, which is no reason to fail.
            let _ = partial.as_file().set_permissions(old.permissions());
        }
        Ok(Self { partial, destination })
    }

    pub fn file(&self) -> &File {
        self.partial.as_file()
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    pub fn sync(&self) -> Result<()> {
        self.file().sync_all().map_err(Error::io("write", &self.destination))
    }

    /// Syncs the file, and puts it in the place of any that is at the destination.
    pub fn commit(self) -> Result<()> {
        self.sync()?;
        let Self { partial, destination } = self;
        let fail = Error::io("write", &destination);
        partial.persist(&destination).map_err(|error| fail(error.error))?;
        sync_folder(folder_of(&destination)).map_err(fail)
    }
}

/// `path`, or the file that it is a link to.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let target = path.is_symlink().then(|| path.canonicalize().ok());
    target.flatten().unwrap_or_else(|| path.to_owned())
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `path` with `suffix` after its whole name.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Makes a rename last. Not every system lets a folder be opened or synced.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        other => other,
    }
}
