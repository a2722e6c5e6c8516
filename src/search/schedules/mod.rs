//! The search for a short schedule of one given bit matrix.
//!
//! 1. `scheduler.rs`: the `Scheduler` checks its settings, and runs one round of the heuristics.
//! 2. `anneal.rs`: further rounds anneal the best of those schedules, and new ones.
//! 3. `rounds.rs`: each round becomes tasks for the runner, and what comes back is checked.
//! 4. `task.rs`: a worker runs one heuristic, one anneal, or the exact search.

mod anneal;
mod rounds;
pub(crate) mod scheduler;
mod task;
#[cfg(test)]
mod tests;
