//! The shards that all the contestants of a race work on.

use caco_benches::fill;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    /// Each shard starts on a cache line.
    Line,
    /// Each starts on a page, so that all compete for the same cache sets.
    Page,
    /// Each is a plain `Vec<u8>`, which seldom starts on a cache line.
    Plain,
}

pub struct Shard {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
}

impl AsMut<[u8]> for Shard {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..][..self.len]
    }
}

impl AsRef<[u8]> for Shard {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[self.start..][..self.len]
    }
}

/// `n` shards of seeded noise.
pub fn stripe(n: usize, len: usize, placement: Placement) -> Vec<Shard> {
    let shard = |seed: usize| {
        let alignment = match placement {
            Placement::Line => 64,
            Placement::Page => 4096,
            Placement::Plain => 1,
        };
        let bytes = vec![0; len + alignment - 1];
        let start = bytes.as_ptr().addr().wrapping_neg() % alignment;
        let mut shard = Shard { bytes, start, len };
        fill(shard.as_mut(), seed as u64);
        shard
    };
    (0..n).map(shard).collect()
}

pub fn wipe(shards: &mut [Shard], lost: &[usize]) {
    lost.iter().for_each(|&shard| shards[shard].as_mut().fill(0));
}

/// Panics unless the `data` shards hold the noise that they were made with.
pub fn assert_intact(shards: &[Shard], data: &[usize]) {
    let mut expected = vec![0; shards[0].len];
    for &shard in data {
        fill(&mut expected, shard as u64);
        assert!(shards[shard].as_ref() == expected, "shard {shard} was rebuilt wrongly");
    }
}
