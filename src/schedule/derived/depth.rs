//! Rebuilds a schedule so that no output is more than a given number of XORs deep.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use crate::field::{BitMatrix, bits};
use crate::schedule::steps::{Schedule, Steps, Value};

/// A greater bound on the depth is lowered to this, so that sums of 2^depth fit in a `u128`.
const MAX_DEPTH: usize = 100;

/// The least depth that any schedule for `matrix` has: that of a balanced tree for its heaviest
/// row.
pub(crate) fn least_depth(matrix: &BitMatrix) -> usize {
    let heaviest = (0..matrix.rows()).map(|row| bits::count(matrix.row(row))).max();
    heaviest.unwrap_or(0).next_power_of_two().ilog2() as usize
}

/// A schedule of at most `depth` that keeps what it can of `schedule`. `depth` must be at least the
/// [`least_depth`].
///
/// Terms of depths dᵢ can be added up within depth d exactly when the sum of 2^dᵢ is at most 2^d.
/// So each row replaces its deepest term by that term's operands until this holds, and then adds up
/// its terms, the shallowest first.
pub(crate) fn within_depth(matrix: &BitMatrix, schedule: &Schedule, depth: usize) -> Schedule {
    if schedule.depth() <= depth {
        return schedule.clone();
    }
    let (columns, depth) = (matrix.columns(), depth.min(MAX_DEPTH));
    let (depths, mut steps) = (schedule.depths(), schedule.unchecked());
    let mut made: FxHashMap<[Value; 2], Value> = FxHashMap::default();
    let load = |value: Value| 1_u128 << depths[value as usize].min(depth + 1);
    for (row, &output) in schedule.outputs().iter().enumerate() {
        let mut terms = BTreeSet::from_iter(output.map(|value| (depths[value as usize], value)));
        let mut total = output.map_or(0, load);
        while let Some((_, deepest)) = (total > 1 << depth).then(|| terms.pop_last()).flatten() {
            total -= load(deepest);
            for operand in schedule.steps()[deepest as usize - columns] {
                let term = (depths[operand as usize], operand);
                total = if terms.insert(term) {
                    total + load(operand)
                } else {
                    terms.remove(&term);
                    total - load(operand)
                };
            }
        }
        let mut terms: BinaryHeap<Reverse<(usize, Value)>> =
            terms.into_iter().map(Reverse).collect();
        while let Some(Reverse((_, a))) = terms.pop() {
            steps.outputs[row] = Some(a);
            if let Some(Reverse((deeper, b))) = terms.pop() {
                let add = || steps.add(columns, Some(a), Some(b)).unwrap_or(a);
                terms.push(Reverse((deeper + 1, *made.entry([a, b]).or_insert_with(add))));
            }
        }
    }
    // A schedule may not have more steps than its matrix has entries. If this one has, start again
    // from the rows' own inputs, which shares nothing but always fits.
    let steps = steps.pruned(columns);
    match steps.steps.len() <= matrix.rows() * columns {
        true => Schedule::verified(steps, matrix),
        false => {
            within_depth(matrix, &Schedule::verified(Steps::row_by_row(matrix), matrix), depth)
        }
    }
}

/// `schedule` with no more steps, and with each sum whose parts have no other use added up anew, the
/// shallowest terms first. No value gets deeper.
pub(crate) fn rebalanced(matrix: &BitMatrix, schedule: &Schedule) -> Schedule {
    Schedule::verified(rebalanced_steps(&schedule.unchecked(), matrix.columns()).0, matrix)
}

/// The same for steps that are not checked. Returns their depth too.
pub(in crate::schedule) fn rebalanced_steps(given: &Steps, columns: usize) -> (Steps, usize) {
    let mut steps = Steps::default();
    // An input or an output counts as used twice, so that it is kept.
    let mut uses: Vec<u8> = vec![2; columns];
    uses.resize(columns + given.steps.len(), 0);
    for &value in given.steps.as_flattened() {
        uses[value as usize] = uses[value as usize].saturating_add(1);
    }
    given.outputs.iter().flatten().for_each(|&value| uses[value as usize] = 2);
    // This holds the depth and the new number of each value that is kept.
    let mut kept: Vec<(usize, Value)> = (0..uses.len() as Value).map(|value| (0, value)).collect();
    let (mut terms, mut waiting) = (BinaryHeap::new(), Vec::<Value>::new());
    for (value, step) in (columns..).zip(&given.steps).filter(|&(value, _)| uses[value] > 1) {
        waiting.extend(step);
        while let Some(term) = waiting.pop().map(|term| term as usize) {
            match uses[term] {
                1 => waiting.extend(given.steps[term - columns]),
                _ => terms.push(Reverse(kept[term])),
            }
        }
        while let Some(Reverse(first)) = terms.pop() {
            kept[value] = first;
            if let Some(Reverse((deeper, second))) = terms.pop() {
                let sum = steps.add(columns, Some(first.1), Some(second));
                terms.extend(sum.map(|sum| Reverse((deeper + 1, sum))));
            }
        }
    }
    steps.outputs = given.outputs.iter().map(|it| Some(kept[(*it)? as usize].1)).collect();
    let depth = given.outputs.iter().flatten().map(|&value| kept[value as usize].0).max();
    (steps, depth.unwrap_or(0))
}
