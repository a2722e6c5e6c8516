//! Files of each format version, which every later release must open. Never change `tests/data`.

use std::path::{Path, PathBuf};

use crate::support::{Place, noise, run};

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// Each folder has k shards of the same 1,500 bytes, and as few data shards as can be.
#[test]
fn stored_shards_of_every_version_and_family_decode_and_repair() {
    let folders = ["shards-1", "shards-2"].iter().flat_map(|name| data(name).read_dir().unwrap());
    let folders = folders.map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    assert_eq!(folders.len(), 11 + 4);
    for folder in folders {
        let place = Place::new();
        place.write("in", noise(1500, 0));
        run(place.command("cp").arg("-R").arg(folder).arg("s")).exits(0);
        place.assert_decodes();
        place.ok("repair s");
        place.ok("verify s");
    }
}

/// Each line has the hash of all the shards of a file of several stripes, and then the options.
#[test]
fn encode_still_writes_each_version_byte_for_byte() {
    let names = ["shards-1.txt", "shards-2.txt", "shards-clay-tip-hsrc.txt"];
    let lists = names.map(|name| std::fs::read_to_string(data(name)));
    for line in lists.map(Result::unwrap).concat().lines() {
        let (expected, options) = line.split_once(' ').unwrap();
        let hashes: String =
            Place::encoded(6_000_001, options).listing("s").into_values().collect();
        assert_eq!(&blake3::hash(hashes.as_bytes()).to_hex()[..24], expected, "{options}");
    }
}

/// The tree was encoded as 2+1 on three disks, of which two are kept.
#[test]
fn a_tree_with_a_version_1_manifest_comes_back_whole() {
    let place = Place::new();
    run(place.command("cp").arg("-R").arg(data("tree-1/.")).arg(".")).exits(0);
    place.ok("decode --tree d0 d2 -o out");
    let listing =
        place.shell("cd out; find . -printf '%p %y %m %T@ %l\\n' | LC_ALL=C sort").exits(0);
    assert_eq!(listing.out(), std::fs::read_to_string(data("tree-1.txt")).unwrap());
    assert_eq!(place.read("out/sub/b"), b"berry\n");
    assert_eq!(place.read("out/.caco-manifest"), b"a file of that name\n");
    place.ok("repair d0 d1 d2");
    place.ok("verify d0 d1 d2");
}

#[test]
fn a_version_1_table_opens_whole() {
    let ran = run(Place::new().caco("table export --table").arg(data("table-1.table"))).exits(0);
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(data("table-1.json")).unwrap()).unwrap();
    // The depth and the id are worked out from the rest, and are not stored.
    let mut found = ran.json();
    for scheme in found.as_array_mut().unwrap() {
        let decodings = scheme.get_mut("decodings").and_then(|it| it.as_array_mut());
        for decoding in decodings.into_iter().flatten() {
            decoding.as_object_mut().unwrap().remove("depth").unwrap();
        }
        scheme.as_object_mut().unwrap().remove("depth").unwrap();
        scheme.as_object_mut().unwrap().remove("id").unwrap();
    }
    assert_eq!(found, expected);
}

#[test]
fn a_version_2_table_opens_whole_and_is_still_written_byte_for_byte() {
    let place = Place::new();
    place.write("old", std::fs::read(data("table-2.table")).unwrap());
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(data("table-2.json")).unwrap()).unwrap();
    assert_eq!(place.ok("table export --all --table old").json(), expected);
    place.ok("table merge old --table new");
    assert_eq!(place.read("new"), place.read("old"));
}

#[test]
fn a_version_1_table_is_converted_only_when_it_changes_and_loses_nothing() {
    let (place, old) = (Place::new(), std::fs::read(data("table-1.table")).unwrap());
    ["t", "copy"].iter().for_each(|name| place.write(name, &old));
    place.ok("table merge copy --table t").prints("0 shapes");
    assert_eq!(place.read("t"), old);
    place.ok("search -k 1 -m 1 -w 7 --paper --effort 1 --table t");
    let found = place.ok("table export --table t -w 2-6,8-16").json();
    assert_eq!((place.read("t")[8], found), (2, place.ok("table export --table copy").json()));
}
