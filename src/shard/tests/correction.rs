//! Stripes with too few sound blocks, which the code has to mend.

use super::*;

/// Two and a half stripes, in blocks of about 10,000 bytes.
fn sample(spec: &str, rng: &mut Rng) -> Sample {
    Sample::with_blocks(&spec.parse().unwrap(), (2.5, 10_240), rng.below(2) == 0, rng)
}

/// Flips a bit in each block of each shard, each in a column of its own.
fn flip_in_every_block(sample: &Sample, shards: &mut [Vec<u8>], rng: &mut Rng) {
    let blocks = sample.geometry.blocks(sample.data.len() as u64);
    for (index, number) in iproduct!(0..shards.len(), 0..blocks) {
        let block = sample.block(number);
        shards[index][block.start + 512 * rng.below(block.len() / 512) + index] ^=
            1 << rng.below(8);
    }
}

fn assert_recovered(sample: &Sample, shards: &[Vec<u8>]) {
    let codec = &sample.geometry.codec;
    assert!(decoded(shards).unwrap() == sample.data, "{codec}");
    assert_eq!(open(shards).unwrap().verify().unwrap().margin(), Some(0), "{codec}");
    assert!(sample.is_restored_from(shards), "{codec}");
    let (middle, mut byte) = (sample.data.len() / 2, [0]);
    open(shards).unwrap().read_at(middle as u64, &mut byte).unwrap();
    assert_eq!(byte[0], sample.data[middle]);
}

#[test]
fn a_flipped_bit_in_every_block_is_mended_while_two_shards_are_spare() {
    let mut rng = Rng::new(226);
    let specs =
        ["rs k=10 m=4", "rs k=1 m=2", "rs k=20 m=4 edition=2", "zfec k=3 m=5", "carousel k=4 m=4"];
    for spec in specs {
        let sample = sample(spec, &mut rng);
        let mut shards = sample.shards.clone();
        flip_in_every_block(&sample, &mut shards, &mut rng);
        rng.shuffle(&mut shards);
        while shards.len() >= sample.geometry.codec.k() + 2 {
            assert_recovered(&sample, &shards);
            shards.pop();
        }
    }
}

#[test]
fn bad_sectors_are_mended_where_they_overlap_in_all_but_one_of_the_spare_shards() {
    let mut rng = Rng::new(227);
    for spec in ["rs k=10 m=4", "backblaze k=10 m=4"] {
        let sample = sample(spec, &mut rng);
        let (mut shards, start) = (sample.shards.clone(), sample.block(1).start);
        for (index, shard) in shards.iter_mut().enumerate().take(9) {
            shard[start + index / 3 * 3000..][..512].fill(0);
        }
        assert_recovered(&sample, &shards);
    }
}

#[test]
fn blocks_of_noise_are_erased_so_that_flipped_bits_in_the_others_can_be_mended() {
    let mut rng = Rng::new(228);
    for (spec, noisy) in [("rs k=10 m=4", 2), ("rs k=8 m=6", 4), ("rs k=20 m=5", 3)] {
        let sample = sample(spec, &mut rng);
        let (mut shards, block) = (sample.shards.clone(), sample.block(0));
        flip_in_every_block(&sample, &mut shards, &mut rng);
        for shard in &mut shards[1..=noisy] {
            shard[block.clone()].copy_from_slice(&rng.bytes(block.len()));
        }
        assert_recovered(&sample, &shards);
    }
}

#[test]
fn shifted_blocks_are_mended_where_their_neighbours_show_the_shift() {
    let sample = sample("rs k=4 m=2", &mut Rng::new(229));
    let (mut shards, block) = (sample.shards.clone(), sample.block(1));
    for (index, shard) in shards.iter_mut().enumerate() {
        shard[block.start + index] ^= 1;
        shard.splice(0..0, vec![7; 3 * index]);
    }
    assert_recovered(&sample, &shards);
}

#[test]
fn a_shard_with_flipped_bits_in_both_descriptions_and_every_block_still_counts() {
    let mut rng = Rng::new(235);
    let sample = sample("rs k=4 m=2", &mut rng);
    let (mut shards, len) = (sample.shards.clone(), sample.geometry.description_len() as usize);
    flip_in_every_block(&sample, &mut shards, &mut rng);
    for (index, shard) in shards.iter_mut().enumerate().skip(1) {
        // These are bits of the magic, the version, the length, the index and the family.
        let last = shard.len() - len;
        [0, last].iter().for_each(|start| shard[start + [0, 9, 12, 16, 18][index - 1]] ^= 1);
    }
    assert_recovered(&sample, &shards);
}

#[test]
fn a_stripe_of_the_code_that_the_checksums_do_not_confirm_is_lost() {
    let codec = Codec::new(4, 2).unwrap();
    let sample = Sample::new(&codec, 3.0, &mut Rng::new(230));
    let (mut shards, block) = (sample.shards.clone(), sample.block(1));
    // The parity follows a change to the data that is then undone. So the data seems to be the error.
    let mut blocks = shards.iter_mut().map(|shard| &mut shard[block.clone()]).collect_vec();
    codec.overwrite(&mut blocks, 5, &[!sample.data[256 + 5]]).unwrap();
    blocks[0][5] ^= 0xFF;
    blocks[1][40] ^= 1;
    let mut output = Vec::new();
    let outcome = open(&shards).unwrap().decode_range(256..512, &mut output);
    assert!(outcome.is_ok() && output == sample.data[256..512], "the sound block 0 is kept");

    shards[0][block.start + 41] ^= 1;
    let outcome = open(&shards).unwrap().decode_range(256..320, &mut output);
    assert!(matches!(outcome, Err(Error::Unrecoverable { intact: 3, .. })), "{outcome:?}");
}
