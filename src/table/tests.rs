//! The table's file, its merging, and the table that ships.

use std::fs;

use itertools::{Itertools, iproduct};

use super::*;
use crate::field::{Shape, Side};
use crate::schedule::{quick, shortened, transposed};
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
    schemes.into_iter().for_each(|scheme| table.merge(&entry_of(scheme), MergeRule::default()));
    table
}

fn entry_of(scheme: &Scheme) -> Entry {
    Entry::new(scheme.clone(), Goal::default())
}

fn read(bytes: &[u8]) -> Result<Table, format::TableFault> {
    load::read(bytes, 0)
}

fn written(table: &Table) -> Vec<u8> {
    let entries = table.entries().map(|entry| (entry.shape(), stored::encode(entry).unwrap()));
    stored::StoredTable::default().with(&entries.collect()).unwrap().as_ref().to_vec()
}

/// A file of version 2 with one entry, which has `records` after its goal.
fn with_records(shape: Shape, goal: &[u8], records: &[&Record]) -> Vec<u8> {
    let body = [goal.to_vec(), records.iter().flat_map(encode_value).collect()].concat();
    format::seal(2, &[&encode_value(&(shape, body.len())), &body])
}

fn sample() -> Vec<u8> {
    let winner = Table::shipped().get(2, 2, 4).unwrap();
    written(&table_of([&unsearched(2, 2), winner, &with_decoding(&unsearched(3, 2), &[0, 4])]))
}

fn refusal(bytes: &[u8]) -> String {
    read(bytes).unwrap_err().to_string()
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
    let stored = read(include_bytes!("../../schedules/records.table")).unwrap();
    for record in stored.iter() {
        let Shape { k, m, w } = record.shape();
        let shipped = Table::shipped().get(k, m, w).map_or(usize::MAX, Scheme::xors);
        assert!(record.xors() < shipped || (record.xors() == shipped && w == 5));
        assert!(k.min(m) > 8 || reference::is_mds(record.matrix()));
        assert_eq!(Table::records().get(k, m, w), Some(record));
        // A spec of the shipped matrix gets the shipped schedule, so none may be shorter.
        assert!(Table::shipped().by_matrix(record.matrix()).is_none() || record.xors() == shipped);
    }
    for (k, m, w) in [(16, 4, 5), (17, 3, 5), (20, 4, 5), (10, 10, 5)] {
        assert!(stored.get(k, m, w).is_some(), "({k},{m},{w})");
    }
    assert!(
        Table::shipped().iter().all(|it| Table::records().get(it.k(), it.m(), it.w()).is_some())
    );
}

#[test]
fn the_records_of_the_papers_shapes_take_at_most_1110_xors() {
    let at_4 = [4, 5, 6, 7, 13].map(|k| (k, 3, 4)).into_iter().chain((4..=11).map(|k| (k, 4, 4)));
    let shapes = at_4.chain([(4, 4, 3), (5, 5, 5), (10, 5, 5)]);
    let total: usize = shapes.map(|(k, m, w)| Table::records().get(k, m, w).unwrap().xors()).sum();
    assert!(total <= 1110, "{total}");
}

#[test]
fn each_record_is_the_searchs_own_and_no_longer_than_a_neighbour_gives() {
    for record in Table::records().iter() {
        assert_ne!(record.heuristics()[0], "derived", "{}", record.shape());
        let (matrix, schedule) = (record.matrix(), record.schedule());
        let lines = Side::BOTH.into_iter().filter(|&side| matrix.lines(side) > 1);
        let lines = lines.flat_map(|side| (0..matrix.lines(side)).map(move |index| (side, index)));
        let shorter = lines.map(|(side, index)| shortened((matrix, schedule), side, index));
        for (matrix, schedule) in shorter.chain([transposed(matrix, schedule)]) {
            let known = Table::records().entry(matrix.shape()).map(|entry| entry.winner.xors());
            assert!(known <= Some(schedule.xors()), "{} from {}", matrix.shape(), record.shape());
        }
    }
}

/// Users may have stored the id or the spec of any scheme that a release has had as a record.
#[test]
fn every_released_record_still_loads_by_its_id() {
    for id in include_str!("../../tests/data/records-1.txt").split_whitespace() {
        assert!(Table::records().by_id(id).is_some(), "{id}");
    }
}

#[test]
fn an_id_is_the_hash_of_the_code_alone() {
    let scheme = unsearched(2, 2);
    let words = [2, 2, 4].iter().chain(scheme.coefficients()).flat_map(|it| it.to_le_bytes());
    assert_eq!(scheme.id(), blake3::hash(&words.collect_vec()).to_hex()[..12]);
    assert_eq!(with_decoding(&scheme, &[0]).id(), scheme.id());
    let records = Table::records();
    assert!(records.iter().chain(records.superseded()).map(Scheme::id).all_unique());
}

#[test]
fn a_stated_alpha_ranks_the_schemes_of_every_later_merge() {
    // With α = 0 only the decoding counts, and by that the record of some shape is not its best scheme.
    let (alpha, records) = (Alpha::new(0.0).unwrap(), Table::records());
    let rivals = records.superseded().map(|it| (&records.entry(it.shape()).unwrap().winner, it));
    let score = |scheme: &Scheme| alpha.score(scheme.matrix(), 0);
    let (short, light) = rivals
        .filter(|(short, light)| short.xors() < light.xors())
        .find(|(short, light)| score(light) < score(short))
        .unwrap();
    let goal = Goal { alpha: Some(alpha), decode_up_to: Some(1) };
    let (plain, weighed) = (entry_of(short), Entry::new(with_decoding(light, &[0]), goal));
    let merged = Entry::merged(Some(plain.clone()), &weighed, MergeRule::default());
    assert_eq!(merged, Entry::merged(Some(weighed.clone()), &plain, MergeRule::default()));
    assert_eq!(merged, Entry { superseded: vec![short.clone()], ..weighed.clone() });

    let goal = Goal { alpha: Alpha::new(1.0), decode_up_to: None };
    let reranked = Entry::merged(Some(merged), &plain, MergeRule { goal, ..MergeRule::default() });
    assert_eq!((&reranked.winner, &reranked.superseded[..]), (short, &[weighed.winner][..]));
}

#[test]
fn an_entry_that_breaks_a_rule_of_version_2_is_refused() {
    let (a, other) = (unsearched(2, 2).record(), unsearched(3, 2).record());
    let nan = [&[1][..], &f64::NAN.to_le_bytes(), &[0]].concat();
    for (goal, records, why) in [
        (&[0, 0][..], &[][..], "no scheme"),
        (&[0, 0], &[&a, &a], "repeated"),
        (&[0, 0], &[&a, &other], "another shape"),
        (&[0, 0], &[&a; 1001], "over 1000 schemes"),
        (&nan, &[&a], "alpha"),
    ] {
        assert!(refusal(&with_records(a.shape, goal, records)).contains(why), "{why}");
    }
    let entry = with_records(a.shape, &[0, 0], &[&a]);
    assert!(refusal(&format::seal(2, &[format::payload(&entry); 2])).contains("repeated"));
}

#[test]
fn a_list_of_empty_things_is_refused_before_it_fills_the_memory() {
    let (zeros, count) = (vec![0; 4 << 20], encode_value(&(1_u64 << 20)));
    let record = encode_value(&unsearched(2, 2).record());
    let (shape, before_decodings) = (&record[..3], &record[..record.len() - 1]);
    let starts: [&[&[u8]]; 6] = [
        &[],
        &[&[1], shape],
        &[&[1], shape, &[0]],
        &[&[1], shape, &[0, 0]],
        &[&[1], before_decodings],
        &[&[1], before_decodings, &[1]],
    ];
    for (version, start) in iproduct!([1, 2], starts) {
        let file = format::seal(version, &[&start.concat(), &count, &zeros]);
        let used = allocation_counter::measure(|| {
            assert!(load::read(&file[..], file.len() as u64).is_err())
        });
        assert!(used.bytes_max < 7 << 20, "{start:?}: {}", used.bytes_max);
    }
}

#[test]
fn a_merge_decodes_only_the_entries_that_it_changes() {
    let folder = tempfile::tempdir().unwrap();
    let allocations = |table: &Table, name: &str| {
        let (path, entry) = (folder.path().join(name), entry_of(&unsearched(4, 4)));
        table.save(&path).unwrap();
        let merge =
            || drop(TableFile::open(&path).unwrap().merge([&entry], MergeRule::default()).unwrap());
        allocation_counter::measure(merge).count_total
    };
    let small = allocations(&table_of(Table::shipped().get(4, 4, 4)), "small");
    assert!(allocations(Table::shipped(), "large") < small + Table::shipped().iter().len() as u64);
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
    assert_eq!(written(&read(&sample()).unwrap()), sample());
}

#[test]
fn any_flipped_bit_cut_or_addition_is_refused() {
    let bytes = sample();
    for at in 0..bytes.len() {
        assert!(refusal(&bytes[..at]).contains("truncated"));
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(read(&flipped).is_err());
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
    assert!(with(8, 3).contains("version 3, newer"));
    assert!(with(18, 1).contains("the limit is 64 MiB"));
}

#[test]
fn a_wrong_entry_is_refused_though_its_checksum_is_right() {
    let spoilt = |spoil: fn(&mut Record)| {
        let mut record = with_decoding(&unsearched(3, 2), &[1]).record();
        spoil(&mut record);
        let why = refusal(&format::seal(1, &[&encode_value(&vec![&record])]));
        assert_eq!(refusal(&with_records(record.shape, &[0, 0], &[&record])), why);
        why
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
    assert!(merged.superseded().eq([&schemes[0]]));
    assert_eq!(merged.by_id(&schemes[0].id().to_uppercase()), Some(&schemes[0]));
}

#[test]
fn writers_at_the_same_time_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared.table");
    std::thread::scope(|scope| {
        for m in 1..=4 {
            let path = &path;
            scope.spawn(move || {
                let mut file = TableFile::open(path).unwrap();
                for k in 1..=8 {
                    file.merge([&entry_of(&unsearched(k, m))], MergeRule::default()).unwrap();
                }
            });
        }
    });
    assert_eq!(Table::load(&path).unwrap().iter().len(), 32);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn saving_to_an_empty_path_is_refused() {
    let error = Table::shipped().save("").unwrap_err();
    assert!(error.to_string().contains("the path names no file"), "{error}");
}
