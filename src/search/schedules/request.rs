//! The search on one matrix, taken as a whole: a greedy schedule, the heuristics, and annealing.

use itertools::Itertools;

use super::anneal::{anneal, flatten};
use super::found::{ANNEAL, EARLIER, OPTIMAL, STRIPS, Scheduled};
use super::rounds::ScheduleRounds;
use super::task::{ScheduleMethod, ScheduleTaskOutput};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{
    Heuristic, HeuristicRuns, Schedule, Settings, Start, cooling_work, greedy, greedy_transposed,
    quick_work, rebalanced, within_depth,
};
use crate::search::runner::TaskBudget;
use crate::{Error, Result};

/// Without a time limit, a heuristic turns to cheaper settings when its first run takes more than a
/// multiple of this work.
const FIRST_RUN_WORK: u64 = 1000 * Budget::MILLI;
/// Without a time limit, the most work for the restarts of one heuristic.
const RESTART_WORK: u64 = 100 * Budget::MILLI;
/// Without a time limit, the most work for the exact search.
const PROOF_WORK: u64 = 20_000 * Budget::MILLI;
/// Without a time limit, the most work for the first greedy schedule.
const GREEDY_WORK: u64 = 2000 * Budget::MILLI;

/// What the caller has asked for.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub matrix: &'a BitMatrix,
    pub heuristic: Option<&'a str>,
    pub depth: Option<usize>,
    pub earlier: Option<&'a Schedule>,
    /// A short schedule that is too deep, for annealing to bring within the depth.
    pub deeper: Option<&'a Schedule>,
    pub seed: u64,
    /// The threshold, level and start that are fixed for the heuristics.
    pub settings: (Option<usize>, Option<usize>, Option<Start>),
    /// Whether a heuristic runs once, with no restarts.
    pub once: bool,
}

impl Request<'_> {
    pub fn wants(&self, name: &str) -> bool {
        self.heuristic.is_none_or(|only| only == name)
    }

    pub fn search(&self, rounds: &mut ScheduleRounds<'_, '_>) -> Result<Scheduled> {
        let baseline = self.baseline(rounds);
        rounds.report(baseline.schedule.xors());
        if self.heuristic == Some(OPTIMAL) {
            return self.prove(rounds, &baseline.schedule);
        }
        let earlier = self.earlier.map(|earlier| self.scheduled(earlier.clone(), EARLIER, None));
        // An earlier schedule that beats the baseline has had a search already. Plain equations have not.
        let (built, note) = match self.earlier.filter(|it| it.xors() < baseline.schedule.xors()) {
            Some(_) => Default::default(),
            None => self.run_heuristics(rounds, &baseline.schedule)?,
        };
        // A heuristic that was asked for by name keeps its own result, even if the baseline is shorter.
        let rival = self.heuristic.is_none().then(|| baseline.clone());
        let results = earlier.into_iter().chain(built).chain(rival);
        let mut best = results.min_by_key(|it| it.schedule.xors()).unwrap_or(baseline);
        if self.wants(ANNEAL) {
            rounds.report(best.schedule.xors());
            let is_deep = |it: &&Schedule| self.depth.is_some_and(|depth| it.depth() > depth);
            let deeper = self.deeper.or(self.earlier).filter(is_deep);
            let schedule = anneal(rounds, &best.schedule, deeper, best.heuristic == EARLIER)?;
            let annealed = self.scheduled(flatten(rounds, &schedule)?, ANNEAL, None);
            best = std::cmp::min_by_key(best, annealed, Scheduled::cost);
        }
        Ok(Scheduled { note, ..best })
    }

    /// A greedy schedule, which takes a small part of the allowance. It is the result if nothing else
    /// finishes.
    fn baseline(&self, rounds: &ScheduleRounds<'_, '_>) -> Scheduled {
        let (matrix, allowance) = (self.matrix, &rounds.allowance);
        let work =
            allowance.time_left().map_or(allowance.of(GREEDY_WORK), |it| it.as_nanos() as u64 / 4);
        let work = work.clamp(Budget::MILLI, 10 * GREEDY_WORK);
        let is_whole = quick_work(matrix.ones()) <= work;
        // A wide matrix gains by its transpose, but a named heuristic is compared with plain MW.
        let is_transposed = matrix.columns() > matrix.rows() && (self.wants(ANNEAL) || !is_whole);
        let build = if is_transposed { greedy_transposed } else { greedy };
        let mut schedule = build(matrix, work, &mut Rng::new(0), &mut Budget::unlimited());
        if self.wants(ANNEAL) || !is_whole {
            schedule = rebalanced(matrix, &schedule);
        }
        let settings = is_whole.then(|| Heuristic::Mw.describe(Settings::new(0, 0)));
        let settings =
            settings.into_iter().chain(is_transposed.then(|| "on the transpose".into())).join(", ");
        let name = if is_whole { Heuristic::Mw.name() } else { STRIPS };
        self.scheduled(schedule, name, Some(settings).filter(|it| !it.is_empty()))
    }

    /// `schedule` as a result of `heuristic`. A schedule that is too deep is made shallow first.
    pub fn scheduled(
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
    fn prove(&self, rounds: &mut ScheduleRounds<'_, '_>, baseline: &Schedule) -> Result<Scheduled> {
        let budget =
            rounds.allowance.time_left().map_or(TaskBudget::Work(PROOF_WORK), TaskBudget::Time);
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
                format!(
                    "{why}; leave out {}",
                    reader.pick("the setting `heuristic`", "--heuristic")
                )
            }));
        }
        Ok(self.scheduled(schedule, OPTIMAL, None))
    }

    /// Runs the wanted heuristics in one round. Returns the result of each that finished, and a note
    /// that names those that needed cheaper settings or did not finish.
    fn run_heuristics(
        &self,
        rounds: &mut ScheduleRounds<'_, '_>,
        baseline: &Schedule,
    ) -> Result<(Vec<Scheduled>, Option<String>)> {
        // On a matrix beyond the size of a code, the others cost far more than they gain over MW.
        let oversize =
            self.matrix.rows().max(self.matrix.columns()).div_ceil(BitMatrix::MAX_SIDE) as u64;
        let is_wanted = |&it: &Heuristic| match self.heuristic {
            Some(name) => name == it.name(),
            None => oversize == 1,
        };
        let heuristics = Heuristic::ALL.into_iter().filter(is_wanted).collect_vec();
        let share = if self.wants(ANNEAL) { 0.04 } else { 0.98 };
        let turns = heuristics.len().div_ceil(rounds.runner.parallelism()).max(1);
        let (budget, first_run_work) = match (rounds.allowance.time_left(), heuristics.len()) {
            (Some(time), _) => (TaskBudget::Time(time.mul_f64(share / turns as f64)), u64::MAX),
            (None, count) => {
                let work = rounds.allowance.of(RESTART_WORK).min(2 * cooling_work(baseline.xors()));
                let first = if count == 1 {
                    5 * FIRST_RUN_WORK
                } else {
                    rounds.allowance.of(FIRST_RUN_WORK / 2)
                };
                // The first run takes its work whatever the budget, which is only for restarts. A
                // unit of that work takes longer on longer rows.
                (TaskBudget::Work(if self.once { 0 } else { work }), first / oversize)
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
