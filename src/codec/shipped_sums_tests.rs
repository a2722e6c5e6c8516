//! The schedules of Horner's rule that ship for the codes that are most in use.
//!
//! To search for them again, run `CACO_BLESS=1 cargo test --release --lib shipped_sums`.

use std::time::Duration;

use itertools::{Itertools, iproduct};

use super::Codec;
use crate::field::BitMatrix;
use crate::kernel::{Shipped, horner_tiles, shipped_schedule};
use crate::schedule::quick;
use crate::search::Scheduler;
use crate::serial::encode_value;

/// The usual shapes of HDFS, Ceph, Swift, MinIO, SeaweedFS and Backblaze. With fewer data shards, Horner's
/// rule has too few sums for a search to matter.
#[rustfmt::skip]
const SHAPES: [(usize, usize); 17] = [
    (6, 3), (8, 2), (8, 3), (8, 4), (9, 3), (10, 2), (10, 3), (10, 4), (10, 6), (12, 3), (12, 4), (14, 2),
    (14, 4), (16, 4), (17, 3), (20, 4), (20, 6),
];

fn tiles() -> Vec<BitMatrix> {
    let codes = [
        Codec::isal_cauchy,
        Codec::isal_vandermonde,
        Codec::jerasure_vandermonde,
        Codec::backblaze,
    ];
    let defaults = SHAPES.into_iter().filter(|(k, m)| k + m > 17).map(|(k, m)| Codec::new(k, m));
    let codecs = iproduct!(codes, SHAPES).map(|(code, (k, m))| code(k, m)).chain(defaults);
    let codecs = codecs.chain([Codec::zfec(3, 7)]).map(Result::unwrap);
    codecs
        .flat_map(|it| horner_tiles(&it.code().parity_matrix()))
        .unique_by(BitMatrix::to_string)
        .collect()
}

fn bless() {
    let mut shipped = Shipped::default();
    for tile in tiles() {
        let time = Duration::from_micros(10 * (quick(&tile).xors() as u64).pow(3).min(200_000));
        let scheduler = Scheduler::new(&tile).time(time);
        let scheduler = shipped_schedule(&tile).into_iter().fold(scheduler, Scheduler::earlier);
        shipped.insert(&tile, &scheduler.run().unwrap().schedule);
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/schedules/horner.sums");
    std::fs::write(path, encode_value(&shipped)).unwrap();
}

#[test]
fn each_common_code_has_schedules_that_beat_quick_ones() {
    if std::env::var_os("CACO_BLESS").is_some() {
        return bless();
    }
    let xors =
        |tile: &BitMatrix| (shipped_schedule(tile).expect("it ships").xors(), quick(tile).xors());
    let (shipped, quick): (Vec<usize>, Vec<usize>) = tiles().iter().map(xors).unzip();
    assert!(shipped.iter().zip(&quick).all(|(shipped, quick)| shipped <= quick));
    assert!(10 * shipped.iter().sum::<usize>() < 9 * quick.iter().sum::<usize>());
}
