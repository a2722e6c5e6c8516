//! The search for a schedule, as callers see it.

use std::ops::ControlFlow;
use std::time::Duration;

use itertools::Itertools;

use super::found::{ANNEAL, OPTIMAL, Scheduled};
use super::request::Request;
use super::rounds::Allowance;
use super::task::ScheduleTask;
use super::{blocks, frontier};
use crate::error::Audience;
use crate::field::BitMatrix;
use crate::schedule::{Heuristic, Schedule, Start, least_depth};
use crate::search::runner::{Progress, Runner, TaskBudget, Threads, Watcher, Workers};
use crate::{Error, Result};

/// Finds a short schedule for any bit matrix of up to 4096 × 4096.
///
/// ```
/// use caco::search::{BitMatrix, Scheduler};
///
/// let (matrix, _notes) = BitMatrix::read("1100\n1110\n1111\n0111".as_bytes())?;
/// assert_eq!(Scheduler::new(&matrix).run()?.schedule.xors(), 4);
/// assert_eq!(Scheduler::new(&matrix).depth(2).run()?.schedule.xors(), 5);
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Scheduler<'a> {
    matrix: &'a BitMatrix,
    heuristic: Option<String>,
    depth: Option<usize>,
    earlier: Option<Schedule>,
    time: Option<Duration>,
    seed: u64,
    threads: Option<usize>,
    /// The threshold, level and start that the command has fixed for the heuristics.
    pub(crate) settings: (Option<usize>, Option<usize>, Option<Start>),
    /// Whether the command has asked for one run of the heuristic, with no restarts.
    pub(crate) once: bool,
}

/// The names that [`Scheduler::heuristic`] takes.
pub(crate) fn heuristic_names() -> impl Iterator<Item = &'static str> {
    Heuristic::ALL.map(Heuristic::name).into_iter().chain([ANNEAL, OPTIMAL])
}

impl<'a> Scheduler<'a> {
    /// A search for a schedule of `matrix`. By default it runs every heuristic and then anneals, for a
    /// few seconds at most.
    pub fn new(matrix: &'a BitMatrix) -> Self {
        let (heuristic, depth, earlier, time, threads, settings, once) = Default::default();
        Self { matrix, heuristic, depth, earlier, time, seed: 0, threads, settings, once }
    }

    /// Runs only the heuristic with this name. For any other name, [`run`](Self::run) fails.
    ///
    /// Most of them build each row from an *X-Set*, a set of known values whose XOR is that row. The
    /// *weight* of a sum of two values is the number of rows that it brings nearer.
    ///
    /// | name | method |
    /// | --- | --- |
    /// | `uber-cshr` | builds the cheapest row next, from the inputs and several earlier sums |
    /// | `mw` | takes a sum of maximum weight |
    /// | `mw-ss` | takes a sum of maximum weight that shrinks the smallest X-Set |
    /// | `mw-smallest-sum` | does the same as `mw`, as it does in Plank's program |
    /// | `mw-sq` | takes a sum of maximum weight that leaves the highest weight, and the most sums of it |
    /// | `uber-xset` | takes the heaviest sum that shrinks a row with the smallest X-Set |
    /// | `mw-matching` | takes one edge of a maximum matching of the heaviest sums |
    /// | `subex` | takes every edge of a maximum matching of the heaviest sums |
    /// | `cshr` | builds the cheapest row next, from the inputs and at most one earlier row |
    /// | `boyar-peralta` | takes the sum that most lowers the distances to the rows |
    /// | `anneal` | rewires a finished schedule by simulated annealing |
    /// | `optimal` | searches exhaustively for the fewest XORs, in a matrix of up to 16 × 8 |
    pub fn heuristic(self, name: &str) -> Self {
        Self { heuristic: Some(name.into()), ..self }
    }

    /// No output may be more than this many XORs deep.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Goes on annealing from an earlier schedule. If `schedule` is within the depth, the result has
    /// no more XORs than it.
    pub fn earlier(self, schedule: Schedule) -> Self {
        Self { earlier: Some(schedule), ..self }
    }

    /// Searches for this long. Without a time limit, a release gives the same result for the same seed
    /// on any number of threads.
    pub fn time(self, time: Duration) -> Self {
        Self { time: Some(time.min(TaskBudget::MAX_TIME)), ..self }
    }

    /// The seed for all random choices; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of threads; by default one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Searches, and returns the shortest schedule found.
    ///
    /// # Errors
    /// If the matrix is empty or too large, no schedule is as shallow as the depth, the heuristic is
    /// unknown, or the earlier schedule is for another matrix. Also if `optimal` has no proof.
    pub fn run(&self) -> Result<Scheduled> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`run`](Self::run), but tells `watch` the progress. If `watch` breaks, the search is
    /// cancelled, and returns the best schedule so far.
    pub fn run_with(
        &self,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Scheduled> {
        self.run_on(&mut Threads::new(self.threads, Audience::Library)?, &mut watch)
    }

    /// Searches at each depth, from the least that the matrix allows up to any [`depth`](Self::depth).
    /// Returns the schedules that are shorter than all shallower ones, with the shallowest first. Any
    /// [`time`](Self::time) is for all of them together.
    ///
    /// # Errors
    /// As for [`run`](Self::run). The exact search has no frontier.
    pub fn frontier(&self) -> Result<Vec<Scheduled>> {
        self.frontier_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`frontier`](Self::frontier), but with a watcher as in [`run_with`](Self::run_with).
    pub fn frontier_with(
        &self,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Scheduled>> {
        self.frontier_on(&mut Threads::new(self.threads, Audience::Library)?, &mut watch)
    }

    fn request(&self) -> Request<'_> {
        let &Self { matrix, depth, seed, settings, once, .. } = self;
        let (heuristic, earlier) = (self.heuristic.as_deref(), self.earlier.as_ref());
        Request { matrix, heuristic, depth, earlier, deeper: None, seed, settings, once }
    }

    fn check(&self) -> Result<()> {
        let (rows, columns, side) =
            (self.matrix.rows(), self.matrix.columns(), BitMatrix::MAX_SCHEDULED_SIDE);
        let least = least_depth(self.matrix);
        let reason = if rows.min(columns) == 0 || rows.max(columns) > side {
            format!("the matrix is {rows} × {columns}, but must be from 1 × 1 to {side} × {side}")
        } else if let Some(depth) = self.depth.filter(|&depth| depth < least) {
            format!("no schedule has a depth of {depth}; the least for this matrix is {least}")
        } else if let Some(name) =
            self.heuristic.as_ref().filter(|&name| !heuristic_names().contains(name.as_str()))
        {
            format!("there is no heuristic {name:?}; there are {}", heuristic_names().join(", "))
        } else if self.earlier.as_ref().is_some_and(|earlier| !earlier.computes(self.matrix)) {
            "the earlier schedule is for another matrix".into()
        } else if self.earlier.is_some() && !self.request().wants(ANNEAL) {
            format!("of the heuristics, only {ANNEAL} can go on from an earlier schedule")
        } else if self.once && (self.request().wants(ANNEAL) || self.request().wants(OPTIMAL)) {
            format!("--once is for a heuristic that restarts, which {ANNEAL} and {OPTIMAL} do not")
        } else {
            return Ok(());
        };
        Err(Error::parameters(reason))
    }

    /// Searches on `workers`, which may be the ranks of an MPI job.
    pub(crate) fn run_on(
        &self,
        workers: &mut dyn Workers<ScheduleTask>,
        watch: Watcher<'_>,
    ) -> Result<Scheduled> {
        let mut runner = Runner::new(workers, watch, None, self.time);
        self.check()?;
        let allowance = Allowance::whole(runner.time_left());
        let found = blocks::search(self.request(), &mut runner, allowance)?;
        runner.progress.xors = Some(found.schedule.xors());
        runner.finish();
        Ok(found)
    }

    /// Searches for the frontier on `workers`.
    pub(crate) fn frontier_on(
        &self,
        workers: &mut dyn Workers<ScheduleTask>,
        watch: Watcher<'_>,
    ) -> Result<Vec<Scheduled>> {
        let mut runner = Runner::new(workers, watch, None, self.time);
        self.check()?;
        if self.heuristic.as_deref() == Some(OPTIMAL) {
            return Err(Error::parameters(
                "the exact search cannot bound the depth, so it has no frontier",
            ));
        }
        let allowance = Allowance::whole(runner.time_left());
        let found = frontier::search(self.request(), &mut runner, &allowance)?;
        runner.progress.xors = found.last().map(|last| last.schedule.xors());
        runner.finish();
        Ok(found)
    }
}
