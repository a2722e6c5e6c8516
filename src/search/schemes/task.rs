//! One task of the search for schemes, and how a worker runs it.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::context::{ScoredScheme, TaskContext};
use super::origin::MatrixOrigin;
use super::{chain, decodings, grid, walk};
use crate::budget::CancelFlag;
use crate::cauchy::MatrixHeuristic;
use crate::field::Shape;
use crate::rng::Rng;
use crate::schedule::Heuristic;
use crate::search::runner::{Task, TaskBudget};
use crate::table::{Alpha, Decoding, Record};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SchemeTaskId {
    pub shape: Shape,
    pub phase: usize,
    /// The task's place in its phase.
    pub index: usize,
}

/// The task that a scheme descends from, by its index in the last phase before the walks. All that
/// descend from other shapes or from tables have `None`.
pub(crate) type Lineage = Option<usize>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum SchemeMethod {
    /// Runs the paper's schedule heuristics on the matrices of one matrix heuristic. With
    /// `thorough`, each may overrun the task's budget in order to finish at the paper's settings.
    Grid { heuristic: MatrixHeuristic, thorough: bool },
    /// Anneals from random matrices of the `origin`. It is the phase's `turn`-th task to do so.
    Explore { origin: MatrixOrigin, turn: usize },
    /// Anneals from the most promising of `parents`, which may be of neighbouring shapes, and from
    /// matrices near it. Later rounds anneal for longer.
    Evolve { parents: Vec<Record>, round: usize },
    /// Gives a finalist to some schedule heuristics, and improves the best of its schedules.
    Finish { finalist: Record, heuristics: Vec<Heuristic> },
    /// Schedules the decoding of some losses. `thorough` means what it does for the grid.
    Decode { winner: Record, losses: Vec<Vec<usize>>, thorough: bool },
    /// Anneals the matrix and the schedule of `parent` together. It may be of a neighbouring shape.
    Walk { parent: Record, lineage: Lineage },
}

/// The serialised forms of a task and of its output are part of the checkpoint format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SchemeTask {
    pub id: SchemeTaskId,
    pub method: SchemeMethod,
    pub budget: TaskBudget,
    pub seed: u64,
    pub alpha: Alpha,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SchemeTaskOutput {
    pub best: Option<ScoredScheme>,
    pub cells: Vec<grid::GridCell>,
    pub decodings: Vec<Decoding>,
}

impl Task for SchemeTask {
    type Id = SchemeTaskId;
    type Output = SchemeTaskOutput;

    fn id(&self) -> SchemeTaskId {
        self.id
    }

    fn subject(&self) -> String {
        self.id.shape.to_string()
    }

    fn run(self, cancel: &CancelFlag) -> Result<SchemeTaskOutput, String> {
        use SchemeMethod::*;
        let Self { id: SchemeTaskId { shape, phase, index }, method, budget, seed, alpha } = self;
        let path = [shape.k, shape.m, shape.w, phase, index].map(|part| part as u64);
        let rng = Rng::derived(&[&[seed], &path[..]].concat());
        let context = &mut TaskContext { shape, alpha, rng, budget: budget.start(cancel) };
        let mut output = SchemeTaskOutput::default();
        match method {
            Grid { heuristic, thorough } => {
                (output.best, output.cells) = grid::run(context, heuristic, thorough);
            }
            Explore { origin, turn } => output.best = chain::explore(context, origin, turn),
            Evolve { parents, round } => {
                let parents: Vec<_> = parents.into_iter().map(Record::check).try_collect()?;
                output.best = chain::evolve(context, &parents, round)
            }
            Walk { parent, .. } => output.best = walk::run(context, &parent.check()?),
            Finish { finalist, heuristics } => {
                output.best = chain::finish(context, &finalist.check()?, &heuristics);
            }
            Decode { winner, losses, thorough } => {
                output.decodings = decodings::run(context, &winner.check()?, losses, thorough);
            }
        }
        Ok(output)
    }
}
