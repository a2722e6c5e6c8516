//! The file commands under a limit on their address space.

use crate::support::Place;

/// Runs each command under each of `limits`, in KiB, on a set of several stripes with two losses.
fn works_under(limits: &[u32], options: &str) {
    let place = Place::encoded(30_000_000, options);
    let (sound, file) = (place.listing("s"), place.read("in"));
    for limit in limits {
        // glibc allows eight heaps for each core, so this stands for a machine with many cores.
        let start = format!(r#"ulimit -v {limit}; MALLOC_ARENA_MAX=512 exec "$0""#);
        let run = |line: &str| place.shell(&format!("{start} {line}"));
        place.lose([0, 3]);
        run("decode s -o out -f").exits(0);
        assert!(place.read("out") == file, "{limit}");
        run("repair s").exits(0);
        run(&format!("encode in {options} -o t -f")).exits(0);
        assert!(place.listing("s") == sound && place.listing("t") == sound, "{limit}");
    }
}

#[test]
fn a_code_with_large_stripes_works_in_a_small_address_space() {
    works_under(&[1_000_000, 500_000, 200_000], "--code tip -k 29 -m 3");
}

#[test]
fn a_code_with_many_shards_works_in_a_small_address_space() {
    works_under(&[1_000_000, 300_000], "-k 200 -m 56");
}
