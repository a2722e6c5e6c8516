//! The annealing loop: how hot it starts, how it cools, and when it transposes the circuit.

use serde::{Deserialize, Serialize};

use super::bounded::{BoundedWalk, Record, Sweep};
use super::circuit::{Bounds, Circuit};
use super::rescale::Rescaler;
use super::symmetry::SymmetryGroup;
use super::{lines, moves};
use crate::budget::Budget;
use crate::field::{BitMatrix, Matrix, Side};
use crate::rng::Rng;
use crate::schedule::builder::lower_bound;
use crate::schedule::derived::within_depth;
use crate::schedule::steps::{Schedule, Steps};

/// The moves for each orbit of gates between two transpositions: without a symmetry, and with one.
const SWEEPS: [usize; 2] = [100, 60];
/// With at most this many inputs, sums coincide so often that it pays to search for three terms, and
/// for another line of the matrix. With 25 inputs, that time is better spent on the usual moves.
const NARROW_INPUTS: usize = 20;
/// The tries to replace a line of the matrix after each transposition.
const LINE_TRIES: usize = 4;
/// The chance, at the start of a cooling, that a new line may take one XOR more than the old one.
const LINE_UPHILL: f64 = 0.1;
/// The XORs from which a good schedule is only ever reheated mildly.
const ALWAYS_MILD_FROM: usize = 150;
/// The share of a cooling in which the bound on the depth falls to the one that is asked for.
const FALLING_SHARE: f64 = 0.3;
/// The urgency once the bound has fallen. Before that, most paths get shallower at no cost.
const MAX_URGENCY: f64 = 0.125;
/// A low heat is lowered by this factor under a bound on the depth, where a structure that is lost is
/// harder to find again.
const LOW_HEAT_WITHIN_DEPTH: f64 = 0.2;

/// The constraints on a schedule while it is annealed, and the starting temperature.
#[derive(Clone, Copy, Default)]
pub(crate) struct AnnealOptions<'a> {
    /// A group of the matrix's symmetries that the circuit keeps.
    pub symmetry: Option<&'a SymmetryGroup>,
    /// A bound on the depth.
    pub depth: Option<usize>,
    pub heat: Heat,
}

/// The temperature at which a cooling starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Heat {
    /// Suits a sparse matrix, or a good schedule whose structure should survive.
    Low,
    #[default]
    Usual,
    /// Suits one long cooling of a dense matrix.
    High,
    /// Keeps the structure that a schedule has from an FFT or from earlier coolings, and still lets
    /// its parts move.
    Mild,
}

impl Heat {
    /// Draws a heat for another cooling of a good schedule of `xors` steps. A short schedule finds its
    /// structure again after the usual heat, and may find a better one. A long one does not.
    pub fn for_reheating(xors: usize, rng: &mut Rng) -> Self {
        if rng.below(ALWAYS_MILD_FROM) < xors { Self::Mild } else { Self::Usual }
    }

    /// Draws `(start, fall)`. The chance to accept one more gate begins at `start` divided by the
    /// number of gates. Over the cooling it falls, in a straight line, by the share `fall`.
    ///
    /// At the full heat, a circuit that keeps a large group of symmetries grows and does not shrink
    /// again. So `start` is lower if the group's `order` is over 2.
    fn start_and_fall(self, order: usize, rng: &mut Rng) -> (f64, f64) {
        let (start, fall) = match self {
            Self::Low => (0.08 * (0.6 + rng.fraction()), 0.8),
            Self::Usual => (0.48 * (0.6 + rng.fraction()), 0.8),
            Self::High => (0.9 + 0.4 * rng.fraction(), 0.66),
            Self::Mild => (0.13 * (0.6 + rng.fraction()), 0.5),
        };
        (start * (2.0 / order as f64).min(1.0), fall)
    }
}

/// The work that one cooling is worth on a schedule of `xors` steps. Beyond it, it pays more to
/// heat the circuit again than to cool it more slowly.
pub(crate) fn cooling_work(xors: usize) -> u64 {
    let xors = xors.min(2000) as u64;
    100_000 + 100 * xors.pow(3) + 5 * xors.pow(4)
}

/// Heats and cools `start` until the budget is spent. The result is within the depth, and is never
/// longer than `start` if that is too.
pub(crate) fn improve(
    matrix: &BitMatrix,
    start: &Schedule,
    options: AnnealOptions<'_>,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let shallow = options.depth.map(|depth| within_depth(matrix, start, depth));
    let (mut best, order) = (
        shallow.unwrap_or_else(|| start.clone()),
        options.symmetry.map_or(1, SymmetryGroup::order),
    );
    let asymmetric = AnnealOptions { symmetry: None, ..options };
    let (mut coolings, least) = (u64::MAX, lower_bound(matrix));
    let mut is_first = true;
    while coolings > 1 && best.xors() > least {
        coolings =
            (budget.left() / (cooling_work(best.xors().min(start.xors())) / order as u64)).max(1);
        // One cooling in three goes back to `start`, in case the best schedule so far is a dead end.
        let from = if rng.below(3) == 0 || std::mem::take(&mut is_first) { start } else { &best };
        let cooled =
            budget.with_share(1.0 / coolings as f64, |part| match (order, options.depth) {
                (1, None) => anneal::<false>(from, asymmetric, None, rng, part),
                (_, None) => anneal::<true>(from, options, None, rng, part),
                (1, Some(depth)) => {
                    anneal_within::<false>(matrix, from, asymmetric, depth, rng, part)
                }
                (_, Some(depth)) => anneal_within::<true>(matrix, from, options, depth, rng, part),
            });
        if cooled.steps.len() <= best.xors() {
            best = Schedule::verified(cooled, matrix);
        }
    }
    best
}

/// One cooling that may also scale or replace the rows and columns of `matrix`, which stays a
/// generalised Cauchy matrix. Returns the new matrix and its schedule.
pub(crate) fn improve_code(
    matrix: &Matrix,
    start: &Schedule,
    heat: Heat,
    rng: &mut Rng,
    budget: &mut Budget,
) -> (Matrix, Schedule) {
    let (mut rescaler, options) =
        (Rescaler::new(matrix), AnnealOptions { heat, ..Default::default() });
    let steps = anneal::<false>(start, options, Some(&mut rescaler), rng, budget);
    let matrix = rescaler.into_best();
    let schedule = Schedule::verified(steps, &matrix.to_bits());
    (matrix, schedule)
}

/// One cooling that lasts the whole budget, with no bound on the depth. Returns the shortest steps that it has seen.
fn anneal<const SYMMETRIC: bool>(
    start: &Schedule,
    AnnealOptions { symmetry, heat, .. }: AnnealOptions<'_>,
    mut rescaler: Option<&mut Rescaler>,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Steps {
    // The number of inputs on each side: side 0 is the circuit as given, and side 1 its transpose.
    let inputs = [start.columns(), start.outputs().len()];
    let order = symmetry.map_or(1, SymmetryGroup::order);
    let finds_splits = SYMMETRIC || Bounds::of(start, false).finds_splits;
    let (heat, fall) = heat.start_and_fall(order, rng);
    let sweeps = SWEEPS[usize::from(SYMMETRIC)];
    let mut best = start.unchecked();
    let (mut current, mut side) = (best.clone(), 0);
    // How many more gates each side has than side 0.
    let growth = [0, best.transposed(inputs[0]).steps.len() as isize - start.xors() as isize];
    loop {
        budget.spend(2000 + 60 * current.steps.len());
        (current, side) = (current.transposed(inputs[side]), 1 - side);
        let (lines, is_narrow) = (Side::BOTH[side], !SYMMETRIC && inputs[side] <= NARROW_INPUTS);
        if let Some(rescaler) = &mut rescaler
            && is_narrow
            && lines::can_choose_line(rescaler.current.shape(), lines)
        {
            for _ in 0..LINE_TRIES {
                let allowed = rng.fraction() < LINE_UPHILL * (1.0 - fall * budget.progress());
                let matrix = (&mut rescaler.current, lines);
                let replaced = lines::replace(matrix, &current, allowed.into(), rng, budget);
                current = replaced.unwrap_or(current);
            }
        }
        let vertices = current.steps.len() + inputs[side];
        let symmetry = symmetry.map(|group| (group, side * inputs[0]));
        let bounds = Bounds { inputs: inputs[side], symmetry, is_levelled: false, finds_splits };
        if budget.left() < bounds.work(current.steps.len()) {
            // Building the circuit would leave nothing for moves.
            break;
        }
        let mut circuit = Circuit::<SYMMETRIC>::new(&current, bounds);
        // The side with fewer inputs has more sums that coincide, and so gets more of the moves.
        let ratio = (inputs[1 - side] as f64 / inputs[side] as f64).min(1.0);
        let orbits = circuit.gates().len().div_ceil(order);
        let mut moves = (ratio * ratio * (sweeps * orbits) as f64) as usize;
        while moves > 0 && !budget.is_over() {
            let chance =
                heat * (1.0 - fall * budget.progress()) / (best.steps.len() / order + 1) as f64;
            let uphill = moves::uphill(chance, order);
            let batch = moves.min(2048.max(2 * vertices));
            for iteration in 0..batch {
                match &mut rescaler {
                    Some(rescaler) if iteration % 16 == 0 => {
                        rescaler.step(&mut circuit, lines, uphill[0].1, rng)
                    }
                    _ if is_narrow && iteration % 2 == 1 => moves::step_to_three(&mut circuit, rng),
                    _ => moves::step(&mut circuit, &uphill, rng),
                }
                // Saving a circuit takes a pass over it, so a large one is saved only at the end of
                // a batch.
                let is_due = vertices < 2000 || iteration + 1 == batch;
                let xors = circuit.gates().len() as isize - growth[side];
                // If the matrix may change, the last circuit of a batch is also kept on a tie, so that
                // the next cooling starts from another matrix.
                let margin = isize::from(rescaler.is_some() && iteration + 1 == batch);
                if is_due && xors < best.steps.len() as isize + margin {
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

/// One cooling that lasts the whole budget. Returns the shortest steps within `depth` that it has seen.
///
/// If `start` is deeper, the bound first falls from its depth, which lets most of its structure
/// survive. What is still too deep well after that is rebuilt.
fn anneal_within<const SYMMETRIC: bool>(
    matrix: &BitMatrix,
    start: &Schedule,
    AnnealOptions { symmetry, heat, .. }: AnnealOptions<'_>,
    depth: usize,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Steps {
    let rebuilt =
        |steps: &Steps| within_depth(matrix, &Schedule::verified(steps.clone(), matrix), depth);
    let mut walk = BoundedWalk::<SYMMETRIC>::new(start, symmetry);
    let first = rebuilt(&walk.current).unchecked();
    let mut record = Record { depth, below: first.steps.len(), steps: None };
    let scale = if heat == Heat::Low { LOW_HEAT_WITHIN_DEPTH } else { 1.0 };
    let (order, mut is_rebuilt) = (symmetry.map_or(1, SymmetryGroup::order), false);
    let (heat, fall) = heat.start_and_fall(order, rng);
    let excess = walk.depth as f64 / depth as f64;
    while walk.can_sweep(budget) {
        let progress = budget.progress();
        if walk.depth > depth && progress > 1.5 * FALLING_SHARE && !is_rebuilt {
            (walk, is_rebuilt) = (BoundedWalk::new(&rebuilt(&walk.current), symmetry), true);
        }
        // Each sweep may replace the record by other steps of the same length, so that the next cooling
        // does not start from the same ones.
        record.below = record.steps.as_ref().unwrap_or(&first).steps.len() + 1;
        let fallen = (progress / FALLING_SHARE).min(1.0);
        let orbits = walk.current.steps.len().min(record.below) / order + 1;
        let sweep = Sweep {
            bound: (depth as f64 * excess.max(1.0).powf(1.0 - fallen)) as usize,
            uphill: moves::uphill(scale * heat * (1.0 - fall * progress) / orbits as f64, order),
            urgency: MAX_URGENCY * fallen.powi(4),
        };
        walk.sweep(&sweep, &mut record, rng, budget);
    }
    record.steps.unwrap_or(first)
}
