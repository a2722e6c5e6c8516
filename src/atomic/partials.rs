//! Unfinished files: making them, and getting rid of those that will never be finished.
//!
//! A partial file's name says which process writes it, because a `flock` may be invisible to other
//! hosts. The file is removed only if that process has certainly ended, or if the file has been
//! untouched and unlocked for a week.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::paths::paths_in;
use super::process::Process;

/// The start of a partial file's name. Then come the writing [`Process`] and a dash, if the process
/// is known, and then random letters.
const PREFIX: &str = ".caco-partial-";
const RANDOM_LETTERS: usize = 6;
/// The age at which an unlocked partial file counts as abandoned. It is longer than a job stays
/// suspended, and longer than hosts' clocks differ by.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);

type PathSet = BTreeSet<PathBuf>;

/// The paths of this process's partial files and lock tokens, which are removed if a signal ends
/// it. The signal's handler takes this mutex, so holding the guard delays the handler.
pub(super) fn pending_paths() -> MutexGuard<'static, PathSet> {
    static PENDING: Mutex<PathSet> = Mutex::new(PathSet::new());
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a path in [`pending_paths`] until it is dropped.
#[derive(Debug)]
pub(super) struct PendingPath(pub PathBuf);

#[cfg(feature = "cli")]
impl PendingPath {
    pub fn new(path: PathBuf) -> Self {
        pending_paths().insert(path.clone());
        Self(path)
    }
}

impl Drop for PendingPath {
    fn drop(&mut self) {
        pending_paths().remove(&self.0);
    }
}

/// Creates a partial file in `folder`. With `is_private` only its owner may read it, and otherwise
/// the umask decides.
#[cfg_attr(not(unix), expect(unused_variables, reason = "only Unix has modes"))]
pub(super) fn create(folder: &Path, is_private: bool) -> io::Result<(NamedTempFile, PendingPath)> {
    let mut paths = pending_paths();
    let mut options = File::options();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_private { 0o600 } else { 0o666 });
    let open = |path: &Path| options.open(path);
    let prefix = Process::current().map_or(PREFIX.into(), |writer| format!("{PREFIX}{writer}-"));
    loop {
        let partial = tempfile::Builder::new()
            .prefix(&prefix)
            .rand_bytes(RANDOM_LETTERS)
            .make_in(folder, open)?;
        // The first release removes any partial file that it can lock, and may have locked this one
        // first.
        if !is_locked_by_another(partial.as_file()) && partial.path().exists() {
            let pending = PendingPath(partial.path().to_owned());
            paths.insert(pending.0.clone());
            return Ok((partial, pending));
        }
    }
}

/// Tries to take the `flock` of `file`, and tells whether another holder prevented that.
pub(super) fn is_locked_by_another(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// Fails unless a file can be made in `folder`.
pub(crate) fn check_writable(folder: &Path) -> io::Result<()> {
    create(folder, true).map(drop)
}

/// Whether `path` has exactly the form of name that [`create`] gives. No shard's name has it.
pub(crate) fn is_partial(path: &Path) -> bool {
    let rest = path.file_name().and_then(|name| name.to_str()?.strip_prefix(PREFIX));
    let letters = rest.and_then(|rest| match rest.rsplit_once('-') {
        Some((writer, letters)) => Process::parse(writer).map(|_| letters),
        None => Some(rest),
    });
    letters.is_some_and(|letters| {
        letters.len() == RANDOM_LETTERS && letters.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}

pub(super) fn partials_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    Ok(paths_in(folder)?.into_iter().filter(|path| is_partial(path)).collect())
}

/// Removes the partial files that killed commands have left in `folder`.
pub(crate) fn remove_abandoned_partials(folder: &Path) {
    for path in partials_in(folder).unwrap_or_default() {
        let _ = remove_if_abandoned(&path);
    }
}

/// Removes the partial file at `path` if no process will finish it.
pub(super) fn remove_if_abandoned(path: &Path) -> io::Result<()> {
    let metadata = path.symlink_metadata()?;
    if !metadata.is_file() {
        return Ok(());
    }
    let (writer, written) = (writer_of(path), metadata.modified()?);
    if let Some(has_ended) = writer.and_then(|writer| writer.has_ended(written)) {
        return if has_ended { fs::remove_file(path) } else { Ok(()) };
    }
    let is_very_old = written.elapsed().is_ok_and(|age| age > ABANDONED_AFTER);
    if writer.is_some() && !is_very_old {
        return Ok(());
    }
    let open = || File::options().write(true).open(path);
    let file = open()?;
    // If the name gives no writer, the only evidence is the file's `flock`. That is trusted on a
    // local file system, provided that the lock just taken really keeps a second one out.
    let is_abandoned = !is_locked_by_another(&file)
        && (is_very_old || is_local(&file) && is_locked_by_another(&open()?));
    if is_abandoned { fs::remove_file(path) } else { Ok(()) }
}

fn writer_of(partial: &Path) -> Option<Process> {
    Process::parse(partial.file_name()?.to_str()?.strip_prefix(PREFIX)?.rsplit_once('-')?.0)
}

/// Whether `file` is on a file system that no other host shares.
#[cfg(target_os = "linux")]
fn is_local(file: &File) -> bool {
    // The magic numbers of ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs.
    const LOCAL: [u32; 7] =
        [0xEF53, 0x5846_5342, 0x9123_683E, 0x2FC1_2FC1, 0xF2F5_2010, 0x0102_1994, 0x794C_7630];
    rustix::fs::fstatfs(file).is_ok_and(|system| LOCAL.contains(&(system.f_type as u32)))
}

/// On other systems no partial file names its writer, so a `flock` that works has to be trusted.
#[cfg(not(target_os = "linux"))]
fn is_local(_: &File) -> bool {
    true
}
