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
        (bytes[8], bytes[tail + 8]) = (2, 2);
    });
    place.run("decode s -o out").exits(2).says("in.000.caco").says("version 2");
}
