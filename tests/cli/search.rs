//! `caco search` on threads, and the tables that it writes.

use itertools::Itertools;

use crate::schedule::{bits_of, rows_of};
use crate::support::{Place, Ran, noise, signal, wait_until};

/// A search of eight small shapes.
pub const BATCH: &str = "search -k 2-5 -m 2,3 -w 3 --effort 1 --seed 5";

#[test]
fn the_papers_grid_meets_its_counts() {
    let place = Place::new();
    let schemes = place.ok("search -k 4,7 -m 3 -w 4 --paper --json").json();
    for (scheme, paper) in schemes.as_array().unwrap().iter().zip([36, 70]) {
        let (bits, grid) = (bits_of(scheme), scheme["grid"].as_array().unwrap());
        assert_eq!(rows_of(scheme, bits[0].len()), bits);
        assert_eq!(grid.len(), 32);
        assert_eq!(
            grid.iter().map(|cell| cell["xors"].as_u64()).min().unwrap(),
            scheme["xors"].as_u64()
        );
        assert!(scheme["xors"].as_u64().unwrap() <= paper);
    }
    let ran = place.ok("search -k 2,9 -m 2 -w 3 --paper --effort 1");
    ran.says("skipping (9,2,3)").prints("mw-smallest-sum").prints("*");
    place.run("search -k 16 -m 4 -w 4").exits(2).says("use -w 5");
    place.run("search -k 40 -m 4 -w 6 --decode-up-to 4").exits(2).says("lower --decode-up-to");
}

#[test]
fn a_heuristic_that_did_not_run_has_no_cell_and_no_credit() {
    let (place, line) = (Place::new(), "search -k 20 -m 8 -w 8 --effort 1");
    let scheme = &place.ok(&format!("{line} --json")).says("not_run").json()[0];
    let places = |key: &str| {
        let cells = scheme[key].as_array().unwrap().iter();
        cells
            .map(|cell| format!("{} {}", cell["matrix_heuristic"], cell["schedule_heuristic"]))
            .collect_vec()
    };
    let (ran, not_run) = (places("grid"), places("not_run"));
    assert!(ran.len() + not_run.len() == 32 && ran.iter().chain(&not_run).all_unique());
    assert!(
        not_run.contains(&r#""good" "mw-sq""#.into()) && ran.contains(&r#""good" "mw""#.into())
    );
    assert!(
        !not_run
            .contains(&format!("{} {}", scheme["matrix_heuristic"], scheme["schedule_heuristic"]))
    );
    let text = place.ok(line).out();
    assert_eq!(text.matches("not run").count(), not_run.len() + 1, "{text}");
}

#[test]
fn a_list_of_shapes_gets_the_least_w_from_4_that_fits() {
    let place = Place::new();
    let shapes = |options: &str| {
        let schemes = place.ok(&format!("search --time 0.01 --json {options}")).json();
        schemes
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{}+{}@{}", it["k"], it["m"], it["w"]))
            .join(" ")
    };
    assert_eq!(shapes("--shapes 17+3,2+1,15+2,2+2@3,2+1"), "2+1@4 2+2@3 15+2@4 17+3@5");
    assert_eq!(shapes("--shapes 15+2 --paper"), "15+2@5");
    assert_eq!(shapes("--shapes 2+1,9+1 -w 3,4"), "2+1@3 2+1@4 9+1@4");
    assert_eq!(shapes("-k 16,17 -m 1"), "16+1@4 17+1@5");
    place.run("search --shapes 2+1,17+3 -w 4").exits(2).says("17+3").says("use -w 5");
    for wrong in ["6", "6+", "6+3@", "0+3", "6+3@1", "200+200", "99999999999999999999+1"] {
        place.run(&format!("search --shapes {wrong}")).exits(2).says("--shapes");
    }
    place.ok("search --shapes 2+2@3 --time 0.01").says("runs no faster");
    assert!(!place.ok("search --shapes 2+2 --time 0.01").err().contains("faster"));
}

#[test]
fn the_records_are_used_only_when_asked_for_and_their_shards_need_no_table() {
    let place = Place::new();
    place.write("in", noise(100_003, 4));
    assert!(!place.ok("encode in -k 16 -m 4 -o t").out().contains("w = 5"));
    place.ok("encode in -k 16 -m 4 --records -o s").prints("w = 5");
    place.lose([0, 2, 7, 19]);
    place.assert_decodes();
}

#[test]
fn a_searched_table_encodes_a_file() {
    let place = Place::new();
    place
        .ok("search -k 6 -m 3 -w 3 --effort 1 --alpha 0.5 --decode-up-to 1")
        .prints("9 decoding schedules");
    place.write("in", noise(1_000_003, 4));
    place.ok("encode in -k 6 -m 3 --table caco.table -o s").prints("w = 3");
    place.run("encode in -k 5 -m 3 --table caco.table -o t").exits(2).says("caco search -k 5 -m 3");
    std::fs::remove_file(place.path("caco.table")).unwrap();
    place.lose([0, 2, 7]);
    place.assert_decodes();
}

#[test]
fn the_table_is_the_same_on_any_threads_and_after_any_interruption() {
    let place = Place::new();
    place.ok(&format!("{BATCH} --threads 3 --table whole"));
    let line = format!("{BATCH} --threads 1 --table broken");
    let logged = || {
        let entries = place.path("").read_dir().unwrap().flatten();
        let checkpoints =
            entries.filter(|entry| entry.path().extension().is_some_and(|end| end == "checkpoint"));
        checkpoints.map(|entry| entry.metadata().unwrap().len()).sum::<u64>()
    };
    for name in ["TERM", "KILL", "INT"] {
        let (before, child) = (logged(), place.caco(&line).spawn().unwrap());
        wait_until(|| logged() > before && place.path("broken").exists());
        signal(name, child.id());
        assert!(!Ran::finish(child, &[]).0.status.success());
        place.ok("table verify --table broken");
    }
    place.ok(&line).says("resuming");
    assert_eq!((place.read("broken"), logged()), (place.read("whole"), 0));
}

#[test]
fn searches_and_merges_lose_nothing_and_worsen_nothing() {
    let place = Place::new();
    let start = |m: usize| {
        place.caco(&format!("search -k 2-5 -m {m} -w 3 --paper --effort 1")).spawn().unwrap()
    };
    for child in [start(2), start(3)] {
        Ran::finish(child, &[]).exits(0);
    }
    place.ok("table verify --table caco.table").prints("8 schemes");
    place.ok("search -k 5 -m 3 -w 3 --effort 2 --table better");
    let better = place.ok("table export --table better").json();
    place.ok("table merge caco.table --table better").prints("8 schemes");
    assert_eq!(place.ok("table export --table better -k 5 -m 3").json(), better);
}

#[test]
fn an_unsound_table_is_refused_by_name_and_left_alone() {
    let sound = include_bytes!("../data/table-1.table");
    let with = |at: usize, byte: u8| [&sound[..at], &[byte], &sound[at + 1..]].concat();
    let cases = [
        (with(40, !sound[40]), "damaged"),
        (sound[..50].to_vec(), "truncated"),
        (with(8, 9), "newer"),
        (b"my notes".to_vec(), "not a CaCo table"),
    ];
    for (bytes, why) in cases {
        let place = Place::new();
        place.write("odd.table", &bytes);
        for line in ["search -k 2 -m 2 -w 3", "table list", "encode odd.table -k 2 -m 2 -o s"] {
            place.run(&format!("{line} --table odd.table")).exits(2).says("odd.table").says(why);
        }
        assert_eq!((place.read("odd.table"), place.listing(".").len()), (bytes, 1));
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_a_launcher_and_says_how_to_build() {
    let place = Place::new();
    for (rank, size) in [("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE")]
    {
        crate::support::run(place.caco(BATCH).env(rank, "0").env(size, "2"))
            .exits(2)
            .says("--features mpi");
    }
    assert!(place.listing(".").is_empty());
}

#[test]
fn one_task_of_flux_searches_on_its_threads() {
    let place = Place::new();
    let flux = [("FLUX_JOB_ID", "f1"), ("PMI_RANK", "0"), ("PMI_SIZE", "1")];
    crate::support::run(place.caco("search -k 2 -m 2 --time 0.01").envs(flux))
        .exits(0)
        .prints("winner");
}
