//! The contiguous layout through the file commands.

use crate::families::FAMILIES;
use crate::support::{Place, noise, run};

#[test]
fn each_family_decodes_verifies_and_repairs() {
    for (options, tolerance, _) in FAMILIES {
        let place = Place::encoded(3_000_003, &format!("{options} --layout contiguous"));
        let (before, file) = (place.listing("s"), place.read("in"));
        place.ok("verify s");
        place.lose(1..tolerance);
        place.edit(place.shard(0), |bytes| bytes[9000] ^= 1);
        place.assert_decodes();
        place.ok("decode s -o out");
        place.ok("decode s --range 77-2900000 -o part");
        assert!(place.read("out") == file && place.read("part") == file[77..2_900_000]);
        place.run("verify s").exits(1);
        place.ok("repair s");
        assert_eq!(place.listing("s"), before, "{options}");
    }
}

#[test]
fn each_of_p_shards_alone_serves_one_span() {
    for p in [6, 8, 10, 12] {
        let options = format!("-k 6 -m 6 --code carousel -d 10 -p {p} --layout contiguous");
        let (place, mut joined) = (Place::encoded(1_000_001, &options), Vec::new());
        for index in 0..p {
            let info = run(place.caco("info --json").arg(place.shard(index))).json();
            assert_eq!(info["layout"], "contiguous");
            assert_eq!(info["digest"], blake3::hash(&place.read("in")).to_string());
            let [range] = &info["data_ranges"].as_array().unwrap()[..] else { panic!("{info}") };
            let line = format!("decode --range {}-{} -o -", range[0], range[1]);
            let span = run(place.caco(&line).arg(place.shard(index))).exits(0).0.stdout;
            assert!(span.len().abs_diff(1_000_001 / p) < 500);
            joined.extend(span);
        }
        assert!(joined == place.read("in"));
    }
}

#[test]
fn a_pipe_gives_the_same_shards_and_leaves_nothing_else() {
    for len in [0, 1, 700_001] {
        let place = Place::new();
        place.write("stdin", noise(len, 1));
        place.ok("encode stdin -k 4 -m 2 --layout contiguous -o s");
        place.feed("encode - -k 4 -m 2 --layout contiguous -o t", &noise(len, 1)).exits(0);
        assert_eq!(place.listing("s"), place.listing("t"));
        assert!(place.ok("decode t -o -").0.stdout == noise(len, 1));
    }
}

#[test]
fn salvage_keeps_the_spans_of_the_shards_that_are_left() {
    let place = Place::encoded(400_000, "-k 4 -m 2 --layout contiguous");
    place.lose([0, 2, 5]);
    place.run("decode s -o out").exits(3);
    let mut expected = place.read("in");
    [0..100_000, 200_000..300_000].into_iter().for_each(|lost| expected[lost].fill(0));
    place.run("decode s --salvage -o out").exits(3).says("200000-300000");
    assert!(place.read("out") == expected);
    assert!(place.run("decode s --salvage -o -").exits(3).0.stdout == expected);
}

#[test]
fn only_the_span_of_a_lost_shard_is_called_lost() {
    for (shard, range) in [(0, "bytes 0-100000:"), (3, "bytes 300000-400000:")] {
        let place = Place::encoded(1_000_000, "-k 10 -m 4 --layout contiguous");
        place.lose([shard, 10, 11, 12, 13]);
        for line in ["verify s", "decode s -o out", "repair s"] {
            let ran = place.run(line).exits(3);
            let said = ran.out() + &ran.err();
            assert!(said.contains(range), "{line}: {said}");
        }
        let streamed = place.run("decode s -o -").exits(3).says(range).0.stdout;
        assert!(streamed == place.read("in")[..shard * 100_000]);
    }
}
