//! Rewires a schedule under a bound on its depth, as it is and as its transpose in turn.

use super::circuit::{Bounds, Circuit};
use super::loads::MAX_LOADED_DEPTH;
use super::moves::{self, Uphill};
use super::symmetry::SymmetryGroup;
use crate::budget::Budget;
use crate::rng::Rng;
use crate::schedule::derived::rebalanced_steps;
use crate::schedule::steps::{Schedule, Steps};

/// The batches of moves in a sweep of the schedule and in one of its transpose: without a symmetry, and
/// with one. The transpose gets more, because its loads forbid only the moves that they must.
const BATCHES: [[usize; 2]; 2] = [[3, 25], [1, 8]];
/// Saving a circuit takes a pass over it. With this many gates, it is saved only at the end of a batch.
const LARGE_CIRCUIT: usize = 2000;

/// Keeps the shortest steps that it is offered, of those that are within `depth`.
pub(super) struct Record {
    pub depth: usize,
    /// Only steps with fewer XORs than this are kept.
    pub below: usize,
    pub steps: Option<Steps>,
}

impl Record {
    fn offer(&mut self, steps: &Steps, columns: usize, budget: &mut Budget) {
        let (steps, depth) = rebalanced_steps(steps, columns);
        budget.spend(100 * steps.steps.len());
        if steps.steps.len() < self.below && depth <= self.depth {
            (self.below, self.steps) = (steps.steps.len(), Some(steps));
        }
    }
}

/// What the moves of one sweep may do.
pub(super) struct Sweep {
    /// No path gets deeper than this, and one that is deeper may only get shallower.
    pub bound: usize,
    pub uphill: Uphill,
    /// The share of the moves that may add a gate to make a path shallower, while one is too deep.
    pub urgency: f64,
}

pub(super) struct BoundedWalk<'a, const SYMMETRIC: bool> {
    pub current: Steps,
    /// The depth of `current`.
    pub depth: usize,
    bounds: Bounds<'a>,
}

/// The moves in one batch on `circuit`.
fn batch<const SYMMETRIC: bool>(circuit: &Circuit<SYMMETRIC>) -> usize {
    4 * circuit.gates().len().div_ceil(circuit.order) + 64
}

impl<'a, const SYMMETRIC: bool> BoundedWalk<'a, SYMMETRIC> {
    pub fn new(start: &Schedule, symmetry: Option<&'a SymmetryGroup>) -> Self {
        let (plain, symmetry) = (Bounds::of(start, true), symmetry.map(|group| (group, 0)));
        let bounds = Bounds { symmetry, finds_splits: SYMMETRIC || plain.finds_splits, ..plain };
        let (current, depth) = rebalanced_steps(&start.unchecked(), bounds.inputs);
        Self { current, depth, bounds }
    }

    /// Whether `budget` has more left than building a circuit takes, and the depths fit in one.
    pub fn can_sweep(&self, budget: &Budget) -> bool {
        budget.left() >= self.bounds.work(self.current.steps.len())
            && self.depth < usize::from(u16::MAX / 2)
    }

    pub fn sweep(
        &mut self,
        sweep: &Sweep,
        record: &mut Record,
        rng: &mut Rng,
        budget: &mut Budget,
    ) {
        let [forward, transposed] = BATCHES[usize::from(SYMMETRIC)];
        let has_loads = self.depth.max(sweep.bound) <= MAX_LOADED_DEPTH;
        let forward = if has_loads { forward } else { transposed };
        let steps = self.sweep_forward(forward, sweep, record, rng, budget);
        self.go_to(&steps, budget);
        if has_loads && self.can_sweep(budget) {
            let steps = self.sweep_transposed(transposed, sweep, record, rng, budget);
            self.go_to(&steps, budget);
        }
    }

    fn go_to(&mut self, steps: &Steps, budget: &mut Budget) {
        (self.current, self.depth) = rebalanced_steps(steps, self.bounds.inputs);
        budget.spend(2000 + 100 * steps.steps.len());
    }

    fn sweep_forward(
        &self,
        batches: usize,
        sweep: &Sweep,
        record: &mut Record,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Steps {
        let mut circuit = Circuit::<SYMMETRIC>::new(&self.current, self.bounds);
        let is_large = circuit.gates().len() >= LARGE_CIRCUIT;
        for _ in 0..batches {
            let is_within =
                circuit.redraw_depths(sweep.bound, rng).max(sweep.bound) <= record.depth;
            for left in (0..batch(&circuit)).rev() {
                moves::step(&mut circuit, &sweep.uphill, rng);
                if is_within && circuit.gates().len() < record.below && (!is_large || left == 0) {
                    record.offer(&circuit.to_steps(), self.bounds.inputs, budget);
                }
            }
            budget.spend(std::mem::take(&mut circuit.work));
            if budget.is_over() {
                break;
            }
        }
        circuit.to_steps()
    }

    fn sweep_transposed(
        &self,
        batches: usize,
        sweep: &Sweep,
        record: &mut Record,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Steps {
        let (columns, rows) = (self.bounds.inputs, self.current.outputs.len());
        let transposed = self.current.transposed(columns);
        let symmetry = self.bounds.symmetry.map(|(group, _)| (group, columns));
        let bounds = Bounds { inputs: rows, symmetry, is_levelled: false, ..self.bounds };
        let mut circuit = Circuit::<SYMMETRIC>::new(&transposed, bounds);
        circuit.limit_loads(sweep.bound);
        let is_large = circuit.gates().len() >= LARGE_CIRCUIT;
        let always_uphill = moves::uphill(1.0, circuit.order);
        // A transpose differs in length by a constant.
        let mut below =
            (record.below + transposed.steps.len()).saturating_sub(self.current.steps.len());
        for _ in 0..batches {
            for left in (0..batch(&circuit)).rev() {
                let must_fall = circuit.loads.excess > 0 && rng.fraction() < sweep.urgency;
                circuit.loads.must_fall = must_fall;
                moves::step(
                    &mut circuit,
                    if must_fall { &always_uphill } else { &sweep.uphill },
                    rng,
                );
                let is_within = circuit.loads.excess == 0 && sweep.bound <= record.depth;
                if is_within && circuit.gates().len() < below && (!is_large || left == 0) {
                    below = circuit.gates().len();
                    record.offer(&circuit.to_steps().transposed(rows), columns, budget);
                }
            }
            budget.spend(std::mem::take(&mut circuit.work));
            if budget.is_over() {
                break;
            }
        }
        circuit.to_steps().transposed(rows)
    }
}
