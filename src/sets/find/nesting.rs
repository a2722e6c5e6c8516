//! Refusing paths that would take a part of a tree for a disk.
//!
//! Different subfolders of a tree may have sets of the same name. If those subfolders were taken
//! for disks, the sets would be mixed up.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::scan::Scan;
use crate::atomic::real;
use crate::sets::names::{ShardName, Stem};
use crate::shown::Show;
use crate::{Error, Result};

fn has_manifest(folder: &Path) -> bool {
    let stem = Stem::of_manifest();
    let mut names =
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.any(|name| ShardName::plain(&name).is_some_and(|name| name.stem == stem.as_ref()))
}

/// Refuses a `disk` for a new tree that lies within the disk of another.
pub(crate) fn check_outside_trees(disk: &Path) -> Result<()> {
    real(disk).ancestors().skip(1).find(|folder| has_manifest(folder)).map_or(Ok(()), |tree| {
        Err(Error::parameters(format!(
            "{} lies within {}, which holds a tree; encode that whole tree again, or use other folders",
            disk.shown(),
            tree.shown()
        )))
    })
}

impl Scan {
    /// Refuses two named disks that both lie within one disk of a tree, as those of `/mnt/a/*` do.
    pub fn check_disks_are_apart(&self) -> Result<()> {
        // For each folder above a disk, the first disk found in it. That becomes `None` once a
        // second disk has had the folder checked, so each folder is listed at most once.
        let mut first_within = HashMap::<PathBuf, Option<&Path>>::new();
        for disk in &self.disks {
            let path = Path::new(".").join(&disk.path);
            for folder in real(&path).ancestors() {
                let first = first_within.get_mut(folder).map(Option::take);
                match first {
                    None => drop(first_within.insert(folder.to_owned(), Some(&disk.path))),
                    Some(Some(first)) if has_manifest(folder) => {
                        let [first, second, folder] = [first, &disk.path, folder].map(Show::shown);
                        return Err(Error::parameters(format!(
                            "{first} and {second} are parts of the tree in {folder}; name that folder \
                             and the tree's other disks instead"
                        )));
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(())
    }
}
