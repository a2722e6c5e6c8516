//! The schemes of edition 2, which are built into this crate.

use std::collections::BTreeMap;

use super::scheme::Scheme;
use super::stored::StoredTable;
use crate::field::Shape;
use crate::fork_safe::{Lazy, Once};

const BYTES: &[u8] = include_bytes!("../../schedules/edition-2.table");
const VERIFIED: &str = "the tests have verified the embedded table";

/// The scheme of edition 2 for k + m, if that edition has one of its own. Its matrix never changes between
/// releases. The table is large, so a scheme is read and proven only when it is first asked for.
pub(crate) fn edition_2(k: usize, m: usize) -> Option<&'static Scheme> {
    type Schemes = BTreeMap<(usize, usize), (Shape, Once<Scheme>)>;
    static TABLE: Lazy<(StoredTable, Schemes)> = Lazy::new(|| {
        let table = StoredTable::read(BYTES, BYTES.len() as u64).expect(VERIFIED);
        let schemes = table.shapes().map(|it| ((it.k, it.m), (it, Once::new()))).collect();
        (table, schemes)
    });
    let (shape, scheme) = TABLE.1.get(&(k, m))?;
    Some(scheme.get_or_init(|| TABLE.0.entry(*shape).ok().flatten().expect(VERIFIED).winner))
}

/// All the schemes that edition 2 has of its own.
#[cfg(feature = "cli")]
pub(crate) fn edition_2_table() -> super::in_memory::Table {
    super::load::read(BYTES, BYTES.len() as u64).expect(VERIFIED)
}
