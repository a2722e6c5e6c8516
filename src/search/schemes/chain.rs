//! The tasks that go beyond the paper's grid: chains of annealing over matrices and their schedules.
//!
//! A chain holds one matrix and one schedule for it. Each step anneals the schedule, or moves to a
//! nearby matrix and anneals a schedule for that. [`explore`] starts chains from random matrices,
//! [`evolve`] continues one from a good scheme, and [`finish`] settles the matrix and works on its
//! schedule alone.

use super::context::{ScoredScheme, TaskContext};
use super::neighbours::adapted;
use super::origin::MatrixOrigin;
use super::walk;
use crate::budget::Budget;
use crate::cauchy::{Lagrange, MatrixAnnealer, Structure};
use crate::field::{Matrix, Shape};
use crate::rng::Rng;
use crate::schedule::{
    AnnealOptions, Heat, Heuristic, HeuristicRuns, Pairs, Schedule, SymmetryGroup, by_halving,
    cooling_work, improve, improve_code, quick_with,
};
use crate::search::schedules::found::ANNEAL;
use crate::table::Scheme;

/// The number of phases that run [`evolve`].
pub(super) const ROUNDS: usize = 3;

/// Where a chain stands.
#[derive(Clone)]
struct Chain {
    matrix: Matrix,
    schedule: Schedule,
    /// The name of the heuristic that made the schedule.
    made_by: &'static str,
}

impl Chain {
    fn annealed(matrix: Matrix, schedule: Schedule) -> Self {
        Self { matrix, schedule, made_by: ANNEAL }
    }
}

/// Tries random matrices of one origin, anneals a schedule for each briefly, and returns the best.
pub(super) fn explore(
    context: &mut TaskContext,
    origin: MatrixOrigin,
    turn: usize,
) -> Option<ScoredScheme> {
    let (shape @ Shape { k, m, .. }, mut best) = (context.shape, None);
    if k == 1 || m == 1 {
        // A matrix of ones makes copies or plain parity, and no code needs fewer XORs.
        let ones = with_quick_schedule(context, Matrix::from_fn(shape.field(), m, k, |_, _| 1));
        context.keep_best(&mut best, (&ones.matrix, &ones.schedule), [origin.name(), ones.made_by]);
        return best;
    }
    let work = (cooling_work(shape.bits() / 6) / 6).min(context.budget.left());
    // A halved matrix comes with a schedule, so it needs no quick one.
    let least = quick_work(shape) / if origin == MatrixOrigin::Halved { 64 } else { 1 };
    // If the shape has no grid, the first chain must return a scheme, however small its budget.
    let is_needed = (origin, turn) == (MatrixOrigin::Light, 0) && shape.check_classic().is_err();
    while (is_needed && best.is_none()) || context.budget.left() > (work / 2).max(least) {
        let chain = match origin {
            MatrixOrigin::Light => Some(start_light(context, Structure::nth(turn), work)),
            MatrixOrigin::Lagrange => start_lagrange(context, work),
            MatrixOrigin::Halved => start_halved(context, work),
            MatrixOrigin::Neighbour => None,
            MatrixOrigin::Paired => {
                let matrix = Lagrange::in_runs(shape, 2, &mut context.rng).matrix();
                let start = with_quick_schedule(context, matrix);
                Some(cool(context, start, origin, work))
            }
        };
        let Some(Chain { matrix, schedule, made_by }) = chain else { break };
        context.keep_best(&mut best, (&matrix, &schedule), [origin.name(), made_by]);
    }
    best
}

/// Anneals a random matrix on costs that are cheap to compute, and then anneals a schedule for it.
fn start_light(context: &mut TaskContext, structure: Structure, work: u64) -> Chain {
    let mut annealer = MatrixAnnealer::random(context.shape, structure, &mut context.rng);
    // In a small field a schedule gains more from the work than a matrix does.
    let on_matrix = work / if context.shape.w > 4 { 2 } else { 5 };
    anneal_ones(context, &mut annealer, on_matrix / 2);
    if context.rng.below(4) > 0 {
        anneal_pairs(context, &mut annealer, on_matrix / 2);
    }
    let start = with_quick_schedule(context, annealer.matrix());
    cool(context, start, MatrixOrigin::Light, work - on_matrix)
}

/// Few Lagrange matrices are good. A very short cooling of several shows which one to go on with.
fn start_lagrange(context: &mut TaskContext, work: u64) -> Option<Chain> {
    let tries = (work / 2 / quick_work(context.shape).max(1)).clamp(1, 8);
    let tried = |_| {
        let matrix = Lagrange::random(context.shape, &mut context.rng).matrix();
        let start = with_quick_schedule(context, matrix);
        cool(context, start, MatrixOrigin::Lagrange, work * 2 / 3 / tries)
    };
    let start = (0..tries).map(tried).min_by_key(|chain| chain.schedule.xors())?;
    Some(cool(context, start, MatrixOrigin::Lagrange, work / 3))
}

/// Anneals from an additive FFT. `None` if no such schedule is found for the random points.
fn start_halved(context: &mut TaskContext, work: u64) -> Option<Chain> {
    let TaskContext { shape, rng, budget, .. } = context;
    let code = Lagrange::for_halving(*shape, rng);
    let (known, wanted) = code.known_and_wanted();
    let in_words = |part: &mut Budget| {
        by_halving(shape.field(), (known, &wanted), code.is_transposed(), rng, part)
    };
    let (matrix, schedule) = budget.with_work(work / 2, in_words)?;
    Some(cool(context, Chain::annealed(matrix, schedule), MatrixOrigin::Halved, work / 2))
}

/// Continues a chain from the one of `parents` that gives the shortest schedule for this shape. Each
/// step anneals the schedule again, or tries a nearby matrix.
pub(super) fn evolve(
    context: &mut TaskContext,
    parents: &[Scheme],
    round: usize,
) -> Option<ScoredScheme> {
    let starts = parents.iter().filter_map(|it| Some((adapted(context, it)?, it.heuristics()[1])));
    let ((first, schedule, matrix_heuristic), schedule_heuristic) =
        starts.min_by_key(|((_, schedule, _), _)| schedule.xors())?;
    let (mut best, origin) = (None, MatrixOrigin::named(matrix_heuristic));
    context.keep_best(&mut best, (&first, &schedule), [matrix_heuristic, schedule_heuristic]);
    let mut chain = Chain::annealed(first.clone(), schedule);
    // Only a light matrix moves, since a move would destroy the structure of any other origin. Its
    // steps are shorter in the early rounds, so that more matrices are tried.
    let parts = if origin == MatrixOrigin::Light { (ROUNDS - round) as u64 } else { 1 };
    let work =
        (cooling_work(chain.schedule.xors()) / parts / parts).min(context.budget.left() / parts);
    let mut is_unannealed = schedule_heuristic != ANNEAL;
    let least = quick_work(context.shape) / if origin == MatrixOrigin::Light { 1 } else { 64 };
    while context.budget.left() > (work / 8).max(least) {
        let reheat = std::mem::take(&mut is_unannealed)
            || origin != MatrixOrigin::Light
            || context.rng.below(ROUNDS + 1) <= round;
        let start = if reheat {
            chain.clone()
        } else {
            let near = nearby_matrix(context, &chain.matrix, work / 3);
            with_quick_schedule(context, near)
        };
        let new = cool(context, start, origin, work);
        let name = if new.matrix == first { matrix_heuristic } else { origin.name() };
        let before = best.as_ref().map(|best| best.score);
        context.keep_best(&mut best, (&new.matrix, &new.schedule), [name, new.made_by]);
        let is_better = best.as_ref().map(|best| best.score) != before;
        // The chain also moves to a schedule of equal length, which lets it cross a plateau.
        if is_better || new.schedule.xors() == chain.schedule.xors() {
            chain = new;
        }
    }
    best
}

/// Runs `heuristics` on a finalist's matrix, and spends the rest of the budget on annealing its
/// shortest schedule.
pub(super) fn finish(
    context: &mut TaskContext,
    finalist: &Scheme,
    heuristics: &[Heuristic],
) -> Option<ScoredScheme> {
    let (matrix, [origin, mut made_by]) = (finalist.matrix(), finalist.heuristics());
    let mut schedule = finalist.schedule().clone();
    if MatrixOrigin::named(origin) == MatrixOrigin::Paired {
        // The schedule of a paired matrix gains most while it keeps its symmetry.
        let work = context.budget.left() / 3 * 2;
        let start = Chain::annealed(matrix.clone(), schedule);
        schedule = cool(context, start, MatrixOrigin::Paired, work).schedule;
        if schedule != *finalist.schedule() {
            made_by = ANNEAL;
        }
    }
    let TaskContext { rng, budget, .. } = context;
    let bits = matrix.to_bits();
    for &heuristic in heuristics {
        let request = HeuristicRuns::new(heuristic, budget.left() / 16);
        let run = |part: &mut Budget| request.best(&bits, rng, part);
        let found = budget.with_share(0.2 / heuristics.len() as f64, run);
        if let Some(found) = found.filter(|found| found.schedule.xors() < schedule.xors()) {
            (schedule, made_by) = (found.schedule, heuristic.name());
        }
    }
    let improved = improve(&bits, &schedule, AnnealOptions::default(), rng, budget);
    if improved.xors() < schedule.xors() {
        (schedule, made_by) = (improved, ANNEAL);
    }
    let mut best = None;
    context.keep_best(&mut best, (matrix, &schedule), [origin, made_by]);
    best
}

/// An estimate of the work of a quick schedule, which a budget cannot cut short.
fn quick_work(shape: Shape) -> u64 {
    (shape.bits() as u64).pow(2) / 16
}

fn with_quick_schedule(context: &mut TaskContext, matrix: Matrix) -> Chain {
    let schedule = quick_with(&matrix.to_bits(), &mut context.rng, &mut context.budget);
    Chain { matrix, schedule, made_by: Heuristic::Mw.name() }
}

/// Anneals the schedule of `start` for `work`, in the way that suits the `origin` of its matrix.
fn cool(context: &mut TaskContext, start: Chain, origin: MatrixOrigin, work: u64) -> Chain {
    let TaskContext { shape, rng, budget, .. } = context;
    let (Chain { matrix, schedule, .. }, bits) = (&start, start.matrix.to_bits());
    let groups =
        if origin == MatrixOrigin::Paired { SymmetryGroup::all_of(&bits) } else { Vec::new() };
    let symmetry = (!groups.is_empty()).then(|| rng.pick(&groups));
    let has_free_scales = match origin {
        _ if walk::suits(*shape) => true,
        // Letting the matrix's scales change helps a short schedule, which has time to settle, and
        // harms a long one.
        MatrixOrigin::Light | MatrixOrigin::Lagrange => rng.below(schedule.xors() + 1) < 35,
        MatrixOrigin::Halved | MatrixOrigin::Neighbour => rng.below(3) > 0,
        MatrixOrigin::Paired => false,
    };
    let heat = match origin {
        MatrixOrigin::Halved | MatrixOrigin::Neighbour => Heat::for_reheating(schedule.xors(), rng),
        MatrixOrigin::Light | MatrixOrigin::Lagrange | MatrixOrigin::Paired => Heat::Usual,
    };
    let (options, work) = (AnnealOptions { symmetry, heat, depth: None }, work.min(budget.left()));
    let (matrix, cooled) = budget.with_work(work, |part| match has_free_scales {
        true => improve_code(matrix, schedule, heat, rng, part),
        false => (matrix.clone(), improve(&bits, schedule, options, rng, part)),
    });
    if cooled == *schedule { start } else { Chain::annealed(matrix, cooled) }
}

/// A matrix one move from `matrix`, with not many more ones. In a larger field it is often annealed
/// for `work` as well.
fn nearby_matrix(context: &mut TaskContext, matrix: &Matrix, work: u64) -> Matrix {
    let mut annealer = MatrixAnnealer::at(matrix);
    let limit = annealer.ones() + 2 * context.shape.w;
    for _ in 0..1000 {
        context.budget.spend(annealer.move_work());
        if annealer.step(&mut context.rng) {
            if annealer.ones() <= limit {
                break;
            }
            annealer.step_back();
        }
    }
    if context.rng.below(context.shape.w) >= 3 {
        anneal_pairs(context, &mut annealer, work);
    }
    annealer.matrix()
}

/// Anneals a matrix on its count of ones, which each move keeps up to date.
fn anneal_ones(context: &mut TaskContext, annealer: &mut MatrixAnnealer, work: u64) {
    let TaskContext { shape, rng, budget, .. } = context;
    let heat = shape.w as f64 * (shape.k.min(shape.m) as f64).sqrt() * (0.3 + 0.4 * rng.fraction());
    budget.with_work(work, |part| annealer.anneal(heat, rng, part, |it, _, _| Some(it.ones())));
}

/// Anneals a matrix on the length of a schedule that always takes the most common pair.
fn anneal_pairs(context: &mut TaskContext, annealer: &mut MatrixAnnealer, work: u64) {
    match context.shape.m * context.shape.w {
        ..=64 => anneal_pairs_in::<1>(context, annealer, work),
        65..=128 => anneal_pairs_in::<2>(context, annealer, work),
        // With more rows the cost is so slow to compute that too few moves would fit the work.
        _ => {}
    }
}

/// [`anneal_pairs`], for a bit matrix whose columns each fit `N` 64-bit words.
fn anneal_pairs_in<const N: usize>(
    context: &mut TaskContext,
    annealer: &mut MatrixAnnealer,
    work: u64,
) {
    let TaskContext { shape, rng, budget, .. } = context;
    let (mut pairs, mut columns) = (Pairs::<N>::default(), Vec::new());
    // The cost takes as long as a hundred moves, so a matrix with far too many ones is rejected first.
    let limit = annealer.ones() + annealer.ones() / 16 + shape.w;
    let cost = |annealer: &MatrixAnnealer, rng: &mut Rng, part: &mut Budget| -> Option<usize> {
        part.spend(std::mem::take(&mut pairs.work));
        (annealer.ones() <= limit).then(|| {
            annealer.pack_columns(&mut columns);
            annealer.ones() - pairs.savings(&columns, rng)
        })
    };
    budget.with_work(work, |part| annealer.anneal(0.3 * shape.w as f64, rng, part, cost));
}
