//! Updating a file that processes on several hosts may be updating, whatever `flock` does there.
//!
//! A writer takes its turn by making its partial file in a folder beside the destination, and
//! finding no other there. It commits by renaming that file out of the folder. So anyone may end
//! another's turn by removing the file: if its writer was only slow, the rename fails, and the
//! writer starts again from what the destination then holds. No update is lost either way.

use std::collections::HashMap;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind::{AlreadyExists, NotFound, PermissionDenied, StaleNetworkFileHandle};
use std::io::{self, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;
use tempfile::NamedTempFile;

use super::access::{RightsRule, copy_permissions};
use super::partials::{self, PendingPath, partials_in, remove_abandoned_partials};
use super::paths::{folder_of, sync_folder, with_suffix};
use crate::{Error, Result};

/// How long another process's lock is respected without a sign of life. The lock of a process that
/// is known to have ended is removed at once.
pub(super) const LOCK_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to wait for a `flock`. This is longer, because its holder cannot tell that another
/// writer has gone ahead.
const FLOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// No writer keeps losing its turn with a timeout this long, so by then it is the destination that
/// cannot be found.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1 << 32);

/// Updates the file at `path` under the lock. `revise` reads the file, and returns a result and any
/// new contents to store. If another writer may have come in between, `revise` is called again.
pub(crate) fn update<T, B: Deref<Target: AsRef<[u8]>>>(
    path: &Path,
    mut revise: impl FnMut() -> Result<(T, Option<B>)>,
) -> Result<T> {
    if path.file_name().is_none() {
        let cause = io::Error::new(io::ErrorKind::InvalidInput, "the path names no file");
        return Err(Error::io("write", path)(cause));
    }
    let _flock = Flock::take(with_suffix(path, ".lock"));
    let turns = Turns { folder: with_suffix(path, ".turn"), destination: path };
    let mut timeout = LOCK_TIMEOUT;
    loop {
        let (partial, _pending) = turns.take(timeout).map_err(Error::io("lock", &turns.folder))?;
        let (result, bytes) = revise()?;
        match bytes.map_or(Ok(()), |bytes| commit(partial, (*bytes).as_ref(), path)) {
            // Another writer has ended our turn. Waiting longer each time keeps slow writers from
            // ending each other's turns for ever.
            Err(error) if is_gone(&error) && timeout < LONGEST_TIMEOUT => timeout *= 2,
            stored => return stored.map(|()| result).map_err(Error::io("write", path)),
        }
    }
}

fn commit(mut partial: NamedTempFile, bytes: &[u8], destination: &Path) -> io::Result<()> {
    RightsRule::Usual
        .new_rights(destination)
        .inspect(|new_rights| new_rights.apply(partial.as_file()));
    partial.as_file_mut().write_all(bytes)?;
    partial.as_file().sync_all()?;
    fs::rename(partial.path(), destination)?;
    partial.disable_cleanup(true);
    sync_folder(folder_of(destination))
}

/// Whether `error` says that a file is gone. NFS has an error of its own for a file that another
/// host has removed.
pub(super) fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), NotFound | StaleNetworkFileHandle)
}

/// Sleeps for a random time of up to 20 ms, so that writers that collided do not collide again.
pub(super) fn back_off() {
    std::thread::sleep(Duration::from_micros(RandomState::new().hash_one(()) % 20_000));
}

/// Makes the folder of a lock, unless it exists. The folder gets its parent's permissions, so that
/// whoever may write to the parent may take the lock, or break another's.
pub(super) fn make_shared_folder(folder: &Path) -> io::Result<()> {
    match fs::create_dir(folder) {
        Err(error) if error.kind() == AlreadyExists => Ok(()),
        made => made.and_then(|()| copy_permissions(folder_of(folder), folder)),
    }
}

/// The folder in which the writers of `destination` take turns. The last to leave removes it.
struct Turns<'a> {
    folder: PathBuf,
    destination: &'a Path,
}

/// The partial file that stands for a turn. Dropping it ends the turn.
type Turn = (NamedTempFile, PendingPath);

impl Turns<'_> {
    /// Waits for a turn, which starts once our partial file is the only one in the folder.
    fn take(&self, timeout: Duration) -> io::Result<Turn> {
        let mut first_seen = HashMap::new();
        let mut retries = 0..200;
        loop {
            match self.attempt(&mut first_seen, timeout) {
                Ok(Some(turn)) => return Ok(turn),
                Ok(None) => retries = 0..200,
                // Another writer has just removed the folder, or has yet to set its permissions.
                Err(error)
                    if (is_gone(&error) || error.kind() == PermissionDenied)
                        && retries.next().is_some() =>
                {
                    let _ = fs::remove_dir(&self.folder);
                }
                Err(error) => return Err(error),
            }
            back_off();
        }
    }

    /// Tries once to take a turn, and ends the turns that have lasted longer than `timeout`.
    /// `first_seen` records when each other writer's file was first seen.
    fn attempt(
        &self,
        first_seen: &mut HashMap<PathBuf, Instant>,
        timeout: Duration,
    ) -> io::Result<Option<Turn>> {
        make_shared_folder(&self.folder)?;
        remove_abandoned_partials(&self.folder);
        let others = partials_in(&self.folder)?;
        if others.is_empty() {
            let turn = partials::create(&self.folder, self.destination.exists())?;
            let is_ours = |path: &PathBuf| path.file_name() == turn.0.path().file_name();
            let is_alone = partials_in(&self.folder)?.iter().all(is_ours);
            return Ok(is_alone.then_some(turn));
        }
        for other in others {
            // Hosts' clocks differ, so a turn is timed by watching it.
            if first_seen.entry(other.clone()).or_insert_with(Instant::now).elapsed() > timeout {
                fs::remove_file(other)?;
            }
        }
        Ok(None)
    }
}

impl Drop for Turns<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.folder);
    }
}

/// A `flock` on a lock file. The first release knows no other lock, so this one is taken too where it
/// works, to keep that release out.
struct Flock {
    path: PathBuf,
    _file: Handle,
}

impl Flock {
    fn take(path: PathBuf) -> Option<Self> {
        let start = Instant::now();
        loop {
            let file = File::options().write(true).create(true).truncate(false).open(&path).ok()?;
            let is_taken = partials::is_locked_by_another(&file);
            let file = Handle::from_file(file).ok()?;
            // The holder before us may have removed the file that we opened.
            let is_ours = !is_taken && Handle::from_path(&path).is_ok_and(|named| named == file);
            if is_ours || start.elapsed() > FLOCK_TIMEOUT {
                return Some(Self { path, _file: file });
            }
            back_off();
        }
    }
}

impl Drop for Flock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
