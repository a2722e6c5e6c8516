//! The kinds of matrix that a chain may start from.

use serde::{Deserialize, Serialize};

use crate::field::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum MatrixOrigin {
    /// Random points and scales, annealed to few ones.
    Light,
    /// A polynomial's values, on the points of a subspace.
    Lagrange,
    /// The same, with a schedule that starts as an additive FFT.
    Halved,
    /// The same, with the points in pairs, which gives the matrix a symmetry that its schedule keeps.
    Paired,
}

impl MatrixOrigin {
    pub const ALL: [Self; 4] = [Self::Light, Self::Lagrange, Self::Halved, Self::Paired];

    /// A scheme's `matrix_heuristic`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Light => "annealed",
            Self::Lagrange => "lagrange",
            Self::Halved => "halved",
            Self::Paired => "paired",
        }
    }

    /// The grid's matrices count as light.
    pub fn named(name: &str) -> Self {
        Self::ALL.into_iter().find(|origin| origin.name() == name).unwrap_or(Self::Light)
    }

    /// How many chains of `shape` start from it, beside the others.
    pub fn weight(self, shape: Shape) -> usize {
        let is_finite = shape.check_classic().is_ok();
        match self {
            Self::Light => 3,
            Self::Lagrange => 1,
            Self::Halved => usize::from(is_finite && shape.w <= 8),
            // These gain where the matrix is its own inverse. Few of their chains do, but those by much.
            Self::Paired => {
                12 * usize::from(is_finite && shape.k == shape.m && shape.k.is_multiple_of(8))
            }
        }
    }

    /// The share of its score that a schedule is expected to keep through the rounds that are left,
    /// beside a light one's.
    pub fn outlook(self, rounds_left: usize) -> f64 {
        if self == Self::Paired { 1.0 - 0.035 * rounds_left as f64 } else { 1.0 }
    }

    /// Endless turns for `origins`, by their weights. Each comes with the count of its turns so far.
    pub fn turns(origins: Vec<Self>, shape: Shape) -> impl Iterator<Item = (Self, usize)> {
        let mut counts = vec![0; origins.len()];
        std::iter::from_fn(move || {
            let open = (0..origins.len()).filter(|&at| origins[at].weight(shape) > 0);
            let next = open.min_by_key(|&at| 24 * counts[at] / origins[at].weight(shape))?;
            counts[next] += 1;
            Some((origins[next], counts[next] - 1))
        })
    }
}
