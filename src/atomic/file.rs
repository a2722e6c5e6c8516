//! A file that has a temporary name until it is complete.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::NamedTempFile;

use super::access::{NewRights, RightsRule};
use super::partials::{self, PendingPath};
use super::paths::folder_of;
use crate::{Error, Result};

/// A file being written beside its destination. If it is dropped unfinished, it is removed.
#[derive(Debug)]
pub(crate) struct AtomicFile {
    pub(super) partial: NamedTempFile,
    destination: PathBuf,
    /// The rights that the file gets when it is synced. If there are any, it is private until then.
    new_rights: Option<NewRights>,
    /// The first write error. The system reports one only once, so it is kept for
    /// [`sync`](Self::sync).
    failure: OnceLock<io::Error>,
    is_synced: AtomicBool,
    _pending: PendingPath,
}

impl AtomicFile {
    /// Starts a file that will replace whatever is at `destination`. A link there is not followed.
    pub fn create_at(destination: PathBuf, access: RightsRule) -> Result<Self> {
        let new_rights = access.new_rights(&destination);
        let (partial, _pending) = partials::create(folder_of(&destination), new_rights.is_some())
            .map_err(Error::io("write", &destination))?;
        let (failure, is_synced) = Default::default();
        Ok(Self { partial, destination, new_rights, failure, is_synced, _pending })
    }

    pub fn file(&self) -> &File {
        self.partial.as_file()
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Notes that a write has failed, so that the file can never be committed.
    pub fn mark_failed(&self, cause: io::Error) {
        let _ = self.failure.set(cause);
    }

    pub fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    /// Gives the complete file its rights, and syncs it. A second call returns the first one's
    /// result.
    pub fn sync(&self) -> Result<()> {
        if !self.has_failed() && !self.is_synced.swap(true, Ordering::Relaxed) {
            self.new_rights.as_ref().inspect(|new_rights| new_rights.apply(self.file()));
            self.file().sync_all().unwrap_or_else(|cause| self.mark_failed(cause));
        }
        let Some(cause) = self.failure.get() else { return Ok(()) };
        Err(Error::io("write", &self.destination)(io::Error::new(cause.kind(), cause.to_string())))
    }
}
