//! A schedule for the product of two matrices, made of a schedule for each.
//!
//! A decoding matrix is dense, but it is a small inverse times sparse parity checks. Computing the
//! checks' syndromes first takes fewer XORs than any heuristic finds in the product.

use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::heuristics::{Heuristic, Settings, Start};
use crate::schedule::improve::{AnnealOptions, improve};
use crate::schedule::restarts::quick;
use crate::schedule::steps::{Schedule, Steps};

/// Beyond this many columns, looking for shared pairs takes longer than it can repay.
const MAX_PAIRED_COLUMNS: usize = 2048;

/// A schedule for `product`, which must be `second` times `first`. `known` may have steps for the first
/// stage, and `work` is spent on shortening the second. Neither stage may have more than
/// [`BitMatrix::MAX_SIDE`] rows.
pub(crate) fn in_stages(
    [first, second]: &[BitMatrix; 2],
    product: &BitMatrix,
    known: Option<Steps>,
    work: u64,
) -> Schedule {
    let columns = first.columns();
    let own = if columns > MAX_PAIRED_COLUMNS {
        Steps::row_by_row(first)
    } else {
        quick(first).unchecked()
    };
    let known = known.and_then(|steps| steps.pruned(columns).check(first).ok());
    let mut steps = known.filter(|it| it.xors() < own.steps.len()).map_or(own, |it| it.unchecked());
    let syndromes = std::mem::take(&mut steps.outputs);
    steps.outputs = steps.append(columns, &shortened(second, work), syndromes);
    Schedule::verified(steps, product)
}

/// A quick schedule for `matrix`, or if there is `work` to spend, the annealed best of that and
/// Uber-CSHR's.
fn shortened(matrix: &BitMatrix, work: u64) -> Schedule {
    let (rng, mut best) = (&mut Rng::new(0), quick(matrix));
    if work == 0 {
        return best;
    }
    // The inverse of a sparse matrix has rows that differ little, which is what Uber-CSHR finds.
    let settings = Settings { start: Start::Targets, ..Settings::new(0, 2) };
    let chained = Heuristic::UberCshr.run(matrix, settings, rng, &mut Budget::unlimited());
    best = chained.filter(|chained| chained.xors() < best.xors()).unwrap_or(best);
    improve(matrix, &best, AnnealOptions::default(), rng, &mut Budget::work(work))
}
