//! Every operation names the same parts of a file as lost.

use std::ops::Range;

use super::*;
use crate::shard::recovery::known_losses::known_losses;

fn lost<T>(result: crate::Result<T>) -> Vec<Range<u64>> {
    match result {
        Ok(_) => Vec::new(),
        Err(Error::Unrecoverable { ranges, .. }) => ranges,
        Err(other) => panic!("{other}"),
    }
}

/// The shards of `sample`, with some of them missing, cut short or damaged in a block.
fn damaged(sample: &Sample, rng: &mut Rng) -> Vec<Vec<u8>> {
    let (mut shards, codec) = (sample.shards.clone(), &sample.geometry.codec);
    let blocks = sample.geometry.blocks(sample.data.len() as u64) as usize;
    rng.shuffle(&mut shards);
    let count = (codec.tolerance() + 1 + rng.below(codec.k())).min(codec.n() - 1);
    for shard in &mut shards[..count] {
        let block = sample.block(rng.below(blocks) as u64);
        match rng.below(4) {
            0 => shard[block.start] ^= 1,
            1 => shard.truncate(block.start),
            _ => shard.clear(),
        }
    }
    shards
}

#[test]
fn all_operations_agree_and_in_the_contiguous_layout_name_only_what_salvage_zeros() {
    let (codecs, mut partial_losses) = (all_kinds(), 0);
    rounds(400, |rng| {
        let codec = rng.pick(&codecs);
        let sample = Sample::in_either_layout(codec, 0.05 + 4.0 * rng.fraction(), rng);
        let (shards, len) = (damaged(&sample, rng), sample.data.len() as u64);
        let set = || open(&shards).unwrap();
        let mut verified = set();
        let expected = verified.verify().unwrap().lost_ranges().to_vec();
        let (metadata, mut store) = verified.parts();
        assert_eq!(known_losses(metadata, &mut store).unwrap().ranges, expected, "{codec}");
        assert_eq!(lost(set().repair(&mut [(0, io::sink())])), expected, "{codec}");
        let placed = set().decode_in_parallel(0..len, Cursor::new(Vec::new()));
        assert_eq!(lost(placed), expected, "{codec}");
        let mut streamed = Vec::new();
        assert_eq!(lost(set().decode(&mut streamed)), expected, "{codec}");
        assert!(sample.data.starts_with(&streamed));
        assert!(streamed.len() as u64 <= expected.first().map_or(len, |range| range.start));
        if sample.geometry.is_contiguous {
            let (mut salvaged, mut holed) = (Vec::new(), sample.data.clone());
            let result = set().decode_to(0..len, OnLoss::Salvage, Sink::stream(&mut salvaged));
            assert_eq!(lost(result), expected, "{codec}");
            expected.iter().for_each(|lost| holed[lost.start as usize..lost.end as usize].fill(0));
            assert!(salvaged == holed, "{codec}");
            partial_losses += usize::from(expected.iter().any(|range| *range != (0..len)));
        }
    });
    assert!(partial_losses > 40, "{partial_losses}");
}
