//! Each kind of damage: `verify` sees it, `decode` gets past it, and `repair` undoes it.

use std::fs;

use crate::support::{Place, noise};

/// Six stripes.
fn place() -> Place {
    Place::encoded(6_000_000, "-k 4 -m 2")
}

/// A byte in the block of `stripe`.
fn within(stripe: usize) -> usize {
    1000 + stripe * 262_000
}

#[track_caller]
fn assert_mended(harm: impl FnOnce(&Place)) {
    let place = place();
    let before = place.listing("s");
    harm(&place);
    place.run("verify s").exits(1).prints("caco repair");
    place.assert_decodes();
    place.ok("repair s");
    assert_eq!(place.listing("s"), before);
    place.ok("verify s").prints("can take 2 more losses");
}

#[test]
fn lost_shards_are_mended() {
    assert_mended(|place| place.lose([0, 5]));
}

#[test]
fn flipped_bits_in_every_shard_are_mended() {
    assert_mended(|place| {
        for index in 0..6 {
            place.edit(place.shard(index), |bytes| {
                [index, (index + 1) % 6].iter().for_each(|&at| bytes[within(at)] ^= 1)
            });
        }
    });
}

#[test]
fn two_thousand_flipped_bits_all_over_a_set_are_mended() {
    let place = Place::encoded(20_000_000, "-k 10 -m 4");
    let before = place.listing("s");
    let mut shards: Vec<_> = (0..14).map(|index| place.read(place.shard(index))).collect();
    for random in noise(2000 * 8, 22).as_chunks().0.iter().map(|&it| u64::from_le_bytes(it)) {
        let (shard, bit) = (&mut shards[(random % 14) as usize], (random / 14) as usize);
        let len = shard.len();
        shard[bit / 8 % len] ^= 1 << (bit % 8);
    }
    (0..14).for_each(|index| place.write(place.shard(index), &shards[index]));
    place.run("verify s").exits(1).prints("caco repair").prints("can take 0 more");
    place.assert_decodes();
    place.ok("repair s");
    assert_eq!(place.listing("s"), before);
}

#[test]
fn a_bad_first_or_last_sector_in_every_shard_is_mended() {
    assert_mended(|place| {
        (0..2).for_each(|index| place.edit(place.shard(index), |bytes| bytes[..512].fill(0)));
        (2..4).for_each(|index| {
            place.edit(place.shard(index), |bytes| bytes.rchunks_mut(512).next().unwrap().fill(0))
        });
        (4..6).for_each(|index| place.edit(place.shard(index), |bytes| bytes[8] ^= 2));
    });
}

#[test]
fn truncated_emptied_and_lengthened_shards_are_mended() {
    assert_mended(|place| {
        place.edit(place.shard(0), |bytes| bytes.truncate(700_000));
        place.edit(place.shard(1), Vec::clear);
        place.edit(place.shard(2), |bytes| bytes.extend(b"more"));
    });
}

#[test]
fn a_shard_overwritten_by_its_neighbour_is_mended() {
    assert_mended(|place| place.write(place.shard(1), place.read(place.shard(2))));
}

#[test]
fn a_shard_that_cannot_be_read_counts_as_lost() {
    let place = place();
    place.lose([0, 1]);
    std::os::unix::fs::symlink("/nowhere/at/all", place.shard(0)).unwrap();
    place.shell("mkfifo s/in.001.caco").exits(0);
    place.run("verify s").exits(1).says("in.000.caco").prints("can take 0 more");
    place.assert_decodes();
}

#[test]
fn names_and_strays_do_not_matter() {
    let place = place();
    place.shell("cd s; mv in.000.caco x; mv in.001.caco in.000.caco; mv x in.001.caco; mv in.002.caco 'new name'").exits(0);
    place
        .shell("cd s; cp in.003.caco twin; mkdir folder; echo hello > notes.txt; : > empty")
        .exits(0);
    let before = place.listing("s");
    place.ok("verify s");
    place.assert_decodes();
    place.ok("repair s").prints("nothing to repair");
    assert_eq!(place.listing("s"), before);
}

#[test]
fn a_shard_of_another_set_is_moved_aside_and_kept() {
    let place = place();
    let (own, foreign) = (place.read(place.shard(2)), Place::encoded(6_000_001, "-k 4 -m 2"));
    place.write(place.shard(2), foreign.read(foreign.shard(2)));
    place.assert_decodes();
    let report = place.ok("repair s --json").json();
    assert!(place.read(place.shard(2)) == own);
    assert!(
        place.read(report["moved_aside"][0].as_str().unwrap()) == foreign.read(foreign.shard(2))
    );
}

#[test]
fn several_sets_in_a_folder_are_listed_and_can_be_chosen() {
    let place = place();
    place.write("other", noise(1234, 9));
    place.ok("encode other -k 2 -m 1 -o s");
    place.run("decode s -o out").exits(2).says("2 sets").says("1234 bytes").says("--set");
    let set =
        place.ok("info s/other.000.caco --json").json()["set"].as_str().unwrap()[..8].to_owned();
    assert!(place.ok(&format!("decode s --set {set} -o -")).0.stdout == place.read("other"));
}

#[test]
fn beyond_recovery_the_ranges_are_named_and_nothing_changes() {
    let place = place();
    place.lose([5]);
    (0..2).for_each(|index| place.edit(place.shard(index), |bytes| bytes[within(1)] ^= 1));
    place.write("out", "precious");
    let before = [place.listing("s"), place.listing(".")];
    for line in ["decode s -o out --force", "verify s", "repair s"] {
        place
            .run(line)
            .exits(3)
            .says("cannot recover bytes 1047552-2095104: 3 of the 4 shards needed");
    }
    assert_eq!([place.listing("s"), place.listing(".")], before);
    assert!(place.ok("decode s --range 2095104- -o -").0.stdout == place.read("in")[2_095_104..]);
}

#[test]
fn repair_leaves_sound_shards_alone_and_fills_the_emptiest_folder() {
    use std::os::unix::fs::MetadataExt;
    let place = Place::encoded(5000, "-k 2 -m 1");
    let lost = place.read(place.shard(1));
    place.shell("mkdir a b c; mv s/in.000.caco a; mv s/in.002.caco c").exits(0);
    let inode = || fs::metadata(place.path("a/in.000.caco")).unwrap().ino();
    let before = inode();
    place.ok("repair a b c");
    assert_eq!((inode(), place.read("b/in.001.caco")), (before, lost));
}

#[test]
fn a_shard_of_a_newer_release_is_refused_by_name() {
    let place = Place::encoded(10, "-k 1 -m 1");
    place.lose([1]);
    place.edit(place.shard(0), |bytes| {
        let tail = bytes.len() - usize::from(bytes[12]);
        (bytes[8], bytes[tail + 8]) = (3, 3);
    });
    place.run("decode s -o out").exits(2).says("in.000.caco").says("version 3");
}

#[test]
fn padded_shards_with_a_bad_first_byte_are_mended() {
    for spoilt in [3, 6] {
        assert_mended(|place| {
            place.shell("truncate -s %2048 s/*").exits(0);
            (0..spoilt).for_each(|index| place.edit(place.shard(index), |bytes| bytes[0] ^= 1));
        });
    }
}

#[test]
fn shards_with_both_descriptions_destroyed_are_mended() {
    assert_mended(|place| {
        for index in 1..6 {
            place.edit(place.shard(index), |bytes| {
                bytes[..96].fill(0);
                bytes.truncate(bytes.len() - 50);
            });
        }
    });
}

#[test]
fn bytes_cut_from_or_inserted_into_every_shard_are_mended() {
    for count in [1, 200_000] {
        assert_mended(|place| {
            for index in 0..6 {
                let at = [0, within(1), within(2), within(3), within(4), 30][index];
                place.edit(place.shard(index), |bytes| match index % 2 {
                    0 => drop(bytes.drain(at..at + count)),
                    _ => drop(bytes.splice(at..at, noise(count, 3))),
                });
            }
        });
    }
}

#[test]
fn shifts_that_the_ends_of_a_shard_do_not_show_are_searched_for() {
    assert_mended(|place| {
        for (index, count) in [(0, 1), (1, 700), (2, 9000), (3, 5)] {
            place.edit(place.shard(index), |bytes| {
                bytes[within(index / 2)..within(4 + index / 2)].rotate_left(count);
            });
        }
    });
}

#[test]
fn released_shards_are_read_after_a_shift() {
    let place = Place::new();
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/shards-1/lrc");
    place.shell(&format!("cp -r '{released}' s; chmod -R u+w s")).exits(0);
    place.write("in", place.ok("decode s -o -").0.stdout);
    (4..8).for_each(|index| place.edit(place.shard(index), |bytes| bytes.insert(20, 0)));
    place.assert_decodes();
}

#[test]
fn salvage_keeps_every_block_that_survives() {
    let place = place();
    place.lose([5]);
    [0, 2]
        .into_iter()
        .for_each(|index| place.edit(place.shard(index), |bytes| bytes[within(1)] ^= 1));
    (0..3).for_each(|index| place.edit(place.shard(index), |bytes| bytes.truncate(within(5))));
    place.run("decode s -o out").exits(3).says("--salvage");
    let ranges = "bytes 1047552-1309440, 1571328-1833216, 5237760-5809440,";
    place.run("decode s --salvage -o out").exits(3).says(ranges);
    let mut expected = place.read("in");
    for range in [1_047_552..1_309_440, 1_571_328..1_833_216, 5_237_760..5_809_440] {
        expected[range].fill(0);
    }
    assert!(place.read("out") == expected);
    let part = place.run("decode s --salvage --range 1300000-1400000 -o -").exits(3);
    assert!(part.says("1300000-1309440,").0.stdout == expected[1_300_000..1_400_000]);
    place.ok("decode s --salvage --range 0-1000000 -o -");
}

#[test]
fn salvage_rebuilds_the_groups_of_an_lrc_that_can_be_and_writes_to_the_end() {
    let place = Place::encoded(4000, "-k 4 -m 3 --code lrc --local 2");
    place.lose([0, 2, 3, 6]);
    let ran = place.run("decode s --salvage -o -").exits(3).says("bytes 2000-4000,");
    assert!(ran.0.stdout == [&place.read("in")[..2000], &[0; 2000]].concat());

    let place = self::place();
    place.shell("truncate -s 300 s/*").exits(0);
    assert!(place.run("decode s --salvage -o -").exits(3).0.stdout == vec![0; 6_000_000]);
}

#[test]
fn an_insertion_or_a_byte_cut_within_a_short_block_is_undone() {
    for (at, cut, inserted) in [(0, 1, 0), (96, 1, 0), (700, 1, 0), (2000, 0, 1), (5100, 0, 300)] {
        let place = Place::encoded(20_000, "-k 4 -m 2");
        let before = place.listing("s");
        for index in 0..3 {
            place.edit(place.shard(index), |bytes| {
                drop(bytes.splice(at..at + cut, noise(inserted, 4)))
            });
        }
        place.assert_decodes();
        place.ok("repair s");
        assert_eq!(place.listing("s"), before);
    }
}
