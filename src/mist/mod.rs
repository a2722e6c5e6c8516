//! Mist (Li and Li, 2018): the source sends k shards, and the receivers make the rest for each other.
//!
//! A [`Topology`] says who sends what to whom, and a node turns what it gets into what it sends.
//! Neither does any I/O. The rest runs them over MPI, and gathers and repairs what was spread.

mod build;
mod check;
#[cfg(any(test, feature = "mpi"))]
mod frame;
#[cfg(any(test, feature = "mpi"))]
mod node;
#[cfg(feature = "mpi")]
mod ranks;
mod topology;

pub(crate) use build::Design;
#[cfg(feature = "mpi")]
pub(crate) use ranks::{
    gather::{Gathering, lend},
    repair::{help_repair, repair},
    spread::{Source, receive, send},
};
pub(crate) use topology::{Payload, Strategy, Topology};

#[cfg(test)]
mod tests;
