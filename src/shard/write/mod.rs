//! Encoding a file into shards.

pub(super) mod encode;
pub(super) mod input;
pub(super) mod writer;

pub(crate) use writer::ShardWriter;
