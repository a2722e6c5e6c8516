//! The search for a schedule of one bit matrix.

pub(crate) mod anneal;
pub(crate) mod rounds;
pub(crate) mod scheduler;
pub(crate) mod task;

#[cfg(test)]
mod tests;
