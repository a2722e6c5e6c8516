//! Changes a table file, which other processes may be changing too.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::change::{Change, would_become_default};
use super::entry::{Entry, MergeRule, NewMatrices};
use super::format::{CHECKSUM_LEN, TableFault, VERSION};
use super::goal::Goal;
use super::in_memory::Table;
#[cfg(feature = "cli")]
use super::scheme::Scheme;
use super::stored::{Replacements, StoredTable, encode};
use crate::atomic::{check_writable, folder_of, remove_abandoned_partials, resolved, update};
use crate::field::Shape;
use crate::serial::MAX_PAYLOAD;
use crate::{Error, Result};

/// What a merge has done to each shape that it was given. A shape that it has left out altogether, so as
/// to keep the parity of a spec without w, is missing.
pub(crate) type Changes = BTreeMap<Shape, Change>;

impl Table {
    /// Merges these schemes into the table file at `path`, which need not exist yet.
    ///
    /// The file loses no scheme: one that is beaten stays there as superseded. Any number of
    /// processes may save to one file at once.
    ///
    /// # Errors
    /// If the file cannot be written, or holds something other than a sound table.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        TableFile::open(path.as_ref())?.merge(self.entries(), MergeRule::default()).map(drop)
    }
}

/// A path that holds a table or nothing.
#[derive(Debug)]
pub(crate) struct TableFile {
    path: PathBuf,
    /// What the file held when it was last read or written. It is empty if there was no file.
    table: Rc<StoredTable>,
    /// Whether changes go only to `table`, and not to the file.
    is_dry_run: bool,
}

impl TableFile {
    /// Checks that merging into `path` can succeed, so that a search fails before its work and not
    /// after.
    pub fn open(path: &Path) -> Result<Self> {
        let file = Self { is_dry_run: false, ..Self::for_dry_run(path)? };
        check_writable(folder_of(&file.path)).map_err(Error::io("write", &file.path))?;
        update(&file.path, || Ok(((), None::<Rc<StoredTable>>)))?;
        remove_abandoned_partials(folder_of(&file.path));
        Ok(file)
    }

    /// Reads the file at `path`, and will write nothing.
    pub fn for_dry_run(path: &Path) -> Result<Self> {
        let mut file = Self { path: resolved(path), table: Rc::default(), is_dry_run: true };
        file.table = file.read()?.unwrap_or_default();
        Ok(file)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    #[cfg(feature = "cli")]
    pub fn shapes(&self) -> impl ExactSizeIterator<Item = Shape> {
        self.table.shapes()
    }

    pub fn entry(&self, shape: Shape) -> Result<Option<Entry>> {
        self.table.entry(shape).map_err(|fault| fault.about(&self.path))
    }

    pub fn goal(&self, shape: Shape) -> Result<Goal> {
        let records = self.table.records(shape).map_err(|fault| fault.about(&self.path))?;
        Ok(records.map(|(goal, _)| goal).unwrap_or_default())
    }

    /// The bytes that the entry for `shape` takes.
    pub fn entry_len(&self, shape: Shape) -> usize {
        self.table.entry_bytes(shape).len()
    }

    /// The bytes that can be added before the table reaches its limit.
    pub fn room(&self) -> usize {
        MAX_PAYLOAD.saturating_sub(self.table.payload_len())
    }

    /// What the file holds now, or `None` if there is no file.
    fn read(&self) -> Result<Option<Rc<StoredTable>>> {
        let mut file = match File::open(&self.path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened.map_err(Error::io("open", &self.path))?,
        };
        let mut read = || -> Result<Rc<StoredTable>, TableFault> {
            // A file that still ends in the same checksum has not been replaced.
            let (len, mut checksum) = (file.metadata()?.len(), [0; CHECKSUM_LEN]);
            if self.table.shapes().len() > 0 && len >= CHECKSUM_LEN as u64 {
                file.seek(SeekFrom::End(-(CHECKSUM_LEN as i64)))?;
                file.read_exact(&mut checksum)?;
                if checksum == self.table.checksum {
                    return Ok(Rc::clone(&self.table));
                }
                file.rewind()?;
            }
            let table = StoredTable::read(&file, len)?;
            // An older file is converted as a whole, and so is proven as a whole.
            if table.version < VERSION {
                table.entries().try_for_each(|entry| entry.map(drop))?;
            }
            Ok(Rc::new(table))
        };
        read().map(Some).map_err(|fault| fault.about(&self.path))
    }

    /// Gives the file's current contents to `edit`, and stores the entries that it returns, all under
    /// the file's lock. Returns the table as it was before.
    fn edit(
        &mut self,
        mut edit: impl FnMut(&StoredTable) -> Result<Replacements, TableFault>,
    ) -> Result<Rc<StoredTable>> {
        let mut revise = || {
            let found = if self.is_dry_run { Some(Rc::clone(&self.table)) } else { self.read()? };
            let (is_missing, old) = (found.is_none(), found.unwrap_or_default());
            let new = edit(&old).and_then(|mut entries| {
                entries.retain(|&shape, bytes| old.entry_bytes(shape) != *bytes);
                (is_missing || !entries.is_empty()).then(|| old.with(&entries)).transpose()
            });
            let new = new.map_err(|fault| fault.about(&self.path))?.map(Rc::new);
            Ok(([Rc::clone(&old), new.clone().unwrap_or(old)], new))
        };
        let [old, new] = if self.is_dry_run { revise()?.0 } else { update(&self.path, revise)? };
        self.table = new;
        Ok(old)
    }

    /// Merges `entries`, which may have a shape more than once, into the file's current contents.
    pub fn merge<'a>(
        &mut self,
        entries: impl IntoIterator<Item = &'a Entry>,
        rule: MergeRule,
    ) -> Result<Changes> {
        let mut by_shape: BTreeMap<Shape, Vec<&Entry>> = BTreeMap::new();
        entries.into_iter().for_each(|it| by_shape.entry(it.shape()).or_default().push(it));
        let mut taken = Vec::new();
        let old = self.edit(|table| {
            let mut entries = Replacements::new();
            for (&shape, others) in &by_shape {
                let first = Entry::merged(table.entry(shape)?, others[0], rule);
                let merged =
                    others[1..].iter().fold(first, |own, it| Entry::merged(Some(own), it, rule));
                let keeps_parity = rule.new_matrices == NewMatrices::Ignore;
                if !(keeps_parity && would_become_default(table, &merged.winner)?) {
                    entries.insert(shape, encode(&merged)?);
                }
            }
            taken = entries.keys().copied().collect();
            Ok(entries)
        })?;
        let mut changes = Changes::new();
        for shape in taken {
            let change = Change::of(shape, [&old, &self.table]);
            changes.extend(change.map_err(|fault| fault.about(&self.path))?.map(|it| (shape, it)));
        }
        Ok(changes)
    }

    /// Removes the superseded schemes that are `unwanted`, and returns them. With `winners_too`, a
    /// shape whose schemes are all unwanted is removed altogether.
    #[cfg(feature = "cli")]
    pub fn prune(
        &mut self,
        unwanted: impl Fn(&Scheme) -> bool,
        winners_too: bool,
    ) -> Result<Vec<Scheme>> {
        let mut removed = Vec::new();
        self.edit(|table| {
            removed.clear();
            let pruned = |entry: Result<Entry, TableFault>| {
                let mut entry = entry?;
                if winners_too && entry.schemes().all(&unwanted) {
                    removed.extend(entry.schemes().cloned());
                    return Ok((entry.shape(), Vec::new()));
                }
                removed.extend(entry.superseded.extract_if(.., |scheme| unwanted(scheme)));
                Ok((entry.shape(), encode(&entry)?))
            };
            table.entries().map(pruned).collect()
        })?;
        Ok(removed)
    }
}
