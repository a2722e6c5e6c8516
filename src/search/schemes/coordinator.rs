//! Hands out the tasks of several shapes at once, and passes each shape's schemes to its neighbours.
//!
//! The largest shape begins first. A smaller neighbour starts each round from what the larger had at
//! the same point of its own search, and waits for that if it must. So the result does not depend on
//! which of them is ahead, and no shape waits for one that is far from having begun.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::known::Known;
use super::neighbours::neighbours;
use super::options::Options;
use super::phases::{Phase, Starts};
use super::results::Results;
use super::shape_search::ShapeSearch;
use super::task::SchemeTask;
use crate::field::Shape;
use crate::search::runner::{Coordinator, Finished, Progress};
use crate::table::Record;
use crate::{Error, Result};

pub(super) struct SchemeCoordinator<'a> {
    options: Options,
    known: Known<'a>,
    shapes: BTreeSet<Shape>,
    /// The shapes not yet begun. The largest is last, and is taken first because it takes longest.
    waiting: Vec<Shape>,
    running: BTreeMap<Shape, ShapeSearch>,
    /// The tasks of the running shapes that no worker has taken yet.
    ready: VecDeque<SchemeTask>,
    /// What each shape had to offer after each of its phases, until its neighbours have finished.
    offers: BTreeMap<Shape, Vec<Option<Record>>>,
    results: Results,
    /// The work of all the shapes, and of the finished ones, for the progress.
    total_work: f64,
    finished_work: f64,
}

/// Shapes begin in the falling order of this key, which puts a shape next to its transpose.
fn size_rank(shape: Shape) -> impl Ord {
    (shape.bits(), shape.w, shape.k.min(shape.m), shape.k)
}

impl<'a> SchemeCoordinator<'a> {
    /// The `shapes` must be distinct, and have passed [`Options::check`].
    pub fn new(shapes: &[Shape], options: Options, known: Known<'a>, results: Results) -> Self {
        let mut waiting = shapes.to_vec();
        waiting.sort_by_key(|&shape| size_rank(shape));
        let total_work = shapes.iter().map(|&shape| options.work(shape) as f64).sum();
        let (running, ready, offers, finished_work) = Default::default();
        let shapes = shapes.iter().copied().collect();
        Self {
            options,
            known,
            shapes,
            waiting,
            running,
            ready,
            offers,
            results,
            total_work,
            finished_work,
        }
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.running.is_empty()
    }

    /// The results, in which an unfinished shape has its best so far, if any.
    pub fn into_results(mut self) -> Results {
        let unfinished = self.running.into_values().filter_map(|search| search.report().ok());
        unfinished.for_each(|report| self.results.add_unfinished(report));
        self.results
    }

    /// The other shapes of the batch that take schemes from `shape`, or give it theirs.
    fn partners(&self, shape: Shape) -> Vec<Shape> {
        let Shape { k, m, .. } = shape;
        let smaller = [Shape { k: k - 1, ..shape }, Shape { m: m - 1, ..shape }];
        let all = neighbours(shape).chain(smaller.into_iter().flat_map(|it| [it, it.transposed()]));
        all.filter(|other| self.shapes.contains(other)).collect()
    }

    fn begin_shape(&mut self, shape: Shape) {
        let options = self.options.remembering(self.known.goal(shape));
        let incumbent = match options.keep_matrix {
            true => self.known.winners(shape).next(),
            false => self.known.incumbent(shape),
        };
        let has_transpose = shape.k != shape.m && self.shapes.contains(&shape.transposed());
        let starts = self.known.starts(shape);
        let mut search = ShapeSearch::new((shape, options), incumbent, starts, has_transpose);
        self.ready.extend(search.begin_phase(Starts::new()));
        self.running.insert(shape, search);
    }

    /// The schemes that the batch has for `phase` of `shape`, before which it has finished `done`
    /// phases. `None` if some of them are not there yet.
    fn batch_starts(&self, shape: Shape, done: usize, phase: Phase) -> Option<Starts> {
        let gives = |&other: &Shape| match phase {
            Phase::Transpose => other == shape.transposed(),
            _ => size_rank(other) > size_rank(shape),
        };
        let phases = |shape: Shape| Phase::searching(shape, self.options).len();
        let offer = |other: Shape| {
            // Timed shapes run one at a time, so a larger one has nothing left to find.
            let is_last = self.options.is_timed() || phase == Phase::Transpose;
            let count = if is_last { phases(other) } else { done * phases(other) / phases(shape) };
            self.offers.get(&other)?.get(count.max(1) - 1).cloned()
        };
        let others = neighbours(shape).filter(|_| phase.takes_batch_starts());
        let offers = others.filter(|other| self.shapes.contains(other)).filter(gives).map(offer);
        Some(offers.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Notes that a phase of `shape` has ended, and goes on with it and with the shapes that have
    /// waited for it.
    fn end_phase(&mut self, shape: Shape) -> Result<()> {
        let offer = self.running.get(&shape).and_then(ShapeSearch::offer).cloned();
        self.offers.entry(shape).or_default().push(offer);
        [shape].into_iter().chain(self.partners(shape)).try_for_each(|it| self.advance(it))
    }

    /// If `shape` is between phases, begins its next one if that can begin, or else stores its winner.
    fn advance(&mut self, shape: Shape) -> Result<()> {
        let search = self.running.get(&shape).filter(|search| search.is_between_phases());
        let Some((done, phase)) = search.map(ShapeSearch::next_phase) else { return Ok(()) };
        let Some(phase) = phase else { return self.finish(shape) };
        let Some(starts) = self.batch_starts(shape, done, phase) else { return Ok(()) };
        let tasks = self.running.get_mut(&shape).map(|search| search.begin_phase(starts));
        let tasks = tasks.unwrap_or_default();
        if tasks.is_empty() {
            return self.end_phase(shape);
        }
        self.ready.extend(tasks);
        Ok(())
    }

    /// Checks and stores the winner of a `shape` whose last phase is over.
    fn finish(&mut self, shape: Shape) -> Result<()> {
        let unsound = |why| Error::worker(format!("the winner for {shape} is unsound: {why}"));
        let Some(search) = self.running.remove(&shape) else { return Ok(()) };
        self.results.add(search.report().map_err(unsound)?);
        self.finished_work += self.options.work(shape) as f64;
        for giver in self.partners(shape).into_iter().chain([shape]) {
            if self.partners(giver).into_iter().chain([giver]).all(|it| self.results.has(it)) {
                self.offers.remove(&giver);
            }
        }
        Ok(())
    }
}

impl Coordinator<SchemeTask> for SchemeCoordinator<'_> {
    fn next_task(&mut self) -> Option<SchemeTask> {
        // A time limit is for one shape on all of the workers, so timed shapes run one at a time.
        let is_idle = || self.running.values().all(ShapeSearch::is_between_phases);
        if self.ready.is_empty() && (!self.options.is_timed() || is_idle()) {
            let shape = self.waiting.pop()?;
            self.begin_shape(shape);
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
        let search = self.running.get_mut(&id.shape).ok_or_else(unknown)?;
        search.accept(id.index, output);
        progress.xors = search.xors();
        if search.is_between_phases() && !is_cancelled {
            self.end_phase(id.shape)?;
        }
        self.results.store_if_due()?;
        let running = self.running.iter();
        let partial = running.map(|(&shape, it)| self.options.work(shape) as f64 * it.progress());
        progress.done = (self.finished_work + partial.sum::<f64>()) / self.total_work.max(1.0);
        progress.shapes = self.results.finished();
        Ok(())
    }
}
