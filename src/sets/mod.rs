//! Shards as files: what they are called, finding them, and putting them in place.

mod create;
mod entry;
mod exposure;
mod folders;
mod input;
mod inventory;
mod names;
mod placement;
mod restore;
mod scan;

pub(crate) use create::NewShards;
pub(crate) use entry::Entry;
pub(crate) use exposure::Exposure;
pub(crate) use input::{Arrangement, Input};
pub(crate) use inventory::{Group, Inventory};
pub(crate) use names::Stem;
pub(crate) use placement::{Placement, Site};
pub(crate) use restore::{Restoration, Restored};
pub(crate) use scan::{Depth, Scan};
#[cfg(feature = "mpi")]
pub(crate) use {
    entry::Origin,
    restore::{Model, Target},
};
