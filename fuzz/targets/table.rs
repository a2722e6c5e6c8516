//! Fuzzes table files.

#![no_main]

use caco_fuzz::checks::table::{check, seeds};
use caco_fuzz::{within_memory, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |input: &[u8]| {
    within_memory(16, || check(input));
});
