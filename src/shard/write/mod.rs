//! Encoding a file into shards.
//!
//! 1. `input` reads the data of each stripe.
//! 2. `encode` computes the parity, stripe by stripe.
//! 3. `writer` writes one shard's blocks, checksums and descriptions.

pub(super) mod encode;
pub(super) mod input;
pub(super) mod writer;

pub(crate) use writer::ShardWriter;
