//! The choice of kernel changes the speed, and never the bytes.

use crate::support::{Place, run};

#[test]
fn every_kernel_can_be_forced_and_writes_the_same_shards() {
    for options in ["-k 10 -m 4", "-k 20 -m 4"] {
        let place = Place::encoded(700_001, options);
        for kernel in caco::Kernel::available().map(|kernel| kernel.to_string()) {
            let mut command = place.caco(&format!("encode in {options} -o {kernel}"));
            run(command.env("CACO_KERNEL", &kernel)).exits(0).prints(&format!(" {kernel} kernel"));
            assert_eq!(place.listing(&kernel), place.listing("s"));
        }
        run(place.caco("decode s -o -").env("CACO_KERNEL", "z80")).exits(2).says("portable");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_executable_memory_the_shards_are_the_same() {
    let place = Place::encoded(700_001, "-k 10 -m 4");
    place.write("deny.c", include_str!("deny_exec.c"));
    place
        .shell(r#"cc deny.c -o deny && ./deny "$0" encode in -k 10 -m 4 -o denied"#)
        .exits(0)
        .prints("general");
    assert_eq!(place.listing("denied"), place.listing("s"));
}

#[test]
fn bench_measures_each_shape_and_size() {
    let rows = Place::new().ok("bench -k 4,20 -m 2 --size 1KiB,5000 --time 0.001 --json").json();
    assert_eq!(rows.as_array().unwrap().len(), 4);
    assert_eq!((&rows[3]["k"], &rows[3]["shard_len"]), (&20.into(), &5000.into()));
}
