//! Where shards lie: each set keeps to its place, and exit 0 means that it is spread well.

use itertools::Itertools;

use crate::support::{Place, noise};

const DISKS: &str = "d0 d1 d2";

/// The equal files `a/L` and `b/L`, and the equal files `c/L` and `d/L`, as 2+1 on three disks.
fn twins() -> Place {
    let place = Place::new();
    place.shell("mkdir a b c d").exits(0);
    for (folder, seed) in [("a", 1), ("b", 1), ("c", 2), ("d", 2)] {
        place.write(format!("{folder}/L"), noise(5000, seed));
        place.ok(&format!(
            "encode {folder}/L -k 2 -m 1 -o d0/{folder} -o d1/{folder} -o d2/{folder}"
        ));
    }
    place
}

/// The file `in` as 4+2, with shard i on the disk `d<i % disks>`.
fn dealt(disks: usize) -> Place {
    let place = Place::new();
    place.write("in", noise(20_000, 0));
    let outputs = (0..6).map(|index| format!("-o d{}", index % disks)).join(" ");
    place.ok(&format!("encode in -k 4 -m 2 {outputs}"));
    place
}

/// Asserts that `verify` accepts the disks, and that `in` outlives any `lost` of them.
#[track_caller]
fn assert_survives(place: &Place, disks: &str, lost: usize) {
    place.ok(&format!("verify {disks}"));
    let disks = disks.split(' ').collect_vec();
    for kept in disks.iter().combinations(disks.len() - lost) {
        let decoded = place.ok(&format!("decode {} -o -", kept.iter().join(" ")));
        assert!(decoded.0.stdout == place.read("in"), "{kept:?}");
    }
}

fn counts(place: &Place, disks: &str) -> Vec<usize> {
    disks.split(' ').map(|disk| place.listing(disk).len()).collect()
}

#[test]
fn every_shard_of_twins_returns_to_its_own_path() {
    let place = twins();
    for harm in ["rm -r d1/*", "rm d0/*/*", "rm -r d2", "rm d0/a/* d1/b/* d2/c/* d0/d/*"] {
        place.assert_undone(harm, DISKS);
    }
    place.assert_undone("rm -r d1/*", "d2 d0 d1");
}

#[test]
fn a_twin_that_lost_too_many_shards_is_mended_from_the_other() {
    let place = twins();
    place.assert_undone("rm d0/c/* d1/c/*", DISKS);
    place.assert_undone("rm -r d1/b d2/b", DISKS);
    // Neither twin can be decoded alone, but together they have two different shards.
    place.assert_undone("rm d0/a/* d1/a/* d1/b/* d2/b/*", DISKS);
}

#[test]
fn an_empty_file_with_a_shards_name_does_not_draw_the_shard_to_its_disk() {
    let place = Place::new();
    place.write("in", noise(5000, 0));
    place.ok("encode in -k 2 -m 1 -o d0 -o d1 -o d2");
    let before = place.listing("d1");
    place.shell("rm d1/*; : > d0/in.001.caco").exits(0);
    place.run("verify d0 d1 d2").exits(1);
    place.ok("repair d0 d1 d2");
    assert_eq!(place.listing("d1"), before);
    assert_survives(&place, DISKS, 1);
}

#[test]
fn encode_deals_the_shards_to_the_disks_in_turn() {
    let place = Place::new();
    place.write("in", noise(20_000, 0));
    place.ok("encode in -k 4 -m 2 -o d0 -o d1 -o d2");
    assert_eq!(place.tree(), dealt(3).tree());
    assert_survives(&place, DISKS, 1);
}

#[test]
fn a_crowded_set_fails_verify_and_repair_moves_its_shards() {
    for crowding in ["mv d1/in.001.caco d0", "mv d1/* d2"] {
        let place = dealt(3);
        place.shell(crowding).exits(0);
        let crowded = place.tree();
        place.run("verify d0 d1 d2").exits(1);
        assert_eq!(place.tree(), crowded);
        place.ok("repair d0 d1 d2");
        assert_eq!(counts(&place, DISKS), [2, 2, 2]);
        assert_survives(&place, DISKS, 1);
    }
}

#[test]
fn added_disks_get_shards_if_the_set_then_survives_more() {
    let place = dealt(2);
    place.ok("verify d0 d1");
    for (disks, each, lost) in [(DISKS, 2, 1), ("d0 d1 d2 d3 d4 d5", 1, 2)] {
        place.shell(&format!("mkdir -p {disks}")).exits(0);
        place.run(&format!("verify {disks}")).exits(1);
        place.ok(&format!("repair {disks}"));
        assert_eq!(counts(&place, disks), vec![each; 6 / each]);
        assert_survives(&place, disks, lost);
    }
}

#[test]
fn an_added_disk_that_would_gain_nothing_passes_verify() {
    let place = dealt(3);
    place.shell("mkdir d3").exits(0);
    assert_survives(&place, "d0 d1 d2 d3", 1);
}

#[test]
fn a_disk_that_is_named_in_anothers_stead_gets_its_shards() {
    let place = dealt(3);
    place.ok("repair d0 new d2");
    assert_eq!(place.listing("new"), place.listing("d1"));
}

#[test]
fn a_folder_that_holds_a_whole_set_keeps_it() {
    for others in ["cp d0/in.001.caco d1; cp d0/in.002.caco d2", ":"] {
        let place = dealt(1);
        let before = place.listing("d0");
        place.shell(&format!("mkdir d1 d2; {others}")).exits(0);
        place.run("verify d0 d1 d2").exits(1);
        place.ok("repair d0 d1 d2");
        assert_eq!(place.listing("d0"), before);
        assert_survives(&place, DISKS, 1);
    }
}

#[test]
fn folders_that_share_no_set_are_left_as_they_are() {
    let place = dealt(3);
    for (seed, name) in [(1, "f"), (2, "g")] {
        place.write(name, noise(5000, seed));
        place.ok(&format!("encode {name} -k 2 -m 1 -o only-{name}"));
    }
    let (before, paths) = (place.tree(), "only-f d0 d1 d2 only-g");
    place.ok(&format!("repair {paths}"));
    assert_eq!(place.tree(), before);
    place.assert_undone("rm only-f/f.001.caco only-g/g.000.caco d1/in.004.caco", paths);
    let ran = place.ok(&format!("verify {paths}"));
    assert!((ran.out() + &ran.err()).contains("collection"), "no note: {}", ran.err());
}

#[test]
fn loose_shards_under_one_path_find_each_other() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let scatter = "mkdir -p s/x s/y/z; mv s/in.00[01].caco s/x; mv s/in.002.caco s/y/z/found
        mv s/in.003.caco s/y/other.007.caco";
    place.shell(scatter).exits(0);
    let before = place.tree();
    place.ok("verify s");
    place.ok("repair s");
    assert_eq!(place.tree(), before);
    place.assert_decodes();

    place.lose([4]);
    place.run("verify s").exits(1);
    place.ok("repair s");
    assert_eq!(place.ok("verify s --json").json()["margin"], 2);
    assert_eq!(place.tree().lines().count(), before.lines().count());
}

#[test]
fn twins_under_one_parent_path_are_each_kept_whole() {
    let place = twins();
    place.shell("mkdir top; mv d0 d1 d2 top").exits(0);
    assert_eq!(place.ok("verify top --json").out().lines().count(), 4);
    for harm in ["rm top/d1/b/*", "rm top/d1/*/*", "rm top/d0/c/* top/d2/d/*"] {
        place.assert_undone(harm, "top");
    }
}

#[test]
fn an_input_named_like_a_partial_file_keeps_its_shards() {
    for (folder, age) in [".", "s"].into_iter().cartesian_product(["now", "30 days ago"]) {
        let (place, input) = (Place::new(), format!("{folder}/.caco-partial-1"));
        place.shell(&format!("mkdir s; echo precious > {input}; echo other > f")).exits(0);
        place.shell(&format!("touch -d '{age}' {input}")).exits(0);
        place.ok(&format!("encode {input} -k 2 -m 1 -o s"));
        assert_eq!(place.read(&input), b"precious\n");

        let shards = "s/.caco-partial-1.000.caco s/.caco-partial-1.002.caco";
        place.shell(&format!("touch -c -d '{age}' {shards}")).exits(0);
        place.ok("encode f -k 2 -m 1 -o s");
        assert_eq!(place.ok(&format!("decode {shards} -o -")).out(), "precious\n");
        place.assert_undone("rm s/.caco-partial-1.001.caco s/f.000.caco", "s");
    }
}

#[test]
fn the_companion_files_of_macos_are_no_set() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let mut apple_double = b"\0\x05\x16\x07\0\x02\0\0Mac OS X        ".to_vec();
    apple_double.resize(4096, 0);
    (0..6).for_each(|index| place.write(format!("s/._in.{index:03}.caco"), &apple_double));
    assert_eq!(place.ok("verify s --json").json()["margin"], 2);
    place.assert_undone("rm s/in.000.caco", "s");
    place.assert_decodes();
}

#[test]
fn an_input_named_like_a_companion_file_is_a_set() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    place.write("._in", noise(5000, 1));
    place.ok("encode ._in -k 2 -m 1 -o s");
    place.assert_undone("rm s/._in.000.caco", "s");
    place.shell("rm s/._in.00[01].caco").exits(0);
    place.run("verify s").exits(3).says("s/._in");
}

#[test]
fn a_repair_that_joins_two_collections_does_not_call_them_safe() {
    let place = Place::new();
    place.shell("echo f > f; echo g > g").exits(0);
    place.ok("encode f -k 4 -m 2 -o a -o b -o c");
    place.shell("rm -r c").exits(0);
    place.ok("encode g -k 2 -m 1 -o c");
    place.run("repair a b c").exits(2).says("again");
    place.ok("repair a b c");
    place.ok("verify a b c");
    assert_eq!(place.shell(r#""$0" decode [ab]/g.* -o -"#).exits(0).out(), "g\n");
}

#[test]
fn no_shard_goes_to_the_folder_of_another_set_of_its_name() {
    let place = Place::new();
    for (text, disks) in [("first", "-o a0 -o a1 -o a2"), ("second", "-o b0 -o b1 -o b2")] {
        place.write("f", text);
        place.ok(&format!("encode f -k 4 -m 2 {disks}"));
    }
    let before = place.shell("ls a?").out();
    place.shell("rm -r b1").exits(0);
    place.ok("repair a0 a1 a2 b0 b2");
    assert_eq!(place.shell("ls a?").out(), before);
}

#[test]
fn a_new_folder_can_be_written_to_even_if_the_others_cannot() {
    let place = Place::new();
    place.write("f", "text");
    place.ok("encode f -k 4 -m 2 -o a -o b -o c/.");
    place.shell("chmod a-w a b; rm -r c").exits(0);
    let ran = place.bound("repair a b c");
    place.shell("chmod u+w a b").exits(0);
    ran.exits(0).prints("repaired 2 shards");
}

#[test]
fn subfolders_that_a_set_would_not_outlast_are_warned_of() {
    let place = Place::new();
    place.write("f", "text");
    place.ok("encode f -k 4 -m 2 -o mnt/a -o mnt/b -o mnt/c");
    assert_eq!(place.ok("verify mnt").err(), "");
    place.shell("rm -r mnt/b").exits(0);
    for line in ["repair mnt", "verify mnt"] {
        place.ok(line).says("mnt/a holds 3 of the 6 shards; losing it would lose the file");
    }
}
