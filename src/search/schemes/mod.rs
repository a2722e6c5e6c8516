//! The search for the schemes of a table: for each shape, the matrix and schedule with the fewest XORs.
//!
//! 1. `search.rs`: a `Search` checks its settings, and opens the table file and the checkpoint.
//!    `options.rs` turns those settings into numbers of tasks and their budgets.
//! 2. `coordinator.rs`: the coordinator begins another shape whenever a worker would be idle.
//! 3. `phases.rs`: each shape goes through phases, whose tasks build on the best schemes so far.
//! 4. `task.rs`: a worker runs one task. That is a column of the paper's grid (`grid.rs`), or a chain
//!    of anneals (`chain.rs`) from one kind of matrix (`origin.rs`). `context.rs` scores what it finds.
//! 5. `coordinator.rs`: after a shape's last phase, its winner is checked and merged into the table.

mod chain;
mod context;
mod coordinator;
pub(crate) mod grid;
mod options;
mod origin;
pub(crate) mod phases;
pub(crate) mod search;
pub(crate) mod task;
#[cfg(test)]
mod tests;
