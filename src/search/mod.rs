//! Finds the fewest XORs: for any bit matrix with a [`Scheduler`], and over the codes of a shape with
//! a [`Search`].
//!
//! Both run on threads of their own, report their [`Progress`], and can be cancelled.

// - `schemes/` is the search behind `Search`, for the matrices and schedules of a table.
// - `schedules/` is the search behind `Scheduler`, for the schedule of one given matrix.
// - `runner/` runs the tasks of either search, on threads or on MPI ranks.

pub(crate) mod runner;
pub(crate) mod schedules;
pub(crate) mod schemes;

pub use runner::Progress;
pub use schedules::found::Scheduled;
pub use schedules::scheduler::Scheduler;
#[cfg(feature = "cli")]
pub(crate) use schemes::grid::GridCell;
pub use schemes::search::Search;

pub use crate::field::BitMatrix;
pub use crate::schedule::Schedule;
