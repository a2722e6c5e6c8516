//! Uber-CSHR (Plank, Schuman and Robison, section VI.A). Plain CSHR is its case T, level 1.

use super::settings::{Settings, Start};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::schedule::builder::{Builder, targets};
use crate::schedule::steps::{Schedule, Value};

/// A target that is still to be built, and the cheapest way known to build it: as the sum of
/// `starts` and `inputs`, which are `terms` elements in all.
struct TargetRow<'a> {
    vector: &'a [u64],
    starts: Vec<Value>,
    inputs: Vec<u64>,
    terms: usize,
}

/// Builds the cheapest target, lets each other target start from the elements that this added, and
/// repeats. `None` if the budget runs out first.
pub(super) fn schedule(
    matrix: &BitMatrix,
    settings: Settings,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<Schedule> {
    let mut builder = Builder::new(matrix.columns());
    let from_inputs = |vector| TargetRow {
        vector,
        starts: Vec::new(),
        inputs: vector.to_vec(),
        terms: bits::count(vector),
    };
    let mut waiting: Vec<TargetRow<'_>> = targets(matrix).into_iter().map(from_inputs).collect();
    while let Some(next) = rng.least(0..waiting.len(), |&index| waiting[index].terms) {
        let TargetRow { starts: mut terms, inputs, .. } = waiting.swap_remove(next);
        // The paper leaves the order of the inputs open.
        let first_input = terms.len();
        terms.extend(bits::members(&inputs).map(|input| input as Value));
        rng.shuffle(&mut terms[first_input..]);
        let mut sum = terms[0];
        for (index, &term) in terms.iter().enumerate().skip(1) {
            let is_new;
            (sum, is_new) = builder.sum([sum, term]);
            budget.spend(100);
            if is_new && (settings.start == Start::Intermediates || index == terms.len() - 1) {
                for target in &mut waiting {
                    target.try_starting_from(sum, &builder, settings.level, budget);
                }
                builder.add_start(sum);
            }
            if budget.is_over() {
                return None;
            }
        }
    }
    Some(builder.finish(matrix))
}

impl TargetRow<'_> {
    /// Takes the cheapest combination with the `new` sum, if that has fewer terms than the known one.
    fn try_starting_from(&mut self, new: Value, of: &Builder, level: usize, budget: &mut Budget) {
        of.combinations(self.vector, new, (level, self.terms - 1), budget, |starts, inputs| {
            starts.clone_into(&mut self.starts);
            inputs.clone_into(&mut self.inputs);
            self.terms = starts.len() + bits::count(inputs);
            self.terms - 1
        });
    }
}
