//! Fuzzes shard files of both versions.

#![no_main]

use caco_fuzz::checks::shard::{check, seeds};
use caco_fuzz::{within_memory, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |input: &[u8]| {
    within_memory(128, || check(input));
});
