//! The heuristics that build a schedule from nothing.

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
