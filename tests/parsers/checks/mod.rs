//! What must hold for each parser, on any input. The seeded tests and `fuzz/` both run these checks.
//!
//! Each parser's file has `seeds`, which makes valid inputs, and `check`, which panics on a fault and
//! otherwise returns whether the parser accepted the input. Where a format has checksums, `check`
//! computes them, because a mutated input would otherwise never get past the first one.

pub mod checkpoint;
pub mod from_file;
pub mod matrix;
mod reference;
pub mod shard;
pub mod spec;
pub mod table;
