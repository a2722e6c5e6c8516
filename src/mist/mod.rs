//! Mist (Li and Li, 2018): the source sends k shards, and the receivers make the rest for each
//! other.
//!
//! 1. `topology` says who sends what to whom. `build` makes one for a code, and `check` proves it.
//! 2. `node` turns the `frame`s that one node gets into those that it sends.
//! 3. `ranks` runs the nodes over MPI, and gathers and repairs what was spread. It alone does I/O.

mod build;
mod check;
#[cfg(any(test, feature = "mpi"))]
mod frame;
#[cfg(any(test, feature = "mpi"))]
mod node;
#[cfg(feature = "mpi")]
mod ranks;
mod topology;

pub(crate) use build::TopologyOptions;
#[cfg(feature = "mpi")]
pub(crate) use ranks::{
    gather::{Gathering, serve_gather},
    repair::{help_repair, repair},
    spread::{SpreadInput, receive, send},
};
pub(crate) use topology::{Payload, Strategy, Topology};

#[cfg(test)]
mod tests;
