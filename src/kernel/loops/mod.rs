//! The precompiled loops, which run any matrix at once, and two adapters that go around a loop.
//!
//! [`bytes`] multiplies plain bytes. On packets, [`nibbles`] serves GF(2^4), [`subsets`] the other small
//! fields, and [`interpreter`] any field. [`edges`] handles what is shorter than a cache line, and
//! [`last_bytes`] what fills no packet. [`bounce`] streams outputs that are not aligned, and [`scale`]
//! multiplies one region.
//!
//! A loop forces its parts inline, so that they get its instruction set and keep their sums in registers.
//! An unoptimised build does not, for the reason that `build.rs` gives. A choice between copies of a
//! loop is in a `const` block, so that the compiler makes only the copy that runs.

pub(super) mod bounce;
pub(super) mod bytes;
pub(super) mod edges;
pub(super) mod interpreter;
pub(super) mod last_bytes;
pub(super) mod nibbles;
pub(super) mod scale;
pub(super) mod subsets;
