//! Listing the folder that is to be encoded. Links are listed, and never followed.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::observer::Observer;
use crate::atomic::{Permission, Rights};
use crate::sets::manifest::{Item, ItemKind, Time};
use crate::shown::Show;
use crate::system::{name_to_bytes, special_mode_bits};
use crate::{Error, Result};

/// A file, a folder or a link of the source.
pub(super) struct SourceItem {
    /// The item for the manifest. A file has not been read yet, so its digest and fingerprint are
    /// zero.
    pub item: Item,
    /// Who may reach the item through the folders above it. For a folder, they must also be allowed
    /// to list and enter it.
    pub reach: Option<Rights>,
}

/// The listing of the folder that is to be encoded.
pub(super) struct SourceTree {
    /// The items, by their paths within the tree.
    pub items: BTreeMap<PathBuf, SourceItem>,
    /// The paths that could not be read. What was at or below them before may still be there.
    pub unread: Vec<PathBuf>,
    /// Who may read every item, and so may read the manifest.
    pub readers: Option<Rights>,
}

impl SourceTree {
    /// Lists `top` and everything below it. What cannot be read is reported to the `observer`.
    pub fn list(top: &Path, observer: &mut impl Observer) -> Result<Self> {
        let metadata = top.metadata().map_err(Error::io("read", top))?;
        fs::read_dir(top).map_err(Error::io("read", top))?;
        let mut source = Self { items: BTreeMap::new(), unread: Vec::new(), readers: None };
        let mut waiting = vec![(PathBuf::new(), Ok(metadata), None)];
        while let Some((within, metadata, reach)) = waiting.pop() {
            let path = top.join(&within);
            match metadata.and_then(|metadata| source.add((&path, &within), &metadata, reach)) {
                Ok(Some((names, reach))) => {
                    for name in names.into_iter().sorted().rev() {
                        let metadata = path.join(&name).symlink_metadata();
                        waiting.push((within.join(name), metadata, reach));
                    }
                }
                Ok(None) => observer.note(format!(
                    "skipping {}, which is not a file, a folder or a link",
                    path.shown()
                )),
                // The item was removed after its folder was listed.
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
                Err(cause) => {
                    observer.fail(None, Error::io("read", &path)(cause));
                    source.unread.push(within);
                }
            }
        }
        Ok(source)
    }

    /// Adds the item at `path`, which those in `above` may reach. Returns the names in it, if it is
    /// a folder, and who may reach those. Returns `None` for a device, a pipe or a socket.
    fn add(
        &mut self,
        (path, within): (&Path, &Path),
        metadata: &Metadata,
        above: Option<Rights>,
    ) -> io::Result<Option<(Vec<PathBuf>, Option<Rights>)>> {
        let rights = (!metadata.is_symlink()).then(|| Rights::of_path(path)).flatten();
        let allowed =
            |permission| narrowed(above, rights.map(|rights| rights.allowing(permission)));
        let (mut names, mut reach) = (Vec::new(), above);
        let kind = if metadata.is_dir() {
            names = fs::read_dir(path)?.map_ok(|entry| entry.file_name().into()).try_collect()?;
            reach = narrowed(allowed(Permission::Search), allowed(Permission::Read));
            ItemKind::Folder
        } else if metadata.is_symlink() {
            ItemKind::Link(name_to_bytes(path.read_link()?.as_os_str()))
        } else if metadata.is_file() {
            ItemKind::File { len: metadata.len(), digest: [0; 32], fingerprint: 0 }
        } else {
            return Ok(None);
        };
        self.readers = narrowed(self.readers, narrowed(reach, allowed(Permission::Read)));
        self.items
            .insert(within.to_owned(), SourceItem { item: item_of(metadata, rights, kind), reach });
        Ok(Some((names, allowed(Permission::Search))))
    }
}

/// Rights that are no more open than `first` or `second`, of which either may be unknown.
pub(super) fn narrowed(first: Option<Rights>, second: Option<Rights>) -> Option<Rights> {
    first.into_iter().chain(second).reduce(Rights::within)
}

/// The manifest's item for a file, folder or link. A manifest has no ACLs, so the item's mode is
/// one that allows no more than `rights` do.
pub(super) fn item_of(metadata: &Metadata, rights: Option<Rights>, kind: ItemKind) -> Item {
    let usual = if metadata.is_file() { 0o644 } else { 0o755 };
    let mode = rights.map_or(usual, Rights::plain_mode) | special_mode_bits(metadata);
    Item { mode, modified: Time::modified(metadata), kind }
}
