//! TIP and HSRC, against their definitions.

use itertools::{Itertools, iproduct};

use super::family_tests::{others, traffic};
use super::tests::{rebuilds, sample, stripe};
use super::*;
use crate::rng::Rng;

#[test]
fn tip_has_the_papers_rows_diagonals_and_anti_diagonals() {
    for p in [3, 5, 7, 13] {
        let codec = Codec::tip(p - 2).unwrap();
        let data = Rng::new(110).bytes((p - 2) * (p - 1));
        let is_data = |&(j, r): &(usize, usize)| j != r + 1 && j != p - 1 - r;
        let cells = iproduct!(0..p, 0..p - 1).filter(is_data).zip_eq(&data).collect_vec();
        let sum = |is_in: &dyn Fn(usize, usize) -> bool| {
            cells.iter().filter(|((j, r), _)| is_in(*r, *j)).fold(0, |sum, (_, byte)| sum ^ *byte)
        };
        let disk = |disk: usize| -> Vec<u8> {
            let own = cells.iter().filter(|((j, _), _)| *j == disk).map(|(_, byte)| **byte);
            let parity = match disk {
                0 => Vec::new(),
                _ if disk == p => (0..p - 1).map(|i| sum(&|r, _| r == i)).collect(),
                _ => vec![
                    sum(&|r, j| (r + j) % p == disk - 1),
                    sum(&|r, j| (r + p - j) % p == p - 1 - disk),
                ],
            };
            own.chain(parity).collect()
        };
        let mut shards = codec.split(&data);
        codec.encode_shards(&mut shards).unwrap();
        assert_eq!(shards, (0..=p).map(disk).collect_vec());
    }
}

/// A shortened code's shards are a codeword of the full code whose first disks are zero. Only the
/// order of a disk's cells may differ, because its adjusters come after its data.
#[test]
fn shortened_tip_is_the_full_code_with_disks_of_zeros() {
    for (k, p) in [(2, 5), (6, 11), (7, 11), (8, 11), (12, 17), (14, 17), (18, 23), (22, 29)] {
        let (codec, full, dropped) =
            (Codec::tip(k).unwrap(), Codec::tip(p - 2).unwrap(), p - 2 - k);
        let shards = stripe(&codec, p - 1, &mut Rng::new(113));
        assert_eq!(shards[0].len(), p - 1);
        let is_data = |&(j, r): &(usize, usize)| j != r + 1 && j != p - 1 - r;
        // Disk j has the parity of diagonal j − 1 and of anti-diagonal p − 1 − j.
        let holders = |(j, r): (usize, usize)| [(r + j) % p + 1, p - 1 - (r + p - j) % p];
        let open_line = |cell| {
            let open = holders(cell).into_iter().enumerate().filter(|&(_, disk)| disk < dropped);
            open.exactly_one().ok()
        };
        let cells = iproduct!(dropped..p, 0..p - 1).filter(is_data);
        let adjusters = cells.filter(|&cell| open_line(cell).is_some());
        let adjusters = adjusters.unique_by(|&cell| open_line(cell)).collect_vec();
        let mut disks = [vec![vec![0; p - 1]; dropped], shards].concat();
        for (j, disk) in disks.iter_mut().enumerate().take(p).skip(dropped) {
            let rows = (0..p - 1).filter(|&r| is_data(&(j, r)));
            let stored = rows.sorted_by_key(|&r| adjusters.contains(&(j, r))).zip(disk.clone());
            stored.sorted().enumerate().for_each(|(place, (_, byte))| disk[place] = byte);
        }
        assert!(full.verify(&disks).unwrap(), "k = {k}");
    }
}

#[test]
fn tip_survives_any_three_losses_for_every_k() {
    let mut rng = Rng::new(111);
    for k in 1..=253 {
        let codec = Codec::tip(k).unwrap();
        let cells = codec.shard_len(1);
        assert_eq!(codec.data_range(k + 1, cells).end, k * cells);
        // A large array takes long, so those that are tried are the full and the shortest ones.
        let is_shortest = Codec::tip(k.max(2) - 1).unwrap().shard_len(1) < cells;
        if k > 40 && cells != k + 1 && !is_shortest {
            continue;
        }
        let shards = stripe(&codec, cells, &mut rng);
        let losses = match k {
            ..=15 => (0..k + 3).powerset().take_while(|lost| lost.len() <= 3).collect(),
            _ => vec![sample(k + 3, 3, &mut rng)],
        };
        assert!(losses.iter().all(|lost| rebuilds(&codec, &shards, lost)));
        assert!(!rebuilds(&codec, &shards, &sample(k + 3, 4, &mut rng)));
    }
}

#[test]
fn a_write_to_one_cell_of_tip_touches_exactly_three_of_parity() {
    for k in [1, 3, 5, 11] {
        let codec = Codec::tip(k).unwrap();
        let mut shards = stripe(&codec, 10 * (k + 1), &mut Rng::new(112));
        for cell in 0..k * (k + 1) {
            let (before, at) = (shards.concat(), 10 * cell + 3);
            let new = !codec.join(&shards, at + 1).unwrap()[at];
            let written = codec.overwrite(&mut shards, at, &[new]).unwrap();
            assert_eq!(written.iter().map(|(_, range)| range.len()).collect_vec(), [1; 4]);
            assert_eq!(shards.concat().iter().zip(before).filter(|&(&a, b)| a != b).count(), 4);
            assert!(codec.verify(&shards).unwrap());
        }
    }
}

#[test]
fn a_write_to_shortened_tip_touches_more_parity_only_where_there_are_adjusters() {
    for (k, most) in [(2, 3), (8, 3), (14, 3), (7, 7), (12, 7), (18, 7)] {
        let codec = Codec::tip(k).unwrap();
        let cells = codec.shard_len(1);
        let mut shards = stripe(&codec, cells, &mut Rng::new(114));
        let touched = (0..k * cells).map(|at| {
            let (before, new) = (shards.concat(), !codec.join(&shards, at + 1).unwrap()[at]);
            codec.overwrite(&mut shards, at, &[new]).unwrap();
            assert!(codec.verify(&shards).unwrap());
            shards.concat().iter().zip(before).filter(|&(&a, b)| a != b).count() - 1
        });
        let (least, found) = touched.minmax().into_option().unwrap();
        assert!(least == 3 && found <= most, "k = {k}: {least} to {found}");
    }
}

/// For each shard, the data shards whose XOR it is, as bits.
fn sets(codec: &Codec) -> Vec<u8> {
    let mut shards = codec.split(&(0..codec.k()).map(|shard| 1 << shard).collect_vec());
    codec.encode_shards(&mut shards).unwrap();
    shards.concat()
}

#[test]
fn a_full_hsrc_has_every_xor_of_the_data_and_survives_the_loss_of_under_half() {
    for k in 2..=8 {
        let codec = Codec::hsrc(k, (1 << k) - 1 - k).unwrap();
        assert!(sets(&codec).into_iter().map(usize::from).sorted().eq(1..1 << k));
        assert_eq!(codec.tolerance(), (1 << (k - 1)) - 1);
    }
}

#[test]
fn an_hsrc_rebuilds_whatever_its_survivors_span_and_repairs_from_any_pair() {
    for (k, m) in [(2, 1), (3, 2), (3, 4), (4, 2), (4, 4), (5, 6), (4, 11)] {
        let codec = Codec::hsrc(k, m).unwrap();
        let (shards, sets) = (stripe(&codec, 9, &mut Rng::new(113)), sets(&codec));
        let mut fewest_fatal = k + m;
        for lost in (0..k + m).powerset() {
            let left = (0..k + m).filter(|shard| !lost.contains(shard)).collect_vec();
            // The survivors span everything unless all are orthogonal to some vector.
            let is_seen =
                |vector: u8| left.iter().any(|&it| (sets[it] & vector).count_ones() % 2 == 1);
            let is_whole = (1..1 << k).all(is_seen);
            assert_eq!(rebuilds(&codec, &shards, &lost), is_whole, "{codec}: {lost:?}");
            fewest_fatal = fewest_fatal.min(if is_whole { k + m } else { lost.len() });
            let has_a_pair = |&&shard: &&usize| {
                left.iter().array_combinations().any(|[&a, &b]| sets[a] ^ sets[b] == sets[shard])
            };
            for &shard in lost.iter().filter(has_a_pair).take(1) {
                assert_eq!(traffic(&codec, &shards, shard, &left), 2.0);
            }
        }
        assert_eq!(codec.tolerance(), fewest_fatal - 1);
    }
}

#[test]
fn every_shard_of_any_hsrc_is_repaired_from_two() {
    for (k, m) in [(5, 3), (7, 4), (10, 5), (8, 100), (30, 226), (170, 85)] {
        let codec = Codec::hsrc(k, m).unwrap();
        let shards = stripe(&codec, 9, &mut Rng::new(114));
        assert!(
            (0..k + m).all(|lost| traffic(&codec, &shards, lost, &others(&codec, lost)) == 2.0)
        );
        assert!(codec.tolerance() >= 1);
    }
}
