//! Fuzzes the manifest of a tree. No path that is accepted may lead out of the tree, and a manifest
//! must read the same once it is written back. The seeded test is in `src/sets/manifest.rs`.

#![no_main]

use std::io::Cursor;
use std::path::Component;

use caco_fuzz::{within_memory, write_seeds};

fn seeds() -> Vec<Vec<u8>> {
    let shard = include_bytes!("../../tests/data/tree-1/d0/.caco-manifest.000.caco");
    let mut manifest = Vec::new();
    caco::shard::Set::open([Cursor::new(shard)]).unwrap().decode(&mut manifest).unwrap();
    vec![manifest]
}

fn check(input: &[u8]) -> bool {
    let Some((paths, written)) = caco::read_manifest(input) else { return false };
    for path in &paths {
        assert!(path.components().all(|part| matches!(part, Component::Normal(_))), "{path:?}");
        assert!(path.parent().is_none_or(|parent| paths.iter().any(|it| it == parent)), "{path:?}");
    }
    assert_eq!(caco::read_manifest(&written), Some((paths, written)));
    true
}

libfuzzer_sys::fuzz_target!(init: write_seeds(seeds), |input: &[u8]| {
    within_memory(16, || check(input));
});
