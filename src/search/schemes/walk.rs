//! A walk: coolings, one after another, that each change a matrix along with its schedule.
//!
//! A small code's schedule settles in a fraction of a second, and its rows or columns are short enough
//! for the annealer to replace them. So such a shape gains most from many rounds of walks, of
//! which the best go on. A larger one needs the few long coolings of `chain.rs`.

use super::context::{ScoredScheme, TaskContext};
use super::neighbours::adapted;
use super::origin::MatrixOrigin;
use crate::field::Shape;
use crate::schedule::{Heat, cooling_work, improve_code};
use crate::search::schedules::found::ANNEAL;
use crate::table::Scheme;

/// The most bits on the shorter side of the bit matrix, and in all of it, of a shape that walks.
const MAX_SHORT_SIDE: usize = 25;
const MAX_BITS: usize = 1300;
/// A cooling in which the matrix changes too goes on gaining for this many times as long as another.
const MAX_COOLINGS_WORTH: u64 = 16;

pub(super) fn suits(shape: Shape) -> bool {
    shape.k.min(shape.m) * shape.w <= MAX_SHORT_SIDE && shape.bits() <= MAX_BITS
}

/// The least work that a walk of `shape` should get.
pub(super) fn least_work(shape: Shape) -> u64 {
    cooling_work(shape.bits() / 7) / 8
}

/// Walks from `parent`, which may be of a neighbouring shape, and returns the last of the best schemes
/// on the way.
pub(super) fn run(context: &mut TaskContext, parent: &Scheme) -> Option<ScoredScheme> {
    let (mut matrix, mut schedule, mut origin) = adapted(context, parent)?;
    let mut best = None;
    context.keep_best(&mut best, (&matrix, &schedule), [origin, parent.heuristics()[1]]);
    let coolings =
        context.budget.left().div_ceil(MAX_COOLINGS_WORTH * cooling_work(schedule.xors()));
    for left in (1..=coolings).rev() {
        let TaskContext { rng, budget, .. } = context;
        if budget.is_over() {
            break;
        }
        let (share, heat) = (1.0 / left as f64, Heat::for_reheating(schedule.xors(), rng));
        let cooled = budget.with_share(share, |it| improve_code(&matrix, &schedule, heat, rng, it));
        if cooled.0 != matrix {
            // The matrix is no longer the one that a heuristic of the grid makes.
            origin = MatrixOrigin::named(origin).name();
        }
        (matrix, schedule) = cooled;
        let mut latest = None;
        context.keep_best(&mut latest, (&matrix, &schedule), [origin, ANNEAL]);
        best = latest.into_iter().chain(best).min_by_key(|it| it.score.without_ties());
    }
    best
}
