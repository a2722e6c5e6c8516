//! Quick, seeded runs of the checks that `fuzz/` runs for long.

#![cfg(all(unix, feature = "cli"))]

mod checks;
mod findings;
#[path = "../../src/mutation.rs"]
mod mutation;
#[expect(dead_code, reason = "the mutator needs only a part of the generator")]
#[path = "../../src/rng.rs"]
mod rng;

use std::path::Path;
use std::process::Command;

use caco::search::{BitMatrix, Schedule};
use checks::{checkpoint, from_file, matrix, shard, spec, table};
use mutation::{mutate, rounds, within_memory};

/// The folder of pinned files, from which the checks take seeds.
const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");

/// Checks every seed, and then `count` mutations of them, of which some must still be accepted.
fn run(count: u64, seeds: &[Vec<u8>], check: fn(&[u8]) -> bool) {
    run_with(count, seeds, mutate, check);
}

/// Does what [`run`] does, with `mutate` making the mutations.
fn run_with(
    count: u64,
    seeds: &[Vec<u8>],
    mutate: fn(&mut Vec<u8>, &mut rng::Rng),
    check: fn(&[u8]) -> bool,
) {
    for seed in seeds {
        assert!(check(seed), "this seed is refused: {}", seed.escape_ascii());
    }
    let mut accepted = 0;
    rounds(count, |rng| {
        let mut input = rng.pick(seeds).clone();
        mutate(&mut input, rng);
        let outcome = std::panic::catch_unwind(|| {
            let mut is_accepted = false;
            within_memory(128, || is_accepted = check(&input));
            is_accepted
        });
        accepted += u64::from(outcome.unwrap_or_else(|_| panic!("on {}", input.escape_ascii())));
    });
    assert!(accepted > count / 200, "only {accepted} mutations were accepted");
}

/// Reaches the private parser through the command, and returns the schedule that it prints.
fn schedule_from(path: &Path, matrix: &BitMatrix) -> Option<Schedule> {
    let matrix_file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&matrix_file, matrix.to_string()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_caco"));
    command.args(["schedule", "--json", "--threads", "1", "--time", "0.001", "--from"]);
    let output = command.args([path, matrix_file.path()]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        let names_file = message.contains(path.to_str().unwrap());
        assert!(output.status.code() == Some(2) && names_file, "{message}");
        return None;
    }
    let mut json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let steps = serde_json::from_value(json["steps"].take()).unwrap();
    let outputs = serde_json::from_value(json["outputs"].take()).unwrap();
    Some(Schedule::new(matrix, steps, outputs).unwrap())
}

#[test]
fn a_mutated_table_is_sound_or_refused() {
    run(20_000, &table::seeds(), table::check);
}

#[test]
fn a_mutated_set_of_shards_gives_the_right_bytes_or_an_error() {
    run(1000, &shard::seeds(), shard::check);
}

#[test]
fn a_mutated_spec_gives_a_working_codec_or_an_error() {
    run(10_000, &spec::seeds(), spec::check);
}

#[test]
fn a_mutated_checkpoint_gives_a_sound_scheme_or_an_error() {
    run(300, &checkpoint::seeds(), checkpoint::check);
}

#[test]
fn a_mutated_matrix_is_read_consistently_or_refused() {
    let mutate_and_insert = |text: &mut Vec<u8>, rng: &mut rng::Rng| {
        mutate(text, rng);
        text.insert(rng.below(text.len() + 1), *rng.pick(b"01\n ,;[]#.9"));
    };
    run_with(50_000, &matrix::seeds(), mutate_and_insert, |input| {
        within_memory(4, || {
            let Ok((matrix, notes)) = BitMatrix::read(input) else { return };
            // The text has a 1 or a TRUE for each one, unless its format lists their places.
            let lists_places = matches!(input.trim_ascii_start(), [b'%' | b'3', ..])
                || input.windows(6).any(|word| word == b"module" || word == b"circui")
                || notes.iter().any(|note| note.starts_with("took the columns"));
            let ones = matrix.ones();
            assert!(lists_places || ones <= input.iter().filter(|it| b"1T".contains(it)).count());
        });
        matrix::check(input)
    });
}

#[test]
fn a_mutated_from_file_gives_a_right_schedule_or_an_error() {
    run(300, &from_file::seeds(), |input| from_file::check(input, schedule_from));
}
