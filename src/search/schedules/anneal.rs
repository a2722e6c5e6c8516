//! Plans the rounds of annealing.
//!
//! Which initial schedule, symmetry and heat suit a matrix cannot be told in advance. So the first
//! rounds run many short anneals, with every setting that applies. Later rounds repeat the settings
//! that did well, and give a growing share of their tasks to the leaders, which are the shortest
//! schedules so far. The last round only goes on from the leaders.

use std::cmp::min_by_key;
use std::time::Duration;

use itertools::Itertools;

use super::rounds::ScheduleRounds;
use super::task::{AnnealSettings, Initial, ScheduleMethod, ScheduleTaskOutput};
use crate::Result;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{
    BlockMatrix, Heat, Schedule, SymmetryGroup, cooling_work, least_depth, lower_bound, rebalanced,
};
use crate::search::runner::TaskBudget;

/// Without a time limit, the most work for each planned worker, over all rounds.
const MAX_WORK: u64 = 1000 * Budget::MILLI;
/// The most tasks for each worker in one round.
const MAX_TURNS: u64 = 24;
/// Only below this many XORs are anneals that keep a symmetry tried.
const SYMMETRY_LIMIT: usize = 2000;
/// Only below this many XORs are the inverse matrix and a low initial heat tried.
const SMALL_SCHEDULE: usize = 200;

/// A task takes at least this many times the work of checking its schedule.
const LEAST_TASK: u64 = 4;
/// The share of the time or the work that goes to making the shortest schedule shallower.
const FLATTENING_SHARE: f64 = 0.03;

struct RoundPlan {
    /// The round's share of the work or time that is left.
    share: f64,
    /// The fewest tasks for each worker.
    min_turns: u64,
    /// The length of a task, in coolings, as far as the limits on the turns allow.
    coolings: f64,
    /// The share of the tasks that start afresh. The rest go on from the leaders.
    fresh: f64,
}

const ROUNDS: [RoundPlan; 5] = [
    RoundPlan { share: 0.09, min_turns: 6, coolings: 0.4, fresh: 1.0 },
    RoundPlan { share: 0.13, min_turns: 4, coolings: 0.4, fresh: 1.0 },
    RoundPlan { share: 0.27, min_turns: 6, coolings: 0.5, fresh: 0.85 },
    RoundPlan { share: 0.38, min_turns: 6, coolings: 0.6, fresh: 0.6 },
    RoundPlan { share: 0.6, min_turns: 1, coolings: 0.8, fresh: 0.3 },
];
const LAST_ROUND: RoundPlan = RoundPlan { share: 1.0, min_turns: 1, coolings: 1.0, fresh: 0.0 };

/// A lineage is one fresh anneal and all the anneals that have continued from its result.
struct Lineage {
    /// The shortest schedule that those anneals have found.
    schedule: Schedule,
    /// The settings of the fresh anneal.
    settings: AnnealSettings,
    /// The round of the fresh anneal, and its index in that round. The search's own start has `None`.
    origin: Option<(usize, usize)>,
}

struct AnnealSearch {
    /// The settings that suit the matrix, in groups that take turns.
    groups: Vec<Vec<AnnealSettings>>,
    /// The best lineages, shortest first. The pool holds each lineage once, because the descendants of
    /// an early leader would otherwise soon displace all other schedules.
    pool: Vec<Lineage>,
    rng: Rng,
}

/// The shortest schedule that annealing finds, from `start` or afresh. `is_earlier` says that `start`
/// is the result of an earlier search, and so may have been annealed already. Some anneals start from
/// `deeper` instead, which is beyond the depth.
pub(super) fn anneal(
    rounds: &mut ScheduleRounds<'_, '_>,
    start: &Schedule,
    deeper: Option<&Schedule>,
    is_earlier: bool,
) -> Result<Schedule> {
    let given = AnnealSettings { initial: Initial::Given, symmetry: None, heat: Heat::Usual };
    let least = lower_bound(rounds.matrix);
    let mut work = (8 * cooling_work(start.xors())).min(rounds.allowance.of(MAX_WORK));
    if start.xors() <= least || rounds.allowance.time_left().is_some_and(|it| it.is_zero()) {
        return Ok(start.clone());
    }
    let mut search = AnnealSearch {
        groups: suitable_settings(rounds.matrix, rounds.depth, start.xors()),
        pool: vec![Lineage { schedule: start.clone(), settings: given.clone(), origin: None }],
        rng: Rng::new(rounds.seed),
    };
    let reserve = rounds.allowance.time_left().unwrap_or_default().mul_f64(FLATTENING_SHARE);
    for number in 0..=ROUNDS.len() {
        let xors = search.pool[0].schedule.xors();
        if rounds.runner.is_cancelled || xors <= least {
            break;
        }
        // A unit of work is about a nanosecond, so `left` and `span` can be either.
        let time_left = rounds.allowance.time_left().map(|time| time.saturating_sub(reserve));
        let left = time_left.map_or(work, |time| time.mul_f64(0.99).as_nanos() as u64);
        let (plan, is_long) = search.plan(number, left);
        let (is_last, plan) = (plan.is_none(), plan.unwrap_or(&LAST_ROUND));
        let span = (left as f64 * plan.share) as u64;
        let task_work = (cooling_work(xors) as f64 * plan.coolings) as u64;
        let turns = (span / task_work).clamp(plan.min_turns, MAX_TURNS);
        let turns = turns.min(span / (LEAST_TASK * rounds.overhead(xors)));
        if turns == 0 {
            continue;
        }
        let budget = match time_left {
            Some(_) => TaskBudget::Time(Duration::from_nanos(span / turns)),
            None => TaskBudget::Work(span / turns),
        };

        let count = turns as usize * rounds.runner.parallelism();
        let fresh = (count as f64 * plan.fresh) as usize;
        let mut used = (0..fresh).map(|index| search.fresh_settings(number, index)).collect_vec();
        let mut origins = (0..fresh).map(|index| Some((number, index))).collect_vec();
        let mut methods =
            used.iter().map(|it| (ScheduleMethod::Anneal(it.clone()), start)).collect_vec();
        if let Some(deeper) = deeper {
            for (method, settings) in methods.iter_mut().zip(&mut used).step_by(3) {
                *settings = AnnealSettings {
                    heat: *search.rng.pick(&[Heat::Low, Heat::Mild]),
                    ..given.clone()
                };
                *method = (ScheduleMethod::Anneal(settings.clone()), deeper);
            }
        }
        let leaders = search.pool.iter().take((count - fresh).div_ceil(2)).cycle();
        for (index, Lineage { schedule, settings, origin }) in
            leaders.take(count - fresh).enumerate()
        {
            let keeps_symmetry = !is_last && search.rng.below(3) > 0;
            let symmetry = settings.symmetry.clone().filter(|_| keeps_symmetry);
            let heat = leader_heat(settings, is_earlier, is_long, index);
            let again = AnnealSettings { initial: Initial::Given, symmetry, heat };
            methods.push((ScheduleMethod::Anneal(again), schedule));
            used.push(settings.clone());
            origins.push(*origin);
        }
        for (index, output) in rounds.run(methods, budget, plan.share)? {
            if let ScheduleTaskOutput::Made(steps) = output {
                let (settings, origin) = (used[index].clone(), origins[index]);
                search.pool.push(Lineage { schedule: rounds.checked(steps)?, settings, origin });
            }
        }

        // Of two schedules of equal length the newer goes first, so that the search can cross a
        // plateau. After the last round the shallower goes first.
        search.pool.reverse();
        search
            .pool
            .sort_by_cached_key(|it| (it.schedule.xors(), is_last.then(|| it.schedule.depth())));
        search.pool =
            search.pool.into_iter().unique_by(|it| it.origin).take(count.max(8)).collect();
        work = work.saturating_sub(span);
        if is_last {
            break;
        }
    }
    Ok(search.pool.swap_remove(0).schedule)
}

/// The shallowest schedule that one more round finds, among those that are no longer than `start`.
pub(super) fn flatten(rounds: &mut ScheduleRounds<'_, '_>, start: &Schedule) -> Result<Schedule> {
    let mut best = rebalanced(rounds.matrix, start);
    if best.depth() > least_depth(rounds.matrix) && !rounds.runner.is_cancelled {
        let work = cooling_work(start.xors());
        let budget = match rounds.allowance.time_left() {
            Some(time) => TaskBudget::Time(time.mul_f64(0.8).min(Duration::from_nanos(4 * work))),
            None => TaskBudget::Work(
                (work.min(rounds.allowance.of(MAX_WORK)) as f64 * 2.0 * FLATTENING_SHARE) as u64,
            ),
        };
        let methods = vec![(ScheduleMethod::Flatten, start); rounds.runner.parallelism()];
        for output in rounds.run(methods, budget, 1.0)?.into_values() {
            if let ScheduleTaskOutput::Made(steps) = output {
                best = min_by_key(best, rounds.checked(steps)?, |it| (it.xors(), it.depth()));
            }
        }
    }
    Ok(best)
}

impl AnnealSearch {
    /// The plan for round `number`, or `None` if it is time for the last round. Also says whether the
    /// best schedule is so long that one cooling takes over a third of the work that is `left`.
    fn plan(&self, number: usize, left: u64) -> (Option<&'static RoundPlan>, bool) {
        let Lineage { schedule, settings, .. } = &self.pool[0];
        let order = settings.symmetry.as_ref().map_or(1, SymmetryGroup::order);
        let is_long = cooling_work(schedule.xors()) / order as u64 > left / 3;
        // Short anneals of a long schedule only show which settings are best, so they get few rounds.
        // Schedules of words vary the most, and get one round more.
        let short_rounds = if settings.initial == Initial::Words { 3 } else { 2 };
        let can_compare = self.groups.len() > 1
            && number < short_rounds
            && left > 200 * (schedule.xors() as u64).pow(2);
        (ROUNDS.get(number).filter(|_| !is_long || can_compare), is_long)
    }

    /// The settings for the `index`-th fresh anneal of round `number`. After the first round, three
    /// in four copy the settings of a leader.
    fn fresh_settings(&mut self, number: usize, index: usize) -> AnnealSettings {
        let among = 1 + self.rng.below(self.pool.len().min(6));
        let settings = &self.rng.pick(&self.pool[..among]).settings;
        if number > 0 && settings.initial != Initial::Given && index % 4 != 3 {
            return settings.clone();
        }
        let group = if number == 0 { index } else { number + index / 4 };
        self.rng.pick(&self.groups[group % self.groups.len()]).clone()
    }
}

/// The heat for the `index`-th task of a round that goes on from a leader.
///
/// A short schedule with no symmetry mostly gets a low heat, because after the usual heat it ends no
/// shorter than a fresh anneal. A short symmetric schedule does gain from the usual heat. A long
/// schedule has time for only one cooling. That cooling is hot, but some tasks run cooler if high heat
/// could undo the annealing of an earlier search or of a schedule of words.
fn leader_heat(settings: &AnnealSettings, is_earlier: bool, is_long: bool, index: usize) -> Heat {
    // The tasks take these heats in turn.
    let heats: &[Heat] = match (is_long, settings.initial) {
        (false, _) if settings.symmetry.is_some() => &[settings.heat, Heat::Usual, Heat::Low],
        (false, _) => &[Heat::Low, Heat::Mild, Heat::Low, settings.heat],
        (true, Initial::Given) if is_earlier => &[Heat::Low, Heat::High, Heat::Low],
        (true, Initial::Words) => &[Heat::Usual, Heat::High],
        (true, _) => &[Heat::High],
    };
    heats[index % heats.len()]
}

/// The settings that suit `matrix`, whose best schedule has `xors` steps. There is a group for each
/// kind of initial schedule, and one for the symmetries of each order.
fn suitable_settings(
    matrix: &BitMatrix,
    depth: Option<usize>,
    xors: usize,
) -> Vec<Vec<AnnealSettings>> {
    let is_small = xors < SMALL_SCHEDULE;
    let is_code_sized = matrix.rows().max(matrix.columns()) <= BitMatrix::MAX_SIDE;
    let heats = if is_small { &[Heat::Usual, Heat::Low][..] } else { &[Heat::Usual] };
    let group = |initial: Initial, symmetries: Vec<Option<SymmetryGroup>>| {
        let pairs = symmetries.into_iter().cartesian_product(heats);
        pairs.map(|(symmetry, &heat)| AnnealSettings { initial, symmetry, heat }).collect_vec()
    };
    let initials: [Option<&[Initial]>; 4] = [
        is_code_sized.then(|| BlockMatrix::of(matrix)).flatten().map(|_| &[Initial::Words][..]),
        // Annealing transposes its circuit anyway, so these two share their turns.
        Some(&[Initial::Greedy, Initial::Transposed]),
        depth.map(|_| &[Initial::Deep][..]),
        (is_small && is_code_sized && matrix.inverse().is_some()).then_some(&[Initial::Inverse]),
    ];
    let plain = initials
        .into_iter()
        .flatten()
        .map(|initials| initials.iter().flat_map(|&initial| group(initial, vec![None])).collect());
    let symmetries = if xors < SYMMETRY_LIMIT { SymmetryGroup::all_of(matrix) } else { Vec::new() };
    let symmetric = symmetries
        .chunk_by(|a, b| a.order() == b.order())
        .map(|of_order| group(Initial::Greedy, of_order.iter().cloned().map(Some).collect()));
    plain.chain(symmetric).collect()
}
