//! Makes a schedule shallower without making it longer.

use super::bounded::{BoundedWalk, Record, Sweep};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::derived::least_depth;
use crate::schedule::steps::Schedule;

/// Walks among the circuits that are no longer than `start`, always pressing for less depth.
pub(crate) fn flattened(
    matrix: &BitMatrix,
    start: &Schedule,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let (mut walk, least) = (BoundedWalk::<false>::new(start, None), least_depth(matrix));
    let mut best = Schedule::verified(walk.current.clone(), matrix);
    while best.depth() > least && walk.can_sweep(budget) {
        let mut record = Record { depth: best.depth() - 1, below: best.xors() + 1, steps: None };
        let sweep = Sweep { bound: record.depth, uphill: [(0, 0); 2], urgency: 0.0 };
        walk.sweep(&sweep, &mut record, rng, budget);
        if walk.current.steps.len() < best.xors() && walk.depth <= best.depth() {
            record.steps = Some(walk.current.clone());
        }
        best = record.steps.map_or(best, |steps| Schedule::verified(steps, matrix));
    }
    best
}
