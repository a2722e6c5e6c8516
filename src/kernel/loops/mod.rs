//! The precompiled loops, which run any matrix at once, and two adapters that go around a loop.
//!
//! [`bytes`] multiplies plain bytes. On packets, [`nibbles`] serves GF(2^4), [`subsets`] the other small
//! fields, and [`interpreter`] any field. [`edges`] handles what is shorter than a cache line, and
//! [`last_bytes`] what fills no packet. [`bounce`] streams outputs that are not aligned, and [`scale`]
//! multiplies one region.

pub(super) mod bounce;
pub(super) mod bytes;
pub(super) mod edges;
pub(super) mod interpreter;
pub(super) mod last_bytes;
pub(super) mod nibbles;
pub(super) mod scale;
pub(super) mod subsets;
