//! Commands that overlap or are killed end as they would in some order, or one of them refuses.

use itertools::Itertools;

use crate::interrupt::{Point, Stalled};
use crate::support::{Place, Ran, noise};

const DISKS: &str = "d0 d1 d2";
const REPAIR: &str = "repair d0 d1 d2";
const VERIFY: &str = "verify d0 d1 d2";
const DECODE: &str = "decode d0 d1 d2 -o -";

/// Writes `version/f` as a set of `k` + `m` shards on the three disks.
fn encode_as(version: &str, (k, m): (usize, usize)) -> String {
    let outputs = (0..k + m).map(|index| format!("-o d{}", index % 3)).join(" ");
    format!("encode {version}/f -k {k} -m {m} {outputs}")
}

fn encode(version: &str) -> String {
    encode_as(version, (2, 1))
}

fn force(version: &str) -> String {
    encode(version) + " --force"
}

/// With three empty disks, and different files `old/f`, `a/f` and `b/f`.
fn empty_disks() -> Place {
    let place = Place::new();
    place.shell(&format!("mkdir old a b {DISKS}")).exits(0);
    for (seed, version) in (0..).zip(["old", "a", "b"]) {
        place.write(format!("{version}/f"), noise(20_000, seed));
    }
    place
}

fn with_old_set() -> Place {
    let place = empty_disks();
    place.ok(&encode("old"));
    place
}

/// The version that `decode` gives, with status 0.
#[track_caller]
fn decoded(place: &Place) -> &'static str {
    let content = place.ok(DECODE).0.stdout;
    let is_it = |version: &&str| place.read(format!("{version}/f")) == content;
    ["old", "a", "b"].into_iter().find(is_it).expect("the output is no version of the file")
}

/// Everything on the disks, but for the files that were put aside.
fn entries(place: &Place) -> Vec<String> {
    let found = place.shell(&format!("find {DISKS} -mindepth 1 ! -name '*.aside'")).exits(0);
    found.out().lines().map(String::from).sorted().collect()
}

fn shard_paths(n: usize) -> Vec<String> {
    (0..n).map(|index| format!("d{}/f.{index:03}.caco", index % 3)).sorted().collect()
}

/// Asserts that the disks hold a sound set of `n` shards and nothing else, and gives its version.
#[track_caller]
fn only_set(place: &Place, n: usize) -> &'static str {
    assert_eq!(entries(place), shard_paths(n));
    place.ok(VERIFY);
    decoded(place)
}

#[track_caller]
fn succeeded(ran: &Ran) -> bool {
    assert!(matches!(ran.0.status.code(), Some(0 | 2)), "{}: {}", ran.0.status, ran.err());
    ran.0.status.success()
}

/// Of commands that wrote `a` and `b`, the versions whose command exited with 0.
#[track_caller]
fn winners(ran: &[Ran; 2]) -> Vec<&'static str> {
    ["a", "b"].into_iter().zip(ran).filter(|(_, ran)| succeeded(ran)).map(|pair| pair.0).collect()
}

/// Calls `check` with `line` stalled at its first sync, and then at each of its changes in turn.
fn at_each_stall(
    prepare: impl Fn() -> Place,
    line: &str,
    has_flock: bool,
    check: impl Fn(&Place, Stalled),
) {
    for (tried, point) in [Point::Sync].into_iter().chain((1..).map(Point::Change)).enumerate() {
        let place = prepare();
        let stalled = place.shimmed(line).with_flock(has_flock).stall_at(point);
        if !stalled.is_waiting() {
            stalled.release().exits(0);
            return assert!(tried > 1, "the shim saw no rename");
        }
        println!("`{line}` is stalled at {point}");
        check(&place, stalled);
    }
}

/// Calls `check` after `line` was killed before each of its changes in turn.
fn after_each_kill(prepare: impl Fn() -> Place, line: &str, check: impl Fn(&Place)) {
    for change in 1.. {
        let place = prepare();
        let ran = place.shimmed(line).kill_at(Point::Change(change));
        if !ran.was_killed() {
            ran.exits(0);
            return assert!(change > 3, "the shim did not see the rename of each shard");
        }
        println!("`{line}` was killed at {change}");
        check(&place);
    }
}

#[test]
fn of_two_encodes_of_one_name_exactly_one_succeeds() {
    for has_flock in [true, false] {
        at_each_stall(empty_disks, &encode("a"), has_flock, |place, stalled| {
            let ran = stalled.overlap(place.shimmed(&encode("b")).with_flock(has_flock));
            assert_eq!(winners(&ran), [only_set(place, 3)]);
        });
    }
}

#[test]
fn of_two_encodes_into_one_folder_the_slower_refuses() {
    let place = empty_disks();
    let stalled = place.shimmed("encode a/f -k 2 -m 1 -o d0").stall_at(Point::Sync);
    place.ok("encode b/f -k 2 -m 1 -o d0");
    let written = place.listing("d0").into_iter().filter(|(name, _)| name.starts_with("f."));
    stalled.release().exits(2);
    assert_eq!(place.listing("d0"), written.collect());
}

#[test]
fn two_forced_encodes_leave_the_whole_set_of_one_that_succeeded() {
    for has_flock in [true, false] {
        at_each_stall(with_old_set, &force("a"), has_flock, |place, stalled| {
            let ran = stalled.overlap(place.shimmed(&force("b")).with_flock(has_flock));
            assert!(winners(&ran).contains(&only_set(place, 3)));
        });
    }
}

#[test]
fn of_two_decodes_to_one_output_the_slower_refuses() {
    for has_flock in [true, false] {
        let place = empty_disks();
        place.ok("encode a/f -k 2 -m 1 -o d0");
        place.ok("encode b/f -k 2 -m 1 -o d1");
        let stalled =
            place.shimmed("decode d0 -o d2/f").with_flock(has_flock).stall_at(Point::Sync);
        place.shimmed("decode d1 -o d2/f").with_flock(has_flock).run().exits(0);
        stalled.release().exits(2);
        assert_eq!(place.listing("d2"), place.listing("b"));
    }
}

/// The set is a 1+2, so that two shards from a late repair would leave two versions to decode.
fn with_one_old_shard() -> Place {
    let place = empty_disks();
    place.ok(&encode_as("old", (1, 2)));
    place.shell("rm d0/f.000.caco; echo junk > d1/f.001.caco").exits(0);
    place
}

#[test]
fn a_repair_that_is_under_way_does_not_harm_a_set_that_replaces_its_own() {
    for has_flock in [true, false] {
        at_each_stall(with_one_old_shard, REPAIR, has_flock, |place, stalled| {
            let [repair, encode] =
                stalled.overlap(place.shimmed(&force("a")).with_flock(has_flock));
            let (has_repaired, has_encoded) = (succeeded(&repair), succeeded(&encode));
            assert!(has_repaired || has_encoded, "both refused");
            assert_eq!(only_set(place, 3), if has_encoded { "a" } else { "old" });
        });
    }
}

#[test]
fn a_repair_does_not_undo_a_forced_encode_that_is_under_way() {
    at_each_stall(with_old_set, &force("a"), true, |place, stalled| {
        let [encode, repair] = stalled.overlap(place.shimmed(REPAIR));
        let (has_repaired, has_encoded) = (succeeded(&repair), succeeded(&encode));
        assert!(has_repaired || has_encoded, "both refused");
        assert_eq!(only_set(place, 3), if has_encoded { "a" } else { "old" });
    });
}

/// Calls `check`, with the sizes of the old and the new set, after each kill of a forced encode.
fn after_each_killed_replacement(check: impl Fn(&Place, &str, [usize; 2])) {
    for (old, new) in [((2, 1), (2, 1)), ((4, 2), (2, 1)), ((1, 2), (4, 2))] {
        let line = encode_as("a", new) + " --force";
        let prepare = || {
            let place = empty_disks();
            place.ok(&encode_as("old", old));
            place
        };
        after_each_kill(prepare, &line, |place| {
            check(place, &line, [old.0 + old.1, new.0 + new.1])
        });
    }
}

#[test]
fn a_killed_forced_encode_leaves_the_old_or_the_new_version_to_decode() {
    after_each_killed_replacement(|place, _, _| assert_ne!(decoded(place), "b"));
}

#[test]
fn running_a_killed_forced_encode_again_leaves_nothing_of_the_old_version() {
    after_each_killed_replacement(|place, line, [_, n]| {
        place.ok(line);
        assert_eq!(only_set(place, n), "a");
        place.shell("rm d?/f.???.caco").exits(0);
        let ran = place.run(DECODE);
        assert!(!ran.0.status.success() && ran.0.stdout.is_empty());
    });
}

#[test]
fn repair_completes_the_version_that_a_killed_forced_encode_left() {
    after_each_killed_replacement(|place, _, [old_n, new_n]| {
        let version = decoded(place);
        place.ok(REPAIR);
        assert_eq!(decoded(place), version);
        place.ok(VERIFY);

        // Only shards of the other version may stay, under names that the set does not need.
        let (entries, names) = (entries(place), shard_paths(old_n.max(new_n)));
        let own = shard_paths(if version == "old" { old_n } else { new_n });
        assert!(own.iter().all(|path| entries.contains(path)), "{entries:?}");
        assert!(entries.iter().all(|path| names.contains(path)), "{entries:?}");
    });
}

#[test]
fn a_killed_first_encode_can_be_run_again_without_force() {
    after_each_kill(empty_disks, &encode("a"), |place| {
        // A command that is killed as it gives up its lock has written a set like any other.
        let was_whole = shard_paths(3).iter().all(|path| place.path(path).exists());
        let ran = place.run(&encode("a"));
        if succeeded(&ran) {
            assert_eq!(only_set(place, 3), "a");
        } else {
            assert!(was_whole, "{}", ran.err());
            assert_eq!(decoded(place), "a");
        }
    });
}

#[test]
fn shards_that_the_first_release_replaced_are_decoded_only_when_chosen() {
    let place = with_old_set();
    let id = place.ok("info d0/f.000.caco --json").json()["set"].as_str().unwrap().to_owned();
    place.shell("for shard in d?/*; do mv $shard $shard.replaced; done").exits(0);
    let ran = place.run(DECODE);
    assert!(!ran.0.status.success() && ran.0.stdout.is_empty());
    assert!(place.ok(&format!("{DECODE} --set {id}")).0.stdout == place.read("old/f"));
}

#[track_caller]
fn assert_is_locked(place: &Place) {
    let entries = entries(place);
    assert!(entries.iter().any(|path| path.ends_with("/.f.caco-lock")), "no lock in {entries:?}");
}

#[test]
fn a_command_that_was_killed_with_the_lock_on_this_host_blocks_nobody() {
    for has_flock in [true, false] {
        for (next, version) in [(force("b"), "b"), (REPAIR.into(), "old")] {
            let place = with_old_set();
            place.shell("rm d1/*").exits(0);
            assert!(place.shimmed(REPAIR).with_flock(has_flock).kill_at(Point::Shard).was_killed());
            assert_is_locked(&place);
            place.shimmed(&next).with_flock(has_flock).run().exits(0);
            assert_eq!(only_set(&place, 3), version);
        }
    }
}

#[test]
fn the_lock_of_a_command_that_was_killed_on_another_host_ends() {
    let place = with_old_set();
    assert!(place.shimmed(&force("a")).on_another_host().kill_at(Point::Shard).was_killed());
    assert_is_locked(&place);
    place.ok(&force("b"));
    place.ok(VERIFY);
    assert_eq!(decoded(&place), "b");
    // The partial files of another host stay for a week.
    let rest = entries(&place).into_iter().filter(|path| !path.contains("/.caco-partial-"));
    assert_eq!(rest.collect_vec(), shard_paths(3));
}

#[test]
fn a_command_whose_lock_was_taken_over_cannot_harm_the_new_set() {
    let place = with_old_set();
    let stalled = place.shimmed(&force("a")).on_another_host().stall_at(Point::Shard);
    // Every thread must stop, so that none shows that the command is alive.
    stalled.signal("STOP");
    place.ok(&force("b"));
    stalled.signal("CONT");
    stalled.release().exits(2);
    assert_eq!(only_set(&place, 3), "b");
}

#[test]
fn read_only_disks_verify_and_decode_even_with_a_dead_commands_lock() {
    for has_lock in [false, true] {
        let place = with_old_set();
        if has_lock {
            assert!(place.shimmed(&force("a")).kill_at(Point::Shard).was_killed());
            assert_is_locked(&place);
        }
        let before = entries(&place);
        let drop = "setpriv --bounding-set=-dac_override,-dac_read_search";
        let bind = format!(r#"[ "$(id -u)" = 0 ] && bind="{drop}"; exec $bind "$0""#);
        place.shell(&format!("chmod -R a-w {DISKS}")).exits(0);
        let [verify, decode] = [VERIFY, DECODE].map(|line| place.shell(&format!("{bind} {line}")));
        place.shell(&format!("chmod -R u+w {DISKS}")).exits(0);
        verify.exits(0);
        assert!(decode.exits(0).0.stdout == place.read("old/f"));
        assert_eq!(entries(&place), before);
    }
}
