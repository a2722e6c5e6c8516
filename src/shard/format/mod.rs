//! The shard format: what a shard stores, and where. `docs/formats.md` specifies the bytes.
//!
//! 1. `stored_code` is a code as plain numbers.
//! 2. `description` is the record at both ends of a shard, which holds that code and the file's
//!    `digest`. It also defines the checksum of a block.
//! 3. `geometry` works out from a description where each block lies, in the file and in its shard.
//! 4. `label` reads the descriptions of one shard, and `info` is the public view of them.

mod description;
mod digest;
mod geometry;
pub(super) mod info;
mod label;
pub(super) mod stored_code;

pub(crate) use description::{
    Description, MAGIC, MAX_LEN, PREFIX_LEN, SetId, checksum, passes_checksum,
};
pub(crate) use digest::FileHasher;
pub(crate) use geometry::{CHECKSUM_LEN, Geometry, MAX_SHIFT, clip};
pub(crate) use label::{Basis, Label, Unlabelled, read_at};
