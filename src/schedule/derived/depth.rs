//! Making a schedule shallow.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use crate::field::{BitMatrix, bits};
use crate::schedule::steps::{Schedule, Steps, Value};

/// A deeper schedule is flattened to this, so that 2^depth can be counted.
const MAX_DEPTH: usize = 100;

/// A balanced tree for each row reaches it.
pub(crate) fn least_depth(matrix: &BitMatrix) -> usize {
    let heaviest = (0..matrix.rows()).map(|row| bits::count(matrix.row(row))).max();
    heaviest.unwrap_or(0).next_power_of_two().ilog2() as usize
}

/// Keeps what it can of `schedule`. `depth` must be at least the [`least_depth`].
///
/// Terms can be added up within a depth d just if their 2^level add up to at most 2^d. So each row
/// gives up its deepest terms for their operands until that holds, and adds the shallowest first.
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
    // Flat trees share nothing, but a row of n ones never takes more than n steps.
    let steps = steps.pruned(columns);
    match steps.steps.len() <= matrix.rows() * columns {
        true => Schedule::verified(steps, matrix),
        false => {
            within_depth(matrix, &Schedule::verified(Steps::row_by_row(matrix), matrix), depth)
        }
    }
}
