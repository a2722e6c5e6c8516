//! Sets in memory, with small blocks, under random damage and forgery.

use std::io::{self, Cursor};

use itertools::{Itertools, iproduct};
use twox_hash::XxHash3_64;

mod correction;
mod lost_ranges;
mod reading;
mod small;

use super::format::checksum;
use super::write::encode::encode_in;
use super::*;
use crate::codec::tests::all_kinds;
use crate::mutation::{mutate, overwrite, rounds, within_memory};
use crate::rng::Rng;
use crate::{Codec, Error};

/// A random file and its shards.
struct Sample {
    geometry: Geometry,
    data: Vec<u8>,
    shards: Vec<Vec<u8>>,
}

impl Sample {
    /// About `stripes` stripes of random bytes, in the striped layout.
    fn new(codec: &Codec, stripes: f64, rng: &mut Rng) -> Self {
        Self::laid_out(codec, stripes, false, rng)
    }

    fn in_either_layout(codec: &Codec, stripes: f64, rng: &mut Rng) -> Self {
        Self::laid_out(codec, stripes, rng.below(2) == 0, rng)
    }

    fn laid_out(codec: &Codec, stripes: f64, is_contiguous: bool, rng: &mut Rng) -> Self {
        Self::with_blocks(codec, (stripes, 64), is_contiguous, rng)
    }

    fn with_blocks(
        codec: &Codec,
        (stripes, block_len): (f64, usize),
        is_contiguous: bool,
        rng: &mut Rng,
    ) -> Self {
        let block_len = block_len.next_multiple_of(codec.code().len_multiple());
        let geometry =
            Geometry { is_contiguous, ..Geometry::new(codec.clone(), block_len).unwrap() };
        let data = rng.bytes((geometry.stripe_len() as f64 * stripes) as usize);
        let mut shards = vec![Cursor::new(Vec::new()); codec.n()];
        let len = if is_contiguous {
            let mut spans = SpanInput::new(codec, Cursor::new(&data)).unwrap();
            spans.description.block_len = block_len as u32;
            spans.geometry = geometry.clone();
            encode_spans(spans, &mut shards)
        } else {
            encode_in(&geometry, &data[..], &mut shards)
        };
        assert_eq!(len.unwrap(), data.len() as u64);
        Self { geometry, data, shards: shards.into_iter().map(Cursor::into_inner).collect() }
    }

    /// Where block `number` lies in each shard, without its checksum.
    fn block(&self, number: u64) -> std::ops::Range<usize> {
        let (offset, len) = self.geometry.block(number, self.data.len() as u64);
        offset as usize..offset as usize + len
    }

    /// Whether `shards` are repaired to the very bytes that were written.
    fn is_restored_from(&self, shards: &[Vec<u8>]) -> bool {
        let mut outputs = (0..self.shards.len()).map(|index| (index, Vec::new())).collect_vec();
        let is_done = open(shards).and_then(|mut set| set.repair(&mut outputs)).is_ok();
        assert!(!is_done || outputs.iter().map(|(_, shard)| shard).eq(&self.shards));
        is_done
    }
}

fn open(shards: &[Vec<u8>]) -> crate::Result<Set<Cursor<&Vec<u8>>>> {
    Set::open(shards.iter().map(Cursor::new))
}

fn decoded(shards: &[Vec<u8>]) -> crate::Result<Vec<u8>> {
    let mut output = Vec::new();
    open(shards)?.decode(&mut output).map(|()| output)
}

#[test]
fn every_shard_may_be_damaged_if_each_stripe_has_enough() {
    let mut rng = Rng::new(60);
    for (codec, stripes, is_contiguous) in
        iproduct!(all_kinds(), [0.0, 0.01, 1.0, 30.4], [false, true])
    {
        let sample = Sample::laid_out(&codec, stripes, is_contiguous, &mut rng);
        assert!(open(&sample.shards).unwrap().verify().unwrap().is_sound());
        let (mut shards, layers) = (sample.shards.clone(), sample.geometry.layers() as u64);
        for (number, nth) in
            iproduct!(0..sample.geometry.blocks(sample.data.len() as u64), 0..codec.tolerance())
        {
            let block = sample.block(number);
            shards[((number / layers) as usize + nth) % codec.n()]
                [block.start + rng.below(block.len() + 8)] ^= 4;
        }
        rng.shuffle(&mut shards);
        assert!(decoded(&shards).unwrap() == sample.data, "{codec}");
        let margin = if sample.data.is_empty() { codec.tolerance() } else { 0 };
        assert_eq!(open(&shards).unwrap().verify().unwrap().margin(), Some(margin));
        assert!(sample.is_restored_from(&shards));
    }
}

#[test]
fn mutated_shards_give_the_right_bytes_or_a_refusal() {
    let codecs = all_kinds();
    let mut outcomes = [0; 2];
    rounds(1500, |rng| {
        let codec = rng.pick(&codecs);
        let [sample, foreign] =
            [4.0 * rng.fraction(); 2].map(|stripes| Sample::in_either_layout(codec, stripes, rng));
        let (mut shards, harms) = (sample.shards.clone(), rng.below(3 * codec.m() + 2));
        let mut intruders = 0;
        for _ in 0..harms {
            let [shard, other] = [(); 2].map(|()| rng.below(codec.n()));
            match rng.below(8) {
                0 => shards[shard].clear(),
                1 => shards[shard] = shards[other].clone(),
                2 if intruders + 1 < codec.k().min(codec.m()) => {
                    // The end of another set's shard, as after an interrupted copy.
                    let at = rng.below(shards[shard].len().min(foreign.shards[other].len()) + 1);
                    shards[shard].splice(at.., foreign.shards[other][at..].to_vec());
                    intruders += 1;
                }
                _ => mutate(&mut shards[shard], rng),
            }
        }
        let result = decoded(&shards);
        let is_foreign = |bytes: &Vec<u8>| intruders > 0 && *bytes == foreign.data;
        assert!(result.iter().all(|bytes| *bytes == sample.data || is_foreign(bytes)));
        assert!(result.is_ok() || harms > codec.tolerance(), "{result:?}");
        if !result.iter().any(is_foreign) {
            assert_eq!(sample.is_restored_from(&shards), result.is_ok());
        }
        outcomes[usize::from(result.is_ok())] += 1;
    });
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

/// Every shard gets the same change to its description, and every checksum is made to fit.
#[test]
fn mutated_descriptions_cause_no_panic_and_no_wrong_byte() {
    let samples = iproduct!(all_kinds(), [false, true])
        .map(|(codec, is_contiguous)| {
            Sample::laid_out(&codec, 2.5, is_contiguous, &mut Rng::new(61))
        })
        .collect_vec();
    rounds(4000, |rng| {
        let sample = rng.pick(&samples);
        let len = sample.geometry.description_len() as usize;
        let mut body = sample.shards[0][18..len - 12].to_vec();
        let reach = if rng.below(4) == 0 { body.len() } else { 26 };
        overwrite(&mut body[..reach], rng);
        let version = if sample.geometry.is_contiguous { &[2, 0, 0, 0][..] } else { &[] };
        let set = blake3::hash(&[version, &body].concat()).into();
        let forge = |(index, shard): (usize, &Vec<u8>)| {
            let mut head = [&shard[..18], &body, &shard[len - 12..len - 8]].concat();
            head.extend(XxHash3_64::oneshot(&head).to_le_bytes());
            let mut shard = [&head, &shard[len..shard.len() - len], &head].concat();
            for number in 0..sample.geometry.blocks(sample.data.len() as u64) {
                let block = sample.block(number);
                let sum = checksum(&set, index, number, XxHash3_64::oneshot(&shard[block.clone()]));
                shard[block.end..][..8].copy_from_slice(&sum);
            }
            shard
        };
        let shards = sample.shards.iter().enumerate().skip(rng.below(2)).map(forge).collect_vec();
        within_memory(80, || {
            assert!(decoded(&shards).iter().all(|bytes| *bytes == sample.data));
            let _ = open(&shards).and_then(|mut set| set.repair(&mut [(0, io::sink())]));
            let _ = Info::read(Cursor::new(&shards[0])).map(|info| info.data_ranges().count());
        });
    });
}

#[test]
fn a_wrong_block_with_a_right_checksum_is_caught() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 3.0, &mut Rng::new(62));
    let set = Info::read(Cursor::new(&sample.shards[0])).unwrap().set_id();
    let forged = |index: usize| {
        let (mut shards, block) = (sample.shards.clone(), sample.block(1));
        shards[index][block.start] ^= 1;
        let sum = checksum(&set, index, 1, XxHash3_64::oneshot(&shards[index][block.clone()]));
        shards[index][block.end..][..8].copy_from_slice(&sum);
        shards
    };
    assert!(matches!(decoded(&forged(2)), Err(Error::Digest)));
    assert!(!sample.is_restored_from(&forged(2)));
    assert_eq!(open(&forged(5)).unwrap().verify().unwrap().state(5), State::Damaged);
    assert!(sample.is_restored_from(&forged(5)));
}

#[test]
fn a_file_that_fits_its_first_shard_is_repaired_from_that_alone() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 1.0 / 256.0, &mut Rng::new(69));
    assert_eq!(open(&sample.shards[..1]).unwrap().verify().unwrap().margin(), Some(0));
    assert!(sample.is_restored_from(&sample.shards[..1]));
}

#[test]
fn a_block_in_the_wrong_place_is_a_loss() {
    let sample = Sample::new(&Codec::new(2, 1).unwrap(), 3.0, &mut Rng::new(63));
    let (mut shards, [first, second]) =
        (sample.shards.clone(), [0, 1].map(|number| sample.block(number)));
    shards[0].copy_within(first.start..first.end + 8, second.start);
    shards[1][first.start..first.end + 8]
        .copy_from_slice(&sample.shards[2][first.start..first.end + 8]);
    assert!(decoded(&shards).unwrap() == sample.data);
}

#[test]
fn lost_stripes_are_named_and_the_rest_can_be_read() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 5.5, &mut Rng::new(64));
    let mut shards = sample.shards.clone();
    iproduct!(0..3, [1, 2, 5])
        .for_each(|(shard, number)| shards[shard][sample.block(number).start] ^= 1);
    let message =
        "cannot recover bytes 256-768, 1280-1408: 3 of the 4 shards needed are intact there";
    assert_eq!(decoded(&shards).unwrap_err().to_string(), message);
    assert_eq!(open(&shards).unwrap().verify().unwrap().lost_ranges(), [256..768, 1280..1408]);
    let mut part = Vec::new();
    open(&shards).unwrap().decode_range(768..1280, &mut part).unwrap();
    assert!(part == sample.data[768..1280]);
}

#[test]
fn blocks_are_found_again_after_insertions_and_cuts_in_every_shard() {
    let codecs = all_kinds();
    rounds(300, |rng| {
        let codec = rng.pick(&codecs);
        // Each shard has three edits, and no two stripes with an edit are next to each other.
        let sample = Sample::in_either_layout(codec, 9.0 * codec.n() as f64 + 3.5, rng);
        let (mut shards, layers) = (sample.shards.clone(), sample.geometry.layers());
        for (edit, shard) in iproduct!((0..3).rev(), 0..codec.n()) {
            let block = sample.block((3 * (edit * codec.n() + shard) * layers) as u64);
            let (at, count) = (block.start + rng.below(block.len()), 1 + rng.below(block.len()));
            match rng.below(2) {
                0 => drop(shards[shard].drain(at..at + count)),
                _ => drop(shards[shard].splice(at..at, rng.bytes(count))),
            }
        }
        if rng.below(2) == 0 {
            shards.iter_mut().for_each(|shard| shard.truncate(shard.len() - 20));
        }
        assert!(decoded(&shards).unwrap() == sample.data, "{codec}");
        assert!(sample.is_restored_from(&shards));
    });
}

#[test]
fn shards_with_no_description_at_either_end_are_known_by_their_blocks() {
    for (codec, stripes) in iproduct!(all_kinds(), [0.3, 7.5]) {
        let sample = Sample::new(&codec, stripes, &mut Rng::new(70));
        let (mut shards, len) = (sample.shards.clone(), sample.geometry.description_len() as usize);
        for (index, shard) in shards.iter_mut().enumerate().skip(1) {
            shard.truncate(shard.len() - len);
            shard.splice(..len, vec![7; len - 20 + 20 * (index % 3)]);
        }
        assert!(decoded(&shards).unwrap() == sample.data, "{codec}");
        let health = open(&shards).unwrap().verify().unwrap();
        assert!((1..codec.n()).all(|index| health.state(index) == State::Damaged), "{codec}");
    }
}

#[test]
fn a_description_is_found_behind_padding_when_no_shard_has_one_at_an_end() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 2.5, &mut Rng::new(71));
    let spoil = |shard: &Vec<u8>| [b"?", &shard[1..], &[0; 700]].concat();
    assert!(sample.is_restored_from(&sample.shards.iter().map(spoil).collect_vec()));
}
