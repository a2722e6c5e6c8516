//! Several sets among the paths: none is overlooked, and none is repaired at another's cost.

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Place, Ran, noise};

fn place() -> Place {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    place.write("b", noise(30_000, 1));
    place
}

fn objects(ran: Ran) -> Vec<Value> {
    ran.out().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_ruined_set_beside_a_sound_one_is_reported_and_the_rest_is_repaired() {
    for folder in ["s", "s/deep/down"] {
        let place = place();
        place.ok(&format!("encode b -k 4 -m 2 -o {folder}"));
        place.shell(&format!("rm {folder}/b.00[0-2].caco")).exits(0);
        let reports =
            objects(place.run("verify s --json").exits(3).says(&format!("{folder}/b: cannot")));
        let margins = reports.iter().map(|report| report["margin"].as_u64()).sorted();
        assert_eq!(margins.collect_vec(), [None, Some(2)]);

        place.lose([1]);
        assert_eq!(objects(place.run("repair s --json").exits(3)).len(), 2);
        let id = place.ok("info s/in.001.caco --json").json()["set"].as_str().unwrap().to_owned();
        place.ok(&format!("verify s --set {id}"));
    }
}

#[test]
fn a_set_with_nothing_left_but_its_names_is_reported() {
    let place = place();
    place.ok("encode b -k 2 -m 1 -o s");
    place.shell("truncate -s 0 s/b.*").exits(0);
    place.run("verify s").exits(3).prints("all is sound").says("s/b: cannot recover any bytes");
}

#[test]
fn sets_of_one_name_in_several_folders_are_each_repaired_at_home() {
    let place = place();
    place.shell("mkdir empty; mv b in").exits(0);
    place.ok("encode in -k 4 -m 2 -o t");
    place.assert_undone("rm s/in.000.caco t/in.00[01].caco; : > t/in.000.caco", "s empty t");
    place.assert_undone("rm s/in.003.caco t/in.004.caco", ".");
    place.shell("rm s/in.00[01].caco t/in.00[2-5].caco").exits(0);
    place.run("verify .").exits(3);
}

#[test]
fn sets_of_the_same_content_are_told_apart_and_help_each_other() {
    let place = place();
    place.shell("cp in twin; cp -r s copy").exits(0);
    place.ok("encode twin -k 4 -m 2 -o s");
    place.assert_undone("rm s/twin.00[0-2].caco", "s");
    place.assert_undone("rm copy/in.00[3-5].caco", ".");
}

#[test]
fn sets_on_their_own_disks_stay_on_them() {
    let place = place();
    place.ok("encode in -k 2 -m 1 -o a0/p -o a1/p -o a2/p");
    place.ok("encode b -k 2 -m 1 -o b0/p -o b1/p -o b2/p");
    place.assert_undone("rm -r a1/p b0/p", "b0/p b1/p b2/p a0/p a1/p a2/p");
    place.shell("mkdir top; mv a? top; mkdir top/notes; echo text > top/notes/p").exits(0);
    place.assert_undone("rm top/a2/p/*", "top");
    assert!(place.ok("decode top -o -").0.stdout == place.read("in"));
}

#[test]
fn a_stale_shard_is_no_set_of_its_own() {
    let (place, folders) = (place(), "-o d0 -o d1 -o d2");
    place.ok(&format!("encode in -k 2 -m 1 {folders}"));
    place.shell("cp -r d1 away; mv b in").exits(0);
    place.ok(&format!("encode in -k 2 -m 1 {folders} --force"));
    place.shell("cp away/* d1").exits(0);
    place.run("verify d0 d1 d2").exits(1).says("left over");
    place.ok("repair d0 d1 d2").prints("d1/in.001.caco.aside");
    place.ok("verify d0 d1 d2");
}

#[test]
fn two_sets_do_not_fight_over_a_name() {
    let place = Place::encoded(1000, "-k 1 -m 1");
    place.write("in", "other");
    place.ok("encode in -k 1 -m 1 -o t");
    place.shell("cp t/in.001.caco s").exits(0);
    let before = place.tree();
    place.run("repair s").exits(2).says("--set");
    assert_eq!(place.tree(), before);
}

#[test]
fn an_archive_of_a_shard_is_never_taken_for_a_damaged_one() {
    let place = place();
    place.shell("tar -cf s/kept.tar s/in.002.caco b").exits(0);
    place.assert_undone("rm s/in.002.caco", "s s/kept.tar");
}
