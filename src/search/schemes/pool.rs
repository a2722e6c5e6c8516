//! The schemes that the search for one shape has found so far.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::context::ScoredScheme;
use super::grid::GridCell;
use super::origin::MatrixOrigin;
use super::task::{Lineage, SchemeTaskOutput};
use crate::field::Shape;
use crate::table::{Decoding, Record, Score};

#[derive(Default)]
pub(super) struct Pool {
    /// The best schedule of each promising matrix, best first.
    pub best: Vec<ScoredScheme>,
    /// The scheme of each task of the last phase, best first.
    pub latest: Vec<(Lineage, ScoredScheme)>,
    /// The winner that the table had for the shape when the search began.
    pub incumbent: Option<ScoredScheme>,
    /// The best scheme of each column of the grid.
    pub grid_winners: Vec<Record>,
    pub grid: Vec<GridCell>,
    pub decodings: Vec<Decoding>,
}

impl Pool {
    /// Adds the `outputs` of a phase for `shape`, and keeps the best `size` matrices.
    pub fn add(
        &mut self,
        outputs: impl Iterator<Item = (Lineage, SchemeTaskOutput)>,
        shape: Shape,
        size: usize,
    ) {
        let mut latest = Vec::new();
        for (lineage, mut output) in outputs {
            // An output from a checkpoint may hold a sound scheme of any shape.
            output.best.take_if(|best| best.record.shape != shape);
            if !output.cells.is_empty() {
                self.grid_winners.extend(output.best.iter().map(|best| best.record.clone()));
            }
            latest.extend(output.best.map(|best| (lineage, best)));
            self.grid.extend(output.cells);
            self.decodings.extend(output.decodings);
        }
        if latest.is_empty() {
            return;
        }
        latest.sort_by_key(|(_, scheme)| scheme.score.without_ties());
        let all = self
            .best
            .drain(..)
            .chain(latest.iter().map(|it| it.1.clone()))
            .sorted_by_key(|scheme| scheme.score);
        self.best = all.unique_by(|scheme| scheme.record.matrix.clone()).take(size).collect();
        self.latest = latest;
    }

    /// The `count` schemes that the next round of walks goes on from. The best go on twice and the worst
    /// end. But a lineage that has settled on a poor code early would soon take every place, so each gets
    /// at most a quarter of them.
    pub fn survivors(&self, count: usize) -> Vec<(Lineage, Record)> {
        let twice = |(rank, it)| std::iter::repeat_n(it, if rank < count / 4 { 2 } else { 1 });
        let mut places: BTreeMap<Lineage, usize> = BTreeMap::new();
        let has_place = |(lineage, _): &&(Lineage, ScoredScheme)| {
            *places.entry(*lineage).and_modify(|it| *it += 1).or_insert(1) <= count.div_ceil(4)
        };
        let survivors =
            self.latest.iter().enumerate().flat_map(twice).filter(has_place).collect_vec();
        survivors
            .iter()
            .cycle()
            .take(count)
            .map(|(lineage, it)| (*lineage, it.record.clone()))
            .collect()
    }

    /// The XORs of the best scheme that the search has found.
    pub fn xors(&self) -> Option<usize> {
        self.best.first().map(|best| best.score.xors)
    }

    /// The best schemes, sorted by the score that each is expected to have after `rounds_left` rounds.
    pub fn forecast(&self, rounds_left: usize) -> Vec<(Score, &Record)> {
        let expected = self.best.iter().map(|ScoredScheme { score, record }| {
            let origin = MatrixOrigin::named(&record.matrix_heuristic);
            (score.times(origin.expected_factor(rounds_left)), record)
        });
        expected.sorted_by_key(|it| it.0).collect()
    }

    /// The scheme that the table should have. The incumbent wins a tie, because another matrix would
    /// write other parity for no gain.
    pub fn winner(&self) -> Option<&Record> {
        let rivals = self.incumbent.iter().chain(self.best.first());
        Some(&rivals.min_by_key(|scheme| scheme.score.without_ties())?.record)
    }
}
