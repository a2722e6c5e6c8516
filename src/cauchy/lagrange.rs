//! Codes that evaluate a polynomial, on points that fill a subspace of the field.
//!
//! Their bit matrices have many ones, but their rows have many sums in common.

use itertools::Itertools;

use super::generalised::{Point, denominator, subspace};
use crate::field::{Element, Matrix, Shape};
use crate::rng::Rng;

/// A matrix that takes a polynomial's values at the *known* points to its values at the *wanted*
/// points. The shorter side of the matrix has the known points.
pub(crate) struct Lagrange {
    shape: Shape,
    /// The known points, and then the wanted ones.
    points: Vec<Point>,
    /// The value at each finite, non-zero point x is multiplied by x to this power.
    exponent: usize,
}

impl Lagrange {
    /// A code whose points come in runs of `run`, a power of two, that are each a coset of one
    /// subspace. The shape must pass [`Shape::check_classic`].
    pub fn in_runs(shape: Shape, run: usize, rng: &mut Rng) -> Self {
        Self { shape, points: runs(shape, shape.k + shape.m, run, rng), exponent: 0 }
    }

    /// A code whose finite points are in a subspace, as an additive FFT needs. The known ones are its
    /// first, and the wanted ones are its next or its last. The first known point may be ∞ instead,
    /// which helps only where the points fill most of the field.
    pub fn for_halving(shape: Shape, rng: &mut Rng) -> Self {
        let (count, size) = (shape.k + shape.m, shape.field().size());
        let infinity = count > size || (2 * count > size && rng.below(4) == 0);
        let finite = runs(shape, (count - usize::from(infinity)).next_power_of_two(), size, rng);
        let mut points = infinity.then_some(None).into_iter().chain(finite).collect_vec();
        if rng.below(3) == 0 {
            points[shape.k.min(shape.m)..].reverse();
        }
        points.truncate(count);
        Self { shape, points, exponent: 0 }
    }

    /// A code whose points may be in any order and may include ∞, and whose values may be scaled.
    pub fn random(shape: Shape, rng: &mut Rng) -> Self {
        let (count, size) = (shape.k + shape.m, shape.field().size());
        let infinity = count > size || rng.below(3) == 0;
        let mut points = runs(shape, count - usize::from(infinity), *rng.pick(&[1, size]), rng);
        if infinity {
            points.insert(*rng.pick(&[0, 0, count - 1]), None);
        }
        // Unless the points fill most of the field, scaling the values spoils what the rows share.
        let exponent =
            if 2 * count > size { [0, 0, 1, rng.below(size - 1)][rng.below(4)] } else { 0 };
        Self { shape, points, exponent }
    }

    /// Whether the known points are those of the parity shards, so that the code's matrix is the
    /// transpose of the one that evaluates the polynomial.
    pub fn is_transposed(&self) -> bool {
        self.shape.m <= self.shape.k
    }

    fn sides(&self) -> (&[Point], &[Point]) {
        self.points.split_at(self.shape.k.min(self.shape.m))
    }

    /// The known points, and those of the wanted ones that are not ∞.
    pub fn known_and_wanted(&self) -> (&[Point], Vec<Element>) {
        let (known, wanted) = self.sides();
        (known, wanted.iter().flatten().copied().collect())
    }

    pub fn matrix(&self) -> Matrix {
        let (field, (known, wanted)) = (self.shape.field(), self.sides());
        let power = |x: Point| field.power(x.filter(|&x| x != 0).unwrap_or(1), self.exponent);
        let weight = |x: Point, but: Point| {
            let others = known.iter().filter(|&&other| other != but);
            field.mul(power(x), field.product(others.map(|&other| denominator(x, other))))
        };
        let entry = |x: Point, y: Point| field.div(weight(y, x), weight(x, x));
        Matrix::from_fn(field, self.shape.m, self.shape.k, |i, j| match self.is_transposed() {
            true => entry(known[i], wanted[j]),
            false => entry(known[j], wanted[i]),
        })
    }
}

/// `count` points of a random subspace, which is cut into runs of `run` that are then shuffled.
fn runs(shape: Shape, count: usize, run: usize, rng: &mut Rng) -> Vec<Point> {
    let point = subspace(shape.field(), rng);
    let all = (0..count.next_power_of_two()).map(|index| Some(point(index))).collect_vec();
    let mut runs = all.chunks(run).collect_vec();
    rng.shuffle(&mut runs);
    runs.concat()[..count].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_matrix_is_mds() {
        let mut rng = Rng::new(6);
        for (k, m, w) in [(3, 2, 2), (2, 3, 2), (5, 4, 3), (4, 4, 3), (3, 5, 4), (4, 3, 9)] {
            for _ in 0..30 {
                let matrix = Lagrange::random(Shape { k, m, w }, &mut rng).matrix();
                assert!(crate::reference::is_mds(&matrix) && matrix.is_generalised_cauchy());
            }
        }
    }
}
