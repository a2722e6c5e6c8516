//! Running a task.

use super::context::Workspace;
use super::task::{Assignment, Outcome, Task, TaskId};
use super::{chain, grid};
use crate::budget::Stop;
use crate::rng::Rng;
use crate::search::runner::workers::Work;

impl Work for Task {
    type Outcome = Outcome;

    fn subject(&self) -> String {
        self.id.shape.to_string()
    }

    fn run(self, stop: &Stop) -> Result<Outcome, String> {
        let Self { id, assignment, allowance, seed, alpha } = self;
        let TaskId { shape, stage, index } = id;
        let path = [shape.k, shape.m, shape.w, stage, index].map(|part| part as u64);
        let rng = Rng::derived(&[&[seed], &path[..]].concat());
        let budget = allowance.budget().until(stop);
        let mut workspace = Workspace { shape, alpha, rng, budget };
        let mut outcome = Outcome { id, best: None, cells: Vec::new(), decodings: Vec::new() };
        match assignment {
            Assignment::Grid { heuristic, thorough } => {
                (outcome.best, outcome.cells) = grid::run(&mut workspace, heuristic, thorough);
            }
            Assignment::Explore { origin, turn } => {
                outcome.best = chain::explore(&mut workspace, origin, turn)
            }
            Assignment::Evolve { parent, round } => {
                outcome.best = chain::evolve(&mut workspace, &parent.check()?, round);
            }
            Assignment::Finish { finalist, heuristics } => {
                outcome.best = chain::finish(&mut workspace, &finalist.check()?, &heuristics);
            }
            Assignment::Decode { winner, losses } => {
                outcome.decodings = chain::decodings(&mut workspace, &winner.check()?, losses);
            }
        }
        Ok(outcome)
    }
}
