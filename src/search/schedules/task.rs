//! One task of the search for a schedule: a heuristic, an anneal or the exact search.

use serde::{Deserialize, Serialize};

use crate::budget::{Budget, CancelFlag};
use crate::error::Audience;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{
    AnnealOptions, BlockMatrix, Heat, HeuristicRuns, Schedule, Settings, Steps, SymmetryGroup,
    flattened, greedy, greedy_transposed, improve, in_words, optimal, reversed,
};
use crate::search::runner::{Task, TaskBudget};

/// The schedule that an anneal starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Initial {
    /// The schedule that comes with the task.
    Given,
    /// The schedule of one run of MW.
    Greedy,
    /// The schedule of one run of MW on the transposed matrix, transposed back.
    Transposed,
    /// The schedule of one run of MW, annealed first with no bound on its depth.
    Deep,
    /// A schedule of whole words, annealed first in that form.
    Words,
    /// A schedule for the inverse matrix, annealed and then run backwards.
    Inverse,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AnnealSettings {
    pub initial: Initial,
    /// A symmetry of the matrix that the schedule is to keep.
    pub symmetry: Option<SymmetryGroup>,
    pub heat: Heat,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ScheduleMethod {
    /// Builds a schedule with one heuristic, restarted until the budget is spent.
    Build(HeuristicRuns),
    Anneal(AnnealSettings),
    /// Makes the given schedule shallower at the same length.
    Flatten,
    /// Runs the exact search.
    Prove,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ScheduleTask {
    pub round: usize,
    /// The task's place in its round.
    pub index: usize,
    pub columns: usize,
    /// A schedule for the matrix. The worker computes the matrix from it.
    pub given: Steps,
    pub method: ScheduleMethod,
    pub depth: Option<usize>,
    pub budget: TaskBudget,
    pub seed: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ScheduleTaskOutput {
    /// The heuristic could not finish within the budget.
    NotRun,
    /// A heuristic's schedule, its settings, and whether those are cheaper than the ones asked for.
    Built(Steps, Settings, bool),
    /// The schedule of an anneal or of the exact search.
    Made(Steps),
    /// Why the exact search has no proof, in the words of the library and of the command. Only the
    /// command runs on several processes, so the library's wording is never sent.
    Refused(#[serde(skip)] String, String),
}

impl Task for ScheduleTask {
    type Id = usize;
    type Output = ScheduleTaskOutput;

    fn id(&self) -> usize {
        self.index
    }

    fn subject(&self) -> String {
        format!("a matrix of {} × {}", self.given.outputs.len(), self.columns)
    }

    fn run(self, cancel: &CancelFlag) -> Result<Self::Output, String> {
        use ScheduleTaskOutput::*;
        let Self { round, index, columns, given, method, depth, budget, seed } = self;
        let budget = &mut budget.start(cancel);
        let rng = &mut Rng::derived(&[seed, round as u64, index as u64]);
        let matrix = &given.matrix(columns);
        let given = given.check(matrix).map_err(|fault| fault.to_string())?;
        Ok(match method {
            ScheduleMethod::Build(request) => match request.best(matrix, rng, budget) {
                Some(found) => Built(found.schedule.unchecked(), found.settings, found.reduced),
                None => NotRun,
            },
            ScheduleMethod::Anneal(AnnealSettings { initial, symmetry, heat }) => {
                let options = AnnealOptions { symmetry: symmetry.as_ref(), depth: None, heat };
                let mut start = initial.build(matrix, options, depth, rng, budget).unwrap_or(given);
                if depth.is_some() && matches!(initial, Initial::Inverse | Initial::Words) {
                    // These starts gain much from a short anneal, which a bound would hinder.
                    start =
                        budget.with_share(0.3, |part| improve(matrix, &start, options, rng, part));
                }
                Made(
                    improve(matrix, &start, AnnealOptions { depth, ..options }, rng, budget)
                        .unchecked(),
                )
            }
            ScheduleMethod::Flatten => Made(flattened(matrix, &given, rng, budget).unchecked()),
            ScheduleMethod::Prove => match optimal(matrix, budget) {
                Ok(schedule) => Made(schedule.unchecked()),
                Err(error) => Refused(error.to_string(), error.message(Audience::Command)),
            },
        })
    }
}

impl Initial {
    /// Builds the initial schedule, which need not be within `depth`. `None` means that the anneal starts from the given one.
    fn build(
        self,
        matrix: &BitMatrix,
        options: AnnealOptions<'_>,
        depth: Option<usize>,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Option<Schedule> {
        let work = (budget.left() / 2).max(Budget::MILLI);
        let mut annealed = |matrix: &BitMatrix, share: f64, rng: &mut Rng| {
            let start = greedy(matrix, work, rng, budget);
            budget.with_share(share, |part| improve(matrix, &start, options, rng, part))
        };
        match self {
            Self::Given => None,
            Self::Greedy => Some(greedy(matrix, work, rng, budget)),
            Self::Transposed => Some(greedy_transposed(matrix, work, rng, budget)),
            Self::Deep => Some(annealed(matrix, 0.5, rng)),
            Self::Inverse => {
                let of_inverse =
                    annealed(&matrix.inverse()?, if depth.is_some() { 0.4 } else { 0.7 }, rng);
                let tries = (0..4).take_while(|&nth| nth == 0 || !budget.is_over());
                tries.map(|_| reversed(matrix, &of_inverse, rng, budget)).min_by_key(Schedule::xors)
            }
            Self::Words => {
                let blocks = BlockMatrix::of(matrix)?;
                budget.with_share(0.8, |part| in_words(matrix, &blocks, rng, part))
            }
        }
    }
}
