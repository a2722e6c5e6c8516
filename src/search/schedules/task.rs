//! One try at a short schedule for a bit matrix.

use serde::{Deserialize, Serialize};

use crate::budget::{Budget, CancelFlag};
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{
    Blocks, Found, Heat, Request, Rules, Schedule, Settings, Steps, SymmetryGroup, improve,
    in_words, optimal, quick_with, reversed, within_depth,
};
use crate::search::runner::workers::Task;
use crate::search::schemes::task::TaskBudget;

/// How a schedule is prepared for its annealing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum InitialSchedule {
    /// It stays as it is.
    Given,
    /// One run of MW.
    Fresh,
    /// That, annealed without a bound on its depth.
    Deep,
    /// It is annealed as a schedule of words.
    Words,
    /// One for the inverse matrix is annealed, and run backwards.
    Inverse,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AnnealSettings {
    pub initial: InitialSchedule,
    pub symmetry: Option<SymmetryGroup>,
    pub heat: Heat,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ScheduleMethod {
    Build(Request),
    Anneal(AnnealSettings),
    Prove,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ScheduleTask {
    pub round: usize,
    pub index: usize,
    /// The number of columns, and a schedule that says what the matrix is.
    pub given: (usize, Steps),
    pub method: ScheduleMethod,
    pub depth: Option<usize>,
    pub allowance: TaskBudget,
    pub seed: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ScheduleTaskOutput {
    /// A heuristic that could not finish.
    NotRun,
    /// With the settings that it took, and whether they are cheaper than those asked for.
    Built(Steps, Settings, bool),
    Made(Steps),
    Refused(String),
}

impl Task for ScheduleTask {
    type Outcome = (usize, ScheduleTaskOutput);

    fn subject(&self) -> String {
        format!("a matrix of {} × {}", self.given.1.outputs.len(), self.given.0)
    }

    fn run(self, cancel: &CancelFlag) -> Result<Self::Outcome, String> {
        let Self { round, index, given: (columns, steps), method, depth, allowance, seed } = self;
        let budget = &mut allowance.budget().cancelled_by(cancel);
        let rng = &mut Rng::derived(&[seed, round as u64, index as u64]);
        let matrix = &steps.matrix(columns);
        let given = steps.check(matrix).map_err(|fault| fault.to_string())?;
        let output = match method {
            ScheduleMethod::Build(request) => match request.best(matrix, rng, budget) {
                Some(Found { schedule, settings, reduced }) => {
                    ScheduleTaskOutput::Built(schedule.unchecked(), settings, reduced)
                }
                None => ScheduleTaskOutput::NotRun,
            },
            ScheduleMethod::Anneal(AnnealSettings { initial, symmetry, heat }) => {
                let rules = Rules { symmetry: symmetry.as_ref(), depth: None, heat };
                let start = initial.start(matrix, rules, rng, budget).unwrap_or(given);
                let start = depth.map(|depth| within_depth(matrix, &start, depth)).unwrap_or(start);
                ScheduleTaskOutput::Made(
                    improve(matrix, &start, Rules { depth, ..rules }, rng, budget).unchecked(),
                )
            }
            ScheduleMethod::Prove => match optimal(matrix, budget) {
                Ok(schedule) => ScheduleTaskOutput::Made(schedule.unchecked()),
                Err(refusal) => ScheduleTaskOutput::Refused(refusal.to_string()),
            },
        };
        Ok((index, output))
    }
}

impl InitialSchedule {
    fn start(
        self,
        matrix: &BitMatrix,
        rules: Rules<'_>,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Option<Schedule> {
        let mut annealed = |matrix: &BitMatrix, share: f64, rng: &mut Rng| {
            let start = quick_with(matrix, rng, budget);
            budget.with_share(share, |part| improve(matrix, &start, rules, rng, part))
        };
        match self {
            Self::Given => None,
            Self::Fresh => Some(quick_with(matrix, rng, budget)),
            Self::Deep => Some(annealed(matrix, 0.5, rng)),
            Self::Inverse => {
                let of_inverse = annealed(&matrix.inverse()?, 0.7, rng);
                (0..4).map(|_| reversed(matrix, &of_inverse, rng)).min_by_key(Schedule::xors)
            }
            Self::Words => {
                let blocks = Blocks::of(matrix)?;
                budget.with_share(0.8, |part| in_words(matrix, &blocks, rng, part))
            }
        }
    }
}
