//! Writing a new set, and repairing one.
//!
//! For a new set, `input` opens the file, `encode` writes the shards under temporary names, and
//! `create` puts them in the place of any old set.
//!
//! For a repair, `repair` runs rounds. In each, `placement` decides which shards to write where,
//! and `restore` writes them and renames them into place.

mod create;
mod encode;
mod input;
mod placement;
mod repair;
mod restore;

pub(crate) use create::{NewShards, Overwrite, SetDestination};
pub(crate) use input::{Input, ShardLayout, TIMES_RELIABLE_AFTER};
pub(crate) use repair::repair;
pub(crate) use restore::Restored;
#[cfg(feature = "mpi")]
pub(crate) use {
    create::Commit,
    restore::{RepairTarget, Restoration, ShardRights},
};
