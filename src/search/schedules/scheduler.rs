//! The search for a schedule, as callers see it.

use std::ops::ControlFlow;
use std::time::Duration;

use itertools::Itertools;

use super::anneal::anneal;
use super::rounds::ScheduleRounds;
use super::task::{ScheduleMethod, ScheduleTask, ScheduleTaskOutput};
use crate::budget::Budget;
use crate::error::Audience;
use crate::field::BitMatrix;
use crate::schedule::{
    Heuristic, HeuristicRuns, Schedule, Settings, Start, cooling_work, least_depth, quick,
    within_depth,
};
use crate::search::runner::{Progress, Runner, TaskBudget, Threads, Watcher, Workers};
use crate::{Error, Result};

/// The name of annealing, in the list of heuristics and in a scheme.
pub(crate) const ANNEAL: &str = "anneal";
/// The name of the exact search.
const OPTIMAL: &str = "optimal";
/// The heuristic that a result names if it is the caller's own earlier schedule.
const EARLIER: &str = "earlier";

/// Without a time limit, a heuristic turns to cheaper settings when its first run takes more than a
/// multiple of this work.
const FIRST_RUN_WORK: u64 = 1000 * Budget::MILLI;
/// Without a time limit, the most work for the restarts of one heuristic.
const RESTART_WORK: u64 = 100 * Budget::MILLI;
/// Without a time limit, the most work for the exact search.
const PROOF_WORK: u64 = 20_000 * Budget::MILLI;

/// Finds a short schedule for any bit matrix of up to 512 × 512.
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

/// What a [`Scheduler`] has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scheduled {
    /// The shortest schedule.
    pub schedule: Schedule,
    /// The heuristic that made the schedule, or `earlier` if nothing beat the one that was given to
    /// [`Scheduler::earlier`].
    pub heuristic: &'static str,
    /// The settings of the heuristic, in words.
    pub settings: Option<String>,
    /// Which heuristics had to run with cheaper settings, or did not run.
    pub note: Option<String>,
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

    fn wants(&self, name: &str) -> bool {
        self.heuristic.as_ref().is_none_or(|only| only == name)
    }

    fn check(&self) -> Result<()> {
        let (rows, columns, side) =
            (self.matrix.rows(), self.matrix.columns(), BitMatrix::MAX_SIDE);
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
        } else if self.earlier.is_some() && !self.wants(ANNEAL) {
            format!("of the heuristics, only {ANNEAL} can go on from an earlier schedule")
        } else if self.once && (self.wants(ANNEAL) || self.wants(OPTIMAL)) {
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
        self.check()?;
        let &Self { matrix, depth, seed, .. } = self;
        let runner = Runner::new(workers, watch, None, self.time);
        let mut rounds = ScheduleRounds { runner, matrix, depth, seed, round: 0 };
        let settings = Heuristic::Mw.describe(Settings::new(0, 0));
        let baseline = self.scheduled(quick(matrix), Heuristic::Mw.name(), Some(settings));
        rounds.runner.progress.xors = Some(baseline.schedule.xors());
        if self.heuristic.as_deref() == Some(OPTIMAL) {
            return self.prove(&mut rounds, &baseline.schedule);
        }
        let (built, note) = self.run_heuristics(&mut rounds, &baseline.schedule)?;
        let earlier = self.earlier.clone().map(|earlier| self.scheduled(earlier, EARLIER, None));
        // A heuristic that was asked for by name keeps its own result, even if the baseline is shorter.
        let rival = self.heuristic.is_none().then(|| baseline.clone());
        let results = earlier.into_iter().chain(built).chain(rival);
        let mut best = results.min_by_key(|it| it.schedule.xors()).unwrap_or(baseline);
        if self.wants(ANNEAL) {
            rounds.runner.progress.xors = Some(best.schedule.xors());
            let schedule = anneal(&mut rounds, &best.schedule, best.heuristic == EARLIER)?;
            if (schedule.xors(), schedule.depth()) < (best.schedule.xors(), best.schedule.depth()) {
                best = self.scheduled(schedule, ANNEAL, None);
            }
        }
        rounds.runner.progress.xors = Some(best.schedule.xors());
        rounds.runner.finish();
        Ok(Scheduled { note, ..best })
    }

    /// `schedule` as a result of `heuristic`. A schedule that is too deep is made shallow first.
    fn scheduled(
        &self,
        mut schedule: Schedule,
        heuristic: &'static str,
        mut settings: Option<String>,
    ) -> Scheduled {
        if let Some(depth) = self.depth.filter(|&depth| depth < schedule.depth()) {
            schedule = within_depth(self.matrix, &schedule, depth);
            settings = Some(settings.into_iter().chain(["then made shallow".into()]).join(", "));
        }
        Scheduled { schedule, heuristic, settings, note: None }
    }

    /// Runs the exact search.
    fn prove(&self, rounds: &mut ScheduleRounds<'_>, baseline: &Schedule) -> Result<Scheduled> {
        let budget = self.time.map_or(TaskBudget::Work(PROOF_WORK), TaskBudget::Time);
        let mut outputs = rounds.run(vec![(ScheduleMethod::Prove, baseline)], budget, 1.0)?;
        let cancelled = "the exact search was cancelled before it had a proof";
        let schedule = match outputs.remove(&0) {
            Some(ScheduleTaskOutput::Made(steps)) => rounds.checked(steps)?,
            Some(ScheduleTaskOutput::Refused(library, command)) => {
                return Err(Error::advising(|reader| reader.pick(&library, &command).clone()));
            }
            _ => return Err(Error::parameters(cancelled)),
        };
        if self.depth.is_some_and(|depth| depth < schedule.depth()) {
            let why = "the exact search cannot bound the depth, and its schedule is too deep";
            return Err(Error::advising(|reader| {
                format!("{why}; leave out {}", reader.pick("`Scheduler::heuristic`", "--heuristic"))
            }));
        }
        Ok(self.scheduled(schedule, OPTIMAL, None))
    }

    /// Runs the wanted heuristics in one round. Returns the result of each that finished, and a note
    /// that names those that needed cheaper settings or did not finish.
    fn run_heuristics(
        &self,
        rounds: &mut ScheduleRounds<'_>,
        baseline: &Schedule,
    ) -> Result<(Vec<Scheduled>, Option<String>)> {
        let is_wanted = |it: &Heuristic| self.wants(it.name()) && self.earlier.is_none();
        let heuristics = Heuristic::ALL.into_iter().filter(is_wanted).collect_vec();
        let share = if self.wants(ANNEAL) { 0.04 } else { 0.98 };
        let turns = heuristics.len().div_ceil(rounds.runner.parallelism()).max(1);
        let (budget, first_run_work) = match (rounds.runner.time_left(), heuristics.len()) {
            (Some(time), _) => (TaskBudget::Time(time.mul_f64(share / turns as f64)), u64::MAX),
            (None, count) => {
                let work = RESTART_WORK.min(2 * cooling_work(baseline.xors()));
                let first = if count == 1 { 5 * FIRST_RUN_WORK } else { FIRST_RUN_WORK / 2 };
                // The first run takes its work whatever the budget, which is only for restarts.
                (TaskBudget::Work(if self.once { 0 } else { work }), first)
            }
        };
        let (threshold, level, start) = self.settings;
        let request =
            |&heuristic| HeuristicRuns { heuristic, threshold, level, start, first_run_work };
        let methods = heuristics.iter().map(|it| (ScheduleMethod::Build(request(it)), baseline));
        let mut outputs = rounds.run(methods.collect(), budget, share)?;

        let (mut results, mut cheaper, mut not_run) = (Vec::new(), Vec::new(), Vec::new());
        for (index, heuristic) in heuristics.into_iter().enumerate() {
            let (name, output) = (heuristic.name(), outputs.remove(&index));
            if let Some(ScheduleTaskOutput::Built(steps, settings, is_reduced)) = output {
                let settings = heuristic.describe(settings);
                cheaper.extend(is_reduced.then(|| (settings.clone(), name)));
                results.push(self.scheduled(rounds.checked(steps)?, name, Some(settings)));
            } else {
                not_run.push(name);
            }
        }
        let groups = cheaper.into_iter().into_group_map().into_iter().sorted();
        let cheaper =
            groups.map(|(settings, names)| format!("{} ({settings})", names.join(", "))).join("; ");
        let notes = [
            (!cheaper.is_empty()).then(|| format!("cheaper settings were used for {cheaper}")),
            (!not_run.is_empty())
                .then(|| format!("{} did not run, even with cheaper settings", not_run.join(", "))),
        ];
        let notes = notes.into_iter().flatten().join("; and ");
        let note = format!("to fit the time or the work allowed, {notes}");
        Ok((results, (!notes.is_empty()).then_some(note)))
    }
}
