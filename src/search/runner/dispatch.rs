//! The loop that passes tasks from a search to the workers, and their outputs back.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{Checkpoint, Finished, Progress, Task, Watcher, Workers};
use crate::budget::Budget;
use crate::{Error, Result};

/// How long the runner waits for a task to finish before it reports the progress again.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// The number of workers that a round is planned for when there is no time limit.
const DEFAULT_PARALLELISM: usize = 4;

/// The part of a search that decides which tasks to run.
pub(crate) trait Coordinator<T: Task> {
    /// A task for a free worker. `None` if no task is left, or if the next must wait for an output.
    fn next_task(&mut self) -> Option<T>;

    /// Takes a task's output, and brings `progress` up to date. If the search `is_cancelled`, the
    /// task may have been cut short, and no more tasks will be asked for.
    fn accept(
        &mut self,
        task: Finished<T>,
        is_cancelled: bool,
        progress: &mut Progress,
    ) -> Result<()>;
}

/// Runs the tasks of one search, from its start to its end.
pub(crate) struct Runner<'a, T: Task> {
    workers: &'a mut dyn Workers<T>,
    watch: Watcher<'a>,
    checkpoint: Option<Checkpoint<T>>,
    /// The time limit of the whole search. If there is one, the progress is the share of it used.
    clock: Option<Budget>,
    pub progress: Progress,
    /// Whether the watcher has cancelled the search. No task starts after that.
    pub is_cancelled: bool,
}

impl<'a, T: Task> Runner<'a, T> {
    pub fn new(
        workers: &'a mut dyn Workers<T>,
        watch: Watcher<'a>,
        checkpoint: Option<Checkpoint<T>>,
        time: Option<Duration>,
    ) -> Self {
        let resumed = checkpoint.as_ref().map_or(0, Checkpoint::len);
        let (progress, clock) =
            (Progress { resumed, ..Progress::default() }, time.map(Budget::time));
        Self { workers, watch, checkpoint, clock, progress, is_cancelled: false }
    }

    /// `None` if the search has no time limit.
    pub fn time_left(&self) -> Option<Duration> {
        self.clock.as_ref().map(|clock| Duration::from_nanos(clock.left()))
    }

    /// The number of workers to plan a round for. Without a time limit it is fixed, so that the
    /// result does not depend on how many workers there really are.
    pub fn parallelism(&self) -> usize {
        if self.clock.is_some() { self.workers.capacity() } else { DEFAULT_PARALLELISM }
    }

    /// Keeps the workers busy until `coordinator` has no more tasks or the search is cancelled, and
    /// waits for the running tasks. A task whose output is in the checkpoint is not run again.
    pub fn run(&mut self, coordinator: &mut impl Coordinator<T>) -> Result<()> {
        let mut running = BTreeSet::new();
        loop {
            self.progress.done = self.clock.as_ref().map_or(self.progress.done, Budget::progress);
            if !self.is_cancelled && (self.watch)(&self.progress).is_break() {
                self.is_cancelled = true;
                self.workers.cancel();
            }
            let has_room = !self.is_cancelled && running.len() < self.workers.capacity();
            if let Some(task) = has_room.then(|| coordinator.next_task()).flatten() {
                if let Some(output) = self.checkpoint.as_mut().and_then(|it| it.recall(&task)) {
                    coordinator.accept((task.id(), output), false, &mut self.progress)?;
                } else {
                    running.insert(task.id());
                    self.workers.start(task);
                }
            } else if running.is_empty() {
                return Ok(());
            } else if let Some(finished) = self.workers.wait(PROGRESS_INTERVAL)? {
                if !running.remove(&finished.0) {
                    return Err(Error::worker("a worker finished a task that was not running"));
                }
                // A resumed search must not take an output that was cut short for a complete one.
                if let Some(checkpoint) = self.checkpoint.as_mut().filter(|_| !self.is_cancelled) {
                    checkpoint.record(&finished)?;
                }
                coordinator.accept(finished, self.is_cancelled, &mut self.progress)?;
            }
        }
    }

    /// Runs all of `tasks`, and returns their outputs by id. A task that had not started when the
    /// search was cancelled has no output.
    ///
    /// The other arguments are for the progress: each task is `share` of the work that is left, and
    /// `xors` reads the length of the schedule that an output gives.
    pub fn run_round(
        &mut self,
        tasks: impl Iterator<Item = T>,
        share: f64,
        xors: &dyn Fn(&T::Output) -> Option<usize>,
    ) -> Result<BTreeMap<T::Id, T::Output>> {
        let progress_per_task = (1.0 - self.progress.done) * share;
        let mut round = Round { tasks, outputs: BTreeMap::new(), progress_per_task, xors };
        self.run(&mut round).map(|()| round.outputs)
    }

    /// Tells the watcher that the search is complete, and removes the checkpoint. The caller must
    /// have stored its results first.
    pub fn finish(self) {
        // There is nothing left to cancel, so the watcher's answer is ignored.
        let _ = (self.watch)(&Progress { done: 1.0, ..self.progress });
        self.checkpoint.into_iter().for_each(Checkpoint::remove);
    }
}

/// The coordinator of tasks that are all known in advance.
struct Round<'a, T: Task, I> {
    tasks: I,
    outputs: BTreeMap<T::Id, T::Output>,
    progress_per_task: f64,
    xors: &'a dyn Fn(&T::Output) -> Option<usize>,
}

impl<T: Task, I: Iterator<Item = T>> Coordinator<T> for Round<'_, T, I> {
    fn next_task(&mut self) -> Option<T> {
        self.tasks.next()
    }

    fn accept(&mut self, (id, output): Finished<T>, _: bool, now: &mut Progress) -> Result<()> {
        now.done = (now.done + self.progress_per_task).min(1.0);
        now.xors = now.xors.into_iter().chain((self.xors)(&output)).min();
        self.outputs.insert(id, output);
        Ok(())
    }
}
