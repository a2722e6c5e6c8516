//! The ways to select the next element. Ties that the papers leave open are broken at random.

use std::cmp::Reverse;

use itertools::Itertools;
use petgraph::algo::maximum_matching;
use petgraph::graph::UnGraph;

use super::state::XSets;
use super::weights::Sum;
use crate::field::bits;
use crate::rng::Rng;

/// A function that selects at least one sum to add to an incomplete schedule.
pub(crate) type Technique = fn(&mut XSets<'_>, &mut Rng) -> Vec<Sum>;

/// MW: any sum of maximum weight.
pub(crate) fn mw(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    let weight = state.weights.maximum();
    vec![state.weights.nth(weight, rng.below(state.weights.count(weight)))]
}

/// MW-SS: of the sums with maximum weight, one that shrinks the smallest X-Set.
pub(crate) fn mw_smallest_set(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    best_of_heaviest(state, rng, |state, sum| state.sizes_shrunk_by(sum).min())
}

/// MW²: of the sums with maximum weight, one that leaves the most sums of maximum weight. A sum
/// that leaves a higher maximum comes first. The paper does not say so, but Plank's program does it.
pub(crate) fn mw_squared(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    best_of_heaviest(state, rng, |state, sum| Reverse(state.heaviest_after(sum)))
}

/// Uber-XSet: of the sums that shrink a target with the smallest X-Set, one of the most weight.
pub(crate) fn uber_xset(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    let smallest = state.sizes().filter(|&size| size > 1).min().unwrap_or_default();
    let sums = state.sums_shrinking(smallest);
    let weight = |sum: &Sum| Reverse(bits::count(state.weights.offering(sum.key)));
    Vec::from_iter(rng.least(sums, weight))
}

/// MW-Matching: one edge of a maximum matching of the sums with maximum weight.
pub(crate) fn mw_matching(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    let matched = subex(state, rng);
    vec![*rng.pick(&matched)]
}

/// Subex: every edge of a maximum matching of the sums with maximum weight.
pub(crate) fn subex(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    let mut edges = state.heaviest();
    state.budget.spend(150 * edges.len());
    rng.shuffle(&mut edges);
    matching(edges)
}

/// Boyar-Peralta: of the sums that most lower the total distance to the targets, one that leaves
/// those distances with the largest norm, which it does by shrinking the targets that are nearest.
pub(crate) fn boyar_peralta(state: &mut XSets<'_>, rng: &mut Rng) -> Vec<Sum> {
    best_of_heaviest(state, rng, |state, sum| state.sizes_shrunk_by(sum).sum::<usize>())
}

/// Of the sums with maximum weight, a random one of those with the least `cost`.
fn best_of_heaviest<K: Ord>(
    state: &mut XSets<'_>,
    rng: &mut Rng,
    cost: impl Fn(&mut XSets<'_>, Sum) -> K,
) -> Vec<Sum> {
    let heaviest = state.heaviest();
    if heaviest.len() == 1 {
        return heaviest;
    }
    Vec::from_iter(rng.least(heaviest, |&sum| cost(state, sum)))
}

/// A maximum matching: as many of the `edges` as possible, with no element in two of them.
fn matching(mut edges: Vec<Sum>) -> Vec<Sum> {
    let nodes = edges.iter().flat_map(|edge| edge.pair).sorted_unstable().dedup().collect_vec();
    let ends = |edge: &Sum| edge.pair.map(|end| nodes.partition_point(|&node| node < end) as u32);
    let graph =
        UnGraph::<(), ()>::from_edges(edges.iter().map(|edge| <(u32, u32)>::from(ends(edge))));
    let matching = maximum_matching(&graph);
    edges.retain(|edge| {
        let [a, b] = ends(edge);
        matching.contains_edge(a.into(), b.into())
    });
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matching_is_as_large_as_an_exhaustive_search_finds() {
        let mut rng = Rng::new(4);
        let disjoint = |edges: &[Sum]| edges.iter().flat_map(|edge| edge.pair).all_unique();
        for _ in 0..300 {
            let mut pairs: Vec<[u32; 2]> = (0..9).array_combinations().collect();
            rng.shuffle(&mut pairs);
            let edges = pairs[..10].iter().map(|&pair| Sum { key: 0, pair }).collect_vec();
            let subsets = edges.iter().copied().powerset().filter(|subset| disjoint(subset));
            let most = subsets.map(|subset| subset.len()).max();
            let found = matching(edges);
            assert!(disjoint(&found));
            assert_eq!(Some(found.len()), most);
        }
    }
}
