//! Hands out the tasks of several shapes at once, and stores each shape's winner.

use std::collections::{BTreeMap, VecDeque};

use super::options::{Options, SearchLength};
use super::phases::{ShapeReport, ShapeSearch};
use super::task::SchemeTask;
use crate::field::Shape;
use crate::search::runner::{Coordinator, Finished, Progress};
use crate::table::{Entry, Goal, TableFile};
use crate::{Error, Result};

pub(super) struct SchemeCoordinator<'a> {
    options: Options,
    /// The file that each winner is merged into as soon as it is known.
    table: Option<&'a TableFile>,
    /// The shapes not yet begun. The largest is last, and is taken first because it takes longest.
    waiting: Vec<Shape>,
    running: BTreeMap<Shape, ShapeSearch>,
    /// The tasks of the running shapes that no worker has taken yet.
    ready: VecDeque<SchemeTask>,
    reports: BTreeMap<Shape, ShapeReport>,
    /// The work of all the shapes, and of the finished ones, for the progress.
    total_work: f64,
    finished_work: f64,
}

impl<'a> SchemeCoordinator<'a> {
    /// The `shapes` must be distinct, and have passed [`Options::check`].
    pub fn new(shapes: &[Shape], options: Options, table: Option<&'a TableFile>) -> Self {
        let mut waiting = shapes.to_vec();
        waiting.sort_by_key(|&shape| (options.work(shape), std::cmp::Reverse(shape)));
        let total_work = shapes.iter().map(|&shape| options.work(shape) as f64).sum();
        let (running, ready, reports) = Default::default();
        Self { options, table, waiting, running, ready, reports, total_work, finished_work: 0.0 }
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.running.is_empty()
    }

    /// The results in order of k, then m, then w. An unfinished shape has its best so far, if any.
    pub fn into_reports(mut self) -> Vec<ShapeReport> {
        let unfinished = self.running.into_iter();
        self.reports.extend(unfinished.filter_map(|(shape, it)| Some((shape, it.report().ok()?))));
        self.reports.into_values().collect()
    }

    /// Checks and stores the winner of a `search` whose last phase is over.
    fn store(&mut self, shape: Shape, search: ShapeSearch) -> Result<()> {
        let unsound = |why| Error::worker(format!("the winner for {shape} is unsound: {why}"));
        let report = search.report().map_err(unsound)?;
        let entry = Entry::new(report.scheme.clone(), Goal::default());
        let merge =
            |it: &TableFile| TableFile::open(it.path())?.merge([&entry], self.options.rule());
        self.table.map(merge).transpose()?;
        self.finished_work += self.options.work(shape) as f64;
        self.reports.insert(shape, report);
        Ok(())
    }
}

impl Coordinator<SchemeTask> for SchemeCoordinator<'_> {
    fn next_task(&mut self) -> Option<SchemeTask> {
        // A time limit is for one shape on all of the workers, so timed shapes run one at a time.
        let is_timed = matches!(self.options.length, SearchLength::Time(..));
        if self.ready.is_empty() && (!is_timed || self.running.is_empty()) {
            let shape = self.waiting.pop()?;
            let mut search = ShapeSearch::new(shape, self.options);
            self.ready.extend(search.next_phase()?);
            self.running.insert(shape, search);
        }
        self.ready.pop_front()
    }

    fn accept(
        &mut self,
        (id, output): Finished<SchemeTask>,
        is_cancelled: bool,
        progress: &mut Progress,
    ) -> Result<()> {
        let unknown = || Error::worker(format!("{} is not being searched", id.shape));
        let mut search = self.running.remove(&id.shape).ok_or_else(unknown)?;
        let phase_is_over = search.accept(id.index, output) && !is_cancelled;
        progress.xors = search.xors();
        if let Some(tasks) = if phase_is_over { search.next_phase() } else { Some(Vec::new()) } {
            self.ready.extend(tasks);
            self.running.insert(id.shape, search);
        } else {
            self.store(id.shape, search)?;
        }
        let running = self.running.iter();
        let partial = running.map(|(&shape, it)| self.options.work(shape) as f64 * it.progress());
        progress.done = (self.finished_work + partial.sum::<f64>()) / self.total_work.max(1.0);
        progress.shapes = self.reports.len();
        Ok(())
    }
}
