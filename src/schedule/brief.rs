//! A schedule within a given work, for a caller that is waiting for it.

use super::improve::{AnnealOptions, Heat, cooling_work, improve};
use super::restarts::quick;
use super::steps::Schedule;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;

/// The better of the quick schedules for `matrix` and for its transpose, annealed for at most `work`.
pub(crate) fn briefly_annealed(matrix: &BitMatrix, work: u64) -> Schedule {
    let reversed = quick(&matrix.transposed()).unchecked().transposed(matrix.rows());
    let starts = [quick(matrix), Schedule::verified(reversed, matrix)];
    let start = std::cmp::min_by_key(&starts[0], &starts[1], |schedule| schedule.xors());
    let options = AnnealOptions { heat: Heat::Low, ..AnnealOptions::default() };
    improve(
        matrix,
        start,
        options,
        &mut Rng::new(0),
        &mut Budget::work(work.min(cooling_work(start.xors()))),
    )
}
