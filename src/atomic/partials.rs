//! Unfinished files: making them, and getting rid of those that will never be finished.
//!
//! A file's name says who writes it, because a lock may be invisible to other hosts. It is removed
//! only if that writer has certainly ended, or if it has lain untouched and unlocked for a week.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::process::Process;

/// After it come the writing [`Process`] and a dash, if that is known, and then random letters.
const PREFIX: &str = ".caco-partial-";
const RANDOM_LETTERS: usize = 6;
/// Longer than a job stays suspended, and than hosts' clocks differ.
const VERY_OLD: Duration = Duration::from_secs(7 * 24 * 60 * 60);

type List = BTreeSet<PathBuf>;

/// This process's partial files and locks. While the guard is held, a signal does not end the process.
pub(super) fn list() -> MutexGuard<'static, List> {
    static LIST: Mutex<List> = Mutex::new(List::new());
    LIST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An entry in the list.
#[derive(Debug)]
pub(super) struct Listed(PathBuf);

#[cfg(feature = "cli")]
impl Listed {
    pub fn new(path: PathBuf) -> Self {
        list().insert(path.clone());
        Self(path)
    }
}

impl std::ops::Deref for Listed {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        list().remove(&self.0);
    }
}

/// Unless it `is_private`, the umask decides who may read it.
pub(super) fn create(folder: &Path, is_private: bool) -> io::Result<(NamedTempFile, Listed)> {
    let mut list = list();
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
        // Release 0.1.0 sweeps whatever it can lock, and may have got there first.
        let is_taken = matches!(partial.as_file().try_lock(), Err(TryLockError::WouldBlock));
        if !is_taken && partial.path().exists() {
            let listed = Listed(partial.path().to_owned());
            list.insert(listed.0.clone());
            return Ok((partial, listed));
        }
    }
}

/// Whether a file can be made in `folder`.
pub(crate) fn check_writable(folder: &Path) -> io::Result<()> {
    create(folder, true).map(drop)
}

/// Whether `path` has the very form of name that [`create`] gives, which no shard's name has.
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
    let mut partials = Vec::new();
    for entry in fs::read_dir(folder)? {
        partials.extend(Some(entry?.path()).filter(|path| is_partial(path)));
    }
    Ok(partials)
}

/// Removes what killed runs have left in `folder`.
pub(crate) fn sweep(folder: &Path) {
    for path in partials_in(folder).unwrap_or_default() {
        let _ = remove_if_abandoned(&path);
    }
}

pub(super) fn remove_if_abandoned(path: &Path) -> io::Result<()> {
    let metadata = path.symlink_metadata()?;
    if !metadata.is_file() {
        return Ok(());
    }
    let (writer, written) = (writer_of(path), metadata.modified()?);
    if let Some(has_ended) = writer.and_then(|writer| writer.has_ended(written)) {
        return if has_ended { fs::remove_file(path) } else { Ok(()) };
    }
    let is_very_old = written.elapsed().is_ok_and(|age| age > VERY_OLD);
    if writer.is_some() && !is_very_old {
        return Ok(());
    }
    let open = || File::options().write(true).open(path);
    let is_locked = |file: &File| matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    let file = open()?;
    // A file with no writer in its name has only its lock to go by. That is proof on a disk of this
    // host's own, if the lock that we have just taken really keeps a second one out.
    if !is_locked(&file) && (is_very_old || is_local(&file) && is_locked(&open()?)) {
        fs::remove_file(path)?;
    }
    Ok(())
}

fn writer_of(partial: &Path) -> Option<Process> {
    Process::parse(partial.file_name()?.to_str()?.strip_prefix(PREFIX)?.rsplit_once('-')?.0)
}

#[cfg(target_os = "linux")]
fn is_local(file: &File) -> bool {
    // The magic numbers of ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs.
    const LOCAL: [u32; 7] =
        [0xEF53, 0x5846_5342, 0x9123_683E, 0x2FC1_2FC1, 0xF2F5_2010, 0x0102_1994, 0x794C_7630];
    rustix::fs::fstatfs(file).is_ok_and(|system| LOCAL.contains(&(system.f_type as u32)))
}

/// Other systems name no writers, so there a lock that works has to be believed.
#[cfg(not(target_os = "linux"))]
fn is_local(_: &File) -> bool {
    true
}
