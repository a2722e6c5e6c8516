//! What a search is asked to do, and how that divides into tasks.

use std::time::Duration;

use serde::Serialize;

use super::task::TaskBudget;
use crate::budget::Budget;
use crate::field::Shape;
use crate::table::{Alpha, loss_patterns};
use crate::{Error, Result};

/// What one step of effort gives (10,4,4), in the paper's grid and in the whole search.
const PAPER_WORK: u64 = 250 * Budget::MILLI;
const FULL_WORK: u64 = 2800 * Budget::MILLI;

/// The most decoding schedules that one scheme may be asked to store.
const MAX_DECODINGS: usize = 10_000;

/// How much to search for each shape.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) enum SearchLength {
    /// A count of work, so the result is the same on any workers.
    Effort(u32),
    /// This long, on this many workers.
    Time(Duration, usize),
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Options {
    /// Only the paper's 4 × 8 grid.
    pub paper: bool,
    pub length: SearchLength,
    pub seed: u64,
    pub alpha: Alpha,
    /// Store decoding schedules for up to this many lost shards.
    pub decode_up_to: usize,
}

impl Options {
    /// Refuses a shape that this search cannot take.
    pub fn check(&self, shape: Shape) -> Result<()> {
        if self.paper { shape.check_classic() } else { shape.check() }?;
        if loss_patterns(shape, self.decode_up_to).nth(MAX_DECODINGS).is_some() {
            return Err(Error::parameters(format!(
                "{shape} has over {MAX_DECODINGS} ways to lose up to {} shards; lower --decode-up-to",
                self.decode_up_to
            )));
        }
        Ok(())
    }

    /// The work that `shape` gets. Small shapes are exhausted sooner, so they get less.
    pub(super) fn work(&self, shape: Shape) -> u64 {
        let Shape { k, m, w } = shape;
        match self.length {
            SearchLength::Time(time, workers) => (time.as_nanos() as f64 * workers as f64) as u64,
            SearchLength::Effort(effort) => {
                let size = ((k * m * w * w) as f64 / 640.0).clamp(0.02, 2.0);
                let step = if self.paper { PAPER_WORK } else { FULL_WORK };
                (f64::from(effort) * size * step as f64) as u64
            }
        }
    }

    /// The number of tasks in a stage of annealing. More work makes them both more and longer.
    pub(super) fn width(&self, shape: Shape) -> usize {
        let width = (3.5 * (self.work(shape) as f64 / FULL_WORK as f64).sqrt()) as usize;
        let width = width.clamp(8, 1 << 16);
        self.rounded(width)
    }

    /// The number of tasks in a stage with `share` of the search, if each should get `work`.
    pub(super) fn narrowed(&self, shape: Shape, share: f64, work: u64) -> usize {
        let tasks = (self.work(shape) as f64 * share) as u64 / work.min(FULL_WORK);
        self.rounded((tasks as usize).max(2)).min(self.width(shape))
    }

    fn rounded(&self, tasks: usize) -> usize {
        match self.length {
            SearchLength::Effort(_) => tasks.next_multiple_of(4),
            SearchLength::Time(_, workers) => tasks.next_multiple_of(workers),
        }
    }

    /// What each of `tasks` gets, when together they have `share` of the search.
    pub(super) fn allowance(&self, shape: Shape, share: f64, tasks: usize) -> TaskBudget {
        match self.length {
            SearchLength::Effort(_) => {
                TaskBudget::Work((self.work(shape) as f64 * share) as u64 / tasks as u64)
            }
            SearchLength::Time(time, workers) => {
                // Decoding schedules come out of the same time.
                let whole =
                    if self.decode_up_to > 0 { 0.98 / (1.0 + DECODING_SHARE) } else { 0.98 };
                TaskBudget::Time(time.mul_f64(whole * share / tasks.div_ceil(workers) as f64))
            }
        }
    }
}

/// The work for decoding schedules, as a share of the search's own.
pub(super) const DECODING_SHARE: f64 = 0.3;
