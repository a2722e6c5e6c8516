//! The search for the schemes of a table: for each shape, the matrix and schedule with the fewest XORs.
//!
//! 1. `search.rs`: a `Search` checks its settings, and opens the table file and the checkpoint.
//!    `options.rs` turns those settings into numbers of tasks and their budgets, and `known.rs` reads
//!    the schemes that there are to start from.
//! 2. `coordinator.rs`: the coordinator begins another shape whenever a worker would be idle.
//! 3. `shape_search.rs`: each shape goes through phases (`phases.rs`), whose tasks build on its best
//!    schemes so far (`pool.rs`) and on those of its neighbours (`neighbours.rs`).
//! 4. `task.rs`: a worker runs one task. That is a column of the paper's grid (`grid.rs`), a chain of
//!    anneals (`chain.rs`) from one kind of matrix (`origin.rs`), or a walk (`walk.rs`). `context.rs`
//!    scores what it finds.
//! 5. `results.rs`: after a shape's last phase, its winner is checked and merged into the table.

mod chain;
mod context;
mod coordinator;
mod decodings;
pub(crate) mod grid;
mod known;
mod neighbours;
mod options;
mod origin;
mod phases;
mod pool;
pub(crate) mod results;
pub(crate) mod search;
pub(crate) mod shape_search;
pub(crate) mod task;
#[cfg(test)]
mod tests;
mod walk;
