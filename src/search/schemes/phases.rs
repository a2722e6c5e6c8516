//! The phases of the search for one shape, and the tasks of each.

use itertools::Itertools;

use super::chain::ROUNDS;
use super::options::{DECODING_SHARE, Options, SearchLength};
use super::origin::MatrixOrigin;
use super::pool::Pool;
use super::task::SchemeMethod;
use super::walk;
use crate::cauchy::MatrixHeuristic;
use crate::field::Shape;
use crate::schedule::{Heuristic, cooling_work};
use crate::table::{Record, loss_patterns};

/// How many matrices go to every schedule heuristic in the end.
const FINALISTS: usize = 2;
/// The share of a shape's work for each phase that explores, and for the phase after its walks.
const EXPLORE_SHARE: f64 = 0.2;
const LAST_SHARE: f64 = 0.03;
/// Above this many entries in the bit matrix, one origin of matrices is so far ahead of the others that
/// the walks should start from more matrices of that origin.
const EXPLORE_TWICE_ABOVE: usize = 800;
/// The most rounds of walks. Beyond this many, each round gets longer instead.
const MAX_WALK_ROUNDS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// The paper's grid, and chains from random matrices of every origin.
    Explore,
    /// More chains from random matrices, of the origins that have done best.
    ExploreBest,
    /// One round of chains from the best schemes so far.
    Evolve(usize),
    /// One of some `rounds` of walks. Each continues a walk of the round before, or a start.
    Walk { round: usize, rounds: usize, share: f64 },
    /// Every schedule heuristic on the finalists, with this share of the shape's work.
    Finish(f64),
    /// The transpose of the winner of the transposed shape, if that is in the same batch.
    Transpose,
    /// The decoding schedules of the winner.
    Decode,
}

/// The schemes from outside a shape's own pool that a phase starts from. They may be of other shapes.
pub(super) type Starts = Vec<Record>;

impl Phase {
    /// The phases that look for the scheme of `shape`, in order.
    pub fn searching(shape: Shape, options: Options) -> Vec<Self> {
        if options.keep_matrix {
            return vec![Self::Finish(1.0 / ROUNDS as f64); ROUNDS];
        }
        let mut phases = vec![Self::Explore];
        if !options.goes_beyond_the_grid(shape) {
            return phases;
        }
        if walk::suits(shape) {
            let tasks = options.phase_tasks(shape);
            let coolings = options.work(shape) / tasks as u64 / walk::least_work(shape);
            let rounds = (coolings as usize).min(tasks * 3 / 4).clamp(ROUNDS, MAX_WALK_ROUNDS);
            phases.extend((shape.bits() > EXPLORE_TWICE_ABOVE).then_some(Self::ExploreBest));
            let share = (1.0 - EXPLORE_SHARE * phases.len() as f64 - LAST_SHARE) / rounds as f64;
            phases.extend((0..rounds).map(|round| Self::Walk { round, rounds, share }));
            phases.push(Self::Finish(LAST_SHARE));
        } else {
            phases.push(Self::ExploreBest);
            phases.extend((0..ROUNDS).map(Self::Evolve).chain([Self::Finish(0.13)]));
        }
        phases
    }

    /// Whether this phase starts from the schemes that other shapes of the batch have so far.
    pub fn takes_batch_starts(self) -> bool {
        matches!(self, Self::Evolve(_) | Self::Walk { .. } | Self::Transpose)
    }

    /// Whether this phase starts from the schemes of tables. Those would crowd out every walk that is
    /// still young, so the first third of the walks runs without them.
    pub fn takes_table_starts(self) -> bool {
        match self {
            Self::Evolve(round) => round == 1,
            Self::Walk { round, rounds, .. } => {
                round >= rounds / 3 && (round - rounds / 3) % 3 == 0
            }
            _ => false,
        }
    }

    /// The method of each task, and this phase's share of the shape's work.
    pub fn methods(
        self,
        (shape, options): (Shape, Options),
        pool: &Pool,
        starts: Starts,
    ) -> (Vec<SchemeMethod>, f64) {
        let phase_tasks = options.phase_tasks(shape);
        let cooling = cooling_work(pool.xors().unwrap_or(0));
        // The leaders are the `count` most promising schemes, repeated without end.
        let leaders = |count: usize, rounds_left: usize| {
            pool.forecast(rounds_left).into_iter().take(count).map(|it| it.1.clone()).cycle()
        };
        let explore = |origins: Vec<MatrixOrigin>| {
            MatrixOrigin::turns(origins, shape)
                .map(|(origin, turn)| SchemeMethod::Explore { origin, turn })
        };
        // The starts take the places of up to a quarter of a round's own `tasks`.
        let with_starts =
            |tasks: usize| options.rounded(tasks.max(tasks - tasks / 4 + starts.len()));
        match self {
            Self::Explore => {
                let classic =
                    MatrixHeuristic::ALL.into_iter().filter(|_| shape.check_classic().is_ok());
                let grid = classic
                    .map(|heuristic| SchemeMethod::Grid { heuristic, thorough: options.paper });
                let (count, share) = match (options.paper, shape.k.min(shape.m)) {
                    (true, _) => (MatrixHeuristic::ALL.len(), 1.0),
                    (false, 1) => (MatrixHeuristic::ALL.len() + 1, 0.02),
                    (false, _) => (2 * phase_tasks, EXPLORE_SHARE),
                };
                (grid.chain(explore(MatrixOrigin::ALL.into())).take(count).collect(), share)
            }
            Self::ExploreBest => {
                let forecast = pool.forecast(ROUNDS + 1);
                let close = forecast.iter().take_while(|it| it.0 <= forecast[0].0.times(1.04));
                let best = close.map(|it| MatrixOrigin::named(&it.1.matrix_heuristic));
                let origins = MatrixOrigin::ALL.into_iter().filter(|it| best.clone().contains(it));
                (explore(origins.collect()).take(2 * phase_tasks).collect(), EXPLORE_SHARE)
            }
            Self::Evolve(round) => {
                let share = 0.47 / ROUNDS as f64;
                let tasks = options.tasks_with_work(shape, share, cooling / [6, 3, 2][round]);
                // The grid's winners have not been annealed, so the first round gives them some tasks
                // even if they are not among the leaders.
                let winners = pool.grid_winners.iter().sorted_by_key(|it| it.steps.steps.len());
                let winners = winners.take(if round == 0 { tasks / 8 } else { 0 }).cloned();
                let parents = winners.chain(leaders(tasks.div_ceil(round + 2), ROUNDS - round));
                // A cooling of these shapes is long, so the starts share one task between them.
                let starts = Some(starts).filter(|starts| !starts.is_empty());
                let parents = starts.into_iter().chain(parents.map(|parent| vec![parent]));
                let method = |parents| SchemeMethod::Evolve { parents, round };
                (parents.take(tasks).map(method).collect(), share)
            }
            Self::Walk { share, .. } => {
                let own = with_starts(phase_tasks) - starts.len();
                let parents =
                    pool.survivors(own).into_iter().chain(starts.into_iter().map(|it| (None, it)));
                let method = |(lineage, parent)| SchemeMethod::Walk { parent, lineage };
                (parents.map(method).collect(), share)
            }
            Self::Finish(share) => {
                let tasks = options.tasks_with_work(shape, share, cooling / 2);
                let finalists = pool.forecast(0).len().clamp(1, FINALISTS);
                let method = |(index, finalist): (usize, Record)| {
                    let heuristics = Heuristic::ALL.into_iter().skip(index / finalists);
                    let heuristics = heuristics.step_by(tasks / finalists).collect();
                    SchemeMethod::Finish { finalist, heuristics }
                };
                (leaders(finalists, 0).take(tasks).enumerate().map(method).collect(), share)
            }
            Self::Transpose => (
                starts
                    .into_iter()
                    .map(|parent| SchemeMethod::Walk { parent, lineage: None })
                    .collect(),
                0.0,
            ),
            Self::Decode => {
                let losses = loss_patterns(shape, options.goal.decode_up_to()).collect_vec();
                let tasks = phase_tasks.min(losses.len());
                let method = |(index, winner): (usize, &Record)| SchemeMethod::Decode {
                    winner: winner.clone(),
                    losses: losses.iter().skip(index).step_by(tasks).cloned().collect(),
                    thorough: options.paper,
                };
                // The usual share of the grid's small work would be too little for hundreds of losses.
                let is_small = options.paper && matches!(options.length, SearchLength::Effort(_));
                let share = if is_small { 1.0 } else { DECODING_SHARE };
                let winners = pool.winner().into_iter().cycle().take(tasks);
                (winners.enumerate().map(method).collect(), share)
            }
        }
    }
}
