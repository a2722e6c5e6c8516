//! Running under an MPI launcher: telling that we are, and talking to the other ranks.

mod launcher;
#[cfg(feature = "mpi")]
mod world;

pub(crate) use launcher::Launcher;
#[cfg(feature = "mpi")]
pub(crate) use world::{Rank, World};
