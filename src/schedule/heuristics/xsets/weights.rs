//! The weight of every sum that would shrink a target, kept up to date as X-Sets change.

use rustc_hash::FxHashMap;

use super::sets::SetList;
use crate::budget::Budget;
use crate::field::bits;
use crate::schedule::builder::{Builder, ElementKey};
use crate::schedule::steps::Value;

/// The work of looking up one pair, in the units of a budget.
pub(super) const PAIR_WORK: usize = 25;

/// An element that could be added next, and a pair that makes it. Different pairs with the same sum
/// have the same key, and count as one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum {
    pub key: ElementKey,
    pub pair: [Value; 2],
}

#[derive(Clone)]
struct WeightedSum {
    sum: Sum,
    weight: u32,
    /// The position of this entry in `Weights::by_weight[weight]`.
    place: u32,
    /// The number of the last update that found this sum in a new X-Set.
    seen: u64,
    /// The number of the last look-ahead that changed this sum's weight, and that weight.
    foreseen: (u64, u32),
}

/// A target *offers* each sum of two elements of one of its smallest X-Sets. A sum's weight is the
/// number of targets that offer it.
#[derive(Clone, Default)]
pub(super) struct Weights {
    /// The index in `entries` of each sum that is offered.
    by_key: FxHashMap<ElementKey, u32>,
    entries: Vec<WeightedSum>,
    /// For each entry, the targets that offer it, as `stride` words of bits.
    offers: Vec<u64>,
    stride: usize,
    /// The entries of each weight. An entry of weight zero is free to be used again.
    by_weight: Vec<Vec<u32>>,
    /// An upper bound on the maximum weight, from which `maximum` scans down.
    max_weight_bound: usize,
    updates: u64,
    /// Scratch space for `compare`: the elements that all the smallest X-Sets have, as bits.
    shared: Vec<u64>,
    /// Scratch space for `each_pair`: the elements of one X-Set.
    members: Vec<(Value, ElementKey)>,
    /// Scratch space for `heaviest_after`: the number of sums of each weight.
    counts: Vec<usize>,
    /// Scratch space for `heaviest_after`: for each sum that has no entry, the number of the last
    /// update that found it, and its weight.
    newcomers: FxHashMap<ElementKey, (u64, u32)>,
}

impl Weights {
    pub fn new(targets: usize) -> Self {
        let by_weight = vec![Vec::new(); targets + 1];
        Self { stride: bits::words_for(targets), by_weight, ..Self::default() }
    }

    /// The maximum weight; zero if nothing is offered.
    pub fn maximum(&self) -> usize {
        (1..=self.max_weight_bound)
            .rev()
            .find(|&weight| !self.by_weight[weight].is_empty())
            .unwrap_or(0)
    }

    /// The number of sums that have `weight`, which must not be zero.
    pub fn count(&self, weight: usize) -> usize {
        self.by_weight[weight].len()
    }

    /// Number `index` of the sums that have `weight`.
    pub fn nth(&self, weight: usize, index: usize) -> Sum {
        self.entries[self.by_weight[weight][index] as usize].sum
    }

    pub fn is_offered(&self, sum: Sum) -> bool {
        self.by_key.contains_key(&sum.key)
    }

    /// The targets that offer the sum with `key`, as bits.
    pub fn offering(&self, key: ElementKey) -> &[u64] {
        let offers = |&index: &u32| &self.offers[index as usize * self.stride..][..self.stride];
        self.by_key.get(&key).map_or(&[], offers)
    }

    /// Accounts for `target` having the X-Sets `new` in place of `old`, and returns the work done.
    pub fn update(&mut self, target: usize, old: &SetList, new: &SetList, of: &Builder) -> usize {
        let offer = |this: &mut Self, sum: Sum| this.offer(target, sum);
        let withdraw = |this: &mut Self, sum: Sum| this.withdraw(target, sum.key);
        self.compare([old, new], of, offer, withdraw) * self.pair_work() + 8 * self.shared.len()
    }

    /// The maximum weight and the number of sums that have it, if each of `changes` were passed to
    /// [`update`](Self::update). The weights stay as they are.
    pub fn heaviest_after<'a>(
        &mut self,
        changes: impl Iterator<Item = (usize, &'a SetList, &'a SetList)>,
        of: &Builder,
        budget: &mut Budget,
    ) -> (usize, usize) {
        let look = self.updates + 1;
        self.newcomers.clear();
        self.counts.clear();
        self.counts.extend(self.by_weight.iter().map(Vec::len));
        for (target, old, new) in changes {
            let offer = |this: &mut Self, sum: Sum| this.foresee(look, target, sum.key, true);
            let withdraw = |this: &mut Self, sum: Sum| this.foresee(look, target, sum.key, false);
            budget.spend(40 + self.compare([old, new], of, offer, withdraw) * self.pair_work());
        }
        let counts = self.counts.iter().copied().enumerate().skip(1);
        counts.rev().find(|&(_, count)| count > 0).unwrap_or_default()
    }

    /// Accounts in `counts` for `target` offering the sum with `key` after the look-ahead numbered
    /// `look`, or not. Only the first call of an update for each sum has an effect.
    #[inline]
    fn foresee(&mut self, look: u64, target: usize, key: ElementKey, is_offered: bool) {
        let (seen, weight, was_offered) = match self.by_key.get(&key).map(|&it| it as usize) {
            Some(index) => {
                let WeightedSum { seen, weight, foreseen, .. } = &mut self.entries[index];
                if foreseen.0 != look {
                    *foreseen = (look, *weight);
                }
                (seen, &mut foreseen.1, bits::has(&self.offers[index * self.stride..], target))
            }
            None => {
                let (seen, weight) = self.newcomers.entry(key).or_default();
                (seen, weight, false)
            }
        };
        if std::mem::replace(seen, self.updates) != self.updates && is_offered != was_offered {
            // The count of weight zero is never read.
            self.counts[*weight as usize] = self.counts[*weight as usize].saturating_sub(1);
            *weight = if is_offered { *weight + 1 } else { *weight - 1 };
            self.counts[*weight as usize] += 1;
        }
    }

    /// Begins an update, in which a target's X-Sets go from `old` to `new`. Calls `offer` on the
    /// pairs of `new`, and then `withdraw` on those of `old`, and returns the number of calls.
    fn compare(
        &mut self,
        [old, new]: [&SetList; 2],
        of: &Builder,
        offer: impl FnMut(&mut Self, Sum),
        withdraw: impl FnMut(&mut Self, Sum),
    ) -> usize {
        // A pair of elements that every smallest set has, old and new, is offered both before and
        // after. Such pairs are skipped.
        let mut shared = std::mem::take(&mut self.shared);
        shared.clear();
        let mut sets = old.minimal().chain(new.minimal());
        if let Some(first) = sets.next().filter(|_| old.len() > 0) {
            shared.extend_from_slice(first);
            sets.for_each(|set| shared.iter_mut().zip(set).for_each(|(all, word)| *all &= word));
        }
        self.updates += 1;
        let pairs =
            self.each_pair(new, &shared, of, offer) + self.each_pair(old, &shared, of, withdraw);
        self.shared = shared;
        pairs
    }

    /// The work of looking up one pair, which grows once the entries outgrow the CPU's cache.
    pub fn pair_work(&self) -> usize {
        if self.entries.len() < 30_000 { PAIR_WORK } else { 4 * PAIR_WORK }
    }

    /// Visits the pairs in the smallest sets of `list`, except those wholly within `shared`, and
    /// returns their number.
    fn each_pair(
        &mut self,
        list: &SetList,
        shared: &[u64],
        builder: &Builder,
        mut visit: impl FnMut(&mut Self, Sum),
    ) -> usize {
        let keyed = |element: usize| (element as Value, builder.key(element as Value));
        let mut members = std::mem::take(&mut self.members);
        members.clear();
        members.extend(bits::members(shared).map(keyed));
        let common = members.len();
        let mut pairs = 0;
        for set in list.minimal() {
            members.truncate(common);
            for (index, word) in set.iter().enumerate() {
                for bit in bits::in_word(word & !shared.get(index).unwrap_or(&0)) {
                    let (b, b_key) = keyed(index * 64 + bit);
                    for &(a, a_key) in &members {
                        visit(self, Sum { key: a_key ^ b_key, pair: [a, b] });
                    }
                    pairs += members.len();
                    members.push((b, b_key));
                }
            }
        }
        self.members = members;
        pairs
    }

    #[inline]
    fn offer(&mut self, target: usize, sum: Sum) {
        let index = *self.by_key.entry(sum.key).or_insert_with(|| {
            if self.by_weight[0].is_empty() {
                self.by_weight[0].push(self.entries.len() as u32);
                self.entries.push(WeightedSum {
                    sum,
                    weight: 0,
                    place: 0,
                    seen: 0,
                    foreseen: (0, 0),
                });
                self.offers.resize(self.offers.len() + self.stride, 0);
            }
            self.by_weight[0][self.by_weight[0].len() - 1]
        }) as usize;
        let entry = &mut self.entries[index];
        (entry.sum, entry.seen) = (sum, self.updates);
        let offers = &mut self.offers[index * self.stride..];
        if !bits::has(offers, target) {
            bits::flip(offers, target);
            let weight = entry.weight + 1;
            self.max_weight_bound = self.max_weight_bound.max(weight as usize);
            self.reweigh(index, weight);
        }
    }

    /// Ends the offer of a sum by `target`, unless the update under way has just renewed it.
    #[inline]
    fn withdraw(&mut self, target: usize, key: ElementKey) {
        let Some(index) = self.by_key.get(&key).map(|&index| index as usize) else { return };
        let WeightedSum { seen, weight, .. } = self.entries[index];
        let offers = &mut self.offers[index * self.stride..];
        if seen != self.updates && bits::has(offers, target) {
            bits::flip(offers, target);
            self.reweigh(index, weight - 1);
            if weight == 1 {
                self.by_key.remove(&key);
            }
        }
    }

    #[inline]
    fn reweigh(&mut self, index: usize, weight: u32) {
        let WeightedSum { weight: old, place, .. } = self.entries[index];
        let peers = &mut self.by_weight[old as usize];
        peers.swap_remove(place as usize);
        if let Some(&moved) = peers.get(place as usize) {
            self.entries[moved as usize].place = place;
        }
        let peers = &mut self.by_weight[weight as usize];
        (self.entries[index].weight, self.entries[index].place) = (weight, peers.len() as u32);
        peers.push(index as u32);
    }
}
