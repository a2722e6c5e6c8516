//! The result of a search for a schedule, and the names of what can make one.

use crate::schedule::Schedule;

/// The name of annealing, in the list of heuristics and in a scheme.
pub(crate) const ANNEAL: &str = "anneal";
/// The name of the exact search.
pub(super) const OPTIMAL: &str = "optimal";
/// The heuristic that a result names if it is the caller's own earlier schedule.
pub(super) const EARLIER: &str = "earlier";

/// The heuristic that a result names if the matrix had too many ones for any other.
pub(super) const STRIPS: &str = "strips";

/// What a [`Scheduler`](crate::search::Scheduler) has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scheduled {
    /// The shortest schedule.
    pub schedule: Schedule,
    /// The heuristic that made the schedule, or `earlier` if nothing beat the one that was given to
    /// [`Scheduler::earlier`](crate::search::Scheduler::earlier). A matrix with too many ones for
    /// the time that it was given may have `strips`.
    pub heuristic: &'static str,
    /// The settings of the heuristic, in words.
    pub settings: Option<String>,
    /// Which heuristics had to run with cheaper settings, or did not run.
    pub note: Option<String>,
}

impl Scheduled {
    /// What a search makes least: the XORs, and then the depth.
    pub(super) fn cost(&self) -> (usize, usize) {
        (self.schedule.xors(), self.schedule.depth())
    }
}
