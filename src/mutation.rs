//! What the tests that spoil a parser's input have in common. `scripts/fuzz` runs them for long.

use crate::rng::Rng;

/// Calls `round` with `usual` seeds, or with as many as `CACO_FUZZ` says: `FIRST_SEED,FACTOR`.
pub(crate) fn rounds(usual: u64, mut round: impl FnMut(&mut Rng)) {
    struct Blame(u64);
    impl Drop for Blame {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("to see this again, start from seed {}", self.0);
            }
        }
    }
    let setting = std::env::var("CACO_FUZZ").unwrap_or("0,1".into());
    let (first, factor) = setting.split_once(',').unwrap();
    let (first, factor): (u64, u64) = (first.parse().unwrap(), factor.parse().unwrap());
    for seed in first..first + usual * factor {
        let _blame = Blame(seed);
        round(&mut Rng::new(seed));
    }
}

/// Changes `bytes` in a few places, with a liking for values at the edges of their range.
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

/// Like [`overwrite`], but may also cut a part out, repeat one, or cut the end off.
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
