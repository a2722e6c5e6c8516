//! Opening the files of a set, with one codec for all the sets of a code.

use std::collections::HashMap;
use std::fs::File;
use std::sync::{Mutex, PoisonError};

use crate::sets::find::Scan;
use crate::shard::{Description, Geometry, Set, StoredCode};
use crate::{Codec, Error, Result, Table};

/// The most codecs that are cached. Each holds its plans, so the cache is emptied when it is full.
const MAX_CODECS: usize = 8;

/// A cache of codecs, by the code that shards describe.
#[derive(Default)]
pub(crate) struct Codecs {
    /// The user's table. A code whose matrix is in it runs on the table's schedules.
    table: Option<Table>,
    known: Mutex<HashMap<StoredCode, Codec>>,
}

impl Codecs {
    pub fn new(table: Option<Table>) -> Self {
        Self { table, ..Self::default() }
    }

    /// Whether there is a table, and it has no scheme with the matrix of `codec`.
    pub fn lacks_scheme(&self, codec: &Codec) -> bool {
        let matrix = || codec.code().scheme_matrix();
        let has_it = |table: &Table| matrix().is_some_and(|it| table.by_matrix(&it).is_some());
        self.table.as_ref().is_some_and(|table| !has_it(table))
    }

    /// The geometry of the set that has `description`, with a cached codec.
    pub fn geometry(&self, description: &Description) -> Result<Geometry> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(codec) = known.get(&description.code) {
            return Geometry::of_known(description, codec.clone());
        }
        let mut codec = description.code.codec()?;
        if let Some(table) = &self.table {
            let scheduled = Codec::with_schedules(codec.code().clone(), Some(table))?;
            codec = scheduled.rotated(codec.rotation().p)?;
        }
        if known.len() == MAX_CODECS {
            known.clear();
        }
        known.insert(description.code.clone(), codec.clone());
        Geometry::of_known(description, codec)
    }

    /// Opens the entries of `scan` that are numbered in `files`, as the set that has `description`.
    pub fn open(
        &self,
        scan: &Scan,
        description: &Description,
        files: &[usize],
    ) -> Result<Set<File>> {
        let mut found = Vec::new();
        for &number in files {
            let entry = &scan.entries[number];
            let labels = entry.labels().iter().map(|label| label.to_label());
            match entry.open() {
                Ok(file) => found.push((number, file, labels.collect())),
                // A file that another command has removed since the scan is one more lost shard.
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {}
                Err(cause) => return Err(Error::io("open", &entry.path())(cause)),
            }
        }
        Ok(Set::of((self.geometry(description)?, description.clone()), found))
    }
}
