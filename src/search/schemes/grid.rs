//! One column of the paper's grid: a matrix heuristic against every schedule heuristic.

use itertools::Itertools;

use super::context::TaskContext;
use super::task::{Cell, ScoredScheme};
use crate::budget::Budget;
use crate::cauchy::MatrixHeuristic;
use crate::field::{BitMatrix, Matrix};
use crate::schedule::{Found, Heuristic, Request, quick_with};

/// How many of a heuristic's tied matrices go on to every schedule heuristic.
const FINALISTS: usize = 4;
/// The cheap runs on each tied matrix that choose them.
const TRIALS: usize = 16;
/// How long a thorough grid waits for one run before it turns to cheaper settings.
const PATIENCE: u64 = 1000 * Budget::MILLI;

struct TiedMatrix {
    matrix: Matrix,
    bits: BitMatrix,
    /// The sum of its trial runs.
    total: usize,
}

pub(super) fn run(
    context: &mut TaskContext,
    matrix_heuristic: MatrixHeuristic,
    thorough: bool,
) -> (Option<ScoredScheme>, Vec<Cell>) {
    let shortlist = screen(context, matrix_heuristic);
    let (mut best, mut cells) = (None, Vec::new());
    let share = context.budget.left() / Heuristic::PAPER.len() as u64;
    for (done, &schedule_heuristic) in Heuristic::PAPER.iter().enumerate() {
        let request = Request::new(schedule_heuristic, if thorough { PATIENCE } else { share });
        let TaskContext { rng, budget, .. } = context;
        let mut found = Vec::new();
        let mut try_shortlist = |budget: &mut Budget| {
            for (tried, tied) in shortlist.iter().enumerate() {
                if tried == 0 || !budget.is_over() {
                    let run = |part: &mut Budget| request.best(&tied.bits, rng, part);
                    let share = 1.0 / (shortlist.len() - tried) as f64;
                    found.extend(budget.with_share(share, run).map(|it| (&tied.matrix, it)));
                }
            }
        };
        // One heuristic's overrun must not starve the next, unless there is a clock to keep.
        let heuristics_left = (Heuristic::PAPER.len() - done) as f64;
        budget.with_share(1.0 / heuristics_left, |part| part.with_work(share, &mut try_shortlist));

        let mut winner = None;
        for (matrix, found) in &found {
            let names = [matrix_heuristic.name(), schedule_heuristic.name()];
            context.consider(&mut winner, (matrix, &found.schedule), names);
        }
        let Some(winner) = winner else { continue };
        let (xors, ones) = (winner.standing.xors, winner.standing.ones);
        let is_winner =
            |(_, found): &&(&Matrix, Found)| found.schedule.steps() == winner.record.steps.steps;
        let reduced = found.iter().filter(is_winner).all(|(_, found)| found.reduced);
        cells.push(Cell { matrix_heuristic, schedule_heuristic, ones, xors, reduced });
        best = best.into_iter().chain([winner]).min_by_key(|scheme: &ScoredScheme| scheme.standing);
    }
    (best, cells)
}

/// The most promising of the heuristic's tied matrices, by a few cheap runs on each.
fn screen(context: &mut TaskContext, heuristic: MatrixHeuristic) -> Vec<TiedMatrix> {
    let TaskContext { shape, rng, budget, .. } = context;
    let tied = heuristic.matrices(*shape, rng).into_iter().sorted_by_key(Matrix::ones);
    let mut shortlist: Vec<TiedMatrix> = Vec::new();
    budget.with_share(0.2, |budget| {
        for matrix in tied {
            if !shortlist.is_empty() && budget.is_over() {
                return;
            }
            let bits = matrix.to_bits();
            shortlist.push(TiedMatrix {
                total: quick_with(&bits, rng, budget).xors(),
                matrix,
                bits,
            });
        }
        let round = budget.spent();
        for _ in 1..TRIALS {
            if shortlist.len() == 1 || budget.left() < round {
                return;
            }
            for tied in &mut shortlist {
                tied.total += quick_with(&tied.bits, rng, budget).xors();
            }
        }
    });
    shortlist.sort_by_key(|tied| tied.total);
    shortlist.truncate(FINALISTS);
    shortlist
}
