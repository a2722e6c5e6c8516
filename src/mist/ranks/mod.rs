//! The commands that run on the ranks of an MPI job.

pub(super) mod gather;
mod locations;
mod rate_limit;
mod relay;
mod remote;
pub(super) mod repair;
pub(super) mod spread;
