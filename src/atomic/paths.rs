//! Resolving links in paths, and making and syncing folders.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

#[cfg(feature = "cli")]
use {
    super::access::{Rights, RightsRule},
    crate::{Error, Result},
};

/// The most symbolic links that the system follows in a row.
const MAX_LINKS: usize = 40;

/// `path`, or the place that it is a link to, whether or not anything is there.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let end = std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).last();
    end.filter(|_| path.is_symlink()).map_or_else(|| path.to_owned(), |end| absolute(&end))
}

/// The canonical path of `path`, with all links followed, whether or not anything is there.
#[cfg(feature = "cli")]
pub(crate) fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| absolute(&resolved(path)))
}

/// `path` with the links among its folders resolved.
fn absolute(path: &Path) -> PathBuf {
    let within = |folder: &Path| {
        let start = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        Some(start.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?))
    };
    path.ancestors().skip(1).find_map(within).unwrap_or_else(|| path.to_owned())
}

/// Whether the name is taken, if only by a link that leads nowhere.
#[cfg(feature = "cli")]
pub(crate) fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The folder that holds `path`, which is `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Like [`folder_of`], but it keeps the spelling: the parent of a bare name is the empty path.
#[cfg(feature = "cli")]
pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// The paths of everything in `folder`, in no particular order.
pub(super) fn paths_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

/// `path` with `suffix` after its whole name.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// `path` with `suffix`, and a number too if that name is taken.
#[cfg(feature = "cli")]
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

/// Makes `folder` and any missing folders above it, and syncs their parents. The new folders get
/// the rights `model`, if given, except that their owner can always write to them.
#[cfg(feature = "cli")]
pub(crate) fn create_folder(folder: &Path, model: Option<Rights>) -> Result<()> {
    let folder = &*resolved(folder).components().collect::<PathBuf>();
    let finish = |made: &Path| {
        let new_rights =
            model.and_then(|model| RightsRule::Exactly(model.open_to_owner()).new_rights(made));
        if let (Some(new_rights), Ok(made)) = (new_rights, File::open(made)) {
            new_rights.apply(&made);
        }
        sync_folder(folder_of(made))
    };
    let missing =
        folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !exists(path));
    let missing: Vec<&Path> = missing.collect();
    std::fs::create_dir_all(folder)
        .and_then(|()| missing.into_iter().try_for_each(finish))
        .map_err(Error::io("make the folder", folder))
}

/// Makes `folder`, no more open than `source` and the umask allow, and syncs its parent.
#[cfg(feature = "cli")]
#[cfg_attr(not(unix), expect(unused_variables, reason = "only Unix has modes"))]
pub(crate) fn create_folder_within(folder: &Path, source: Option<Rights>) -> Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(
        &mut builder,
        source.map_or(0o777, Rights::mode_for_any_group),
    );
    // A recursive builder does not fail if another thread has just made the folder.
    let made = builder.recursive(true).create(folder);
    made.and_then(|()| sync_folder(folder_of(folder))).map_err(Error::io("make the folder", folder))
}

/// Syncs `folder`, so that a rename in it survives a crash. It is no error if the system does not
/// let folders be opened or synced.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        other => other,
    }
}
