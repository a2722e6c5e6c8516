//! The table's file, its merging, and the table that ships.

use std::fs;

use itertools::{Itertools, iproduct};

use super::*;
use crate::field::Shape;
use crate::schedule::quick;
use crate::serial::encode_value;
use crate::{cauchy, reference};

/// A scheme that is longer than the shipped one.
fn unsearched(k: usize, m: usize) -> Scheme {
    let matrix = cauchy::original(Shape { k, m, w: 4 });
    Record::new(&matrix, &quick(&matrix.to_bits()), ["original", "mw"]).check().unwrap()
}

fn with_decoding(scheme: &Scheme, lost: &[usize]) -> Scheme {
    let steps = quick(&scheme.matrix().decoding(lost).unwrap().to_bits()).unchecked();
    let decodings = vec![Decoding { lost: lost.to_vec(), steps }];
    Record { decodings, ..scheme.record() }.check().unwrap()
}

fn table_of<'a>(schemes: impl IntoIterator<Item = &'a Scheme>) -> Table {
    let mut table = Table::default();
    schemes.into_iter().for_each(|scheme| _ = table.merge(scheme, Alpha::ENCODING_ONLY));
    table
}

fn sample() -> Vec<u8> {
    format::write(&table_of([&unsearched(2, 2), &with_decoding(&unsearched(3, 2), &[0, 4])]))
        .unwrap()
}

fn refusal(bytes: &[u8]) -> String {
    format::read(bytes).unwrap_err().to_string()
}

#[test]
fn the_shipped_table_has_every_small_shape() {
    for (w, k, m) in iproduct!([3, 4], 1..17, 1..17).filter(|(w, k, m)| k + m <= (1 << w) + 1) {
        assert!(Table::shipped().get(k, m, w).is_some(), "({k},{m},{w})");
    }
}

#[test]
fn every_shipped_matrix_is_mds_by_all_its_minors() {
    assert!(Table::shipped().iter().all(|scheme| reference::is_mds(scheme.matrix())));
}

/// Parity that users have stored depends on these matrices. A better one needs a new edition.
#[test]
fn the_shipped_matrices_never_change() {
    let line = |scheme: &Scheme| format!("{} {:?}\n", scheme.shape(), scheme.matrix().elements());
    let digest = blake3::hash(Table::shipped().iter().map(line).join("").as_bytes());
    assert_eq!(&digest.to_hex()[..32], "ad895aacc248286707055cd653b90ee1");
}

#[test]
fn each_record_is_mds_and_at_least_as_short_as_the_shipped_scheme() {
    let stored = format::read(&include_bytes!("../../schedules/records.table")[..]).unwrap();
    for record in stored.iter() {
        let Shape { k, m, w } = record.shape();
        let shipped = Table::shipped().get(k, m, w).map_or(usize::MAX, Scheme::xors);
        assert!(record.xors() < shipped || (record.xors() == shipped && w == 5));
        assert!(k.min(m) > 8 || reference::is_mds(record.matrix()));
        assert_eq!(Table::records().get(k, m, w), Some(record));
    }
    for (k, m, w) in [(16, 4, 5), (17, 3, 5), (20, 4, 5), (10, 10, 5)] {
        assert!(stored.get(k, m, w).is_some(), "({k},{m},{w})");
    }
    assert!(
        Table::shipped().iter().all(|it| Table::records().get(it.k(), it.m(), it.w()).is_some())
    );
}

#[test]
fn saving_keeps_what_the_file_has_unless_it_is_beaten() {
    let folder = tempfile::tempdir().unwrap();
    let (path, best) = (folder.path().join("t"), Table::shipped().get(4, 3, 4).unwrap());
    table_of([&unsearched(2, 2), best]).save(&path).unwrap();
    table_of([&unsearched(3, 2), &unsearched(4, 3)]).save(&path).unwrap();
    assert_eq!(
        Table::load(&path).unwrap(),
        table_of([&unsearched(2, 2), &unsearched(3, 2), &unsearched(4, 3), best])
    );
    assert!(Table::default().save(folder.path().join("nowhere/t")).is_err());
}

/// Each row is k, m, w, and the fewest XORs that annealing over matrices was known to reach without
/// cancelling.
#[test]
fn the_shipped_schedules_are_as_short_as_any_known_before() {
    let known = "4 4 3 29, 4 3 4 32, 5 3 4 40, 6 3 4 50, 7 3 4 61, 13 3 4 124, 4 4 4 40, 5 4 4 52, \
        6 4 4 65, 7 4 4 82, 8 4 4 91, 9 4 4 110, 10 4 4 121, 11 4 4 138, 5 5 5 86, 10 5 5 199, \
        4 2 3 18, 6 2 4 40, 8 3 4 74, 12 4 4 152, 10 6 4 184, 17 3 5 226, 8 4 8 273, 10 4 8 349, \
        10 6 8 565";
    for row in known.split(',') {
        let [k, m, w, xors] =
            row.split_whitespace().map(|n| n.parse().unwrap()).collect_array().unwrap();
        assert!(Table::shipped().get(k, m, w).unwrap().xors() <= xors, "{row}");
    }
}

#[test]
fn a_table_is_written_as_it_was_read() {
    assert_eq!(format::write(&format::read(&sample()[..]).unwrap()).unwrap(), sample());
}

#[test]
fn any_flipped_bit_cut_or_addition_is_refused() {
    let bytes = sample();
    for at in 0..bytes.len() {
        assert!(refusal(&bytes[..at]).contains("truncated"));
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(format::read(&flipped[..]).is_err());
    }
    assert!(refusal(&[&bytes[..], &[0]].concat()).contains("damaged"));
}

#[test]
fn foreign_newer_and_outsized_tables_are_told_apart() {
    let with = |at: usize, byte: u8| {
        let mut bytes = sample();
        bytes[at] = byte;
        refusal(&bytes)
    };
    assert_eq!(with(0, b'P'), "not a CaCo table");
    assert!(with(8, 2).contains("version 2, newer"));
    assert!(with(18, 1).contains("the limit is 64 MiB"));
}

#[test]
fn a_wrong_entry_is_refused_though_its_checksum_is_right() {
    let spoilt = |spoil: fn(&mut Record)| {
        let mut record = with_decoding(&unsearched(3, 2), &[1]).record();
        spoil(&mut record);
        refusal(&format::seal(&encode_value(&vec![record])))
    };
    assert!(spoilt(|record| record.steps.outputs.swap(0, 1)).contains("schedule is wrong"));
    assert!(spoilt(|record| record.matrix.fill(1)).contains("not a Cauchy matrix"));
    assert!(spoilt(|record| record.matrix[0] = 16).contains("elements of the field"));
    assert!(spoilt(|record| record.decodings[0].lost = vec![2]).contains("losing [2] is wrong"));
    assert!(spoilt(|record| record.matrix_heuristic = "*/ evil".into()).contains("name"));
}

#[test]
fn merging_keeps_the_best_in_any_order() {
    let best = Table::shipped().get(6, 3, 4).unwrap();
    let schemes = [
        unsearched(6, 3),
        with_decoding(best, &[0]),
        with_decoding(best, &[1, 2]),
        unsearched(2, 2),
    ];
    let merged = schemes.iter().permutations(4).map(table_of).all_equal_value().unwrap();
    let kept = merged.get(6, 3, 4).unwrap();
    assert_eq!((merged.iter().len(), kept.xors(), kept.decodings().len()), (2, best.xors(), 2));
}

#[test]
fn writers_at_the_same_time_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared.table");
    std::thread::scope(|scope| {
        for m in 1..=4 {
            let file = TableFile::open(&path).unwrap();
            let merge =
                move |k| drop(file.merge([&unsearched(k, m)], Alpha::ENCODING_ONLY).unwrap());
            scope.spawn(move || (1..=8).for_each(merge));
        }
    });
    assert_eq!(Table::load(&path).unwrap().iter().len(), 32);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
