//! The assignments that go beyond the paper: chains of annealing over matrices and their schedules.

use super::context::TaskContext;
use super::origin::MatrixOrigin;
use super::task::{ANNEAL, ScoredScheme};
use crate::budget::Budget;
use crate::cauchy::{Lagrange, Structure, Walker};
use crate::field::{Matrix, Shape};
use crate::rng::Rng;
use crate::schedule::{
    Heuristic, Pairs, Request, Rules, Schedule, SymmetryGroup, by_halving, cycle_work, improve,
    improve_with_scales, quick_with,
};
use crate::table::{Decoding, Scheme};

/// The rounds of [`evolve`].
pub(super) const ROUNDS: usize = 3;

/// A matrix, a schedule for it, and the heuristic that made the schedule.
#[derive(Clone)]
struct ChainState(Matrix, Schedule, &'static str);

/// Tries random starts of one origin, and anneals each one's schedule briefly.
pub(super) fn explore(
    context: &mut TaskContext,
    origin: MatrixOrigin,
    turn: usize,
) -> Option<ScoredScheme> {
    let (shape @ Shape { k, m, w }, mut best) = (context.shape, None);
    if k == 1 || m == 1 {
        // Copies, or plain parity: nothing is shorter.
        let ChainState(ones, schedule, maker) =
            plain(context, Matrix::from_fn(shape.field(), m, k, |_, _| 1));
        context.consider(&mut best, (&ones, &schedule), [origin.name(), maker]);
        return best;
    }
    let work = (cycle_work(k * m * w * w / 6) / 6).min(context.budget.left());
    // A halved matrix comes with its schedule.
    let least = quick_work(shape) / if origin == MatrixOrigin::Halved { 64 } else { 1 };
    // Without the grid, the first chain has to come back with something.
    let is_needed = (origin, turn) == (MatrixOrigin::Light, 0) && shape.check_classic().is_err();
    while (is_needed && best.is_none()) || context.budget.left() > (work / 2).max(least) {
        let state = match origin {
            MatrixOrigin::Light => Some(light(context, Structure::nth(turn), work)),
            MatrixOrigin::Lagrange => lagrange(context, work),
            MatrixOrigin::Halved => halved(context, work),
            MatrixOrigin::Paired => {
                let matrix = Lagrange::in_runs(shape, 2, &mut context.rng).matrix();
                let start = plain(context, matrix);
                Some(cool(context, start, origin, work))
            }
        };
        let Some(ChainState(matrix, schedule, maker)) = state else { break };
        context.consider(&mut best, (&matrix, &schedule), [origin.name(), maker]);
    }
    best
}

/// Anneals a matrix on cheap costs first.
fn light(context: &mut TaskContext, structure: Structure, work: u64) -> ChainState {
    let mut walker = Walker::random(context.shape, structure, &mut context.rng);
    // In a small field a schedule gains more from the work than a matrix does.
    let on_matrix = work / if context.shape.w > 4 { 2 } else { 5 };
    anneal_ones(context, &mut walker, on_matrix / 2);
    if context.rng.below(4) > 0 {
        anneal_pairs(context, &mut walker, on_matrix / 2);
    }
    let start = plain(context, walker.matrix());
    cool(context, start, MatrixOrigin::Light, work - on_matrix)
}

/// Few of these matrices are good, and a very short cooling tells which.
fn lagrange(context: &mut TaskContext, work: u64) -> Option<ChainState> {
    let tries = (work / 2 / quick_work(context.shape).max(1)).clamp(1, 8);
    let tried = |_| {
        let matrix = Lagrange::random(context.shape, &mut context.rng).matrix();
        let start = plain(context, matrix);
        cool(context, start, MatrixOrigin::Lagrange, work * 2 / 3 / tries)
    };
    let start = (0..tries).map(tried).min_by_key(|state| state.1.xors())?;
    Some(cool(context, start, MatrixOrigin::Lagrange, work / 3))
}

fn halved(context: &mut TaskContext, work: u64) -> Option<ChainState> {
    let TaskContext { shape, rng, budget, .. } = context;
    let code = Lagrange::in_runs(*shape, shape.field().size(), rng);
    let [known, wanted] = code.finite_points();
    let in_words = |part: &mut Budget| {
        by_halving(shape.field(), [&known, &wanted], code.is_turned(), rng, part)
    };
    let (matrix, schedule) = budget.with_work(work / 2, in_words)?;
    Some(cool(context, ChainState(matrix, schedule, ANNEAL), MatrixOrigin::Halved, work / 2))
}

/// Walks on from `parent`: each step heats its schedule again, or tries a matrix near it.
pub(super) fn evolve(
    context: &mut TaskContext,
    parent: &Scheme,
    round: usize,
) -> Option<ScoredScheme> {
    let mut state = ChainState(parent.matrix().clone(), parent.schedule().clone(), ANNEAL);
    let (mut best, origin) = (None, MatrixOrigin::named(parent.heuristics()[0]));
    context.consider(&mut best, (&state.0, &state.1), parent.heuristics());
    // A move to another matrix would lose the structure that the other origins have.
    let parts = if origin == MatrixOrigin::Light { (ROUNDS - round) as u64 } else { 1 };
    let work = (cycle_work(state.1.xors()) / parts / parts).min(context.budget.left() / parts);
    let mut is_raw = parent.heuristics()[1] != ANNEAL;
    let least = quick_work(context.shape) / if origin == MatrixOrigin::Light { 1 } else { 64 };
    while context.budget.left() > (work / 8).max(least) {
        let reheat = std::mem::take(&mut is_raw)
            || origin != MatrixOrigin::Light
            || context.rng.below(ROUNDS + 1) <= round;
        let start = if reheat {
            state.clone()
        } else {
            let near = neighbour(context, &state.0, work / 3);
            plain(context, near)
        };
        let new = cool(context, start, origin, work);
        let name = if new.0 == *parent.matrix() { parent.heuristics()[0] } else { origin.name() };
        let before = best.as_ref().map(|best| best.standing);
        context.consider(&mut best, (&new.0, &new.1), [name, new.2]);
        // Steps of equal length are taken too, which lets the chain cross a plateau.
        if new.1.xors() == state.1.xors() || best.as_ref().map(|best| best.standing) != before {
            state = new;
        }
    }
    best
}

/// Runs `heuristics` on a finalist, and spends the rest on the best schedule that it then has.
pub(super) fn finish(
    context: &mut TaskContext,
    finalist: &Scheme,
    heuristics: &[Heuristic],
) -> Option<ScoredScheme> {
    let (matrix, [origin, mut maker]) = (finalist.matrix(), finalist.heuristics());
    let mut schedule = finalist.schedule().clone();
    if MatrixOrigin::named(origin) == MatrixOrigin::Paired {
        // It gains most while it keeps its symmetry.
        let (start, work) =
            (ChainState(matrix.clone(), schedule, ANNEAL), context.budget.left() / 3 * 2);
        schedule = cool(context, start, MatrixOrigin::Paired, work).1;
        if schedule != *finalist.schedule() {
            maker = ANNEAL;
        }
    }
    let TaskContext { rng, budget, .. } = context;
    let bits = matrix.to_bits();
    for &heuristic in heuristics {
        let request = Request::new(heuristic, budget.left() / 16);
        let run = |part: &mut Budget| request.best(&bits, rng, part);
        let found = budget.with_share(0.2 / heuristics.len() as f64, run);
        if let Some(found) = found.filter(|found| found.schedule.xors() < schedule.xors()) {
            (schedule, maker) = (found.schedule, heuristic.name());
        }
    }
    let improved = improve(&bits, &schedule, Rules::default(), rng, budget);
    if improved.xors() < schedule.xors() {
        (schedule, maker) = (improved, ANNEAL);
    }
    let mut best = None;
    context.consider(&mut best, (matrix, &schedule), [origin, maker]);
    best
}

/// A schedule for each of the `losses`.
pub(super) fn decodings(
    context: &mut TaskContext,
    winner: &Scheme,
    losses: Vec<Vec<usize>>,
) -> Vec<Decoding> {
    let TaskContext { rng, budget, .. } = context;
    let shares = (1..=losses.len()).rev().map(|left| 1.0 / left as f64);
    let decoding = |(lost, share): (Vec<usize>, f64)| -> Option<Decoding> {
        let bits = winner.matrix().decoding(&lost)?.to_bits();
        let schedule = budget.with_share(share, |part| {
            let start = quick_with(&bits, rng, part);
            let work = part.left().min(2 * cycle_work(start.xors()));
            part.with_work(work, |part| improve(&bits, &start, Rules::default(), rng, part))
        });
        Some(Decoding { lost, steps: schedule.unchecked() })
    };
    losses.into_iter().zip(shares).filter_map(decoding).collect()
}

/// About the work of a quick schedule, which cannot be cut short.
fn quick_work(Shape { k, m, w }: Shape) -> u64 {
    ((k * m * w * w) as u64).pow(2) / 16
}

/// `matrix` with a quick schedule.
fn plain(context: &mut TaskContext, matrix: Matrix) -> ChainState {
    let schedule = quick_with(&matrix.to_bits(), &mut context.rng, &mut context.budget);
    ChainState(matrix, schedule, Heuristic::Mw.name())
}

/// One cooling of a schedule, in the way that suits the `origin` of its matrix.
fn cool(
    context: &mut TaskContext,
    start: ChainState,
    origin: MatrixOrigin,
    work: u64,
) -> ChainState {
    let TaskContext { rng, budget, .. } = context;
    let (ChainState(matrix, schedule, _), bits) = (&start, start.0.to_bits());
    let groups =
        if origin == MatrixOrigin::Paired { SymmetryGroup::all_of(&bits) } else { Vec::new() };
    let symmetry = (!groups.is_empty()).then(|| rng.pick(&groups));
    let has_free_scales = match origin {
        // They help a circuit that has time to settle, and unsettle one that has not.
        MatrixOrigin::Light | MatrixOrigin::Lagrange => rng.below(schedule.xors() + 1) < 35,
        MatrixOrigin::Halved => rng.below(3) > 0,
        MatrixOrigin::Paired => false,
    };
    let (matrix, cooled) =
        budget.with_work(work.min(budget.left()), |part| match has_free_scales {
            true => improve_with_scales(matrix, schedule, rng, part),
            false => (
                matrix.clone(),
                improve(&bits, schedule, Rules { symmetry, ..Rules::default() }, rng, part),
            ),
        });
    if cooled == *schedule { start } else { ChainState(matrix, cooled, ANNEAL) }
}

/// A matrix one move from `matrix` and not much heavier, or a short anneal away from it.
fn neighbour(context: &mut TaskContext, matrix: &Matrix, work: u64) -> Matrix {
    let mut walker = Walker::at(matrix);
    let limit = walker.ones() + 2 * context.shape.w;
    for _ in 0..1000 {
        context.budget.spend(walker.move_work());
        if walker.step(&mut context.rng) {
            if walker.ones() <= limit {
                break;
            }
            walker.step_back();
        }
    }
    if context.rng.below(context.shape.w) >= 3 {
        anneal_pairs(context, &mut walker, work);
    }
    walker.matrix()
}

/// Anneals on the count of ones, which each move keeps up to date.
fn anneal_ones(context: &mut TaskContext, walker: &mut Walker, work: u64) {
    let TaskContext { shape, rng, budget, .. } = context;
    let heat = shape.w as f64 * (shape.k.min(shape.m) as f64).sqrt() * (0.3 + 0.4 * rng.fraction());
    budget
        .with_work(work, |part| walker.anneal(heat, rng, part, |walker, _, _| Some(walker.ones())));
}

/// Anneals on the length of a most-common-pair schedule.
fn anneal_pairs(context: &mut TaskContext, walker: &mut Walker, work: u64) {
    match context.shape.m * context.shape.w {
        ..=64 => anneal_pairs_in::<1>(context, walker, work),
        65..=128 => anneal_pairs_in::<2>(context, walker, work),
        // Too few moves would fit.
        _ => {}
    }
}

fn anneal_pairs_in<const N: usize>(context: &mut TaskContext, walker: &mut Walker, work: u64) {
    let TaskContext { shape, rng, budget, .. } = context;
    let (mut pairs, mut columns) = (Pairs::<N>::default(), Vec::new());
    // Pricing a matrix takes a hundred moves' time, so one that is far too heavy is not priced.
    let limit = walker.ones() + walker.ones() / 16 + shape.w;
    let cost = |walker: &Walker, rng: &mut Rng, part: &mut Budget| -> Option<usize> {
        part.spend(std::mem::take(&mut pairs.work));
        (walker.ones() <= limit).then(|| {
            walker.pack_columns(&mut columns);
            walker.ones() - pairs.savings(&columns, rng)
        })
    };
    budget.with_work(work, |part| walker.anneal(0.3 * shape.w as f64, rng, part, cost));
}
