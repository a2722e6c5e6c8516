//! Slow, plain checks of schedules, schemes and codecs, which share no code with the library.

use caco::search::{BitMatrix, Schedule};
use caco::{Codec, Scheme};
use itertools::{Itertools, iproduct};

/// Runs `schedule` on each unit vector, and compares its outputs to that column of `matrix`.
pub fn assert_computes(schedule: &Schedule, matrix: &BitMatrix) {
    assert_eq!((schedule.outputs().len(), schedule.columns()), (matrix.rows(), matrix.columns()));
    for column in 0..matrix.columns() {
        let mut values = (0..matrix.columns()).map(|input| input == column).collect_vec();
        for &[a, b] in schedule.steps() {
            values.push(values[a as usize] ^ values[b as usize]);
        }
        for (row, output) in schedule.outputs().iter().enumerate() {
            let bit = output.is_some_and(|value| values[value as usize]);
            assert_eq!(bit, matrix.get(row, column), "row {row}, column {column}");
        }
    }
}

/// The schedule must compute the coefficients, and no minor of up to 2 × 2 may be zero.
pub fn assert_sound(scheme: &Scheme) {
    let (k, m, w) = (scheme.k(), scheme.m(), scheme.w());
    let at = |row: usize, column: usize| u32::from(scheme.coefficients()[row * k + column]);
    let product = |a: u32, b: u32| {
        (0..w).rev().fold(0, |sum: u32, bit| {
            (sum << 1) ^ ((sum >> (w - 1)) * scheme.polynomial()) ^ (((b >> bit) & 1) * a)
        })
    };
    let bit = |row: usize, column: usize| {
        (product(at(row / w, column / w), 1 << (column % w)) >> (row % w)) & 1 == 1
    };
    assert_computes(scheme.schedule(), &BitMatrix::from_fn(m * w, k * w, bit));
    assert!(scheme.coefficients().iter().all(|&element| element != 0));
    for (upper, lower, left, right) in iproduct!(0..m, 0..m, 0..k, 0..k) {
        if upper < lower && left < right {
            let diagonal = product(at(upper, left), at(lower, right));
            assert_ne!(diagonal, product(at(upper, right), at(lower, left)));
        }
    }
}

/// Bytes with no pattern, which are the same on every call.
pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new().finalize_xof().fill(&mut bytes);
    bytes
}

/// The k + m shards that `codec` makes of a little noise.
pub fn encoded(codec: &Codec) -> Vec<Vec<u8>> {
    let mut shards = codec.split(&noise(codec.k() * codec.len_multiple().max(70)));
    codec.encode_shards(&mut shards).unwrap();
    shards
}

/// Loses as many of the first `shards` as `codec` promises to survive, and rebuilds them.
pub fn assert_rebuilds(codec: &Codec, shards: &[Vec<u8>]) {
    let (mut damaged, lost) = (shards.to_vec(), (0..codec.tolerance()).collect_vec());
    lost.iter().for_each(|&index| damaged[index].fill(0xEE));
    codec.reconstruct(&mut damaged, &lost).unwrap();
    assert!(damaged == shards, "{codec} rebuilt wrong bytes");
}
