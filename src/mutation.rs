//! Spoils a parser's input at random, for quick, seeded tests. The long runs are in `fuzz/`.

use crate::rng::Rng;

/// Calls `round` with a generator for each of the seeds `0..count`, so a failure always repeats.
pub(crate) fn rounds(count: u64, mut round: impl FnMut(&mut Rng)) {
    (0..count).for_each(|seed| round(&mut Rng::new(seed)));
}

/// Changes `bytes` in a few places, often to values at the edges of an integer's range.
pub(crate) fn overwrite(bytes: &mut [u8], rng: &mut Rng) {
    for _ in (0..1 + rng.below(3)).filter(|_| !bytes.is_empty()).collect::<Vec<usize>>() {
        let at = rng.below(bytes.len());
        let run = at..bytes.len().min(at + 1 + rng.below(9));
        match rng.below(6) {
            0 => bytes[at] ^= 1 << rng.below(8),
            1 => bytes[at] = bytes[at].wrapping_add(*rng.pick(&[1, 255])),
            2 => bytes[at] = rng.next() as u8,
            3 => bytes[at] = *rng.pick(&[0, 1, 2, 16, 127, 128, 251, 252, 253, 255]),
            4 => bytes[run].fill(*rng.pick(&[0, 253, 255])),
            _ => bytes[at] = bytes[rng.below(bytes.len())],
        }
    }
}

/// Cuts off the end of `bytes`, removes a part, repeats a part, or calls [`overwrite`].
pub(crate) fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.below(bytes.len() + 1);
    let run = at..bytes.len().min(at + 1 + rng.below(40));
    match rng.below(8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(run)),
        2 => drop(bytes.splice(at..at, bytes[run].repeat(1 + rng.below(600)))),
        _ => overwrite(bytes, rng),
    }
}

/// Runs `job`, and fails if this thread ever holds more than `mebibytes` for it.
pub(crate) fn within_memory(mebibytes: u64, job: impl FnOnce()) {
    let peak = allocation_counter::measure(job).bytes_max;
    assert!(peak <= mebibytes << 20, "{peak} bytes were allocated");
}
