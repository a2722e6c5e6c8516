//! The annealing itself: how hot it starts, how it cools, and when it transposes the circuit.

use serde::{Deserialize, Serialize};

use super::circuit::{Bounds, Circuit};
use super::moves;
use super::rescale::Rescaler;
use super::symmetry::SymmetryGroup;
use crate::budget::Budget;
use crate::field::{BitMatrix, Matrix};
use crate::rng::Rng;
use crate::schedule::builder::lower_bound;
use crate::schedule::steps::{Schedule, Steps};

/// The moves for each orbit of gates before the circuit is transposed, without and with a symmetry.
const SWEEPS: [usize; 2] = [100, 20];
/// From this many gates on, more moves gain more than a look for every split does.
const FIND_SPLITS_BELOW: usize = 450;

/// What a schedule must keep to while it is annealed, and how.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules<'a> {
    pub symmetry: Option<&'a SymmetryGroup>,
    /// The start must be within it.
    pub depth: Option<usize>,
    pub heat: Heat,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Heat {
    /// For a sparse matrix, or a schedule that is not to be lost.
    Low,
    #[default]
    Usual,
    /// For the one long cooling of a dense matrix.
    High,
}

impl Heat {
    /// The chance to accept one more gate starts at the first, divided by the number of gates. It then
    /// falls, in a straight line, by the share that the second is.
    fn start_and_fall(self, rng: &mut Rng) -> (f64, f64) {
        match self {
            Self::Low => (0.08 * (0.6 + rng.fraction()), 0.8),
            Self::Usual => (0.48 * (0.6 + rng.fraction()), 0.8),
            Self::High => (0.9 + 0.4 * rng.fraction(), 0.66),
        }
    }
}

/// The work that one cooling is worth on a schedule of `xors` steps. Beyond it, it pays more to
/// heat the circuit again than to cool it more slowly.
pub(crate) fn cycle_work(xors: usize) -> u64 {
    let xors = xors.min(2000) as u64;
    100_000 + 100 * xors.pow(3) + 5 * xors.pow(4)
}

/// Heats and cools until the budget is spent. The result is never longer than `start`.
pub(crate) fn improve(
    matrix: &BitMatrix,
    start: &Schedule,
    rules: Rules<'_>,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let (mut best, order) = (start.clone(), rules.symmetry.map_or(1, SymmetryGroup::order));
    let (mut cycles, least) = (u64::MAX, lower_bound(matrix));
    while cycles > 1 && best.xors() > least {
        cycles = (budget.left() / (cycle_work(best.xors()) / order as u64)).max(1);
        // Some cycles start afresh, lest the best so far be a dead end.
        let from = if rng.below(3) == 0 { start } else { &best };
        let cooled = budget.with_share(1.0 / cycles as f64, |part| match order {
            1 => anneal::<false>(from, Rules { symmetry: None, ..rules }, None, rng, part),
            _ => anneal::<true>(from, rules, None, rng, part),
        });
        if cooled.steps.len() <= best.xors() {
            best = Schedule::verified(cooled, matrix);
        }
    }
    best
}

/// One cooling that may also scale the rows and columns of `matrix`, which keeps it MDS.
pub(crate) fn improve_with_scales(
    matrix: &Matrix,
    start: &Schedule,
    rng: &mut Rng,
    budget: &mut Budget,
) -> (Matrix, Schedule) {
    let mut rescaler = Rescaler::new(matrix);
    let steps = anneal::<false>(start, Rules::default(), Some(&mut rescaler), rng, budget);
    let matrix = rescaler.into_best();
    let schedule = Schedule::verified(steps, &matrix.to_bits());
    (matrix, schedule)
}

fn anneal<const SYMMETRIC: bool>(
    start: &Schedule,
    Rules { symmetry, depth, heat }: Rules<'_>,
    mut rescaler: Option<&mut Rescaler>,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Steps {
    // The number of inputs, as it stands and when transposed.
    let inputs = [start.columns(), start.outputs().len()];
    let order = symmetry.map_or(1, SymmetryGroup::order);
    let finds_splits = SYMMETRIC || start.xors() < FIND_SPLITS_BELOW;
    let (heat, cooling) = heat.start_and_fall(rng);
    let sweeps = SWEEPS[usize::from(SYMMETRIC)];
    let mut best = start.unchecked();
    let (mut current, mut side) = (best.clone(), 0);
    // How much longer the transposed circuit is.
    let growth = [0, best.transposed(inputs[0]).steps.len() as isize - start.xors() as isize];
    loop {
        budget.spend(2000 + 60 * current.steps.len());
        // Transposing does not keep the depth.
        if depth.is_none() {
            (current, side) = (current.transposed(inputs[side]), 1 - side);
        }
        let vertices = current.steps.len() + inputs[side];
        if budget.left() < (vertices * (300 + if finds_splits { vertices } else { 0 })) as u64 + 1 {
            // Building the circuit would leave nothing for moves.
            break;
        }
        let symmetry = symmetry.map(|group| (group, side * inputs[0]));
        let bounds = Bounds { inputs: inputs[side], symmetry, max_depth: depth, finds_splits };
        let mut circuit = Circuit::<SYMMETRIC>::new(&current, bounds);
        // The side with fewer inputs has more sums that coincide, and so gets more of the moves.
        let ratio = (inputs[1 - side] as f64 / inputs[side] as f64).min(1.0);
        let orbits = circuit.gates().len().div_ceil(order);
        let mut moves = if depth.is_some() {
            usize::MAX
        } else {
            (ratio * ratio * (sweeps * orbits) as f64) as usize
        };
        while moves > 0 && !budget.is_over() {
            let chance =
                heat * (1.0 - cooling * budget.progress()) / (best.steps.len() / order + 1) as f64;
            // Some orbits have only half as many gates.
            let uphill = [(order, chance), (order / 2, chance.sqrt())];
            let uphill =
                uphill.map(|(gates, chance)| (gates, (chance * f64::from(u32::MAX)) as u32));
            let batch =
                moves.min(if depth.is_some() { 4 * orbits + 64 } else { 2048.max(2 * vertices) });
            circuit.redraw_depths(rng);
            for iteration in 0..batch {
                match &mut rescaler {
                    Some(rescaler) if iteration % 16 == 0 => {
                        rescaler.step(&mut circuit, side, uphill[0].1, rng)
                    }
                    _ => moves::step(&mut circuit, &uphill, rng),
                }
                let is_due = vertices < 2000 || iteration + 1 == batch;
                let xors = circuit.gates().len() as isize - growth[side];
                if is_due && xors < best.steps.len() as isize {
                    let steps = circuit.to_steps();
                    best = if side == 1 { steps.transposed(inputs[1]) } else { steps };
                    rescaler.iter_mut().for_each(|rescaler| rescaler.keep());
                    circuit.work += 40 * best.steps.len();
                }
            }
            moves -= batch;
            budget.spend(std::mem::take(&mut circuit.work));
        }
        budget.spend(circuit.work);
        current = circuit.to_steps();
    }
    best
}
