//! Finds the fewest XORs: for any bit matrix with a [`Scheduler`], and over the codes of a shape with
//! a [`Search`].
//!
//! Both run on threads of their own, report their [`Progress`], and can be cancelled.

// Each hands out work in rounds, to threads or to MPI ranks. An outcome depends on its piece of work
// alone, and that on the outcomes of earlier rounds alone, so without a clock the result is the same
// however the work is shared out.

pub(crate) mod runner;
mod schedules;
mod schemes;

pub use runner::progress::Progress;
pub use schedules::scheduler::{Scheduled, Scheduler};
pub use schemes::search::Search;
#[cfg(feature = "cli")]
pub(crate) use {
    runner::threads::Threads,
    runner::workers::{Task, Workers},
    schedules::scheduler::heuristic_names,
    schemes::phases::ShapeReport,
    schemes::task::Cell,
};

pub use crate::field::BitMatrix;
pub use crate::schedule::Schedule;
