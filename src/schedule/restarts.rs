//! Runs a heuristic many times, with its ties broken anew each time, at settings that the budget
//! can afford.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::builder::lower_bound;
use super::heuristics::{Heuristic, Settings, Start, quick_with};
use super::steps::Schedule;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;

/// A heuristic, and those of its settings that the user has fixed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct HeuristicRuns {
    pub heuristic: Heuristic,
    pub threshold: Option<usize>,
    pub level: Option<usize>,
    pub start: Option<Start>,
    /// The work after which a first run is given up for one with cheaper settings.
    pub first_run_work: u64,
}

/// The best schedule of a [`HeuristicRuns`], and the settings that made it.
#[derive(Clone, Debug)]
pub(crate) struct BestRun {
    pub schedule: Schedule,
    pub settings: Settings,
    /// Whether the matrix was too large for the settings that were asked for, so that cheaper ones
    /// ran.
    pub reduced: bool,
}

impl HeuristicRuns {
    pub fn new(heuristic: Heuristic, first_run_work: u64) -> Self {
        Self { heuristic, threshold: None, level: None, start: None, first_run_work }
    }

    /// The shortest schedule of the runs that fit `budget`. `None` if even a run at the cheapest
    /// settings takes more work than `first_run_work`.
    pub fn best(&self, matrix: &BitMatrix, rng: &mut Rng, budget: &mut Budget) -> Option<BestRun> {
        let mut to_try = self.settings_to_try();
        let before = budget.spent();
        let (schedule, settings) = self.first_run(matrix, to_try[0], rng, budget)?;
        let reduced = settings != to_try[0];
        if reduced {
            to_try = vec![settings];
        }
        let mut best = BestRun { schedule, settings, reduced };
        // Each of the settings gets an equal part of the work, so the cheap ones run more often.
        let mut spent: Vec<u64> = vec![0; to_try.len()];
        spent[0] = budget.spent() - before;
        let least = lower_bound(matrix);
        while !budget.is_over() && best.schedule.xors() > least {
            let index = spent.iter().position_min().unwrap_or_default();
            let before = budget.spent();
            let run = |part: &mut Budget| self.heuristic.run(matrix, to_try[index], rng, part);
            let schedule = budget.with_share(1.0, run);
            spent[index] += budget.spent() - before;
            if let Some(schedule) = schedule.filter(|new| new.xors() < best.schedule.xors()) {
                best = BestRun { schedule, settings: to_try[index], ..best };
            }
        }
        Some(best)
    }

    /// The heuristic's default settings, overridden by those that the user has fixed. Plain CSHR
    /// takes no settings, and an exhaustive heuristic takes no threshold.
    fn settings_to_try(&self) -> Vec<Settings> {
        let mut to_try = self.heuristic.default_settings();
        for settings in to_try.iter_mut().filter(|_| self.heuristic != Heuristic::Cshr) {
            settings.level = self.level.unwrap_or(settings.level);
            settings.start = self.start.unwrap_or(settings.start);
            if !settings.exhaustive {
                settings.threshold = self.threshold.unwrap_or(settings.threshold);
            }
        }
        to_try
    }

    /// Tries `settings`, and then ever cheaper ones, until a run ends within `first_run_work`.
    fn first_run(
        &self,
        matrix: &BitMatrix,
        settings: Settings,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Option<(Schedule, Settings)> {
        let mut ever_cheaper =
            std::iter::successors(Some(settings), |&last| self.heuristic.cheaper(last));
        ever_cheaper.find_map(|settings| {
            let run = |part: &mut Budget| self.heuristic.run(matrix, settings, rng, part);
            // If the budget is a time, leave some of it for the cheaper settings.
            let schedule = budget.with_share(0.6, |part| part.with_work(self.first_run_work, run));
            Some((schedule?, settings))
        })
    }
}

/// A decent schedule at the least cost, the same each time: one run of MW at level 0.
pub(crate) fn quick(matrix: &BitMatrix) -> Schedule {
    quick_with(matrix, &mut Rng::new(0), &mut Budget::unlimited())
}
