//! The parts of the shards that form a stripe of their own.

use std::ops::Range;

use itertools::{Itertools, iproduct};

use super::handle::Codec;
use crate::kernel::Layout;
use crate::{Error, Result};

impl Codec {
    /// Returns a *window* on shards of `shard_len` bytes: ranges, ascending and apart, that cover the bytes
    /// `wanted` of a shard. Those ranges of each shard, joined, are a stripe of this code, which
    /// every call takes as it takes whole shards. So a degraded read or a small write needs only those.
    ///
    /// **No other slice of the shards is safe.** In most codes a byte of parity depends on data at other
    /// offsets, and a call cannot tell a slice from a shard: it would return `Ok` with wrong bytes.
    ///
    /// ```
    /// let codec = caco::Codec::new(10, 4)?;
    /// let mut shards = codec.split(&b"ranged".repeat(10_000));
    /// codec.encode_shards(&mut shards)?;
    ///
    /// assert_eq!(codec.window(6000, 1000..1100)?, [768..1280]);
    /// let mut window: Vec<_> = shards.iter().map(|shard| shard[768..1280].to_vec()).collect();
    /// window[3].fill(0);
    /// codec.reconstruct(&mut window, &[3])?;
    /// assert_eq!(window[3], shards[3][768..1280]);
    /// # Ok::<(), caco::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the codec does not [take](Self::takes_len) that length, or `wanted` is not within a shard.
    pub fn window(&self, shard_len: usize, wanted: Range<usize>) -> Result<Vec<Range<usize>>> {
        self.common_len([(0, shard_len)].into_iter())?;
        if wanted.start > wanted.end || wanted.end > shard_len {
            return Err(Error::parameters(format!(
                "the bytes {wanted:?} are not within a shard of {shard_len} bytes"
            )));
        } else if wanted.is_empty() {
            return Ok(Vec::new());
        }
        // Each offset in a region is coded with the same offset in all the other regions.
        let len = self.region_len(shard_len);
        let (first, end) = (wanted.start % len, (wanted.end - 1) % len + 1);
        let offsets = match wanted.len() >= len {
            true => [0..0, 0..len],
            false if first < end => [0..0, first..end],
            false => [0..end, first..len],
        };
        let parts = offsets.into_iter().filter(|it| !it.is_empty());
        let parts = parts.map(|offsets| self.whole_groups(offsets, len)).collect_vec();
        let ranges = iproduct!((0..shard_len).step_by(len), &parts)
            .map(|(region, part)| region + part.start..region + part.end);
        let join = |a: Range<usize>, b: Range<usize>| match b.start <= a.end {
            true => Ok(a.start..b.end),
            false => Err((a, b)),
        };
        Ok(ranges.coalesce(join).collect())
    }

    /// Widens `offsets` in a region of `len` bytes to whole groups of packets. What follows the region's
    /// last whole group counts as one group.
    pub(super) fn whole_groups(&self, offsets: Range<usize>, len: usize) -> Range<usize> {
        let layout = self.code().layout;
        let group = if layout == Layout::Bytes { 1 } else { layout.group_len() };
        let end = offsets.end.checked_next_multiple_of(group).map_or(len, |end| end.min(len));
        offsets.start - offsets.start % group..end
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::tests::{all_kinds, random_stripe, rebuilds, sample};
    use crate::rng::Rng;

    fn codecs() -> Vec<Codec> {
        let more = ["rs k=17 m=3 edition=2", "carousel k=15 m=5 edition=2", "zfec k=5 m=9"];
        all_kinds().into_iter().chain(more.map(|spec| spec.parse().unwrap())).collect()
    }

    #[test]
    fn every_window_is_a_stripe_that_covers_what_is_wanted() {
        let mut rng = Rng::new(220);
        for (codec, _) in iproduct!(codecs(), 0..3) {
            let shards = random_stripe(&codec, 6000, &mut rng);
            let len = shards[0].len();
            for most in [1, 1, 9, 9, 100, 100, 700, len] {
                let end = if rng.below(4) == 0 { len } else { 1 + rng.below(len) };
                let wanted = end - 1 - rng.below(most.min(end))..end;
                let ranges = codec.window(len, wanted.clone()).unwrap();
                assert!(ranges.iter().tuple_windows().all(|(a, b)| a.end < b.start));
                assert!(ranges.iter().any(|it| it.start <= wanted.start && wanted.end <= it.end));
                let cut =
                    |shard: &Vec<u8>| ranges.iter().map(|it| shard[it.clone()].to_vec()).concat();
                let window = shards.iter().map(cut).collect_vec();
                assert!(codec.verify(&window).unwrap(), "{codec}: {wanted:?} of {len}");
                assert!(rebuilds(&codec, &window, &sample(codec.n(), 1, &mut rng)));
            }
        }
    }

    #[test]
    fn a_write_or_a_repair_on_a_window_gives_that_window_of_the_whole_result() {
        let mut rng = Rng::new(234);
        for (codec, _) in iproduct!(codecs(), 0..5) {
            let mut shards = random_stripe(&codec, 6000, &mut rng);
            let len = shards[0].len();
            let (shard, byte) = (rng.below(codec.data_shards()), [rng.next() as u8]);
            let at = rng.below(codec.data_range(shard, len).len());
            let ranges = codec.window(len, at..at + 1).unwrap();
            let cut = |shard: &Vec<u8>| ranges.iter().map(|it| shard[it.clone()].to_vec()).concat();
            let mut window = shards.iter().map(cut).collect_vec();
            let (within, window_len) =
                (ranges.iter().cloned().flatten().position(|it| it == at), window[0].len());
            codec.overwrite(&mut shards, codec.data_range(shard, len).start + at, &byte).unwrap();
            let offset = codec.data_range(shard, window_len).start + within.unwrap();
            codec.overwrite(&mut window, offset, &byte).unwrap();
            assert!(window == shards.iter().map(cut).collect_vec(), "{codec}");

            let others = (0..codec.n()).filter(|&other| other != shard).collect_vec();
            let repair = codec.repair(shard, &others).unwrap();
            let message = |&helper: &usize| {
                let mut message = vec![0; repair.message_len(window_len)];
                repair.message(helper, &window[helper], &mut message).unwrap();
                message
            };
            let (messages, mut made) =
                (repair.helpers().iter().map(message).collect_vec(), vec![0; window_len]);
            repair.combine(&messages, &mut made).unwrap();
            assert!(made == window[shard], "{codec}");
        }
    }

    #[test]
    fn a_window_is_no_larger_than_its_code_needs() {
        let window = |spec: &str, wanted: Range<usize>| {
            let ranges = spec.parse::<Codec>().unwrap().window(4000, wanted).unwrap();
            ranges.into_iter().map(|it| (it.start, it.end)).collect_vec()
        };
        assert_eq!(window("rs k=17 m=3", 1000..1100), [(1000, 1100)]);
        assert_eq!(window("rs k=10 m=4", 3999..4000), [(3840, 4000)]);
        assert_eq!(window("msr k=3 m=3 d=4", 10..20), [(10, 20), (2010, 2020)]);
        assert_eq!(window("msr k=3 m=3 d=4", 1990..2005), [(0, 5), (1990, 2005), (3990, 4000)]);
        assert_eq!(window("clay k=4 m=2", 7..7), []);
    }

    #[test]
    fn a_window_beyond_a_shard_is_refused() {
        let codec = Codec::msr(3, 3, 4).unwrap();
        for (len, start, end) in [(100, 0, 101), (100, 9, 8), (101, 0, 1), (0, 0, usize::MAX)] {
            assert!(codec.window(len, start..end).is_err());
        }
        let last = Codec::new(4, 2).unwrap().window(usize::MAX, usize::MAX - 1..usize::MAX);
        assert_eq!(last.unwrap()[0], usize::MAX - 255..usize::MAX);
    }
}
