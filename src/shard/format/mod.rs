//! The shard format: what a shard stores, and where.

mod description;
mod digest;
mod geometry;
pub(super) mod info;
mod label;
pub(super) mod stored_code;

pub(crate) use description::{Description, MAGIC, MAX_LEN, PREFIX_LEN, SetId, checksum};
pub(crate) use digest::Digest;
pub(crate) use geometry::{CHECKSUM_LEN, Geometry, MAX_SHIFT, clip};
pub(crate) use label::{Basis, Label, Unlabelled, read_at};
