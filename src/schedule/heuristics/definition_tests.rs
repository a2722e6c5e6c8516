//! Each heuristic's steps against a slow, literal reading of its definition.
//!
//! An element is a `u64` with a bit for each input. Nothing here shares code with the heuristics.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Heuristic, Settings};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;

type XSet = BTreeSet<u64>;

fn inputs_of(element: u64) -> XSet {
    (0..64).map(|bit| 1 << bit).filter(|input| element & input != 0).collect()
}

fn pairs(set: &XSet) -> impl Iterator<Item = [u64; 2]> {
    set.iter().copied().array_combinations()
}

/// Distinct random rows of at least three ones.
fn targets(rows: usize, columns: usize, rng: &mut Rng) -> Vec<u64> {
    let draws = std::iter::repeat_with(|| rng.next() >> (64 - columns));
    draws.filter(|row| row.count_ones() > 2).unique().take(rows).collect()
}

/// The elements that one run makes, in order.
fn made_by(heuristic: Heuristic, settings: Settings, targets: &[u64], rng: &mut Rng) -> Vec<u64> {
    let columns = targets.iter().max().unwrap().ilog2() as usize + 1;
    let matrix = BitMatrix::from_fn(targets.len(), columns, |i, j| targets[i] >> j & 1 == 1);
    let schedule = heuristic.run(&matrix, settings, rng, &mut Budget::unlimited()).unwrap();
    let mut values = (0..columns).map(|input| 1 << input).collect_vec();
    for &[a, b] in schedule.steps() {
        values.push(values[a as usize] ^ values[b as usize]);
    }
    values.split_off(columns)
}

/// Each target's smallest X-Sets at threshold 0, kept exactly as the paper describes them.
#[derive(Clone)]
struct LiteralXSets {
    level: usize,
    sums: Vec<u64>,
    sets: BTreeMap<u64, Vec<XSet>>,
}

impl LiteralXSets {
    fn new(targets: &[u64], level: usize) -> Self {
        let sets = targets.iter().map(|&it| (it, vec![inputs_of(it)])).collect();
        Self { level, sums: Vec::new(), sets }
    }

    /// The X-Sets after the element `new` is added.
    fn with(&self, new: u64) -> Self {
        let mut next = self.clone();
        for (target, sets) in &mut next.sets {
            let shrunk = |set: &XSet| {
                let [a, b] = pairs(set).find(|[a, b]| a ^ b == new)?;
                Some(set ^ &XSet::from([a, b, new]))
            };
            let mut found = sets.iter().filter_map(shrunk).collect_vec();
            if found.is_empty() {
                found = (0..self.level)
                    .flat_map(|count| self.sums.iter().copied().combinations(count))
                    .map(|others| {
                        let rest = others.iter().fold(target ^ new, |rest, other| rest ^ other);
                        others.into_iter().chain([new]).chain(inputs_of(rest)).collect()
                    })
                    .collect();
            }
            *sets = sets.drain(..).chain(found).min_set_by_key(XSet::len);
        }
        next.sums.push(new);
        next
    }

    fn sizes(&self) -> impl Iterator<Item = usize> {
        self.sets.values().map(|sets| sets[0].len())
    }

    /// For each sum, the size of the X-Sets of each target that it would shrink.
    fn offers(&self) -> BTreeMap<u64, Vec<usize>> {
        let of_target = |sets: &Vec<XSet>| {
            sets.iter().flat_map(pairs).map(|[a, b]| (a ^ b, sets[0].len())).unique().collect_vec()
        };
        self.sets.values().flat_map(of_target).into_group_map().into_iter().collect()
    }

    fn heaviest(&self) -> Vec<u64> {
        let heaviest = self.offers().into_iter().max_set_by_key(|(_, sizes)| sizes.len());
        heaviest.into_iter().map(|(sum, _)| sum).collect()
    }

    /// The pairs of elements that make the heaviest sums.
    fn edges(&self) -> Vec<[u64; 2]> {
        let heaviest = self.heaviest();
        let pairs = self.sets.values().flatten().flat_map(pairs);
        pairs.filter(|[a, b]| heaviest.contains(&(a ^ b))).unique().collect()
    }

    /// The sums that `heuristic` may add next.
    fn choices(&self, heuristic: Heuristic) -> Vec<u64> {
        let (offers, heaviest) = (self.offers(), self.heaviest().into_iter());
        let smallest = self.sizes().filter(|&size| size > 1).min().unwrap();
        let nearest = offers.keys().copied().filter(|sum| offers[sum].contains(&smallest));
        match heuristic {
            _ if smallest == 2 => nearest.collect(),
            Heuristic::Mw => heaviest.collect(),
            Heuristic::MwSs => heaviest.min_set_by_key(|sum| offers[sum].iter().min()),
            Heuristic::MwSq => heaviest.max_set_by_key(|&sum| {
                let after = self.with(sum);
                (after.offers().values().map(Vec::len).max(), after.heaviest().len())
            }),
            Heuristic::UberXset => nearest.max_set_by_key(|sum| offers[sum].len()),
            Heuristic::MwMatching => {
                let edges = self.edges();
                // If two pairs have one sum, the definition does not say which is its edge.
                let (most, is_open) = (matching(&edges), edges.len() > heaviest.len());
                let matched = edges
                    .iter()
                    .filter(|&&edge| is_open || 1 + matching(&apart(&edges, edge)) == most);
                matched.map(|[a, b]| a ^ b).collect()
            }
            _ => unreachable!(),
        }
    }
}

/// The `edges` that share no end with `from`.
fn apart(edges: &[[u64; 2]], from: [u64; 2]) -> Vec<[u64; 2]> {
    edges.iter().copied().filter(|edge| !edge.iter().any(|end| from.contains(end))).collect()
}

/// The size of a maximum matching. Some maximum matching has an edge at any given end of an edge,
/// so only the edges at one such end are tried.
fn matching(edges: &[[u64; 2]]) -> usize {
    let Some(&[end, _]) = edges.first() else { return 0 };
    let own = edges.iter().filter(|edge| edge.contains(&end));
    own.map(|&edge| 1 + matching(&apart(edges, edge))).max().unwrap()
}

/// Whether the first sums that `runner` makes are all choices of `defined`. A schedule leaves out
/// the sums that no output needs, so up to two such choices may be missing from it.
fn follows(runner: Heuristic, defined: Heuristic, level: usize, seed: u64) -> bool {
    fn explains(
        model: &LiteralXSets,
        made: &[u64],
        all: &[u64],
        defined: Heuristic,
        spare: usize,
    ) -> bool {
        let Some((first, rest)) = made.split_first() else { return true };
        let choices = model.choices(defined);
        let mut unseen = choices.iter().filter(|sum| spare > 0 && !all.contains(sum));
        (choices.contains(first) && explains(&model.with(*first), rest, all, defined, spare))
            || unseen.any(|&sum| explains(&model.with(sum), made, all, defined, spare - 1))
    }
    let mut rng = Rng::new(seed);
    let targets = targets(10, 10, &mut rng);
    let made = made_by(runner, Settings::new(0, level), &targets, &mut rng);
    explains(&LiteralXSets::new(&targets, level), &made[..15], &made, defined, 2 * level.min(1))
}

#[test]
fn each_x_sets_heuristic_makes_its_own_choices_and_no_other_does() {
    use Heuristic::*;
    let all = [Mw, MwSs, MwSq, UberXset, MwMatching];
    for (defined, level) in all.into_iter().cartesian_product(0..3).skip(1) {
        for seed in 0..40 {
            assert!(
                follows(defined, defined, level, seed),
                "{defined:?}, level {level}, seed {seed}"
            );
        }
    }
    for (runner, defined) in all.into_iter().cartesian_product(all) {
        let refines = runner == defined || (defined == Mw && runner != UberXset);
        let differs = || (0..200).any(|seed| !follows(runner, defined, 2, seed));
        assert!(refines || differs(), "{runner:?} passes for {defined:?}");
    }
}

/// In Tables 1 to 3 of the CaCo paper, the two tie in all 12 cells.
#[test]
fn mw_smallest_sum_makes_the_choices_of_mw() {
    for (seed, settings) in (0..10).cartesian_product(Heuristic::Mw.default_settings()) {
        let targets = targets(12, 12, &mut Rng::new(seed));
        let made = |heuristic| made_by(heuristic, settings, &targets, &mut Rng::new(seed));
        assert_eq!(made(Heuristic::MwSmallestSum), made(Heuristic::Mw));
    }
}

#[test]
fn mw_at_level_0_takes_a_most_common_pair() {
    let mut rng = Rng::new(1);
    for _ in 0..40 {
        let targets = targets(12, 12, &mut rng);
        let mut sets = targets.iter().map(|&it| inputs_of(it)).collect_vec();
        for sum in made_by(Heuristic::Mw, Settings::new(0, 0), &targets, &mut rng) {
            let commonest =
                sets.iter().flat_map(pairs).counts().into_iter().max_set_by_key(|it| it.1);
            if commonest[0].1 == 1 {
                break;
            }
            let ([a, b], _) = commonest.into_iter().find(|([a, b], _)| a ^ b == sum).unwrap();
            let holding = sets.iter_mut().filter(|set| set.contains(&a) && set.contains(&b));
            holding.for_each(|set| *set = &*set ^ &XSet::from([a, b, sum]));
        }
    }
}

#[test]
fn subex_takes_a_whole_maximum_matching() {
    let takes_all = |heuristic: Heuristic, seed: u64| {
        let mut rng = Rng::new(seed);
        let targets = targets(40, 14, &mut rng)
            .into_iter()
            .filter(|it| it.count_ones() > 6)
            .take(4)
            .collect_vec();
        let edges = LiteralXSets::new(&targets, 0).edges();
        let made = made_by(heuristic, Settings::new(0, 0), &targets, &mut rng);
        let batch = &made[..matching(&edges)];
        batch.iter().all(|&sum| edges.iter().any(|[a, b]| a ^ b == sum))
            && batch.iter().flat_map(|&sum| inputs_of(sum)).all_unique()
    };
    assert!((0..200).all(|seed| takes_all(Heuristic::Subex, seed)));
    assert!(!(0..200).all(|seed| takes_all(Heuristic::Mw, seed)));
}

/// For each element, the fewest of `known` that add up to it.
fn terms_needed(known: &[u64], columns: usize) -> Vec<usize> {
    let mut terms = vec![usize::MAX / 2; 1 << columns];
    terms[0] = 0;
    for &element in known {
        terms =
            (0..terms.len()).map(|sum| terms[sum].min(terms[sum ^ element as usize] + 1)).collect();
    }
    terms
}

#[test]
fn boyar_peralta_lowers_the_distances_most_and_keeps_their_norm_largest() {
    let follows = |heuristic: Heuristic, seed: u64| {
        let mut rng = Rng::new(seed);
        let (targets, mut known) =
            (targets(7, 8, &mut rng), inputs_of(255).into_iter().collect_vec());
        let made =
            made_by(heuristic, Heuristic::BoyarPeralta.default_settings()[0], &targets, &mut rng);
        let choices = |known: &[u64]| {
            let sums = pairs(&known.iter().copied().collect())
                .map(|[a, b]| a ^ b)
                .filter(|sum| !known.contains(sum))
                .collect_vec();
            let reached = sums.iter().copied().filter(|sum| targets.contains(sum)).collect_vec();
            let measure = |&sum: &u64| {
                let terms = terms_needed(&[known, &[sum]].concat(), 8);
                let distances = targets.iter().map(|&it| terms[it as usize] - 1);
                let norm: usize = distances.clone().map(|it| it * it).sum();
                (distances.sum::<usize>(), Reverse(norm))
            };
            if reached.is_empty() { sums.into_iter().min_set_by_key(measure) } else { reached }
        };
        for &sum in &made {
            let choices = choices(&known);
            if !choices.contains(&sum) {
                // A choice that no output needs is not in the schedule.
                return choices.iter().any(|choice| !made.contains(choice)).then_some(false);
            }
            known.push(sum);
        }
        Some(true)
    };
    let whole = |heuristic: Heuristic| {
        (0..60).filter(|&seed| follows(heuristic, seed) == Some(true)).count()
    };
    assert!((0..60).all(|seed| follows(Heuristic::BoyarPeralta, seed).is_some()));
    let (own, other) = (whole(Heuristic::BoyarPeralta), whole(Heuristic::Mw));
    assert!(own >= 55 && other < 30, "{own} {other}");
}

#[test]
fn uber_cshr_always_builds_a_cheapest_target() {
    let mut rng = Rng::new(2);
    for level in (1..=3).cycle().take(60) {
        let mut waiting = targets(8, 12, &mut rng);
        let (made, mut done) =
            (made_by(Heuristic::UberCshr, Settings::new(0, level), &waiting, &mut rng), 0);
        while !waiting.is_empty() {
            let cost = |target: u64| {
                let starts = (0..=level).flat_map(|count| made[..done].iter().combinations(count));
                let xors = |starts: Vec<&u64>| {
                    let inputs = starts.iter().fold(target, |rest, &start| rest ^ start);
                    starts.len() + inputs.count_ones() as usize - 1
                };
                starts.map(xors).min().unwrap()
            };
            let cheapest = waiting.iter().copied().min_set_by_key(|&target| cost(target));
            done += cost(cheapest[0]);
            assert!(cheapest.contains(&made[done - 1]));
            waiting.retain(|&target| target != made[done - 1]);
        }
        assert_eq!(done, made.len());
    }
}

/// CSHR builds targets in the order of Prim's algorithm. So its XORs are the weight of a minimum
/// spanning tree, less any sums that happen to coincide.
#[test]
fn cshr_takes_a_minimum_spanning_tree() {
    let (mut rng, mut equal) = (Rng::new(3), 0);
    for _ in 0..50 {
        let targets = targets(8, 40, &mut rng);
        let (mut costs, mut tree) =
            (targets.iter().map(|&it| (it.count_ones() - 1, it)).collect_vec(), 0);
        while let Some(next) = costs.iter().position_min() {
            let (cost, built) = costs.swap_remove(next);
            costs
                .iter_mut()
                .for_each(|(cost, target)| *cost = (*target ^ built).count_ones().min(*cost));
            tree += cost as usize;
        }
        let xors =
            made_by(Heuristic::Cshr, Heuristic::Cshr.default_settings()[0], &targets, &mut rng)
                .len();
        assert!(xors <= tree);
        equal += usize::from(xors == tree);
    }
    assert!(equal >= 35, "{equal}");
}
