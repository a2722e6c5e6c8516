//! The loop that all the techniques share.

use super::state::XSets;
use super::technique::Technique;
use super::weights;
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::schedule::heuristics::Settings;
use crate::schedule::steps::Schedule;

/// Adds the sums that `technique` selects until every target is in the schedule. `None` if the
/// budget runs out first.
pub(crate) fn schedule(
    matrix: &BitMatrix,
    technique: Technique,
    settings: Settings,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<Schedule> {
    // A run visits the pairs of each row several times. If the budget cannot pay for that, give up
    // before spending any of it.
    let squares: usize = (0..matrix.rows()).map(|row| bits::count(matrix.row(row)).pow(2)).sum();
    let passes = if squares < 1 << 20 { 2 } else { 25 };
    if budget.left() < (passes * weights::PAIR_WORK * squares) as u64 {
        return None;
    }
    let mut state = XSets::new(matrix, settings, budget);
    loop {
        state.add_targets_within_reach();
        if state.budget.is_over() {
            return None;
        }
        if state.is_complete() {
            return Some(state.builder.finish(matrix));
        }
        for sum in technique(&mut state, rng) {
            state.add_targets_within_reach();
            // One sum of a batch may have left the next with no X-Set to shrink.
            if state.weights.is_offered(sum) {
                state.add(sum);
            }
        }
    }
}
