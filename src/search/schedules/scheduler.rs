//! The search for a schedule, as callers see it.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::anneal as contest;
use super::rounds::ScheduleRounds;
use super::task::{ScheduleMethod, ScheduleTask, ScheduleTaskOutput};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::schedule::{
    Heuristic, Request, Schedule, Settings, Start, cycle_work, least_depth, quick, within_depth,
};
use crate::search::runner::progress::{Progress, Watcher};
use crate::search::runner::threads::Threads;
use crate::search::runner::workers::Workers;
use crate::search::schemes::task::{ANNEAL, TaskBudget};
use crate::{Error, Result};

const OPTIMAL: &str = "optimal";
/// What a schedule that came from the caller is put down to.
const EARLIER: &str = "earlier";

/// Without a clock, the most work for a heuristic's first run, for its restarts and for a proof.
const PATIENCE: u64 = 1000 * Budget::MILLI;
const RESTARTS: u64 = 100 * Budget::MILLI;
const PROOF: u64 = 20_000 * Budget::MILLI;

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
    /// The heuristics' threshold, level and start, where they are fixed.
    pub(crate) settings: (Option<usize>, Option<usize>, Option<Start>),
}

/// What a [`Scheduler`] has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scheduled {
    /// The shortest schedule.
    pub schedule: Schedule,
    /// The heuristic that made it, or `earlier` if nothing beat the one to go on from.
    pub heuristic: &'static str,
    /// That heuristic's settings, in words.
    pub settings: Option<String>,
    /// Which heuristics had to run with cheaper settings, or did not run.
    pub note: Option<String>,
}

pub(crate) fn heuristic_names() -> impl Iterator<Item = &'static str> {
    Heuristic::ALL.map(Heuristic::name).into_iter().chain([ANNEAL, OPTIMAL])
}

impl<'a> Scheduler<'a> {
    /// By default it runs every heuristic and then anneals, for a few seconds at most.
    pub fn new(matrix: &'a BitMatrix) -> Self {
        let (heuristic, depth, earlier, time, threads, settings) = Default::default();
        Self { matrix, heuristic, depth, earlier, time, seed: 0, threads, settings }
    }

    /// Runs only this heuristic, by its name in `caco schedule`.
    pub fn heuristic(self, name: &str) -> Self {
        Self { heuristic: Some(name.into()), ..self }
    }

    /// No output may be more than this many XORs deep.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Anneals on from an earlier schedule. If that is within the depth, the result is no longer.
    pub fn earlier(self, schedule: Schedule) -> Self {
        Self { earlier: Some(schedule), ..self }
    }

    /// Searches for this long. Without it, the seed fixes one release's result on any number of threads.
    pub fn time(self, time: Duration) -> Self {
        Self { time: Some(time.min(TaskBudget::LONGEST)), ..self }
    }

    /// The seed for all random choices; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// By default there is one thread for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Searches.
    ///
    /// # Errors
    /// If the matrix is empty or too large, no schedule is as shallow as the depth, the heuristic is
    /// unknown, or the earlier schedule is for another matrix. Also if `optimal` has no proof.
    pub fn run(&self) -> Result<Scheduled> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`run`](Self::run), but tells `watch` the progress. When that breaks, it returns the best
    /// so far.
    pub fn run_with(
        &self,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Scheduled> {
        self.run_on(&mut Threads::new(self.threads)?, &mut watch)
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
        } else {
            return Ok(());
        };
        Err(Error::parameters(reason))
    }

    pub(crate) fn run_on(
        &self,
        workers: &mut dyn Workers<ScheduleTask>,
        watch: Watcher<'_>,
    ) -> Result<Scheduled> {
        self.check()?;
        let &Self { matrix, depth, seed, .. } = self;
        let (clock, progress) = (self.time.map(|time| (Instant::now(), time)), Progress::default());
        let portfolio = &mut ScheduleRounds {
            matrix,
            depth,
            seed,
            clock,
            workers,
            watch,
            progress,
            rounds: 0,
            is_cancelled: false,
        };
        let plain = self.made(
            quick(matrix),
            Heuristic::Mw.name(),
            Some(Heuristic::Mw.describe(Settings::new(0, 0))),
        );
        portfolio.progress.xors = Some(plain.schedule.xors());
        if self.heuristic.as_deref() == Some(OPTIMAL) {
            return self.prove(portfolio, &plain.schedule);
        }
        let (mut results, note) = self.build(portfolio, &plain.schedule)?;
        results.splice(..0, self.earlier.clone().map(|earlier| self.made(earlier, EARLIER, None)));
        // A heuristic that was asked for by name keeps its own result, if it has one.
        let rivals = (results.is_empty() || self.heuristic.is_none()).then(|| plain.clone());
        let mut best =
            results.into_iter().chain(rivals).min_by_key(|it| it.schedule.xors()).unwrap_or(plain);
        if self.wants(ANNEAL) {
            portfolio.progress.xors = Some(best.schedule.xors());
            let schedule = contest::anneal(portfolio, &best.schedule, best.heuristic == EARLIER)?;
            if (schedule.xors(), schedule.depth()) < (best.schedule.xors(), best.schedule.depth()) {
                best = self.made(schedule, ANNEAL, None);
            }
        }
        let _ = (portfolio.watch)(&Progress {
            done: 1.0,
            xors: Some(best.schedule.xors()),
            ..progress
        });
        Ok(Scheduled { note, ..best })
    }

    /// `schedule`, or what is left of it within the depth.
    fn made(
        &self,
        schedule: Schedule,
        heuristic: &'static str,
        settings: Option<String>,
    ) -> Scheduled {
        let Some(depth) = self.depth.filter(|&depth| depth < schedule.depth()) else {
            return Scheduled { schedule, heuristic, settings, note: None };
        };
        let settings = Some(settings.into_iter().chain(["then made shallow".into()]).join(", "));
        Scheduled {
            schedule: within_depth(self.matrix, &schedule, depth),
            heuristic,
            settings,
            note: None,
        }
    }

    fn prove(&self, portfolio: &mut ScheduleRounds<'_>, plain: &Schedule) -> Result<Scheduled> {
        let allowance = self.time.map_or(TaskBudget::Work(PROOF), TaskBudget::Time);
        let schedule = match portfolio
            .run(vec![(ScheduleMethod::Prove, plain)], allowance, 1.0)?
            .pop()
            .flatten()
        {
            Some(ScheduleTaskOutput::Made(steps)) => portfolio.checked(steps)?,
            Some(ScheduleTaskOutput::Refused(why)) => return Err(Error::parameters(why)),
            _ => {
                return Err(Error::parameters(
                    "the exact search was cancelled before it had a proof",
                ));
            }
        };
        if self.depth.is_some_and(|depth| depth < schedule.depth()) {
            let why = "the exact search cannot bound the depth, and its schedule is too deep; leave out --heuristic";
            return Err(Error::parameters(why));
        }
        Ok(self.made(schedule, OPTIMAL, None))
    }

    /// What each heuristic that finishes makes, and a note on those that fell short.
    fn build(
        &self,
        portfolio: &mut ScheduleRounds<'_>,
        plain: &Schedule,
    ) -> Result<(Vec<Scheduled>, Option<String>)> {
        let heuristics = Heuristic::ALL
            .into_iter()
            .filter(|it| self.wants(it.name()) && self.earlier.is_none())
            .collect_vec();
        let share = if self.wants(ANNEAL) { 0.04 } else { 0.98 };
        let turns = heuristics.len().div_ceil(portfolio.lanes()).max(1);
        let (allowance, patience) = match (portfolio.time_left(), heuristics.len()) {
            (Some(time), _) => (TaskBudget::Time(time.mul_f64(share / turns as f64)), u64::MAX),
            (None, count) => {
                let work = RESTARTS.min(2 * cycle_work(plain.xors()));
                (TaskBudget::Work(work), if count == 1 { 5 * PATIENCE } else { PATIENCE / 2 })
            }
        };
        let (threshold, level, start) = self.settings;
        let trial = |&heuristic: &Heuristic| {
            (ScheduleMethod::Build(Request { heuristic, threshold, level, start, patience }), plain)
        };
        let outputs = portfolio.run(heuristics.iter().map(trial).collect(), allowance, share)?;

        let (mut results, mut cheaper, mut not_run) = (Vec::new(), Vec::new(), Vec::new());
        for (heuristic, output) in heuristics.into_iter().zip(outputs) {
            if let Some(ScheduleTaskOutput::Built(steps, settings, is_reduced)) = output {
                let settings = heuristic.describe(settings);
                cheaper.extend(is_reduced.then(|| (settings.clone(), heuristic.name())));
                results.push(self.made(
                    portfolio.checked(steps)?,
                    heuristic.name(),
                    Some(settings),
                ));
            } else {
                not_run.push(heuristic.name());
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
        Ok((
            results,
            (!notes.is_empty()).then(|| format!("to fit the time or the work allowed, {notes}")),
        ))
    }
}
