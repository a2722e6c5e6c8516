//! What a worker holds while it runs one task, and how it picks the best of the schemes that it finds.

use serde::{Deserialize, Serialize};

use crate::budget::Budget;
use crate::field::{Matrix, Shape};
use crate::rng::Rng;
use crate::schedule::Schedule;
use crate::table::{Alpha, Record, Scheme, Score};

/// A scheme in the form that can be sent to another process, with its score.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ScoredScheme {
    pub score: Score,
    pub record: Record,
}

impl ScoredScheme {
    pub(super) fn of(scheme: &Scheme, alpha: Alpha) -> Self {
        let score = alpha.score(scheme.matrix(), scheme.xors());
        Self { score, record: scheme.record_without_decodings() }
    }
}

pub(super) struct TaskContext {
    pub shape: Shape,
    pub alpha: Alpha,
    pub rng: Rng,
    pub budget: Budget,
}

impl TaskContext {
    /// Replaces `best` with this matrix and schedule if they score better. `heuristics` names what
    /// made each of the two. Scoring the decoding is costly, so it is skipped where it cannot matter.
    pub fn keep_best(
        &mut self,
        best: &mut Option<ScoredScheme>,
        (matrix, schedule): (&Matrix, &Schedule),
        heuristics: [&str; 2],
    ) {
        let to_beat = best.as_ref().map(|best| best.score);
        if to_beat.is_some_and(|to_beat| !self.alpha.could_match(schedule.xors(), to_beat)) {
            return;
        }
        self.budget.spend(self.alpha.standing_work(self.shape));
        let score = self.alpha.score(matrix, schedule.xors());
        if to_beat.is_none_or(|to_beat| score < to_beat) {
            let record = Record::new(matrix, schedule, heuristics);
            *best = Some(ScoredScheme { score, record });
        }
    }
}
