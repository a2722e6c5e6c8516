//! Runs rounds of tasks on one bit matrix, and checks the schedules that come back.

use std::collections::BTreeMap;

use super::task::{ScheduleMethod, ScheduleTask, ScheduleTaskOutput};
use crate::field::BitMatrix;
use crate::schedule::{Schedule, Steps};
use crate::search::runner::{Runner, TaskBudget};
use crate::{Error, Result};

/// The runner, and the settings that every task of one search shares.
pub(super) struct ScheduleRounds<'a> {
    pub runner: Runner<'a, ScheduleTask>,
    pub matrix: &'a BitMatrix,
    pub depth: Option<usize>,
    pub seed: u64,
    /// The number of the next round, which goes into the seeds of its tasks.
    pub round: usize,
}

impl ScheduleRounds<'_> {
    /// Runs a task with `budget` for each method and the schedule that it is given. The round is
    /// `share` of the work that is left. The outputs are keyed by their index in `methods`.
    pub fn run(
        &mut self,
        methods: Vec<(ScheduleMethod, &Schedule)>,
        budget: TaskBudget,
        share: f64,
    ) -> Result<BTreeMap<usize, ScheduleTaskOutput>> {
        let Self { depth, seed, round, .. } = *self;
        self.round += 1;
        let tasks = methods.into_iter().enumerate().map(|(index, (method, given))| {
            let (columns, given) = (given.columns(), given.unchecked());
            ScheduleTask { round, index, columns, given, method, depth, budget, seed }
        });
        self.runner.run_round(tasks, share, |output| match output {
            ScheduleTaskOutput::Made(steps) => Some(steps.steps.len()),
            _ => None,
        })
    }

    /// Checks that `steps`, which come from another thread or machine, compute the matrix.
    pub fn checked(&self, steps: Steps) -> Result<Schedule> {
        let wrong = |fault| Error::worker(format!("a worker's schedule is wrong: {fault}"));
        steps.check(self.matrix).map_err(wrong)
    }
}
