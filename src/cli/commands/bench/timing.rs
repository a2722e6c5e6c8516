//! Times several codecs in turns, on the same buffers.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use itertools::Itertools;
use serde::Serialize;

use crate::Codec;
use crate::rng::Rng;

/// The most memory, in bytes, that the shards of one measurement may take up.
const MAX_MEMORY: u64 = 4 << 30;
/// How often each codec is timed for one figure. Short turns let a change in the machine's load fall
/// on all the codecs alike.
pub(super) const TURNS: usize = 9;

/// The median of some figures, and the range of the middle half of them.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Quartiles {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Quartiles {
    fn of(figures: impl Iterator<Item = f64>) -> Self {
        let sorted = figures.sorted_by(f64::total_cmp).collect_vec();
        let [low, median, high] = [1, 2, 3].map(|quarter| sorted[(sorted.len() - 1) * quarter / 4]);
        Self { low, median, high }
    }
}

/// The speeds of one codec at one operation, in GB/s of data: one for each turn.
#[derive(Clone, Default)]
pub(super) struct Speeds(Vec<f64>);

impl Speeds {
    pub fn quartiles(&self) -> Quartiles {
        Quartiles::of(self.0.iter().copied())
    }

    /// The ratios of these speeds to those that `other` had in the same turns.
    pub fn ratio_to(&self, other: &Self) -> Quartiles {
        Quartiles::of(self.0.iter().zip(&other.0).map(|(own, other)| own / other))
    }
}

/// The length that `codec` is timed at if `size` is asked for.
pub(super) fn shard_len(codec: &Codec, size: u64) -> usize {
    (size as usize).next_multiple_of(codec.len_multiple())
}

/// Refuses a `size` at which the shards of `codec` would take too much memory.
pub(super) fn check_size(codec: &Codec, size: u64) -> Result<()> {
    let fits = size <= MAX_MEMORY / codec.n() as u64;
    ensure!(fits, "{} shards of {size} bytes are over the limit of 4 GiB; lower --size", codec.n());
    Ok(())
}

/// Times `codecs`, which have the same number of shards, for about `time` for each figure. The result
/// has a list for each of the `losses`, with the speeds of each codec. A loss of 0 shards stands for
/// encoding, and any other for rebuilding that many from the first on.
pub(super) fn measure(
    codecs: &[Codec],
    losses: &[usize],
    size: u64,
    time: Duration,
) -> Result<Vec<Vec<Speeds>>> {
    let longest = codecs.iter().map(|codec| shard_len(codec, size)).max().unwrap_or(0);
    let (mut rng, stride) = (Rng::new(0), longest.next_multiple_of(64) + 256);
    let mut bytes = (0..codecs[0].n() * stride + 64).map(|_| rng.next() as u8).collect_vec();
    let start = bytes.as_ptr().addr().wrapping_neg() % 64;
    let mut speeds = vec![vec![Speeds::default(); codecs.len()]; losses.len()];
    for (&loss, speeds) in losses.iter().zip(&mut speeds) {
        let lost = (0..loss).collect_vec();
        for turn in 0..TURNS {
            // Each codec goes first as often as the others.
            for at in (0..codecs.len()).map(|at| (at + turn) % codecs.len()) {
                let (codec, shards) = (&codecs[at], bytes[start..].chunks_exact_mut(stride));
                let mut shards =
                    shards.map(|shard| &mut shard[..shard_len(codec, size)]).collect_vec();
                if turn == 0 {
                    prepare(codec, &mut shards, &lost)?;
                }
                speeds[at].0.push(speed(codec, &mut shards, &lost, time / TURNS as u32)?);
            }
        }
    }
    Ok(speeds)
}

/// Compiles the plan that rebuilds `lost`, and checks that it gives the right bytes.
fn prepare(codec: &Codec, shards: &mut [&mut [u8]], lost: &[usize]) -> Result<()> {
    codec.prepare(lost)?;
    codec.encode_shards(shards)?;
    lost.iter().for_each(|&index| shards[index].fill(0));
    codec.reconstruct(shards, lost)?;
    ensure!(
        codec.verify(shards)?,
        "the rebuilt shards do not match their parity; this machine's memory or CPU may be faulty"
    );
    Ok(())
}

fn speed(codec: &Codec, shards: &mut [&mut [u8]], lost: &[usize], time: Duration) -> Result<f64> {
    let len = shards[0].len();
    let mut call = || match lost {
        [] => codec.encode_shards(black_box(shards)),
        _ => codec.reconstruct(black_box(shards), lost),
    };
    // The first call brings the codec's code back into the caches.
    call()?;
    let (start, mut calls, batch) = (Instant::now(), 0, (64 << 10) / len + 1);
    while calls == 0 || start.elapsed() < time {
        (0..batch).try_for_each(|_| call())?;
        calls += batch;
    }
    Ok((calls * codec.k() * len) as f64 / start.elapsed().as_secs_f64() / 1e9)
}
