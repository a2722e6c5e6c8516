//! A worker's state while it runs one task.

use super::task::ScoredScheme;
use crate::budget::Budget;
use crate::field::{Matrix, Shape};
use crate::rng::Rng;
use crate::schedule::Schedule;
use crate::table::{Alpha, Record};

/// What an assignment works with.
pub(super) struct TaskContext {
    pub shape: Shape,
    pub alpha: Alpha,
    pub rng: Rng,
    pub budget: Budget,
}

impl TaskContext {
    /// Makes a code the `best` if it ranks before it.
    pub fn consider(
        &mut self,
        best: &mut Option<ScoredScheme>,
        (matrix, schedule): (&Matrix, &Schedule),
        heuristics: [&str; 2],
    ) {
        if best.as_ref().is_some_and(|best| !self.alpha.could_match(schedule.xors(), best.standing))
        {
            return;
        }
        self.budget.spend(self.alpha.standing_work(self.shape));
        let standing = self.alpha.standing(matrix, schedule.xors());
        if best.as_ref().is_none_or(|best| standing < best.standing) {
            *best =
                Some(ScoredScheme { standing, record: Record::new(matrix, schedule, heuristics) });
        }
    }
}
