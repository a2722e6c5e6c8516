//! The search for the schemes of a table.

pub(crate) mod chain;
pub(crate) mod context;
pub(crate) mod coordinator;
pub(crate) mod grid;
pub(crate) mod options;
pub(crate) mod origin;
pub(crate) mod phases;
pub(crate) mod search;
pub(crate) mod task;
pub(crate) mod worker;

#[cfg(test)]
mod tests;
