//! The search for one shape, as stages of tasks.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::chain::ROUNDS;
use super::options::{DECODING_SHARE, Options, SearchLength};
use super::origin::MatrixOrigin;
use super::task::{Cell, Outcome, SchemeMethod, SchemeTask, SchemeTaskId, ScoredScheme};
use crate::cauchy::MatrixHeuristic;
use crate::field::Shape;
use crate::schedule::{Heuristic, cycle_work};
use crate::table::{Decoding, Record, Scheme, Standing, loss_patterns};

/// How many matrices go to every schedule heuristic in the end.
const FINALISTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum SearchPhase {
    /// The paper's grid, and beside it the chains from random starts.
    Open,
    /// More chains, from the origins that have done best.
    Pursue,
    Evolve(usize),
    Finish,
    Decode,
}

/// The result for one shape.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ShapeReport {
    pub scheme: Scheme,
    /// Empty where the classic matrices do not fit the field.
    pub grid: Vec<Cell>,
}

pub(super) struct ShapeSearch {
    shape: Shape,
    options: Options,
    phases: Vec<SearchPhase>,
    /// The number of stages whose tasks have been made.
    started: usize,
    expected: usize,
    /// The running stage's outcomes. They are taken in order of index, not of arrival.
    arrived: BTreeMap<usize, Outcome>,
    /// The best schedule of each promising matrix, best first.
    pool: Vec<ScoredScheme>,
    grid_winners: Vec<Record>,
    grid: Vec<Cell>,
    decodings: Vec<Decoding>,
}

impl ShapeSearch {
    pub fn new(shape: Shape, options: Options) -> Self {
        let mut phases = vec![SearchPhase::Open];
        if !options.paper && shape.k.min(shape.m) > 1 {
            phases.push(SearchPhase::Pursue);
            phases.extend((0..ROUNDS).map(SearchPhase::Evolve).chain([SearchPhase::Finish]));
        }
        if options.decode_up_to > 0 {
            phases.push(SearchPhase::Decode);
        }
        let (arrived, pool, grid_winners, grid, decodings) = Default::default();
        Self {
            shape,
            options,
            phases,
            started: 0,
            expected: 0,
            arrived,
            pool,
            grid_winners,
            grid,
            decodings,
        }
    }

    /// How far along it is, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let within = self.arrived.len() as f64 / self.expected.max(1) as f64;
        (self.started.saturating_sub(1) as f64 + within) / self.phases.len() as f64
    }

    /// Takes an outcome, and says whether it was the last of its stage.
    pub fn accept(&mut self, outcome: Outcome) -> bool {
        self.arrived.insert(outcome.id.index, outcome);
        self.arrived.len() == self.expected
    }

    /// The tasks of the next stage; none if the campaign is over.
    pub fn advance(&mut self) -> Vec<SchemeTask> {
        self.absorb();
        let Some(&phase) = self.phases.get(self.started) else { return Vec::new() };
        let (methods, share) = self.methods(phase);
        let Self { shape, options, started, .. } = *self;
        let allowance = options.allowance(shape, share, methods.len());
        (self.started, self.expected) = (started + 1, methods.len());
        let task = |(index, method): (usize, SchemeMethod)| {
            let id = SchemeTaskId { shape, phase: started, index };
            SchemeTask { id, method, allowance, seed: options.seed, alpha: options.alpha }
        };
        methods.into_iter().enumerate().map(task).collect()
    }

    fn absorb(&mut self) {
        for outcome in std::mem::take(&mut self.arrived).into_values() {
            if !outcome.cells.is_empty() {
                self.grid_winners.extend(outcome.best.iter().map(|best| best.record.clone()));
            }
            self.pool.extend(outcome.best);
            self.grid.extend(outcome.cells);
            self.decodings.extend(outcome.decodings);
        }
        self.pool.sort_by_key(|scheme| scheme.standing);
        let distinct = self.pool.drain(..).unique_by(|scheme| scheme.record.matrix.clone());
        self.pool = distinct.take(4 * self.options.width(self.shape)).collect();
    }

    /// The XORs of the best scheme so far.
    pub fn xors(&self) -> Option<usize> {
        let arrived = self.arrived.values().filter_map(|outcome| outcome.best.as_ref());
        Some(self.pool.first().into_iter().chain(arrived).map(|it| it.standing).min()?.xors)
    }

    /// The pool, by where each is expected to stand in the end.
    fn ranked(&self, rounds_left: usize) -> Vec<(Standing, &Record)> {
        let outlook = |it: &ScoredScheme| {
            it.standing.times(MatrixOrigin::named(&it.record.matrix_heuristic).outlook(rounds_left))
        };
        self.pool.iter().map(|it| (outlook(it), &it.record)).sorted_by_key(|it| it.0).collect()
    }

    /// The assignments of `stage`, and its share of the search.
    fn methods(&self, phase: SearchPhase) -> (Vec<SchemeMethod>, f64) {
        let Self { shape, options, .. } = *self;
        let width = options.width(shape);
        let cycle = cycle_work(self.xors().unwrap_or(0));
        let leaders = |count: usize, rounds_left: usize| {
            self.ranked(rounds_left).into_iter().take(count).map(|it| it.1.clone()).cycle()
        };
        let explore = |origins: Vec<MatrixOrigin>| {
            MatrixOrigin::turns(origins, shape)
                .map(|(origin, turn)| SchemeMethod::Explore { origin, turn })
        };
        match phase {
            SearchPhase::Open => {
                let classic =
                    MatrixHeuristic::ALL.into_iter().filter(|_| shape.check_classic().is_ok());
                let grid = classic
                    .map(|heuristic| SchemeMethod::Grid { heuristic, thorough: options.paper });
                let (count, share) = match (options.paper, shape.k.min(shape.m)) {
                    (true, _) => (MatrixHeuristic::ALL.len(), 1.0),
                    (false, 1) => (MatrixHeuristic::ALL.len() + 1, 0.02),
                    (false, _) => (2 * width, 0.2),
                };
                (grid.chain(explore(MatrixOrigin::ALL.into())).take(count).collect(), share)
            }
            SearchPhase::Pursue => {
                let ranked = self.ranked(ROUNDS + 1);
                let close = ranked.iter().take_while(|it| it.0 <= ranked[0].0.times(1.04));
                let origins =
                    close.map(|it| MatrixOrigin::named(&it.1.matrix_heuristic)).collect_vec();
                let origins =
                    MatrixOrigin::ALL.into_iter().filter(|origin| origins.contains(origin));
                (explore(origins.collect()).take(2 * width).collect(), 0.2)
            }
            SearchPhase::Evolve(round) => {
                let share = 0.47 / ROUNDS as f64;
                let tasks = options.narrowed(shape, share, cycle / [6, 3, 2][round]);
                let newcomers = self.grid_winners.iter().sorted_by_key(|it| it.steps.steps.len());
                let newcomers = newcomers.take(if round == 0 { tasks / 8 } else { 0 }).cloned();
                let parents = newcomers.chain(leaders(tasks.div_ceil(round + 2), ROUNDS - round));
                (
                    parents
                        .take(tasks)
                        .map(|parent| SchemeMethod::Evolve { parent, round })
                        .collect(),
                    share,
                )
            }
            SearchPhase::Finish => {
                let (share, tasks) = (0.13, options.narrowed(shape, 0.13, cycle / 2));
                let method = |(index, finalist): (usize, Record)| {
                    let heuristics = Heuristic::ALL
                        .into_iter()
                        .skip(index / FINALISTS)
                        .step_by(tasks / FINALISTS);
                    SchemeMethod::Finish { finalist, heuristics: heuristics.collect() }
                };
                (leaders(FINALISTS, 0).take(tasks).enumerate().map(method).collect(), share)
            }
            SearchPhase::Decode => {
                let losses = loss_patterns(shape, options.decode_up_to).collect_vec();
                let tasks = width.min(losses.len());
                let method = |(index, winner): (usize, Record)| SchemeMethod::Decode {
                    winner,
                    losses: losses.iter().skip(index).step_by(tasks).cloned().collect(),
                };
                // The grid's work is too little to share among hundreds of schedules.
                let small = options.paper && matches!(options.length, SearchLength::Effort(_));
                (
                    leaders(1, 0).take(tasks).enumerate().map(method).collect(),
                    if small { 1.0 } else { DECODING_SHARE },
                )
            }
        }
    }

    /// The winner, checked once more now that it has come from another thread or machine.
    pub fn report(mut self) -> Result<ShapeReport, String> {
        self.absorb();
        let winner = self.pool.into_iter().next().ok_or("no task returned a scheme")?;
        let scheme = Record { decodings: self.decodings, ..winner.record }.check()?;
        Ok(ShapeReport { scheme, grid: self.grid })
    }
}
