//! Running under an MPI launcher: telling that we are, and talking to the other ranks.

// Its tests need no MPI, so every run of the tests has them.
#[cfg(any(test, feature = "mpi"))]
#[cfg_attr(not(feature = "mpi"), expect(dead_code))]
mod blame;
#[cfg(feature = "mpi")]
mod crash_reporter;
#[cfg(feature = "mpi")]
mod heartbeat;
#[cfg(feature = "mpi")]
mod hydra;
#[cfg(feature = "mpi")]
mod job;
mod launcher;
#[cfg(feature = "mpi")]
mod transport;
#[cfg(feature = "mpi")]
mod watchdog;
#[cfg(feature = "mpi")]
mod world;

pub(crate) use launcher::{Invocation, Launcher};
#[cfg(feature = "mpi")]
pub(crate) use {
    job::{Inlet, Job},
    launcher::Rank,
    world::{World, has_joined, leave},
};

#[cfg(not(feature = "mpi"))]
pub(crate) fn has_joined() -> bool {
    false
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn leave(_status: u8) {}
