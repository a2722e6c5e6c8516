//! The commands that run on the ranks of an MPI job. Rank 0 directs, and the others store shards.
//!
//! - `spread` sends a file down a topology. `relay` moves its frames.
//! - `gather` decodes a file at rank 0, and `repair` has each rank rebuild its own shards. Both
//!   first learn the `locations` of the shards, and then fetch blocks through the `remote` store.
//! - `rate_limit` caps what a rank sends.

pub(super) mod gather;
mod locations;
mod rate_limit;
mod relay;
mod remote;
pub(super) mod repair;
pub(super) mod spread;
