//! The heuristics that build a schedule from nothing.
//!
//! 1. `catalogue` names each heuristic and runs it, with its `settings`.
//! 2. `cshr` builds one whole target at a time.
//! 3. `xsets/` adds one element at a time, chosen by one of several techniques.
//! 4. `pairs` is a much faster form of the simplest of those techniques.
//! 5. `strips` runs that on a few columns at a time, if the whole matrix would take too long.

mod catalogue;
mod cshr;
mod pairs;
mod settings;
mod strips;
mod xsets;

pub(crate) use catalogue::Heuristic;
pub(crate) use pairs::{Pairs, quick_with, quick_work};
pub(crate) use settings::{Settings, Start};
pub(crate) use strips::{greedy, greedy_transposed};

#[cfg(test)]
mod definition_tests;
