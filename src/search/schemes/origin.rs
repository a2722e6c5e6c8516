//! The kinds of matrix that a chain may start from.

use serde::{Deserialize, Serialize};

use crate::field::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum MatrixOrigin {
    /// A generalised Cauchy matrix of random points and scales, annealed until it has few ones.
    Light,
    /// The matrix that evaluates a polynomial on the points of a subspace.
    Lagrange,
    /// A Lagrange matrix whose first schedule is an additive FFT.
    Halved,
    /// A Lagrange matrix with its points in pairs, which gives it a symmetry that its schedule keeps.
    Paired,
    /// The scheme of a neighbouring shape, transposed, shortened or lengthened.
    Neighbour,
}

impl MatrixOrigin {
    pub const ALL: [Self; 5] =
        [Self::Light, Self::Lagrange, Self::Halved, Self::Paired, Self::Neighbour];

    /// The name that a scheme of this origin has as its `matrix_heuristic`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Light => "annealed",
            Self::Lagrange => "lagrange",
            Self::Halved => "halved",
            Self::Paired => "paired",
            Self::Neighbour => "neighbour",
        }
    }

    /// The origin with this `name`. The matrices of the paper's grid count as light.
    pub fn named(name: &str) -> Self {
        Self::ALL.into_iter().find(|origin| origin.name() == name).unwrap_or(Self::Light)
    }

    /// The relative number of chains for `shape` that start from this origin.
    pub fn weight(self, shape: Shape) -> usize {
        let is_finite = shape.check_classic().is_ok();
        match self {
            Self::Light => 3,
            Self::Lagrange => 1,
            // No chain can start from a neighbour at random.
            Self::Neighbour => 0,
            Self::Halved => usize::from(shape.w <= 8),
            // Pairing helps where the matrix is its own inverse. Few such chains gain, but those few
            // gain much, so many are tried.
            Self::Paired => {
                12 * usize::from(is_finite && shape.k == shape.m && shape.k.is_multiple_of(8))
            }
        }
    }

    /// The factor that makes the score of a scheme of this origin comparable with a light one's. A
    /// paired scheme is expected to gain 3.5% more in each round that is left.
    pub fn expected_factor(self, rounds_left: usize) -> f64 {
        if self == Self::Paired { 1.0 - 0.035 * rounds_left as f64 } else { 1.0 }
    }

    /// Yields the `origins` without end, each as often as its weight says. Each item has the number
    /// of times that its origin has come before.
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
