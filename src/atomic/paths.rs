//! Small matters of paths and folders.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// `path`, or the file that it is a link to.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let target = path.is_symlink().then(|| path.canonicalize().ok());
    target.flatten().unwrap_or_else(|| path.to_owned())
}

/// Whether the name is taken, if only by a link that leads nowhere.
pub(crate) fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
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

/// `path` with `suffix`, and a number too if that name is taken.
pub(crate) fn unused_name(path: &Path, suffix: &str) -> PathBuf {
    let mut name = with_suffix(path, suffix);
    for number in 2_u64.. {
        if !exists(&name) {
            break;
        }
        name = with_suffix(path, &format!("{suffix}-{number}"));
    }
    name
}

/// Makes `folder` and those above it, so that they last.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    let missing =
        folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !exists(path));
    let missing: Vec<&Path> = missing.collect();
    fs::create_dir_all(folder)
        .and_then(|()| missing.into_iter().try_for_each(|made| sync_folder(folder_of(made))))
        .map_err(Error::io("make the folder", folder))
}

/// Makes a rename last. Not every system lets a folder be opened or synced.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        other => other,
    }
}
