//! What the fuzz targets share: the checks of `tests/parsers`, their seeds, and a limit on memory.

#[path = "../../tests/parsers/checks/mod.rs"]
pub mod checks;

use std::path::Path;

/// The folder of pinned files, from which the checks take seeds.
const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data");

/// Adds `seeds` to the corpus folder that `CACO_CORPUS` names. A target calls this before libFuzzer
/// reads that folder.
pub fn write_seeds(seeds: fn() -> Vec<Vec<u8>>) {
    let Some(corpus) = std::env::var_os("CACO_CORPUS") else { return };
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(Path::new(&corpus).join(format!("seed-{number}")), seed).unwrap();
    }
}

/// Runs `check`, and fails if this thread ever holds more than `mebibytes` for it. libFuzzer's own
/// limit on allocations works only under a sanitizer.
pub fn within_memory(mebibytes: u64, check: impl FnOnce() -> bool) {
    let peak = allocation_counter::measure(|| _ = check()).bytes_max;
    assert!(peak <= mebibytes << 20, "{peak} bytes were allocated");
}
