//! Runs rounds of trials on one bit matrix.

use std::time::{Duration, Instant};

use super::task::{ScheduleMethod, ScheduleTask, ScheduleTaskOutput};
use crate::field::BitMatrix;
use crate::schedule::{Schedule, Steps};
use crate::search::runner::progress::{Progress, Watcher};
use crate::search::runner::workers::{TICK, Workers};
use crate::search::schemes::task::TaskBudget;
use crate::{Error, Result};

/// Without a clock, there are this many lanes of trials whatever the number of workers.
const LANES: usize = 4;

pub(super) struct ScheduleRounds<'a> {
    pub matrix: &'a BitMatrix,
    pub depth: Option<usize>,
    pub seed: u64,
    /// When it began, and how long it has.
    pub clock: Option<(Instant, Duration)>,
    pub workers: &'a mut dyn Workers<ScheduleTask>,
    pub watch: Watcher<'a>,
    pub progress: Progress,
    pub rounds: usize,
    pub is_cancelled: bool,
}

impl ScheduleRounds<'_> {
    pub fn lanes(&self) -> usize {
        if self.clock.is_some() { self.workers.capacity() } else { LANES }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.clock.map(|(start, time)| time.saturating_sub(start.elapsed()))
    }

    /// Runs a round that is the given `share` of the work left. A trial that a cancel forestalls has
    /// no verdict.
    pub fn run(
        &mut self,
        trials: Vec<(ScheduleMethod, &Schedule)>,
        allowance: TaskBudget,
        share: f64,
    ) -> Result<Vec<Option<ScheduleTaskOutput>>> {
        let Self { depth, seed, rounds: round, .. } = *self;
        let (mut outputs, mut running) = (vec![None; trials.len()], 0);
        let step = (1.0 - self.progress.done) * share / trials.len() as f64;
        let mut waiting = trials.into_iter().enumerate();
        self.rounds += 1;
        loop {
            if let Some((start, time)) = self.clock {
                self.progress.done = start.elapsed().div_duration_f64(time).min(1.0);
            }
            if !self.is_cancelled && (self.watch)(&self.progress).is_break() {
                self.is_cancelled = true;
                self.workers.cancel();
            }
            let has_room = running < self.workers.capacity() && !self.is_cancelled;
            if let Some((index, (method, given))) = has_room.then(|| waiting.next()).flatten() {
                let given = (given.columns(), given.unchecked());
                self.workers.start(ScheduleTask {
                    round,
                    index,
                    given,
                    method,
                    depth,
                    allowance,
                    seed,
                });
                running += 1;
            } else if running == 0 {
                return Ok(outputs);
            } else if let Some((index, output)) = self.workers.wait(TICK)? {
                if let ScheduleTaskOutput::Made(steps) = &output {
                    self.progress.xors =
                        self.progress.xors.into_iter().chain([steps.steps.len()]).min();
                }
                *outputs
                    .get_mut(index)
                    .ok_or_else(|| Error::worker("a verdict answers no trial"))? = Some(output);
                running -= 1;
                self.progress.done = (self.progress.done + step).min(1.0);
            }
        }
    }

    /// Checks what has come from another thread or machine.
    pub fn checked(&self, steps: Steps) -> Result<Schedule> {
        steps
            .check(self.matrix)
            .map_err(|fault| Error::worker(format!("a worker's schedule is wrong: {fault}")))
    }
}
