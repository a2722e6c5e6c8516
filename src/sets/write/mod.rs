//! Writing a new set, and repairing one.

mod create;
mod encode;
mod input;
mod placement;
mod repair;
mod restore;

pub(crate) use create::{Destination, NewShards, Overwrite};
pub(crate) use input::{Arrangement, Input, TIMES_RELIABLE_AFTER};
pub(crate) use repair::repair;
pub(crate) use restore::Restored;
#[cfg(feature = "mpi")]
pub(crate) use {
    create::Commit,
    restore::{Model, Restoration, Target},
};
