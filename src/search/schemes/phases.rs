//! The search for one shape, as phases of tasks. A phase begins when the one before it has finished.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::chain::ROUNDS;
use super::context::ScoredScheme;
use super::grid::GridCell;
use super::options::{DECODING_SHARE, Options, SearchLength};
use super::origin::MatrixOrigin;
use super::task::{SchemeMethod, SchemeTask, SchemeTaskId, SchemeTaskOutput};
use crate::cauchy::MatrixHeuristic;
use crate::field::Shape;
use crate::schedule::{Heuristic, cooling_work};
use crate::table::{Decoding, Record, Scheme, Score, loss_patterns};

/// How many matrices go to every schedule heuristic in the end.
const FINALISTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// The paper's grid, and chains from random matrices of every origin.
    Explore,
    /// More chains from random matrices, of the origins that have done best.
    ExploreBest,
    /// One round of chains from the best schemes so far.
    Evolve(usize),
    /// Every schedule heuristic on the finalists.
    Finish,
    /// The decoding schedules of the winner.
    Decode,
}

/// The result for one shape.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ShapeReport {
    pub scheme: Scheme,
    /// The cells of the paper's grid. There are none if its matrices do not fit the field.
    pub grid: Vec<GridCell>,
}

pub(super) struct ShapeSearch {
    shape: Shape,
    options: Options,
    phases: Vec<Phase>,
    /// The number of phases whose tasks have been made.
    started: usize,
    /// The number of tasks in the running phase.
    expected: usize,
    found: FoundSoFar,
}

#[derive(Default)]
struct FoundSoFar {
    /// The outputs of the running phase. They are merged in order of index, not of arrival.
    arrived: BTreeMap<usize, SchemeTaskOutput>,
    /// The best schedule of each promising matrix, best first.
    pool: Vec<ScoredScheme>,
    /// The best scheme of each column of the grid.
    grid_winners: Vec<Record>,
    grid: Vec<GridCell>,
    decodings: Vec<Decoding>,
}

impl ShapeSearch {
    pub fn new(shape: Shape, options: Options) -> Self {
        let mut phases = vec![Phase::Explore];
        if !options.paper && shape.k.min(shape.m) > 1 {
            phases.push(Phase::ExploreBest);
            phases.extend((0..ROUNDS).map(Phase::Evolve).chain([Phase::Finish]));
        }
        if options.decode_up_to > 0 {
            phases.push(Phase::Decode);
        }
        Self { shape, options, phases, started: 0, expected: 0, found: FoundSoFar::default() }
    }

    /// How far the search has come, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let within = self.found.arrived.len() as f64 / self.expected.max(1) as f64;
        (self.started.saturating_sub(1) as f64 + within) / self.phases.len() as f64
    }

    /// Takes the output of the phase's `index`-th task, and says whether the phase is complete.
    pub fn accept(&mut self, index: usize, output: SchemeTaskOutput) -> bool {
        self.found.arrived.insert(index, output);
        self.found.arrived.len() == self.expected
    }

    /// Begins the next phase, and returns its tasks. `None` if there is nothing more to do.
    pub fn next_phase(&mut self) -> Option<Vec<SchemeTask>> {
        self.merge_outputs();
        let Self { shape, options, started: phase, .. } = *self;
        let (methods, share) = self.methods(*self.phases.get(phase)?);
        let budget = options.task_budget(shape, share, methods.len().max(1));
        (self.started, self.expected) = (phase + 1, methods.len());
        let task = |(index, method): (usize, SchemeMethod)| {
            let id = SchemeTaskId { shape, phase, index };
            SchemeTask { id, method, budget, seed: options.seed, alpha: options.alpha }
        };
        (!methods.is_empty()).then(|| methods.into_iter().enumerate().map(task).collect())
    }

    /// Moves the outputs that have arrived into the pool, and cuts the pool to its best matrices.
    fn merge_outputs(&mut self) {
        let FoundSoFar { arrived, pool, grid_winners, grid, decodings } = &mut self.found;
        for mut output in std::mem::take(arrived).into_values() {
            // An output from a checkpoint may hold a sound scheme of any shape.
            output.best.take_if(|best| best.record.shape != self.shape);
            if !output.cells.is_empty() {
                grid_winners.extend(output.best.iter().map(|best| best.record.clone()));
            }
            pool.extend(output.best);
            grid.extend(output.cells);
            decodings.extend(output.decodings);
        }
        pool.sort_by_key(|scheme| scheme.score);
        let distinct = pool.drain(..).unique_by(|scheme| scheme.record.matrix.clone());
        *pool = distinct.take(4 * self.options.phase_tasks(self.shape)).collect();
    }

    /// The XORs of the best scheme so far.
    pub fn xors(&self) -> Option<usize> {
        let arrived = self.found.arrived.values().filter_map(|output| output.best.as_ref());
        Some(self.found.pool.first().into_iter().chain(arrived).map(|it| it.score).min()?.xors)
    }

    /// The pool, sorted by the score that each scheme is expected to have after `rounds_left` rounds.
    fn forecast(&self, rounds_left: usize) -> Vec<(Score, &Record)> {
        let expected = self.found.pool.iter().map(|ScoredScheme { score, record }| {
            let origin = MatrixOrigin::named(&record.matrix_heuristic);
            (score.times(origin.expected_factor(rounds_left)), record)
        });
        expected.sorted_by_key(|it| it.0).collect()
    }

    /// The method of each task of `phase`, and the phase's share of the shape's work.
    fn methods(&self, phase: Phase) -> (Vec<SchemeMethod>, f64) {
        let Self { shape, options, .. } = *self;
        let phase_tasks = options.phase_tasks(shape);
        let cooling = cooling_work(self.xors().unwrap_or(0));
        // The leaders are the `count` most promising schemes, repeated without end.
        let leaders = |count: usize, rounds_left: usize| {
            self.forecast(rounds_left).into_iter().take(count).map(|it| it.1.clone()).cycle()
        };
        let explore = |origins: Vec<MatrixOrigin>| {
            MatrixOrigin::turns(origins, shape)
                .map(|(origin, turn)| SchemeMethod::Explore { origin, turn })
        };
        match phase {
            Phase::Explore => {
                let classic =
                    MatrixHeuristic::ALL.into_iter().filter(|_| shape.check_classic().is_ok());
                let grid = classic
                    .map(|heuristic| SchemeMethod::Grid { heuristic, thorough: options.paper });
                let (count, share) = match (options.paper, shape.k.min(shape.m)) {
                    (true, _) => (MatrixHeuristic::ALL.len(), 1.0),
                    (false, 1) => (MatrixHeuristic::ALL.len() + 1, 0.02),
                    (false, _) => (2 * phase_tasks, 0.2),
                };
                (grid.chain(explore(MatrixOrigin::ALL.into())).take(count).collect(), share)
            }
            Phase::ExploreBest => {
                let forecast = self.forecast(ROUNDS + 1);
                let close = forecast.iter().take_while(|it| it.0 <= forecast[0].0.times(1.04));
                let best = close.map(|it| MatrixOrigin::named(&it.1.matrix_heuristic));
                let origins = MatrixOrigin::ALL.into_iter().filter(|it| best.clone().contains(it));
                (explore(origins.collect()).take(2 * phase_tasks).collect(), 0.2)
            }
            Phase::Evolve(round) => {
                let share = 0.47 / ROUNDS as f64;
                let tasks = options.tasks_with_work(shape, share, cooling / [6, 3, 2][round]);
                // The grid's winners have not been annealed, so the first round gives them some tasks
                // even if they are not among the leaders.
                let winners = self.found.grid_winners.iter();
                let winners = winners.sorted_by_key(|it| it.steps.steps.len());
                let winners = winners.take(if round == 0 { tasks / 8 } else { 0 }).cloned();
                let parents = winners.chain(leaders(tasks.div_ceil(round + 2), ROUNDS - round));
                let method = |parent| SchemeMethod::Evolve { parent, round };
                (parents.take(tasks).map(method).collect(), share)
            }
            Phase::Finish => {
                let share = 0.13;
                let tasks = options.tasks_with_work(shape, share, cooling / 2);
                let method = |(index, finalist): (usize, Record)| {
                    let heuristics = Heuristic::ALL.into_iter().skip(index / FINALISTS);
                    let heuristics = heuristics.step_by(tasks / FINALISTS).collect();
                    SchemeMethod::Finish { finalist, heuristics }
                };
                (leaders(FINALISTS, 0).take(tasks).enumerate().map(method).collect(), share)
            }
            Phase::Decode => {
                let losses = loss_patterns(shape, options.decode_up_to).collect_vec();
                let tasks = phase_tasks.min(losses.len());
                let method = |(index, winner): (usize, Record)| SchemeMethod::Decode {
                    winner,
                    losses: losses.iter().skip(index).step_by(tasks).cloned().collect(),
                };
                // The usual share of the grid's small work would be too little for hundreds of losses.
                let is_small = options.paper && matches!(options.length, SearchLength::Effort(_));
                let share = if is_small { 1.0 } else { DECODING_SHARE };
                (leaders(1, 0).take(tasks).enumerate().map(method).collect(), share)
            }
        }
    }

    /// The best scheme so far. It is checked, because it has come from another thread or machine.
    pub fn report(mut self) -> Result<ShapeReport, String> {
        self.merge_outputs();
        let FoundSoFar { pool, grid, decodings, .. } = self.found;
        let winner = pool.into_iter().next().ok_or("no task returned a scheme")?;
        Ok(ShapeReport { scheme: Record { decodings, ..winner.record }.check()?, grid })
    }
}
