//! Reads a table from a file, or from the bytes that are built into this crate.

use std::path::Path;
use std::sync::LazyLock;

use super::format;
use super::in_memory::Table;
use crate::{Error, Result};

fn embedded(bytes: &[u8]) -> Table {
    format::read(bytes).expect("the tests have verified the embedded table")
}

impl Table {
    /// The table that is built into this crate. Its matrices never change between releases, though
    /// their schedules may get shorter.
    pub fn shipped() -> &'static Self {
        static SHIPPED: LazyLock<Table> =
            LazyLock::new(|| embedded(include_bytes!("../../schedules/edition-1.table")));
        &SHIPPED
    }

    /// The shipped table, with each scheme replaced by the shortest that is known, and with a few more
    /// shapes.
    ///
    /// Its matrices may change in any release. Shard files hold their own matrix, so that is safe for
    /// them. It is not safe for bare parity, unless you store [`Codec::spec`](crate::Codec::spec)
    /// beside it.
    pub fn records() -> &'static Self {
        static RECORDS: LazyLock<Table> = LazyLock::new(|| {
            let mut table = Table::shipped().clone();
            table.schemes.extend(embedded(include_bytes!("../../schedules/records.table")).schemes);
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
        format::read(file).map_err(|fault| fault.about(path))
    }
}
