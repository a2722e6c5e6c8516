//! `correct`, under damage within its bounds and beyond them.

use itertools::{Itertools, iproduct};

use crate::codec::tests::{all_kinds, random_stripe, sample, spoilt, stripe};
use crate::kernel::Layout;
use crate::mutation::rounds;
use crate::rng::Rng;
use crate::{Codec, Error, reference};

/// Codes of every layout and decoder. Those of 17 shards and of w = 2 use every point of their field.
fn codecs() -> Vec<Codec> {
    let more = [
        "rs k=11 m=6",
        "rs k=1 m=6",
        "rs k=1 m=7 w=2 coefficients=01020301020301",
        "rs k=2 m=3 w=2 coefficients=010101020103",
        "rs k=17 m=3 edition=2",
        "rs k=40 m=16",
        "carousel k=15 m=5 edition=2",
        "jerasure-cauchy-orig k=4 m=4 w=16 packet=40",
        "jerasure-vandermonde k=7 m=5",
        "isal-vandermonde k=10 m=4",
        "zfec k=3 m=7",
    ];
    let kinds = all_kinds().into_iter().filter(Codec::can_correct);
    kinds.chain(more.map(|spec| spec.parse().unwrap())).collect()
}

/// A column's layer, and the bits that it has in a shard's slot for that layer.
type Column = (usize, Vec<usize>);

/// The columns of shards of `len` bytes, as `docs/formats.md` has them.
fn columns(codec: &Codec, len: usize) -> Vec<Column> {
    let packet_len = match codec.code().layout {
        Layout::Bytes => 0,
        Layout::Packets { len, .. } => len,
    };
    let bits = reference::element_bits(codec.code().w(), packet_len, codec.region_len(len));
    iproduct!(0..codec.rotation.layers, bits).collect()
}

/// Gives each of the `wrong` shards an error in one column.
fn spoil(
    codec: &Codec,
    shards: &mut [Vec<u8>],
    ((layer, bits), wrong): (&Column, &[usize]),
    rng: &mut Rng,
) {
    for &shard in wrong {
        let start = codec.rotation.slot(*layer, shard) * codec.region_len(shards[shard].len());
        let error = 1 + rng.below((1 << bits.len()) - 1);
        for (nth, bit) in bits.iter().enumerate() {
            shards[shard][start + bit / 8] ^= ((error >> nth & 1) as u8) << (bit % 8);
        }
    }
}

fn differing(a: &[Vec<u8>], b: &[Vec<u8>]) -> Vec<usize> {
    a.iter().zip(b).positions(|(a, b)| a != b).collect()
}

#[test]
fn errors_in_half_the_spare_shards_of_each_column_are_mended() {
    let codecs = codecs();
    rounds(1500, |rng| {
        let (codec, most) = (rng.pick(&codecs), *rng.pick(&[9, 300, 1200]));
        let sound = random_stripe(codec, most, rng);
        let (order, count) = (sample(codec.n(), codec.n(), rng), rng.below(codec.m() + 1));
        let (lost, left) = order.split_at(count / (1 + rng.below(2)));
        let (mut shards, bound) = (spoilt(&sound, lost), (codec.m() - lost.len()) / 2);
        // Some shards are wrong in most of the spoilt columns, and the others by chance.
        let (usual, rarity) = (rng.below(bound + 1), *rng.pick(&[1, 3, 100]));
        for column in columns(codec, sound[0].len()) {
            let is_spoilt = rng.below(rarity) == 0;
            let wrong = match rng.below(20) {
                _ if !is_spoilt => Vec::new(),
                0 => sample(left.len(), bound, rng),
                _ if usual == 0 => sample(left.len(), rng.below(bound + 1), rng),
                _ => (0..usual).collect(),
            };
            spoil(
                codec,
                &mut shards,
                (&column, &wrong.iter().map(|&nth| left[nth]).collect_vec()),
                rng,
            );
        }
        let expected = differing(&shards, &sound);
        assert_eq!(codec.correct(&mut shards, lost).unwrap(), expected, "{codec}");
        assert!(shards == sound, "{codec}");
    });
}

#[test]
fn all_but_one_of_the_spare_shards_may_be_wrong_throughout() {
    let mut rng = Rng::new(222);
    for (codec, len, lost) in iproduct!(codecs(), [100, 33_001], [0, 1]) {
        let Some(wrong) = codec.m().checked_sub(lost + 1) else { continue };
        let mut sound = vec![Vec::new(); codec.n()];
        sound.fill_with(|| rng.bytes(usize::next_multiple_of(len, codec.required_multiple)));
        codec.encode_shards(&mut sound).unwrap();
        let (mut shards, bad) = (sound.clone(), sample(codec.n(), lost + wrong, &mut rng));
        bad.iter().for_each(|&shard| shards[shard] = rng.bytes(sound[0].len()));
        let changed = codec.correct(&mut shards, &bad[..lost]).unwrap();
        assert_eq!(changed, bad.into_iter().sorted().collect_vec(), "{codec}");
        assert!(shards == sound, "{codec}");
    }
}

#[test]
fn wrong_shards_are_found_though_their_damage_only_partly_overlaps() {
    let (codec, mut rng) = (Codec::new(10, 4).unwrap(), Rng::new(223));
    let sound = stripe(&codec, 70_000, &mut rng);
    let mut shards = sound.clone();
    for (shard, part) in [(2, 0..40_000), (12, 16_383..70_000), (7, 39_000..39_512)] {
        shards[shard][part.clone()].copy_from_slice(&rng.bytes(part.len()));
    }
    assert_eq!(codec.correct(&mut shards, &[]).unwrap(), [2, 7, 12]);
    assert!(shards == sound);
}

#[test]
fn heavier_damage_gives_a_stripe_or_changes_nothing() {
    let (codecs, mut outcomes) = (codecs(), [0; 2]);
    rounds(3000, |rng| {
        let (codec, most) = (rng.pick(&codecs), *rng.pick(&[2, 40, 600]));
        let mut shards = random_stripe(codec, most, rng);
        let (len, lost) = (shards[0].len(), sample(codec.n(), rng.below(codec.m()), rng));
        let (start, is_alike) = (rng.below(len), rng.below(4) == 0);
        let part = start..len.min(start + *rng.pick(&[1, 5, 600]));
        for shard in sample(codec.n(), 1 + rng.below(codec.m() + 1), rng) {
            for byte in &mut shards[shard][part.clone()] {
                *byte ^= if is_alike { 0x5B } else { rng.next() as u8 };
            }
        }
        let before = shards.clone();
        let outcome = codec.correct(&mut shards, &lost);
        outcomes[usize::from(outcome.is_ok())] += 1;
        match outcome {
            Ok(changed) => {
                let written = differing(&before, &shards).into_iter().chain(lost);
                assert_eq!(changed, written.sorted().dedup().collect_vec());
                assert!(codec.verify(&shards).unwrap(), "{codec}");
            }
            Err(Error::Uncorrectable { spare }) => {
                assert!(spare == codec.m() - lost.len() && shards == before, "{codec}");
            }
            Err(other) => panic!("{codec}: {other}"),
        }
    });
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}

#[test]
fn with_an_odd_number_of_spare_shards_one_error_too_many_in_a_column_is_refused() {
    let codecs = codecs();
    rounds(1000, |rng| {
        let codec = rng.pick(&codecs);
        let (mut shards, lost) = (random_stripe(codec, 300, rng), 1 - codec.m() % 2);
        let bad = sample(codec.n(), lost + (codec.m() - lost).div_ceil(2), rng);
        let columns = columns(codec, shards[0].len());
        spoil(codec, &mut shards, (rng.pick(&columns), &bad), rng);
        let outcome = codec.correct(&mut shards, &bad[..lost]);
        assert!(matches!(outcome, Err(Error::Uncorrectable { .. })), "{codec}");
    });
}

#[test]
fn the_widest_code_mends_sixty_four_errors_in_each_column() {
    let (codec, mut rng) = (Codec::new(128, 128).unwrap(), Rng::new(224));
    let sound = stripe(&codec, 20, &mut rng);
    let mut shards = sound.clone();
    for column in columns(&codec, 20) {
        spoil(&codec, &mut shards, (&column, &sample(256, 64, &mut rng)), &mut rng);
    }
    codec.correct(&mut shards, &[]).unwrap();
    assert!(shards == sound);
}

#[test]
fn a_wrong_call_names_its_cause_and_changes_nothing() {
    let refusal = |spec: &str, lost: &[usize], extra: usize| {
        let codec: Codec = spec.parse().unwrap();
        let mut shards = spoilt(&stripe(&codec, 64, &mut Rng::new(225)), &[0]);
        shards[1].extend(vec![0; extra]);
        let before = shards.clone();
        let error = codec.correct(&mut shards, lost).unwrap_err();
        assert!(shards == before);
        error.to_string()
    };
    assert!(refusal("rs k=4 m=2", &[0, 1, 2], 0).starts_with("3 shards are lost"));
    assert!(refusal("rs k=4 m=2", &[6], 0).starts_with("there is no shard 6"));
    assert!(refusal("rs k=4 m=2", &[], 1).starts_with("shard 1 has 65 bytes"));
    assert!(refusal("rs k=4 m=2", &[5], 0).contains("cannot be located"));
    for spec in ["lrc k=12 m=4", "clay k=4 m=2", "rdp k=4 m=2", "isal-vandermonde k=22 m=4"] {
        assert!(refusal(spec, &[], 0).contains("only in Reed-Solomon codes"), "{spec}");
    }
    let mut empty = vec![Vec::new(); 6];
    assert_eq!(Codec::new(4, 2).unwrap().correct(&mut empty, &[3]).unwrap(), [3]);
}
