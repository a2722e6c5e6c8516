//! The matrix that rebuilds a Cauchy code's shards, in closed form.
//!
//! Up to a scale, each shard is the value of one polynomial at the shard's point. So any k shards give
//! the others through a Cauchy matrix on the same points, and only the scales have to be found. Those
//! are the values of the erasure locator. They are products of differences of the code's own points,
//! and so sums of rows of one table of logarithms.

use arrayvec::ArrayVec;
use itertools::{Itertools, iproduct};

use super::generalised::{Generalised, denominator};
use crate::field::{Element, Field, Matrix, Shape};

/// A logarithm for each shard.
type Logs = ArrayVec<u32, { Shape::MAX_SHARDS }>;

#[derive(Debug)]
pub(crate) struct Inverse {
    field: &'static Field,
    k: usize,
    /// The logarithm of each parity shard's scale, and of 1 over each data shard's.
    scales: Vec<u32>,
    /// For each two shards, the logarithm of the denominator of their points. It is 0 on the diagonal.
    distances: Vec<u16>,
}

impl Inverse {
    pub fn new(code: &Generalised) -> Self {
        let (field, k, m) = (code.shape.field(), code.shape.k, code.shape.m);
        let lines = code.lines[m..].iter().chain(&code.lines[..m]).collect_vec();
        let scale = |shard: usize| match lines[shard].scale {
            scale if shard < k => field.log(field.inverse(scale)),
            scale => field.log(scale),
        };
        let distances = iproduct!(&lines, &lines)
            .map(|(a, b)| field.log(denominator(a.point, b.point).max(1)) as u16);
        Self { field, k, scales: (0..k + m).map(scale).collect(), distances: distances.collect() }
    }

    fn order(&self) -> u32 {
        self.field.size() as u32 - 1
    }

    fn distances_from(&self, shard: usize) -> &[u16] {
        &self.distances[shard * self.scales.len()..][..self.scales.len()]
    }

    /// Returns the logarithm of the scale of each shard that is not one of the k `sources`, and of 1 over
    /// that of each source. The sources must be in ascending order. The result is large, so it is built
    /// in the caller's empty `logs`.
    fn logs<'a>(&self, sources: &[u16], logs: &'a mut Logs) -> &'a [u32] {
        let order = self.order();
        logs.extend(self.scales.iter().copied());
        // The sources are the data shards, with some parity shards added and as many data shards removed.
        let (kept, added) =
            sources.split_at(sources.partition_point(|&it| usize::from(it) < self.k));
        let mut kept = kept.iter().map(|&shard| usize::from(shard)).peekable();
        let removed = (0..self.k).filter(|shard| kept.next_if_eq(shard).is_none());
        for (&added, removed) in added.iter().zip(removed) {
            let changes =
                self.distances_from(added.into()).iter().zip(self.distances_from(removed));
            for (log, (&up, &down)) in logs.iter_mut().zip(changes) {
                *log += order + u32::from(up) - u32::from(down);
            }
        }
        for log in logs.iter_mut() {
            // The order is 2^w − 1, so this keeps the remainder without a division.
            while *log > order {
                *log = (*log & order) + (*log >> self.field.w());
            }
        }
        logs
    }

    /// The scales of the columns and of the rows of [`matrix`](Self::matrix).
    pub fn scales(&self, sources: &[u16], wanted: &[u16]) -> [Vec<Element>; 2] {
        let mut room = Logs::new();
        let logs = self.logs(sources, &mut room);
        let column = |&shard: &u16| self.field.exp(self.order() - logs[usize::from(shard)]);
        let row = |&shard: &u16| self.field.exp(logs[usize::from(shard)]);
        [sources.iter().map(column).collect(), wanted.iter().map(row).collect()]
    }

    /// The matrix that makes the `wanted` shards from k `sources`. The sources must be in ascending
    /// order, and none of them may be wanted.
    pub fn matrix(&self, sources: &[u16], wanted: &[u16]) -> Matrix {
        let mut room = Logs::new();
        let (order, logs) = (self.order(), self.logs(sources, &mut room));
        let mut elements = Vec::with_capacity(wanted.len() * self.k);
        for shard in wanted.iter().map(|&shard| usize::from(shard)) {
            let (row, distances) = (logs[shard] + 2 * order, self.distances_from(shard));
            elements.extend(sources.iter().map(|&source| {
                let log =
                    row - logs[usize::from(source)] - u32::from(distances[usize::from(source)]);
                self.field.exp(log.min(log.wrapping_sub(2 * order)))
            }));
        }
        Matrix::from_elements(self.field, wanted.len(), self.k, elements)
            .expect("there are k sources")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    #[test]
    fn the_closed_form_is_what_elimination_gives() {
        let mut rng = Rng::new(81);
        for (k, m, w) in [(3, 2, 2), (10, 7, 4), (2, 15, 4), (29, 51, 8), (6, 6, 16)] {
            for _ in 0..20 {
                let code = Generalised::random(Shape { k, m, w }, &mut rng);
                let mut lost = (0..k + m).collect_vec();
                rng.shuffle(&mut lost);
                lost.truncate(1 + rng.below(m));
                let sources = (0..k + m).filter(|shard| !lost.contains(shard)).take(k);
                let [sources, wanted] = [sources.collect(), lost.clone()]
                    .map(|shards: Vec<usize>| shards.iter().map(|&it| it as u16).collect_vec());
                assert_eq!(
                    Some(Inverse::new(&code).matrix(&sources, &wanted)),
                    code.matrix().decoding(&lost)
                );
            }
        }
    }
}
