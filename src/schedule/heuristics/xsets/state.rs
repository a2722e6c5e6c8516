//! The targets' X-Sets, and what adding an element does to them.

use std::mem::{swap, take};

use itertools::{Itertools, izip};

use super::memo::Memos;
use super::sets::SetList;
use super::weights::{Sum, Weights};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::schedule::builder::{Builder, targets};
use crate::schedule::heuristics::Settings;
use crate::schedule::steps::Value;

/// A schedule under construction, with the X-Sets of its targets and the weights of their sums.
pub(crate) struct XSets<'a> {
    settings: Settings,
    pub budget: &'a mut Budget,
    pub(super) builder: Builder,
    targets: Vec<&'a [u64]>,
    /// The X-Sets of each target. A target that is in the schedule has one X-Set, of size 1.
    lists: Vec<SetList>,
    pub(super) weights: Weights,
    /// The number of words in an X-Set, which is always enough for one more element.
    stride: usize,
    /// The targets that the *pending* element changes: the one that is being added or looked at.
    changed: Vec<usize>,
    /// For each changed target, its X-Sets once the pending element is added.
    next: Vec<SetList>,
    /// The pairs of elements that add up to the pending one.
    splits: Vec<[Value; 2]>,
    /// The elements that may be in such a pair, as bits.
    operands: Vec<u64>,
    memos: Memos,
}

impl<'a> XSets<'a> {
    pub fn new(matrix: &'a BitMatrix, settings: Settings, budget: &'a mut Budget) -> Self {
        let builder = Builder::new(matrix.columns());
        let targets = targets(matrix);
        let stride = bits::words_for(builder.len() + 1);
        let mut empty = SetList::default();
        empty.reset(stride);
        let next = vec![empty.clone(); targets.len()];
        let mut lists = next.clone();
        let mut weights = Weights::new(targets.len());
        for (target, (list, vector)) in lists.iter_mut().zip(&targets).enumerate() {
            list.push(vector, &[], bits::count(vector));
            budget.spend(weights.update(target, &empty, list, &builder));
        }
        let (changed, splits, operands, memos) = Default::default();
        Self {
            settings,
            budget,
            builder,
            targets,
            lists,
            weights,
            stride,
            changed,
            next,
            splits,
            operands,
            memos,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.lists.iter().all(|list| list.smallest() == 1)
    }

    /// The size of each target's smallest X-Set.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.lists.iter().map(SetList::smallest)
    }

    /// The sizes of the smallest X-Sets of the targets that `sum` shrinks.
    pub fn sizes_shrunk_by(&self, sum: Sum) -> impl Iterator<Item = usize> {
        bits::members(self.weights.offering(sum.key)).map(|target| self.lists[target].smallest())
    }

    /// The sums of maximum weight.
    pub fn heaviest(&mut self) -> Vec<Sum> {
        let weight = self.weights.maximum();
        let count = self.weights.count(weight);
        self.budget.spend(20 * count);
        (0..count).map(|index| self.weights.nth(weight, index)).collect()
    }

    /// The sums that shrink a target whose smallest X-Set has `size` elements.
    pub fn sums_shrinking(&mut self, size: usize) -> Vec<Sum> {
        let lists = self.lists.iter().filter(|list| list.smallest() == size);
        let members = |set| bits::members(set).map(|value| value as Value);
        let pairs =
            lists.flat_map(SetList::minimal).flat_map(|set| members(set).array_combinations());
        let sums: Vec<Sum> = pairs.map(|pair| self.sum(pair)).collect();
        self.budget.spend(self.weights.pair_work() * sums.len());
        sums
    }

    fn sum(&self, [a, b]: [Value; 2]) -> Sum {
        Sum { key: self.builder.key(a) ^ self.builder.key(b), pair: [a, b] }
    }

    /// Adds each target that is one XOR away, which by the paper's Theorem 4.1 can cost nothing.
    pub fn add_targets_within_reach(&mut self) {
        while let Some(list) = self.lists.iter().find(|list| list.smallest() == 2) {
            let mut members = list.minimal().flat_map(bits::members).map(|value| value as Value);
            let pair = [(); 2].map(|()| members.next().unwrap_or_default());
            drop(members);
            self.add(self.sum(pair));
        }
    }

    /// Adds `sum` to the schedule, and updates the X-Sets and the weights.
    pub fn add(&mut self, sum: Sum) {
        let (element, is_new) = self.builder.sum(sum.pair);
        self.prepare_lists(element, is_new, self.settings.threshold);
        for &target in &self.changed {
            let (old, new) = (&mut self.lists[target], &mut self.next[target]);
            self.budget.spend(self.weights.update(target, old, new, &self.builder));
            swap(old, new);
        }
        if is_new && self.settings.level > 1 {
            self.builder.add_start(element);
        }
        if self.builder.len() >= self.stride * 64 {
            self.stride += self.stride.div_ceil(4);
            self.lists.iter_mut().for_each(|list| list.widen(self.stride));
        }
    }

    /// The maximum weight and the number of sums that have it, were `sum` added. This depends only
    /// on the smallest X-Sets, so the lists are prepared at threshold 0.
    pub fn heaviest_after(&mut self, sum: Sum) -> (usize, usize) {
        if self.budget.is_over() {
            return (0, 0);
        }
        let (element, is_new) = self.builder.sum(sum.pair);
        if is_new && self.settings.level == 2 && !self.settings.exhaustive {
            self.prepare_lists_from_memo(element);
        } else {
            self.prepare_lists(element, is_new, 0);
        }
        let changes = self.changed.iter().map(|&it| (it, &self.lists[it], &self.next[it]));
        let result = self.weights.heaviest_after(changes, &self.builder, self.budget);
        if is_new {
            self.builder.undo();
        }
        result
    }

    /// Fills `changed` and `next` with what `element` does to the targets.
    fn prepare_lists(&mut self, element: Value, is_new: bool, threshold: usize) {
        let mut affected = take(&mut self.changed);
        affected.clear();
        if self.settings.level == 0 {
            // Each target then has a single X-Set, so only those that offer the element change.
            affected.extend(bits::members(self.weights.offering(self.builder.key(element))));
        } else {
            affected.extend((0..self.lists.len()).filter(|&t| self.lists[t].smallest() > 1));
        }
        self.find_splits(element, &affected);
        affected.retain(|&target| {
            self.budget.spend(20 + self.lists[target].len() * (1 + self.splits.len()));
            self.next[target].reset(self.stride);
            let shrunk = self.shrink(target, element, threshold);
            if is_new && (!shrunk || self.settings.exhaustive) {
                self.extend(target, element, threshold);
            }
            self.complete_list(target, shrunk, threshold)
        });
        self.changed = affected;
    }

    /// Does what [`prepare_lists`](Self::prepare_lists) does for a new `element` at threshold 0 and
    /// level 2, where an X-Set that extends a target has `element` and at most one other sum.
    fn prepare_lists_from_memo(&mut self, element: Value) {
        let mut memos = take(&mut self.memos);
        let memo = memos.of(self.builder.key(element));
        let new = memo.update(element, &self.builder);
        self.splits.clone_from(&memo.splits);
        self.changed.clear();
        self.budget.spend(80 + 5 * new.len());
        for target in 0..self.lists.len() {
            let (smallest, sets) = (self.lists[target].smallest(), self.lists[target].len());
            if smallest == 1 {
                continue;
            }
            self.budget.spend(10 + sets * self.splits.len());
            self.next[target].reset(self.stride);
            let shrunk = self.shrink(target, element, 0);
            let extends = |other: Value| {
                let vectors = [element, other].map(|value| self.builder.vector(value));
                let words = izip!(self.targets[target], vectors[0], vectors[1]);
                2 + words.map(|(t, a, b)| (t ^ a ^ b).count_ones() as usize).sum::<usize>()
                    <= smallest
            };
            if !shrunk && memo.is_unextended(target) && !new.clone().any(extends) {
                self.budget.spend(5 * new.len());
                continue;
            }
            if !shrunk {
                self.extend(target, element, 0);
            }
            memo.set_unextended(target, self.next[target].len() == 0 && !shrunk);
            if self.complete_list(target, shrunk, 0) {
                self.changed.push(target);
            }
        }
        self.memos = memos;
    }

    /// Adds the current X-Sets of a target that is extended but not `shrunk` to its prepared list,
    /// and trims that list. Returns whether the target changes.
    fn complete_list(&mut self, target: usize, shrunk: bool, threshold: usize) -> bool {
        let (list, next) = (&self.lists[target], &mut self.next[target]);
        if !shrunk && next.len() > 0 {
            let kept = list.iter().filter(|set| set.1 <= list.smallest() + threshold);
            kept.for_each(|(set, size)| next.push(set, &[], size));
        }
        self.budget.spend(next.len() * (6 + self.stride));
        next.trim(threshold);
        next.len() > 0
    }

    /// Fills `splits` with the pairs that add up to `element`. At level 0, only the elements in the
    /// X-Sets of the `affected` targets are tried.
    fn find_splits(&mut self, element: Value, affected: &[usize]) {
        self.operands.clear();
        if self.settings.level == 0 {
            self.operands.resize(self.stride, 0);
            for (set, _) in affected.iter().flat_map(|&target| self.lists[target].iter()) {
                self.operands.iter_mut().zip(set).for_each(|(any, word)| *any |= word);
            }
        } else {
            self.operands.resize(self.stride, u64::MAX);
        }
        let (builder, key) = (&self.builder, self.builder.key(element));
        self.splits.clear();
        for a in bits::members(&self.operands).take_while(|&a| a < builder.len()) {
            let a = a as Value;
            self.budget.spend(5);
            self.splits
                .extend(builder.find(key ^ builder.key(a)).filter(|&b| a < b).map(|b| [a, b]));
        }
    }

    /// Prepares the list of `target` with `element` in the place of a pair that adds up to it, in
    /// each X-Set that has such a pair. Returns false, and prepares nothing, if none has.
    fn shrink(&mut self, target: usize, element: Value, threshold: usize) -> bool {
        let (list, next) = (&self.lists[target], &mut self.next[target]);
        let split_in = |set: &[u64]| -> Option<&[Value; 2]> {
            self.splits.iter().find(|pair| pair.iter().all(|&value| bits::has(set, value as usize)))
        };
        if !list.iter().any(|(set, _)| split_in(set).is_some()) {
            return false;
        }
        for (set, size) in list.iter().filter(|set| set.1 <= list.smallest() + threshold + 1) {
            match split_in(set) {
                // An element that was in the schedule before may be in the set already, and cancel.
                Some(&[a, b]) if bits::has(set, element as usize) => {
                    next.push(set, &[a, b, element], size - 3);
                }
                Some(&[a, b]) => next.push(set, &[a, b, element], size - 1),
                None => next.push(set, &[], size),
            }
        }
        true
    }

    /// Adds to the prepared list of `target` the X-Sets within the threshold that are made of
    /// `element`, other sums up to the level, and inputs.
    fn extend(&mut self, target: usize, element: Value, threshold: usize) {
        let (smallest, next) = (self.lists[target].smallest(), &mut self.next[target]);
        let limit = |next: &SetList| smallest.min(next.smallest()) + threshold;
        let (shrunk, limits) = (next.len(), (self.settings.level, limit(next)));
        let found = |sums: &[Value], inputs: &[u64]| -> usize {
            next.push(inputs, sums, sums.len() + bits::count(inputs));
            next.drop_last_if_among(shrunk);
            limit(next)
        };
        self.builder.combinations(self.targets[target], element, limits, self.budget, found);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::field::{Field, Matrix};
    use crate::rng::Rng;

    fn c40() -> BitMatrix {
        Matrix::from_fn(Field::of(6), 1, 1, |_, _| 40).to_bits()
    }

    fn sets_of(state: &XSets<'_>, target: usize) -> Vec<Vec<usize>> {
        state.lists[target].iter().map(|set| bits::members(set.0).collect()).sorted().collect()
    }

    /// The maximum weight and its count, from the definition.
    fn recount(state: &XSets<'_>) -> (usize, usize) {
        let mut weights: HashMap<u64, usize> = HashMap::new();
        for list in &state.lists {
            let pairs = list.minimal().flat_map(|set| bits::members(set).array_combinations());
            for key in pairs.map(|[a, b]| state.sum([a as Value, b as Value]).key).unique() {
                *weights.entry(key).or_default() += 1;
            }
        }
        let heaviest = weights.values().max_set();
        (heaviest.first().map_or(0, |&&weight| weight), heaviest.len())
    }

    #[test]
    fn adding_b0_gives_the_x_sets_of_figure_9() {
        let (matrix, mut budget) = (c40(), Budget::unlimited());
        let mut state = XSets::new(&matrix, Settings::new(1, 1), &mut budget);
        state.add(state.sum([1, 3]));
        assert_eq!(sets_of(&state, 1), [vec![2, 4, 6]]);
        assert_eq!(sets_of(&state, 2), [vec![1, 2, 4, 5, 6], vec![2, 3, 4, 5]]);
        assert_eq!([3, 4, 5].map(|target| sets_of(&state, target).len()), [2, 2, 1]);
        assert_eq!(bits::count(state.weights.offering(state.sum([4, 5]).key)), 3);
    }

    #[test]
    fn level_two_finds_the_x_sets_of_figure_10() {
        let (matrix, mut budget) = (c40(), Budget::unlimited());
        let mut state = XSets::new(&matrix, Settings::new(0, 2), &mut budget);
        // b0, x4 + x5, b4, x3 + x4 + x5, b2 and b3 become elements 6 to 11.
        for pair in [[1, 3], [4, 5], [1, 7], [3, 7], [2, 9], [0, 9]] {
            state.add(state.sum(pair));
        }
        assert!(sets_of(&state, 1).contains(&vec![1, 5, 10]));
        assert!(sets_of(&state, 5).contains(&vec![5, 10, 11]));
        assert_eq!(bits::count(state.weights.offering(state.sum([5, 10]).key)), 2);
    }

    #[test]
    fn kept_weights_and_look_aheads_match_a_recount() {
        let mut rng = Rng::new(3);
        for (threshold, level) in [(0, 0), (0, 1), (2, 1), (2, 2), (1, 3)] {
            let matrix = BitMatrix::from_fn(14, 24, |_, _| rng.below(2) == 1);
            let mut budget = Budget::unlimited();
            let mut state = XSets::new(&matrix, Settings::new(threshold, level), &mut budget);
            while !state.is_complete() {
                let heaviest = state.heaviest();
                assert_eq!((state.weights.maximum(), heaviest.len()), recount(&state));
                let sum = *rng.pick(&heaviest);
                let foreseen = state.heaviest_after(sum);
                state.add(sum);
                assert_eq!(foreseen, recount(&state));
            }
        }
    }
}
