//! The search for schemes, as callers see it.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use super::coordinator::SchemeCoordinator;
use super::known::Known;
use super::options::{Options, SearchLength};
use super::results::{Results, check_room};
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
    alpha: Option<f64>,
    decode_up_to: Option<usize>,
    keep_matrix: bool,
    table: Option<PathBuf>,
    pub(crate) starts: Vec<Table>,
}

impl Search {
    pub(crate) const DEFAULT_EFFORT: u32 = 10;

    /// A search for `shapes`. Each is (k, m, w): k data shards and m parity shards over GF(2^w).
    pub fn new(shapes: impl IntoIterator<Item = (usize, usize, usize)>) -> Self {
        // The first shape that has no code fails the search. Ending the list there bounds its length.
        let shapes = shapes.into_iter().map(|(k, m, w)| Shape { k, m, w }).unique();
        let shapes = shapes.take_while_inclusive(|shape| shape.check().is_ok()).collect();
        let (paper, time, seed, threads, alpha, decode_up_to, keep_matrix, table, starts) =
            Default::default();
        let effort = Self::DEFAULT_EFFORT;
        Self {
            shapes,
            paper,
            effort,
            time,
            seed,
            threads,
            alpha,
            decode_up_to,
            keep_matrix,
            table,
            starts,
        }
    }

    /// The work for each shape, from 1 to 1,000,000; by default 10, which is about half a minute of one
    /// core for (10, 4, 4). A release gives the same result for the same effort, seed and
    /// tables on any number of threads.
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

    /// Selects by α·(XORs to encode) + (1 − α)·(mean XORs to decode). By default α is what the
    /// [`table`](Self::table) remembers for each shape, or else 1.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// Also schedules the decoding of every loss of up to this many shards. By default that is
    /// what the [`table`](Self::table) remembers for each shape, or else 0.
    pub fn decode_up_to(self, decode_up_to: usize) -> Self {
        Self { decode_up_to: Some(decode_up_to), ..self }
    }

    /// Whether to keep each shape's matrix and improve only its schedules, so that the parity stays
    /// the same. The matrix is that of the winner in the [`table`](Self::table), or else in the first
    /// table to [start from](Self::starting_from) that has the shape.
    pub fn keep_matrix(self, keep_matrix: bool) -> Self {
        Self { keep_matrix, ..self }
    }

    /// Also starts from the winners that `table` has for each shape, for its transpose, and for the
    /// shapes with a shard more or fewer. [`Table::records`] has good ones.
    pub fn starting_from(mut self, table: &Table) -> Self {
        self.starts.push(table.clone());
        self
    }

    /// Merges each winner into this table file as soon as it is found, and keeps a checkpoint beside
    /// it. The same search then goes on from where it was cancelled or killed.
    ///
    /// The search [starts from](Self::starting_from) what the file holds. A winner that it beats stays
    /// in the file as superseded.
    pub fn table(self, path: impl Into<PathBuf>) -> Self {
        Self { table: Some(path.into()), ..self }
    }

    /// Searches, and returns the winner for each shape.
    ///
    /// # Errors
    /// Before any work, if a shape has no code or is too large, a setting is out of range, or the
    /// results would not fit the table file. Also if that file cannot be read or written.
    pub fn run(&self) -> Result<Table> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`run`](Self::run), but tells `watch` the progress, and cancels if `watch` breaks.
    ///
    /// A cancelled search returns the best scheme so far for each shape that has one. Only finished
    /// shapes go to the table file.
    pub fn run_with(&self, mut watch: impl FnMut(&Progress) -> ControlFlow<()>) -> Result<Table> {
        let mut threads = Threads::new(self.threads, Audience::Library)?;
        let results = self.run_on(&mut threads, &mut watch)?;
        results.check_complete()?;
        let mut table = Table::default();
        for report in results.reports.into_values() {
            let entry = Entry::new(report.scheme().clone(), report.entry.goal);
            table.merge(&entry, MergeRule::default());
        }
        Ok(table)
    }

    /// Checks the settings, for a search on this many `workers`.
    pub(crate) fn options(&self, workers: usize) -> Result<Options> {
        let Self { paper, keep_matrix, effort, seed, decode_up_to, .. } = *self;
        let refuse = |name: &str, value: f64, range: &str| {
            Error::parameters(format!("{name} is {value}, but must be from {range}"))
        };
        let checked = |alpha| Alpha::new(alpha).ok_or_else(|| refuse("alpha", alpha, "0 to 1"));
        let goal = Goal { alpha: self.alpha.map(checked).transpose()?, decode_up_to };
        if paper && keep_matrix {
            return Err(Error::parameters(
                "the paper's grid makes its own matrices, so it cannot keep one",
            ));
        }
        if !(1..=1_000_000).contains(&effort) {
            return Err(refuse("the effort", effort.into(), "1 to 1000000"));
        }
        let length = self.time.map_or(SearchLength::Effort(effort), |time| {
            SearchLength::Time(time.min(TaskBudget::MAX_TIME), workers)
        });
        Ok(Options { paper, keep_matrix, length, seed, goal })
    }

    /// Refuses a search that cannot end well, given its table `file`.
    fn check(&self, options: Options, file: Option<&TableFile>) -> Result<()> {
        let is_known = |&shape: &Shape| {
            file.is_some_and(|file| file.entry_len(shape) > 0)
                || self.starts.iter().any(|table| table.entry(shape).is_some())
        };
        if let Some(shape) = self.shapes.iter().find(|it| options.keep_matrix && !is_known(it)) {
            return Err(Error::parameters(format!(
                "no table of the search has a matrix to keep for {shape}"
            )));
        }
        let Some(file) = file else { return Ok(()) };
        let with_options = |&shape: &Shape| -> Result<(Shape, Options)> {
            let options = options.remembering(file.goal(shape)?);
            options.check(shape).map(|()| (shape, options))
        };
        check_room(file, &self.shapes.iter().map(with_options).collect::<Result<Vec<_>>>()?)
    }

    /// Searches on `workers`, which may be the ranks of an MPI job.
    pub(crate) fn run_on(
        &self,
        workers: &mut dyn Workers<SchemeTask>,
        watch: Watcher<'_>,
    ) -> Result<Results> {
        let options = self.options(workers.capacity())?;
        self.shapes.iter().try_for_each(|&shape| options.check(shape))?;
        let file = self.table.as_deref().map(TableFile::open).transpose()?;
        self.check(options, file.as_ref())?;
        let starts = self.starts.iter().flat_map(Table::iter).map(|it| (it.id(), it.xors()));
        let settings = (&self.shapes, options, starts.collect_vec());
        let open = |file: &TableFile| Checkpoint::open(file.path(), &settings);
        let mut checkpoint = file.as_ref().map(open).transpose()?;
        let known =
            Known::read(&self.shapes, file.as_ref().zip(checkpoint.as_mut()), &self.starts)?;
        let mut runner = Runner::new(workers, watch, checkpoint, None);
        let results = Results::new(file, options);
        let mut coordinator = SchemeCoordinator::new(&self.shapes, options, known, results);
        let ran = runner.run(&mut coordinator);
        let (is_done, mut results) = (coordinator.is_done(), coordinator.into_results());
        // The winners that were waiting for a write are stored even if a worker has failed.
        let stored = match ran {
            Ok(()) if is_done => results.store_all(),
            Err(_) if !results.has_waiting() => Ok(()),
            _ => results.store_waiting(),
        };
        ran.and(stored)?;
        if is_done {
            runner.finish();
        }
        Ok(results)
    }
}
