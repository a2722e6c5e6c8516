//! What each family promises beyond Reed-Solomon, against its paper's figures.

use itertools::{Itertools, iproduct};

use super::tests::{rebuilds, sample, scheduled_xors, stripe};
use super::*;
use crate::rng::Rng;

/// Repairs `lost` with only the bytes that the repair asks for, and returns the shards' worth sent.
pub(super) fn traffic(codec: &Codec, shards: &[Vec<u8>], lost: usize, available: &[usize]) -> f64 {
    let (repair, len) = (codec.repair(lost, available).unwrap(), shards[0].len());
    let message = |&helper: &usize| {
        assert!(available.contains(&helper));
        let (mut read, mut message) = (vec![0xEE; len], vec![0xDD; repair.message_len(len)]);
        for range in repair.ranges(helper, len).unwrap() {
            read[range.clone()].copy_from_slice(&shards[helper][range]);
        }
        repair.message(helper, &read, &mut message).unwrap();
        message
    };
    let (messages, mut rebuilt) =
        (repair.helpers().iter().map(message).collect_vec(), vec![0xCC; len]);
    repair.combine(&messages, &mut rebuilt).unwrap();
    assert!(rebuilt == shards[lost], "{codec:?}: {lost} from {available:?}");
    messages.concat().len() as f64 / len as f64
}

pub(super) fn others(codec: &Codec, lost: usize) -> Vec<usize> {
    (0..codec.n()).filter(|&shard| shard != lost).collect()
}

#[test]
fn azures_lrc_decodes_every_pattern_that_any_such_code_could() {
    let codec = Codec::lrc(12, 4, 2).unwrap();
    let shards = stripe(&codec, 9, &mut Rng::new(50));
    let mut decoded = 0;
    for lost in (0..16).combinations(4) {
        // Each local parity makes up for one loss in its group, and the global ones for two more.
        let hit =
            |group: usize| lost.iter().any(|&shard| shard / 6 == group || shard == 12 + group);
        assert_eq!(rebuilds(&codec, &shards, &lost), hit(0) && hit(1), "{lost:?}");
        decoded += usize::from(hit(0) && hit(1));
    }
    assert_eq!(100 * decoded / 1820, 86);
}

#[test]
fn an_lrc_survives_one_more_loss_than_it_has_global_parities() {
    let mut rng = Rng::new(51);
    for (k, m, local) in iproduct!(1..=8, 1..=5, 1..=4).filter(|&(k, m, local)| local <= k.min(m)) {
        let codec = Codec::lrc(k, m, local).unwrap();
        let shards = stripe(&codec, 5, &mut rng);
        assert!(
            (0..k + m).combinations(m - local + 1).all(|lost| rebuilds(&codec, &shards, &lost))
        );
    }
    for (k, m, local) in [(60, 6, 4), (40, 4, 2), (200, 22, 20), (100, 10, 5)] {
        let codec = Codec::lrc(k, m, local).unwrap();
        let shards = stripe(&codec, 5, &mut rng);
        let mut losses = (0..300).map(|_| sample(k + m, m - local + 1, &mut rng));
        assert!(losses.all(|lost| rebuilds(&codec, &shards, &lost)));
    }
}

#[test]
fn an_lrc_repairs_a_lone_loss_from_its_group() {
    for (k, m, local) in [(12, 4, 2), (12, 6, 3), (6, 2, 2)] {
        let codec = Codec::lrc(k, m, local).unwrap();
        let shards = stripe(&codec, 100, &mut Rng::new(52));
        for lost in 0..k + m {
            let expected = if lost < k + local { k / local } else { k };
            assert_eq!(traffic(&codec, &shards, lost, &others(&codec, lost)), expected as f64);
        }
    }
}

/// The cut-set bound on the traffic of a repair from d helpers, in shards.
fn least_traffic(k: usize, d: usize) -> f64 {
    d as f64 / (d - k + 1) as f64
}

#[test]
fn any_k_shards_decode_and_any_d_helpers_regenerate() {
    let small =
        iproduct!(1..=4_usize, 1..=4, 1..8).filter(|&(k, m, d)| k.max(2 * k - 2) <= d && d < k + m);
    for (k, m, d) in small {
        for p in k..=k + m {
            let codec =
                if p == k { Codec::msr(k, m, d) } else { Codec::carousel(k, m, d, p) }.unwrap();
            let shards = stripe(&codec, 20, &mut Rng::new(53));
            assert!((0..k + m).combinations(m).all(|lost| rebuilds(&codec, &shards, &lost)));
            for lost in 0..k + m {
                for helpers in others(&codec, lost).into_iter().combinations(d) {
                    assert_eq!(traffic(&codec, &shards, lost, &helpers), least_traffic(k, d));
                }
                assert_eq!(traffic(&codec, &shards, lost, &others(&codec, lost)[..k]), k as f64);
            }
        }
    }
}

#[test]
fn large_msr_and_carousel_codes_pass_on_samples() {
    let mut rng = Rng::new(54);
    let papers = [6, 8, 10, 12].map(|p| (6, 6, 10, p));
    for (k, m, d, p) in
        papers.into_iter().chain([(10, 10, 19, 10), (4, 16, 12, 4), (2, 60, 5, 9), (20, 4, 20, 23)])
    {
        let (codec, n) = (Codec::carousel(k, m, d, p).unwrap(), k + m);
        let shards = stripe(&codec, 100, &mut rng);
        for _ in 0..20 {
            assert!(rebuilds(&codec, &shards, &sample(n, m, &mut rng)));
            let chosen = sample(n, d + 1, &mut rng);
            assert_eq!(traffic(&codec, &shards, chosen[0], &chosen[1..]), least_traffic(k, d));
        }
    }
}

#[test]
fn carousel_data_lies_evenly_and_in_order_in_the_first_p_shards() {
    let papers = [6, 8, 10, 12].map(|p| (6, 6, 10, p));
    for (k, m, d, p) in papers.into_iter().chain([(2, 1, 2, 3), (10, 4, 10, 13)]) {
        let codec = Codec::carousel(k, m, d, p).unwrap();
        let data = Rng::new(55).bytes(k * 7 * codec.len_multiple());
        let mut shards = codec.split(&data);
        codec.encode_shards(&mut shards).unwrap();
        assert!(
            data.chunks(data.len() / p).zip(&shards).all(|(part, shard)| shard.starts_with(part))
        );
    }
}

/// In the paper's (3,2) figure, each shard's last unit is the XOR of a data unit from each other.
#[test]
fn the_smallest_carousel_code_has_the_papers_layout() {
    let codec = Codec::carousel(2, 1, 2, 3).unwrap();
    let mut shards = codec.split(&[1, 2, 4, 8, 16, 32]);
    codec.encode_shards(&mut shards).unwrap();
    assert_eq!(shards, [[1, 2, 8 | 16], [4, 8, 1 | 32], [16, 32, 2 | 4]]);
}

#[test]
fn raid6_codes_survive_every_double_loss() {
    for (w, new) in iproduct!([2, 4, 6, 10, 12], [Codec::rdp, Codec::blaum_roth]) {
        for codec in (1..=w).map(|k| new(k, w).unwrap()) {
            let shards = stripe(&codec, 65 * w, &mut Rng::new(56));
            assert!((0..codec.n()).combinations(2).all(|lost| rebuilds(&codec, &shards, &lost)));
        }
    }
    for codec in [Codec::rdp(100, 100).unwrap(), Codec::blaum_roth(40, 46).unwrap()] {
        let shards = stripe(&codec, 7000, &mut Rng::new(57));
        codec.prepare(&[3, 37]).unwrap();
        assert!(rebuilds(&codec, &shards, &[3, 37]));
    }
}

/// Corbett et al.: the block of disk i in row j is on diagonal (i + j) mod p, row parity included.
#[test]
fn rdp_has_the_papers_rows_and_diagonals() {
    let shards = stripe(&Codec::rdp(4, 4).unwrap(), 4, &mut Rng::new(58));
    for line in 0..4 {
        assert_eq!(shards[..5].iter().fold(0, |sum, shard| sum ^ shard[line]), 0);
        let diagonal = iproduct!(0..5, 0..4).filter(|(disk, row)| (disk + row) % 5 == line);
        assert_eq!(diagonal.fold(0, |sum, (disk, row)| sum ^ shards[disk][row]), shards[5][line]);
    }
}

#[test]
fn blaum_roth_decodes_in_at_most_planks_xors() {
    let codec = Codec::blaum_roth(8, 16).unwrap();
    let xors = |lost: Vec<usize>| scheduled_xors(&codec, &lost);
    let each_word = (0..8).combinations(2).map(xors).sum::<usize>() as f64 / (28.0 * 32.0);
    println!("{each_word:.2} XORs a word");
    assert!(each_word <= 8.11, "{each_word}");
}

#[test]
fn impossible_parameters_are_refused_with_the_nearest_that_work() {
    let cases = [
        (Codec::lrc(12, 4, 5), "local=4"),
        (Codec::lrc(12, 4, 0), "local=1"),
        (Codec::msr(4, 4, 5), "k=4 m=4 d=6"),
        (Codec::msr(6, 4, 9), "k=6 m=5 d=10"),
        (Codec::msr(4, 4, usize::MAX), "k=4 m=4 d=7"),
        (Codec::carousel(4, 2, 4, 7), "p=6"),
        (Codec::clay(10, 4, 10), "k=10 m=4 d=11"),
        (Codec::clay(10, 4, usize::MAX), "k=10 m=4 d=13"),
        (Codec::clay(4, 1, 4), "k=4 m=2 d=5"),
        (Codec::clay(23, 2, 24), "k=22 m=2 d=23"),
        (Codec::hsrc(4, 12), "k=4 m=11"),
        (Codec::hsrc(10, 4), "k=10 m=5"),
        (Codec::rdp(8, 8), "w=10"),
        (Codec::blaum_roth(101, 102), "k=100 w=100"),
    ];
    for (result, nearest) in cases {
        let message = result.unwrap_err().to_string();
        assert!(message.contains("needs") && message.ends_with(nearest), "{message}");
    }
    assert!(Codec::msr(10, 4, 13).unwrap_err().to_string().contains("`clay` repairs"));
}
