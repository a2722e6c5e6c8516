//! From a bit matrix to a short list of XORs that computes it.
//!
//! The words are those of Plank, Schuman and Robison, "Heuristics for Optimizing Matrix-Based
//! Erasure Codes for Fault-Tolerant Storage Systems", called *the scheduling paper* here. An
//! *element* is a sum of some inputs, a *target* is an element that a row of the matrix asks for,
//! and a *schedule* makes each of its elements from two earlier ones.
//!
//! 1. `steps` is the [`Schedule`] type, and the check that every schedule passes.
//! 2. `builder` holds a schedule while it is being built.
//! 3. `heuristics/` build a schedule from nothing, and `restarts` runs one of them many times.
//!    `optimal` is the exact search for small matrices.
//! 4. `words/` builds a schedule on whole words, for a matrix that is made of blocks.
//! 5. `improve/` shortens any schedule by simulated annealing, which `brief` does for the codec.
//! 6. `derived/` makes a schedule from others: a shallower one, an inverse, a product, one of
//!    independent blocks, or one for a neighbouring shape.
//! 7. `graph` finds a matrix's symmetries, and which blocks are equal.
//!
//! # Adding a heuristic
//!
//! 1. Write it. A new way to select the next element from X-Sets is one function in
//!    `heuristics/xsets/technique.rs`. Any other algorithm is a new file in `heuristics/`, as
//!    `cshr.rs` is, with a `mod` line in `heuristics/mod.rs`.
//! 2. In `heuristics/catalogue.rs`, add it to the end of [`Heuristic`] and of `Heuristic::ALL`, and
//!    give it a row in `definition`. A new algorithm also needs a variant of `Algorithm` and an arm
//!    in `run`, and its own `default_settings`, `cheaper` and `describe` unless those of X-Sets suit
//!    it. It must stop when its `Budget` (`src/budget.rs`) runs out.
//! 3. Add it to the tables in `docs/schedule.md` and in the doc of `Scheduler::heuristic`.
//!
//! Both searches, the command line and the test on awkward matrices take the list from
//! `Heuristic::ALL`. So a new heuristic may change the table that a seed gives.

mod brief;
mod builder;
mod derived;
mod graph;
mod heuristics;
mod improve;
mod optimal;
mod restarts;
mod steps;
mod words;

pub(crate) use brief::briefly_annealed;
pub(crate) use builder::lower_bound;
pub(crate) use derived::{
    Blocks, in_stages, least_depth, rebalanced, reversed, shortened, transposed, within_depth,
};
pub(crate) use heuristics::{
    Heuristic, Pairs, Settings, Start, greedy, greedy_transposed, quick_with, quick_work,
};
pub(crate) use improve::{
    AnnealOptions, Heat, SymmetryGroup, can_choose_line, cooling_work, flattened, improve,
    improve_code, lengthened,
};
pub(crate) use optimal::optimal;
pub(crate) use restarts::{BestRun, HeuristicRuns, quick};
pub use steps::Schedule;
pub(crate) use steps::{Steps, Value};
pub(crate) use words::{BlockMatrix, by_halving, in_words};

#[cfg(test)]
mod tests;
