//! Each family of codes through the file commands.

use crate::support::{Place, noise, run};

/// The options, the losses that are always survived, and the shards' worth that repairs one.
pub const FAMILIES: [(&str, usize, f64); 12] = [
    ("-k 6 -m 3", 3, 6.0),
    ("-k 12 -m 4 --code lrc --local 2", 3, 6.0),
    ("-k 4 -m 4 --code msr -d 6", 4, 2.0),
    ("-k 3 -m 3 --code msr -d 5", 3, 5.0 / 3.0),
    ("-k 2 -m 1 --code carousel -d 2 -p 3", 1, 2.0),
    ("-k 6 -m 6 --code carousel -d 10 -p 8", 6, 2.0),
    ("-k 5 -m 2 --code rdp", 2, 5.0),
    ("-k 8 -m 2 -w 16 --code blaum-roth", 2, 8.0),
    ("-k 10 -m 4 --code clay", 4, 3.25),
    ("-k 4 -m 3 --code clay -d 5", 3, 2.5),
    ("-k 5 -m 3 --code tip", 3, 5.0),
    ("-k 4 -m 11 --code hsrc", 7, 2.0),
];

#[test]
fn each_family_decodes_and_repairs_at_its_cost() {
    for (options, tolerance, traffic) in FAMILIES {
        let place = Place::encoded(7_000_003, options);
        let before = place.listing("s");
        place.lose([1]);
        let moved = place.ok("repair s --json").json()["bytes_transferred"].as_f64().unwrap();
        let shards = moved / place.read(place.shard(1)).len() as f64;
        assert!((shards / traffic - 1.0).abs() < 0.002, "{options}: {shards}");

        place.lose(0..tolerance);
        place.assert_decodes();
        place.run("verify s").exits(1).prints("can take 0 more");
        place.ok("repair s");
        assert_eq!(place.listing("s"), before, "{options}");
    }
}

#[test]
fn each_carousel_shard_alone_serves_its_even_share() {
    for p in [6, 8, 10, 12] {
        let place = Place::encoded(5_000_000, &format!("-k 6 -m 6 --code carousel -d 10 -p {p}"));
        let (file, mut total) = (place.read("in"), 0);
        for index in 0..12 {
            let (info, mut held) =
                (run(place.caco("info --json").arg(place.shard(index))).json(), 0);
            for range in info["data_ranges"].as_array().unwrap() {
                let [start, end] = [0, 1].map(|at| range[at].as_u64().unwrap() as usize);
                let ran = run(place
                    .caco(&format!("decode --range {start}-{end} -o -"))
                    .arg(place.shard(index)));
                assert!(ran.exits(0).0.stdout == file[start..end]);
                held += end - start;
            }
            assert!(held.abs_diff(if index < p { file.len() / p } else { 0 }) < 400);
            total += held;
        }
        assert_eq!(total, file.len());
    }
}

#[test]
fn impossible_parameters_are_refused_with_some_that_work() {
    let place = Place::new();
    place.write("in", "x");
    for (options, nearest) in [
        ("-k 6 -m 3 --code msr -d 8", "-k 6 -m 5 -d 10"),
        ("-k 6 -m 3 --code lrc --local 4", "--local 3"),
        ("-k 6 -m 3 --code carousel -p 10", "-p 9"),
        ("-k 6 -m 3 --code clay -d 9", "-k 6 -m 3 -d 8"),
        ("-k 4 -m 2 --code tip", "-k 4 -m 3"),
        ("-k 3 -m 5 --code hsrc", "-k 3 -m 4"),
        ("-k 6 -m 3 --code rdp", "-m 2"),
        ("-k 6 -m 2 --code blaum-roth -w 7", "-w 6"),
    ] {
        place
            .run(&format!("encode in {options} -o s"))
            .exits(2)
            .says(&format!("works is {nearest}"));
    }
}

#[test]
fn a_dry_run_of_spread_needs_no_mpi() {
    let place = Place::new();
    place.write("in", [0; 4000]);
    place.ok("spread in -k 4 -m 8 --dry-run").prints("on 13 ranks").prints("24000 in all");
    place.ok("spread in -k 4 -m 8 --dry-run --format dot").prints("digraph").prints("0 -> 1");
    assert_eq!(
        place.ok("spread in -k 4 -m 8 --dry-run --topology star --json").json()["bytes_sent"][0],
        12_000
    );
    place.run("spread in -k 4 -m 8 -o s").exits(2).says("mpirun -n 13");
}

#[test]
fn a_spec_names_the_same_code_as_the_options_do() {
    let place = Place::encoded(5000, "-k 12 -m 4 --code lrc --local 3");
    run(place.caco("encode in -o whole --code").arg("lrc local=3 m=4 k=12")).exits(0);
    run(place.caco("encode in -o mixed -k 12 -m 4 --code").arg("lrc local=3")).exits(0);
    assert!(["whole", "mixed"].iter().all(|folder| place.listing(folder) == place.listing("s")));
    let bench = run(place.caco("bench --json --size 64 --time 0.001 --code").arg("zfec k=3 m=7"));
    assert_eq!(bench.exits(0).json()[0]["m"], 7);

    for (options, cause) in [
        ("-k 4 -m 2 --code reed", "the names are rs, lrc"),
        ("-k 4 --code lrc", "needs m"),
        ("-k 4 -m 2 --local 2", "--local has no meaning for this code; it goes with --code lrc"),
        ("-k 6 -m 5 --code isal-vandermonde", "shard files cannot store"),
    ] {
        place.run(&format!("encode in -o refused {options}")).exits(2).says(cause);
        assert!(!place.path("refused").exists());
    }
    run(place.caco("encode in -o refused -k 4 --code").arg("rs k=5 m=2")).exits(2).says("twice");
}

#[test]
fn shard_files_of_edition_2_need_no_flag_to_be_read() {
    for (shape, w) in [("-k 20 -m 4", 5), ("-k 40 -m 4", 8)] {
        let place = Place::new();
        place.write("in", noise(100_003, 9));
        place.ok(&format!("encode in {shape} --edition 2 -o s")).prints(&format!("(w = {w})"));
        std::fs::remove_file(place.path("s/in.000.caco")).unwrap();
        place.assert_decodes();
        place.run(&format!("encode in {shape} --edition 3 -o t")).exits(2).says("must be 1 or 2");
        for other in ["-w 5", "--records"] {
            let refusal = place.run(&format!("encode in {shape} --edition 2 {other} -o t"));
            refusal.exits(2).says("an edition has its own matrix");
        }
    }
}

#[test]
fn a_scheme_of_edition_2_is_shown_by_its_id() {
    let id = caco::Codec::with_edition(18, 6, 2).unwrap().scheme_id().unwrap();
    let place = Place::new();
    place.run(&format!("table list --scheme {id}")).exits(2).says("--edition");
    place.ok(&format!("table list --edition 2 --scheme {id}")).prints(&id);
}
