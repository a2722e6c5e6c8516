//! A piece of work, and what comes of it. Both can be sent to another process.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::origin::MatrixOrigin;
use crate::budget::Budget;
use crate::cauchy::MatrixHeuristic;
use crate::field::Shape;
use crate::schedule::Heuristic;
use crate::table::{Alpha, Decoding, Record, Standing};

/// The name of local improvement, among the schedule heuristics.
pub(crate) const ANNEAL: &str = "anneal";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SchemeTaskId {
    pub shape: Shape,
    pub phase: usize,
    pub index: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum TaskBudget {
    Work(u64),
    Time(Duration),
}

impl TaskBudget {
    /// A longer time is cut to this, so that its nanoseconds can be counted.
    pub const LONGEST: Duration = Duration::from_secs(1_000_000_000);

    pub fn budget(self) -> Budget {
        match self {
            Self::Work(work) => Budget::work(work),
            Self::Time(time) => Budget::time(time),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum SchemeMethod {
    /// Runs the paper's schedule heuristics on the matrices of one matrix heuristic. With
    /// `thorough`, each gets to finish at the paper's settings even if that overruns the allowance.
    Grid { heuristic: MatrixHeuristic, thorough: bool },
    /// Anneals from random matrices of the `origin`. It is the stage's `turn`-th task to do so.
    Explore { origin: MatrixOrigin, turn: usize },
    /// Anneals from `parent` and from matrices near it. Later rounds anneal for longer.
    Evolve { parent: Record, round: usize },
    /// Gives a finalist to some schedule heuristics, and improves the best of its schedules.
    Finish { finalist: Record, heuristics: Vec<Heuristic> },
    /// Schedules the decoding of some losses.
    Decode { winner: Record, losses: Vec<Vec<usize>> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SchemeTask {
    pub id: SchemeTaskId,
    pub method: SchemeMethod,
    pub allowance: TaskBudget,
    pub seed: u64,
    pub alpha: Alpha,
}

/// One of the 4 × 8 results of the paper's grid. A heuristic that could not finish has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub matrix_heuristic: MatrixHeuristic,
    pub schedule_heuristic: Heuristic,
    pub ones: usize,
    pub xors: usize,
    /// Whether the heuristic had to run with cheaper settings.
    pub reduced: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ScoredScheme {
    pub standing: Standing,
    pub record: Record,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub id: SchemeTaskId,
    pub best: Option<ScoredScheme>,
    pub cells: Vec<Cell>,
    pub decodings: Vec<Decoding>,
}
