//! The search for codes, as callers see it.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use super::coordinator::Coordinator;
use super::options::{Options, SearchLength};
use super::phases::ShapeReport;
use super::task::{SchemeTask, TaskBudget};
use crate::field::Shape;
use crate::search::runner::checkpoint::Checkpoint;
use crate::search::runner::dispatch::drive;
use crate::search::runner::progress::{Progress, Watcher};
use crate::search::runner::threads::Threads;
use crate::search::runner::workers::Workers;
use crate::table::{Alpha, Table, TableFile};
use crate::{Error, Result};

/// Finds, for each of some shapes, the Cauchy matrix and the schedule with the fewest XORs.
///
/// ```
/// let table = caco::search::Search::new([(3, 2, 3)]).effort(1).run()?;
/// let scheme = table.get(3, 2, 3).unwrap();
/// assert_eq!(scheme.schedule().outputs().len(), 2 * 3);
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(crate) shapes: Vec<Shape>,
    paper: bool,
    effort: u32,
    time: Option<Duration>,
    seed: u64,
    threads: Option<usize>,
    alpha: f64,
    decode_up_to: usize,
    table: Option<PathBuf>,
}

impl Search {
    pub(crate) const EFFORT: u32 = 10;

    /// Each shape is (k, m, w): k data shards and m parity shards over GF(2^w).
    pub fn new(shapes: impl IntoIterator<Item = (usize, usize, usize)>) -> Self {
        let shapes = shapes.into_iter().map(|(k, m, w)| Shape { k, m, w }).unique().collect();
        let (time, threads, table) = (None, None, None);
        Self {
            shapes,
            paper: false,
            effort: Self::EFFORT,
            time,
            seed: 0,
            threads,
            alpha: 1.0,
            decode_up_to: 0,
            table,
        }
    }

    /// The work for each shape, from 1 to 1,000,000; by default 10, which is about half a minute of one
    /// core for (10, 4, 4). With the seed, it fixes one release's result on any number of threads.
    pub fn effort(self, effort: u32) -> Self {
        Self { effort, ..self }
    }

    /// Gives each shape this long, in place of an effort.
    pub fn time(self, time: Duration) -> Self {
        Self { time: Some(time), ..self }
    }

    /// The seed for all random choices; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// By default there is one thread for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Whether to run only the CaCo paper's grid of heuristics.
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// Selects by α·(XORs to encode) + (1 − α)·(mean XORs to decode). By default α is 1.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha, ..self }
    }

    /// Also schedules the decoding of every loss of up to this many shards.
    pub fn decode_up_to(self, decode_up_to: usize) -> Self {
        Self { decode_up_to, ..self }
    }

    /// Merges each winner into this table file as soon as it is found, and keeps a checkpoint beside
    /// it. The same search then goes on from where it was cancelled or killed.
    pub fn table(self, path: impl Into<PathBuf>) -> Self {
        Self { table: Some(path.into()), ..self }
    }

    /// Searches, and returns the winner for each shape.
    ///
    /// # Errors
    /// Before any work, if a shape has no code or is too large, or a setting is out of range. Also if
    /// the table file cannot be read or written.
    pub fn run(&self) -> Result<Table> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`run`](Self::run), but tells `watch` the progress, and cancels when that breaks.
    ///
    /// A cancelled search returns the best so far of each shape that has any. Only finished shapes go
    /// to the table file.
    pub fn run_with(&self, mut watch: impl FnMut(&Progress) -> ControlFlow<()>) -> Result<Table> {
        let (reports, _) = self.run_on(&mut Threads::new(self.threads)?, &mut watch)?;
        let mut table = Table::default();
        reports.iter().for_each(|report| _ = table.merge(&report.scheme, Alpha::ENCODING_ONLY));
        Ok(table)
    }

    pub(crate) fn options(&self, workers: usize) -> Result<Options> {
        let Self { paper, effort, seed, decode_up_to, .. } = *self;
        let refuse = |name: &str, value: f64, range: &str| {
            Error::parameters(format!("{name} is {value}, but must be from {range}"))
        };
        let alpha = Alpha::new(self.alpha).ok_or_else(|| refuse("alpha", self.alpha, "0 to 1"))?;
        if !(1..=1_000_000).contains(&effort) {
            return Err(refuse("the effort", effort.into(), "1 to 1000000"));
        }
        let length = self.time.map_or(SearchLength::Effort(effort), |time| {
            SearchLength::Time(time.min(TaskBudget::LONGEST), workers)
        });
        Ok(Options { paper, length, seed, alpha, decode_up_to })
    }

    /// The reports, and what the table file holds in the end.
    pub(crate) fn run_on(
        &self,
        workers: &mut dyn Workers<SchemeTask>,
        watch: Watcher<'_>,
    ) -> Result<(Vec<ShapeReport>, Table)> {
        let options = self.options(workers.capacity())?;
        self.shapes.iter().try_for_each(|&shape| options.check(shape))?;
        let mut coordinator = Coordinator::new(&self.shapes, options);
        let Some(file) = self.table.as_deref().map(TableFile::open).transpose()? else {
            drive(&mut coordinator, workers, None, |_| Ok(()), watch)?;
            return Ok((coordinator.into_reports(), Table::default()));
        };
        let mut checkpoint = Checkpoint::open(file.path(), &self.shapes, &options)?;
        let keep = |report: &ShapeReport| file.merge([&report.scheme], options.alpha).map(drop);
        let is_finished = drive(&mut coordinator, workers, Some(&mut checkpoint), keep, watch)?;
        let reports = coordinator.into_reports();
        // Once more, in case the file was removed or replaced while the batch ran.
        let finished = reports.iter().filter(|_| is_finished).map(|report| &report.scheme);
        let table = file.merge(finished, options.alpha)?;
        if is_finished {
            checkpoint.discard();
        }
        Ok((reports, table))
    }
}
