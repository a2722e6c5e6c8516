//! The matrix heuristics by name.

use super::good::{good, original};
use super::{greedy, optimizing};
use crate::field::{Matrix, Shape};
use crate::rng::Rng;

/// The four matrix heuristics of the CaCo paper.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum MatrixHeuristic {
    Original,
    Good,
    Optimizing,
    Greedy,
}

impl MatrixHeuristic {
    pub const ALL: [Self; 4] = [Self::Original, Self::Good, Self::Optimizing, Self::Greedy];

    pub fn name(self) -> &'static str {
        match self {
            Self::Original => "original",
            Self::Good => "good",
            Self::Optimizing => "optimizing",
            Self::Greedy => "greedy",
        }
    }

    /// One matrix for each way of breaking the heuristic's ties that it follows, and at least one.
    /// The shape must pass [`Shape::check_classic`].
    pub fn matrices(self, shape: Shape, rng: &mut Rng) -> Vec<Matrix> {
        let choices = match self {
            Self::Original => return vec![original(shape)],
            Self::Good => return vec![good(shape)],
            Self::Optimizing => optimizing::choices(shape, rng),
            Self::Greedy => greedy::choices(shape, rng),
        };
        choices.iter().map(|points| points.matrix(shape.field())).collect()
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;
    use crate::reference;

    fn ones(heuristic: MatrixHeuristic, (k, m, w): (usize, usize, usize)) -> Vec<usize> {
        let matrices = heuristic.matrices(Shape { k, m, w }, &mut Rng::new(0));
        matrices.iter().map(Matrix::ones).sorted().dedup().collect()
    }

    /// The counts are those of tables 1 to 3 in the CaCo paper.
    #[test]
    fn the_matrices_have_as_many_ones_as_the_paper_reports() {
        for (shape, original, good, optimizing, greedy) in [
            ((7, 3, 4), 187, 130, 143, &[145, 146, 150][..]),
            ((8, 4, 4), 292, 213, 232, &[232, 236]),
            ((10, 5, 5), 642, 495, 504, &[533, 539, 544]),
        ] {
            assert_eq!(ones(MatrixHeuristic::Original, shape), [original]);
            assert_eq!(ones(MatrixHeuristic::Good, shape), [good]);
            assert_eq!(ones(MatrixHeuristic::Optimizing, shape), [optimizing]);
            let tied = ones(MatrixHeuristic::Greedy, shape);
            assert!(greedy.iter().all(|count| tied.contains(count)), "{shape:?}: {tied:?}");
        }
    }

    #[test]
    fn every_heuristic_gives_mds_matrices_in_every_field() {
        let shapes =
            iproduct!([1, 2, 3, 5], [1, 2, 3, 5], 2..=16).map(|(k, m, w)| Shape { k, m, w });
        for shape in shapes.filter(|shape| shape.check_classic().is_ok()) {
            for heuristic in MatrixHeuristic::ALL {
                let matrices = heuristic.matrices(shape, &mut Rng::new(1));
                assert!(reference::is_mds(&matrices[0]), "{heuristic:?} {shape}");
                for matrix in matrices {
                    assert_eq!((matrix.rows(), matrix.columns()), (shape.m, shape.k));
                    assert!(matrix.is_generalised_cauchy(), "{heuristic:?} {shape}");
                }
            }
        }
    }

    #[test]
    fn shapes_that_use_every_point_of_the_field_work() {
        for (w, m, heuristic) in iproduct!([2, 4], 1..16, MatrixHeuristic::ALL) {
            if m < 1 << w {
                let shape = Shape { k: (1 << w) - m, m, w };
                assert!(heuristic.matrices(shape, &mut Rng::new(1))[0].is_generalised_cauchy());
            }
        }
    }
}
