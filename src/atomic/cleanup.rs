//! Removing the partial files and the locks of commands that will not finish.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::name_lock::{is_lock, is_token, release, remove_dead_tokens};
use super::partials::{is_partial, pending_paths, remove_if_abandoned};

/// Removes the partial files and locks that killed commands have left in `folder`. Only the first
/// call for a folder lists it, so that writing many files into one folder takes linear time.
pub(crate) fn remove_abandoned(folder: &Path) {
    static DONE: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let mut done = DONE.lock().unwrap_or_else(PoisonError::into_inner);
    if !done.insert(folder.to_owned()) {
        return;
    }
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if is_partial(&path) {
            let _ = remove_if_abandoned(&path);
        } else if is_lock(&path) {
            remove_dead_tokens(&path);
        }
    }
}

/// Cleans up for a process that is about to end. It waits for any commit that is under way, removes
/// the process's partial files and locks, and blocks any thread that would make or commit more.
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has handlers for signals"))]
pub(crate) fn abandon_all() {
    let paths = pending_paths();
    for path in paths.iter() {
        if is_token(path) { release(path) } else { drop(fs::remove_file(path)) }
    }
    std::mem::forget(paths);
}
