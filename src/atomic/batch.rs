//! Syncing finished files, and renaming them into place together.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;

use super::name_lock::NameLock;
use super::paths::{exists, folder_of, sync_folder, unused_name};
use super::periodic::repeating;
use super::{AtomicFile, partials};
use crate::threads::affordable;
use crate::{Error, Result};

/// The pause between two rounds of syncing.
const WRITEBACK_PAUSE: Duration = Duration::from_millis(20);
/// A job that writes fewer bytes than this ends before the first round of syncing would start.
const MIN_WRITEBACK_LEN: u64 = 1 << 20;

/// Runs `job` while another thread keeps syncing `files`, so that the disk works beside the CPU.
/// `len` is about how many bytes the job writes, if that is known.
pub(crate) fn with_writeback<'a, T>(
    files: impl IntoIterator<Item = &'a AtomicFile>,
    len: Option<u64>,
    job: impl FnOnce() -> T,
) -> T {
    // The syncing thread starts only if that leaves room for the job's own threads.
    if len.is_some_and(|len| len < MIN_WRITEBACK_LEN) || affordable(3) < 3 {
        return job();
    }
    let files = files.into_iter().collect_vec();
    let sync = |file: &&AtomicFile| {
        file.file().sync_data().unwrap_or_else(|cause| file.mark_failed(cause))
    };
    repeating(WRITEBACK_PAUSE, || files.iter().for_each(sync), job)
}

/// Renames each path in `aside` by adding the suffix that comes with it, and then renames the
/// `files` to their destinations. Returns the new names of the files that were moved aside. Sync
/// the `files` before taking `lock`, so that it is held only briefly.
///
/// If a rename fails, those before it are undone, unless they have overwritten something. If the
/// process is killed midway, everything that was set aside is still in its folder.
pub(crate) fn commit_all(
    files: Vec<AtomicFile>,
    aside: &[(&Path, &str)],
    lock: &NameLock,
) -> Result<Vec<PathBuf>> {
    files.iter().try_for_each(AtomicFile::sync)?;
    let no_signals = partials::pending_paths();
    let mut done: Vec<(&Path, PathBuf)> = Vec::new();
    let mut rename = |from, to: PathBuf, reported: &Path| -> Result<()> {
        let overwrites = exists(&to);
        let renamed = lock.fenced(from).and_then(|from| fs::rename(from, &to));
        renamed.map_err(Error::io("replace", reported))?;
        done.extend((!overwrites).then_some((from, to)));
        Ok(())
    };
    let renamed = aside
        .iter()
        // On a shared file system, another rank may have moved the file aside first.
        .try_for_each(|&(path, suffix)| {
            rename(path, unused_name(path, suffix), path)
                .or_else(|error| if exists(path) { Err(error) } else { Ok(()) })
        })
        .and_then(|()| {
            files.iter().try_for_each(|file| {
                rename(file.partial.path(), file.destination().to_owned(), file.destination())
            })
        });
    if renamed.is_err() {
        for (from, to) in done.iter().rev() {
            let _ = lock.fenced(to).and_then(|to| fs::rename(to, from));
        }
    }
    drop(no_signals);
    renamed.or_else(|error| lock.check().and(Err(error)))?;
    for folder in files.iter().map(|file| folder_of(file.destination())).unique() {
        sync_folder(folder).map_err(Error::io("sync", folder))?;
    }
    done.retain(|(from, _)| !partials::is_partial(from));
    let set_aside = done.into_iter().map(|(_, to)| to).collect();
    files.into_iter().for_each(|mut file| file.partial.disable_cleanup(true));
    Ok(set_aside)
}

impl AtomicFile {
    /// Syncs the file, and puts it at its destination. Unless `force` is given, it refuses if another
    /// file has come to be there. It takes no lock, since a restored tree may have a file of any name.
    pub fn commit(self, force: bool) -> Result<()> {
        self.sync()?;
        let path = &self.destination().to_owned();
        let no_signals = partials::pending_paths();
        let renamed = match force {
            true => self.partial.persist(path),
            // Some file systems have neither links nor a rename that refuses to overwrite.
            false => self.partial.persist_noclobber(path).or_else(|refused| {
                if exists(path) { Err(refused) } else { refused.file.persist(path) }
            }),
        };
        drop(no_signals);
        match renamed {
            Ok(_) => sync_folder(folder_of(path)).map_err(Error::io("sync", folder_of(path))),
            Err(_) if !force && exists(path) => Err(Error::exists(path)),
            Err(refused) => Err(Error::io("replace", path)(refused.error)),
        }
    }
}
