//! Runs the tasks of any search, on threads or on MPI ranks.
//!
//! 1. `task.rs`: a search describes each piece of its work as a [`Task`].
//! 2. `dispatch.rs`: the [`Runner`] takes tasks from the search's [`Coordinator`], starts them on
//!    the [`Workers`], and hands the outputs back. It reports the [`Progress`] as it goes.
//! 3. `threads.rs` and `ranks.rs`: the workers are the threads of this process, or of an MPI job.
//! 4. `checkpoint.rs`: outputs can be logged to a file, so that a killed search resumes.
//!
//! A new kind of search implements [`Task`], and passes each round of its tasks to
//! [`Runner::run_round`]. It needs a [`Coordinator`] of its own only if it must start new tasks
//! before a whole round has finished, as the search for schemes does across its shapes.
//!
//! A task's output depends on that task alone, and a search makes its tasks from the outputs of
//! earlier rounds, taken in order of their ids. So unless there is a time limit, the result is the
//! same on any number of workers.

mod checkpoint;
mod dispatch;
mod progress;
#[cfg(feature = "mpi")]
pub(crate) mod ranks;
mod task;
#[cfg(test)]
mod tests;
mod threads;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use dispatch::{Coordinator, Runner};
pub use progress::Progress;
pub(crate) use progress::Watcher;
pub(crate) use task::{Finished, Task, TaskBudget, Workers};
pub(crate) use threads::Threads;
