//! Ranks codes by α·Score_e + (1 − α)·Score_d, as in section 3.3 of the CaCo paper.
//!
//! Score_e is the number of XORs to encode, and Score_d the mean number to rebuild a loss.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::field::{Matrix, Shape};
use crate::rng::Rng;
use crate::schedule::quick;

/// The weight α of encoding in the score, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub(crate) struct Alpha(f64);

/// An `Alpha` is never NaN.
impl Eq for Alpha {}

impl TryFrom<f64> for Alpha {
    type Error = &'static str;

    fn try_from(alpha: f64) -> Result<Self, Self::Error> {
        Self::new(alpha).ok_or("its alpha is not from 0 to 1")
    }
}

/// The rank of a code: by its score, then its XORs, and then its ones. The lower is the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Score {
    /// The score, in millionths of an XOR.
    score: u64,
    pub xors: usize,
    pub ones: usize,
}

impl From<Alpha> for f64 {
    fn from(alpha: Alpha) -> Self {
        alpha.0
    }
}

impl Score {
    /// The part of this rank that is a gain, without what only breaks ties.
    pub fn without_ties(self) -> impl Ord {
        (self.score, self.xors)
    }

    /// This score with its score multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        Self { score: (self.score as f64 * factor) as u64, ..self }
    }
}

impl Alpha {
    pub const ENCODING_ONLY: Self = Self(1.0);

    pub fn new(alpha: f64) -> Option<Self> {
        (0.0..=1.0).contains(&alpha).then_some(Self(alpha.abs()))
    }

    /// The rank of the code of `matrix`, with a schedule that encodes in `xors`.
    pub fn score(self, matrix: &Matrix, xors: usize) -> Score {
        let decoding = if self == Self::ENCODING_ONLY { 0.0 } else { Self::decoding_score(matrix) };
        let score = self.0 * xors as f64 + (1.0 - self.0) * decoding;
        Score { score: (score * 1e6) as u64, xors, ones: matrix.ones() }
    }

    /// Whether a code that encodes in `xors` could rank as well as `rival`, however it decodes.
    pub fn could_match(self, xors: usize, rival: Score) -> bool {
        (self.0 * xors as f64 * 1e6) as u64 <= rival.score
    }

    /// The work of [`score`](Self::score), in the units of a budget.
    pub fn standing_work(self, shape: Shape) -> usize {
        let patterns =
            if self == Self::ENCODING_ONLY { 0 } else { scored_patterns(shape).concat().len() };
        patterns * (3000 + 40 * shape.bits())
    }

    /// Score_d: the mean XORs to rebuild a loss, with each number of lost shards weighing the same.
    /// Each loss gets the schedule that a codec would make at once, so the score depends on the
    /// matrix alone.
    pub fn decoding_score(matrix: &Matrix) -> f64 {
        let xors =
            |lost: &Vec<usize>| matrix.decoding(lost).map_or(0, |m| quick(&m.to_bits()).xors());
        let mean = |losses: &Vec<Vec<usize>>| -> f64 {
            losses.iter().map(xors).sum::<usize>() as f64 / losses.len() as f64
        };
        let groups = scored_patterns(matrix.shape());
        groups.iter().map(mean).sum::<f64>() / groups.len() as f64
    }
}

/// The loss patterns that Score_d averages over, grouped by the number of lost shards from 1 to
/// min(m, 8). A group has every pattern, or a fixed sample if there are too many.
fn scored_patterns(shape: Shape) -> Vec<Vec<Vec<usize>>> {
    let Shape { k, m, .. } = shape;
    let limit = (50_000 / shape.bits()).clamp(1, 32);
    let mut rng = Rng::new(0);
    let mut shards = (0..k + m).collect_vec();
    let patterns = |count: usize| -> Vec<Vec<usize>> {
        let all = (0..k + m).combinations(count).take(limit + 1).collect_vec();
        let sample = |_| {
            rng.shuffle(&mut shards);
            shards[..count].iter().copied().sorted().collect()
        };
        if all.len() <= limit { all } else { (0..limit).map(sample).collect() }
    };
    (1..=m.min(8)).map(patterns).collect()
}

/// Every way to lose from 1 to `most` shards that the code survives.
pub(crate) fn loss_patterns(shape: Shape, most: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..=most.min(shape.m)).flat_map(move |count| (0..shape.k + shape.m).combinations(count))
}

/// Each number of lost shards in [`loss_patterns`], with the number of its patterns.
pub(crate) fn loss_counts(shape: Shape, most: usize) -> impl Iterator<Item = (usize, f64)> {
    (1..=most.min(shape.m)).scan(1.0, move |patterns, lost| {
        *patterns = *patterns * (shape.k + shape.m + 1 - lost) as f64 / lost as f64;
        Some((lost, *patterns))
    })
}
