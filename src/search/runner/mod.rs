//! Runs the tasks of a search on threads or MPI ranks.

pub(crate) mod checkpoint;
pub(crate) mod dispatch;
pub(crate) mod progress;
#[cfg(feature = "mpi")]
pub(crate) mod ranks;
pub(crate) mod threads;
pub(crate) mod workers;
