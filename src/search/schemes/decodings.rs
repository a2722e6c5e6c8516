//! The task that schedules the decoding of some losses, as in section 3.2 of the CaCo paper.

use super::context::TaskContext;
use super::grid::FIRST_RUN_WORK;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{
    AnnealOptions, Heuristic, HeuristicRuns, Schedule, cooling_work, improve, quick_with,
};
use crate::table::{Decoding, Scheme};

/// The work or time for the heuristics of one loss, as a share of that for its annealing.
const HEURISTICS_SHARE: f64 = 0.2;

/// A decoding schedule for each of the `losses`, which share the budget evenly. With `thorough`,
/// each heuristic may overrun the budget in order to finish at the paper's settings.
pub(super) fn run(
    context: &mut TaskContext,
    winner: &Scheme,
    losses: Vec<Vec<usize>>,
    thorough: bool,
) -> Vec<Decoding> {
    let TaskContext { rng, budget, .. } = context;
    let even_work = budget.left() / losses.len().max(1) as u64;
    let shares = (1..=losses.len()).rev().map(|left| 1.0 / left as f64);
    let decoding = |(lost, share): (Vec<usize>, f64)| -> Option<Decoding> {
        let bits = winner.matrix().decoding(&lost)?.to_bits();
        let schedule = budget.with_share(share, |part| {
            // The heuristics' work comes on top. Annealing gains more from work than they do, so it
            // keeps its whole share.
            let work = even_work.max(part.left());
            let start = best_of_heuristics(&bits, (work, thorough), rng, part);
            let work = work.min(2 * cooling_work(start.xors()));
            part.with_work(work, |part| improve(&bits, &start, AnnealOptions::default(), rng, part))
        });
        Some(Decoding { lost, steps: schedule.unchecked() })
    };
    losses.into_iter().zip(shares).filter_map(decoding).collect()
}

/// The shortest schedule of the paper's heuristics, for a loss that has `work` in all.
fn best_of_heuristics(
    bits: &BitMatrix,
    (work, thorough): (u64, bool),
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let mut best = quick_with(bits, rng, budget);
    let share = HEURISTICS_SHARE / Heuristic::PAPER.len() as f64;
    let each = (work.min(2 * cooling_work(best.xors())) as f64 * share) as u64;
    let first_run_work = if thorough { FIRST_RUN_WORK } else { 2 * each };
    for &heuristic in Heuristic::PAPER {
        let request = HeuristicRuns::new(heuristic, first_run_work);
        let run = |part: &mut Budget| part.with_work(each, |part| request.best(bits, rng, part));
        let found = budget.with_share(share, run);
        best = found.map(|it| it.schedule).filter(|it| it.xors() < best.xors()).unwrap_or(best);
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row is the one before it, but for a few bits. MW at level 0 cannot use that, because it
    /// never cancels a bit, and Uber-CSHR can.
    #[test]
    fn a_decoding_starts_from_the_heuristic_that_suits_it() {
        let (mut rng, mut row) = (Rng::new(24), u32::MAX >> 12);
        let mut next_row = || {
            row ^= 1 << rng.below(32) | 1 << rng.below(32);
            row
        };
        let rows: Vec<u32> = (0..24).map(|_| next_row()).collect();
        let bits = BitMatrix::from_fn(24, 32, |i, j| rows[i] >> j & 1 == 1);
        let budget = &mut Budget::unlimited();
        let most = rows[0].count_ones() as usize - 1 + 2 * 23;
        let quick = quick_with(&bits, &mut rng, budget).xors();
        let best = best_of_heuristics(&bits, (0, true), &mut rng, budget).xors();
        assert!(best <= most && best < quick, "{best}, {most}, {quick}");
    }
}
