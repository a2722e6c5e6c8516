//! The heuristics that build a schedule from nothing.
//!
//! 1. `catalogue` names each heuristic and runs it, with its `settings`.
//! 2. `cshr` builds one whole target at a time.
//! 3. `xsets/` adds one element at a time, chosen by one of several techniques.
//! 4. `pairs` is a much faster form of the simplest of those techniques.

mod catalogue;
mod cshr;
mod pairs;
mod settings;
mod xsets;

pub(crate) use catalogue::Heuristic;
pub(crate) use pairs::{Pairs, quick_with};
pub(crate) use settings::{Settings, Start};

#[cfg(test)]
mod definition_tests;
