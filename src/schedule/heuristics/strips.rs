//! A greedy schedule of any matrix, within a given work.
//!
//! The time of MW grows with the square of the number of ones. So a large matrix is cut into *strips*
//! of columns, each strip is scheduled alone, and each row adds up its parts. If even narrow strips
//! would take too long, a strip gets the method of the Four Russians, whose time follows the ones.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::pairs::{quick_with, quick_work};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::schedule::steps::{Schedule, Steps, Value};

/// MW gains nothing over the Four Russians unless its strips are this many times as wide as theirs.
const LEAST_WIDTH_RATIO: usize = 3;

/// One run of MW at level 0 if that takes at most about `work`, and otherwise a schedule by strips.
pub(crate) fn greedy(
    matrix: &BitMatrix,
    work: u64,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let (columns, ones) = (matrix.columns(), matrix.ones());
    let strips = quick_work(ones).div_ceil(work.max(1)) as usize;
    if strips <= 1 {
        return quick_with(matrix, rng, budget);
    }
    let narrow = width_of_subsets(matrix);
    let wide = Some(columns.div_ceil(strips)).filter(|&width| width >= LEAST_WIDTH_RATIO * narrow);
    let mut steps = Steps { steps: Vec::new(), outputs: vec![None; matrix.rows()] };
    for first in (0..columns).step_by(wide.unwrap_or(narrow)) {
        let inputs = first..columns.min(first + wide.unwrap_or(narrow));
        let strip =
            BitMatrix::from_fn(matrix.rows(), inputs.len(), |i, j| matrix.get(i, first + j));
        let schedule =
            if wide.is_some() { quick_with(&strip, rng, budget) } else { by_subsets(&strip) };
        let parts = steps.append(columns, &schedule, inputs.map(|it| Some(it as Value)).collect());
        for (row, part) in parts.into_iter().enumerate() {
            steps.outputs[row] = steps.add(columns, steps.outputs[row], part);
        }
    }
    budget.spend(50 * ones);
    Schedule::verified(steps, matrix)
}

/// The same for the transpose of `matrix`, and then transposed back. That is mostly shorter if the
/// matrix has more columns than rows.
pub(crate) fn greedy_transposed(
    matrix: &BitMatrix,
    work: u64,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Schedule {
    let of_transpose = greedy(&matrix.transposed(), work, rng, budget);
    Schedule::verified(of_transpose.unchecked().transposed(matrix.rows()), matrix)
}

/// The columns in a strip for [`by_subsets`]: so many that each likely subset is in a few rows.
fn width_of_subsets(matrix: &BitMatrix) -> usize {
    let density = matrix.ones() as f64 / (matrix.rows() * matrix.columns()) as f64;
    let entropy: f64 = [density, 1.0 - density].map(|it| -it * it.max(1e-9).log2()).iter().sum();
    ((((matrix.rows() as f64).log2() - 1.5) / entropy) as usize).clamp(2, 64)
}

/// Builds each distinct row of a strip of up to 64 columns once, from a known subset if it can.
fn by_subsets(strip: &BitMatrix) -> Schedule {
    let (columns, mut steps) = (strip.columns(), Steps::default());
    let mut known: FxHashMap<u64, Option<Value>> = FxHashMap::from_iter([(0, None)]);
    let rows = (0..strip.rows()).map(|row| strip.row(row)[0]);
    let mut missing = Vec::new();
    for mut subset in rows.clone().sorted_unstable_by_key(|row| row.count_ones()) {
        while !known.contains_key(&subset) {
            let near =
                bits::in_word(subset).find(|input| known.contains_key(&(subset ^ 1 << input)));
            let input = near.unwrap_or(subset.ilog2() as usize);
            missing.push(input);
            subset ^= 1 << input;
        }
        while let Some(input) = missing.pop() {
            let sum = steps.add(columns, known[&subset], Some(input as Value));
            subset ^= 1 << input;
            known.insert(subset, sum);
        }
    }
    steps.outputs = rows.map(|row| known[&row]).collect();
    Schedule::verified(steps, strip)
}
