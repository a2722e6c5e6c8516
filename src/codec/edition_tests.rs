//! Edition 2, and the schemes whose w does not divide a byte.

use itertools::{Itertools, iproduct};

use super::tests::{pinned, rebuilds, sample, stripe};
use super::*;
use crate::field::{Field, Matrix};
use crate::rng::Rng;
use crate::{Table, reference};

fn second(k: usize, m: usize) -> Codec {
    Codec::with_edition(k, m, 2).unwrap()
}

/// The parity of `data`, from the description in `docs/formats.md`.
fn described_parity(codec: &Codec, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let (k, m, field) = (codec.k(), codec.m(), Field::of(8));
    let Some(matrix) = codec.code().scheme_matrix() else {
        let side = k.min(m) as u16;
        let element = |known: usize, wanted: usize| {
            field.lagrange(0..side, known as u16, side + wanted as u16)
        };
        let matrix =
            Matrix::from_fn(field, m, k, |i, j| if k > m { element(i, j) } else { element(j, i) });
        return reference::multiply_bytes(&matrix, data);
    };
    let w = matrix.field().w();
    let rest = if 8 % w == 0 { 0 } else { data[0].len() % (64 * w) };
    let cut = data[0].len() - if rest % w != 0 && rest < 32 * w { rest } else { rest % w };
    let (heads, tails): (Vec<_>, Vec<_>) =
        data.iter().map(|it| (it[..cut].to_vec(), it[cut..].to_vec())).unzip();
    let cauchy = |i: usize, j: usize| ((k + i) ^ j) as u16;
    let scaled = |i, j| {
        field.div(field.mul(cauchy(i, 0), cauchy(0, j)), field.mul(cauchy(i, j), cauchy(0, 0)))
    };
    let tails = reference::multiply_bytes(&Matrix::from_fn(field, m, k, scaled), &tails);
    reference::multiply_packets(&matrix, 64, &heads)
        .into_iter()
        .zip(tails)
        .map(|it| [it.0, it.1].concat())
        .collect()
}

fn checked_stripe(codec: &Codec, len: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut shards = (0..codec.n()).map(|_| rng.bytes(len)).collect_vec();
    codec.encode_shards(&mut shards).unwrap();
    assert!(
        shards[codec.k()..] == described_parity(codec, &shards[..codec.k()]),
        "{codec:?}: {len} bytes"
    );
    shards
}

#[test]
fn every_kind_of_shape_writes_the_described_bytes_and_survives_m_losses() {
    let mut rng = Rng::new(110);
    let small = iproduct!(1..35, 1..35).filter(|(k, m)| k + m <= 35);
    for (k, m) in
        small.chain([(29, 51), (146, 4), (100, 30), (128, 128), (255, 1), (1, 255), (2, 254)])
    {
        let codec = second(k, m);
        let is_on_packets =
            matches!((k + m, k.min(m)), (..=17, _) | (..=33, 2..=4) | (..=24, 5 | 6));
        assert_eq!(codec.scheme_id().is_some(), is_on_packets);
        let shards = checked_stripe(&codec, 1 + rng.below(40), &mut rng);
        assert!(rebuilds(&codec, &shards, &sample(k + m, m, &mut rng)));
    }
}

#[test]
fn every_call_takes_any_length_at_any_w() {
    let mut rng = Rng::new(111);
    let codecs = [
        Codec::from_scheme(Table::shipped().get(4, 3, 3).unwrap()),
        "rs k=3 m=9 w=7".parse(),
        "rs k=2 m=1 w=11".parse(),
    ];
    let codecs = codecs.map(Result::unwrap).into_iter().chain([second(17, 3)]).collect_vec();
    for (codec, len) in
        iproduct!(&codecs, (0..24).chain([95, 97, 159, 161, 199, 256, 321, 1024, 1409]))
    {
        let (k, m, shards) = (codec.k(), codec.m(), checked_stripe(codec, len, &mut rng));
        assert!(codec.takes_len(len) && codec.verify(&shards).unwrap());
        let lost = sample(k + m, 1 + rng.below(m), &mut rng);
        assert!(rebuilds(codec, &shards, &lost));
        codec.prepare(&lost).unwrap();
        assert!(rebuilds(codec, &shards, &lost));

        let mut parity = vec![vec![1; len]; m];
        let mut encoder = codec.encoder(&mut parity).unwrap();
        (0..k).rev().for_each(|shard| encoder.add(shard, &shards[shard]).unwrap());
        assert!(parity == shards[k..]);
        let (mut changed, new) = (shards.clone(), rng.bytes(len.min(9)));
        codec.overwrite(&mut changed, len - new.len(), &new).unwrap();
        codec.update(0, &shards[0], &changed[0], &mut parity).unwrap();
        assert!(parity == changed[k..] && parity == described_parity(codec, &changed[..k]));
    }
}

#[test]
fn split_still_pads_to_whole_elements_and_a_carousel_needs_only_its_layers() {
    assert_eq!(second(17, 3).shard_len(17 * 11), 15);
    let codec: Codec = "carousel k=15 m=5 p=20 edition=2".parse().unwrap();
    let (mut rng, layers) = (Rng::new(112), 4);
    assert_eq!((second(17, 3).len_multiple(), codec.len_multiple()), (5, 5 * layers));
    let mut shards = (0..20).map(|_| rng.bytes(layers * 13)).collect_vec();
    codec.encode_shards(&mut shards).unwrap();
    assert!(!codec.takes_len(13) && rebuilds(&codec, &shards, &sample(20, 5, &mut rng)));
}

#[test]
fn an_edition_has_a_spec_and_its_schemes_load_by_their_ids() {
    for (k, m) in [(20, 4), (10, 4), (40, 8), (3, 2)] {
        let (codec, parsed) = (second(k, m), |spec: String| spec.parse::<Codec>().unwrap());
        let by_id = codec.scheme_id().map(|id| parsed(format!("rs k={k} m={m} scheme={id}")));
        let with_table = Codec::from_table(Table::records(), &format!("rs k={k} m={m} edition=2"));
        for same in [parsed(codec.spec()), with_table.unwrap()].into_iter().chain(by_id) {
            assert!(same.code() == codec.code());
        }
        assert_eq!(parsed(format!("rs k={k} m={m} edition=1")).spec(), format!("rs k={k} m={m}"));
    }
    for (spec, cause) in
        [("edition=3", "must be 1 or 2"), ("edition=0", "must be"), ("edition=2 w=5", "own matrix")]
    {
        let error = format!("rs k=20 m=4 {spec}").parse::<Codec>().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

/// Parity that users have stored depends on these matrices and layouts.
#[test]
fn the_bytes_of_edition_2_never_change() {
    let shapes = iproduct!(1..35, 1..35).filter(|(k, m)| k + m <= 35).chain([
        (29, 51),
        (146, 4),
        (128, 128),
    ]);
    let line = |(k, m): (usize, usize)| {
        format!("{k}+{m} {:?}\n", second(k, m).code().parity_matrix().elements())
    };
    let mut shards = stripe(&second(20, 4), 1283, &mut Rng::new(113));
    shards.iter_mut().for_each(|shard| shard.truncate(1283));
    second(20, 4).encode_shards(&mut shards).unwrap();
    let all = [
        shapes.map(line).join("").into_bytes(),
        pinned(&second(40, 8)).into_bytes(),
        shards.concat(),
    ];
    assert_eq!(&blake3::hash(&all.concat()).to_hex()[..32], "c0526f5e8c4fcbdd4f3db3ab45f5e1c6");
}
