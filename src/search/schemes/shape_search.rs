//! The search for one shape. It goes through its phases, each when the one before it has finished.

use std::collections::BTreeMap;

use super::context::ScoredScheme;
use super::grid::GridCell;
use super::options::Options;
use super::phases::{Phase, Starts};
use super::pool::Pool;
use super::task::{Lineage, SchemeMethod, SchemeTask, SchemeTaskId, SchemeTaskOutput};
use crate::field::Shape;
use crate::table::{Entry, Record, Scheme};

/// The result for one shape.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ShapeReport {
    /// The winner, which may be the one that the table had, and the goal that it was searched for.
    pub entry: Entry,
    /// The best scheme of a search that runs only the grid, if the table's is at least as good.
    pub beaten: Option<Scheme>,
    /// The cells of the paper's grid. There are none if its matrices do not fit the field.
    pub grid: Vec<GridCell>,
}

impl ShapeReport {
    /// The scheme that the search has come to.
    pub fn scheme(&self) -> &Scheme {
        self.beaten.as_ref().unwrap_or(&self.entry.winner)
    }
}

pub(super) struct ShapeSearch {
    shape: Shape,
    options: Options,
    phases: Vec<Phase>,
    /// The number of phases whose tasks have been made.
    started: usize,
    /// The lineage of each task of the running phase. There are none between phases.
    lineages: Vec<Lineage>,
    /// The outputs of the running phase. They are merged in order of index, not of arrival.
    arrived: BTreeMap<usize, SchemeTaskOutput>,
    pool: Pool,
    /// The schemes that tables have for this shape and its neighbours.
    table_starts: Starts,
}

impl ShapeSearch {
    /// `has_transpose` says whether the transposed shape is another one of the batch.
    pub fn new(
        (shape, options): (Shape, Options),
        incumbent: Option<&Scheme>,
        table_starts: Starts,
        has_transpose: bool,
    ) -> Self {
        let mut phases = Phase::searching(shape, options);
        if has_transpose && options.goes_beyond_the_grid(shape) {
            phases.push(Phase::Transpose);
        }
        if options.goal.decode_up_to() > 0 {
            phases.push(Phase::Decode);
        }
        let incumbent = incumbent.map(|it| ScoredScheme::of(it, options.goal.alpha()));
        let best = incumbent.iter().filter(|_| options.keep_matrix).cloned().collect();
        let (pool, arrived) = (Pool { best, incumbent, ..Pool::default() }, BTreeMap::new());
        Self {
            shape,
            options,
            phases,
            started: 0,
            lineages: Vec::new(),
            arrived,
            pool,
            table_starts,
        }
    }

    /// How far the search has come, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let missing = 1.0 - self.arrived.len() as f64 / self.lineages.len().max(1) as f64;
        (self.started as f64 - if self.is_between_phases() { 0.0 } else { missing })
            / self.phases.len() as f64
    }

    pub fn is_between_phases(&self) -> bool {
        self.lineages.is_empty()
    }

    /// The number of phases that have begun, and the next one if there is any.
    pub fn next_phase(&self) -> (usize, Option<Phase>) {
        (self.started, self.phases.get(self.started).copied())
    }

    /// Begins the next phase, and returns its tasks. `starts` are the schemes from other shapes of the
    /// batch.
    pub fn begin_phase(&mut self, mut starts: Starts) -> Vec<SchemeTask> {
        let Self { shape, options, started: phase, .. } = *self;
        if self.phases[phase].takes_table_starts() {
            starts.extend(self.table_starts.iter().cloned());
        }
        let (methods, share) = self.phases[phase].methods((shape, options), &self.pool, starts);
        let budget = options.task_budget(shape, share, methods.len().max(1));
        let lineage = |(index, method): (usize, &SchemeMethod)| match *method {
            SchemeMethod::Walk { lineage, .. } => lineage,
            _ => Some(index),
        };
        (self.started, self.lineages) =
            (phase + 1, methods.iter().enumerate().map(lineage).collect());
        let task = |(index, method): (usize, SchemeMethod)| {
            let id = SchemeTaskId { shape, phase, index };
            SchemeTask { id, method, budget, seed: options.seed, alpha: options.goal.alpha() }
        };
        methods.into_iter().enumerate().map(task).collect()
    }

    /// Takes the output of the phase's `index`-th task.
    pub fn accept(&mut self, index: usize, output: SchemeTaskOutput) {
        self.arrived.insert(index, output);
        if self.arrived.len() == self.lineages.len() {
            self.end_phase();
        }
    }

    fn end_phase(&mut self) {
        let (arrived, lineages) =
            (std::mem::take(&mut self.arrived), std::mem::take(&mut self.lineages));
        let outputs = arrived.into_iter().map(|(index, output)| (lineages[index], output));
        self.pool.add(outputs, self.shape, 4 * self.options.phase_tasks(self.shape));
    }

    /// The XORs of the best scheme so far.
    pub fn xors(&self) -> Option<usize> {
        let arrived = self.arrived.values().filter_map(|output| output.best.as_ref());
        Some(self.pool.best.first().into_iter().chain(arrived).map(|it| it.score).min()?.xors)
    }

    /// The scheme that other shapes may start from. Until the search is over that is never the
    /// table's, which those shapes take in their own time.
    pub fn offer(&self) -> Option<&Record> {
        match self.next_phase().1 {
            None | Some(Phase::Transpose | Phase::Decode) => self.pool.winner(),
            _ => self.pool.best.first().map(|best| &best.record),
        }
    }

    /// The best scheme so far. It is checked, because it has come from another thread or machine.
    pub fn report(mut self) -> Result<ShapeReport, String> {
        self.end_phase();
        let winner = self.pool.winner().ok_or("no task returned a scheme")?.clone();
        let Pool { best, grid, decodings, .. } = self.pool;
        let own = best.into_iter().next().map(|best| best.record);
        let beaten = own.filter(|own| self.options.paper && own.matrix != winner.matrix);
        let entry = Entry::new(Record { decodings, ..winner }.check()?, self.options.goal);
        Ok(ShapeReport { entry, beaten: beaten.map(Record::check).transpose()?, grid })
    }
}
