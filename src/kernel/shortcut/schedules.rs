//! The shortcuts on packets: a stored schedule, and two that take only milliseconds to find.

use super::offer::{Hints, Offer, SyndromeFactors};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::kernel::program::Program;
use crate::schedule::{Schedule, in_stages, quick};

/// The most ones that a matrix may have for scheduling it to take well under a second.
const MOST_ONES: usize = 30_000;
/// The work that is spent on shortening the second stage of a RAID-6 schedule.
const RAID6_WORK: u64 = 3 * Budget::MILLI;

fn offer(schedule: &Schedule) -> Offer {
    Offer { cost: schedule.xors(), program: Some(Program::of_schedule(schedule)) }
}

/// Offers the stored schedule that computes `bits`, if there is one.
pub(super) fn stored(bits: &BitMatrix, hints: Hints<'_>) -> Option<Offer> {
    hints.stored.iter().copied().find(|schedule| schedule.computes(bits)).map(offer)
}

/// Schedules the matrix as it is. A RAID-6 code always does better by its syndromes.
pub(super) fn direct(bits: &BitMatrix, hints: Hints<'_>) -> Option<Offer> {
    (!hints.is_raid6 && bits.ones() <= MOST_ONES).then(|| offer(&quick(bits)))
}

/// Schedules the syndromes, and then the outputs from those.
pub(super) fn by_syndromes(bits: &BitMatrix, hints: Hints<'_>) -> Option<Offer> {
    let SyndromeFactors { factors, first_steps } = hints.by_syndromes?()?;
    let [first, second] = &factors;
    let fits = first.rows() <= BitMatrix::MAX_SIDE && first.ones().max(second.ones()) <= MOST_ONES;
    // With only parity lost, a Reed-Solomon code's second stage does nothing.
    let helps = hints.is_raid6 || second.ones() > second.rows();
    let work = if hints.is_raid6 { RAID6_WORK } else { 0 };
    (fits && helps).then(|| offer(&in_stages(&factors, bits, first_steps, work)))
}
