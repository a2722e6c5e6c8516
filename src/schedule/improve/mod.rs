//! Local improvement of a finished schedule, by simulated annealing on its graph.
//!
//! A move rewires one gate and keeps every output's value. The moves differ between a circuit and
//! its transpose, whose lengths differ by a constant, so the walk goes back and forth between them.

mod anneal;
mod circuit;
mod moves;
mod rescale;
mod rewire;
mod symmetry;

pub(crate) use anneal::{Heat, Rules, cycle_work, improve, improve_with_scales};
pub(crate) use symmetry::SymmetryGroup;
