//! Running as a rank of an MPI job.
//!
//! 1. `launcher.rs` finds out which launcher started this process, and whether it suits this build.
//! 2. `world.rs` joins the job and exchanges messages. `transport.rs` makes the MPI calls for it.
//! 3. `job.rs` is the protocol of the file commands, in which rank 0 leads the others through steps.
//! 4. `heartbeat.rs` measures which ranks answer, `blame.rs` decides which one is at fault, and
//!    `watchdog.rs` then ends this rank. `crash_reporter.rs` names a rank that is killed.
//! 5. `world.rs` leaves the job. `hydra.rs` does that under MPICH if MPI itself is stuck.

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
    job::{DataReceiver, Job},
    launcher::Rank,
    world::{World, has_joined, leave},
};

#[cfg(not(feature = "mpi"))]
pub(crate) fn has_joined() -> bool {
    false
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn leave(_status: u8) {}
