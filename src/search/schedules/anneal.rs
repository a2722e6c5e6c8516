//! Which trials to anneal: many short ones of every recipe, and then longer ones of the best.

use std::time::Duration;

use itertools::Itertools;

use super::rounds::ScheduleRounds;
use super::task::{AnnealSettings, InitialSchedule, ScheduleMethod, ScheduleTaskOutput};
use crate::Result;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{Blocks, Heat, Schedule, SymmetryGroup, cycle_work, lower_bound};
use crate::search::schemes::task::TaskBudget;

/// Without a clock, the most work for a lane.
const LANE_WORK: u64 = 1000 * Budget::MILLI;
/// The most trials that a lane runs in a round.
const MOST_TURNS: u64 = 24;
/// The longest schedules that get a symmetry, and that are run backwards.
const MOST_SYMMETRIC: usize = 2000;
const MOST_REVERSED: usize = 200;

struct Round {
    /// Of the time that is left.
    share: f64,
    /// The fewest trials in a lane, and otherwise the length of one in cycles of cooling.
    turns: u64,
    cycles: f64,
    /// The share of the trials that start afresh. The rest go on from the leaders.
    fresh: f64,
}

const ROUNDS: [Round; 5] = [
    Round { share: 0.09, turns: 6, cycles: 0.4, fresh: 1.0 },
    Round { share: 0.13, turns: 4, cycles: 0.4, fresh: 1.0 },
    Round { share: 0.27, turns: 6, cycles: 0.5, fresh: 0.85 },
    Round { share: 0.38, turns: 6, cycles: 0.6, fresh: 0.6 },
    Round { share: 0.6, turns: 1, cycles: 0.8, fresh: 0.3 },
];
const LAST: Round = Round { share: 1.0, turns: 1, cycles: 1.0, fresh: 0.0 };

/// A schedule, and the recipe that it first came from.
struct PooledSchedule {
    schedule: Schedule,
    recipe: AnnealSettings,
}

struct AnnealSearch {
    /// Those that suit the matrix, in kinds that take turns.
    recipes: Vec<Vec<AnnealSettings>>,
    /// The shortest first.
    pool: Vec<PooledSchedule>,
    is_earlier: bool,
    rng: Rng,
}

/// The best that annealing makes of `start`, or finds without it. If that `is_earlier`, it may have been
/// annealed already.
pub(super) fn anneal(
    portfolio: &mut ScheduleRounds<'_>,
    start: &Schedule,
    is_earlier: bool,
) -> Result<Schedule> {
    let recipe =
        AnnealSettings { initial: InitialSchedule::Given, symmetry: None, heat: Heat::Usual };
    let mut contest = AnnealSearch {
        recipes: recipes(portfolio.matrix, portfolio.depth, start.xors()),
        pool: vec![PooledSchedule { schedule: start.clone(), recipe }],
        is_earlier,
        rng: Rng::new(portfolio.seed),
    };
    let (mut work, least) =
        ((8 * cycle_work(start.xors())).min(LANE_WORK), lower_bound(portfolio.matrix));
    for number in 0..=ROUNDS.len() {
        let xors = contest.pool[0].schedule.xors();
        if portfolio.is_cancelled || xors <= least {
            break;
        }
        let left = portfolio.time_left().map_or(work, |time| time.mul_f64(0.985).as_nanos() as u64);
        let (next, is_long) = contest.round(number, left);
        let round = next.unwrap_or(&LAST);
        let span = (left as f64 * round.share) as u64;
        let turns =
            (span / (cycle_work(xors) as f64 * round.cycles) as u64).clamp(round.turns, MOST_TURNS);
        let allowance = match portfolio.clock {
            Some(_) => TaskBudget::Time(Duration::from_nanos(span / turns)),
            None => TaskBudget::Work(span / turns),
        };
        let count = turns as usize * portfolio.lanes();
        let fresh = (count as f64 * round.fresh) as usize;
        let (mut recipes, mut trials) = (Vec::new(), Vec::new());
        for index in 0..fresh {
            recipes.push(contest.fresh_recipe(number, index));
            trials.push((ScheduleMethod::Anneal(recipes[index].clone()), start));
        }
        let leaders = contest.pool.iter().take((count - fresh).div_ceil(2)).cycle();
        for (index, entry) in leaders.take(count - fresh).enumerate() {
            let keeps_symmetry = next.is_some() && contest.rng.below(3) > 0;
            let symmetry = entry.recipe.symmetry.clone().filter(|_| keeps_symmetry);
            let heat = contest.heat(&entry.recipe, is_long, index);
            recipes.push(entry.recipe.clone());
            trials.push((
                ScheduleMethod::Anneal(AnnealSettings {
                    initial: InitialSchedule::Given,
                    symmetry,
                    heat,
                }),
                &entry.schedule,
            ));
        }
        for (output, recipe) in
            portfolio.run(trials, allowance, round.share)?.into_iter().zip(recipes)
        {
            if let Some(ScheduleTaskOutput::Made(steps)) = output {
                contest.pool.push(PooledSchedule { schedule: portfolio.checked(steps)?, recipe });
            }
        }
        // Of equals, the newer goes first, which lets a chain cross a plateau. In the end, the shallower does.
        contest.pool.reverse();
        contest.pool.sort_by_cached_key(|it| {
            (it.schedule.xors(), next.is_none().then(|| it.schedule.depth()))
        });
        contest.pool.truncate(count.max(8));
        work = work.saturating_sub(span);
        if next.is_none() {
            break;
        }
    }
    Ok(contest.pool.swap_remove(0).schedule)
}

impl AnnealSearch {
    /// The round to run with `left` to go, or `None` for the last; and whether one cooling is all that fits.
    fn round(&self, number: usize, left: u64) -> (Option<&'static Round>, bool) {
        let PooledSchedule { schedule, recipe } = &self.pool[0];
        let order = recipe.symmetry.as_ref().map_or(1, SymmetryGroup::order);
        let is_long = cycle_work(schedule.xors()) / order as u64 > left / 3;
        // A short trial of a long schedule tells only which start is the best. Those in words vary most.
        let scouting = if recipe.initial == InitialSchedule::Words { 3 } else { 2 };
        let can_scout = self.recipes.len() > 1
            && number < scouting
            && left > 200 * (schedule.xors() as u64).pow(2);
        (ROUNDS.get(number).filter(|_| !is_long || can_scout), is_long)
    }

    /// After the first round, most trials follow a recipe that has done well.
    fn fresh_recipe(&mut self, number: usize, index: usize) -> AnnealSettings {
        let among = 1 + self.rng.below(self.pool.len().min(6));
        let leader = &self.rng.pick(&self.pool[..among]).recipe;
        if number > 0 && leader.initial != InitialSchedule::Given && index % 4 != 3 {
            return leader.clone();
        }
        let kind = if number == 0 { index } else { number + index / 4 };
        self.rng.pick(&self.recipes[kind % self.recipes.len()]).clone()
    }

    /// For the `index`-th trial that goes on from a leader.
    fn heat(&self, recipe: &AnnealSettings, is_long: bool, index: usize) -> Heat {
        let is_settled = self.is_earlier && recipe.initial == InitialSchedule::Given;
        match (is_long, index % 3) {
            (true, 0 | 2) if is_settled => Heat::Low,
            (true, _) => Heat::High,
            (false, 2) if recipe.heat == Heat::Low => Heat::Usual,
            (false, 2) => Heat::Low,
            (false, _) => recipe.heat,
        }
    }
}

fn recipes(matrix: &BitMatrix, depth: Option<usize>, xors: usize) -> Vec<Vec<AnnealSettings>> {
    let kind =
        |initial: InitialSchedule, groups: Vec<Option<SymmetryGroup>>| -> Vec<AnnealSettings> {
            let heats =
                [Heat::Usual, Heat::Low].into_iter().take(if xors < MOST_REVERSED { 2 } else { 1 });
            groups
                .into_iter()
                .cartesian_product(heats)
                .map(|(symmetry, heat)| AnnealSettings { initial, symmetry, heat })
                .collect()
        };
    let initials = [
        Blocks::of(matrix).map(|_| InitialSchedule::Words),
        Some(InitialSchedule::Fresh),
        depth.map(|_| InitialSchedule::Deep),
        (xors < MOST_REVERSED)
            .then(|| matrix.inverse())
            .flatten()
            .map(|_| InitialSchedule::Inverse),
    ];
    let mut kinds =
        initials.into_iter().flatten().map(|initial| kind(initial, vec![None])).collect_vec();
    let groups = if xors < MOST_SYMMETRIC { SymmetryGroup::all_of(matrix) } else { Vec::new() };
    let of_one_order = groups.chunk_by(|a, b| a.order() == b.order());
    kinds
        .extend(of_one_order.map(|groups| {
            kind(InitialSchedule::Fresh, groups.iter().cloned().map(Some).collect())
        }));
    kinds
}
