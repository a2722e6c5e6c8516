//! The parameters of a schedule heuristic, as the scheduling paper names them.

use serde::{Deserialize, Serialize};

/// What Uber-CSHR may start a target from: the paper's T or I.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Start {
    Targets,
    Intermediates,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// How much larger than a target's smallest X-Set its other X-Sets may be.
    pub threshold: usize,
    /// The paper's L: how many earlier sums a new way to build a target may combine.
    pub level: usize,
    pub start: Start,
    /// Whether a target gets new X-Sets even from an element that shrinks its old ones. The target
    /// then has all of its smallest X-Sets up to the level, which Boyar-Peralta's distances need.
    pub exhaustive: bool,
}

impl Settings {
    pub const MAX_LEVEL: usize = crate::schedule::builder::MAX_LEVEL;

    pub const fn new(threshold: usize, level: usize) -> Self {
        Self { threshold, level, start: Start::Intermediates, exhaustive: false }
    }
}
