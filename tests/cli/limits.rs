//! The commands under a limit on their address space.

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

#[test]
fn a_search_whose_results_cannot_fit_a_table_is_refused_before_its_work() {
    let place = Place::new();
    for (options, advice) in [
        ("-k 1-1024 -m 1-1024 -w 2-16", "search fewer shapes"),
        ("-k 35 -m 4 -w 10 --decode-up-to 3", "lower --decode-up-to"),
    ] {
        let ran =
            place.shell(&format!(r#"ulimit -v 1000000; exec "$0" search --threads 2 {options}"#));
        ran.exits(2).says("64 MiB").says(advice);
        assert!(place.listing(".").is_empty());
    }
}

#[test]
fn the_largest_table_of_empty_entries_is_refused_in_a_small_address_space() {
    let (place, len) = (Place::new(), 64_usize << 20);
    for version in [1_u32, 2] {
        let count = (len as u32 - 5) / 9;
        let header = [
            &b"CACOTBL\n"[..],
            &version.to_le_bytes(),
            &len.to_le_bytes(),
            &[252],
            &count.to_le_bytes(),
        ];
        let mut file = header.concat();
        file.resize(20 + len, 0);
        file.extend(*blake3::hash(&file).as_bytes());
        place.write("t", file);
        place.shell(r#"ulimit -v 300000; exec "$0" table list --table t"#).exits(2).says("damaged");
    }
}
