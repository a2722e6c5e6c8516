//! Hands out the tasks of a batch of shapes and keeps the winners. It does no I/O.

use std::collections::{BTreeMap, VecDeque};

use super::options::{Options, SearchLength};
use super::phases::{ShapeReport, ShapeSearch};
use super::task::{Outcome, SchemeTask};
use crate::field::Shape;
use crate::{Error, Result};

pub(crate) struct Coordinator {
    options: Options,
    /// The shapes not yet begun, the largest last: it takes longest, so it starts first.
    waiting: Vec<Shape>,
    running: BTreeMap<Shape, ShapeSearch>,
    ready: VecDeque<SchemeTask>,
    reports: BTreeMap<Shape, ShapeReport>,
    total_work: f64,
    finished_work: f64,
}

impl Coordinator {
    /// The `shapes` must be distinct, and have passed [`Options::check`].
    pub fn new(shapes: &[Shape], options: Options) -> Self {
        let mut waiting = shapes.to_vec();
        waiting.sort_by_key(|&shape| (options.work(shape), std::cmp::Reverse(shape)));
        let total_work = shapes.iter().map(|&shape| options.work(shape) as f64).sum();
        let (running, ready, reports) = Default::default();
        Self { options, waiting, running, ready, reports, total_work, finished_work: 0.0 }
    }

    /// A task for a worker that is free; `None` if it has to wait for the others.
    pub fn next_task(&mut self) -> Option<SchemeTask> {
        // A shape's time is its time on all of the workers, so timed shapes go one by one.
        let exclusive =
            matches!(self.options.length, SearchLength::Time(..)) && !self.running.is_empty();
        if self.ready.is_empty() && !exclusive {
            let shape = self.waiting.pop()?;
            let mut search = ShapeSearch::new(shape, self.options);
            self.ready.extend(search.advance());
            self.running.insert(shape, search);
        }
        self.ready.pop_front()
    }

    /// Takes a task's outcome. If that ends the search for its shape, returns the result.
    pub fn accept(&mut self, outcome: Outcome) -> Result<Option<&ShapeReport>> {
        let shape = outcome.id.shape;
        let mut search = self
            .running
            .remove(&shape)
            .ok_or_else(|| Error::worker("an outcome answers no task"))?;
        let phase_is_over = search.accept(outcome);
        let tasks = if phase_is_over { search.advance() } else { Vec::new() };
        if !phase_is_over || !tasks.is_empty() {
            self.ready.extend(tasks);
            self.running.insert(shape, search);
            return Ok(None);
        }
        let report = search
            .report()
            .map_err(|why| Error::worker(format!("the winner for {shape} is unsound: {why}")))?;
        self.finished_work += self.options.work(shape) as f64;
        Ok(Some(self.reports.entry(shape).or_insert(report)))
    }

    /// Takes the outcome of a task that was cut short. Nothing follows from it.
    pub fn salvage(&mut self, outcome: Outcome) {
        self.running.entry(outcome.id.shape).and_modify(|search| _ = search.accept(outcome));
    }

    /// The XORs of the best scheme so far.
    pub fn xors(&self, shape: Shape) -> Option<usize> {
        let finished = self.reports.get(&shape).map(|report| report.scheme.xors());
        finished.or_else(|| self.running.get(&shape)?.xors())
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.running.is_empty()
    }

    /// How far along the batch is, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let partial = |(&shape, search): (&Shape, &ShapeSearch)| {
            self.options.work(shape) as f64 * search.progress()
        };
        (self.finished_work + self.running.iter().map(partial).sum::<f64>())
            / self.total_work.max(1.0)
    }

    /// The results so far, in order of k, then m, then w.
    pub fn into_reports(mut self) -> Vec<ShapeReport> {
        let unfinished = self.running.into_iter();
        self.reports.extend(unfinished.filter_map(|(shape, it)| Some((shape, it.report().ok()?))));
        self.reports.into_values().collect()
    }
}
