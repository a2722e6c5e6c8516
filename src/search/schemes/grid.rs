//! One column of the paper's grid: a matrix heuristic against every schedule heuristic.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::context::{ScoredScheme, TaskContext};
use crate::budget::Budget;
use crate::cauchy::MatrixHeuristic;
use crate::field::{BitMatrix, Matrix};
use crate::schedule::{BestRun, Heuristic, HeuristicRuns, quick_with};

/// How many of a heuristic's tied matrices go on to every schedule heuristic.
const SHORTLIST: usize = 4;
/// The most quick schedules that are made of each tied matrix, in order to choose the shortlist.
const SAMPLES: usize = 16;
/// The work that a thorough grid allows a heuristic's first run, before it turns to cheaper settings.
pub(super) const FIRST_RUN_WORK: u64 = 1000 * Budget::MILLI;
/// Any other grid allows a first run this many times a heuristic's even share. MW², which looks
/// ahead, needs a hundred times the work of the others, which have only further restarts to lose.
const FIRST_RUN_SHARES: u64 = 5;

/// One of the 4 × 8 results of the paper's grid. A heuristic that could not finish has no cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct GridCell {
    pub matrix_heuristic: MatrixHeuristic,
    pub schedule_heuristic: Heuristic,
    pub ones: usize,
    pub xors: usize,
    /// Whether the schedule heuristic had to run with cheaper settings.
    pub reduced: bool,
}

/// One of the matrices that a matrix heuristic rates equally.
struct TiedMatrix {
    matrix: Matrix,
    bits: BitMatrix,
    /// The XORs of its quick schedules, summed.
    total: usize,
}

/// Returns the best scheme in the column of `matrix_heuristic`, and the column's cells.
pub(super) fn run(
    context: &mut TaskContext,
    matrix_heuristic: MatrixHeuristic,
    thorough: bool,
) -> (Option<ScoredScheme>, Vec<GridCell>) {
    let shortlist = shortlist(context, matrix_heuristic);
    let (mut best, mut cells) = (None, Vec::new());
    let share = context.budget.left() / Heuristic::PAPER.len() as u64;
    for (done, &schedule_heuristic) in Heuristic::PAPER.iter().enumerate() {
        let first_run_work = if thorough { FIRST_RUN_WORK } else { FIRST_RUN_SHARES * share };
        let request = HeuristicRuns::new(schedule_heuristic, first_run_work);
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
        // The heuristics that are left share the time that is left. They share the work too, unless
        // the grid is thorough: then each gets the same, even if an earlier one overran.
        let heuristics_left = (Heuristic::PAPER.len() - done) as f64;
        budget.with_share(1.0 / heuristics_left, |part| match thorough {
            true => part.with_work(share, &mut try_shortlist),
            false => try_shortlist(part),
        });

        let mut winner = None;
        for (matrix, found) in &found {
            let names = [matrix_heuristic.name(), schedule_heuristic.name()];
            context.keep_best(&mut winner, (matrix, &found.schedule), names);
        }
        let Some(winner) = winner else { continue };
        let (xors, ones) = (winner.score.xors, winner.score.ones);
        let is_winner =
            |(_, found): &&(&Matrix, BestRun)| found.schedule.steps() == winner.record.steps.steps;
        let reduced = found.iter().filter(is_winner).all(|(_, found)| found.reduced);
        cells.push(GridCell { matrix_heuristic, schedule_heuristic, ones, xors, reduced });
        best = best.into_iter().chain([winner]).min_by_key(|scheme: &ScoredScheme| scheme.score);
    }
    (best, cells)
}

/// The most promising of the heuristic's tied matrices, judged by a few quick schedules of each.
fn shortlist(context: &mut TaskContext, heuristic: MatrixHeuristic) -> Vec<TiedMatrix> {
    let TaskContext { shape, rng, budget, .. } = context;
    let tied = heuristic.matrices(*shape, rng).into_iter().sorted_by_key(Matrix::ones);
    let mut shortlist: Vec<TiedMatrix> = Vec::new();
    budget.with_share(0.2, |budget| {
        for matrix in tied {
            if !shortlist.is_empty() && budget.is_over() {
                return;
            }
            let bits = matrix.to_bits();
            let total = quick_with(&bits, rng, budget).xors();
            shortlist.push(TiedMatrix { matrix, bits, total });
        }
        let pass_work = budget.spent();
        for _ in 1..SAMPLES {
            if shortlist.len() == 1 || budget.left() < pass_work {
                return;
            }
            for tied in &mut shortlist {
                tied.total += quick_with(&tied.bits, rng, budget).xors();
            }
        }
    });
    shortlist.sort_by_key(|tied| tied.total);
    shortlist.truncate(SHORTLIST);
    shortlist
}
