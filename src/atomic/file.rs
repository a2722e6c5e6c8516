//! A file that is written under another name, until it is whole.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::NamedTempFile;

use super::access::{Access, Grant};
use super::partials::{self, Listed};
use super::paths::folder_of;
use crate::{Error, Result};

/// A file being written beside its destination. If it is dropped unfinished, it is removed.
#[derive(Debug)]
pub(crate) struct AtomicFile {
    pub(super) partial: NamedTempFile,
    destination: PathBuf,
    /// It is private until it is whole, and then gets this.
    grant: Option<Grant>,
    /// The system reports a failed write only once, so it is kept for [`sync`](Self::sync).
    failure: OnceLock<io::Error>,
    is_synced: AtomicBool,
    _listed: Listed,
}

impl AtomicFile {
    /// Takes the place of whatever has this very name, even a link.
    pub fn create_at(destination: PathBuf, access: Access) -> Result<Self> {
        let grant = access.grant(&destination);
        let (partial, _listed) = partials::create(folder_of(&destination), grant.is_some())
            .map_err(Error::io("write", &destination))?;
        Ok(Self {
            partial,
            destination,
            grant,
            failure: OnceLock::new(),
            is_synced: false.into(),
            _listed,
        })
    }

    pub fn file(&self) -> &File {
        self.partial.as_file()
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Notes that a write has failed, so that the file can never be committed.
    pub fn spoil(&self, cause: io::Error) {
        let _ = self.failure.set(cause);
    }

    pub fn is_spoilt(&self) -> bool {
        self.failure.get().is_some()
    }

    /// For a file that is whole. A second call only repeats the outcome of the first.
    pub fn sync(&self) -> Result<()> {
        if !self.is_spoilt() && !self.is_synced.swap(true, Ordering::Relaxed) {
            self.grant.as_ref().inspect(|grant| grant.apply(self.file()));
            self.file().sync_all().unwrap_or_else(|cause| self.spoil(cause));
        }
        let copy = |cause: &io::Error| io::Error::new(cause.kind(), cause.to_string());
        self.failure
            .get()
            .map(copy)
            .map_or(Ok(()), Err)
            .map_err(Error::io("write", &self.destination))
    }
}
