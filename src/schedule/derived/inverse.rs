//! Makes a schedule from one for the inverse matrix, which may be far easier to find.
//!
//! Each step says that three values add up to zero, and so gives any of them from the other two.

use itertools::Itertools;

use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::schedule::builder::{Builder, ElementKey};
use crate::schedule::steps::{Schedule, Value};

/// A schedule for `matrix` that makes the values of `of_inverse`, in whatever order they come
/// within one XOR. When none does, it adds a sum that brings one that near, or else builds the
/// lightest from the nearest element and inputs. Finding such a sum takes time in the cube of the
/// length, so this is for short schedules, and none is sought once the `budget` is over.
pub(crate) fn reversed(
    matrix: &BitMatrix,
    of_inverse: &Schedule,
    rng: &mut Rng,
    budget: &Budget,
) -> Schedule {
    let mut builder = Builder::new(matrix.columns());
    // Write each value of `of_inverse` in terms of its outputs, which are the inputs of `matrix`.
    let mut vectors = (0..matrix.rows()).map(|row| matrix.row(row).to_vec()).collect_vec();
    let xor = |a: &[u64], b: &[u64]| a.iter().zip(b).map(|(a, b)| a ^ b).collect_vec();
    for &[a, b] in of_inverse.steps() {
        vectors.push(xor(&vectors[a as usize], &vectors[b as usize]));
    }
    let mut wanted = vectors.iter().map(|vector| (builder.key_of(vector), vector)).collect_vec();
    let pair = |builder: &Builder, key: ElementKey| {
        (0..builder.len() as Value).find_map(|a| Some([a, builder.find(key ^ builder.key(a))?]))
    };
    loop {
        wanted.retain(|&(key, _)| key != 0 && builder.find(key).is_none());
        rng.shuffle(&mut wanted);
        let Some(&(_, lightest)) = wanted.iter().min_by_key(|(_, vector)| bits::count(vector))
        else {
            return builder.finish(matrix);
        };
        let bridge = |&(key, _): &(ElementKey, &Vec<u64>)| {
            (0..builder.len() as Value).rev().find_map(|a| pair(&builder, key ^ builder.key(a)))
        };
        let near = wanted.iter().find_map(|&(key, _)| pair(&builder, key));
        if let Some(pair) =
            near.or_else(|| wanted.iter().take_while(|_| !budget.is_over()).find_map(bridge))
        {
            builder.sum(pair);
        } else {
            let distance = |&value: &Value| bits::distance(builder.vector(value), lightest);
            let start = (0..builder.len() as Value).min_by_key(distance).unwrap_or(0);
            let missing = xor(builder.vector(start), lightest);
            bits::members(&missing).fold(start, |sum, input| builder.sum([sum, input as Value]).0);
        }
    }
}
