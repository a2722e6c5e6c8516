//! A table that loads holds only sound schemes, and loads the same after it is saved.
//!
//! An input is a table file without its checksum.

use std::fs;

use caco::search::Search;
use caco::{Codec, Table};

use super::reference::{assert_rebuilds, assert_sound, encoded};

const LENGTH_FIELD: std::ops::Range<usize> = 12..20;

pub fn seeds() -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let searched = |(k, m, w)| {
        let path = folder.path().join(format!("{k}-{m}-{w}"));
        let search = Search::new([(k, m, w)]).paper(true).effort(1).decode_up_to(1);
        search.threads(1).table(&path).run().unwrap();
        fs::read(path).unwrap()
    };
    let files = [(1, 1, 2), (2, 2, 2), (2, 1, 9)].map(searched).into_iter();
    let stored: [&[u8]; 2] =
        [include_bytes!("../../data/table-1.table"), include_bytes!("../../data/table-2.table")];
    let files = files.chain(stored.map(<[u8]>::to_vec));
    files.map(|file| file[..file.len() - blake3::OUT_LEN].to_vec()).collect()
}

pub fn check(input: &[u8]) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let load = |bytes: &[u8]| {
        fs::write(folder.path().join("input"), bytes).unwrap();
        let mut table = None;
        let job = || table = Some(Table::load(folder.path().join("input")));
        assert!(allocation_counter::measure(job).bytes_max <= 8 << 20);
        table.unwrap()
    };
    // The input as it stands exercises the checks of the length and the checksum.
    load(input).iter().flat_map(Table::iter).for_each(assert_sound);
    let Ok(table) = load(&sealed(input)) else { return false };
    for scheme in table.iter().chain(table.superseded()) {
        assert_sound(scheme);
        let codec = Codec::from_scheme(scheme).unwrap();
        assert_rebuilds(&codec, &encoded(&codec));
    }
    table.save(folder.path().join("saved")).unwrap();
    assert_eq!(Table::load(folder.path().join("saved")).unwrap(), table);
    true
}

/// Corrects the length of the payload, and appends the checksum.
fn sealed(input: &[u8]) -> Vec<u8> {
    let mut file = input.to_vec();
    if let Some(len) = input.len().checked_sub(LENGTH_FIELD.end) {
        file[LENGTH_FIELD].copy_from_slice(&(len as u64).to_le_bytes());
    }
    file.extend(*blake3::hash(&file).as_bytes());
    file
}
