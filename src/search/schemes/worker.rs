//! Running a task.

use super::context::TaskContext;
use super::task::{Outcome, SchemeMethod, SchemeTask, SchemeTaskId};
use super::{chain, grid};
use crate::budget::CancelFlag;
use crate::rng::Rng;
use crate::search::runner::workers::Task;

impl Task for SchemeTask {
    type Outcome = Outcome;

    fn subject(&self) -> String {
        self.id.shape.to_string()
    }

    fn run(self, cancel: &CancelFlag) -> Result<Outcome, String> {
        let Self { id, method, allowance, seed, alpha } = self;
        let SchemeTaskId { shape, phase, index } = id;
        let path = [shape.k, shape.m, shape.w, phase, index].map(|part| part as u64);
        let rng = Rng::derived(&[&[seed], &path[..]].concat());
        let budget = allowance.budget().cancelled_by(cancel);
        let mut context = TaskContext { shape, alpha, rng, budget };
        let mut outcome = Outcome { id, best: None, cells: Vec::new(), decodings: Vec::new() };
        match method {
            SchemeMethod::Grid { heuristic, thorough } => {
                (outcome.best, outcome.cells) = grid::run(&mut context, heuristic, thorough);
            }
            SchemeMethod::Explore { origin, turn } => {
                outcome.best = chain::explore(&mut context, origin, turn)
            }
            SchemeMethod::Evolve { parent, round } => {
                outcome.best = chain::evolve(&mut context, &parent.check()?, round);
            }
            SchemeMethod::Finish { finalist, heuristics } => {
                outcome.best = chain::finish(&mut context, &finalist.check()?, &heuristics);
            }
            SchemeMethod::Decode { winner, losses } => {
                outcome.decodings = chain::decodings(&mut context, &winner.check()?, losses);
            }
        }
        Ok(outcome)
    }
}
