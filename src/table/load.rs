//! Reads a table from a file, or from the bytes that are built into this crate.

use std::io::Read;
use std::path::Path;

use super::entry::MergeRule;
use super::format::TableFault;
use super::in_memory::Table;
use super::stored::StoredTable;
use crate::fork_safe::Lazy;
use crate::{Error, Result};

/// Reads a file of about `expected_len` bytes, and proves every scheme in it.
pub(super) fn read(source: impl Read, expected_len: u64) -> Result<Table, TableFault> {
    let stored = StoredTable::read(source, expected_len)?;
    let entries = stored.entries().map(|entry| entry.map(|entry| (entry.shape(), entry)));
    Ok(Table { entries: entries.collect::<Result<_, _>>()? })
}

fn embedded(bytes: &[u8]) -> Table {
    read(bytes, bytes.len() as u64).expect("the tests have verified the embedded table")
}

impl Table {
    /// The table that is built into this crate. Its matrices never change between releases, though
    /// their schedules may get shorter.
    pub fn shipped() -> &'static Self {
        static SHIPPED: Lazy<Table> =
            Lazy::new(|| embedded(include_bytes!("../../schedules/edition-1.table")));
        &SHIPPED
    }

    /// The shipped table, with each scheme replaced by the shortest that is known, and with a few more
    /// shapes.
    ///
    /// Its winners may change in any release, and the earlier ones stay in it as superseded. Shard
    /// files hold their own matrix, so that is safe for them. Beside bare parity, store
    /// [`Codec::spec`](crate::Codec::spec) or the scheme's [`id`](crate::Scheme::id).
    pub fn records() -> &'static Self {
        static RECORDS: Lazy<Table> = Lazy::new(|| {
            let mut table = embedded(include_bytes!("../../schedules/records.table"));
            Table::shipped().entries().for_each(|entry| table.merge(entry, MergeRule::default()));
            table
        });
        &RECORDS
    }

    /// Reads a table file, and checks that each code is MDS and each schedule computes its matrix.
    ///
    /// # Errors
    /// If the file cannot be read, or is damaged, truncated, not a table or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(Error::io("open", path))?;
        let len = file.metadata().map_or(0, |it| it.len());
        read(file, len).map_err(|fault| fault.about(path))
    }
}
