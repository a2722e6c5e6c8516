//! What a search is asked to do, and how that divides into tasks.

use std::time::Duration;

use serde::Serialize;

use crate::budget::Budget;
use crate::field::Shape;
use crate::search::runner::TaskBudget;
use crate::table::{Goal, MAX_DECODINGS, loss_counts};
use crate::{Error, Result};

/// The work that one step of effort gives the shape (10,4,4), if only the paper's grid is run.
const PAPER_WORK: u64 = 250 * Budget::MILLI;
/// The work that one step of effort gives the shape (10,4,4) in a full search.
const FULL_WORK: u64 = 2800 * Budget::MILLI;

/// The work for a shape's decoding schedules, as a share of the work for its scheme.
pub(super) const DECODING_SHARE: f64 = 0.3;

/// How much to search for each shape.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) enum SearchLength {
    /// An effort, which sets a count of work. The result is the same on any number of workers.
    Effort(u32),
    /// A time limit, and the number of workers that share it.
    Time(Duration, usize),
}

/// The checked settings of a search. Their serialised form goes into the checkpoint's name.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Options {
    /// Whether to run only the paper's 4 × 8 grid.
    pub paper: bool,
    /// Whether to improve only the schedules of the matrices that the table has.
    pub keep_matrix: bool,
    pub length: SearchLength,
    pub seed: u64,
    pub goal: Goal,
}

impl Options {
    /// These options, for a shape whose entry in the table remembers `goal`.
    pub(super) fn remembering(self, goal: Goal) -> Self {
        Self { goal: self.goal.or(goal), ..self }
    }

    pub(super) fn is_timed(&self) -> bool {
        matches!(self.length, SearchLength::Time(..))
    }

    /// Whether the search for `shape` anneals matrices. With one row or column, a matrix of ones is best.
    pub(super) fn goes_beyond_the_grid(&self, shape: Shape) -> bool {
        !self.paper && !self.keep_matrix && shape.k.min(shape.m) > 1
    }

    /// Refuses a shape that this search cannot take.
    pub fn check(&self, shape: Shape) -> Result<()> {
        if self.paper { shape.check_classic() } else { shape.check() }?;
        let losses = loss_counts(shape, self.goal.decode_up_to()).map(|(_, count)| count);
        if losses.sum::<f64>() > MAX_DECODINGS as f64 {
            return Err(Error::advising(|reader| {
                format!(
                    "{shape} has over {MAX_DECODINGS} ways to lose up to {} shards; lower {}",
                    self.goal.decode_up_to(),
                    reader.pick("`Search::decode_up_to`", "--decode-up-to")
                )
            }));
        }
        Ok(())
    }

    /// The work that `shape` gets. A small shape stops improving sooner, so an effort gives it less.
    pub(super) fn work(&self, shape: Shape) -> u64 {
        match self.length {
            SearchLength::Time(time, workers) => (time.as_nanos() as f64 * workers as f64) as u64,
            SearchLength::Effort(effort) => {
                let size = (shape.bits() as f64 / 640.0).clamp(0.02, 2.0);
                let step = if self.paper { PAPER_WORK } else { FULL_WORK };
                (f64::from(effort) * size * step as f64) as u64
            }
        }
    }

    /// The usual number of tasks in a phase. With more work, the tasks grow in number and in length.
    pub(super) fn phase_tasks(&self, shape: Shape) -> usize {
        let tasks = (3.5 * (self.work(shape) as f64 / FULL_WORK as f64).sqrt()) as usize;
        self.rounded(tasks.clamp(8, 1 << 16))
    }

    /// The number of tasks in a phase that has `share` of the shape's work, if each should get `work`.
    /// It is never more than the usual number.
    pub(super) fn tasks_with_work(&self, shape: Shape, share: f64, work: u64) -> usize {
        let tasks = (self.work(shape) as f64 * share) as u64 / work.min(FULL_WORK);
        self.rounded((tasks as usize).max(2)).min(self.phase_tasks(shape))
    }

    /// Rounds up so that no worker is idle at the end of a phase. An effort assumes four workers.
    pub(super) fn rounded(&self, tasks: usize) -> usize {
        match self.length {
            SearchLength::Effort(_) => tasks.next_multiple_of(4),
            SearchLength::Time(_, workers) => tasks.next_multiple_of(workers),
        }
    }

    /// The budget of each of `tasks` tasks, which together have `share` of the shape's work.
    pub(super) fn task_budget(&self, shape: Shape, share: f64, tasks: usize) -> TaskBudget {
        match self.length {
            SearchLength::Effort(_) => {
                TaskBudget::Work((self.work(shape) as f64 * share) as u64 / tasks as u64)
            }
            SearchLength::Time(time, workers) => {
                // The time limit covers the decoding schedules too.
                let whole =
                    if self.goal.decode_up_to() > 0 { 0.98 / (1.0 + DECODING_SHARE) } else { 0.98 };
                TaskBudget::Time(time.mul_f64(whole * share / tasks.div_ceil(workers) as f64))
            }
        }
    }
}
