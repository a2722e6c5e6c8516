//! The shortest schedule that several heuristics, and then annealing, find for one bit matrix.

use std::time::Duration;

use rayon::prelude::*;

use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::{Found, Request, Schedule, cycle_work, improve, quick};

/// The name of local improvement, among the schedule heuristics.
pub(crate) const ANNEAL: &str = "anneal";

/// Without a clock, there are this many chains whatever the number of threads.
const CHAINS: usize = 4;
/// Without a clock, the most work for a first run, for restarts and for a chain.
const PATIENCE: u64 = 1000 * Budget::MILLI;
const RESTARTS: u64 = 100 * Budget::MILLI;
const CHAIN: u64 = 1000 * Budget::MILLI;

pub(crate) struct Portfolio {
    /// Their patience is set here.
    pub requests: Vec<Request>,
    pub anneal: bool,
    pub time: Option<Duration>,
    pub seed: u64,
}

impl Portfolio {
    /// What each request found, and what annealing made of those. Runs on the current rayon pool.
    pub fn run(&self, matrix: &BitMatrix) -> (Vec<Found>, Option<Schedule>) {
        let clock = self.time.map_or(Budget::unlimited(), Budget::time);
        let fallback = quick(matrix);
        let worth = cycle_work(fallback.xors());
        let threads = rayon::current_num_threads();
        let budget = |clock: &Budget, share: f64, work: u64| match self.time {
            Some(_) => Budget::time(Duration::from_nanos(clock.left()).mul_f64(share)),
            None => Budget::work(work),
        };

        let share = if self.anneal { 0.15 } else { 0.98 };
        let share = share / self.requests.len().div_ceil(threads).max(1) as f64;
        let patience = match (self.time, self.requests.len()) {
            (Some(_), _) => u64::MAX,
            (None, 1) => 5 * PATIENCE,
            (None, _) => PATIENCE / 2,
        };
        let run = |(index, request): (usize, &Request)| {
            let (rng, request) = (&mut self.rng(0, index), Request { patience, ..*request });
            request.best(
                matrix,
                &fallback,
                rng,
                &mut budget(&clock, share, RESTARTS.min(2 * worth)),
            )
        };
        let found: Vec<Found> =
            self.requests.par_iter().with_max_len(1).enumerate().map(run).collect();
        if !self.anneal {
            return (found, None);
        }

        let mut starts: Vec<&Schedule> = found.iter().map(|found| &found.schedule).collect();
        starts.push(&fallback);
        starts.sort_by_key(|schedule| schedule.xors());
        let mut best = starts[0].clone();
        // The chains of the second round all go on from the best of the first.
        for (round, share) in [(1, 0.6), (2, 0.96)] {
            let chains = if self.time.is_some() { threads } else { CHAINS };
            let chain = |index: usize| {
                let budget = &mut budget(&clock, share, (8 * worth).min(CHAIN) / 2);
                let start = if round == 1 { starts[index % 2 % starts.len()] } else { &best };
                improve(matrix, start, &mut self.rng(round, index), budget)
            };
            let ends: Vec<Schedule> =
                (0..chains).into_par_iter().with_max_len(1).map(chain).collect();
            best = ends
                .into_iter()
                .chain([best])
                .min_by_key(Schedule::xors)
                .unwrap_or(fallback.clone());
        }
        (found, Some(best))
    }

    fn rng(&self, round: u64, index: usize) -> Rng {
        Rng::derived(&[self.seed, round, index as u64])
    }
}
