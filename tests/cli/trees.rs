//! Whole trees: what comes back, how it lies on the disks, and what losses are noticed.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::reports::{assert_names, told};
use crate::support::{Place, noise};

mod updates;

const DISKS: &str = "d0 d1 d2";
const ENCODE: &str = "encode t -k 4 -m 2 -o d0 -o d1 -o d2";

/// The mode, time and content of everything below a folder, by relative path.
type Snapshot = BTreeMap<PathBuf, String>;

fn snapshot(place: &Place, folder: &str) -> Snapshot {
    let (root, mut found) = (place.path(folder), Snapshot::new());
    let mut folders = vec![root.clone()];
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let about = path.symlink_metadata().unwrap();
            let content = if about.is_dir() {
                folders.push(path.clone());
                String::new()
            } else if about.is_symlink() {
                format!("{:?}", path.read_link().unwrap())
            } else {
                blake3::hash(&fs::read(&path).unwrap()).to_string()
            };
            let (mode, time) = (about.mode(), (about.mtime(), about.mtime_nsec()));
            let name = path.strip_prefix(&root).unwrap().into();
            found.insert(name, format!("{mode:o} {time:?} {content}"));
        }
    }
    found
}

#[track_caller]
fn assert_restores(place: &Place, paths: &str, expected: &Snapshot) {
    place.bound(&format!("decode --tree {paths} -o restored")).exits(0);
    assert_eq!(&snapshot(place, "restored"), expected);
    place.shell("chmod -R u+w restored; rm -r restored").exits(0);
}

/// The names of the disks, and the command that encodes `t` as 4+2 on them.
fn disks(count: usize) -> (String, String) {
    let names = (0..count).map(|disk| format!("d{disk}")).join(" ");
    let encode = format!("encode t -k 4 -m 2 -o {}", names.replace(' ', " -o "));
    (names, encode)
}

/// A small tree in `t`, in which `copies/apple` is a twin of `apple`.
fn source() -> Place {
    let place = Place::new();
    place.shell("mkdir -p t/sub/deep t/copies t/hollow; ln -s apple t/link").exits(0);
    for (name, seed) in
        [("apple", 1), ("copies/apple", 1), ("berry", 2), ("sub/cherry", 3), ("sub/deep/date", 4)]
    {
        place.write(format!("t/{name}"), noise(5000, seed));
    }
    place
}

fn encoded() -> Place {
    let place = source();
    place.ok(ENCODE);
    place
}

/// `t` comes back, before and after `d1` is lost, and `repair` restores that disk.
#[track_caller]
fn assert_round_trip(place: &Place) {
    let expected = snapshot(place, "t");
    place.bound(ENCODE).exits(0);
    place.ok("verify d0 d1 d2");
    assert_restores(place, DISKS, &expected);
    place.shell("mv d1 lost").exits(0);
    assert_restores(place, "d0 d2", &expected);
    place.bound("repair d0 d1 d2").exits(0);
    place.shell("diff -r d1 lost").exits(0);
    place.bound(ENCODE).exits(0);
    assert_restores(place, DISKS, &expected);
    assert_eq!(snapshot(place, "t"), expected);
}

#[test]
fn modes_times_links_and_empty_things_come_back() {
    let place = source();
    place.write("t/large", noise(3_000_000, 5));
    let script = r#"set -e; cd t; : > empty; : > sub/empty; mkdir -p hollow/a/b
        ln -s nowhere dangling; ln -s "$PWD/berry" absolute; ln -s sub folder; ln -s .. sub/up
        chmod 600 apple; chmod 755 berry; chmod 444 sub/cherry; chmod 700 hollow
        touch -d @1000000000.123456789 apple sub hollow/a; touch -h -d @1234567890.000000001 dangling
        touch -d @-86400.5 berry; chmod 555 sub/deep; chmod 500 sub"#;
    place.shell(script).exits(0);
    assert_round_trip(&place);
    place.shell("chmod -R u+w .").exits(0);
}

#[test]
fn an_empty_tree_comes_back() {
    let place = Place::new();
    place.shell("mkdir t").exits(0);
    assert_round_trip(&place);
}

#[test]
fn any_name_comes_back() {
    let place = Place::new();
    let long = ["a", "b"].map(|end| "é".repeat(127) + end);
    let odd =
        [&b"two words "[..], b"-dash", b"-", b"a\nb", b"a\\nb", b"bad\xFF", b"bad\xFE", b"..."];
    for (seed, name) in (0..).zip(odd.into_iter().chain(long.iter().map(String::as_bytes))) {
        let name = OsStr::from_bytes(name);
        let folder = place.path("t/folders").join(name);
        fs::create_dir_all(&folder).unwrap();
        place.write(Path::new("t").join(name), noise(100, seed));
        place.write(folder.join(name), noise(200, seed));
        std::os::unix::fs::symlink(name, folder.join("link")).unwrap();
    }
    assert_round_trip(&place);
}

#[test]
fn files_named_like_cacos_own_come_back() {
    for script in [
        "echo 1 > apple.000.caco; echo 2 > apple.001.caco.previous; echo 3 > ._apple",
        "echo 1 > .caco-manifest; echo 2 > sub/.caco-manifest; echo 3 > .caco-manifest.000.caco",
        "echo 1 > .caco-partial-1; mkdir .caco-partial-2; echo 2 > .caco-partial-2/f",
        "mkdir .apple.caco-lock; echo 1 > .apple.caco-lock/f",
        "mkdir .apple.caco-lock; echo 1 > .berry.caco-lock",
        "for i in 0 1 2 3 4 5; do mkdir apple.00$i.caco; echo $i > apple.00$i.caco/f; done",
        r#""$0" encode apple -k 4 -m 2 -o .; "$0" encode sub -k 2 -m 1 -o shards"#,
    ] {
        println!("{script}");
        let place = source();
        place.shell(&format!("set -e; cd t; {script}")).exits(0);
        assert_round_trip(&place);
    }
}

#[test]
fn hard_links_come_back_apart_and_no_file_sets_its_user() {
    let place = source();
    place.shell("ln t/berry t/hard; chmod 6700 t/apple").exits(0);
    place.ok(ENCODE);
    place.ok("decode --tree d0 d1 d2 -o out");
    let about = |name| place.path(name).metadata().unwrap();
    assert_eq!((about("out/apple").mode() & 0o7777, about("out/hard").nlink()), (0o700, 1));
    assert!(place.read("out/hard") == place.read("t/berry"));
}

#[test]
fn shards_are_dealt_evenly_over_any_number_of_disks() {
    for (count, may_lose) in [(1, 0), (2, 0), (3, 1), (4, 1), (8, 2)] {
        let (place, (names, encode)) = (Place::new(), disks(count));
        place.shell("mkdir t; for i in $(seq 96); do echo $i > t/file$i; done").exits(0);
        place.ok(&encode);
        place.ok(&format!("verify {names}"));
        let share = 96 * 6 / count;
        for disk in names.split(' ') {
            let shards = place.listing(disk).into_keys().filter(|name| name.starts_with("file"));
            let by_set = shards.counts_by(|name| name.split('.').next().unwrap().to_owned());
            assert!(by_set.values().all(|&held| held <= 6_usize.div_ceil(count)), "{by_set:?}");
            let held = by_set.values().sum::<usize>();
            assert!(held.abs_diff(share) <= share / 5, "{disk} of {count} has {held} shards");
        }
        assert_restores(&place, &names.split(' ').skip(may_lose).join(" "), &snapshot(&place, "t"));
    }
}

#[test]
fn encode_says_what_losing_a_disk_would_cost() {
    let [one, two, three] = [1, 2, 3].map(|count| {
        let text = told(&source().ok(&disks(count).1));
        let cost =
            text.lines().filter(|line| line.contains("disk") && line.contains("los")).join("");
        assert!(!cost.is_empty(), "{text}");
        cost.replace(|c: char| c.is_ascii_digit(), "")
    });
    assert!(one != three && two != three, "only three disks survive a loss: {three}");
}

#[test]
fn one_file_of_a_tree_is_an_ordinary_set() {
    let place = encoded();
    place.shell(r#""$0" decode d?/sub/cherry.*.caco -o - | cmp - t/sub/cherry"#).exits(0);
}

#[test]
fn a_folder_that_vanished_from_every_disk_is_named_file_by_file() {
    let place = encoded();
    place.shell("rm -r d?/sub").exits(0);
    for line in ["verify", "repair", "decode --tree -o out"] {
        let ran = place.run(&format!("{line} {DISKS}")).exits(3);
        assert_names(ran, &["sub/cherry", "sub/deep/date"]);
    }
    let mut expected = snapshot(&place, "t");
    expected.retain(|path, _| !path.ends_with("cherry") && !path.ends_with("date"));
    assert_eq!(snapshot(&place, "out"), expected);
}

#[test]
fn each_disk_alone_has_the_manifest() {
    let place = encoded();
    place.shell("rm -r d?/sub").exits(0);
    for disk in DISKS.split(' ') {
        assert_names(place.run(&format!("verify {disk}")).exits(3), &["sub/cherry"]);
    }
}

#[test]
fn a_twin_that_vanished_from_every_disk_is_mended() {
    let place = encoded();
    place.assert_undone("rm -r d?/copies", DISKS);
    place.shell("rm d?/apple.*").exits(0);
    assert_restores(&place, DISKS, &snapshot(&place, "t"));
}

#[test]
fn repair_restores_every_file_of_a_lost_disk_to_its_path() {
    for count in [3, 6, 4, 8] {
        let (place, (names, encode)) = (source(), disks(count));
        place.ok(&encode);
        for harm in ["rm -r d0", "find d1 -mindepth 1 -delete", "rm d2/.caco-manifest*"] {
            println!("{count} disks: {harm}");
            place.assert_undone(harm, &names);
        }
    }
}

#[test]
fn a_folder_above_the_disks_will_do() {
    let place = source();
    place.shell("mkdir -p mnt/a mnt/b mnt/c").exits(0);
    place.ok("encode t -k 4 -m 2 -o mnt/a/p -o mnt/b/p -o mnt/c/p");
    place.ok("verify mnt");
    assert_restores(&place, "mnt", &snapshot(&place, "t"));
    place.assert_undone("rm -r mnt/b/p/sub mnt/c/p/copies", "mnt");
    place.assert_undone("rm -r mnt/a/p/sub", "mnt/a mnt/b mnt/c");
    place.shell("rm -r mnt/?/p/sub").exits(0);
    assert_names(place.run("verify mnt").exits(3), &["sub/cherry", "sub/deep/date"]);
}

#[test]
fn without_a_manifest_the_content_comes_back_with_status_2() {
    let place = encoded();
    place.shell("rm d?/.caco-manifest* t/link; rmdir t/hollow").exits(0);
    place.run("decode --tree d0 d1 d2 -o out").exits(2).says("manifest");
    place.shell("diff -r t out").exits(0);
}

#[test]
fn decode_replaces_a_file_only_with_force_and_passes_over_a_right_one() {
    let place = encoded();
    place.shell("mkdir out; cp t/apple out; echo mine > out/berry; echo mine > out/extra").exits(0);
    let inode = || place.path("out/apple").metadata().unwrap().ino();
    let before = inode();
    assert_names(place.run("decode --tree d0 d1 d2 -o out").exits(2), &["berry"]);
    assert_eq!(place.read("out/berry"), b"mine\n");
    place.shell("diff -r t/sub out/sub").exits(0);

    place.ok("decode --tree d0 d1 d2 -o out --force");
    place.ok("decode --tree d0 d1 d2 -o out");
    assert_eq!(inode(), before);
    place.shell("rm out/extra && diff -r t out").exits(0);
}

#[test]
fn decode_follows_no_link_in_the_output_folder() {
    let place = encoded();
    let links = "mkdir -p out away/sub away/hollow; echo mine > away/file; chmod 700 away/*
        ln -s ../away/sub ../away/hollow out; ln -s ../away/file out/apple; ln -s ../away/new out/berry";
    place.shell(links).exits(0);
    let before = snapshot(&place, "away");
    assert_names(place.run("decode --tree d0 d1 d2 -o out").exits(2), &["sub", "apple", "berry"]);
    assert_eq!(snapshot(&place, "away"), before);

    // With --force, a link may be replaced or refused.
    let status = place.run("decode --tree d0 d1 d2 -o out --force").0.status.code();
    assert_eq!(snapshot(&place, "away"), before);
    let is_whole = snapshot(&place, "out") == snapshot(&place, "t");
    assert_eq!(status, Some(if is_whole { 0 } else { 2 }));
}

#[test]
fn disks_inside_the_tree_are_refused() {
    let place = source();
    place.shell("ln -s t/sub door").exits(0);
    let before = (snapshot(&place, "t"), place.tree());
    for disk in ["t/shards", "t/hollow", "t", "door/shards", "t/../t/shards"] {
        place.run(&format!("encode t -k 4 -m 2 -o d0 -o {disk}")).exits(2).says(disk);
        assert_eq!((snapshot(&place, "t"), place.tree()), before);
    }
    place.ok("encode t -k 4 -m 2 -o t-shards -o t/../d0");
}

#[test]
fn a_file_in_a_private_folder_has_private_shards() {
    let place = source();
    let script = format!(r#"chmod -R go+rX t; chmod 700 t/sub; umask 022; "$0" {ENCODE}"#);
    place.shell(&script).exits(0);
    let modes = |paths| place.shell(&format!("stat -c %a {paths} | sort -u")).out();
    assert_eq!(modes("d?/berry.*"), "644\n");
    assert_eq!(modes("d?/sub/cherry.* d?/sub/deep/date.*"), "600\n");
    place.assert_undone("rm -r d1", DISKS);
    assert_eq!(modes("d?/sub/cherry.* d?/sub/deep/date.*"), "600\n");
}
