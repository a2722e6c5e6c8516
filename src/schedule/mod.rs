//! From a bit matrix to a short list of XORs that computes it.

mod builder;
mod derived;
mod heuristics;
mod improve;
mod optimal;
mod restarts;
mod steps;
mod words;

pub(crate) use builder::lower_bound;
pub(crate) use derived::{in_stages, least_depth, reversed, within_depth};
pub(crate) use heuristics::{Heuristic, Pairs, Settings, Start, quick_with};
pub(crate) use improve::{Heat, Rules, SymmetryGroup, cycle_work, improve, improve_with_scales};
pub(crate) use optimal::optimal;
pub(crate) use restarts::{Found, Request, quick};
pub use steps::Schedule;
pub(crate) use steps::{Steps, Value};
pub(crate) use words::{Blocks, by_halving, in_words};

#[cfg(test)]
mod tests;
