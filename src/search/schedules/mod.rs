//! The search for a short schedule of one given bit matrix.
//!
//! 1. `scheduler.rs`: the `Scheduler` checks its settings. `found.rs` is what it returns.
//! 2. `frontier.rs` repeats the steps below for each depth, if the caller asks for that.
//! 3. `blocks.rs` splits the matrix into independent blocks, and searches each distinct one.
//! 4. `request.rs`: a greedy schedule comes first, and then one round of the heuristics.
//! 5. `anneal.rs`: further rounds anneal the best of those schedules, and new ones.
//! 6. `rounds.rs`: each round becomes tasks for the runner, and what comes back is checked.
//! 7. `task.rs`: a worker runs one heuristic, one anneal, or the exact search.

mod anneal;
mod blocks;
pub(crate) mod found;
mod frontier;
mod request;
mod rounds;
pub(crate) mod scheduler;
mod task;
#[cfg(test)]
mod tests;
