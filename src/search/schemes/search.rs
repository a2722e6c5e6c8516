//! The search for schemes, as callers see it.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use super::coordinator::SchemeCoordinator;
use super::options::{Options, SearchLength};
use super::phases::ShapeReport;
use super::task::SchemeTask;
use crate::error::Audience;
use crate::field::Shape;
use crate::search::runner::{Checkpoint, Progress, Runner, TaskBudget, Threads, Watcher, Workers};
use crate::table::{Alpha, Entry, Goal, MergeRule, Table, TableFile};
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

fn entry_of(report: &ShapeReport) -> Entry {
    Entry::new(report.scheme.clone(), Goal::default())
}

impl Search {
    pub(crate) const DEFAULT_EFFORT: u32 = 10;

    /// A search for `shapes`. Each is (k, m, w): k data shards and m parity shards over GF(2^w).
    pub fn new(shapes: impl IntoIterator<Item = (usize, usize, usize)>) -> Self {
        let shapes = shapes.into_iter().map(|(k, m, w)| Shape { k, m, w }).unique().collect();
        let (effort, alpha) = (Self::DEFAULT_EFFORT, 1.0);
        let (paper, time, seed, threads, decode_up_to, table) = Default::default();
        Self { shapes, paper, effort, time, seed, threads, alpha, decode_up_to, table }
    }

    /// The work for each shape, from 1 to 1,000,000; by default 10, which is about half a minute of one
    /// core for (10, 4, 4). A release gives the same result for the same effort and seed on any
    /// number of threads.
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

    /// The number of threads; by default one for each core.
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

    /// Like [`run`](Self::run), but tells `watch` the progress, and cancels if `watch` breaks.
    ///
    /// A cancelled search returns the best scheme so far for each shape that has one. Only finished
    /// shapes go to the table file.
    pub fn run_with(&self, mut watch: impl FnMut(&Progress) -> ControlFlow<()>) -> Result<Table> {
        let mut threads = Threads::new(self.threads, Audience::Library)?;
        let (reports, _) = self.run_on(&mut threads, &mut watch)?;
        let mut table = Table::default();
        reports.iter().for_each(|report| table.merge(&entry_of(report), MergeRule::default()));
        Ok(table)
    }

    /// Checks the settings, for a search on this many `workers`.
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
            SearchLength::Time(time.min(TaskBudget::MAX_TIME), workers)
        });
        Ok(Options { paper, length, seed, alpha, decode_up_to })
    }

    /// Searches on `workers`, which may be the ranks of an MPI job. Returns each shape's report, and
    /// what the table file holds in the end.
    pub(crate) fn run_on(
        &self,
        workers: &mut dyn Workers<SchemeTask>,
        watch: Watcher<'_>,
    ) -> Result<(Vec<ShapeReport>, Table)> {
        let options = self.options(workers.capacity())?;
        self.shapes.iter().try_for_each(|&shape| options.check(shape))?;
        let file = self.table.as_deref().map(TableFile::open).transpose()?;
        let open = |file: &TableFile| Checkpoint::open(file.path(), &(&self.shapes, options));
        let mut runner = Runner::new(workers, watch, file.as_ref().map(open).transpose()?, None);
        let mut coordinator = SchemeCoordinator::new(&self.shapes, options, file.as_ref());
        runner.run(&mut coordinator)?;
        let (is_done, reports) = (coordinator.is_done(), coordinator.into_reports());
        // The winners are merged once more, in case the file was removed or replaced meanwhile.
        let winners = reports.iter().filter(|_| is_done).map(entry_of).collect_vec();
        let merge = |mut it: TableFile| {
            it.merge(&winners, options.rule()).and_then(|_| Table::load(it.path()))
        };
        let table = file.map(merge).transpose()?;
        if is_done {
            runner.finish();
        }
        Ok((reports, table.unwrap_or_default()))
    }
}
