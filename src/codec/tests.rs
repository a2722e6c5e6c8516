//! The buffer API, on every kind of code.

use itertools::{Itertools, iproduct};

use super::*;
use crate::kernel::PreparedMatrix;
use crate::rng::Rng;
use crate::{Error, Kernel, Table, reference};

/// One of each constructor, and of each layout.
pub(crate) fn all_kinds() -> Vec<Codec> {
    let staged = [Codec::clay(4, 2, 5), Codec::clay(4, 4, 6), Codec::tip(5), Codec::tip(7)];
    let later = staged.into_iter().chain([Codec::hsrc(4, 6)]).map(Result::unwrap);
    kinds_in_parity_txt().into_iter().chain(later).collect()
}

fn kinds_in_parity_txt() -> Vec<Codec> {
    let codecs = [
        Codec::new(1, 1),
        Codec::new(4, 2),
        Codec::new(10, 4),
        Codec::new(20, 4),
        Codec::from_scheme(Table::shipped().get(5, 5, 5).unwrap()),
        Codec::isal_cauchy(6, 3),
        Codec::jerasure_cauchy_good(7, 3, 8, 72),
        Codec::jerasure_cauchy_orig(3, 2, 3, 8),
        Codec::lrc(12, 4, 2),
        Codec::lrc(7, 5, 2),
        Codec::msr(3, 3, 4),
        Codec::msr(3, 4, 6),
        Codec::carousel(4, 2, 4, 6),
        Codec::carousel(3, 3, 4, 5),
        Codec::rdp(5, 6),
        Codec::blaum_roth(4, 4),
    ];
    codecs.into_iter().map(Result::unwrap).collect()
}

/// An encoded stripe, whose shards have at least `len` bytes.
pub(super) fn stripe(codec: &Codec, len: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut shards = codec.split(&rng.bytes(codec.k() * len));
    codec.encode_shards(&mut shards).unwrap();
    shards
}

/// An encoded stripe of a random length, up to about `most`. Unlike [`stripe`], it may have any length that
/// the code takes.
pub(super) fn random_stripe(codec: &Codec, most: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let len = (1 + rng.below(most)).next_multiple_of(codec.required_multiple);
    let mut shards = (0..codec.n()).map(|_| rng.bytes(len)).collect_vec();
    codec.encode_shards(&mut shards).unwrap();
    shards
}

pub(super) fn spoilt(shards: &[Vec<u8>], lost: &[usize]) -> Vec<Vec<u8>> {
    let mut shards = shards.to_vec();
    lost.iter().for_each(|&shard| shards[shard].iter_mut().for_each(|byte| *byte ^= 0x5B));
    shards
}

pub(super) fn rebuilds(codec: &Codec, stripe: &[Vec<u8>], lost: &[usize]) -> bool {
    let mut shards = spoilt(stripe, lost);
    let is_done = codec.reconstruct(&mut shards, lost).is_ok();
    assert!(
        shards == if is_done { stripe.to_vec() } else { spoilt(stripe, lost) },
        "{codec:?}: {lost:?}"
    );
    is_done
}

pub(super) fn sample(n: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut shards = (0..n).collect_vec();
    rng.shuffle(&mut shards);
    shards[..count].to_vec()
}

/// The hash of a stripe of fixed data.
pub(super) fn pinned(codec: &Codec) -> String {
    let mut data = vec![0; codec.k() * 1283];
    blake3::Hasher::new().finalize_xof().fill(&mut data);
    let mut shards = codec.split(&data);
    codec.encode_shards(&mut shards).unwrap();
    blake3::hash(&shards.concat()).to_hex()[..24].into()
}

#[test]
fn every_shape_of_new_matches_the_reference_and_survives_m_losses() {
    let mut rng = Rng::new(30);
    let small = iproduct!(1..17, 1..17).filter(|(k, m)| k + m <= 17);
    for (k, m) in small.chain([(17, 1), (1, 17), (17, 3), (128, 128), (255, 1), (1, 255)]) {
        let codec = Codec::new(k, m).unwrap();
        let (shards, matrix) =
            (stripe(&codec, 256 + 23, &mut rng), codec.code().cauchy_matrix().unwrap());
        let expected = match k + m {
            ..=17 => reference::multiply_packets(&matrix, 64, &shards[..k]),
            _ => reference::multiply_bytes(&matrix, &shards[..k]),
        };
        assert!(shards[k..] == expected, "{codec:?}");
        assert!(rebuilds(&codec, &shards, &sample(k + m, m, &mut rng)));
    }
}

#[test]
fn any_m_lost_shards_are_rebuilt_and_no_more() {
    for codec in all_kinds().iter().filter(|codec| codec.code().is_mds() && codec.n() <= 14) {
        let shards = stripe(codec, 70, &mut Rng::new(31));
        for lost in (0..codec.n()).powerset().take_while(|lost| lost.len() <= codec.m() + 1) {
            assert_eq!(rebuilds(codec, &shards, &lost), lost.len() <= codec.m());
        }
    }
}

#[test]
fn every_kernel_and_tier_writes_the_same_bytes() {
    let mut rng = Rng::new(32);
    for (codec, len) in iproduct!(all_kinds(), [0, 1, 255, 3001]) {
        let expected = stripe(&codec, len, &mut rng);
        let data = codec.join(&expected, codec.k() * len).unwrap();
        for kernel in Kernel::available().flat_map(|kernel| [kernel, kernel.without_compiling()]) {
            let (codec, mut shards) = (codec.clone().with_kernel(kernel), codec.split(&data));
            codec.encode_shards(&mut shards).unwrap();
            assert!(shards == expected, "{codec:?}");
            let lost = sample(codec.n(), codec.tolerance(), &mut rng);
            assert!(rebuilds(&codec, &shards, &lost));
            codec.prepare(&lost).unwrap();
            assert!(rebuilds(&codec, &shards, &lost));
        }
    }
}

/// Bare parity has no header, so these bytes can never change. The real ISA-L and Jerasure are
/// compared with the same constructors in `benches/tests`.
#[test]
fn the_bytes_of_each_constructor_never_change() {
    let others = [
        Codec::new(128, 128),
        Codec::jerasure_cauchy_good(7, 3, 8, 2048),
        Codec::jerasure_cauchy_good(9, 2, 6, 16),
        Codec::jerasure_cauchy_orig(7, 3, 16, 64),
        Codec::carousel(6, 6, 10, 8),
        Codec::blaum_roth(8, 16),
    ];
    let line = |codec: Codec| format!("{} {codec}\n", pinned(&codec));
    let lines =
        kinds_in_parity_txt().into_iter().chain(others.map(Result::unwrap)).map(line).join("");
    assert!(lines == include_str!("../../tests/data/parity.txt"), "they are now:\n{lines}");
}

#[test]
fn the_bytes_of_clay_tip_and_hsrc_never_change() {
    let specs = [
        "clay k=4 m=2 d=5",
        "clay k=10 m=4 d=13",
        "clay k=9 m=5 d=11",
        "tip k=5 m=3",
        "tip k=41 m=3",
        "hsrc k=4 m=11",
        "hsrc k=8 m=247",
        "hsrc k=31 m=100",
    ];
    let lines = specs.map(|spec| format!("{} {spec}\n", pinned(&spec.parse().unwrap()))).concat();
    let expected = include_str!("../../tests/data/parity-clay-tip-hsrc.txt");
    assert!(lines == expected, "they are now:\n{lines}");
}

#[test]
fn the_bytes_of_shortened_tip_never_change() {
    let line = |k: usize| format!("{} tip k={k} m=3\n", pinned(&Codec::tip(k).unwrap()));
    let lines = [2, 6, 8, 12, 22, 112].map(line).concat();
    let expected = include_str!("../../tests/data/parity-tip-shortened.txt");
    assert!(lines == expected, "they are now:\n{lines}");
}

#[test]
fn verify_notices_any_changed_byte() {
    let mut rng = Rng::new(33);
    for (codec, len) in iproduct!(all_kinds(), [1, 40_001]) {
        let mut shards = stripe(&codec, len, &mut rng);
        assert!(codec.verify(&shards).unwrap());
        let len = shards[0].len();
        for (shard, at) in iproduct!(0..codec.n(), [0, rng.below(len), len - 1]) {
            shards[shard][at] ^= 16;
            assert!(!codec.verify(&shards).unwrap(), "{codec:?}: shard {shard}, byte {at}");
            shards[shard][at] ^= 16;
        }
    }
}

#[test]
fn updating_and_adding_one_at_a_time_give_the_parity_of_encode() {
    let mut rng = Rng::new(34);
    for codec in all_kinds().iter().filter(|codec| codec.is_systematic()) {
        let (k, [old, new]) = (codec.k(), [(); 2].map(|()| stripe(codec, 1111, &mut rng)));
        let mut parity = old[k..].to_vec();
        (0..k)
            .for_each(|index| codec.update(index, &old[index], &new[index], &mut parity).unwrap());
        assert!(parity == new[k..], "{codec:?}");

        let mut encoder = codec.encoder(&mut parity).unwrap();
        sample(k, k, &mut rng)
            .into_iter()
            .for_each(|index| encoder.add(index, &old[index]).unwrap());
        assert!(matches!(encoder.add(0, &old[0]), Err(Error::RepeatedIndex { index: 0 })));
        encoder.finish().unwrap();
        assert!(parity == old[k..], "{codec:?}");
        assert!(codec.encoder(&mut parity).unwrap().finish().is_err());
    }
}

#[test]
fn overwriting_gives_the_stripe_of_the_new_data_and_uses_only_what_it_names() {
    let mut rng = Rng::new(43);
    let more = [
        "rs k=17 m=3 edition=2",
        "clay k=10 m=4",
        "clay k=5 m=5 d=6",
        "matrix k=2 m=1 coefficients=0007",
    ];
    let codecs = all_kinds().into_iter().chain(more.map(|spec| spec.parse().unwrap()));
    for (codec, most) in iproduct!(codecs, [1, 2, 70, 700, 1200, 9000, 99_000, usize::MAX]) {
        let len: usize = if most != 99_000 { 1111 } else { 70_001 };
        let mut old = (0..codec.n())
            .map(|_| rng.bytes(len.next_multiple_of(codec.required_multiple)))
            .collect_vec();
        codec.encode_shards(&mut old).unwrap();
        let mut data = codec.join(&old, codec.k() * old[0].len()).unwrap();
        let offset = rng.below(if most < usize::MAX { data.len() } else { 2 });
        let bytes = rng.bytes(most.min(data.len() - offset));
        data[offset..][..bytes.len()].copy_from_slice(&bytes);
        let (mut shards, mut expected) = (old.clone(), old.clone());
        for (index, shard) in expected.iter_mut().enumerate().take(codec.data_shards()) {
            let own = codec.data_range(index, shard.len());
            shard[..own.len()].copy_from_slice(&data[own]);
        }
        codec.encode_shards(&mut expected).unwrap();
        let written = codec.overwrite(&mut shards, offset, &bytes).unwrap();
        assert!(shards == expected, "{codec:?}");

        let keeping_reached = |all: &[Vec<u8>]| {
            let is_reached = |shard: usize| written.iter().any(|it| it.0 == shard);
            let kept =
                |shard: usize| if is_reached(shard) { all[shard].clone() } else { Vec::new() };
            (0..codec.n()).map(kept).collect_vec()
        };
        let mut few = keeping_reached(&old);
        codec.overwrite(&mut few, offset, &bytes).unwrap();
        assert!(few == keeping_reached(&expected), "{codec:?}");
        few[written[written.len() - 1].0].clear();
        let before = few.clone();
        assert!(codec.overwrite(&mut few, offset, &vec![1; bytes.len()]).is_err() && few == before);

        let mut sparse = spoilt(&old, &(0..codec.n()).collect_vec());
        let named =
            || written.iter().flat_map(|(shard, range)| range.clone().map(|at| (*shard, at)));
        named().for_each(|(shard, at)| sparse[shard][at] = old[shard][at]);
        codec.overwrite(&mut sparse, offset, &bytes).unwrap();
        named().for_each(|(shard, at)| shards[shard][at] ^= sparse[shard][at] ^ old[shard][at]);
        assert!(shards == old, "{codec:?}");
        assert!(codec.overwrite(&mut shards, data.len(), &[1]).is_err() && shards == old);
        assert!(codec.overwrite(&mut shards, usize::MAX, &[1]).is_err());
    }
}

#[test]
fn only_the_wanted_shards_are_rebuilt() {
    for codec in all_kinds().iter().filter(|codec| codec.m() > 1) {
        let mut expected = stripe(codec, 500, &mut Rng::new(35));
        expected[1].clear();
        let mut shards = spoilt(&expected, &[0]);
        codec.reconstruct_some(&mut shards, &[1, 0, 1], &[0, 2]).unwrap();
        assert!(shards == expected, "{codec:?}");
    }
}

#[test]
fn split_and_join_give_the_bytes_back() {
    for (codec, len) in iproduct!(all_kinds(), [0, 1, 999, 4096]) {
        let bytes = Rng::new(36).bytes(len);
        let shards = codec.split(&bytes);
        assert_eq!(codec.join(&shards, len).unwrap(), bytes);
        assert!(codec.join(&shards, codec.k() * shards[0].len() + 1).is_err());
    }
}

#[test]
fn a_bad_call_is_a_typed_error_that_changes_nothing() {
    let codec = Codec::new(4, 2).unwrap();
    let before = spoilt(&stripe(&codec, 300, &mut Rng::new(37)), &[0, 4]);
    let mut shards = before.clone();
    macro_rules! refused {
        ($call:expr, $error:pat) => {
            assert!(matches!($call, Err($error)))
        };
    }
    refused!(
        codec.reconstruct(&mut shards, &[0, 1, 4]),
        Error::TooManyLost { lost: 3, tolerated: 2 }
    );
    refused!(codec.reconstruct(&mut shards, &[0, 6]), Error::BadIndex { index: 6, limit: 6 });
    refused!(codec.reconstruct(&mut shards, &[usize::MAX]), Error::BadIndex { .. });
    refused!(codec.reconstruct(&mut shards[..5], &[0]), Error::ShardCount { found: 5, .. });
    refused!(codec.encode(&before[..3], &mut shards[4..]), Error::ShardCount { what: "data", .. });
    refused!(codec.update(4, &before[0], &before[1], &mut shards[4..]), Error::BadIndex { .. });
    refused!(codec.update(0, &before[0], &[], &mut shards[4..]), Error::UnequalLengths { .. });
    let mut uneven = shards.iter_mut().map(Vec::as_mut_slice).collect_vec();
    uneven[5] = &mut std::mem::take(&mut uneven[5])[1..];
    refused!(codec.encode_shards(&mut uneven), Error::UnequalLengths { index: 5, .. });
    refused!(codec.reconstruct(&mut uneven, &[0]), Error::UnequalLengths { index: 5, .. });
    let jerasure = Codec::jerasure_cauchy_good(4, 2, 4, 8).unwrap();
    refused!(jerasure.encode_shards(&mut shards), Error::ShardLength { len: 300, multiple: 32 });
    codec.reconstruct(&mut shards, &[]).unwrap();
    assert!(shards == before);
    for (k, m) in [(0, 1), (1, 0), (200, 57), (usize::MAX, 2)] {
        refused!(Codec::new(k, m), Error::Parameters { .. });
    }
}

#[test]
fn a_warm_call_allocates_nothing() {
    for codec in all_kinds() {
        let mut shards = stripe(&codec, 1001, &mut Rng::new(38));
        let lost = (0..codec.tolerance()).collect_vec();
        let mut calls = || {
            codec.encode_shards(&mut shards).unwrap();
            codec.reconstruct(&mut shards, &lost).unwrap();
            assert!(codec.verify(&shards).unwrap());
        };
        calls();
        assert_eq!(allocation_counter::measure(&mut calls).count_total, 0, "{codec:?}");
        codec.prepare(&lost).unwrap();
        calls();
        assert_eq!(allocation_counter::measure(calls).count_total, 0, "{codec:?}");
    }
}

#[test]
fn a_plan_is_compiled_only_once_it_has_earned_it() {
    let codec = Codec::new(6, 3).unwrap();
    let shards = stripe(&codec, 16 << 10, &mut Rng::new(39));
    let lost: crate::code::Shards = [0, 2].into_iter().collect();
    let is_compiled = || codec.rebuilding(0, lost, lost).unwrap().prepared.is_compiled();
    assert!(rebuilds(&codec, &shards, &[0, 2]) && !is_compiled());
    assert!((0..600).all(|_| rebuilds(&codec, &shards, &[0, 2])));
    assert_eq!(is_compiled(), codec.is_compiled());
}

#[test]
fn ever_new_losses_of_a_wide_code_go_through_its_transform() {
    let mut rng = Rng::new(43);
    let specs =
        ["rs k=70 m=58", "backblaze k=64 m=64", "rs k=150 m=100 edition=2", "zfec k=120 m=130"];
    for codec in specs.map(|spec| spec.parse::<Codec>().unwrap()) {
        let (k, n, mut transformed) = (codec.k(), codec.n(), [0, 0]);
        let stripes = [1, 31, 64, 700, 1100].map(|len| stripe(&codec, len, &mut rng));
        for round in 0..80 {
            let (shards, lost) = (&stripes[round % 5], sample(n, codec.m() - round % 3, &mut rng));
            // Every other round loses the data first, and wants only that.
            let lost = if round % 2 == 0 {
                lost
            } else {
                sample(k, k.min(codec.m()) - 2, &mut rng)
                    .into_iter()
                    .chain([n - 1 - round / 2])
                    .collect()
            };
            let wanted =
                lost.iter().copied().filter(|&shard| round % 2 == 0 || shard < k).collect_vec();
            let rebuilds_wanted = || {
                let mut own = spoilt(shards, &lost);
                codec.reconstruct_some(&mut own, &lost, &wanted).unwrap();
                wanted.iter().all(|&shard| own[shard] == shards[shard])
            };
            assert!(rebuilds_wanted(), "{codec:?}: {lost:?}");
            let plan = codec
                .rebuilding(0, lost.iter().copied().collect(), wanted.iter().copied().collect())
                .unwrap();
            transformed[round % 2] +=
                usize::from(matches!(plan.prepared, PreparedMatrix::Transformed(_)));
            if round >= 78 {
                codec.planner.count_bytes(&plan, usize::MAX);
                assert!(plan.prepared.is_compiled() == codec.is_compiled() && rebuilds_wanted());
            }
        }
        assert_eq!(transformed, [if codec.is_compiled() { 16 } else { 0 }; 2], "{codec:?}");
    }
}

#[test]
fn threads_share_a_cache_that_stays_bounded() {
    let codec = Codec::new(60, 6).unwrap();
    let shards = stripe(&codec, 3, &mut Rng::new(40));
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let (codec, shards, mut rng) = (&codec, &shards, Rng::new(seed));
            scope.spawn(move || {
                assert!((0..2500).all(|_| rebuilds(codec, shards, &sample(66, 6, &mut rng))))
            });
        }
    });
    assert!((100..5000).contains(&codec.planner.plans.len()));
}

#[test]
fn a_codec_may_cross_threads_and_panics() {
    fn shared<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(it: T) -> T {
        it
    }
    assert_eq!(shared(Codec::new(4, 2).unwrap()).k(), 4);
}

#[test]
fn codecs_that_take_turns_on_a_thread_keep_their_own_plans() {
    for codec in [Codec::new(4, 2), Codec::isal_cauchy(4, 2), Codec::new(4, 2)].map(Result::unwrap)
    {
        assert!(rebuilds(&codec, &stripe(&codec, 300, &mut Rng::new(42)), &[0, 1]));
    }
}

#[test]
fn several_cores_write_the_same_bytes() {
    for codec in [Codec::new(4, 2), Codec::msr(2, 2, 3), Codec::rdp(3, 4)].map(Result::unwrap) {
        let shards = stripe(&codec, 2_500_003, &mut Rng::new(41));
        assert!(rebuilds(&codec.clone().parallel(), &shards, &[0, codec.k()]));
        assert!(rebuilds(&codec.clone().parallel(), &shards, &[codec.k(), codec.k() + 1]));
    }
}

/// The XORs of the schedule that `codec` picks to rebuild `lost`.
pub(super) fn scheduled_xors(codec: &Codec, lost: &[usize]) -> usize {
    codec.prepare(lost).unwrap();
    let lost = lost.iter().copied().collect();
    match &codec.rebuilding(0, lost, lost).unwrap().prepared {
        PreparedMatrix::Whole(routine) => routine.scheduled_xors().unwrap(),
        staged => panic!("{staged:?} has no schedule"),
    }
}

#[test]
fn a_stored_decoding_schedule_is_the_one_that_runs() {
    use crate::table::{Decoding, Record};
    let scheme = Table::shipped().get(4, 2, 4).unwrap();
    let bits = scheme.matrix().decoding(&[1, 4]).unwrap().to_bits();
    let steps = crate::schedule::Steps::row_by_row(&bits);
    let decodings = vec![Decoding { lost: vec![1, 4], steps }];
    let stored = Record { decodings, ..scheme.record() }.check().unwrap();
    let xors = |scheme| scheduled_xors(&Codec::from_scheme(scheme).unwrap(), &[1, 4]);
    assert_eq!(xors(&stored), bits.ones() - bits.rows());
    assert!(xors(scheme) < xors(&stored));
}

#[test]
fn survivors_that_are_only_read_give_the_wanted_shards() {
    let mut rng = Rng::new(47);
    for codec in all_kinds() {
        let (shards, mut order) = (stripe(&codec, 700, &mut rng), (0..codec.n()).collect_vec());
        rng.shuffle(&mut order);
        let (lost, left) = order.split_at(codec.tolerance());
        let survivors = || left.iter().map(|&index| (index, &shards[index][..]));
        for count in 0..=lost.len() {
            let mut made = vec![vec![0x5B; shards[0].len()]; count];
            let wanted = lost.iter().copied().zip(made.iter_mut().map(Vec::as_mut_slice));
            codec.reconstruct_into(survivors(), wanted).unwrap();
            assert!(made.iter().eq(lost[..count].iter().map(|&index| &shards[index])), "{codec}");
        }
        let mut spare = vec![0; shards[0].len()];
        let mut into = |index: usize, len: usize| {
            codec.reconstruct_into(survivors(), [(index, &mut spare[..len])])
        };
        assert!(matches!(into(left[0], shards[0].len()), Err(Error::RepeatedIndex { .. })));
        assert!(matches!(into(codec.n(), shards[0].len()), Err(Error::BadIndex { .. })));
        assert!(matches!(into(lost[0], 0), Err(Error::UnequalLengths { .. })));
        let alone = codec.reconstruct_into([], [(lost[0], &mut spare[..])]);
        assert!(matches!(alone, Err(Error::TooManyLost { .. })));
    }
}
