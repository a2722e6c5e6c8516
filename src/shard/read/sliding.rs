//! The XXH3-64 of every window of some bytes, for much less work than hashing each window.
//!
//! XXH3 is not a rolling hash. But it adds up each KiB of its input separately, and only then mixes
//! that sum into its state, so windows that start a whole number of KiB apart share their sums. The
//! constants and the secret's offsets are those of XXH3 for long inputs.

use twox_hash::XxHash3_64;
use twox_hash::xxhash3_64::{RawHasher, SecretBuffer};

const CHUNK: usize = 1024;
const ROW: usize = 64;
const PRIME_32: u64 = 0x9E37_79B1;
const PRIME_64: u64 = 0x9E37_79B1_85EB_CA87;
const START: Words = [
    0xC2B2_AE3D,
    PRIME_64,
    0xC2B2_AE3D_27D4_EB4F,
    0x1656_67B1_9E37_79F9,
    0x85EB_CA77_C2B2_AE63,
    0x85EB_CA77,
    0x27D4_EB2F_1656_67C5,
    PRIME_32,
];

type Words = [u64; 8];

fn words(bytes: &[u8]) -> Words {
    let words = bytes[..ROW].as_chunks().0;
    std::array::from_fn(|i| u64::from_le_bytes(words[i]))
}

/// Adds the rows of `bytes` to `sums`. Each row's key starts one word further into `secret`.
fn add(mut sums: Words, bytes: &[u8], secret: &[u8]) -> Words {
    for (number, row) in bytes.chunks_exact(ROW).enumerate() {
        let (data, key) = (words(row), words(&secret[8 * number..]));
        for i in 0..8 {
            let keyed = data[i] ^ key[i];
            let product = (keyed & 0xFFFF_FFFF).wrapping_mul(keyed >> 32);
            sums[i] = sums[i].wrapping_add(data[i ^ 1]).wrapping_add(product);
        }
    }
    sums
}

/// Whether `count` windows of `len` bytes overlap enough to gain from sharing their sums.
fn is_worth_sharing(count: usize, len: usize) -> bool {
    count > 8 * CHUNK && len > 8 * CHUNK
}

/// About how many bytes could be hashed in the time that [`find`] takes to try every window.
pub(super) fn cost(count: usize, len: usize) -> u64 {
    count as u64 * if is_worth_sharing(count, len) { len / 8 + 4 * CHUNK } else { len } as u64
}

/// Calls `visit` with the start and the hash of each window of `len` bytes, in no particular order,
/// until it returns a value.
pub(super) fn find<T>(
    bytes: &[u8],
    len: usize,
    visit: impl Fn(usize, u64) -> Option<T>,
) -> Option<T> {
    let count = (bytes.len() + 1).saturating_sub(len);
    if !is_worth_sharing(count, len) {
        return (0..count).find_map(|at| visit(at, XxHash3_64::oneshot(&bytes[at..at + len])));
    }
    let secret = RawHasher::new(SecretBuffer::default()).into_secret();
    let (mixing, merging) = (words(&secret[128..]), words(&secret[11..]));
    let hash = |window: &[u8], sums: &[Words]| {
        let mut state = START;
        for sum in sums {
            for i in 0..8 {
                let word = state[i].wrapping_add(sum[i]);
                state[i] = (word ^ (word >> 47) ^ mixing[i]).wrapping_mul(PRIME_32);
            }
        }
        state = add(state, &window[sums.len() * CHUNK..len - 1], secret);
        state = add(state, &window[len - ROW..], &secret[121..]);
        let fold = |total: u64, i: usize| {
            let product =
                u128::from(state[i] ^ merging[i]) * u128::from(state[i + 1] ^ merging[i + 1]);
            total.wrapping_add(product as u64 ^ (product >> 64) as u64)
        };
        let total = (0..8).step_by(2).fold((len as u64).wrapping_mul(PRIME_64), fold);
        let total = (total ^ (total >> 37)).wrapping_mul(0x1656_6791_9E37_79F9);
        total ^ (total >> 32)
    };
    (0..CHUNK).find_map(|first| {
        let chunks = bytes[first..].chunks_exact(CHUNK);
        let sums: Vec<Words> = chunks.map(|chunk| add([0; 8], chunk, secret)).collect();
        let mut windows = (first..count).step_by(CHUNK).zip(sums.windows((len - 1) / CHUNK));
        windows.find_map(|(at, sums)| visit(at, hash(&bytes[at..at + len], sums)))
    })
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::rng::Rng;

    #[test]
    fn every_window_gets_the_hash_that_it_has_alone() {
        for len in [100, 9 * CHUNK - 1, 9 * CHUNK, 9 * CHUNK + 1, 10_000, 10_048] {
            let (bytes, seen) = (Rng::new(72).bytes(len + 9000), Cell::new(0));
            let differs = |at: usize, hash: u64| {
                seen.set(seen.get() + 1);
                (hash != XxHash3_64::oneshot(&bytes[at..at + len])).then_some(at)
            };
            assert_eq!((find(&bytes, len, differs), seen.get()), (None, 9001));
        }
    }
}
