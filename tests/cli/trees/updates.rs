//! Encoding a tree again, after it has changed or not.

use super::{DISKS, ENCODE, assert_restores, encoded, snapshot, source};
use crate::reports::assert_names;
use crate::support::Place;

/// The inode and time of each file in `paths`, which change if it is written.
fn stamps(place: &Place, paths: &str) -> String {
    place.shell(&format!("find {paths} -type f -printf '%p %i %T@\n' | sort")).exits(0).out()
}

#[track_caller]
fn assert_up_to_date(place: &Place) {
    place.ok("verify d0 d1 d2");
    assert_restores(place, DISKS, &snapshot(place, "t"));
}

#[test]
fn an_unchanged_tree_is_not_written_again() {
    let place = encoded();
    let before = stamps(&place, DISKS);
    for force in ["", "--force"] {
        place.ok(&format!("{ENCODE} {force}"));
        assert_eq!(stamps(&place, DISKS), before);
    }
}

#[test]
fn an_unchanged_file_gets_its_missing_shards_again() {
    let place = encoded();
    let before = place.tree();
    for harm in ["rm d1/berry.*", "rm -r d?/sub", "rm -r d0"] {
        place.shell(harm).exits(0);
        place.ok(ENCODE);
        assert_eq!(place.tree(), before, "{harm}");
    }
}

#[test]
fn new_entries_modes_and_times_need_no_force() {
    let place = encoded();
    let before = stamps(&place, "d?/berry.* d?/sub/deep");
    for change in [
        "echo new > t/aardvark; mkdir -p t/more/empty; echo new > t/more/f; ln -s f t/more/link",
        "chmod 700 t/apple t/hollow",
        "touch -h -d @1000000000.5 t/berry t/sub t/link",
    ] {
        place.shell(change).exits(0);
        place.ok(ENCODE);
        assert_up_to_date(&place);
        assert_eq!(stamps(&place, "d?/berry.* d?/sub/deep"), before);
    }
}

#[test]
fn what_has_changed_is_replaced_only_with_force() {
    for (name, change) in [
        ("berry", "echo more >> berry"),
        ("berry", "touch -r berry ../time; cat sub/cherry > berry; touch -r ../time berry"),
        ("apple", "echo twin no more > apple"),
        ("link", "ln -sfn berry link"),
        ("link", "rm link; echo text > link"),
        ("berry", "rm berry; ln -s apple berry"),
        ("berry", "rm berry; mkdir berry; echo text > berry/seed"),
        ("sub", "rm -r sub; echo text > sub"),
    ] {
        println!("{change}");
        let place = encoded();
        let mut expected = snapshot(&place, "t");
        place.shell(&format!("set -e; cd t; {change}; echo new > zucchini")).exits(0);
        expected
            .extend(snapshot(&place, "t").into_iter().filter(|new| new.0.ends_with("zucchini")));
        assert_names(place.run(ENCODE).exits(2).says("--force"), &[name]);
        place.ok("verify d0 d1 d2");
        assert_restores(&place, DISKS, &expected);

        place.ok(&format!("{ENCODE} --force"));
        assert_up_to_date(&place);
        let shards = place.shell("find d? -type f ! -name '.caco-manifest*'").out();
        let files = place.shell("find t -type f").out();
        assert_eq!(shards.lines().count(), 6 * files.lines().count(), "{shards}");
    }
}

#[test]
fn another_code_is_taken_only_with_force() {
    let place = encoded();
    let (before, other) = (stamps(&place, "d?/*"), "encode t -k 2 -m 1 -o d0 -o d1 -o d2");
    assert_names(place.run(other).exits(2), &["berry", "sub/cherry"]);
    assert_eq!(stamps(&place, "d?/*"), before);
    assert_up_to_date(&place);
    place.ok(&format!("{other} --force"));
    assert_eq!(stamps(&place, "d?/berry.*").lines().count(), 3);
    assert_up_to_date(&place);
}

#[test]
fn what_is_gone_is_removed_only_with_force() {
    let place = encoded();
    let before = snapshot(&place, "t");
    place.shell("rm -r t/apple t/sub t/link t/hollow").exits(0);
    assert_names(place.ok(ENCODE), &["apple", "sub"]);
    place.ok("verify d0 d1 d2");
    assert_restores(&place, DISKS, &before);

    place.ok(&format!("{ENCODE} --force"));
    assert_up_to_date(&place);
    let left = place.shell("find d? -type f | grep -e d./apple -e d./sub").out();
    assert_eq!(left, "");
}

#[test]
fn what_cannot_be_read_is_kept_even_with_force() {
    for force in ["", "--force"] {
        let place = encoded();
        place.shell("echo new > t/zucchini; chmod 0 t/berry t/sub").exits(0);
        place.bound(&format!("{ENCODE} {force}")).exits(2).says("berry").says("sub");
        place.ok("verify d0 d1 d2");
        place.ok("decode --tree d0 d1 d2 -o out");
        place.shell("chmod -R u+rwX t out; diff -r t out").exits(0);
    }
}

#[test]
fn a_disk_that_was_away_during_an_update_brings_nothing_old_back() {
    for (away, others) in [("d0", "d0 d1"), ("d2", "d1 d2")] {
        let place = encoded();
        let change = "echo new > t/berry; rm -r t/sub/deep; echo new > t/zucchini";
        place.shell(&format!("cp -a {away} away; {change}")).exits(0);
        place.ok(&format!("{ENCODE} --force"));
        place.shell(&format!("rm -r {away}; mv away {away}")).exits(0);

        place.run("verify d0 d1 d2").exits(1);
        assert_restores(&place, DISKS, &snapshot(&place, "t"));
        place.ok("repair d0 d1 d2");
        assert_up_to_date(&place);
        assert_restores(&place, others, &snapshot(&place, "t"));
    }
}

#[test]
fn of_disks_that_were_updated_separately_the_later_run_counts() {
    let place = source();
    place.ok("encode t -k 2 -m 2 -o d0 -o d1 -o d2 -o d3");
    for (text, disks) in [("one", "d0 -o d1"), ("two", "d0 -o d1"), ("three", "d2 -o d3")] {
        place.write("t/berry", text);
        place.ok(&format!("encode t -k 2 -m 2 --force -o {disks}"));
    }
    place.ok("decode --tree d0 d1 d2 d3 -o out");
    assert_eq!(place.read("out/berry"), b"three");
}

#[test]
fn a_part_of_a_tree_is_not_taken_for_a_disk() {
    let place = encoded();
    place.shell("rm -r d1/sub").exits(0);
    let before = place.tree();
    place.shell(r#""$0" repair d0/* d1/* d2/*"#).exits(2).says("parts of the tree");
    place.run("encode t/sub -k 4 -m 2 -o d0/sub -o d1/sub -o d2/sub").exits(2).says("holds a tree");
    assert_eq!(place.tree(), before);
    place.ok("repair d0/sub d1/sub d2/sub");
    place.ok("verify d0 d1 d2");

    place.ok("encode t/sub -k 4 -m 2 -o e/sub");
    place.run("encode t -k 4 -m 2 -o e").exits(2).says("another tree");
}

#[test]
fn with_verify_a_ruined_set_is_made_again_from_its_file() {
    let place = encoded();
    let before = place.tree();
    for shard in ["d0/berry.000.caco", "d1/berry.001.caco", "d2/berry.002.caco"] {
        place.edit(shard, |bytes| bytes[500] ^= 1);
    }
    place.run("verify d0 d1 d2").exits(3).prints("--verify");
    place.ok(&format!("{ENCODE} --verify")).prints("1 written again");
    assert_eq!(place.tree(), before);
}

#[test]
fn shards_become_private_with_their_file() {
    let place = encoded();
    place.shell("chmod 600 t/berry; chmod 700 t/sub").exits(0);
    place.ok(ENCODE);
    let modes = place.shell("stat -c %a d?/berry.* d?/sub/deep/* d?/.caco-manifest* | uniq");
    assert_eq!(modes.out(), "600\n");
}

#[test]
fn an_empty_source_does_not_empty_the_disks() {
    let place = encoded();
    place.shell("rm -r t; mkdir t").exits(0);
    let before = place.tree();
    place.run(&format!("{ENCODE} --force")).exits(2).says("empty");
    assert_eq!(place.tree(), before);
}

#[test]
fn a_folder_that_was_moved_on_one_disk_is_no_new_part_of_the_tree() {
    let place = encoded();
    place.shell("mv d0/sub d0/moved").exits(0);
    place.ok("repair d0 d1 d2").says("d0/moved");
    assert!(place.path("d0/sub/deep").exists() && !place.path("d1/moved").exists());
    place.ok("verify d0 d1 d2");
}
