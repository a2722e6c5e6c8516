//! Runs rounds of tasks on one bit matrix, and checks the schedules that come back.

use std::collections::BTreeMap;
use std::time::Duration;

use super::task::{ScheduleMethod, ScheduleTask, ScheduleTaskOutput};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::schedule::{Schedule, Steps};
use crate::search::runner::{Runner, TaskBudget};
use crate::{Error, Result};

/// How much of a search one block or one depth may take.
pub(super) struct Allowance {
    clock: Option<Budget>,
    /// Without a time limit, the share of the usual work.
    share: f64,
}

impl Allowance {
    pub fn whole(time: Option<Duration>) -> Self {
        Self { clock: time.map(Budget::time), share: 1.0 }
    }

    /// A part that starts now. It has `weight` out of `all`, and parts of `left` in all are still to run,
    /// this one included. So the time that an earlier part did not use is shared out again.
    pub fn part(&self, weight: f64, left: f64, all: f64) -> Self {
        let time = self.time_left().map(|time| time.mul_f64((weight / left).min(1.0)));
        Self { clock: time.map(Budget::time), share: self.share * (weight / all).min(1.0) }
    }

    /// `None` if the search has no time limit.
    pub fn time_left(&self) -> Option<Duration> {
        self.clock.as_ref().map(|clock| Duration::from_nanos(clock.left()))
    }

    /// This part's share of `work`, which a whole search without a time limit may take. A few parts
    /// get all of it each.
    pub fn of(&self, work: u64) -> u64 {
        (work as f64 * (4.0 * self.share).min(1.0)) as u64
    }
}

/// The runner, and the settings that every task on one matrix shares.
pub(super) struct ScheduleRounds<'r, 'a> {
    pub runner: &'r mut Runner<'a, ScheduleTask>,
    pub allowance: Allowance,
    pub matrix: &'r BitMatrix,
    pub depth: Option<usize>,
    pub seed: u64,
    /// The number of the next round, which goes into the seeds of its tasks.
    pub round: usize,
    /// For the progress: how often the whole matrix has this one as a block, and its other XORs.
    pub in_whole: (usize, usize),
}

impl ScheduleRounds<'_, '_> {
    /// About the work that a task takes besides its method, to check and copy a schedule of `xors`.
    pub fn overhead(&self, xors: usize) -> u64 {
        let words = self.matrix.columns().div_ceil(64);
        (xors * (200 + 8 * words) + 8 * self.matrix.rows() * words) as u64
    }

    /// Runs a task with `budget` for each method and the schedule that it is given. The round is
    /// `share` of the work that is left. The outputs are keyed by their index in `methods`.
    ///
    /// No task starts once the allowance is over, and none is given more than is left of it.
    pub fn run(
        &mut self,
        methods: Vec<(ScheduleMethod, &Schedule)>,
        budget: TaskBudget,
        share: f64,
    ) -> Result<BTreeMap<usize, ScheduleTaskOutput>> {
        let Self { depth, seed, round, in_whole: (copies, others), .. } = *self;
        self.round += 1;
        let share = share * self.allowance.share / methods.len() as f64;
        let longest = methods.iter().map(|method| method.1.xors()).max().unwrap_or(0);
        let overhead = Duration::from_nanos(self.overhead(longest));
        let tasks = methods.into_iter().enumerate().map_while(|(index, (method, given))| {
            let budget = match (budget, self.allowance.time_left()) {
                (TaskBudget::Time(time), Some(left)) => {
                    TaskBudget::Time(time.min(left.checked_sub(overhead)?))
                }
                _ => budget,
            };
            let (columns, given) = (given.columns(), given.unchecked());
            Some(ScheduleTask { round, index, columns, given, method, depth, budget, seed })
        });
        self.runner.run_round(tasks.fuse(), share, &|output| match output {
            ScheduleTaskOutput::Made(steps) => Some(others + copies * steps.steps.len()),
            _ => None,
        })
    }

    /// Tells the progress that the matrix has a schedule of `xors`.
    pub fn report(&mut self, xors: usize) {
        self.runner.progress.xors = Some(self.in_whole.1 + self.in_whole.0 * xors);
    }

    /// Checks that `steps`, which come from another thread or machine, compute the matrix.
    pub fn checked(&self, steps: Steps) -> Result<Schedule> {
        let wrong = |fault| Error::worker(format!("a worker's schedule is wrong: {fault}"));
        steps.check(self.matrix).map_err(wrong)
    }
}
