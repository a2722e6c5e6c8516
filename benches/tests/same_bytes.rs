//! CaCo reads what the real libraries wrote, and they read what CaCo wrote.

use caco::{Codec, Kernel};
use caco_benches::jerasure::Family;
use caco_benches::{fill, isal, jerasure};
use itertools::{Itertools, iproduct};

fn noise(n: usize, len: usize) -> Vec<Vec<u8>> {
    let mut shards = vec![vec![0; len]; n];
    shards.iter_mut().zip(1..).for_each(|(shard, seed)| fill(shard, seed));
    shards
}

fn without(shards: &[Vec<u8>], lost: &[usize]) -> Vec<Vec<u8>> {
    let mut shards = shards.to_vec();
    lost.iter().for_each(|&shard| shards[shard].fill(0xA5));
    shards
}

/// Checks `codec` against the peer's `stripe`, and returns the stripe as CaCo encoded it.
fn assert_agrees(codec: &Codec, stripe: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let (k, m) = (codec.k(), codec.m());
    let mut ours = without(stripe, &(k..k + m).collect_vec());
    codec.encode_shards(&mut ours).unwrap();
    assert!(ours == stripe, "{codec:?} encodes differently");
    for (first, is_prepared) in [(0, false), (k - 1, false), (k / 2, true)] {
        let lost = (first..first + m).collect_vec();
        let mut shards = without(stripe, &lost);
        if is_prepared {
            codec.prepare(&lost).unwrap();
        }
        codec.reconstruct(&mut shards, &lost).unwrap();
        assert!(shards == stripe, "{codec:?} rebuilds {lost:?} differently");
    }
    ours
}

#[test]
fn isal_and_caco_read_each_other() {
    let shapes = [(1, 1), (2, 1), (4, 2), (10, 4), (3, 7), (20, 9), (200, 56)];
    for ((k, m), len) in iproduct!(shapes, [1, 63, 64, 1000, 4097]) {
        let code = isal::Code::cauchy(k, m);
        let mut stripe = noise(k + m, len);
        code.encoder().run(&mut stripe);
        for kernel in Kernel::available() {
            let ours =
                assert_agrees(&Codec::isal_cauchy(k, m).unwrap().with_kernel(kernel), &stripe);
            let shards = (0..k + m).collect_vec();
            let (lost, left) = shards.split_at(m.min(k));
            let mut shards = without(&ours, lost);
            code.decoder(&left[..k], lost).unwrap().run(&mut shards);
            assert!(shards == stripe);
        }
    }
}

/// One test, because Jerasure is not for several threads.
#[test]
fn jerasure_and_caco_read_each_other() {
    let check = |family, [k, m, w]: [usize; 3], packet_len, kernels: &[Kernel]| {
        let codec = match family {
            Family::CauchyOrig => Codec::jerasure_cauchy_orig(k, m, w, packet_len),
            Family::CauchyGood => Codec::jerasure_cauchy_good(k, m, w, packet_len),
            Family::BlaumRoth => Codec::blaum_roth(k, w),
        };
        let (codec, code) = (codec.unwrap(), jerasure::Code::new(family, [k, m, w], packet_len));
        let mut stripe = noise(k + m, 3 * w * packet_len);
        code.encode(&mut stripe);
        for &kernel in kernels {
            let lost = (0..m).collect_vec();
            let mut shards =
                without(&assert_agrees(&codec.clone().with_kernel(kernel), &stripe), &lost);
            code.decode(&mut shards, &lost);
            assert!(shards == stripe);
        }
    };
    let all = Kernel::available().collect_vec();
    let best = &all[all.len() - 1..];
    for family in [Family::CauchyOrig, Family::CauchyGood] {
        for packet_len in [8, 16, 56, 64, 72, 200, 2048] {
            check(family, [7, 3, 8], packet_len, &all);
            check(family, [5, 3, 4], packet_len, &all);
        }
        for (w, (k, m)) in
            iproduct!(2..=16, [(1, 1), (2, 2), (1, 3), (6, 2), (4, 4), (12, 2), (11, 5)])
        {
            if k + m <= 1 << w {
                check(family, [k, m, w], 80, best);
            }
        }
    }
    for (k, w) in [(3, 2), (7, 3), (15, 4), (31, 5), (254, 8), (100, 11)] {
        check(Family::CauchyGood, [k, 2, w], 16, best);
    }
    for (k, w) in [(2, 2), (4, 4), (5, 6), (10, 10), (8, 16), (16, 16), (3, 22)] {
        check(Family::BlaumRoth, [k, 2, w], 64, &all);
    }
}
